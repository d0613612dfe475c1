"""Implements `status`, which tells an operator each morning what a desk needs and what it is about to do."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.desk.event_statuses import EventStatus, EventStatuses
from clearing.desk.findings import OpenFinding, open_findings, status_warnings
from clearing.desk.history_warnings import SETTLEMENT_PASSED
from clearing.desk.settings import Desk, open_desk
from clearing.inputs.events.agenda import repeated_ids
from clearing.runs.cash_ledger import cash_due
from clearing.runs.desk_records import approvers, read_records
from clearing.runs.history import DeskRun, RunHistory, read_history
from clearing.runs.provenance import Alert
from clearing.runs.summary import provisional_series
from clearing.support.errors import Diagnostics


@dataclass(frozen=True)
class Provisional:
    """Counts the unexpired series of one run that still wait for the exchange's ISINs."""

    run: Path
    event_ids: tuple[str, ...]
    series: int


@dataclass(frozen=True)
class Payment:
    """Holds the total that one member pays or receives for one kind of cash (`item`) in one run.

    A positive amount is a credit to the member. `in_question` has the codes of any unresolved alerts that suggest the
    amount may be wrong.
    """

    settlement_date: datetime.date
    member: str
    currency: str
    item: str
    amount: Decimal
    is_correction: bool
    business_date: datetime.date
    in_question: tuple[str, ...] = ()


@dataclass(frozen=True)
class AwaitingApproval:
    """Names an event that is ready, but has fewer approvals than the desk requires."""

    event_id: str
    cum_date: datetime.date
    approved_by: tuple[str, ...]
    required: int


@dataclass(frozen=True)
class DeskStatus:
    """Holds the result of `status`.

    `cash` has the payments that settle on `date` or later. `doubts` are the alerts that were accepted in the latest
    run. `findings` are the alerts that have been neither corrected nor accepted. `settled_in_question` has the payments
    before `date` that may be wrong because of those findings. `needs_action` tells whether a person must act, and
    decides the exit code of `status --strict`.
    """

    desk: Path
    date: datetime.date
    latest_run: datetime.date | None
    events: tuple[EventStatus, ...]
    provisional_isins: tuple[Provisional, ...]
    cash: tuple[Payment, ...]
    doubts: tuple[Alert, ...]
    warnings: tuple[str, ...]
    findings: tuple[OpenFinding, ...] = ()
    settled_in_question: tuple[Payment, ...] = ()
    awaiting_approval: tuple[AwaitingApproval, ...] = ()
    needs_action: bool = False

    @property
    def missed(self) -> tuple[EventStatus, ...]:
        return tuple(event for event in self.events if event.status == "missed")


def status(
    desk: str | PathLike[str], date: datetime.date | None = None, *, page: str | PathLike[str] | None = None
) -> DeskStatus:
    """Return a desk's open findings, its events, the ISINs that are still provisional, and the cash still to settle.

    `date` is today unless given. `page` names an HTML file to write the status to, with the sign-off pages of recent
    evenings in a folder beside it. Raises `InputError` if an event file or a run cannot be read at all, since either
    might hide a missed event.

    Example:
      morning = clearing.status("clearing-demo/desk", date(2022, 7, 6))
      print(morning.needs_action, morning.cash)
    """
    opened, day, diagnostics = open_desk(desk), date or datetime.date.today(), Diagnostics()
    runs = read_history(opened.path)
    runs.require_readable()
    statuses = EventStatuses(opened, runs, diagnostics)
    diagnostics.stop_on_faults()
    events = tuple(statuses.statuses(day))
    findings = tuple(open_findings(opened, runs))
    awaiting = tuple(_awaiting_approval(opened, statuses, events))
    payments = [payment for run in runs.evenings for payment in _payments(run, day, findings)]
    payments.sort(key=lambda payment: (payment.settlement_date, payment.member))
    conflicts = (
        *statuses.replacements.contradictions(),
        *repeated_ids(statuses.files, opened.options, opened.rulebook),
    )
    problems = (
        *map(str, runs.broken_links()),
        *(str(fault) for fault, _ in conflicts),
        *statuses.warnings(),
        *status_warnings(opened, runs, day),
        *diagnostics.warning_texts,
    )
    result = DeskStatus(
        desk=opened.path,
        date=day,
        latest_run=runs.evenings[-1].day if runs.evenings else None,
        events=events,
        provisional_isins=tuple(each for run in runs.evenings for each in _provisional(run, day)),
        cash=tuple(payment for payment in payments if payment.settlement_date >= day),
        doubts=runs.evenings[-1].head.doubts if runs.evenings else (),
        warnings=(*problems, *_about_recent_corrections(runs)),
        findings=findings,
        settled_in_question=tuple(payment for payment in payments if payment.settlement_date < day),
        awaiting_approval=awaiting,
        needs_action=bool(findings or awaiting or problems or any(_is_urgent(event, day) for event in events)),
    )
    if page is not None:
        from clearing.desk.status_page import write_page  # loads the template engine

        write_page(result, runs, Path(page))
    return result


def _is_urgent(event: EventStatus, day: datetime.date) -> bool:
    """Tell whether an event needs an operator's attention on `day`.

    It does if it was missed, if its file has a fault, or if it is due that day and still lacks a figure. A later event
    that only lacks figures is not urgent, because some prices are known only on the event's own evening.
    """
    is_due_or_faulty = event.cum_date == day or not event.missing
    return event.status == "missed" or (event.status == "incomplete" and is_due_or_faulty)


def _awaiting_approval(
    desk: Desk, statuses: EventStatuses, events: Sequence[EventStatus]
) -> Iterator[AwaitingApproval]:
    if not desk.approvals:
        return
    records, pending = read_records(desk.path), {event.file for event in events if event.status == "pending"}
    for file in statuses.files:
        if file.path in pending and (event := file.completed(desk.options, desk.rulebook).event):
            approved_by = approvers(event, records)
            if len(approved_by) < desk.approvals:
                yield AwaitingApproval(event.id, event.cum_date, approved_by, desk.approvals)


def _about_recent_corrections(runs: RunHistory) -> Iterator[str]:
    """Yield warnings about past evenings that were corrected, or run late, since the desk's latest evening.

    The warnings give each such run's accepted alerts, and any cash whose settlement date had already passed.
    """
    for run in runs.not_yet_followed():
        if run.head.desk and run is not runs.evenings[-1]:
            for alert in run.head.doubts:
                yield f"the run of {run.day} accepted {alert.code}: {alert.message}"
            yield from (each.text for each in run.run.manifest.coded_warnings if each.code == SETTLEMENT_PASSED)


def _provisional(run: DeskRun, day: datetime.date) -> Iterator[Provisional]:
    if run.adjusting_events:
        rows = provisional_series(run.scan("series_map")).filter(pl.col("expiry") >= day).collect()
        if rows.height:
            yield Provisional(run.path, tuple(rows["event_id"].unique(maintain_order=True)), rows.height)


def _payments(run: DeskRun, day: datetime.date, findings: Sequence[OpenFinding]) -> Iterator[Payment]:
    """Yield each member's payments from a run that settle on `day` or later.

    If an unresolved alert in `findings` suggests that the run is wrong, its earlier payments are yielded too.
    """
    if not (run.adjusting_events or run.head.supersedes):
        return
    in_question = tuple(dict.fromkeys(finding.code for finding in findings if run.day in finding.evenings))
    if not (in_question or run.run.manifest.replaces or any(event.settlement_date >= day for event in run.run.events)):
        return
    for name in ("rp_ms11", "corrections"):
        run.scan(name)  # refuses a report that has changed
    key = ("value_date", "member", "currency", "item", "entry")
    totals = cash_due(run.run).group_by(key).agg(pl.col("amount").sum()).filter(pl.col("amount") != 0).sort(key)
    for value_date, member, currency, item, entry, amount in totals.iter_rows():
        if value_date >= day or in_question:
            yield Payment(value_date, member, currency, item, amount, entry == "correction", run.day, in_question)
