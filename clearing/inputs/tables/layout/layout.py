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
    """Holds every decision on how to read one table, such as its delimiter, decimal mark and date order.

    Each field was either stated by the user or inferred from the data. Converting the rows then needs no further guess.
    `check --save-mapping` writes the fields to a mapping file, after which they are all stated.
    """

    header: Header
    delimiter: str | None = None
    encoding: str | None = None
    decimal_mark: DecimalMark | None = None
    date_order: DateOrder | None = None
    months: Mapping[date, date] = field(default_factory=dict)
    """The real expiry for each date that is only the first day of the expiry's month."""
    symbols: tuple[str, ...] = ()
    """The patterns for parsing contract symbols, such as `AAPL260619C00200000`, if the class column holds those."""
    symbol_style: SymbolStyle | None = None
    """The built-in symbol format, such as OCC's, that was recognised in the file. None if the user gave patterns."""
    signed: bool = False
    """Whether a minus sign marks a short position, in a file with one quantity column."""
    has_versions: bool = False
    """Whether the `version` column holds Eurex's contract versions, and so is part of the class symbol."""

    @classmethod
    def of_plain_cells(cls, source: Source) -> "Layout":
        """Return a layout of only the header, delimiter and encoding, for a table with no dates or decimals."""
        return cls(source.header, source.delimiter, source.dialect.get("encoding"))


@dataclass(frozen=True)
class BookEvidence:
    """Holds facts learnt from a book's other tables that help to read one table, such as the order of day and month.

    A table that is read on its own gets an empty `BookEvidence()`, in which nothing is known.
    """

    date_orders: frozenset[DateOrder] = frozenset()
    """The date orders that the book's tables certainly use. For example, 19/06/2026 must have the day first."""
    has_versions: bool | None = None
    """Whether the book's classes have Eurex contract versions, or None if no classes table has been read."""
    other_asset_isins: frozenset[str] = frozenset()
    """The ISINs that the book's tables list as shares, cash or bonds."""
    lots: pl.DataFrame | None = None
    """The `isin` and `lot` of each series, by which positions that count shares are turned into contracts."""
