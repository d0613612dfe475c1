"""Where each of a desk's events stands on a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from typing import Literal

from clearing.desk.misfiled import warn_of_misfiled_events
from clearing.desk.settings import Desk
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_at_any_depth
from clearing.inputs.events.replacements import Replacements
from clearing.runs.desk_folder import EVENTS
from clearing.runs.ledger import Applied, Ledger
from clearing.support.errors import Diagnostics

Status = Literal["incomplete", "pending", "applied", "missed", "waived", "replaced", "withdrawn"]


@dataclass(frozen=True)
class EventStatus:
    """`missing` has the terms that it still lacks. `file` is None for an applied event whose file has been put away."""

    id: str
    status: Status
    type: str
    underlying: str | None
    cum_date: date | None
    missing: tuple[str, ...]
    note: str
    file: Path | None


class Standing:
    """A desk's event files against its ledger."""

    def __init__(self, desk: Desk, ledger: Ledger, diagnostics: Diagnostics) -> None:
        self.desk, self.ledger = desk, ledger
        self._applied_files = dict(_applied_files(ledger))
        self.files: Sequence[EventFile] = ()
        if (folder := desk.path / EVENTS).exists():
            self.files = files_at_any_depth(folder, desk.options, desk.rulebook, diagnostics, self._applied_files)
        self.replaced_earlier = {event.id: event.replaces for event in ledger.applied.values() if event.replaces}
        self.replacements = Replacements(self.files, self.replaced_earlier)
        warn_of_misfiled_events(desk, ledger, self.files, self._applied_files, diagnostics)

    @cached_property
    def _by_id(self) -> dict[str, EventFile]:
        """Of two files with one id, the earlier is the one that may have been missed."""
        return {file.id: file for file in sorted(self.files, key=lambda f: f.cum_date or date.max, reverse=True)}

    def undone_by(self, event_id: str) -> Applied | None:
        """The applied event that this one cancels, if any."""
        applied = self.ledger.applied
        return next((applied[old] for old in self.replacements.ancestors(event_id) if old in applied), None)

    def missed(self, day: date) -> Iterator[tuple[EventFile, str]]:
        for file in self._by_id.values():
            if file.id not in self.ledger.applied and file.id not in self.replacements.cancelled_by:
                due = self._due(file)
                if due and due < day and self._is_open(file, due):
                    yield file, self._advice(file, due)

    def _due(self, file: EventFile) -> date | None:
        """A withdrawal has nothing left to do, unless it came after its event was applied."""
        if not file.is_withdrawal:
            return file.cum_date
        return undone.cum_date if (undone := self.undone_by(file.id)) else None

    def _is_open(self, file: EventFile, due: date) -> bool:
        return due >= (self.desk.start or date.min) and self.ledger.waived.get(file.id, date.min) <= due

    def _advice(self, file: EventFile, due: date) -> str:
        if undone := self.undone_by(file.id):
            return _cancels_applied(file.id, undone)
        if self.ledger.is_lost(due):
            return (
                f"{file.id} on {file.underlying} was due on {due}, and the run of that evening has been REMOVED. "
                "Restore it from a backup: its cash may have been paid."
            )
        is_past = any(evening.day >= due for evening in self.ledger.evenings)
        return (
            f"{file.id} on {file.underlying} was due on {due}, and no run applied it. Run that evening from its own "
            f"book, with eod --date {due}{' --replace' * is_past}. If it was dealt with elsewhere, accepting waives it."
        )

    def changed(self) -> Iterator[tuple[EventFile, str]]:
        """The files that no longer say what a run applied."""
        for file in self.files:
            applied = self.ledger.applied.get(file.id)
            if applied and sha256(file.content).hexdigest() not in self._applied_files:
                event = file.completed(self.desk.options, self.desk.rulebook).event
                if event is None or event.terms_hash != applied.terms_hash:
                    was = f"{file.id} was applied on {applied.cum_date} with other terms than its file now has."
                    yield file, f"{was} If the file is right: {how_to_correct(applied)}"

    def undone(self) -> Iterator[str]:
        """A sentence for each applied event that a later notice cancels, or whose file now says otherwise."""
        yield from (message for _, message in self.changed())
        for old, new in self.replacements.cancelled_by.items():
            if applied := self.ledger.applied.get(old):
                yield _cancels_applied(new, applied)

    def statuses(self, day: date) -> list[EventStatus]:
        """Every event but those before the desk's start, and the withdrawals that have done their work."""
        notes = {file.id: note for file, note in self.changed()}
        found = [
            EventStatus(e.id, "applied", e.type, e.underlying, e.cum_date, (), notes.get(e.id) or self._of(e), path)
            for e in self.ledger.applied.values()
            for path in [self._by_id[e.id].path if e.id in self._by_id else None]
        ]
        for file in self._by_id.values():
            due = self._due(file)
            if file.id not in self.ledger.applied and due and due >= (self.desk.start or date.min):
                found.append(self._unapplied(file, due, day))
        return sorted(found, key=lambda event: (event.cum_date or date.max, event.id))

    def _of(self, applied: Applied) -> str:
        if by := self.replacements.cancelled_by.get(applied.id):
            return f"{by} has cancelled it since. {how_to_correct(applied)}"
        return f"Nothing was adjusted: {applied.not_adjusted}." if applied.not_adjusted else ""

    def _came_late(self, due: date) -> list[str]:
        if any(evening.day == due for evening in self.ledger.evenings):
            return [f"The run of {due} was made without it. Run that evening again, with --replace."]
        return []

    def _unapplied(self, file: EventFile, due: date, day: date) -> EventStatus:
        status: Status
        if by := self.replacements.cancelled_by.get(file.id):
            is_withdrawn = by in self._by_id and self._by_id[by].is_withdrawal
            status, note = "withdrawn" if is_withdrawn else "replaced", f"By {by}."
        elif not self._is_open(file, due):
            status, note = "waived", f"Accepted as missed on {self.ledger.waived[file.id]}."
        else:
            file = file.completed(self.desk.options, self.desk.rulebook)
            status = "missed" if due < day or file.is_withdrawal else "incomplete" if file.faults else "pending"
            needs_advice = status == "missed" or self.undone_by(file.id)
            faults = () if file.missing else map(str, file.faults)
            note = " ".join([*([self._advice(file, due)] if needs_advice else self._came_late(due)), *faults])
        return EventStatus(file.id, status, file.type, file.underlying, due, file.missing, note, file.path)


def how_to_correct(applied: Applied) -> str:
    return (
        f"Correct that evening from its own book, with eod --date {applied.cum_date} --replace, and --value-date if "
        "its cash has been paid."
    )


def _applied_files(ledger: Ledger) -> Iterator[tuple[str, EventFile]]:
    """The heading of each applied event, by the hash of its file. Those come last among a run's inputs."""
    nowhere = Path()
    for evening in ledger.evenings:
        for file, e in zip(reversed(evening.head.inputs), reversed(evening.head.events), strict=False):
            yield file.sha256, EventFile(e.id, e.type, e.underlying, e.cum_date, e.replaces, nowhere, file.file, b"")


def _cancels_applied(event_id: str, applied: Applied) -> str:
    return f"{event_id} cancels {applied.id}, which was APPLIED on {applied.cum_date}. {how_to_correct(applied)}"
