"""Formats a desk's status for the terminal."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from clearing.support.display import table
from clearing.support.errors import counted

if TYPE_CHECKING:
    from clearing.desk.desk_status import DeskStatus

_MOST_EARLIER = 15


def status_lines(status: "DeskStatus") -> Iterator[str]:
    yield f"Desk {status.desk} on {status.date}. " + (
        f"Latest run: {status.latest_run}." if status.latest_run else "No run yet."
    )
    for doubt in status.doubts:
        yield f"That run {'accepted' if doubt.accepted else 'warned of'} {doubt.code}: {doubt.message}"
    coming = [event for event in status.events if event.status in ("pending", "incomplete")]
    earlier = [event for event in status.events if event.status not in ("pending", "incomplete", "missed")]
    older = f", the last {_MOST_EARLIER} of {len(earlier):,}" * (len(earlier) > _MOST_EARLIER)
    for title, events in (("MISSED", status.missed), ("Coming", coming), (f"Earlier{older}", earlier[-_MOST_EARLIER:])):
        if events:
            rows = (
                (
                    e.cum_date,
                    e.id,
                    e.underlying,
                    e.type,
                    e.status,
                    f"Lacks {', '.join(e.missing)}. " * bool(e.missing) + e.note,
                )
                for e in events
            )
            yield from ("", title, *table(("cum date", "event", "underlying", "type", "status", ""), rows, "  "))
    yield from ("", "No event is coming.") if not coming else ()
    yield ""
    for each in status.provisional_isins[-_MOST_EARLIER:]:
        waiting = f"{counted(each.series, 'ISIN')} still provisional after {', '.join(each.event_ids)}"
        yield f"{waiting}: clearing isins {each.run} FILE"
    if (more := len(status.provisional_isins) - _MOST_EARLIER) > 0:
        yield f"And some in {counted(more, 'earlier run')}, which --json lists."
    if not status.provisional_isins:
        yield "No provisional ISINs."
    yield from _cash_lines(status)


def _cash_lines(status: "DeskStatus") -> Iterator[str]:
    if not status.cash:
        yield "No cash still to settle."
        return
    cash = (
        (
            p.settlement_date,
            p.member,
            p.amount,
            p.currency,
            p.item,
            f"{p.business_date}{', correction' * p.is_correction}",
        )
        for p in status.cash
    )
    yield from ("", "Cash still to settle (positive is a credit)")
    yield from table(("settles", "member", "amount", "", "item", "run"), cash, "  ")
