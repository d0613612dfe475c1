"""Lets a Python caller give a book as tables instead of files.

The tables are streamed into temporary Parquet files, and those are read like any other book. So a table gets the same
checks as a file, a stream that can be read only once is enough, and the run records a hash of each table.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Protocol

import polars as pl

from clearing.domain.book_tables import TABLES
from clearing.support.errors import Fault, InputError, input_error, suggestion


class ArrowStream(Protocol):
    """Any table that offers Arrow's stream interface, as those of polars, pandas, pyarrow, DuckDB and ADBC do."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


BookInput = str | PathLike[str] | ArrowStream | pl.LazyFrame | Mapping[str, ArrowStream | pl.LazyFrame]
"""A book as a caller may give it: a path, one flat table of positions, or a dict of tables by their names."""

FLAT_TABLE = "table"
"""What errors and the manifest call a book that is one flat table."""


@contextmanager
def book_as_path(book: BookInput) -> Iterator[Path]:
    """Yield the path of a book. A book given as tables is copied to a temporary folder, which lasts for the block."""
    if isinstance(book, str | PathLike):
        yield Path(book)
        return
    with TemporaryDirectory(prefix="clearing-") as scratch:
        folder = Path(scratch) / "book"
        path = save_tables(book, folder)
        try:
            yield path
        except InputError as error:
            raise InputError(_without_temporary_path(fault, folder) for fault in error.faults) from None


def save_tables(book: object, folder: Path) -> Path:
    """Write one flat table, or a dict of tables, into a new folder. Return the path to read the book from."""
    from clearing.inputs.arrow.streams import save_stream  # Imported late, as pyarrow is slow to load.

    folder.mkdir()
    if not isinstance(book, Mapping):
        save_stream(book, folder / FLAT_TABLE, FLAT_TABLE, needs_rows=True)
        return folder / FLAT_TABLE
    for name, key in _keys_by_table(book).items():
        save_stream(book[key], folder / f"{name}.parquet", key, needs_rows=name == "positions")
    return folder


def table_called(name: str) -> str | None:
    """Return the book's table that a name stands for, in any spelling that a file of that table may have."""
    return next((table.name for table in TABLES.values() if table.is_called(name)), None)


def _keys_by_table(book: Mapping[Any, object]) -> dict[str, str]:
    """Map each standard table name, such as `positions`, to the key that the caller used for it in `book`.

    A caller may spell a name differently, as in `Positions`. Raises `InputError` if a key is not the name of any table,
    or if two keys name the same table.
    """
    keys: dict[str, str] = {}
    for key in book:
        name = table_called(str(key))
        if name is None:
            hint = suggestion(str(key), TABLES) or f" The tables are {', '.join(TABLES)}."
            raise input_error("book", f"has the key {key!r}, which is not the name of a table.{hint}")
        if keys.setdefault(name, key) != key:
            raise input_error("book", f"has both {keys[name]!r} and {key!r} for the {name}. Join them in one table.")
    return keys


def _without_temporary_path(fault: Fault, folder: Path) -> Fault:
    """Name a fault's place as the caller knows it: `positions`, and not the temporary `positions.parquet`."""
    places = {str(folder): "book", str(folder / FLAT_TABLE): FLAT_TABLE}
    places |= {f"{name}.parquet": name for name in TABLES}
    return replace(fault, file=places.get(fault.file, fault.file))
