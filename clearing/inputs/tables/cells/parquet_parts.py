"""Reads a folder of Parquet files ("parts") as one table, which is how Spark, Dask and DuckDB write a large table."""

import hashlib
import os
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from clearing.inputs.tables.cells.parquet_types import scan_checked
from clearing.support.errors import input_error
from clearing.support.hashing import sha256
from clearing.support.paths import as_text

_NULL_PARTITIONS = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_REFUSED_SUBFOLDERS = {
    "_temporary": "is still being written, or its job failed: it has a folder _temporary.",
    "_delta_log": "is a Delta table, whose parts include deleted rows. Export it as Parquet.",
    ".hoodie": "is a Hudi table, whose parts include deleted rows. Export it as Parquet.",
}


def list_parts(folder: Path) -> list[Path]:
    """Return a folder's data files in order, leaving out bookkeeping files, whose names start with _ or a dot."""
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return [folder / part for part in sorted(found) if not any(name.startswith(("_", ".")) for name in part.parts)]


def holds_parts(folder: Path) -> bool:
    """Return whether a path is a folder that contains Parquet files."""
    return folder.is_dir() and any(part.suffix.lower() == ".parquet" for part in list_parts(folder))


def hash_parts(folder: Path) -> str:
    """Return one hash for a folder of Parquet files, made from each file's contents and the name of its subfolder.

    The files' own names are left out, because each export of the same data invents new names.
    """
    listed = [(os.fsencode(part.parent.relative_to(folder)), sha256(part)) for part in list_parts(folder)]
    return hashlib.sha256(repr(listed).encode()).hexdigest()


def scan_parts(folder: Path, label: str) -> pl.LazyFrame:
    """Return the rows of all the Parquet files in a folder as one table, in the order of the files' paths.

    A subfolder named like `member=00421` adds a text column `member`, with that value, to the rows of its files.
    """
    for name, message in _REFUSED_SUBFOLDERS.items():
        if (folder / name).exists():
            raise input_error(label, message)
    frames = {
        as_text(part.relative_to(folder).as_posix()): _scan_part(part, folder, label) for part in list_parts(folder)
    }
    if not frames:
        raise input_error(label, "is a folder with no Parquet parts in it.")
    types: dict[str, pl.DataType] = {}
    names = next(iter(frames.values())).collect_schema().names()
    for part, frame in frames.items():
        schema = frame.collect_schema()
        # A writer that infers types gives none to a column that is empty in one part.
        retyped = [n for n, dtype in schema.items() if dtype != pl.Null and types.setdefault(n, dtype) != dtype]
        if different := sorted(set(names) ^ set(schema)) or retyped:
            fault = f"{part} differs from the parts before it in the column {different[0]}. Is it another table?"
            raise input_error(label, fault)
    return pl.concat(
        [frame.select(map(pl.nth, _column_indexes(frame, names))) for frame in frames.values()], how="vertical_relaxed"
    )


def _column_indexes(frame: pl.LazyFrame, names: list[str]) -> list[int]:
    return list(map(frame.collect_schema().names().index, names))


def _scan_part(path: Path, folder: Path, label: str) -> pl.LazyFrame:
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            raise input_error(label, f"holds {as_text(path.name)}, which is not Parquet. Move it out of the folder.")
    frame = scan_checked(path, label)
    pairs = (as_text(name).partition("=") for name in path.parent.relative_to(folder).parts)
    return frame.with_columns(
        pl.lit(None if value in _NULL_PARTITIONS else unquote(value), pl.String).alias(unquote(name))
        for name, equals, value in pairs
        if equals and unquote(name) not in frame.collect_schema()
    )
