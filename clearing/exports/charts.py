"""Computes the bars of the sign-off page's charts. The template draws them as inline SVG."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.exports.pack import Pack
from clearing.margins.by_scenario import margin_by_scenario
from clearing.support.errors import InputError

_MAX_CASH_BARS = 30
_FULL_LENGTH = 1000


class CashChart(NamedTuple):
    """Shows who pays and who receives in one currency on one day. Each bar has a name, an amount and a length."""

    currency: str
    value_date: date
    party: str
    """The column that names the bars: `member`, or `account` in a member's pack."""
    bars: list[tuple[str, Decimal, int]]
    parties: int
    """How many members or accounts have cash. Only the largest amounts get a bar."""


class ScenarioBars(NamedTuple):
    """Holds the margin in one price scenario, before and after an event, with the length of each bar."""

    scenario: str
    before: Decimal
    after: Decimal
    before_length: int
    after_length: int


def cash_charts(pack: Pack) -> Iterator[CashChart]:
    """Yield a chart for each currency and value date. Cash that a replaced run has already paid is left out."""
    party = "account" if pack.member else "member"
    key = ("currency", "value_date", party)
    cash = pack.rows("cash_due").filter(~pl.col("value_date").is_in(pack.days_already_paid))
    totals = cash.group_by(key).agg(pl.col("amount").sum()).sort(key).collect()
    for (currency, value_date), rows in totals.group_by("currency", "value_date", maintain_order=True):
        largest = rows.sort(pl.col("amount").abs(), descending=True, maintain_order=True).head(_MAX_CASH_BARS)
        scale = abs(largest["amount"][0])
        amounts = largest.sort("amount").select(party, "amount").rows()
        bars = [(name, amount, abs(_length(amount, scale))) for name, amount in amounts]
        yield CashChart(currency, value_date, party, bars, rows.height)


def margin_charts(pack: Pack) -> defaultdict[str, dict[str, list[ScenarioBars]]]:
    """Return the bars of each event's margin by scenario, by event id and then by currency.

    There are no charts if the book has no risk arrays, or if a held series that an event changed has no array.
    """
    charts = defaultdict[str, dict[str, list[ScenarioBars]]](dict)
    if pack.margins is None and not pack.margins_incomplete:
        return charts
    try:
        margins = margin_by_scenario(pack.run, pack.member)
    except InputError:
        return charts
    for (event_id, currency), rows in margins.group_by("event_id", "currency", maintain_order=True):
        scale = max(abs(amount) for amount in (*rows["before"], *rows["after"]))
        charts[event_id][currency] = [
            ScenarioBars(scenario, before, after, _length(before, scale), _length(after, scale))
            for scenario, before, after in rows.select("scenario", "before", "after").rows()
        ]
    return charts


def _length(amount: Decimal, largest: Decimal) -> int:
    """Return a bar's signed length, where the largest amount has a length of 1000: -25 out of 200 gives -125."""
    return int(amount * _FULL_LENGTH // largest) if largest else 0
