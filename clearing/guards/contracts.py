"""Describes series and classes by their contract terms, so that a guard can compare two books whose ISINs differ."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.deliverable import Basket, Component
from clearing.plan.outcome import ClassKey, ClassSpec
from clearing.support.exact import plain
from clearing.support.messages import Message, message


class Contract(NamedTuple):
    """Identifies a series by its terms, which stay the same when only its ISIN changes."""

    underlying: str
    class_symbol: str
    kind: str
    expiry: date
    put_call: str | None
    strike: Decimal | None
    lot: Decimal

    def describe(self) -> Message:
        """Return the series' terms as text for an alert, for example "SPM 2022-09-16 C 4.2, lot 500"."""
        terms = {"symbol": self.class_symbol, "expiry": self.expiry, "lot": plain(self.lot)}
        if self.strike:
            return message("contract_terms.option", put_call=self.put_call, strike=plain(self.strike), **terms)
        return message("contract_terms.future", kind=self.kind, **terms)


def with_class_terms(series: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    """Add each series' `underlying` and `lot` from its class. A series whose class is not given is dropped."""
    return series.join(classes.select(*CLASS_KEY, "underlying", "lot"), on=CLASS_KEY, maintain_order="left")


def contracts_by_isin(series: pl.DataFrame) -> dict[str, Contract]:
    """Return the terms of each series in a table that `with_class_terms` produced."""
    return {isin: Contract(*terms) for isin, *terms in series.select("isin", *Contract._fields).iter_rows()}


def baskets_by_class(deliverables: pl.DataFrame) -> dict[ClassKey, Basket]:
    """Group the rows of a deliverables table into one basket for each class."""
    baskets = defaultdict[ClassKey, Basket](tuple)
    for symbol, kind, *component in deliverables.select(*CLASS_KEY, *Component._fields).iter_rows():
        baskets[symbol, kind] += (Component(*component),)
    return dict(baskets)


def classes_by_share(
    shares: Collection[str], classes: pl.DataFrame, deliverables: pl.DataFrame
) -> dict[str, list[ClassSpec]]:
    """Return the classes on each of some shares. A share that has no class gets an empty list."""
    found = {share: list[ClassSpec]() for share in shares}
    baskets = baskets_by_class(deliverables)
    rows = classes.select(*CLASS_KEY, "underlying", "lot", "currency").with_row_index()
    for row, symbol, kind, share, lot, currency in rows.filter(pl.col("underlying").is_in(list(shares))).iter_rows():
        found[share].append(ClassSpec(symbol, kind, share, lot, currency, baskets.get((symbol, kind), ()), row))
    return found
