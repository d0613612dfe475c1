"""Describes the alerts that a run's guards raised, such as a missed event or a book from the wrong day."""

from typing import NamedTuple

from clearing.exports.language import Language
from clearing.exports.older_runs import with_references
from clearing.runs.provenance import Alert
from clearing.support.errors import Fault


class AlertLine(NamedTuple):
    """Holds an alert as it is printed: the guard's code, whether the operator accepted the alert, and a sentence."""

    code: str
    state: str
    text: str


def alert_line(alert: Alert, language: Language, *, with_evidence: bool) -> AlertLine:
    """Return an alert's code, state and text, ready for printing in a language.

    `with_evidence` includes the details that triggered the alert. Those may name any member, so they must be left out
    of reports that are sent to a member.
    """
    state = language.say("alert_state.accepted" if alert.accepted else "alert_state.not_accepted")
    text = _text_with_evidence(alert, language) if with_evidence else text_without_evidence(alert, language)
    return AlertLine(alert.code, state, language.text(text))


def text_without_evidence(alert: Alert, language: Language) -> str:
    """Return a generic description of a guard's alert, with no details that could identify a member.

    If the alert is about an event, the text starts with the event's id.
    """
    phrase = f"alert.{alert.code}"
    sentence = language.say(phrase if language.has_phrase(phrase) else "unknown_alert")
    return f"{language.text(alert.event_id)}: {sentence}" if alert.event_id else sentence


def _text_with_evidence(alert: Alert, language: Language) -> str:
    if language.code == "en":
        return alert.message
    if evidence := language.translate(alert.evidence):
        return str(Fault(alert.file, alert.line, evidence))
    return with_references(text_without_evidence(alert, language), alert.message, language)
