"""Describes the layout of a flat positions file, so that a run can write the adjusted file in the same layout."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.contract_symbols import SymbolStyle
from clearing.support.spelling import DecimalMark, folded

CONTRACT = "__row_contract"
"""Our name for a column of contract symbols, which a file has in place of the class symbol."""
BASKET = "__row_basket"
BASKET_HEADERS = ("deliverable", "basket", "deliverable per share", "paniere")
"""A column of baskets is added under the first of these headers that the user's file does not already have."""
VERSIONED = r"^(.*) v([0-9]+)$"
"""Matches a class symbol that includes Eurex's contract version, such as `VRD v1`."""
Quantity = Literal["gross", "signed", "by_side"]
"""How a file gives quantities: as long and short, as long − short, or as one row for each side that is held."""
QuantityUnit = Literal["contracts", "shares"]


@dataclass(frozen=True)
class WrittenPattern:
    """A pattern by which contract symbols are written, for the listed ISO `expiries` or, with none listed, for all."""

    pattern: str
    expiries: tuple[str, ...] = ()


@dataclass(frozen=True)
class FlatLayout:
    """Describes the columns and dialect of a run's `flat/positions.csv`. The run's manifest stores these fields."""

    columns: tuple[str, ...]
    delimiter: str
    decimal_mark: str
    quantity: Quantity = "gross"
    sides: tuple[str, str] = ("long", "short")
    """The user's words for long and for short."""
    symbols: SymbolStyle | None = None
    """The built-in form of the file's contract symbols, if the mapping gave no patterns."""
    has_versions: bool = False
    """Whether the class `VRD v1` is written as the code `VRD` with the `version` 1."""
    patterns: tuple[WrittenPattern, ...] = ()
    """The mapping's symbol patterns. A series is written by the first pattern that suits its kind and expiry."""
    quantity_unit: QuantityUnit = "contracts"
    has_header: bool = True


@dataclass(frozen=True)
class FlatShape:
    """Describes a flat file as it was read. `headers` gives the user's header for each of our columns.

    The other fields are those of `FlatLayout`.
    """

    headers: Mapping[str, str]
    delimiter: str
    decimal_mark: DecimalMark
    quantity: Quantity
    sides: tuple[str, str]
    symbols: SymbolStyle | None
    has_versions: bool
    patterns: tuple[WrittenPattern, ...] = ()
    quantity_unit: QuantityUnit = "contracts"
    has_header: bool = True
    root_prefixes: tuple[str, ...] = ()
    """The characters that may come before the share's symbol in a root, as 2 does in 2AAPL."""

    def headers_for(self, after: Mapping[str, pl.DataFrame]) -> dict[str, str]:
        """Return the user's columns, plus `underlying` or a basket column if the adjusted book needs either."""
        headers, classes = dict(self.headers), after["classes"]
        # In a file with no `underlying`, a reader takes the share from the class symbol, less any trailing number.
        root = pl.col("class_symbol").str.replace(VERSIONED, "${1}")
        share = root.str.replace(r"([^0-9])[0-9]+$", "${1}")
        if self.root_prefixes:
            share = share.str.replace(f"^(?:{'|'.join(map(re.escape, self.root_prefixes))})([A-Za-z])", "${1}")
        names_another_share = share != pl.col("underlying")
        if not self.has_header:  # Such a file takes its underlying from the mapping, which copies the class symbol.
            names_another_share &= root != pl.col("underlying")
        if "underlying" not in headers and classes.select(names_another_share.any()).item():
            headers["underlying"] = "underlying"
        if BASKET not in headers and after["deliverables"].join(classes, on=CLASS_KEY, how="semi").height:
            taken = set(map(folded, headers.values()))
            headers[BASKET] = next((name for name in BASKET_HEADERS if folded(name) not in taken), BASKET)
        return headers

    def layout(self, after: Mapping[str, pl.DataFrame]) -> FlatLayout:
        """Return the layout in which the adjusted book will be written."""
        return FlatLayout(
            tuple(self.headers_for(after)),
            self.delimiter,
            self.decimal_mark,
            self.quantity,
            self.sides,
            self.symbols,
            self.has_versions,
            self.patterns,
            self.quantity_unit,
            self.has_header,
        )
