"""Decides what becomes of an alert: a refusal, a warning, or an acceptance that the run records."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace

from clearing.guards.desk_history import DeskHistory
from clearing.guards.guard_list import GUARD_CODES
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, Fault, InputError, input_error, suggestion


class AlertsError(InputError):
    """Raised if alerts alone refuse an evening. `alerts` has all of the evening's alerts, accepted or not."""

    alerts: tuple[Alert, ...] = ()


@dataclass(frozen=True)
class Acceptances:
    """Holds what the operator gave with `--accept` and `--reason`.

    `--accept CODE` accepts all of a guard's alerts for one evening. `--accept CODE:SUBJECT` accepts the alert about
    one share or event, and at a desk that acceptance lasts for as long as the finding stays the same.
    """

    codes: frozenset[str] = frozenset()
    subjects: frozenset[tuple[str, str]] = frozenset()
    reason: str | None = None

    @classmethod
    def parse(cls, accept: str | Iterable[str], reason: str | None = None) -> "Acceptances":
        """Parse the values of `--accept`. Raises `InputError` for a code that no guard has, or an empty subject."""
        codes, subjects = set(), set()
        for text in [accept] if isinstance(accept, str) else accept:
            code, colon, subject = text.partition(":")
            if code not in GUARD_CODES:
                problem = f"{code} is not a guard.{suggestion(code, GUARD_CODES)} The guards: {', '.join(GUARD_CODES)}."
                raise input_error("--accept", problem)
            if not colon:
                codes.add(code)
            elif subject.strip():
                subjects.add((code, subject.strip()))
            else:
                raise input_error("--accept", f"{text} has no subject. Give a share or an event's id after the colon.")
        return cls(frozenset(codes), frozenset(subjects), reason)

    def apply(self, alerts: Iterable[Alert], history: DeskHistory | None) -> tuple[Alert, ...]:
        """Return the guards' alerts, with `accepted` set on each alert that the operator has chosen to override.

        An alert is accepted if tonight's `--accept` names it, or if the same finding was accepted on an earlier evening
        with `--accept CODE:SUBJECT`.
        """
        return tuple(self._applied_to(alert, history) for alert in alerts)

    def _applied_to(self, alert: Alert, history: DeskHistory | None) -> Alert:
        if history and (earlier := history.lasting_acceptances.get((alert.code, alert.finding))):
            day, accepted = earlier
            return replace(alert, accepted=True, subject=accepted.subject, reason=accepted.reason, accepted_on=day)
        subject = next((each for each in (alert.event_id, alert.share) if (alert.code, each) in self.subjects), None)
        if subject or alert.code in self.codes:
            return replace(alert, accepted=True, subject=subject, reason=self.reason)
        return alert


def refusals(alerts: Iterable[Alert]) -> list[Fault]:
    """Return a fault for each alert that was not accepted. The fault says how to accept that alert alone."""
    faults = []
    for alert in alerts:
        if not alert.accepted:
            subject = alert.event_id or alert.share
            value = shlex.quote(f"{alert.code}:{subject}") if subject else alert.code
            faults.append(
                Fault("", None, f"{alert.code}: {alert.message} To go on all the same, give --accept {value}.")
            )
    return faults


def add_alerts_as_warnings(alerts: Iterable[Alert], diagnostics: Diagnostics) -> None:
    """Add each of the guards' alerts to `diagnostics` as a warning, ahead of the warnings that are already there.

    Planning the adjustment may already have given a warning with the same code, file and line as an alert. The user
    then sees one warning and not two: the alert's if the alert was accepted, and otherwise the earlier warning.
    """
    leading = []
    for alert in alerts:
        place = (alert.code, alert.file, alert.line)
        from_plan = [each for each in diagnostics.warnings if (each.code, each.file, each.line) == place]
        diagnostics.warnings = [each for each in diagnostics.warnings if each not in from_plan]
        leading += from_plan if from_plan and not alert.accepted else [alert.as_warning()]
    diagnostics.warnings[:0] = leading
