"""Restates the book's paid and expected dividends for the ex share."""

from collections.abc import Sequence
from fractions import Fraction

import polars as pl

from clearing.domain import rules
from clearing.domain.book import Book
from clearing.domain.book_tables import TABLES
from clearing.domain.event import Event
from clearing.plan import column_arithmetic
from clearing.plan.margin_parameters import share_ratio
from clearing.plan.outcome import Outcome
from clearing.plan.row_updates import replace_prices
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_repeats, warn_of_rows


def paid(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> pl.DataFrame:
    """Return the table of paid dividends after the evening.

    A dividend future has accrued lot × basket quantity × the dividends paid so far, and no event may change that sum.
    """
    rows, label = book["dividends"], book.labels["dividends"]
    if rows.is_empty():
        return rows
    for outcome in outcomes:
        if outcome.event.adjustment.effects.moves_paid_dividends:
            rows = _renamed(rows, outcome)
            report_repeats(diagnostics, label, rows, TABLES["dividends"].key)
        elif outcome.changes and _restates_paid_dividends(outcome):
            rows = _restate_paid_dividends(rows, outcome.event, label, diagnostics)
    return rows


def _renamed(rows: pl.DataFrame, outcome: Outcome) -> pl.DataFrame:
    event = outcome.event
    new_name = event.underlying if outcome.reason else event.adjustment.new_underlying
    return rows.with_columns(pl.col("underlying").replace(event.underlying, new_name))


def _restates_paid_dividends(outcome: Outcome) -> bool:
    """Return the event's `adjust_paid_dividends`, which by default is true if a dividend future class changes."""
    if outcome.event.adjust_paid_dividends is not None:
        return outcome.event.adjust_paid_dividends
    return any(change.cum.kind == "dividend_future" for change in outcome.changes)


def _restate_paid_dividends(rows: pl.DataFrame, event: Event, label: str, diagnostics: Diagnostics) -> pl.DataFrame:
    """Multiply by K the dividends that the share paid from 1 January to the cum date: at K = 0.9, 0.05 becomes 0.045.

    Some venues handle a reverse split by shrinking the deliverable, and leave K at 1. The split's own ratio is then
    used in place of K: when 10 shares become 1, a dividend of 0.60 becomes 6.00.
    """
    year_so_far = pl.col("ex_date").is_between(event.cum_date.replace(month=1, day=1), event.cum_date)
    is_paid = (pl.col("underlying") == event.underlying) & year_so_far
    if len(event.underlyings) > 1:
        warn_of_rows(diagnostics, label, rows.filter(is_paid), "dividend_stranded")
    ratio = Fraction(event.k) if event.k and event.k != 1 else share_ratio(event)
    if ratio == 1:
        return rows
    amount = column_arithmetic.restated_dividend(ratio, event.rulebook.roundings["paid_dividend"])
    return replace_prices(rows, is_paid, {"amount": amount}, label, diagnostics)


def expected(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> pl.DataFrame:
    """Return the table of expected dividends after the evening, restated as amounts per new share.

    After a 2-for-1 split, an expected dividend of 0.50 becomes 0.25. If a share is merged into another company, its
    rows stay as they are, under the old name.
    """
    rows, label = book["expected_dividends"], book.labels["expected_dividends"]
    if rows.is_empty():
        return rows
    for outcome in outcomes:
        event, ratio = outcome.event, share_ratio(outcome.event)
        if event.adjustment.effects.moves_paid_dividends:
            rows = _renamed(rows, outcome)
            report_repeats(diagnostics, label, rows, TABLES["expected_dividends"].key)
        elif ratio != 1 and len(event.underlyings) == 1 and _is_first_notice(book, outcome, outcomes):
            amount = column_arithmetic.restated_dividend(ratio, rules.PARAMETER_ROUNDING)
            is_expected = pl.col("underlying") == event.underlying
            rows = replace_prices(rows, is_expected, {"amount": amount}, label, diagnostics)
    return rows


def _is_first_notice(book: Book, outcome: Outcome, outcomes: Sequence[Outcome]) -> bool:
    """Return whether an event is the first one to apply its corporate action to the share.

    An exchange may publish one notice for options and another for futures, which gives two events. The share's expected
    dividends must be restated only for the first. An event limited by `only_classes` never counts, because it concerns
    particular classes and does not show that the share itself changed.
    """
    event = outcome.event
    applied = book["journal"].filter(underlying=event.underlying, type=event.action.type, cum_date=event.cum_date)
    earlier = (other.event for other in outcomes if other.step < outcome.step)
    same_action = (
        other for other in earlier if (other.underlying, other.action.type) == (event.underlying, event.action.type)
    )
    has_other_notice = any(set(other.contracts).isdisjoint(event.contracts) for other in same_action)
    return not event.only_classes and applied.is_empty() and not has_other_notice
