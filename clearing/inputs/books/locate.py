"""Finding a book's tables in a folder, in a workbook or in one flat file."""

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from clearing.domain.book_tables import FLAT, POSITIONS, REQUIRED, TABLES
from clearing.domain.table_contract import Table
from clearing.inputs.tables.parquet_parts import holds_parts
from clearing.inputs.tables.parquet_types import scan_checked
from clearing.inputs.tables.read import SUFFIXES, blaming, format_of, open_file
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.errors import Diagnostics, InputError, input_error, suggestion
from clearing.support.paths import as_text


def open_sources(
    path: Path, reading: Reading, alone: Sequence[Table] = (FLAT,), *, required: Sequence[str] = REQUIRED
) -> dict[str, Source | None]:
    """Each table found, by name, or None where its file was refused. A single file holds one of `alone`."""
    if not path.exists():
        raise input_error(path, "does not exist. Give a book's folder, a workbook or a flat positions file.")
    if path.is_dir():
        return _from_folder(path, reading, alone, required)
    if format_of(path) == "workbook":
        from clearing.inputs.tables.workbooks.workbook import open_workbook  # most runs need none of it

        with open_workbook(path, as_text(path.name)) as workbook:
            if any(TABLES[name].is_called(sheet) for name in ("classes", "series") for sheet in workbook.sheets):
                reading.opened(path)
                sheets = _by_table(
                    path.name, ((sheet, sheet) for sheet in workbook.sheets), "sheet", required, reading.diagnostics
                )
                sources: dict[str, Source | None] = dict.fromkeys(sheets)
                for name, sheet in sheets.items():
                    with reading.diagnostics.collecting():
                        sources[name] = workbook.open_sheet(sheet, [TABLES[name]], reading)
                return sources
    source = open_file(path, alone, reading)
    return {source.header.table.name: source}


def _from_folder(
    folder: Path, reading: Reading, alone: Sequence[Table], required: Sequence[str]
) -> dict[str, Source | None]:
    if (folder / "manifest.json").is_file() and (folder / "after").is_dir():
        raise input_error(folder, f"is a run, not a book. Its adjusted book is {folder / 'after'}.")
    stems = []
    for file in sorted(folder.iterdir()):
        stem = file.name.strip().lower().removesuffix(".gz")
        while stem.endswith(SUFFIXES):
            stem = stem.rpartition(".")[0]
        if stem != file.name.strip().lower() and not file.name.startswith((".", "~$")):
            stems.append((stem, file.name))
    if _is_one_table(folder, stems):
        source = open_file(folder, alone, reading)
        return {source.header.table.name: source}
    for part in sorted(folder.iterdir()):
        rivals = [name for stem, name in stems if _table_called(stem) == _table_called(part.name)]
        if _table_called(part.name) and holds_parts(part) and all(_is_empty(folder / name) for name in rivals):
            stems.append((part.name, part.name))
    if sum(POSITIONS.is_called(stem) for stem, _ in stems) > 1 and _is_empty(folder / "positions.parquet"):
        stems.remove(("positions", "positions.parquet"))  # as `import ccg` leaves it, beside the user's own
    if len(stems) == 1 and POSITIONS.is_called(stems[0][0]):
        with suppress(InputError):  # not a flat file after all: the missing tables are reported below
            source = open_file(folder / stems[0][1], alone, reading)
            return {source.header.table.name: source}
    files = _by_table(str(folder), stems, "file", required, reading.diagnostics)
    sources: dict[str, Source | None] = dict.fromkeys(files)
    for name, file_name in files.items():
        with reading.diagnostics.collecting():
            sources[name] = open_file(folder / file_name, [TABLES[name]], reading)
    return sources


def _is_one_table(folder: Path, stems: list[tuple[str, str]]) -> bool:
    """Whether the folder is a single table in Parquet parts, and no book of several."""
    names = [*(stem for stem, _ in stems), *(path.name for path in folder.iterdir())]
    parts = (re.match(r"part[-._]|data_|[0-9a-f-]{32}|[^=]+=", name) for name in names)
    return not _table_called(*names) and (folder.suffix.lower() == ".parquet" or any(parts)) and holds_parts(folder)


def _is_empty(path: Path) -> bool:
    """Whether this is the file of no positions that `import ccg` leaves."""
    if path.name != "positions.parquet" or path.name not in os.listdir(path.parent) or not path.is_file():
        return False
    with blaming(path.name):
        return scan_checked(path, path.name).head(1).collect().is_empty()


def _table_called(*names: str) -> str | None:
    return next((table.name for table in TABLES.values() if any(map(table.is_called, names))), None)


def _by_table(
    book: str, stems: Iterable[tuple[str, str]], noun: str, required: Sequence[str], diagnostics: Diagnostics
) -> dict[str, str]:
    found: dict[str, str] = {}
    for stem, name in stems:
        table = _table_called(stem)
        if table is None:
            words = re.findall(r"[^\W\d_]+", stem)
            named = _table_called(*words, *map(" ".join, pairwise(words)))
            if hint := suggestion(named or stem, TABLES, 0.7):
                diagnostics.warn_text("file_not_read", name, None, f"is not read, since no table has that name.{hint}")
        elif found.setdefault(table, name) != name:
            diagnostics.fault(
                book,
                None,
                f"{found[table]} and {name} both hold the {table}. Join them in one, or if one is old, take it out.",
            )
    for table in required:
        if table not in found:
            add = f"a sheet called {table}" if noun == "sheet" else f"{table}.csv, .parquet or .xlsx"
            diagnostics.fault(book, None, f"the book has no {table} table. Add {add}.")
    return {table: found[table] for table in TABLES if table in found}
