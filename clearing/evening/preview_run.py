"""The context of a preview: events with assumed terms, and a run that is marked indicative."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from clearing.evening.context import Context
from clearing.evening.guards.tonight import Tonight
from clearing.inputs.events.agenda import Agenda, choose_events
from clearing.inputs.events.assumed import assigned, with_terms
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_in_subfolders, given_files
from clearing.inputs.events.replacements import Replacements
from clearing.inputs.tables.read_state import Reading
from clearing.runs.manifest import Manifest
from clearing.runs.provenance import Alert, Assumption
from clearing.support.errors import input_error

Assumed = Mapping[str, str | int | Decimal] | Iterable[str]


def _pairs(assume: Assumed) -> dict[str, str]:
    texts = [f"{term}={value}" for term, value in assume.items()] if isinstance(assume, Mapping) else assume
    pairs: dict[str, str] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        term, _, value = (part.strip() for part in text.rpartition("="))
        if not (term and value):
            raise input_error("--assume", f"{text} is not TERM=VALUE, such as cum_price=10.77.")
        if pairs.setdefault(term, value) != value:
            raise input_error("--assume", f"{term} is given twice. Keep one.")
    return pairs


class Preview(Context):
    """The book is of some day before the event, so only the guards on the event itself apply."""

    indicative = True

    def __init__(self, events: list[Path], assume: Assumed, rulebook: str | None = None) -> None:
        super().__init__(events)
        self._assume, self._rulebook, self._by_event = _pairs(assume), rulebook, dict[str, dict[str, str]]()

    def files(self, state: Reading) -> list[EventFile]:
        """The headings of the events to choose from."""
        files = given_files(self.events, state.options, state.diagnostics)
        if files_in_subfolders(self.events, state.options, state.diagnostics) and not files:
            raise input_error("", "there is no event to preview: subfolders are not read. Name the one that has it.")
        return files

    def agenda(self, day: datetime.date | None, state: Reading) -> Agenda:
        options, diagnostics, files = state.options, state.diagnostics, self.files(state)
        diagnostics.stop_on_faults()
        cancelled = Replacements(files).cancelled_by
        due = [
            f.completed(options, self._rulebook)
            for f in files
            if f.id not in cancelled and day in (None, f.cum_date) and not f.is_withdrawal
        ]
        if not due:
            raise input_error("", f"there is no event to preview{f' on {day}' if day else ''}.")
        self._by_event = assigned(due, self._assume)
        assumed = (with_terms(f, self._by_event[f.id]) if f.id in self._by_event else f for f in files)
        files = [file.completed(options, self._rulebook) for file in assumed]
        for file in files:
            if file.missing and any(file.id == each.id for each in due):
                wanted = " ".join(f"--assume {term}=…" for term in file.missing)
                diagnostics.faults.append(
                    file.fault("terms", f"{file.id} still lacks terms. To preview it, give {wanted}")
                )
        agenda = choose_events(files, day, options, diagnostics, rulebook=self._rulebook)
        state.expect(agenda.events)
        return agenda

    def doubts(self, tonight: Tonight, state: Reading) -> Iterator[Alert]:
        return self.doubts_of_events(tonight)

    def recorded(self, manifest: Manifest) -> Manifest:
        assumed = (Assumption(name, *pair) for name, terms in self._by_event.items() for pair in terms.items())
        return replace(manifest, indicative=True, assumptions=tuple(assumed))
