"""Stores the alerts that made `eod` refuse an evening, so that `status` can show them until they are resolved.

A *finding* is an alert that the book changed overnight in a way that the events do not explain. A refused evening
writes no run, so its findings go into one small file in the desk. No run depends on that file.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import msgspec

from clearing.desk.event_statuses import EventStatuses
from clearing.desk.history_warnings import skipped_days
from clearing.desk.settings import Desk
from clearing.guards.desk_history import DeskHistory
from clearing.guards.stale_run import stale_run_alerts
from clearing.runs.history import RunHistory, read_history
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.staging import new_file

FINDINGS = "findings.json"
_KEPT_CODES = ("unexplained_change", "event_contradicted")


@dataclass(frozen=True)
class OpenFinding:
    """Describes an alert at a desk that is still unresolved: nobody has corrected its cause or accepted it.

    `business_date` is the evening on which the alert was raised. `evenings` are the days of the runs whose cash may be
    wrong as a result.
    """

    business_date: date
    code: str
    share: str | None
    event_id: str | None
    message: str
    evenings: tuple[date, ...]


@dataclass(frozen=True)
class _StoredFinding:
    finding: OpenFinding
    desk_state: str
    """`_desk_state` when the finding was made. The finding is open for as long as that stays the same."""


def open_findings(desk: Desk, runs: RunHistory) -> list[OpenFinding]:
    """Return the unresolved alerts at a desk.

    Some alerts made `eod` refuse an evening. Others mark a run as out of date, after an earlier evening was corrected.
    """
    findings = [stored.finding for stored in _still_open(desk, runs)]
    accepted = {(alert.code, alert.finding) for run in runs.evenings for alert in run.head.doubts if alert.subject}
    for alert, corrected, days in stale_run_alerts(runs, date.max):
        if (alert.code, alert.finding) not in accepted:
            findings.append(OpenFinding(corrected, alert.code, alert.share, alert.event_id, alert.message, days))
    return findings


def store_findings(desk: Desk, history: DeskHistory, alerts: Iterable[Alert]) -> None:
    """Save a refused evening's alerts about unexplained changes to the book, so that `status` can show them.

    They replace any alerts saved by an earlier attempt at that evening.
    """
    runs, day = history.runs, history.day
    evenings = (history.previous.day,) if history.previous else ()
    findings = [
        OpenFinding(day, alert.code, alert.share, alert.event_id, alert.message, evenings)
        for alert in alerts
        if alert.code in _KEPT_CODES and alert.accepted_on is None
    ]
    # An attempt at a later day that is compared with the same run finds the same things again, if they still hold.
    others = [stored for stored in _still_open(desk, runs) if stored.finding.evenings != evenings]
    _write(desk, [*others, *(_StoredFinding(finding, _desk_state(runs, finding)) for finding in findings)])


def discard_closed_findings(desk: Desk) -> None:
    """Remove the alerts that have been resolved from the desk's `findings.json`.

    Errors are ignored, because the code that reads the file skips resolved alerts anyway.
    """
    if (desk.path / FINDINGS).exists():
        with suppress(InputError, OSError):
            _write(desk, _still_open(desk, read_history(desk.path)))


def status_warnings(desk: Desk, runs: RunHistory, day: date) -> Iterator[str]:
    """Yield a warning if recent trading days have no run, and one for each upcoming event with a misspelt share."""
    statuses = EventStatuses(desk, runs, Diagnostics())
    recent = [run.day for run in runs.evenings if run.day <= day][-2:]
    for first, last in zip(recent, [*recent[1:], day], strict=False):
        yield from map(str, skipped_days(statuses.calendar, first, last))
    yield from (warning.text for warning in statuses.misspelt_shares(day))


def _write(desk: Desk, stored: list[_StoredFinding]) -> None:
    path = desk.path / FINDINGS
    if not stored:
        path.unlink(missing_ok=True)
        return
    with new_file(path) as file:
        file.write_bytes(msgspec.json.format(msgspec.json.encode(stored)) + b"\n")
        with suppress(OSError):
            file.chmod(0o644)


def _still_open(desk: Desk, runs: RunHistory) -> list[_StoredFinding]:
    path = desk.path / FINDINGS
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=list[_StoredFinding])
    except FileNotFoundError:
        return []
    except (OSError, msgspec.MsgspecError) as error:
        raise input_error(path, f"cannot be read ({error}). Delete it, and run the refused evening again.") from None
    return [each for each in stored if each.desk_state == _desk_state(runs, each.finding)]


def _desk_state(runs: RunHistory, finding: OpenFinding) -> str:
    """Return a hash that changes when a saved alert is resolved, so that the alert can then be dropped.

    The alert is resolved when the refused evening, or a later one, gets a run. It is also resolved when the previous
    evening is run again with different events on the alert's share.
    """
    history = DeskHistory(runs, finding.business_date)
    events = history.previous.head.events if history.previous else ()
    state = (
        [run.day for run in runs.evenings[-1:] + tuple(history.earlier[-1:])],
        history.own_run.equivalent_fingerprints[:2][-1] if history.own_run else None,
        [e.terms_hash for e in events if e.id == finding.event_id or finding.share in e.underlyings],
    )
    return hashlib.sha256(msgspec.json.encode(state)).hexdigest()[:16]
