"""Formats a desk's status for the terminal."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from clearing.support.display import table
from clearing.support.errors import counted

if TYPE_CHECKING:
    from clearing.desk.desk_status import DeskStatus, Payment
    from clearing.desk.event_statuses import EventStatus

_MOST_EARLIER = 15


def status_lines(status: "DeskStatus") -> Iterator[str]:
    """Yield the lines of the status screen, with what needs a person first."""
    latest = f"Latest run: {status.latest_run}." if status.latest_run else "No run yet."
    yield f"Desk {status.desk} on {status.date}. {latest}"
    for alert in status.doubts:
        yield f"That run {'accepted' if alert.accepted else 'warned of'} {alert.code}: {alert.message}"
    if status.findings:
        yield from ("", "IN QUESTION")
        yield from (f"  {each.code}, found on {each.business_date}: {each.message}" for each in status.findings)
    if status.settled_in_question:
        yield from _cash_table("Cash in question that has already settled", status.settled_in_question)
    yield from _event_tables(status)
    yield from _approval_lines(status)
    yield from ("", *_provisional_lines(status))
    if status.cash:
        yield from _cash_table("Cash still to settle (positive is a credit)", status.cash)
    else:
        yield "No cash still to settle."


def _event_tables(status: "DeskStatus") -> Iterator[str]:
    coming = [event for event in status.events if event.status in ("pending", "incomplete")]
    earlier = [event for event in status.events if event.status not in ("pending", "incomplete", "missed")]
    cut_short = f", the last {_MOST_EARLIER} of {len(earlier):,}" if len(earlier) > _MOST_EARLIER else ""
    groups = {"MISSED": status.missed, "Coming": coming, f"Earlier{cut_short}": earlier[-_MOST_EARLIER:]}
    for title, events in groups.items():
        if events:
            header = ("cum date", "event", "underlying", "type", "status", "")
            yield from ("", title, *table(header, map(_event_row, events), "  "))
    if not coming:
        yield from ("", "No event is coming.")


def _event_row(event: "EventStatus") -> tuple[object, ...]:
    lacks = f"Lacks {', '.join(event.missing)}. " if event.missing else ""
    return event.cum_date, event.id, event.underlying, event.type, event.status, lacks + event.note


def _approval_lines(status: "DeskStatus") -> Iterator[str]:
    if status.awaiting_approval:
        rows = (
            (each.cum_date, each.event_id, f"{len(each.approved_by)} of {each.required}", ", ".join(each.approved_by))
            for each in status.awaiting_approval
        )
        yield from ("", "Awaiting approval", *table(("cum date", "event", "approvals", "by"), rows, "  "))


def _provisional_lines(status: "DeskStatus") -> Iterator[str]:
    for each in status.provisional_isins[-_MOST_EARLIER:]:
        waiting = f"{counted(each.series, 'ISIN')} still provisional after {', '.join(each.event_ids)}"
        yield f"{waiting}: clearing isins {each.run} FILE"
    if (more := len(status.provisional_isins) - _MOST_EARLIER) > 0:
        yield f"And some in {counted(more, 'earlier run')}, which --json lists."
    if not status.provisional_isins:
        yield "No provisional ISINs."


def _cash_table(title: str, payments: Sequence["Payment"]) -> Iterator[str]:
    rows = (
        (
            *(payment.settlement_date, payment.member, payment.amount, payment.currency, payment.item),
            f"{payment.business_date}, correction" if payment.is_correction else payment.business_date,
            f"IN QUESTION: {', '.join(payment.in_question)}" if payment.in_question else "",
        )
        for payment in payments
    )
    yield from ("", title, *table(("settles", "member", "amount", "", "item", "run", ""), rows, "  "))
