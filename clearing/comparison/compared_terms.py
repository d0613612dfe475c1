"""Puts the terms of a book's series (strike, lot, expiry and so on) into one table, so that two books compare."""

from collections import defaultdict

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.deliverable import Basket, Component, format_basket, one_share
from clearing.domain.series_terms import FIGURES
from clearing.support import units

SYMBOL_AND_FIGURES = ("class_symbol", *FIGURES)
DELIVERY_TERMS = ("underlying", "deliverable")
"""The terms that say what a contract delivers on exercise or expiry."""
FIXED_TERMS = ("kind", "expiry", "put_call")
"""The terms that say which series a row is about. Only the event `expiry_change` alters any of them."""
TERMS_SCHEMA: dict[str, pl.DataType] = {
    **{name: SERIES.schema[name] for name in ("isin", *FIXED_TERMS, "class_symbol", "strike", "settlement_price")},
    "lot": units.LOT,
    **dict.fromkeys((*DELIVERY_TERMS, "currency", "settlement"), pl.String()),
}
"""The columns in which each of two compared books gives a series' terms. A term is null if a book omits it."""
NO_BASKET = ""
"""The value of `deliverable` for a contract that delivers only its underlying share."""


def canonical_basket(basket: Basket, underlying: str | None) -> str:
    """Write a basket as text in a fixed order, so that equal baskets have equal text.

    The underlying share comes first and cash last: `1 ALFA + 0.1 NEWCO + 0.9 EUR cash`.
    """
    if basket == one_share(underlying or ""):
        return NO_BASKET
    ordered = sorted(basket, key=lambda part: (part.asset == "cash", part.security != underlying, part.security))
    return format_basket(ordered)


def series_terms(series: pl.DataFrame, classes: pl.DataFrame, deliverables: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each series of a book, with the terms of its class, such as the lot and deliverable."""
    baskets = defaultdict[tuple[str, str], Basket](tuple)
    for symbol, kind, *component in deliverables.select(*CLASS_KEY, *Component._fields).iter_rows():
        baskets[symbol, kind] += (Component(*component),)
    basket_texts = [
        canonical_basket(baskets[symbol, kind], underlying)
        for symbol, kind, underlying in classes.select(*CLASS_KEY, "underlying").iter_rows()
    ]
    class_terms = classes.select(
        *CLASS_KEY, "lot", "underlying", "currency", "settlement", deliverable=pl.Series(basket_texts, dtype=pl.String)
    )
    own_terms = series.select(name for name in TERMS_SCHEMA if name in SERIES.schema)
    return own_terms.join(class_terms, on=CLASS_KEY, maintain_order="left").select(*TERMS_SCHEMA)


def with_default_settlement(terms: pl.DataFrame) -> pl.DataFrame:
    """Fill in the settlement type where a run's book states none: physical, except for dividend futures."""
    default = pl.when(pl.col("kind") == "dividend_future").then(pl.lit("cash")).otherwise(pl.lit("physical"))
    return terms.with_columns(settlement=pl.coalesce("settlement", default))


def root_symbol(column: str) -> pl.Expr:
    """Return an expression that strips the adjustment number from a class symbol: `ABC2` and `ABC v2` give `ABC`."""
    return pl.col(column).str.replace(r"( v)?[0-9]+$", "")
