"""Open a table in any format, and read a small one whole."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import polars as pl

from clearing.domain.table_contract import Loaded, Table
from clearing.inputs.tables.convert import convert
from clearing.inputs.tables.damaged_codes import CODES, check_codes
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.parquet import open_parquet
from clearing.inputs.tables.parquet_parts import digest, holds_parts
from clearing.inputs.tables.read_state import Reading, reading
from clearing.inputs.tables.repeats import report_repeated_keys
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.text import open_text
from clearing.support.errors import Diagnostics, input_error
from clearing.support.hashing import sha256
from clearing.support.paths import as_text
from clearing.support.row_faults import report_rows
from clearing.support.staging import is_disk_failure

SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def format_of(path: Path) -> Literal["text", "parquet", "workbook"]:
    """A file's format, by its first bytes rather than its name."""
    if path.is_dir() and (path.suffix.lower() == ".parquet" or holds_parts(path)):
        return "parquet"
    try:
        with path.open("rb") as file:
            head = file.read(64) if path.is_file() else None
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    if head is None:
        raise input_error(path, "is a pipe or a device, but an input is read more than once. Save it to a file.")
    if re.match(rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|html|!doctype|table)", head):
        raise input_error(path.name, "is HTML or XML, whatever its name. Open it in a spreadsheet and save it as xlsx.")
    if head.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return "parquet"
    return "workbook" if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


@contextmanager
def blaming(label: str) -> Iterator[None]:
    """Turn polars' failure to decode a file into a refusal that names it."""
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.DuplicateError, pl.exceptions.PanicException) as error:
        if is_disk_failure(error):
            raise OSError(str(error).splitlines()[0]) from error
        raise input_error(label, f"is damaged or incomplete ({str(error).splitlines()[0][:100]}).") from error


def open_file(path: Path, tables: Sequence[Table], reading: Reading) -> Source:
    """The raw cells of a file that holds one of `tables`."""
    form, label = format_of(path), as_text(path.name)
    reading.opened(path, digest if path.is_dir() else sha256)
    with blaming(label):
        if form == "workbook":
            from clearing.inputs.tables.workbooks.workbook import open_workbook  # most runs need none of it

            with open_workbook(path, label) as workbook:
                return workbook.open_sheet(workbook.only_sheet(tables, reading), tables, reading)
        return (open_parquet if form == "parquet" else open_text)(path, label, tables, reading)


def checked_rows(source: Source, rows: pl.LazyFrame, reading: Reading) -> pl.LazyFrame:
    """Apply a table's defaults and report the rows that break its rules."""
    table = source.header.table
    rows = rows.with_columns(table.tidy)
    # A rule that cannot be decided is broken: null never passes.
    broken = [rule.broken.fill_null(True) & ~pl.col(BAD) for rule in table.rules]
    if broken:
        found = rows.select(each.any().alias(str(i)) for i, each in enumerate(broken)).collect(engine="streaming")
        for rule, each, any_row in zip(table.rules, broken, found.row(0), strict=True):
            if any_row:
                report_rows(reading.diagnostics, source.label, rows.filter(each), rule.message)
        rows = rows.with_columns(pl.any_horizontal(BAD, *broken).alias(BAD))
    return rows


def check_code_columns(label: str, rows: pl.DataFrame, diagnostics: Diagnostics) -> None:
    for name in CODES:
        if rows.schema.get(name) == pl.String:
            check_codes(label, rows.lazy(), name, rows[name], diagnostics)


def load(source: Source, reading: Reading) -> Loaded:
    """A whole table in memory. Its faults go to the findings, and its rows are given all the same."""
    table = source.header.table
    with blaming(source.label):
        rows = checked_rows(source, convert(source, reading, small=True).rows, reading).collect()
    check_code_columns(source.label, rows, reading.diagnostics)
    if table.key:
        complete = rows.drop_nulls([c.name for c in table.columns if c.name in table.key and c.need == "value"])
        report_repeated_keys(reading.diagnostics, source.label, complete, table)
    return Loaded(source.label, rows.drop(BAD))


def read_file(
    path: Path, table: Table, options: ReadOptions | None = None, diagnostics: Diagnostics | None = None
) -> Loaded:
    """One table from one file, or an `InputError`. Its warnings are added to `findings`."""
    with reading(options) as state:
        loaded = load(open_file(path, [table], state), state)
        state.diagnostics.stop_on_faults()
    if diagnostics is not None:
        diagnostics.add_warnings(state.diagnostics.warnings)
    return loaded
