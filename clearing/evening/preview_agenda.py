"""Chooses the events of a preview, and fills in the terms that the user assumes for them."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from clearing.inputs.events.agenda import Agenda, choose_events
from clearing.inputs.events.assumed import assigned, with_terms
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.replacements import Replacements
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.provenance import Assumption
from clearing.support.errors import Diagnostics, input_error

Assumed = Mapping[str, str | int | Decimal] | Iterable[str]


def parse_assumptions(assume: Assumed) -> dict[str, str]:
    """Return each assumed term with its value as text. `assume` is a mapping, or texts such as `cum_price=10.77`."""
    texts = [f"{term}={value}" for term, value in assume.items()] if isinstance(assume, Mapping) else assume
    values: dict[str, str] = {}
    for text in [texts] if isinstance(texts, str) else texts:
        term, _, value = (part.strip() for part in text.rpartition("="))
        if not (term and value):
            raise input_error("--assume", f"{text} is not TERM=VALUE, such as cum_price=10.77.")
        if values.setdefault(term, value) != value:
            raise input_error("--assume", f"{term} is given twice. Keep one.")
    return values


def preview_agenda(
    files: Sequence[EventFile],
    assumed: dict[str, str],
    day: datetime.date | None,
    options: ReadOptions,
    rulebook: str | None,
    diagnostics: Diagnostics,
) -> tuple[Agenda, tuple[Assumption, ...]]:
    """Return the events to preview with the assumed terms filled in, and a record of each assumption."""
    diagnostics.stop_on_faults()
    cancelled = Replacements(files).cancelled_by
    due = [
        file.completed(options, rulebook)
        for file in files
        if file.id not in cancelled and day in (None, file.cum_date) and not file.is_withdrawal
    ]
    if not due:
        raise input_error("", f"there is no event to preview on {day}." if day else "there is no event to preview.")

    terms_by_event = assigned(due, assumed)
    filled_in = (with_terms(file, terms_by_event[file.id]) if file.id in terms_by_event else file for file in files)
    completed = [file.completed(options, rulebook) for file in filled_in]
    due_ids = {file.id for file in due}
    for file in completed:
        if file.missing and file.id in due_ids:
            flags = " ".join(f"--assume {term}=…" for term in file.missing)
            diagnostics.faults.append(file.fault("terms", f"{file.id} still lacks terms. To preview it, give {flags}"))
    assumptions = tuple(
        Assumption(event_id, term, value) for event_id, terms in terms_by_event.items() for term, value in terms.items()
    )
    return choose_events(completed, day, options, diagnostics, rulebook=rulebook), assumptions
