"""Checks for an event whose share is a component of a basket that a class on another underlying delivers."""

from collections.abc import Sequence

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.event import Event
from clearing.plan.outcome import Outcome
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.row_faults import report_rows


def check_components(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    """Check that each basket changes in a known order, for every kind of contract, and for all series of its class."""
    _require_an_order(outcomes, diagnostics)
    events = [outcome.event for outcome in outcomes]
    for outcome in outcomes:
        _require_every_kind(book, outcome, events, diagnostics)
        effects = outcome.event.adjustment.effects
        if outcome.basket_changes and not (effects.reaches_every_series or effects.pays_fractions):
            _refuse_series_left_behind(book, outcome, diagnostics)


def _require_an_order(outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    """Require an `order` on both events if a share joins a basket on the same evening as an event of its own.

    The share's own event changes the new basket only if that event comes second.
    """
    changing = [outcome for outcome in outcomes if not outcome.event.adjustment.is_neutral]
    for event in (outcome.event for outcome in changing if outcome.changes):
        for other in (outcome.event for outcome in changing):
            joins_basket = other.underlying != event.underlying and other.underlying in event.action.basket
            is_ordered = None not in (event.order, other.order) and event.order != other.order
            if joins_basket and not is_ordered:
                problem = (
                    f"{other.id} acts on {other.underlying} on the evening that this basket takes it in. Give each "
                    f"event its own order: this one first if its quantity is of {other.underlying} before {other.id}."
                )
                diagnostics.faults.append(event.fault("id", problem))


def _require_every_kind(book: Book, outcome: Outcome, events: Sequence[Event], diagnostics: Diagnostics) -> None:
    """Report a basket class that holds the event's share but is not adjusted, because `contracts` omits its kind.

    An exchange may publish one notice for options and another for futures. So nothing is reported if another of
    tonight's events, of the same type and on the same share, covers that kind of contract. Otherwise the user is
    warned. The warning becomes an error if the event replaces the share, as a split or a merger does, and the book's
    journal does not show such a notice as already applied, because the basket would then be wrong.
    """
    event = outcome.event
    share, event_type = event.underlying, event.action.type
    alike = (other for other in events if (other.underlying, other.action.type) == (share, event_type))
    covered_kinds = {kind for other in alike for kind in other.contracts}
    for cum in outcome.baskets_skipped:
        if cum.kind in covered_kinds:
            continue
        already_applied = book["journal"].filter(underlying=share, type=event_type, cum_date=event.cum_date)
        if event.action.exchanges_shares and already_applied.is_empty():
            problem = (
                f"class {cum.symbol} delivers {share} in its basket, but contracts leaves out {cum.kind}. "
                f"Add {cum.kind} to contracts, or run the notice for that kind with this one."
            )
            diagnostics.faults.append(event.fault("contracts", problem))
        else:
            warning = message("basket_not_reached", symbol=cum.symbol, underlying=share, kind=cum.kind)
            diagnostics.warn(event.file, event.lines.get("contracts"), warning)


def _refuse_series_left_behind(book: Book, outcome: Outcome, diagnostics: Diagnostics) -> None:
    """Refuse series that should keep their cum basket in a class whose basket changes.

    Such a class keeps its symbol, so no second class exists in which those series could keep the old basket.
    """
    event, label = outcome.event, book.labels["series"]
    classes = book["classes"][[change.cum.row for change in outcome.basket_changes.values()]]
    series = book["series"].select(*SERIES.schema, LINE).join(classes, on=CLASS_KEY, how="semi")
    held = book.held.filter(pl.col("positions") > 0)
    expiring = series.filter(expiry=event.cum_date).join(held, on="isin", how="semi")
    problem = (
        "series {isin} is held and expires tonight, but the basket of its class {class_symbol} changes. Take its "
        "positions out of the book, and give what was exercised as deliveries."
    )
    report_rows(diagnostics, label, expiring, problem)
    if event.last_expiry:
        problem = (
            "series {isin} expires after last_expiry, but the basket of its class {class_symbol} changes for all its "
            "series or for none. Run such series apart, without this event."
        )
        report_rows(diagnostics, label, series.filter(pl.col("expiry") > event.last_expiry), problem)
