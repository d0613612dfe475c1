"""The SQL takes its events from the manifest. This ties the manifest to the event files stored beside it."""

import re
from dataclasses import asdict

from clearing.inputs.events.read import build_event
from clearing.runs.event_record import EventRecord, event_file, record_event
from clearing.runs.folder import RunFolder
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, InputError

_FROM_THE_CALENDAR = ("ex_date", "settlement_date", "closures", "openings", "rulebook")
"""The stored file does not give these. `sql/checks/dates.sql` judges the dates."""


def altered_events(run: RunFolder) -> list[str]:
    findings = []
    for step, record in enumerate(run.events, 1):
        file = event_file(step)
        try:
            findings += [
                f"{file}: {finding}" for finding in _compare((run.path / file).read_bytes(), step, record, run.version)
            ]
        except (InputError, OSError, LookupError, TypeError, ArithmeticError, AttributeError) as error:
            findings.append(f"{file} does not give the manifest's event {step}: {error}")
    return findings


def _compare(content: bytes, step: int, record: EventRecord, version: int) -> list[str]:
    event = build_event(
        toml_file.parse("", content, Diagnostics()),
        content,
        rulebook=lambda _: record.rulebook.rules(),
        files=lambda _: record.fair_values,
    )
    stored, stated = asdict(record_event(event, step, record.not_adjusted)), asdict(record)
    wording = ("derivation", "derivation_messages", "not_adjusted_message")
    unstated = (*_FROM_THE_CALENDAR, *wording, *(["adjustment"] if version == 1 else []))
    names = [name for name in stored if stored[name] != stated[name] and name not in unstated]
    # A later release may word the derivation otherwise, so only its figures count.
    ours, theirs = ({*re.findall(r"\d[\d.]*", " ".join(each["derivation"]))} for each in (stored, stated))
    names += [] if theirs <= ours else ["derivation"]
    return [f"event {event.id} has {name} {stored[name]}, but the manifest has {stated[name]}" for name in names]
