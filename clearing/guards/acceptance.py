"""Decides what becomes of an alert: a refusal, a warning, or an acceptance that the run records."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from clearing.guards.guard_list import GUARD_CODES
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, Fault, input_error, suggestion


@dataclass(frozen=True)
class Acceptances:
    """Holds what the operator gave with `--accept`."""

    codes: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, accept: str | Iterable[str]) -> "Acceptances":
        """Parse the values of `--accept`. Raises `InputError` for a code that no guard has."""
        codes = frozenset([accept] if isinstance(accept, str) else accept)
        for code in sorted(codes - set(GUARD_CODES)):
            problem = f"{code} is not a guard.{suggestion(code, GUARD_CODES)} The guards: {', '.join(GUARD_CODES)}."
            raise input_error("--accept", problem)
        return cls(codes)

    def apply(self, alerts: Iterable[Alert]) -> tuple[Alert, ...]:
        """Return the alerts, with those that the operator accepted marked as accepted."""
        return tuple(replace(alert, accepted=alert.accepted or alert.code in self.codes) for alert in alerts)


def refusals(alerts: Iterable[Alert]) -> list[Fault]:
    """Return a fault for each alert that was not accepted. The fault says how to accept the alert."""
    return [
        Fault("", None, f"{alert.code}: {alert.message} To go on all the same, give --accept {alert.code}.")
        for alert in alerts
        if not alert.accepted
    ]


def add_alerts_as_warnings(alerts: Iterable[Alert], diagnostics: Diagnostics) -> None:
    """Put a warning for each alert ahead of the other warnings.

    The plan may have warned of the same cause, with the same code at the same line. Only one of the two is kept.
    """
    leading = []
    for alert in alerts:
        place = (alert.code, alert.file, alert.line)
        from_plan = [each for each in diagnostics.warnings if (each.code, each.file, each.line) == place]
        diagnostics.warnings = [each for each in diagnostics.warnings if each not in from_plan]
        leading += from_plan if from_plan and not alert.accepted else [alert.as_warning()]
    diagnostics.warnings[:0] = leading
