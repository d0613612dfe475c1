"""Defines `Book`, which holds one evening's tables after they have been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from clearing.domain.flat_layout import FlatShape

NUMBER = "__row_series"
"""The helper column that identifies a position's series by the series' row number in the series table."""


@dataclass(frozen=True)
class StatedDate:
    """Holds a business date that appears in the book, with the file and line where the date first appears."""

    day: date
    file: str
    line: int


@dataclass(frozen=True)
class Book:
    """Holds the tables of one evening's book: classes, series, positions and so on. `labels` names each table's file.

    The positions stay on disk in a typed Parquet file, and all other tables are in memory. For each position,
    `series_numbers` gives the row of its series, and `is_open` says whether the position has any contracts.

    `held` has a row for each series whose positions were counted while the book was read. Its column `positions` is the
    number of open positions, and `named` says whether any position, even an empty one, refers to the series.
    """

    tables: Mapping[str, pl.DataFrame]
    labels: Mapping[str, str]
    positions: pl.LazyFrame
    positions_file: Path
    series_numbers: pl.Series
    is_open: pl.Series
    largest_quantity: int
    held: pl.DataFrame
    flat: FlatShape | None = None
    net: bool = False
    """Whether the file gave one quantity for each position, so that only long − short is known."""
    stated_dates: tuple[StatedDate, ...] = ()
    """The distinct dates in each `business_date` column of the positions and the series."""

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    @property
    def numbered_positions(self) -> pl.LazyFrame:
        """The positions, with each ISIN replaced by the row number of its series in the series table (`NUMBER`)."""
        return pl.concat([self.positions.drop("isin"), self.series_numbers.to_frame().lazy()], how="horizontal")
