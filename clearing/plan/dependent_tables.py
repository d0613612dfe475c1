"""What events do to the tables that hang on series and classes, and to the journal."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_tables import DIVIDENDS, SCENARIOS
from clearing.domain.event import Event
from clearing.domain.statuses import ADJUSTED
from clearing.plan.outcome import Outcome
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.exact import Rounding, to_units
from clearing.support.row_faults import report_repeats, report_rows
from clearing.support.small_frames import Coefficient, frame_of

RISK_ROUNDING = Rounding.to(limits.PRICE_DECIMALS, "half_up")


def orders(book: Book, changes: pl.DataFrame, final: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The orders that rest on, and those that are cancelled, each by the first event that has its series in scope.

    A rename cancels none.
    """
    changes = changes.filter(~pl.col("renames"))
    first = changes.filter(pl.col("isin_before").is_first_distinct()).select(isin="isin_before", __row_event="event_id")
    rows = book["orders"].join(first, on="isin", how="left", maintain_order="left")
    cancelled = rows.drop_nulls("__row_event").rename(
        lambda name: "order_event_id" if name.lower() == "event_id" else name
    )
    cancelled = cancelled.select(pl.col("__row_event").alias("event_id"), pl.exclude("__row_event"))
    resting = rows.filter(pl.col("__row_event").is_null()).drop("__row_event")
    return renamed(resting.lazy(), final).collect() if resting.height else resting, cancelled


def dividends(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> pl.DataFrame:
    """Dividends already paid in the cum date's year are multiplied by K."""
    rows = book["dividends"]
    for outcome in outcomes if rows.height else ():
        event = outcome.event
        if event.adjustment.renames:
            new_name = event.underlying if outcome.reason else event.adjustment.new_underlying
            rows = rows.with_columns(pl.col("underlying").replace(event.underlying, new_name))
            report_repeats(diagnostics, book.labels["dividends"], rows, DIVIDENDS.key)
            continue
        wanted = event.adjust_paid_dividends
        if wanted is None:
            wanted = any(kind == "dividend_future" for _, kind in outcome.moves)
        year_so_far = pl.col("ex_date").is_between(event.cum_date.replace(month=1, day=1), event.cum_date)
        paid = (pl.col("underlying") == event.underlying) & year_so_far
        if wanted and outcome.moves and len(event.underlyings) > 1:
            message = "this dividend stays under {underlying}, where later events of the new underlying will miss it."
            report_rows(diagnostics, book.labels["dividends"], rows.filter(paid), message, warn="dividend_stranded")
        if wanted and outcome.moves and event.k and event.k != 1:
            k = units.wide(to_units(event.k, limits.K_DECIMALS))
            amount = units.price_times_k(units.units("amount"), k, event.rulebook.roundings["paid_dividend"])
            rows = _replaced(rows, paid, {"amount": amount}, book.labels["dividends"], diagnostics)
    return rows


def risk_arrays(
    book: Book, rounds: Sequence[pl.DataFrame], final: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    """An adjusted series' array is multiplied by K, and is indicative until the clearing house publishes its own."""
    rows = book["risk_arrays"]
    if rows.is_empty():
        return rows
    for changes in rounds:
        ks = changes.filter(ADJUSTED & ~pl.col("renames")).select(isin="isin_before", __row_k="k")
        rows, adjusted = rows.join(ks, on="isin", how="left", maintain_order="left"), pl.col("__row_k").is_not_null()
        scaled = {
            name: units.price_times_k(units.units(name), units.units("__row_k"), RISK_ROUNDING)
            for name in (*SCENARIOS, "short_adjustment")
        }
        rows = _replaced(rows, adjusted, scaled, book.labels["risk_arrays"], diagnostics)
        rows = rows.with_columns(indicative=pl.col("indicative") | adjusted).drop("__row_k")
    return renamed(rows.lazy(), final).collect()


def _replaced(
    rows: pl.DataFrame, where: pl.Expr, prices: dict[str, pl.Expr], label: str, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Rows with new prices, given in units, where a condition holds."""
    places = rows.select(where).to_series().arg_true()
    new = rows[places].with_columns(**prices)
    past = pl.any_horizontal(pl.col(*prices).abs() >= units.wide(limits.PRICE * 10**limits.PRICE_DECIMALS))
    if (too_large := new.filter(past)).height:
        report_rows(diagnostics, label, too_large, f"a figure × K is past the limit of {limits.PRICE:,}.")
        diagnostics.stop_on_faults()
    new = new.with_columns(units.decimal(pl.col(name), units.PRICE).alias(name) for name in prices)
    order = pl.int_range(rows.height, dtype=pl.UInt32, eager=True).scatter(
        places, pl.int_range(len(places), dtype=pl.UInt32, eager=True) + rows.height
    )
    return pl.concat([rows, new])[order]


def renamed(rows: pl.LazyFrame, final: pl.DataFrame) -> pl.LazyFrame:
    """Rows in their order under the ex ISIN of their series, less those whose series is gone."""
    moved = final.filter(pl.col("isin_ex").ne_missing(pl.col("isin_before")))
    new = moved.lazy().select(isin="isin_before", __row_isin=pl.col("isin_ex").fill_null(""))
    rows = rows.join(new, on="isin", how="left", maintain_order="left")
    if moved["isin_ex"].has_nulls():
        rows = rows.filter(pl.col("__row_isin").ne_missing(""))
    return rows.with_columns(isin=pl.coalesce("__row_isin", "isin")).drop("__row_isin")


class _Entry(NamedTuple):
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
    entries = (
        _Entry(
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
    return pl.concat([book["journal"], frame_of(_Entry, entries)], how="diagonal")


class _Restriction(NamedTuple):
    event_id: str
    underlying: str
    restriction: str
    first_date: date
    last_date: date


def restrictions(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    rows = []
    for outcome in outcomes:
        event, day = outcome.event, outcome.event.cum_date
        if outcome.suspends_exercise:
            rows.append(_Restriction(event.id, event.underlying, "early_exercise_suspended", day, day))
        if event.no_new_series:
            rows.append(_Restriction(event.id, event.underlying, "no_new_series", *event.no_new_series))
    return frame_of(_Restriction, rows)
