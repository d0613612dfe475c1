"""Defines `Sheet` and `Cell`, which the reader of every spreadsheet format produces."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, Protocol

import polars as pl

from clearing.support import limits

GRID_SCHEMA = {"row": pl.UInt32(), "column": pl.UInt32(), "cell": pl.UInt32()}


class UnusableWorkbookError(ValueError):
    """Raised for a workbook that must be refused. The message follows the file's name: "is encrypted"."""


class Cell(NamedTuple):
    """Holds one cell's value, and its Excel number format, such as `dd/mm/yy`."""

    value: str | int | float | datetime
    format: str = ""
    flaw: Literal["error", "no_result"] | None = None
    """Set if the cell holds an error such as #N/A, or a formula that was never calculated."""
    is_unverified_formula: bool = False
    """Whether the value is a formula's number, in a workbook that asks to be recalculated when it is opened."""


class Merge(NamedTuple):
    """Gives the range of one merged cell. Rows count from 1 and columns from 0, and both ends are included."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


@dataclass(frozen=True)
class Sheet:
    """Holds the cells of one sheet, storing each distinct content only once.

    `cells` lists the contents. `grid` has one record for each cell: its `row` (from 1), its `column` (from 0), and in
    `cell` the index of its content. A book repeats its values, so converting `cells` means converting a few thousand
    values instead of millions.
    """

    grid: pl.DataFrame
    cells: list[Cell]
    merged: list[Merge]


class Spreadsheet(Protocol):
    """Declares what the reader of each file format provides."""

    format: str
    sheets: list[str]
    counts_from_1904: bool
    """Whether date numbers count days from 1904, as in old Mac workbooks, rather than from 1900."""

    def read(self, sheet: str, *, top_only: bool) -> Sheet:
        """Return the named sheet. With `top_only`, the reader may skip the rows after the first few dozen."""


def build_sheet(cells: Iterable[tuple[int, int, Cell]], merged: list[Merge]) -> Sheet:
    """Build a `Sheet` from (row, column, cell) triples. The iterator may append to `merged` while it runs."""
    index_of: dict[Cell, int] = {}
    rows, columns, contents = array("L"), array("L"), array("L")
    for row, column, cell in cells:
        if row > limits.SHEET_ROWS:
            raise row_limit_error()
        if len(rows) >= limits.SHEET_CELLS:
            raise UnusableWorkbookError(f"is past the limit of {limits.SHEET_CELLS:,} cells for a sheet.")
        rows.append(row)
        columns.append(column)
        contents.append(index_of.setdefault(cell, len(index_of)))
    grid = pl.DataFrame([rows.tolist(), columns.tolist(), contents.tolist()], schema=GRID_SCHEMA, orient="col")
    return Sheet(grid, list(index_of), merged)


def row_limit_error() -> UnusableWorkbookError:
    """Return the error for a sheet that has more rows than the limit allows."""
    return UnusableWorkbookError(f"is past the limit of {limits.SHEET_ROWS:,} rows for a sheet.")
