"""Reads and writes Parquet files through polars."""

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

_requested_compression: ContextVar[Compression | None] = ContextVar("compression", default=None)

_LEAST_ROWS, _MOST_ROWS, _MOST_CELLS = 50_000, 1_000_000, 40_000_000
"""Limits on the size of a Parquet row group, which is held in memory while it is written."""


def scan(path: Path) -> pl.LazyFrame:
    """Scan one Parquet file lazily. Wildcard characters in the path are taken literally."""
    return pl.scan_parquet(plain_path(path), glob=False, hive_partitioning=False)


def coded(values: pl.Series, rows: int) -> pl.Series:
    """Return a text column as an Enum if its values will repeat across `rows` rows, and otherwise unchanged.

    Polars writes an Enum column to Parquet several times faster than plain text.
    """
    if values.dtype != pl.String or rows < _LEAST_ROWS:
        return values
    distinct = values.drop_nulls().unique(maintain_order=True)
    # Every row group holds the whole dictionary.
    return values.cast(pl.Enum(distinct)) if 0 < len(distinct) * 2 <= min(rows, _MOST_ROWS) else values


def sink(rows: pl.LazyFrame, path: Path, texts: Collection[str] = ()) -> pl.LazyFrame:
    """Return a lazy query that writes the rows to a Parquet file, in order.

    The Enum columns named in `texts` read back as plain text. LZ4 is the default compression because it is quicker than
    snappy or zstd. Row groups are kept small, so that the writer does not search a long column of ISINs for repeats.
    """
    schema = rows.collect_schema()
    enums = {name: dtype for name, dtype in schema.items() if name in texts and isinstance(dtype, pl.Enum)}
    dictionary = max((len(dtype.categories) for dtype in enums.values()), default=0)
    return rows.sink_parquet(
        plain_path(path),
        compression=_requested_compression.get() or "lz4",
        statistics=False,
        row_group_size=max(min(10 * dictionary, _MOST_ROWS, _MOST_CELLS // len(schema)), _LEAST_ROWS),
        metadata=_metadata({**schema, **dict.fromkeys(enums, pl.String())}) if enums else None,
        maintain_order=True,
        lazy=True,
    )


def _metadata(schema: Mapping[str, pl.DataType]) -> dict[str, str]:
    """Return Parquet footer metadata that makes a file's columns read back with the types in `schema`.

    Parquet stores a polars Enum column as text. Only the footer decides whether it reads back as an Enum or as text.
    """
    empty = io.BytesIO()
    pl.DataFrame(schema=schema).write_parquet(empty)
    return pl.read_parquet_metadata(io.BytesIO(empty.getvalue()))


def write(rows: pl.LazyFrame, path: Path, texts: Collection[str] = ()) -> None:
    """Write the rows to a Parquet file, in order, without holding them all in memory."""
    sink(rows, path, texts).collect(engine="streaming")


@contextmanager
def compressed(compression: Compression | None) -> Iterator[None]:
    """Set the compression that `sink`, `write` and `copy` use inside the block, on this thread."""
    if compression not in (None, *get_args(Compression)):
        raise input_error("", f"the compression {compression} is not one of {', '.join(get_args(Compression))}.")
    token = _requested_compression.set(compression)
    try:
        yield
    finally:
        _requested_compression.reset(token)


def is_compressed_as_asked(path: Path) -> bool:
    """Tell whether a Parquet file uses the compression that an enclosing `with compressed(...)` block requested.

    If no compression was requested, the result is True.
    """
    return (asked := _requested_compression.get()) is None or _codecs(path) <= {asked}


def compression_of(path: Path) -> Compression | None:
    """Return the compression of a file that `sink` wrote, or None if the file has no rows."""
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
    """Copy a Parquet file. It is recompressed if an enclosing `with compressed(...)` asks for another compression."""
    if is_compressed_as_asked(source):
        shutil.copyfile(source, target)
    else:
        write(scan(source), target)
