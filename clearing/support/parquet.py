"""Scanning and writing Parquet files."""

import io
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal, get_args

import polars as pl

from clearing.support.errors import input_error
from clearing.support.paths import plain_path

Compression = Literal["lz4", "snappy", "zstd"]
"""Every reader takes snappy. `lz4` is Parquet's LZ4_RAW, which Spark reads from version 3.5."""

_asked: ContextVar[Compression | None] = ContextVar("compression", default=None)

_LEAST_ROWS, _MOST_ROWS, _MOST_CELLS = 50_000, 1_000_000, 40_000_000
"""Bounds on a row group, which is held in memory while it is written."""


def scan(path: Path) -> pl.LazyFrame:
    """One Parquet file, whatever characters its path holds."""
    return pl.scan_parquet(plain_path(path), glob=False, hive_partitioning=False)


def coded(values: pl.Series, rows: int) -> pl.Series:
    """Text that will be repeated over so many `rows`, as an Enum if that pays: it is written several times faster."""
    if values.dtype != pl.String or rows < _LEAST_ROWS:
        return values
    distinct = values.drop_nulls().unique(maintain_order=True)
    # Every row group holds the whole dictionary.
    return values.cast(pl.Enum(distinct)) if 0 < len(distinct) * 2 <= min(rows, _MOST_ROWS) else values


def sink(rows: pl.LazyFrame, path: Path, texts: Collection[str] = ()) -> pl.LazyFrame:
    """A query that writes rows in their order. The columns in `texts` read back as text, even if they are `coded`.

    LZ4 is the default since it is quicker than snappy or zstd, both ways. Row groups are as small as the dictionaries
    allow, which spares the writer a futile search for repeats in a column of ISINs.
    """
    schema = rows.collect_schema()
    enums = {name: dtype for name, dtype in schema.items() if name in texts and isinstance(dtype, pl.Enum)}
    dictionary = max((len(dtype.categories) for dtype in enums.values()), default=0)
    return rows.sink_parquet(
        plain_path(path),
        compression=_asked.get() or "lz4",
        statistics=False,
        row_group_size=max(min(10 * dictionary, _MOST_ROWS, _MOST_CELLS // len(schema)), _LEAST_ROWS),
        metadata=_metadata({**schema, **dict.fromkeys(enums, pl.String())}) if enums else None,
        maintain_order=True,
        lazy=True,
    )


def _metadata(schema: Mapping[str, pl.DataType]) -> dict[str, str]:
    """Parquet stores an Enum as text. Only the Arrow schema in the footer tells them apart."""
    empty = io.BytesIO()
    pl.DataFrame(schema=schema).write_parquet(empty)
    return pl.read_parquet_metadata(io.BytesIO(empty.getvalue()))


def write(rows: pl.LazyFrame, path: Path, texts: Collection[str] = ()) -> None:
    sink(rows, path, texts).collect(engine="streaming")


@contextmanager
def compressed(compression: Compression | None) -> Iterator[None]:
    """Within the block, and on this thread, `sink`, `write` and `copy` give every file this compression."""
    if compression not in (None, *get_args(Compression)):
        raise input_error("", f"the compression {compression} is not one of {', '.join(get_args(Compression))}.")
    token = _asked.set(compression)
    try:
        yield
    finally:
        _asked.reset(token)


def is_compressed_as_asked(path: Path) -> bool:
    """Whether every column of every row group has the compression asked for, if any was."""
    return (asked := _asked.get()) is None or _codecs(path) <= {asked}


def compression_of(path: Path) -> Compression | None:
    """That of a file which `sink` wrote, or None if it has no rows to tell by."""
    found = _codecs(path)
    return next((name for name in get_args(Compression) if found == {name}), None)


def _codecs(path: Path) -> set[str]:
    import pyarrow.parquet

    with path.open("rb") as file:
        footer = pyarrow.parquet.read_metadata(file)
    groups = map(footer.row_group, range(footer.num_row_groups))
    found = {group.column(number).compression for group in groups for number in range(group.num_columns)}
    return {name.lower().removesuffix("_raw") for name in found}


def copy(source: Path, target: Path) -> None:
    """The same bytes, or the same rows if another compression was asked for."""
    if is_compressed_as_asked(source):
        shutil.copyfile(source, target)
    else:
        write(scan(source), target)
