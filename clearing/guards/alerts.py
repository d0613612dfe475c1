"""Builds the alerts that guards yield."""

import hashlib

from clearing.domain.event import Event
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning
from clearing.support.messages import Message


def alert(
    evidence: Message,
    file: str = "",
    line: int | None = None,
    *,
    event_id: str | None = None,
    share: str | None = None,
    finding: str | None = None,
) -> Alert:
    """Build a guard's alert from the text `evidence`. The alert's code is the text's code up to the first dot.

    `finding` is a key by which the same problem is recognised on later evenings, so that an operator need accept the
    problem only once. The default key is a hash of the text's arguments. Pass `finding` if those arguments vary from
    one evening to the next while the cause stays the same.
    """
    as_warning = InputWarning.at(file, line, evidence)
    return Alert(
        as_warning.code,
        as_warning.text,
        event_id=event_id,
        share=share,
        finding=finding or _short_hash(evidence),
        file=file,
        line=line,
        evidence=evidence,
    )


def event_alert(event: Event, key: str, evidence: Message) -> Alert:
    """Return an alert about an event, which points at the line of `key` in the event's file."""
    finding = _short_hash(evidence, event.terms_hash)
    return alert(evidence, event.file, event.lines.get(key), event_id=event.id, share=event.underlying, finding=finding)


def _short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
