"""The guard `unbalanced` and the warning `book_shrank`: a book that should hold the whole market seems cut short."""

from collections.abc import Iterator

import polars as pl

from clearing.domain.book import NUMBER
from clearing.guards.alerts import alert
from clearing.guards.inputs import GuardInputs
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning
from clearing.support.messages import message

SHRINK_FACTOR = 2
"""A warning is given if the previous run had more than this many times as many positions as tonight's book."""


def unbalanced(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert if the book should cover the whole market, but a series' total longs and total shorts differ."""
    if not inputs.whole_market:
        return
    totals = inputs.book.numbered_positions.group_by(NUMBER).agg(pl.col("long", "short").cast(pl.Int128).sum())
    unequal = totals.filter(pl.col("long") != pl.col("short")).sort(NUMBER).collect(engine="streaming")
    if unequal.height:
        number, long, short = unequal.row(0)
        isin = inputs.book["series"]["isin"][number]
        yield alert(message("unbalanced", count=unequal.height, isin=isin, long=long, short=short))


def book_shrank(inputs: GuardInputs) -> Iterator[InputWarning]:
    """Warn if a book of the whole market has under half as many positions as the previous run left unexpired.

    This catches a truncated file in which the longs and shorts still happen to balance.
    """
    previous = inputs.history.previous if inputs.history else None
    if not (inputs.whole_market and previous and (previous.path / "after/positions.parquet").is_file()):
        return
    now = len(inputs.book.series_numbers)
    positions = previous.run.scan("after.positions")
    if now * SHRINK_FACTOR >= positions.select(pl.len()).collect().item():
        return
    unexpired = previous.scan("after.series").filter(pl.col("expiry") > inputs.day)
    then = positions.join(unexpired, on="isin", how="semi").select(pl.len()).collect(engine="streaming").item()
    if now * SHRINK_FACTOR < then:
        yield InputWarning.at("", None, message("book_shrank", now=now, then=then, day=previous.day))
