"""Reads the header and the rows of a Parquet file, or of a folder of Parquet files that form one table.

A column that has the type we need is left alone. Any other column that we read is turned into text, and is then
parsed like a column of a text file.
"""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table, Type
from clearing.inputs.tables.cells.parquet_parts import list_parts, scan_parts
from clearing.inputs.tables.cells.parquet_types import is_int96, scan_checked
from clearing.inputs.tables.header import find_header
from clearing.inputs.tables.header_checks import check_header
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE
from clearing.support.csv_cells import can_be_written
from clearing.support.errors import Diagnostics, counted, input_error
from clearing.support.messages import message
from clearing.support.spelling import NATIVE

_FIRST_INEXACT_INTEGER: dict[pl.DataType, int] = {pl.Float64(): 2**53, pl.Float32(): 2**24}
"""For each type of float, the size from which it cannot hold every digit of a whole number."""
_SMALL_INTEGERS = (pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32)


def open_parquet(path: Path, label: str, tables: Sequence[Table], session: ReadSession) -> Source:
    """Open a Parquet file, or a folder of Parquet files, and return its header and its unchecked rows.

    Parquet has no lines, so an error message gives the row's number in place of a line number. Rows are numbered from
    1, and in a folder the numbering continues from one file to the next.
    """
    parts = list_parts(path) if path.is_dir() else [path]
    rows = scan_parts(path, label) if path.is_dir() else scan_checked(path, label)
    schema, mapping = rows.collect_schema(), session.mapping
    header = check_header(label, find_header([(1, schema.names())], tables, mapping), tables, session)
    types = {column.name: column.type for column in header.table.columns_read}
    columns = []
    stored_columns = zip(header.columns, header.roles, schema.items(), strict=False)
    for index, (name, role, (stored_name, dtype)) in enumerate(stored_columns):
        cells = pl.nth(index)
        if role and (dtype != types[role].dtype or role in mapping.values):
            if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
                raise input_error(label, f"the column {name} has the type {dtype}, which cannot hold its values.")
            if types[role].form == "text" and dtype.is_numeric():
                _check_numeric_codes(label, name, rows.select(cells), dtype, session.diagnostics)
            if isinstance(dtype, pl.Datetime) and not dtype.time_zone and is_int96(parts[0], stored_name):
                cells, dtype = cells.dt.replace_time_zone("UTC"), pl.Datetime("ns", "UTC")
            if types[role].dtype == pl.Int64 and dtype in _SMALL_INTEGERS and role not in mapping.values:
                cells = cells.cast(pl.Int64)
            else:
                cells = _as_text(cells, dtype, types[role])
        elif not role and header.table.name == "flat" and not can_be_written(dtype):
            fault = f"the column {name} has the type {dtype}, which a flat file cannot be written with."
            raise input_error(label, f"{fault} Store it as text.")
        columns.append(cells.alias(name))
    numbered = rows.select(columns).with_row_index(LINE, offset=1)
    dialect = {"format": f"Parquet in {counted(len(parts), 'part')}" if path.is_dir() else "Parquet"}
    return Source(label, header, numbered, parquet=path, height=rows.select(pl.len()).collect().item(), dialect=dialect)


def _check_numeric_codes(
    label: str, name: str, codes: pl.LazyFrame, dtype: pl.DataType, diagnostics: Diagnostics
) -> None:
    """Warn that a column of codes, such as accounts, is stored as numbers and so cannot keep leading zeros.

    Raise `InputError` instead if the codes are floats so large that they may have lost digits.
    """
    if limit := _FIRST_INEXACT_INTEGER.get(dtype):
        has_lost_digits = (pl.first().fill_nan(None).abs() >= limit).any()
        if codes.select(has_lost_digits).collect().item():
            fault = f"the column {name} is stored as floats, and its codes have lost digits. Store it as text."
            raise input_error(label, fault)
    diagnostics.warn(label, None, message("codes_stored_as_numbers.column", name=name))


def _as_text(cells: pl.Expr, dtype: pl.DataType, wanted: Type) -> pl.Expr:
    """Return an expression that turns a Parquet column into text, ready to be parsed as the `wanted` type."""
    if dtype.is_float():
        cells = cells.fill_nan(None)
    if wanted.form == "date" and isinstance(dtype, pl.Datetime):
        # The time and zone are kept, so that midnight in another zone is not taken for the day before.
        return cells.dt.strftime("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
    text = cells.cast(pl.String)
    if wanted.form == "number" and dtype.is_numeric():
        return pl.lit(NATIVE) + text
    if dtype.is_float() or (dtype.is_decimal() and wanted.form != "text"):
        return text.str.replace(r"\.0+$", "")
    return text
