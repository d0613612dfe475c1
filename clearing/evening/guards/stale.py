"""`stale_book` and `unbalanced`: a book that is not tonight's, or not all of it."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from clearing.domain.book import NUMBER
from clearing.evening.guards.tonight import Tonight
from clearing.runs.provenance import Alert
from clearing.support.columns import LINE
from clearing.support.errors import counted

LONG_EXPIRED = timedelta(days=10)
"""A book may keep expired positions until they are delivered, which Easter or Christmas can put off by a week."""


def stale_by_its_content(tonight: Tonight) -> Iterator[Alert]:
    day = tonight.day
    if wrong := [stated for stated in tonight.book.stated_dates if stated.day != day]:
        says = f"{wrong[0].file}:{wrong[0].line}: business_date is {wrong[0].day}, but this is the evening of {day}."
        yield Alert("stale_book", f"{says} Fetch tonight's book, or correct the date.")
    expired = tonight.held(tonight.series(pl.col("expiry") < day - LONG_EXPIRED))
    if expired.height:
        isin, expiry, line = expired.sort("expiry").select("isin", "expiry", LINE).row(0)
        message = (
            f"{tonight.book.labels['series']}:{line}: the book has positions in "
            f"{counted(expired.height, 'series', 'series')} long expired: {isin} expired on {expiry}, "
            f"{(day - expiry).days} days before {day}. Fetch tonight's book, or correct the date."
        )
        yield Alert("stale_book", message)


def unbalanced(tonight: Tonight) -> Iterator[Alert]:
    """For a book that is said to hold the whole market."""
    sides = tonight.book.numbered_positions.group_by(NUMBER).agg(pl.col("long", "short").cast(pl.Int128).sum())
    odd = sides.filter(pl.col("long") != pl.col("short")).sort(NUMBER).collect(engine="streaming")
    if odd.height:
        number, long, short = odd.row(0)
        message = (
            f"longs differ from shorts in {counted(odd.height, 'series', 'series')}: "
            f"{tonight.book['series']['isin'][number]} has {long:,} long and {short:,} short. The desk holds the whole "
            "market, so the positions may have been cut short. Fetch them again."
        )
        yield Alert("unbalanced", message)
