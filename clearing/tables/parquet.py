"""Parquet files. A column that already has its type is left alone; any other is converted as its text would be."""

import io
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import polars as pl

from clearing.errors import refusal
from clearing.tables.contract import LINE, Table, Type
from clearing.tables.reading import Reading
from clearing.tables.source import NATIVE, Source, best_header, checked

_LEAST_ROWS, _MOST_ROWS, _MOST_CELLS = 50_000, 2_000_000, 40_000_000
"""Bounds on a row group, which is held in memory while it is written."""


def scan(path: Path) -> pl.LazyFrame:
    """One Parquet file, whatever characters its path holds."""
    return pl.scan_parquet(path, glob=False, hive_partitioning=False)


def coded(values: pl.Series, rows: int) -> pl.Series:
    """Text that will be repeated over so many `rows`, as an Enum if that pays: it is written several times faster."""
    if values.dtype != pl.String or rows < _LEAST_ROWS:
        return values
    distinct = values.drop_nulls().unique(maintain_order=True)
    # Every row group holds the whole dictionary.
    return values.cast(pl.Enum(distinct)) if 0 < len(distinct) * 2 <= min(rows, _MOST_ROWS) else values


def sink(rows: pl.LazyFrame, path: Path, texts: Collection[str] = ()) -> pl.LazyFrame:
    """A query that writes rows in their order. The columns in `texts` read back as text, even if they are `coded`.

    LZ4 is quicker than snappy or zstd, both ways. Row groups are as small as the dictionaries allow, which spares the
    writer a futile search for repeats in a column of ISINs.
    """
    schema = rows.collect_schema()
    enums = {name: dtype for name, dtype in schema.items() if name in texts and isinstance(dtype, pl.Enum)}
    dictionary = max((len(dtype.categories) for dtype in enums.values()), default=0)
    return rows.sink_parquet(
        path,
        compression="lz4",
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


def open_parquet(path: Path, label: str, tables: Sequence[Table], reading: Reading) -> Source:
    """Faults in a Parquet file give the row's number, from 1, as its line."""
    schema = scan(path).collect_schema()
    header = checked(label, best_header([(1, schema.names())], tables, reading), tables, reading)
    types = {column.name: column.type for column in header.table.columns}
    columns = []
    for index, (name, role, dtype) in enumerate(zip(header.columns, header.roles, schema.dtypes(), strict=False)):
        cells = pl.nth(index)
        if role and dtype != types[role].dtype:
            if dtype.is_nested() or dtype in (pl.Binary, pl.Object, pl.Duration):
                raise refusal(label, f"the column {name} has the type {dtype}, which cannot hold its values.")
            if types[role].form == "text" and dtype.is_numeric():
                message = f"the column {name} is stored as numbers, so its codes have lost any leading zeros."
                reading.findings.warn(label, None, message)
            cells = _as_cells(cells, dtype, types[role])
        columns.append(cells.alias(name))
    return Source(label, header, scan(path).select(columns).with_row_index(LINE, offset=1), parquet=path)


def _as_cells(cells: pl.Expr, dtype: pl.DataType, wanted: Type) -> pl.Expr:
    if dtype.is_float():
        cells = cells.fill_nan(None)
    if wanted.form == "date" and isinstance(dtype, pl.Datetime):
        return cells.dt.strftime("%Y-%m-%d %H:%MZ") if dtype.time_zone == "UTC" else cells.dt.date()
    if wanted.dtype == pl.Int64 and dtype in (pl.Int8, pl.Int16, pl.Int32, pl.UInt8, pl.UInt16, pl.UInt32):
        return cells.cast(pl.Int64)
    if wanted.form == "number" and dtype.is_numeric():
        return pl.lit(NATIVE) + cells.cast(pl.String)
    return cells.cast(pl.String).str.strip_suffix(".0") if dtype.is_float() else cells.cast(pl.String)
