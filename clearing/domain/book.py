"""A book that has been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from clearing.domain.flat_layout import FlatShape

NUMBER = "__row_series"
"""The number of a position's series, which is its row in the series table."""


@dataclass(frozen=True)
class StatedDate:
    """A day that the book says it is of, and the first line of a file that says so."""

    day: date
    file: str
    line: int


@dataclass(frozen=True)
class Book:
    """Every table but the positions is in memory, each row with its `LINE` in the file that `labels` names.

    The positions stay on disk, in a Parquet file with the contract's types. `series_numbers` has the row of each
    one's series, and `is_open` whether it has any contracts. `held` has each series that the reader was asked to
    watch, with its number of open `positions` and whether it is `named` by any row.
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
    """The positions came as one quantity, so only long − short is known."""
    stated_dates: tuple[StatedDate, ...] = ()
    """The distinct days in each `business_date` column of the positions and the series."""

    def __getitem__(self, table: str) -> pl.DataFrame:
        return self.tables[table]

    @property
    def numbered_positions(self) -> pl.LazyFrame:
        """The positions with the `NUMBER` of their series in place of its ISIN."""
        return pl.concat([self.positions.drop("isin"), self.series_numbers.to_frame().lazy()], how="horizontal")
