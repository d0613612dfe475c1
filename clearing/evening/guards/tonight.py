"""What the guards look at."""

from collections import defaultdict
from collections.abc import Collection
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.deliverable import Basket, Component
from clearing.domain.event import Event
from clearing.inputs.events.agenda import Agenda
from clearing.plan.outcome import Key, Terms
from clearing.runs.provenance import Alert
from clearing.support.columns import LINE
from clearing.support.exact import plain


class Contract(NamedTuple):
    """A series by its terms, which outlast a change of ISIN."""

    underlying: str
    class_symbol: str
    kind: str
    expiry: date
    put_call: str | None
    strike: Decimal | None
    lot: Decimal

    def __str__(self) -> str:
        option = f"{self.put_call} {plain(self.strike)}" if self.strike else self.kind
        return f"{self.class_symbol} {self.expiry} {option}, lot {plain(self.lot)}"


@dataclass(frozen=True)
class Tonight:
    """The book as read, its day, and the events that are to be applied. `book_hashes` are those of its files.

    `made_by` is the run in whose folder the book lies as its result, if any.
    """

    book: Book
    day: date
    agenda: Agenda
    book_hashes: tuple[Future[str], ...]
    made_by: Path | None = None

    @property
    def events(self) -> tuple[Event, ...]:
        return self.agenda.events

    def series(self, where: pl.Expr, underlyings: Collection[str] | None = None) -> pl.DataFrame:
        """Some series, each with its `NUMBER`, and the underlying and lot of its class."""
        classes = self.book["classes"]
        if underlyings is not None:
            classes = classes.filter(pl.col("underlying").is_in(list(underlyings)))
            where &= pl.col("class_symbol").is_in(classes["class_symbol"].implode())
        return with_class(
            self.book["series"].select(*SERIES.schema, LINE).with_row_index(NUMBER).filter(where), classes
        )

    @cached_property
    def classes(self) -> dict[str, list[Terms]]:
        """The classes of each of the events' underlyings."""
        names = {name for event in self.events for name in event.underlyings}
        return classes_of(names, self.book["classes"], self.book["deliverables"])

    def live(self, underlyings: Collection[str]) -> pl.DataFrame:
        return self.series(pl.col("expiry") > self.day, underlyings)

    def held(self, series: pl.DataFrame) -> pl.DataFrame:
        """Those of some `series` with an open position."""
        return series.filter(pl.lit(self._is_held).gather(NUMBER)) if series.height else series

    @cached_property
    def _is_held(self) -> pl.Series:
        """For each series. It is worked out once, since the guards may ask again for every event."""
        numbers = self.book.series_numbers.filter(self.book.is_open)
        return pl.zeros(self.book["series"].height, pl.Boolean, eager=True).scatter(numbers, True)


def with_class(series: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    return series.join(classes.select(*CLASS_KEY, "underlying", "lot"), on=CLASS_KEY, maintain_order="left")


def contracts(series: pl.DataFrame) -> dict[str, Contract]:
    """Series that come `with_class`, by ISIN."""
    return {isin: Contract(*terms) for isin, *terms in series.select("isin", *Contract._fields).iter_rows()}


def baskets_in(deliverables: pl.DataFrame) -> dict[Key, Basket]:
    baskets = defaultdict[Key, Basket](tuple)
    for symbol, kind, *component in deliverables.select(*CLASS_KEY, *Component._fields).iter_rows():
        baskets[symbol, kind] += (Component(*component),)
    return dict(baskets)


def classes_of(names: Collection[str], classes: pl.DataFrame, deliverables: pl.DataFrame) -> dict[str, list[Terms]]:
    found, baskets = {name: list[Terms]() for name in names}, baskets_in(deliverables)
    rows = classes.select(*CLASS_KEY, "underlying", "lot", "currency").with_row_index()
    for row, symbol, kind, underlying, lot, currency in rows.filter(
        pl.col("underlying").is_in(list(names))
    ).iter_rows():
        found[underlying].append(Terms(symbol, kind, underlying, lot, currency, baskets.get((symbol, kind), ()), row))
    return found


def doubt_of(event: Event, code: str, key: str, message: str) -> Alert:
    """A doubt at the line of one of the event's keys."""
    return Alert(code, str(event.fault(key, message)), event_id=event.id)
