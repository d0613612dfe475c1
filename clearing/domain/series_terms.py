"""The terms of a series that an event can change, declared once.

The series map has a `_cum` and an `_ex` column for each term. (The expiry can change too, but is not listed here: its
columns are `expiry` and `expiry_ex`.) The plan rewrites each term that is a column of the series table.
"""

from typing import Literal, NamedTuple

import polars as pl

from clearing.support import units


class AdjustableTerm(NamedTuple):
    """One column of the book that an event can rewrite."""

    column: str
    table: Literal["series", "classes"]
    dtype: pl.DataType
    rounding: str | None = None
    """The figure's name among a rulebook's roundings, such as `price` in `option.price`. None for a code."""


ADJUSTABLE_TERMS = (
    AdjustableTerm("isin", "series", pl.String()),
    AdjustableTerm("series_code", "series", pl.String()),
    AdjustableTerm("underlying", "classes", pl.String()),
    AdjustableTerm("class_symbol", "series", pl.String()),
    AdjustableTerm("strike", "series", units.PRICE, rounding="strike"),
    AdjustableTerm("settlement_price", "series", units.PRICE, rounding="price"),
    AdjustableTerm("lot", "classes", units.LOT, rounding="lot"),
)

SERIES_COLUMNS = tuple(term.column for term in ADJUSTABLE_TERMS if term.table == "series")
"""The adjustable terms that are columns of the series table."""

FIGURES = {term.column: term.rounding for term in ADJUSTABLE_TERMS if term.rounding}
"""The adjustable terms that are numbers, each with its name among a rulebook's roundings."""
