"""Defines `Source`, the header and unconverted rows of one table, which look the same for every file format."""

from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from clearing.inputs.tables.header import Header
from clearing.support.spelling import DecimalMark

BAD = "__bad"
"""The helper column that marks a row with a refused cell, so that later checks do not report that row again."""
_MOST_CELLS_HELD = 20_000_000


@dataclass(frozen=True)
class Source:
    """Holds a table's header and the unconverted cells below the header.

    `cells` has one column for each name in `header.columns`, plus `LINE`. An empty cell may be null or ''.
    `label` is the name by which messages refer to the file or sheet.
    """

    label: str
    header: Header
    cells: pl.LazyFrame
    delimiter: str | None = None
    is_trimmed: bool = False
    """Whether it is known that no text cell has spaces around its value."""
    parquet: Path | None = None
    text_file: Path | None = None
    """A UTF-8 copy of the file, or the file itself, if the table is delimited text."""
    decimal_mark: DecimalMark | None = None
    """The decimal mark, if the file's format allows only one."""
    empty_is_null: bool = False
    height: int | None = None
    """An upper bound on the number of rows, if one is known."""
    is_report: bool = False
    """Whether the table has a title or footer, or comes from a spreadsheet. The fast reader of positions skips it."""
    dates_half_converted: bool = False
    """Whether a spreadsheet seems to have swapped day and month in some of the dates."""
    dialect: dict[str, str] = field(default_factory=dict)
    """The format, encoding, delimiter or sheet, as `check` shows them."""

    @property
    def net(self) -> bool:
        """Whether the file has one quantity column in place of long and short."""
        return bool(self.header.table.stand_ins) and "quantity" in self.header.roles

    @property
    def fits_in_memory(self) -> bool:
        """Whether the table is small enough to parse once and keep. A larger table is streamed for each query."""
        return self.height is not None and self.height * len(self.header.names) <= _MOST_CELLS_HELD
