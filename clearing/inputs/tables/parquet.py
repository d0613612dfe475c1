"""Parquet files. A column that already has its type is left alone; any other is converted as its text would be."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table, Type
from clearing.inputs.tables.header import best_header, checked
from clearing.inputs.tables.parquet_parts import parts_of, scan_parts
from clearing.inputs.tables.parquet_types import is_int96, scan_checked
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE
from clearing.support.csv_cells import can_be_written
from clearing.support.errors import counted, input_error
from clearing.support.spelling import NATIVE

_WHOLE_UP_TO: dict[pl.DataType, int] = {pl.Float64(): 2**53, pl.Float32(): 2**24}
"""From here on, a float has no room for a code's last digits."""


def open_parquet(path: Path, label: str, tables: Sequence[Table], reading: Reading) -> Source:
    """Faults give the row's number, from 1, as its line. In a folder the count runs on from part to part."""
    parts = parts_of(path) if path.is_dir() else [path]
    rows = scan_parts(path, label) if path.is_dir() else scan_checked(path, label)
    schema = rows.collect_schema()
    header = checked(label, best_header([(1, schema.names())], tables, reading), tables, reading)
    types = {column.name: column.type for column in header.table.columns_read}
    columns = []
    for index, (name, role, (theirs, dtype)) in enumerate(
        zip(header.columns, header.roles, schema.items(), strict=False)
    ):
        cells = pl.nth(index)
        if role and (dtype != types[role].dtype or role in reading.mapping.values):
            if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
                raise input_error(label, f"the column {name} has the type {dtype}, which cannot hold its values.")
            if types[role].form == "text" and dtype.is_numeric():
                _check_numeric_codes(label, name, rows.select(cells), dtype, reading)
            if isinstance(dtype, pl.Datetime) and not dtype.time_zone and is_int96(parts[0], theirs):
                cells, dtype = cells.dt.replace_time_zone("UTC"), pl.Datetime("ns", "UTC")
            cells = _as_cells(cells, dtype, types[role], keep_whole=role not in reading.mapping.values)
        elif not role and header.table.name == "flat" and not can_be_written(dtype):
            raise input_error(
                label,
                f"the column {name} has the type {dtype}, which a flat file cannot be written with. Store it as text.",
            )
        columns.append(cells.alias(name))
    return Source(
        label,
        header,
        rows.select(columns).with_row_index(LINE, offset=1),
        parquet=path,
        height=rows.select(pl.len()).collect().item(),
        dialect={"format": f"Parquet in {counted(len(parts), 'part')}" if path.is_dir() else "Parquet"},
    )


def _check_numeric_codes(label: str, name: str, codes: pl.LazyFrame, dtype: pl.DataType, reading: Reading) -> None:
    if (
        dtype in _WHOLE_UP_TO
        and codes.select((pl.first().fill_nan(None).abs() >= _WHOLE_UP_TO[dtype]).any()).collect().item()
    ):
        raise input_error(
            label, f"the column {name} is stored as floats, and its codes have lost digits. Store it as text."
        )
    message = f"the column {name} is stored as numbers, so its codes have lost any leading zeros."
    reading.diagnostics.warn_text("codes_stored_as_numbers", label, None, message)


def _as_cells(cells: pl.Expr, dtype: pl.DataType, wanted: Type, *, keep_whole: bool) -> pl.Expr:
    if dtype.is_float():
        cells = cells.fill_nan(None)
    if wanted.form == "date" and isinstance(dtype, pl.Datetime):
        # With its time and zone, so that another zone's midnight is not taken for the day before.
        return cells.dt.strftime("%Y-%m-%d %H:%M:%S" + ("%:z" if dtype.time_zone else ""))
    if (
        keep_whole
        and wanted.dtype == pl.Int64
        and dtype in (pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32)
    ):
        return cells.cast(pl.Int64)
    if wanted.form == "number" and dtype.is_numeric():
        return pl.lit(NATIVE) + cells.cast(pl.String)
    text = cells.cast(pl.String)
    return (
        text.str.replace(r"\.0+$", "") if dtype.is_float() or (dtype.is_decimal() and wanted.form != "text") else text
    )
