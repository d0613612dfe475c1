"""What must hold for an event to change the baskets of other underlyings' classes, once and in a known order."""

from collections.abc import Sequence

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.event import Event
from clearing.plan.outcome import Outcome
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows


def check_components(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    _require_an_order(outcomes, diagnostics)
    for outcome in outcomes:
        _require_every_kind(book, outcome, [other.event for other in outcomes], diagnostics)
        if outcome.holders and not outcome.event.adjustment.renames:
            _refuse_series_left_behind(book, outcome, diagnostics)


def _require_an_order(outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    """A share that enters a basket tonight is changed by its own event only if that comes second."""
    changing = [outcome for outcome in outcomes if not outcome.event.adjustment.is_neutral]
    for outcome in (each for each in changing if each.event.action.basket and each.changes):
        event = outcome.event
        for other in (each.event for each in changing if each.event.underlying != event.underlying):
            is_ordered = None not in (event.order, other.order) and event.order != other.order
            if other.underlying in event.action.basket and not is_ordered:
                message = (
                    f"{other.id} acts on {other.underlying} on the evening that this basket takes it in. Give each "
                    f"event its own order: this one first if its quantity is of {other.underlying} before {other.id}."
                )
                diagnostics.faults.append(event.fault("id", message))


def _require_every_kind(book: Book, outcome: Outcome, tonight: Sequence[Event], diagnostics: Diagnostics) -> None:
    """An exchange may give each kind of contract its own notice, so a basket waits for the one that names its kind."""
    event = outcome.event
    alike = (
        other for other in tonight if (other.underlying, other.action.type) == (event.underlying, event.action.type)
    )
    kinds = {kind for other in alike for kind in other.contracts}
    for cum in (each for each in outcome.holders_of_other_kinds if each.kind not in kinds):
        left = f"class {cum.symbol} delivers {event.underlying} in its basket, but contracts leaves out {cum.kind}"
        earlier = book["journal"].filter(underlying=event.underlying, type=event.action.type, cum_date=event.cum_date)
        if event.action.exchanges_shares and earlier.is_empty():
            advice = f"Add {cum.kind} to contracts, or run the notice for that kind with this one."
            diagnostics.faults.append(event.fault("contracts", f"{left}. {advice}"))
        else:
            message = f"{left}, so this event leaves that basket as it is."
            diagnostics.warn_text("basket_not_reached", event.file, event.lines.get("contracts"), message)


def _refuse_series_left_behind(book: Book, outcome: Outcome, diagnostics: Diagnostics) -> None:
    """A class whose basket changes in place has no other symbol for the series that keep cum terms."""
    event = outcome.event
    classes = book["classes"][[move.cum.row for move in outcome.holders.values()]]
    series = book["series"].select(*SERIES.schema, LINE).join(classes, on=CLASS_KEY, how="semi")
    held = book.held.filter(pl.col("positions") > 0)
    message = (
        "series {isin} is held and expires tonight, but the basket of its class {class_symbol} changes. Take its "
        "positions out of the book, and give what was exercised as deliveries."
    )
    expiring = series.filter(expiry=event.cum_date).join(held, on="isin", how="semi")
    report_rows(diagnostics, book.labels["series"], expiring, message)
    if event.last_expiry:
        message = (
            "series {isin} expires after last_expiry, but the basket of its class {class_symbol} changes for all its "
            "series or for none. Run such series apart, without this event."
        )
        report_rows(diagnostics, book.labels["series"], series.filter(pl.col("expiry") > event.last_expiry), message)
