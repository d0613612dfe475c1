"""A folder of Parquet parts, as Spark, Dask and DuckDB write one table."""

import hashlib
import os
from pathlib import Path
from urllib.parse import unquote

import polars as pl

from clearing.inputs.tables.parquet_types import scan_checked
from clearing.support.errors import input_error
from clearing.support.hashing import sha256
from clearing.support.paths import as_text

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
_NOT_ALL_CURRENT = {
    "_temporary": "is still being written, or its job failed: it has a folder _temporary.",
    "_delta_log": "is a Delta table, whose parts include deleted rows. Export it as Parquet.",
    ".hoodie": "is a Hudi table, whose parts include deleted rows. Export it as Parquet.",
}


def parts_of(folder: Path) -> list[Path]:
    """The data files in order. Names that start with _ or a dot are the writer's own."""
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return [folder / part for part in sorted(found) if not any(name.startswith(("_", ".")) for name in part.parts)]


def holds_parts(folder: Path) -> bool:
    return folder.is_dir() and any(part.suffix.lower() == ".parquet" for part in parts_of(folder))


def digest(folder: Path) -> str:
    """Of the parts' content and of the partitions they are in, but not of their names, which each job makes anew."""
    listed = [(os.fsencode(part.parent.relative_to(folder)), sha256(part)) for part in parts_of(folder)]
    return hashlib.sha256(repr(listed).encode()).hexdigest()


def scan_parts(folder: Path, label: str) -> pl.LazyFrame:
    """The parts one after another. A subfolder such as `member=00421` gives a column of text."""
    for name, message in _NOT_ALL_CURRENT.items():
        if (folder / name).exists():
            raise input_error(label, message)
    frames = {as_text(part.relative_to(folder).as_posix()): _part(part, folder, label) for part in parts_of(folder)}
    if not frames:
        raise input_error(label, "is a folder with no Parquet parts in it.")
    types: dict[str, pl.DataType] = {}
    names = next(iter(frames.values())).collect_schema().names()
    for part, frame in frames.items():
        schema = frame.collect_schema()
        # A writer that infers types gives none to a column that is empty in one part.
        retyped = [n for n, dtype in schema.items() if dtype != pl.Null and types.setdefault(n, dtype) != dtype]
        if odd := sorted(set(names) ^ set(schema)) or retyped:
            raise input_error(
                label, f"{part} differs from the parts before it in the column {odd[0]}. Is it another table?"
            )
    return pl.concat(
        [frame.select(map(pl.nth, _order(frame, names))) for frame in frames.values()], how="vertical_relaxed"
    )


def _order(frame: pl.LazyFrame, names: list[str]) -> list[int]:
    return list(map(frame.collect_schema().names().index, names))


def _part(path: Path, folder: Path, label: str) -> pl.LazyFrame:
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            raise input_error(label, f"holds {as_text(path.name)}, which is not Parquet. Move it out of the folder.")
    frame = scan_checked(path, label)
    pairs = (as_text(name).partition("=") for name in path.parent.relative_to(folder).parts)
    return frame.with_columns(
        pl.lit(None if value in _NO_VALUE else unquote(value), pl.String).alias(unquote(name))
        for name, equals, value in pairs
        if equals and unquote(name) not in frame.collect_schema()
    )
