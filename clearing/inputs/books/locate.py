"""Finds the tables of a book in a folder, a workbook, a DuckDB database or one flat file."""

import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from clearing.domain.book_tables import FLAT, JOURNAL, POSITIONS, REQUIRED, TABLES
from clearing.domain.table_contract import Table
from clearing.inputs.arrow.duckdb_file import is_duckdb, save_duckdb_book
from clearing.inputs.tables.cells.parquet_parts import holds_parts
from clearing.inputs.tables.cells.parquet_types import scan_checked
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.read import SUFFIXES, format_of, open_file, refusing_damaged_file
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support.errors import Diagnostics, InputError, input_error, nearest_spelling
from clearing.support.messages import message
from clearing.support.paths import as_text

Sources = dict[str, Source | None]
"""The header and unconverted rows of each table found in a book, by name. None means that the file was refused."""


def open_sources(
    path: Path, session: ReadSession, alone: Sequence[Table] = (FLAT,), *, required: Sequence[str] = REQUIRED
) -> Sources:
    """Open each table of the book at `path`. If the book is a single table, that table must be one of `alone`."""
    if not path.exists():
        raise input_error(path, "does not exist. Give a book's folder, a workbook or a flat positions file.")
    if is_duckdb(path):
        session.add_file(path)
        path = save_duckdb_book(path, session.scratch_file(""))
    if path.is_dir():
        if path.resolve().name in ("before", "after") and (path.resolve().parent / "manifest.json").is_file():
            session = session.without_layouts()  # A run stores its book in our own layout, and counts contracts.
        return _open_folder(path, session, alone, required)
    if format_of(path) == "workbook" and (sources := _open_sheets(path, session, required)) is not None:
        return sources
    return _open_single_table(path, alone, session)


def _open_single_table(path: Path, tables: Sequence[Table], session: ReadSession) -> Sources:
    source = open_file(path, tables, session)
    if source.header.table is FLAT:
        _compare_with_saved_tables(source.label, [FLAT.name], session)
    return {source.header.table.name: source}


def _open_sheets(path: Path, session: ReadSession, required: Sequence[str]) -> Sources | None:
    """Open a workbook that has one sheet for each table. Return None if the workbook is not laid out that way."""
    # Imported late, because most runs read no workbook.
    from clearing.inputs.tables.workbooks.workbook import open_workbook

    with open_workbook(path, as_text(path.name)) as workbook:
        if not any(TABLES[name].is_called(sheet) for name in ("classes", "series") for sheet in workbook.sheets):
            return None
        session.add_file(path)
        named = ((sheet, sheet) for sheet in workbook.sheets)
        sheets = _assign_to_tables(path.name, named, "sheet", required, session.diagnostics)
        _compare_with_saved_tables(path.name, sheets, session)
        sources: Sources = dict.fromkeys(sheets)
        for name, sheet in sheets.items():
            with session.diagnostics.collecting():
                sources[name] = workbook.open_sheet(sheet, [TABLES[name]], session)
        return sources


def _open_folder(folder: Path, session: ReadSession, alone: Sequence[Table], required: Sequence[str]) -> Sources:
    if (folder / "manifest.json").is_file() and (folder / "after").is_dir():
        raise input_error(folder, f"is a run, not a book. Its adjusted book is {folder / 'after'}.")
    stems = _table_files(folder)
    if _is_one_table_in_parts(folder, stems):
        return _open_single_table(folder, alone, session)
    for subfolder in sorted(folder.iterdir()):
        table = _table_called(subfolder.name)
        rivals = [name for stem, name in stems if _table_called(stem) == table]
        if table and holds_parts(subfolder) and all(_is_empty_positions(folder / name) for name in rivals):
            stems.append((subfolder.name, subfolder.name))
    if sum(POSITIONS.is_called(stem) for stem, _ in stems) > 1 and _is_empty_positions(folder / "positions.parquet"):
        stems.remove(("positions", "positions.parquet"))
    if len(stems) == 1 and POSITIONS.is_called(stems[0][0]):
        with suppress(InputError):  # If the file is not a flat file, the missing tables are reported below.
            return _open_single_table(folder / stems[0][1], alone, session)
    files = _assign_to_tables(str(folder), stems, "file", required, session.diagnostics)
    _compare_with_saved_tables(str(folder), files, session)
    sources: Sources = dict.fromkeys(files)
    for name, file_name in files.items():
        with session.diagnostics.collecting():
            sources[name] = open_file(folder / file_name, [TABLES[name]], session)
    return sources


def _table_files(folder: Path) -> list[tuple[str, str]]:
    """Return the stem and the name of each file whose extension we can read, such as `series` for `Series.csv.gz`."""
    stems = []
    for file in sorted(folder.iterdir()):
        stem = file.name.strip().lower().removesuffix(".gz")
        while stem.endswith(SUFFIXES):
            stem = stem.rpartition(".")[0]
        if stem != file.name.strip().lower() and not file.name.startswith((".", "~$")):
            stems.append((stem, file.name))
    return stems


def _is_one_table_in_parts(folder: Path, stems: list[tuple[str, str]]) -> bool:
    """Return whether a folder holds one table split over several Parquet files, and not a book of several tables."""
    names = [*(stem for stem, _ in stems), *(path.name for path in folder.iterdir())]
    has_part_names = any(re.match(r"part[-._]|data_|[0-9a-f-]{32}|[^=]+=", name) for name in names)
    return not _table_called(*names) and (folder.suffix.lower() == ".parquet" or has_part_names) and holds_parts(folder)


def _is_empty_positions(path: Path) -> bool:
    """Return whether a file is the empty `positions.parquet` that `import` writes, which a user's own file replaces."""
    if path.name != "positions.parquet" or path.name not in os.listdir(path.parent) or not path.is_file():
        return False
    with refusing_damaged_file(path.name):
        return scan_checked(path, path.name).head(1).collect().is_empty()


def _table_called(*names: str) -> str | None:
    return next((table.name for table in TABLES.values() if any(map(table.is_called, names))), None)


def _assign_to_tables(
    book: str, stems: Iterable[tuple[str, str]], noun: str, required: Sequence[str], diagnostics: Diagnostics
) -> dict[str, str]:
    """Return the name of the file or sheet that holds each table. Report a table that is missing or is there twice."""
    found: dict[str, str] = {}
    for stem, name in stems:
        table = _table_called(stem)
        if table is None:
            words = re.findall(r"[^\W\d_]+", stem)
            mentioned = _table_called(*words, *map(" ".join, pairwise(words)))
            if nearest := nearest_spelling(mentioned or stem, TABLES, 0.7):
                diagnostics.warn(name, None, message("file_not_read.table", nearest=nearest))
        elif found.setdefault(table, name) != name:
            fault = f"{found[table]} and {name} both hold the {table}. Join them in one, or if one is old, take it out."
            diagnostics.fault(book, None, fault)
    for table in (table for table in required if table not in found):
        remedy = f"a sheet called {table}" if noun == "sheet" else f"{table}.csv, .parquet or .xlsx"
        diagnostics.fault(book, None, f"the book has no {table} table. Add {remedy}.")
    return {table: found[table] for table in TABLES if table in found}


def _compare_with_saved_tables(book: str, found: Collection[str], session: ReadSession) -> None:
    """Raise `InputError` if a book's tables are not the ones listed in a mapping written by `--save-mapping`.

    The journal of applied events is exempt, and may be present or absent.
    """
    complete = [name or FLAT.name for name, layout in session.mapping.layouts.items() if layout.is_complete]
    saved = [name for name in complete if name in (*TABLES, FLAT.name)]
    differences = [f"the book no longer has the table {name}" for name in saved if name not in (*found, JOURNAL.name)]
    differences += [f"the book has a new table {name}" for name in found if name not in (*saved, JOURNAL.name)]
    if saved and differences:
        raise input_error(book, feed_changed("; ".join(differences)))
