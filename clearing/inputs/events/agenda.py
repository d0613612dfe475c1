"""Which events an evening applies, and in what order. No event is ever applied twice."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import Any

from clearing.domain.calendar import NotTrading
from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_in_subfolders, given_files
from clearing.inputs.events.replacements import Replacements
from clearing.inputs.rulebooks import default_name, find_rulebook
from clearing.inputs.tables.options import ReadOptions
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.exact import plain

Entry = Mapping[str, Any]
"""A row of a book's journal."""

_REDO = "run again from the book as it was before that event, with --replace; its corrections then give the cash"


@dataclass(frozen=True)
class Agenda:
    """The business date, its events in order, and a sentence for each event that is left out."""

    business_date: date | None
    events: tuple[Event, ...]
    skipped: tuple[str, ...] = ()
    other_days: tuple[EventFile, ...] = ()
    """The events that stand but are not due. Those still to come have been `completed`."""
    unread: tuple[EventFile, ...] = ()
    """Events in subfolders, which take no part."""
    venue: Rulebook | None = None
    """Whose calendar holds on a day with no event."""


def read_agenda(paths: Iterable[Path], day: date | None, options: ReadOptions, diagnostics: Diagnostics) -> Agenda:
    """Read event files and folders of them, drop cancelled notices, and keep one day's events."""
    files = given_files(paths := list(paths), options, diagnostics)
    replacements = Replacements([*files, *(deeper := files_in_subfolders(paths, options, diagnostics))])
    read = {file.id for file in files}
    agenda = choose_events(files, day, options, diagnostics)
    due = {event.id for event in agenda.events}
    unread = (
        file
        for file in deeper
        if file.id not in read
        and file.id not in replacements.cancelled_by
        and (file.replaces in due or (file.cum_date == agenda.business_date and not file.is_withdrawal))
    )
    return replace(agenda, unread=tuple(unread))


def choose_events(
    files: Sequence[EventFile],
    day: date | None,
    options: ReadOptions,
    diagnostics: Diagnostics,
    *,
    rulebook: str | None = None,
    replaced_earlier: Mapping[str, str] | None = None,
) -> Agenda:
    """One day's events. What is wrong with one that is not due is a warning, unless it bears on one that is."""
    replacements = Replacements(files, replaced_earlier)
    cancelled_by, notices = replacements.cancelled_by, [file for file in files if not file.is_withdrawal]
    live = [file for file in notices if file.id not in cancelled_by]
    days = sorted({file.cum_date for file in live or files if file.cum_date})
    is_one_day = day is not None or len(days) <= 1
    day = day or (days[0] if len(days) == 1 else None)
    due = {file.id for file in notices if day in (None, file.cum_date)}

    def report(fault: Fault, about: Iterable[str]) -> None:
        if day is None or not due.isdisjoint(about):
            diagnostics.faults.append(fault)
        else:
            diagnostics.warn_text("event_not_ready", fault.file, fault.line, f"{fault.message} It is not due tonight.")

    live = [f if day and f.cum_date and f.cum_date < day else f.completed(options, rulebook) for f in live]
    for fault, about in (*replacements.contradictions(), *repeated_ids(files, options, rulebook)):
        report(fault, about)
    for file in live:
        if file.id in due or not file.missing:
            # A broken file may be meant to replace tonight's event, under a misspelt key.
            named = (value for value in (file.parsed().values.values() if file.faults else ()) if type(value) is str)
            about = {file.id, *named}
            for fault in file.faults:
                report(fault, about)
    _warn_of_idle_withdrawals(files, replaced_earlier or {}, day, diagnostics)
    if not is_one_day:
        listed = ", ".join(map(str, days))
        diagnostics.fault("", None, f"the events have {len(days)} cum dates ({listed}). Pick one with --date.")
        return Agenda(None, ())

    events = {file.id: file.event for file in reversed(live) if file.event and file.cum_date == day}
    tonight = sorted(events.values(), key=lambda event: (event.order or 0, event.id))
    _check_order(tonight, diagnostics)
    venue = None if any(file.cum_date == day for file in live) else _venue(notices, rulebook)
    if day and venue:
        _check_day(day, venue, diagnostics)
    for event in tonight:
        diagnostics.add_warnings(event.cautions)
    withdrawals = {file.id for file in files if file.is_withdrawal}
    skipped = (
        f"{old} is not applied: {new} {'withdraws' if new in withdrawals else 'replaces'} it."
        for old, new in cancelled_by.items()
        if old in due
    )
    other_days = {file.id: file for file in live if file.cum_date != day}
    return Agenda(day, tuple(tonight), tuple(skipped), tuple(other_days.values()), venue=venue)


def repeated_ids(
    files: Sequence[EventFile], options: ReadOptions, rulebook: str | None
) -> Iterable[tuple[Fault, set[str]]]:
    """Copies of one file are one event, however each is spelt."""

    def meaning(file: EventFile) -> object:
        event = file.completed(options, rulebook).event
        return (event.terms_hash, event.order, event.replaces) if event else file.parsed().values

    by_id = defaultdict[str, list[EventFile]](list)
    for file in files:
        by_id[file.id].append(file)
    for first, *others in by_id.values():
        for other in (other for other in others if meaning(other) != meaning(first)):
            name = first.path if first.file == other.file else first.file
            about = {first.id, *(file.replaces for file in (first, other) if file.replaces)}
            yield other.fault("id", f"{name} has the id {other.id} too, with other terms."), about


def _warn_of_idle_withdrawals(
    files: Sequence[EventFile], replaced_earlier: Mapping[str, str], day: date | None, diagnostics: Diagnostics
) -> None:
    """A mistyped id would leave standing the event that was to be withdrawn."""
    known = {*(file.id for file in files), *replaced_earlier, *replaced_earlier.values()}
    for file in files:
        if file.is_withdrawal and file.replaces not in known and (file.cum_date or date.max) >= (day or date.min):
            message = f"{file.id} withdraws {file.replaces}, which is not among the events. Check the id."
            diagnostics.warn_text("nothing_withdrawn", file.file, file.parsed().line("replaces"), message)


def _check_order(tonight: Sequence[Event], diagnostics: Diagnostics) -> None:
    for first, second in combinations(tonight, 2):
        shared = first.underlyings & second.underlyings
        if shared and (first.order is None or second.order is None or first.order == second.order):
            message = (
                f"{first.id} ({first.file}) and {second.id} both act on {min(shared)} on {first.cum_date}. If both "
                "are meant, give each its own order; if one cancels the other, name that one in replaces."
            )
            diagnostics.faults.append(second.fault("id", message))


def _venue(notices: Sequence[EventFile], rulebook: str | None) -> Rulebook:
    """Whose calendar judges a day with no event: that of the rulebook given, or else that of the first event."""
    for file in () if rulebook else notices:
        with suppress(InputError):
            return find_rulebook(str(file.parsed().values.get("rulebook", default_name())), file.path.parent, "", None)
    return find_rulebook(rulebook or default_name(), Path(), "", None)


def _check_day(day: date, rulebook: Rulebook, diagnostics: Diagnostics) -> None:
    try:
        rulebook.calendar.require_open(day)
    except NotTrading as error:
        diagnostics.fault("--date", None, f"{error}.")


def against_journal(agenda: Agenda, journal: Sequence[Entry], diagnostics: Diagnostics) -> Agenda:
    """Skip the events that the book already holds, and refuse those that contradict it."""
    by_id = {entry["event_id"]: entry for entry in journal}
    events, skipped = [], list(agenda.skipped)
    for event in agenda.events:
        if (entry := by_id.get(event.id)) and _same_terms(event, entry):
            skipped.append(
                f"{event.id} is skipped: the book's journal shows it already applied. Nothing is paid again."
            )
        elif conflict := _conflict(event, by_id):
            diagnostics.faults.append(conflict)
        else:
            events.append(event)
    return replace(agenda, events=tuple(events), skipped=tuple(skipped))


def _same_terms(event: Event, entry: Entry) -> bool:
    stated = (entry["underlying"], entry["type"], entry["cum_date"], entry["k"])
    same_hash = entry["terms_hash"] in (None, event.terms_hash)
    return same_hash and stated == (event.underlying, event.action.type, event.cum_date, event.k)


def _conflict(event: Event, journal: Mapping[str, Entry]) -> Fault | None:
    if entry := journal.get(event.id):
        was = f"{entry['type']} on {entry['cum_date']}" + (f", K = {plain(entry['k'])}" if entry["k"] else "")
        return event.fault(
            "id", f"{event.id} is in the book's journal with other terms ({was}). To correct it, {_REDO}."
        )
    if event.replaces in journal:
        message = (
            f"{event.id} replaces {event.replaces}, which is already applied to this book. To correct it, {_REDO}."
        )
        return event.fault("replaces", message)
    for entry in sorted(journal.values(), key=lambda entry: entry["cum_date"], reverse=True):
        underlyings = [name for name in (entry["underlying"], entry["new_underlying"]) if name]
        applied = (
            f"the book's journal holds {entry['event_id']} for {' into '.join(underlyings)} on {entry['cum_date']}"
        )
        if entry["replaces"] == event.id:
            return event.fault("id", f"{applied}, which cancels {event.id}. Leave this event out.")
        if event.underlyings.isdisjoint(underlyings) or entry["cum_date"] < event.cum_date:
            continue
        if entry["cum_date"] > event.cum_date:
            message = f"{applied}, so this event is older than the latest. Start from the book of {event.cum_date}."
            return event.fault("cum_date", message)
        earlier = entry["event_order"]
        if event.order is None or (earlier is not None and event.order <= earlier):
            message = f"{applied}. If this is a further event, give it order = {(earlier or 1) + 1}; if not, {_REDO}."
            return event.fault("id", message)
    return None
