"""Lists who did what at a desk, and when, for the SQL view `audit`.

The list is not stored. Runs, replacements and acceptances come from the manifests, and approvals and archives from the
desk's records, so the list cannot disagree with what happened.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.runs.desk_records import Approved, read_records
from clearing.runs.history import DeskRun, read_history
from clearing.runs.operator import Signature

SCHEMA: dict[str, pl.DataType] = {
    "time": pl.Datetime("us"),
    **dict.fromkeys(("operator", "action", "subject", "reason"), pl.String()),
    "business_date": pl.Date(),
}


class _Entry(NamedTuple):
    signature: Signature | None
    action: str
    subject: str
    reason: str | None = None
    business_date: date | None = None


def audit_trail(desk: Path) -> pl.DataFrame:
    """Return a row for each run, replacement, acceptance, approval and archive at a desk, oldest first.

    `time` is in UTC. Runs of format versions 1 and 2 recorded neither a time nor an operator.
    """
    history = read_history(desk)
    entries = [entry for run in (*history.superseded_runs(), *history.evenings) for entry in _of_run(run)]
    for record in read_records(desk):
        if isinstance(record, Approved):
            entries.append(_Entry(record.signature, "approval", record.event_id))
        else:
            entries.append(
                _Entry(record.signature, "archive", f"{min(record.days)} to {max(record.days)}", record.archive)
            )
    rows = [(*_time_and_operator(entry.signature), *entry[1:]) for entry in entries]
    return pl.DataFrame(rows, SCHEMA, orient="row").sort("time", "business_date", maintain_order=True)


def _of_run(run: DeskRun) -> Iterator[_Entry]:
    """Yield the audit entries for one version of an evening's run: who made it, and which alerts were accepted.

    If this version only attached the exchange's ISINs to the previous version, that action is the only entry.
    """
    head, day, record = run.head, run.day, run.head.desk
    if head.attached_isins:
        signature = record.reissues[-1] if record and record.reissues else None
        yield _Entry(signature, "replacement", str(day), f"attached ISINs from {head.attached_isins[-1].file}", day)
        return
    signature, reason = (record.signature, record.reason) if record else (None, None)
    yield _Entry(signature, "replacement" if head.supersedes else "run", str(day), reason, day)
    accepted = (alert for alert in head.doubts if alert.accepted and not alert.accepted_on)
    for subject, why in dict.fromkeys(
        (":".join(filter(None, (alert.code, alert.subject or alert.event_id or alert.share))), alert.reason)
        for alert in accepted
    ):
        yield _Entry(signature, "acceptance", subject, why or reason, day)


def _time_and_operator(signature: Signature | None) -> tuple[datetime | None, str | None]:
    return (signature.time.astimezone(UTC).replace(tzinfo=None), signature.operator) if signature else (None, None)
