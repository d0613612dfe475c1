"""Lists every guard, and runs them. docs/desk.md describes the guards for users.

A guard is a function that takes `GuardInputs`, and yields an `Alert` for each reason to stop the evening. It may also
yield an `InputWarning` for something that should not stop the evening. A guard that needs earlier runs yields nothing
where there is no desk.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from clearing.guards.already_adjusted import already_adjusted, provisional_isins_without_journal
from clearing.guards.approval import unapproved_events
from clearing.guards.implausible_price import implausible_prices
from clearing.guards.inputs import GuardInputs
from clearing.guards.listing_ban import series_listed_in_ban
from clearing.guards.missed_event import missed_events
from clearing.guards.not_adjusted import not_adjusted
from clearing.guards.overnight import overnight_changes
from clearing.guards.repeated_event import repeated_events
from clearing.guards.stale_book import book_of_another_day, book_of_another_run
from clearing.guards.stale_run import stale_runs
from clearing.guards.stated_baskets import stated_baskets
from clearing.guards.unknown_underlying import unknown_underlyings
from clearing.guards.whole_market import book_shrank, unbalanced
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning


class Guard(NamedTuple):
    """One guard's function, and the codes of the alerts that the function can yield."""

    check: Callable[[GuardInputs], Iterable[Alert | InputWarning]]
    codes: tuple[str, ...] = ()
    in_preview: bool = False
    """Whether a preview runs the guard. A preview's book is days old by design, so most guards would misjudge it."""


GUARDS = (
    Guard(missed_events, ("missed_event",)),
    Guard(unapproved_events, ("not_approved",)),
    Guard(repeated_events, ("repeated_event",)),
    Guard(book_of_another_day, ("stale_book",)),
    Guard(book_of_another_run, ("stale_book",)),
    Guard(unbalanced, ("unbalanced",)),
    Guard(not_adjusted, ("not_adjusted",)),
    Guard(stated_baskets, ("not_adjusted", "already_adjusted")),
    Guard(already_adjusted, ("already_adjusted", "repeated_event"), in_preview=True),
    Guard(overnight_changes, ("unexplained_change", "event_contradicted")),
    Guard(stale_runs, ("stale_run",)),
    Guard(unknown_underlyings, ("unknown_underlying",), in_preview=True),
    Guard(implausible_prices, ("implausible_price",), in_preview=True),
    Guard(provisional_isins_without_journal),
    Guard(series_listed_in_ban),
    Guard(book_shrank),
)

GUARD_CODES = tuple(dict.fromkeys(code for guard in GUARDS for code in guard.codes))
"""The codes that `--accept` takes."""

_EXPLAINED_BY = {
    "unknown_underlying": ("already_adjusted",),
    "unexplained_change": ("already_adjusted", "missed_event"),
    "event_contradicted": ("already_adjusted",),
}
"""For an alert's code, the codes of the alerts that give its cause if they are about the same share."""


def run_guards(inputs: GuardInputs, *, preview: bool) -> tuple[list[Alert], list[InputWarning]]:
    """Run the guards in order, and return their alerts and their warnings.

    An alert is dropped if it is only a consequence of another alert about the same share.
    """
    findings = [finding for guard in GUARDS if guard.in_preview or not preview for finding in guard.check(inputs)]
    alerts = list(dict.fromkeys(finding for finding in findings if isinstance(finding, Alert)))
    warnings = [finding for finding in findings if isinstance(finding, InputWarning)]
    return [alert for alert in alerts if not _is_explained(alert, alerts)], warnings


def _is_explained(alert: Alert, alerts: Iterable[Alert]) -> bool:
    """Return whether another alert about the same share gives the cause of this one."""
    causes = _EXPLAINED_BY.get(alert.code, ())
    return any(other.code in causes and other.share == alert.share for other in alerts)
