"""Tells the book's reader which series need their positions counted, because counting them all would be slow."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from clearing.domain.event import Event


def counted_series(events: Sequence[Event]) -> pl.Expr:
    """Return a filter for the series whose treatment can depend on whether they have open positions.

    The filter applies to the series table joined with the classes table. For any other series, the plan gives the same
    result whether or not the series is held.
    """
    cum_date = max((event.cum_date for event in events), default=date.min)
    underlying, expiry = pl.col("underlying"), pl.col("expiry")
    is_affected = underlying.is_in([name for event in events for name in event.underlyings])
    always_counted = [name for event in events if _depends_on_positions(event) for name in event.underlyings]
    needs_count = underlying.is_in(always_counted) | (expiry < cum_date) | pl.col("settlement_price").is_null()
    # A series that expires on the cum date is counted on any underlying, because its basket may hold an event's share.
    return (expiry == cum_date) | (is_affected & needs_count)


def _depends_on_positions(event: Event) -> bool:
    """Return whether open positions can matter for any series of the event's share, even a live one with a price."""
    adjustment = event.adjustment
    selects_series = event.series != "all" or event.classes is not None or event.last_expiry is not None
    is_special = adjustment.closes or adjustment.absorbs_right or adjustment.effects.moves_expiry
    return selects_series or is_special or len(event.underlyings) > 1
