"""Selects the series that each event looks at, and decides which of them qualify for adjustment."""

from collections.abc import Collection, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.event import Event
from clearing.plan.classes import Classes
from clearing.plan.expiries import expiry_moves
from clearing.plan.outcome import ClassKey, SeriesCounts
from clearing.support import units
from clearing.support.columns import LINE
from clearing.support.small_frames import Price, frame_of

_LEPO_WORD = r"(?i)(^|[\s()])LEPO($|[\s()])"


def series_on(book: Book, underlyings: Collection[str]) -> pl.DataFrame:
    """Return the book's series on the given underlyings, with the extra columns that the plan needs.

    `isin_before` is the series' ISIN in the input book, and never changes. `contracts` is how many contracts one
    contract of the input book has become. `positions` is the number of open positions, and `named` says whether any
    position row names the series. For a series whose positions were not counted, those two are 0 and true.
    """
    classes = book["classes"].filter(pl.col("underlying").is_in(list(underlyings)))
    described_as_lepo = pl.col("description").str.contains(_LEPO_WORD).fill_null(False)
    return (
        book["series"]
        .select(*SERIES.schema, LINE)
        .join(classes.select(*CLASS_KEY, described_as_lepo=described_as_lepo), on=CLASS_KEY, maintain_order="left")
        .join(book.held, on="isin", how="left", validate="1:1", maintain_order="left")
        .with_columns(pl.col("positions").fill_null(0), pl.col("named").fill_null(True), isin_before="isin")
        .with_columns(contracts=pl.lit(1, pl.Int64))
    )


class _ClassScope(NamedTuple):
    """The conditions under which one event adjusts the series of one class."""

    class_symbol: str
    kind: str
    step: int
    cum_date: date
    last_expiry: date
    needs_open_interest: bool
    is_listed: bool
    """Whether the event's `[classes]` table lists the class, or the event has no such table."""
    reaches_every_series: bool
    moves_expiry: bool
    lepo_strike: Price | None


class _FairValue(NamedTuple):
    step: int
    isin: str
    fair_value: Price


def in_scope(series: pl.DataFrame, events: Mapping[int, Event], classes: Classes) -> pl.DataFrame:
    """Return the series that `events` look at, each with the `step` of its event and whether it `qualifies`.

    A series qualifies for adjustment if it expires after the cum date and by `last_expiry`, is in a listed class, and
    has open interest where the event asks for that.
    """
    conditions = (
        _ClassScope(
            class_symbol=cum.symbol,
            kind=cum.kind,
            step=step,
            cum_date=event.cum_date,
            last_expiry=event.last_expiry or date.max,
            needs_open_interest=event.series != "all",
            is_listed=event.classes is None or cum.symbol in event.classes,
            reaches_every_series=event.adjustment.effects.reaches_every_series,
            moves_expiry=event.adjustment.effects.moves_expiry,
            lepo_strike=event.rulebook.lepo_strike,
        )
        for step, event in events.items()
        for cum in classes.scope_of_series(event)
    )
    scope = series.join(frame_of(_ClassScope, conditions), on=CLASS_KEY, validate="m:1", maintain_order="left")

    expired = (pl.col("expiry") <= pl.col("cum_date")) & ~pl.col("moves_expiry")
    expires_later = pl.col("expiry") > pl.col("last_expiry")
    is_open = (pl.col("positions") > 0) | (pl.col("open_interest").fill_null(0) > 0)
    meets_conditions = ~expired & ~expires_later & pl.col("is_listed") & (is_open | ~pl.col("needs_open_interest"))

    has_lepo_strike = (pl.col("put_call") == "C") & (pl.col("strike") <= pl.col("lepo_strike"))
    in_lepo_class = pl.col("described_as_lepo") & pl.col("lepo_strike").is_not_null() & (pl.col("kind") == "option")
    scope = _with_fair_values(scope, events).with_columns(
        expired=expired,
        expires_later=expires_later,
        qualifies=pl.col("reaches_every_series") | meets_conditions,
        is_lepo=in_lepo_class | has_lepo_strike.fill_null(False),
    )
    for step, event in events.items():
        if event.adjustment.effects.moves_expiry:  # Such an event looks only at the series that it moves.
            scope = scope.filter((pl.col("step") != step) | (pl.col("qualifies") & expiry_moves(event)))
    return scope


def _with_fair_values(scope: pl.DataFrame, events: Mapping[int, Event]) -> pl.DataFrame:
    """Add the `fair_value` that a close-out gives each series, or null where the event gives none."""
    rows = [_FairValue(step, *pair) for step, event in events.items() for pair in event.action.fair_values.items()]
    if not rows:
        return scope.with_columns(fair_value=pl.lit(None, units.PRICE))
    values = frame_of(_FairValue, rows)
    return (
        scope.join(values, on=["step", "isin"], how="left", maintain_order="left")
        # After an earlier event of the evening, the exchange's list may still use the ISIN that the day began with.
        .join(values.rename({"isin": "isin_before"}), on=["step", "isin_before"], how="left", maintain_order="left")
        .with_columns(fair_value=pl.coalesce("fair_value", "fair_value_right"))
        .drop("fair_value_right")
    )


def count_by_class(scope: pl.DataFrame) -> dict[ClassKey, SeriesCounts]:
    """Count the series and open positions of each class in the result of `in_scope`."""
    qualifies, positions = pl.col("qualifies"), pl.col("positions")
    out_of_range = pl.col("expired") | pl.col("expires_later")
    counts = scope.group_by(CLASS_KEY).agg(
        qualifying=qualifies.sum(),
        left_behind=(~qualifies).sum(),
        lepos=(qualifies & pl.col("is_lepo")).sum(),
        with_fair_value=pl.col("fair_value").count(),
        positions_in_range=(positions * ~out_of_range).sum(),
        positions_left_behind=(positions * out_of_range * ~qualifies).sum(),
    )
    return {(row.pop("class_symbol"), row.pop("kind")): SeriesCounts(**row) for row in counts.iter_rows(named=True)}
