"""Defines `Layout`, which holds every decision about how one table is to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from clearing.domain.contract_symbols import SymbolStyle
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.source import Source
from clearing.support.spelling import DateOrder, DecimalMark


@dataclass(frozen=True)
class Layout:
    """Holds the result of the second stage. Converting cells by a layout involves no further inference.

    Each field was either stated by the user or inferred from the cells. `check --save-mapping` writes the fields to a
    mapping file, after which they are all stated.
    """

    header: Header
    delimiter: str | None = None
    encoding: str | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    months: Mapping[date, date] = field(default_factory=dict)
    """The real expiry for each date that is only the first day of the expiry's month."""
    symbols: tuple[str, ...] = ()
    """The patterns by which the class column is read as contract symbols."""
    symbol_style: SymbolStyle | None = None
    """The built-in form that the patterns stand for, if the patterns were inferred."""
    signed: bool = False
    """Whether a minus sign marks a short position, in a file with one quantity column."""
    has_versions: bool = False
    """Whether the `version` column holds Eurex's contract versions, and so is part of the class symbol."""

    @classmethod
    def of_plain_cells(cls, source: Source) -> "Layout":
        """Return the layout of a table whose cells need no decisions, such as ISINs and whole numbers."""
        return cls(source.header, source.delimiter, source.dialect.get("encoding"))


@dataclass(frozen=True)
class BookEvidence:
    """Holds what a book's other tables show about the table being read. A lone table has the defaults."""

    date_orders: frozenset[DateOrder] = frozenset()
    """The orders of day and month that the book's tables prove, as 19/06/2026 proves day first."""
    has_versions: bool | None = None
    """Whether the book's classes have versions, or None if there is no classes table to show that."""
    other_asset_isins: frozenset[str] = frozenset()
    """The ISINs that the book's tables list as shares, cash or bonds."""
    lots: pl.DataFrame | None = None
    """The `isin` and `lot` of each series, by which positions that count shares are turned into contracts."""
