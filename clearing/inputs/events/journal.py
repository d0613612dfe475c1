"""Compares an event with a book's journal, the table that lists the events already applied to that book."""

from collections.abc import Mapping
from typing import Any

from clearing.domain.event import Event
from clearing.support.errors import Fault
from clearing.support.exact import plain

JournalEntry = Mapping[str, Any]
"""One row of a book's journal, by column name."""

_REDO = "run again from the book as it was before that event, with --replace; its corrections then give the cash"


def is_already_applied(event: Event, journal: Mapping[str, JournalEntry]) -> bool:
    """Return whether the journal, keyed by event id, has this event with the same terms."""
    entry = journal.get(event.id)
    if entry is None or entry["terms_hash"] not in (None, event.terms_hash):
        return False
    recorded = (entry["underlying"], entry["type"], entry["cum_date"], entry["k"])
    return recorded == (event.underlying, event.action.type, event.cum_date, event.k)


def find_conflict(event: Event, journal: Mapping[str, JournalEntry]) -> Fault | None:
    """Return a fault if the journal shows that a new event cannot be applied to this book, or else None."""
    if entry := journal.get(event.id):
        recorded = f"{entry['type']} on {entry['cum_date']}"
        if entry["k"]:
            recorded += f", K = {plain(entry['k'])}"
        problem = f"{event.id} is in the book's journal with other terms ({recorded})"
        return event.fault("id", f"{problem}. To correct it, {_REDO}.")
    if event.replaces in journal:
        problem = f"{event.id} replaces {event.replaces}, which is already applied to this book"
        return event.fault("replaces", f"{problem}. To correct it, {_REDO}.")
    for entry in sorted(journal.values(), key=lambda entry: entry["cum_date"], reverse=True):
        if conflict := _conflict_with(entry, event):
            return conflict
    return None


def _conflict_with(entry: JournalEntry, event: Event) -> Fault | None:
    """Return a fault if an event already applied to the book (`entry`) rules out the new `event`, or else None.

    It does so if it cancels the new event. On the same share, it also does so if it has a later cum date, or has the
    same date and the new event has no higher `order`.
    """
    underlyings = [name for name in (entry["underlying"], entry["new_underlying"]) if name]
    applied = f"the book's journal holds {entry['event_id']} for {' into '.join(underlyings)} on {entry['cum_date']}"
    if entry["replaces"] == event.id:
        return event.fault("id", f"{applied}, which cancels {event.id}. Leave this event out.")
    if event.underlyings.isdisjoint(underlyings) or entry["cum_date"] < event.cum_date:
        return None
    if entry["cum_date"] > event.cum_date:
        problem = f"{applied}, so this event is older than the latest"
        return event.fault("cum_date", f"{problem}. Start from the book of {event.cum_date}.")
    applied_order = entry["event_order"]
    if event.order is None or (applied_order is not None and event.order <= applied_order):
        advice = f"If this is a further event, give it order = {(applied_order or 1) + 1}; if not, {_REDO}."
        return event.fault("id", f"{applied}. {advice}")
    return None
