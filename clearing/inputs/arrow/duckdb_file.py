"""Reads a book from a DuckDB database file, whose tables or views are named as a book's files would be."""

from pathlib import Path

from clearing.inputs.arrow.book_tables import save_tables, table_called
from clearing.support.errors import format_list, input_error
from clearing.support.paths import as_text, plain_path

_SETTINGS: dict[str, str | bool | int | float | list[str]] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
}
"""A view in the file must not be able to read other files or the network."""
_LIST_TABLES = """
    SELECT table_name FROM information_schema.tables
    WHERE table_catalog = current_database() AND table_schema = 'main' ORDER BY table_name
"""


def is_duckdb(path: Path) -> bool:
    """Return whether a path is a DuckDB database, judging by its first bytes or else by its name."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return file.read(12)[8:] == b"DUCK" or path.suffix.lower() == ".duckdb"
    except OSError:
        return False  # The reader of files reports why the file cannot be opened.


def save_duckdb_book(path: Path, folder: Path) -> Path:
    """Copy a database's book into the new folder `folder` as Parquet, and return the path to read the book from.

    Tables with other names are ignored, except that a database with a single table holds a flat book.
    """
    import duckdb

    label = as_text(path.name)
    try:
        with duckdb.connect(str(plain_path(path.absolute())), read_only=True, config=_SETTINGS) as database:
            names = [name for (name,) in database.execute(_LIST_TABLES).fetchall()]
            wanted = [name for name in names if table_called(name)]
            if not wanted and len(names) != 1:
                found = f"Its tables are {format_list(names)}" if names else "It has no table"
                raise input_error(
                    label, f"holds no book. {found}. Add tables or views called classes, series and positions."
                )
            tables = {name: database.sql(f"FROM main.{_quoted(name)}") for name in wanted or names}
            return save_tables(tables if wanted else tables[names[0]], folder)
    except duckdb.Error as error:
        raise input_error(
            label,
            f"cannot be read as a DuckDB database ({str(error).splitlines()[0][:200]}). "
            "If a program has it open for writing, close that connection first.",
        ) from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
