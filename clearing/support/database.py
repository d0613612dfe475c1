"""Opens DuckDB connections, quotes values for SQL, and loads the SQL files that ship with the product."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import duckdb

from clearing.support import progress
from clearing.support.paths import as_text, is_awkward, plain_path
from clearing.support.shipped_files import SQL
from clearing.support.work_folders import scratch_folder

Connection = duckdb.DuckDBPyConnection

_OLDEST_STORAGE = "v0.10.2"
"""The storage format of a saved database. DuckDB's default format cannot be opened by older versions of DuckDB."""


@dataclass(frozen=True)
class SqlFile:
    """Holds one file of `sql/`.

    The file's first line is a comment with the question that the file answers. Comments of the form `-- name: a, b` may
    follow.
    """

    name: str
    text: str

    @property
    def question(self) -> str:
        return self.text.partition("\n")[0].removeprefix("-- ")

    def listed(self, name: str) -> list[str]:
        """Return the values of the file's comment `-- name: a, b`, or an empty list if the file has no such comment."""
        match = re.search(rf"^-- {name}: (.*)$", self.text, re.MULTILINE)
        return match[1].split(", ") if match else []


@cache
def sql_files(folder: str) -> tuple[SqlFile, ...]:
    """Return the files of a folder of `sql/` in order. The file `03_scope.sql` gets the name `scope`."""
    paths = sorted((SQL / folder).glob("*.sql"))
    return tuple(SqlFile(re.sub(r"^\d+_", "", path.stem), path.read_text(encoding="utf-8")) for path in paths)


@contextmanager
def connect(path: Path | None = None, *, memory: str | None = None) -> Iterator[Connection]:
    """Open a DuckDB database that downloads no extension and leaves no temporary file behind.

    The database is in memory, unless `path` names a new file. `memory` limits DuckDB's memory, as in `1500MB`.
    """
    with scratch_folder() as spill:
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "temp_directory": str(spill),
        }
        if path:
            config["storage_compatibility_version"] = _OLDEST_STORAGE
        # A symbolic link cannot hide an awkward path from DuckDB here, so build the database elsewhere and move it.
        file = spill / path.name if path and is_awkward(path.resolve().as_posix()) else path
        with duckdb.connect(file or ":memory:", config=config | ({"memory_limit": memory} if memory else {})) as db:
            db.execute("SET enable_progress_bar = false")
            yield db
        if path and file and file != path:
            shutil.move(file, path)


@contextmanager
def reporting_progress(db: Connection) -> Iterator[None]:
    """Drive the progress bar from DuckDB's own estimate of how far the running query has got."""

    def fraction() -> float | None:
        with suppress(duckdb.Error):  # closed a moment ago
            return percent / 100 if (percent := db.query_progress()) >= 0 else None
        return None

    if progress.gauge.get():
        db.execute("SET enable_progress_bar_print = false; SET enable_progress_bar = true")
        progress.measured_by(fraction)
    try:
        yield
    finally:
        progress.measured_by(lambda: None)


def literal(text: str) -> str:
    """Quote text as an SQL string."""
    return "'" + as_text(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Quote a name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def path_literal(path: Path) -> str:
    """Quote a path as an SQL string, escaping `*`, `?` and `[` so that DuckDB reads one file and not a pattern."""
    return literal(re.sub(r"[*?\[]", r"[\g<0>]", plain_path(path.resolve()).as_posix()))


def read_parquet(path: Path) -> str:
    return f"read_parquet({path_literal(path)}, hive_partitioning = false)"


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
