"""Reads a table from a file of any format: gets the raw values, decides the layout, and converts the values."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import polars as pl

from clearing.domain.table_contract import Loaded, Table
from clearing.inputs.tables.cells.parquet import open_parquet
from clearing.inputs.tables.cells.parquet_parts import hash_parts, holds_parts
from clearing.inputs.tables.cells.records import Records, select_records
from clearing.inputs.tables.cells.text import open_text, section_advice
from clearing.inputs.tables.layout.decide import decide_layout
from clearing.inputs.tables.layout.layout import BookEvidence
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.session import ReadSession, read_session
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.typed.convert import TypedTable, convert
from clearing.inputs.tables.typed.damaged_codes import check_code_columns
from clearing.inputs.tables.typed.repeats import report_repeated_keys
from clearing.inputs.tables.workbooks.markup import is_markup
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.hashing import sha256
from clearing.support.paths import as_text
from clearing.support.staging import is_disk_failure

SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")


def format_of(path: Path) -> Literal["text", "parquet", "workbook"]:
    """Return a file's format, judged by the file's first bytes and not by its name."""
    if path.is_dir() and (path.suffix.lower() == ".parquet" or holds_parts(path)):
        return "parquet"
    try:
        with path.open("rb") as file:
            head = file.read(1024) if path.is_file() else None
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    if head is None:
        raise input_error(path, "is a pipe or a device, but an input is read more than once. Save it to a file.")
    if is_markup(head):
        raise input_error(path.name, "is HTML or XML, whatever its name. Open it in a spreadsheet and save it as xlsx.")
    if head.startswith(b"PAR1") or path.suffix.lower() == ".parquet":
        return "parquet"
    return "workbook" if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


@contextmanager
def refusing_damaged_file(label: str) -> Iterator[None]:
    """Turn an error that polars raises while it decodes a file into an `InputError` that names the file."""
    try:
        yield
    except (pl.exceptions.ComputeError, pl.exceptions.DuplicateError, pl.exceptions.PanicException) as error:
        if is_disk_failure(error):
            raise OSError(str(error).splitlines()[0]) from error
        raise input_error(label, f"is damaged or incomplete ({str(error).splitlines()[0][:100]}).") from error


def open_file(path: Path, tables: Sequence[Table], session: ReadSession) -> Source:
    """Open a text, Parquet or spreadsheet file that holds one of `tables`. Return its header and unconverted rows."""
    file_format, label = format_of(path), as_text(path.name)
    session.add_file(path, hash_parts if path.is_dir() else sha256)
    with refusing_damaged_file(label):
        if file_format == "parquet":
            return open_parquet(path, label, tables, session)
        if file_format == "text":
            return open_text(path, label, tables, session)
        # Imported late, because most runs read no workbook.
        from clearing.inputs.tables.workbooks.workbook import open_workbook

        with open_workbook(path, label) as workbook:
            return workbook.open_sheet(workbook.only_sheet(tables, session), tables, session)


def read_rows(source: Source, session: ReadSession, evidence: BookEvidence | None = None) -> TypedTable:
    """Convert and check the rows of an opened table, which may be too large for memory.

    Faults are added to `session.diagnostics`, and faulty rows get true in the column `BAD`. If a file with faults holds
    several titled tables, one more fault tells the user how to choose one of them.
    """
    evidence = evidence or BookEvidence()
    try:
        with refusing_damaged_file(source.label):
            records = select_records(source, session, in_memory=source.fits_in_memory)
            typed = convert(records, decide_layout(records, evidence, session), evidence, session)
    except InputError as error:
        raise InputError([*error.faults, *section_advice(source, session)]) from error.__cause__
    if any(fault.file == source.label for fault in session.diagnostics.faults):
        session.diagnostics.faults.extend(section_advice(source, session))
    return typed


def small_records(source: Source, session: ReadSession) -> Records:
    """Load a small table's unconverted data rows into memory, without its titles, totals and other non-data rows."""
    with refusing_damaged_file(source.label):
        return select_records(source, session, in_memory=True)


def load_records(records: Records, evidence: BookEvidence, session: ReadSession) -> tuple[Loaded, TypedTable]:
    """Convert a small table's data rows, and check them for duplicates and for codes damaged by a spreadsheet.

    Faults are added to `session.diagnostics`. The faulty rows stay in the result.
    """
    label, table = records.source.label, records.source.header.table
    with refusing_damaged_file(label):
        typed = convert(records, decide_layout(records, evidence, session), evidence, session)
        rows = typed.rows.collect()
    check_code_columns(label, rows, session.diagnostics)
    if table.key:
        required = [column.name for column in table.columns if column.name in table.key and column.need == "value"]
        report_repeated_keys(session.diagnostics, label, rows.drop_nulls(required), table)
    return Loaded(label, rows.drop(BAD)), typed


def load(source: Source, session: ReadSession) -> Loaded:
    """Read a small table that belongs to no book into memory. Faults go to the session's diagnostics."""
    loaded, typed = load_records(small_records(source, session), BookEvidence(), session)
    session.add_table(typed.report, typed.layout)
    return loaded


def read_file(
    path: Path, table: Table, options: ReadOptions | None = None, diagnostics: Diagnostics | None = None
) -> Loaded:
    """Read one table from one file, and add its warnings to `diagnostics`. Raise `InputError` on any fault."""
    with read_session(options) as session:
        loaded = load(open_file(path, [table], session), session)
        session.diagnostics.stop_on_faults()
    if diagnostics is not None:
        diagnostics.add_warnings(session.diagnostics.warnings)
    return loaded
