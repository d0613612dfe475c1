"""Works out the status of each of a desk's events, by comparing the event files with the runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Literal

from clearing.desk.misfiled import warn_of_misfiled_events
from clearing.desk.settings import Desk
from clearing.domain.calendar import Calendar
from clearing.guards.desk_history import OverdueEvent
from clearing.guards.inputs import calendar_of
from clearing.guards.unknown_underlying import is_near
from clearing.inputs.events.agenda import choose_events
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_at_any_depth
from clearing.inputs.events.replacements import Replacements
from clearing.runs.desk_folder import EVENTS
from clearing.runs.history import AppliedEvent, RunHistory
from clearing.runs.provenance import UpcomingEvent
from clearing.support.errors import Diagnostics, InputWarning
from clearing.support.messages import Message, message

Status = Literal["incomplete", "pending", "applied", "missed", "waived", "replaced", "withdrawn"]


@dataclass(frozen=True)
class EventStatus:
    """Gives the status of one event at a desk.

    `missing` names the terms that the event still lacks. `file` is None if the event's file is no longer at the desk.
    """

    id: str
    status: Status
    type: str
    underlying: str | None
    cum_date: date | None
    missing: tuple[str, ...]
    note: str
    file: Path | None


class EventStatuses:
    """Reads a desk's event files, and tells which events are applied, cancelled, missed or still to come."""

    def __init__(self, desk: Desk, runs: RunHistory, diagnostics: Diagnostics) -> None:
        self.desk = desk
        self.runs = runs
        self._applied_by_hash = dict(_headings_of_applied_files(runs))
        self.files: Sequence[EventFile] = ()
        if (folder := desk.path / EVENTS).exists():
            self.files = files_at_any_depth(folder, desk.options, desk.rulebook, diagnostics, self._applied_by_hash)
        self.replaced_earlier = {event.id: event.replaces for event in runs.applied.values() if event.replaces}
        self.replacements = Replacements(self.files, self.replaced_earlier)
        warn_of_misfiled_events(desk, runs, self.files, self._applied_by_hash, diagnostics)
        for file in self._files_before_start:
            if file.id not in self.ids_before_start:
                warning = message("event_before_start", event=file.id, day=file.cum_date, start=desk.start)
                diagnostics.warn(file.file, file.parsed().line("cum_date"), warning)

    @cached_property
    def calendar(self) -> Calendar:
        """The trading calendar that the desk uses on an evening without events."""
        no_events = choose_events(self.files, date.max, self.desk.options, Diagnostics(), rulebook=self.desk.rulebook)
        return calendar_of(no_events)

    @cached_property
    def ids_before_start(self) -> tuple[str, ...]:
        """The ids of the events dated before the desk's start date that were already there at the latest run.

        Such events are ignored without a warning. An event with such a date that was added later draws a warning,
        because its date is probably mistyped.
        """
        record = self.runs.evenings[-1].head.desk if self.runs.evenings else None
        known = record.ids_before_start if record else None
        return tuple(file.id for file in self._files_before_start if known is None or file.id in known)

    @cached_property
    def expected(self) -> tuple[UpcomingEvent, ...]:
        """The events that the latest run recorded as upcoming, including those whose files had already disappeared."""
        if not self.runs.evenings:
            return ()
        manifest = self.runs.evenings[-1].run.manifest
        return (*manifest.coming, *(manifest.desk.vanished if manifest.desk else ()))

    @cached_property
    def vanished(self) -> tuple[UpcomingEvent, ...]:
        """The events that were once upcoming, but whose files have disappeared without explanation.

        An event is explained if it was applied, was cancelled by another notice, or was accepted as missed.
        """
        accounted_for = {*self._file_by_id, *self.runs.applied, *self.replacements.cancelled_by, *self.runs.waived}
        gone = (event for event in self.expected if event.id not in accounted_for)
        return tuple(event for event in gone if not self._is_before_start(event.cum_date))

    def misspelt_shares(self, day: date) -> Iterator[InputWarning]:
        """Warn of each upcoming event whose share symbol looks misspelt.

        A symbol looks misspelt if the latest book does not have it, but has a similar one.
        """
        upcoming = [file for file in self._unapplied if not file.is_withdrawal and (file.cum_date or date.min) >= day]
        if not (upcoming and self.runs.evenings):
            return
        latest = self.runs.evenings[-1]
        shares = set(latest.scan("after.classes").collect()["underlying"])
        shares |= set(latest.scan("after.deliverables").collect()["security"].drop_nulls())
        for file in upcoming:
            share = file.underlying
            if share and share not in shares and (similar := sorted(name for name in shares if is_near(share, name))):
                warning = message(
                    "unknown_underlying.ahead", event=file.id, share=share, nearest=similar[0], day=latest.day
                )
                yield InputWarning.at(file.file, file.parsed().line("underlying"), warning)

    def applied_event_cancelled_by(self, event_id: str) -> AppliedEvent | None:
        """Return the applied event that a notice replaces or withdraws, directly or through other notices."""
        applied = self.runs.applied
        return next((applied[old] for old in self.replacements.ancestors(event_id) if old in applied), None)

    def overdue(self, day: date) -> Iterator[OverdueEvent]:
        """Yield each event that was due before `day`, and has not been applied, cancelled or waived."""
        for gone in self.vanished:
            if gone.cum_date < day:
                yield OverdueEvent(
                    gone.id, gone.underlying, EVENTS, None, vanished_event("missed_event.vanished", gone)
                )
        for file in self._unapplied:
            due = self._due_date(file)
            if due and due < day and not self._is_before_start(due) and not self._is_waived(file.id, due):
                line = file.parsed().line("cum_date")
                yield OverdueEvent(file.id, file.underlying, file.file, line, self._advice_on_missed(file, due))

    def edited_since_applied(self) -> Iterator[tuple[EventFile, Message]]:
        """Yield each event file whose terms were edited after a run had applied the event, with a warning."""
        for file in self.files:
            applied = self.runs.applied.get(file.id)
            if applied is None or sha256(file.content).hexdigest() in self._applied_by_hash:
                continue
            event = file.completed(self.desk.options, self.desk.rulebook).event
            if event is None or event.terms_hash != applied.terms_hash:
                advice = how_to_correct(applied)
                yield file, message("event_changed.edited", event=file.id, day=applied.cum_date, advice=advice)

    def warnings(self) -> Iterator[str]:
        """Yield a sentence for each applied event that has since been edited or cancelled."""
        yield from (warning.text() for _, warning in self.edited_since_applied())
        for old, new in self.replacements.cancelled_by.items():
            if applied := self.runs.applied.get(old):
                yield _cancels_applied_event(new, applied).text()

    def statuses(self, day: date) -> list[EventStatus]:
        """Return the status of each event on `day`, in order of cum date.

        Events before the desk's start are left out, and so are withdrawals that arrived in time.
        """
        edited = {file.id: warning for file, warning in self.edited_since_applied()}
        found = [self._status_of_applied(event, edited.get(event.id)) for event in self.runs.applied.values()]
        for file in self._file_by_id.values():
            due = self._due_date(file)
            if file.id not in self.runs.applied and due and not self._is_before_start(due):
                found.append(self._status_of_unapplied(file, due, day))
        for gone in self.vanished:
            status: Status = "missed" if gone.cum_date < day else "incomplete"
            note = vanished_event("missed_event.vanished" if status == "missed" else "event_vanished", gone).text()
            found.append(EventStatus(gone.id, status, "", gone.underlying, gone.cum_date, (), note, None))
        return sorted(found, key=lambda event: (event.cum_date or date.max, event.id))

    @cached_property
    def _file_by_id(self) -> dict[str, EventFile]:
        """Each event's file. If two files share an id, the one that is due first is kept."""
        latest_first = sorted(self.files, key=lambda file: file.cum_date or date.max, reverse=True)
        return {file.id: file for file in latest_first}

    @cached_property
    def _unapplied(self) -> list[EventFile]:
        """The files of the events that no run has applied and no other notice has cancelled."""
        dealt_with = {*self.runs.applied, *self.replacements.cancelled_by}
        return [file for file in self._file_by_id.values() if file.id not in dealt_with]

    @cached_property
    def _files_before_start(self) -> list[EventFile]:
        notices = (file for file in self._unapplied if not file.is_withdrawal and file.id not in self.runs.waived)
        return [file for file in notices if file.cum_date and self._is_before_start(file.cum_date)]

    def _due_date(self, file: EventFile) -> date | None:
        """Return the date of the evening that must be run for an event file, or None if no run is needed.

        That is normally the cum date. A withdrawal notice needs a run only if the withdrawn event was already applied,
        in which case that event's evening must be run again.
        """
        if not file.is_withdrawal:
            return file.cum_date
        applied = self.applied_event_cancelled_by(file.id)
        return applied.cum_date if applied else None

    def _is_before_start(self, due: date) -> bool:
        return due < (self.desk.start or date.min)

    def _is_waived(self, event_id: str, due: date) -> bool:
        return self.runs.waived.get(event_id, date.min) > due

    def _advice_on_missed(self, file: EventFile, due: date) -> Message:
        if applied := self.applied_event_cancelled_by(file.id):
            return _cancels_applied_event(file.id, applied)
        if self.runs.is_lost(due):
            return message("missed_event.run_removed", event=file.id, share=file.underlying, day=due)
        needs_replace = any(run.day >= due for run in self.runs.evenings)
        command = f"eod --date {due} --replace" if needs_replace else f"eod --date {due}"
        return message("missed_event.not_run", event=file.id, share=file.underlying, day=due, command=command)

    def _status_of_applied(self, event: AppliedEvent, edit_warning: Message | None) -> EventStatus:
        if edit_warning:
            note = edit_warning.text()
        elif by := self.replacements.cancelled_by.get(event.id):
            note = f"{by} has cancelled it since. {how_to_correct(event)}"
        else:
            note = f"Nothing was adjusted: {event.not_adjusted}." if event.not_adjusted else ""
        path = self._file_by_id[event.id].path if event.id in self._file_by_id else None
        return EventStatus(event.id, "applied", event.type, event.underlying, event.cum_date, (), note, path)

    def _status_of_unapplied(self, file: EventFile, due: date, day: date) -> EventStatus:
        status: Status
        if by := self.replacements.cancelled_by.get(file.id):
            is_withdrawn = by in self._file_by_id and self._file_by_id[by].is_withdrawal
            status, notes = "withdrawn" if is_withdrawn else "replaced", [f"By {by}."]
        elif self._is_waived(file.id, due):
            status, notes = "waived", [f"Accepted as missed on {self.runs.waived[file.id]}."]
        else:
            file = file.completed(self.desk.options, self.desk.rulebook)
            is_missed = due < day or file.is_withdrawal
            status = "missed" if is_missed else "incomplete" if file.faults else "pending"
            notes = []
            if is_missed or self.applied_event_cancelled_by(file.id):
                notes.append(self._advice_on_missed(file, due).text())
            elif any(run.day == due for run in self.runs.evenings):
                notes.append(f"The run of {due} was made without it. Run that evening again, with --replace.")
            if not file.missing:
                notes += map(str, file.faults)
        return EventStatus(file.id, status, file.type, file.underlying, due, file.missing, " ".join(notes), file.path)


def how_to_correct(applied: AppliedEvent) -> Message:
    """Return a sentence that says how to run an applied event's evening again."""
    return message("how_to_correct", day=applied.cum_date)


def vanished_event(code: str, event: UpcomingEvent) -> Message:
    """Build the message `code` for an event that an earlier run listed as upcoming, but whose file is now gone."""
    return message(code, event=event.id, share=event.underlying, day=event.cum_date)


def _cancels_applied_event(event_id: str, applied: AppliedEvent) -> Message:
    advice = how_to_correct(applied)
    return message("missed_event.cancels_applied", event=event_id, old=applied.id, day=applied.cum_date, advice=advice)


def _headings_of_applied_files(runs: RunHistory) -> Iterator[tuple[str, EventFile]]:
    """Yield the file hash of each event that the desk has applied, with the event's id, type, share and date.

    These come from the runs' manifests. An event file that still has the same hash need not be parsed again.
    """
    no_path = Path()
    for run in runs.evenings:
        # A manifest lists the event files last among its inputs, in the order of its events.
        for file, event in zip(reversed(run.head.inputs), reversed(run.head.events), strict=False):
            heading = (event.id, event.type, event.underlying, event.cum_date, event.replaces)
            yield file.sha256, EventFile(*heading, no_path, file.file, b"")
