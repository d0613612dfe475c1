"""Adjusts the book's orders, risk arrays and journal, and lists the evening's trading restrictions."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_tables import SCENARIOS
from clearing.domain.event import Event
from clearing.domain.statuses import ADJUSTED
from clearing.plan import column_arithmetic
from clearing.plan.outcome import Outcome
from clearing.plan.row_updates import replace_prices, with_ex_isins
from clearing.support.errors import Diagnostics
from clearing.support.small_frames import Coefficient, frame_of


def orders(book: Book, changes: pl.DataFrame, final: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the orders that remain and the orders that are cancelled.

    An order is cancelled by the first event that cancels orders and has the order's series in scope, whether or not
    the event adjusts that series.
    """
    first_changes = changes.filter("cancels_orders").filter(pl.col("isin_before").is_first_distinct())
    cancelled_by = first_changes.select(isin="isin_before", __row_event="event_id")
    rows = book["orders"].join(cancelled_by, on="isin", how="left", maintain_order="left")
    cancelled = (
        rows.drop_nulls("__row_event")
        .rename(lambda name: "order_event_id" if name.lower() == "event_id" else name)  # The user's own column.
        .select(pl.col("__row_event").alias("event_id"), pl.exclude("__row_event"))
    )
    remaining = rows.filter(pl.col("__row_event").is_null()).drop("__row_event")
    if remaining.height:
        remaining = with_ex_isins(remaining, final)
    return remaining, cancelled


def risk_arrays(
    book: Book, rounds: Sequence[pl.DataFrame], final: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return the risk arrays after the evening, with each adjusted series' array multiplied by K.

    Such an array is marked `indicative`, because it only stands in until the clearing house publishes a new one.
    """
    rows = book["risk_arrays"]
    if rows.is_empty():
        return rows
    is_scaled = pl.col("__row_k").is_not_null()
    scaled = {name: column_arithmetic.ex_risk_value(name, "__row_k") for name in (*SCENARIOS, "short_adjustment")}
    for changes in rounds:
        k_by_series = changes.filter(ADJUSTED & pl.col("scales_risk_arrays")).select(isin="isin_before", __row_k="k")
        rows = rows.join(k_by_series, on="isin", how="left", maintain_order="left")
        rows = replace_prices(rows, is_scaled, scaled, book.labels["risk_arrays"], diagnostics)
        rows = rows.with_columns(indicative=pl.col("indicative") | is_scaled).drop("__row_k")
    return with_ex_isins(rows, final)


class _JournalEntry(NamedTuple):
    """A row of the journal."""

    event_id: str
    underlying: str
    type: str
    cum_date: date
    k: Coefficient | None
    event_order: int | None
    replaces: str | None
    terms_hash: str
    new_underlying: str | None


def journal(book: Book, events: Sequence[Event]) -> pl.DataFrame:
    """Return the book's journal with a new entry for each event, whether or not the event adjusted anything."""
    entries = (
        _JournalEntry(
            event_id=event.id,
            underlying=event.underlying,
            type=event.action.type,
            cum_date=event.cum_date,
            k=event.k,
            event_order=event.order,
            replaces=event.replaces,
            terms_hash=event.terms_hash,
            new_underlying=event.adjustment.new_underlying,
        )
        for event in events
    )
    return pl.concat([book["journal"], frame_of(_JournalEntry, entries)], how="diagonal")


class _Restriction(NamedTuple):
    event_id: str
    underlying: str
    restriction: str
    first_date: date
    last_date: date


def restrictions(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """Return the report `restrictions`: the days on which early exercise or the listing of new series is barred."""
    rows = []
    for outcome in outcomes:
        event, day = outcome.event, outcome.event.cum_date
        if outcome.suspends_exercise:
            rows.append(_Restriction(event.id, event.underlying, "early_exercise_suspended", day, day))
        if event.no_new_series:
            rows.append(_Restriction(event.id, event.underlying, "no_new_series", *event.no_new_series))
    return frame_of(_Restriction, rows)
