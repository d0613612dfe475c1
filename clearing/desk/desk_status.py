"""`status`: the morning's one screen."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.desk.late_cash import SETTLEMENT_PASSED
from clearing.desk.settings import open_desk
from clearing.desk.standing import EventStatus, Standing
from clearing.inputs.events.agenda import repeated_ids
from clearing.runs.ledger import Evening, Ledger, read_ledger
from clearing.runs.payments import payments
from clearing.runs.provenance import Alert
from clearing.runs.summary import provisional_series
from clearing.support.errors import Diagnostics


@dataclass(frozen=True)
class Provisional:
    """How many series of one run, not yet expired, still wait for the exchange's ISINs."""

    run: Path
    event_ids: tuple[str, ...]
    series: int


@dataclass(frozen=True)
class Payment:
    """A member's cash of one item and run. Positive is a credit."""

    settlement_date: datetime.date
    member: str
    currency: str
    item: str
    amount: Decimal
    is_correction: bool
    business_date: datetime.date


@dataclass(frozen=True)
class DeskStatus:
    """A desk on one morning. `doubts` are those of its latest run, and `cash` is what settles on `date` or later."""

    desk: Path
    date: datetime.date
    latest_run: datetime.date | None
    events: tuple[EventStatus, ...]
    provisional_isins: tuple[Provisional, ...]
    cash: tuple[Payment, ...]
    doubts: tuple[Alert, ...]
    warnings: tuple[str, ...]

    @property
    def missed(self) -> tuple[EventStatus, ...]:
        return tuple(event for event in self.events if event.status == "missed")


def status(
    desk: str | PathLike[str], date: datetime.date | None = None, *, page: str | PathLike[str] | None = None
) -> DeskStatus:
    """What is coming and what it lacks, what was missed, ISINs still provisional, and cash still to settle.

    `date` is today unless given. `page` is an HTML file to write it to. Raises `InputError` for an event file or a run
    that cannot be read at all, since either might hide a missed event.
    """
    opened, day, diagnostics = open_desk(desk), date or datetime.date.today(), Diagnostics()
    ledger = read_ledger(opened.path)
    ledger.require_readable()
    standing = Standing(opened, ledger, diagnostics)
    diagnostics.stop_on_faults()
    faults = (*standing.replacements.contradictions(), *repeated_ids(standing.files, opened.options, opened.rulebook))
    found = DeskStatus(
        desk=opened.path,
        date=day,
        latest_run=ledger.evenings[-1].day if ledger.evenings else None,
        events=tuple(standing.statuses(day)),
        provisional_isins=tuple(each for evening in ledger.evenings for each in _provisional(evening, day)),
        cash=tuple(
            sorted(
                (p for e in ledger.evenings for p in _to_settle(e, day)), key=lambda p: (p.settlement_date, p.member)
            )
        ),
        doubts=ledger.evenings[-1].head.doubts if ledger.evenings else (),
        warnings=(
            *ledger.breaks(),
            *(str(fault) for fault, _ in faults),
            *standing.undone(),
            *_of_fresh_corrections(ledger),
            *diagnostics.warning_texts,
        ),
    )
    if page is not None:
        from clearing.desk.status_page import write_page  # loads the template engine

        write_page(found, Path(page))
    return found


def _of_fresh_corrections(ledger: Ledger) -> Iterator[str]:
    """What needs attention in the past evenings that were run since the latest."""
    for evening in ledger.unnamed():
        if evening.head.desk and evening is not ledger.evenings[-1]:
            for doubt in evening.head.doubts:
                yield f"the run of {evening.day} accepted {doubt.code}: {doubt.message}"
            yield from (each.text for each in evening.run.manifest.coded_warnings if each.code == SETTLEMENT_PASSED)


def _provisional(evening: Evening, day: datetime.date) -> Iterator[Provisional]:
    if evening.acting:
        rows = provisional_series(evening.scan("series_map")).filter(pl.col("expiry") >= day).collect()
        if rows.height:
            yield Provisional(evening.path, tuple(rows["event_id"].unique(maintain_order=True)), rows.height)


def _to_settle(evening: Evening, day: datetime.date) -> Iterator[Payment]:
    if not (evening.acting or evening.head.supersedes):
        return
    run = evening.run
    value_date = run.manifest.replaces and run.manifest.replaces.value_date
    if not run.manifest.replaces and all(event.settlement_date < day for event in run.events):
        return
    for name in ("rp_ms11", "corrections"):
        evening.scan(name)  # refuses one that has changed
    # A value date says that the cash first reported has been paid.
    rows = payments(run).filter((pl.col("settlement_date") >= day) & (pl.col("is_correction") | (value_date is None)))
    key = ("settlement_date", "member", "currency", "item", "is_correction")
    for row in (
        rows.group_by(key).agg(pl.col("amount").sum()).filter(pl.col("amount") != 0).sort(key).iter_rows(named=True)
    ):
        yield Payment(**row, business_date=evening.day)
