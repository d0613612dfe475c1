"""Chooses the events that one evening applies, and their order. The result is called the agenda."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from pathlib import Path

from clearing.domain.calendar import NotTradingDayError
from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_in_subfolders, given_files
from clearing.inputs.events.journal import JournalEntry, find_conflict, is_already_applied
from clearing.inputs.events.replacements import Replacements
from clearing.inputs.rulebooks import default_name, find_rulebook
from clearing.inputs.tables.options import ReadOptions
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.messages import Message, message


@dataclass(frozen=True)
class Agenda:
    """Holds the events to apply on one business date, in order, and the event files that were left out."""

    business_date: date | None
    events: tuple[Event, ...]
    skipped_messages: tuple[Message, ...] = ()
    """The reason for leaving out each event that is due but was cancelled or is already applied."""
    other_days: tuple[EventFile, ...] = ()
    """The uncancelled events of other days. The terms of future events have been read, but not those of past ones."""
    unread: tuple[EventFile, ...] = ()
    """The events that matter tonight but were not loaded, because they are in subfolders."""
    venue: Rulebook | None = None
    """The rulebook that supplies the trading calendar when no event is due. It is None if an event is due."""

    @property
    def skipped(self) -> tuple[str, ...]:
        """`skipped_messages` as English sentences."""
        return tuple(reason.text() for reason in self.skipped_messages)


def read_agenda(paths: Iterable[Path], day: date | None, options: ReadOptions, diagnostics: Diagnostics) -> Agenda:
    """Read event files and folders of them, drop cancelled notices, and keep one day's events."""
    paths = list(paths)
    files = given_files(paths, options, diagnostics)
    in_subfolders = files_in_subfolders(paths, options, diagnostics)
    agenda = choose_events(files, day, options, diagnostics)

    loaded = {file.id for file in files}
    cancelled = Replacements([*files, *in_subfolders]).cancelled_by
    due = {event.id for event in agenda.events}

    def matters_tonight(file: EventFile) -> bool:
        if file.id in loaded or file.id in cancelled:
            return False
        return file.replaces in due or (file.cum_date == agenda.business_date and not file.is_withdrawal)

    return replace(agenda, unread=tuple(filter(matters_tonight, in_subfolders)))


def choose_events(
    files: Sequence[EventFile],
    day: date | None,
    options: ReadOptions,
    diagnostics: Diagnostics,
    *,
    rulebook: str | None = None,
    replaced_earlier: Mapping[str, str] | None = None,
) -> Agenda:
    """Return the agenda for `day`, or for the cum date that all the events share if `day` is None.

    A fault in an event of another day is only a warning, unless the fault could affect an event that is due.
    `rulebook` applies to files that name none. `replaced_earlier` maps events of earlier runs to the ids they replaced.
    """
    replacements = Replacements(files, replaced_earlier)
    notices = [file for file in files if not file.is_withdrawal]
    uncancelled = [file for file in notices if file.id not in replacements.cancelled_by]
    cum_dates = sorted({file.cum_date for file in uncancelled or files if file.cum_date})
    if day is None and len(cum_dates) == 1:
        day = cum_dates[0]
    due = {file.id for file in notices if day in (None, file.cum_date)}
    uncancelled = [file if _is_past(file, day) else file.completed(options, rulebook) for file in uncancelled]

    problems = (*replacements.contradictions(), *repeated_ids(files, options, rulebook), *_faults_of(uncancelled, due))
    for fault, event_ids in problems:
        if day is None or not due.isdisjoint(event_ids):
            diagnostics.faults.append(fault)
        else:
            diagnostics.warn(fault.file, fault.line, message("event_not_ready", fault=fault.message))
    _warn_of_unmatched_withdrawals(files, replaced_earlier or {}, day, diagnostics)
    if day is None and cum_dates:
        listed = ", ".join(map(str, cum_dates))
        diagnostics.fault("", None, f"the events have {len(cum_dates)} cum dates ({listed}). Pick one with --date.")
        return Agenda(None, ())

    due_files = [file for file in uncancelled if file.cum_date == day]
    # Of several copies of one event, the first is kept.
    events = {file.id: file.event for file in reversed(due_files) if file.event}
    tonight = sorted(events.values(), key=lambda event: (event.order or 0, event.id))
    _check_order(tonight, diagnostics)
    venue = None if due_files else _rulebook_for_empty_day(notices, rulebook)
    if day and venue:
        _check_trading_day(day, venue, diagnostics)
    for event in tonight:
        diagnostics.add_warnings(event.warnings)
    skipped = _cancellations(files, replacements, due)
    other_days = {file.id: file for file in uncancelled if file.cum_date != day}
    return Agenda(day, tuple(tonight), tuple(skipped), tuple(other_days.values()), venue=venue)


def _is_past(file: EventFile, day: date | None) -> bool:
    return bool(day and file.cum_date and file.cum_date < day)


def _faults_of(files: Sequence[EventFile], due: set[str]) -> Iterator[tuple[Fault, set[str]]]:
    """Yield each fault in the event files, with the ids of the events that the fault may affect.

    Missing terms are a fault only for an event whose id is in `due`, because a later event's prices may not be known
    yet.
    """
    for file in files:
        if not file.faults or (file.missing and file.id not in due):
            continue
        # The file may be meant to replace an event that is due, under a misspelt key. So any text may be an id.
        texts = (value for value in file.parsed().values.values() if type(value) is str)
        event_ids = {file.id, *texts}
        for fault in file.faults:
            yield fault, event_ids


def _cancellations(files: Sequence[EventFile], replacements: Replacements, due: set[str]) -> Iterator[Message]:
    """Yield a message for each event that would be due, but that another notice withdraws or replaces."""
    withdrawals = {file.id for file in files if file.is_withdrawal}
    for old, new in replacements.cancelled_by.items():
        if old in due:
            yield message("skipped.withdrawn" if new in withdrawals else "skipped.replaced", event=old, by=new)


def repeated_ids(
    files: Sequence[EventFile], options: ReadOptions, rulebook: str | None
) -> Iterable[tuple[Fault, set[str]]]:
    """Yield a fault, with the ids that it affects, for each file that reuses an id with different terms.

    Files that differ only in comments or formatting are copies of one event, and are accepted.
    """

    def meaning(file: EventFile) -> object:
        event = file.completed(options, rulebook).event
        return (event.terms_hash, event.order, event.replaces) if event else file.parsed().values

    by_id = defaultdict[str, list[EventFile]](list)
    for file in files:
        by_id[file.id].append(file)
    for first, *others in by_id.values():
        for other in others:
            if meaning(other) == meaning(first):
                continue
            name = first.path if first.file == other.file else first.file
            event_ids = {first.id, *(file.replaces for file in (first, other) if file.replaces)}
            yield other.fault("id", f"{name} has the id {other.id} too, with other terms."), event_ids


def _warn_of_unmatched_withdrawals(
    files: Sequence[EventFile], replaced_earlier: Mapping[str, str], day: date | None, diagnostics: Diagnostics
) -> None:
    """Warn of a withdrawal that names an unknown event. If the id is mistyped, the real event is still applied."""
    known = {*(file.id for file in files), *replaced_earlier, *replaced_earlier.values()}
    for file in files:
        if file.is_withdrawal and file.replaces not in known and not _is_past(file, day):
            warning = message("nothing_withdrawn", event=file.id, withdrawn=file.replaces)
            diagnostics.warn(file.file, file.parsed().line("replaces"), warning)


def _check_order(tonight: Sequence[Event], diagnostics: Diagnostics) -> None:
    """Record a fault if two events of the evening affect the same share and have no distinct `order`."""
    for first, second in combinations(tonight, 2):
        shared = first.underlyings & second.underlyings
        if shared and (first.order is None or second.order is None or first.order == second.order):
            problem = (
                f"{first.id} ({first.file}) and {second.id} both act on {min(shared)} on {first.cum_date}. If both "
                "are meant, give each its own order; if one cancels the other, name that one in replaces."
            )
            diagnostics.faults.append(second.fault("id", problem))


def _rulebook_for_empty_day(notices: Sequence[EventFile], rulebook: str | None) -> Rulebook:
    """Return the rulebook to use when no event is due: the one given, or the first event's, or the default."""
    if rulebook:
        return find_rulebook(rulebook, Path(), "", None)
    for file in notices:
        with suppress(InputError):
            name = str(file.parsed().values.get("rulebook", default_name()))
            return find_rulebook(name, file.path.parent, "", None)
    return find_rulebook(default_name(), Path(), "", None)


def _check_trading_day(day: date, rulebook: Rulebook, diagnostics: Diagnostics) -> None:
    try:
        rulebook.calendar.require_open(day)
    except NotTradingDayError as error:
        diagnostics.fault("--date", None, f"{error}.")


def against_journal(agenda: Agenda, journal: Sequence[JournalEntry], diagnostics: Diagnostics) -> Agenda:
    """Return the agenda without the events that the book's journal shows as applied, so that none is applied twice.

    An event that contradicts the journal is recorded as a fault.
    """
    entries = {entry["event_id"]: entry for entry in journal}
    events, skipped = [], list(agenda.skipped_messages)
    for event in agenda.events:
        if is_already_applied(event, entries):
            skipped.append(message("skipped.already_applied", event=event.id))
        elif conflict := find_conflict(event, entries):
            diagnostics.faults.append(conflict)
        else:
            events.append(event)
    return replace(agenda, events=tuple(events), skipped_messages=tuple(skipped))
