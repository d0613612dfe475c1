"""Builds the `RunSummary` that `run`, `eod` and `preview` return, by reading the run folder."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

import polars as pl

from clearing.domain.deliverable import Component, format_basket
from clearing.runs.cash_ledger import cash_due
from clearing.runs.folder import FLAT_FILE, RunFolder
from clearing.runs.provenance import Alert, Assumption, RememberedBasket, Replacement, UpcomingEvent
from clearing.support.errors import InputWarning

Status = Literal["written", "unchanged", "dry_run"]


@dataclass(frozen=True)
class ClassMove:
    """Shows a class's symbol and lot before an event (cum) and after it (ex)."""

    kind: str
    class_symbol_cum: str
    class_symbol_ex: str
    lot_cum: Decimal
    lot_ex: Decimal


@dataclass(frozen=True)
class DeliverableChange:
    """Shows what a class delivers for each share of its lot, before an event (cum) and after it (ex)."""

    kind: str
    class_symbol_cum: str
    class_symbol_ex: str
    deliverable_cum: str
    deliverable_ex: str


@dataclass(frozen=True)
class EventSummary:
    """Summarises one event of a run.

    `series` counts the event's series by status. `not_adjusted` gives the reason, if the event adjusted nothing.
    """

    id: str
    type: str
    underlying: str
    rulebook: str
    k: Decimal | None
    derivation: tuple[str, ...]
    ex_date: date
    settlement_date: date
    not_adjusted: str | None
    class_moves: tuple[ClassMove, ...]
    series: dict[str, int]
    new_underlying: str | None = None
    contracts_multiplier: int = 1
    deliverables: tuple[DeliverableChange, ...] = ()


@dataclass(frozen=True)
class Cash:
    """Holds the total that one member pays or receives for one kind of cash (`item`), in one currency on one day.

    A positive amount is a credit to the member. The fields are those of RP-MS12, the report of cash totals by member.
    """

    settlement_date: date
    member: str
    currency: str
    item: str
    amount: Decimal


@dataclass(frozen=True)
class Correction:
    """Holds a member's total correction to one cash item: `amount` is `amount_new` less `amount_old`."""

    member: str
    currency: str
    item: str
    amount_old: Decimal
    amount_new: Decimal
    amount: Decimal


@dataclass(frozen=True)
class Obligation:
    """Holds the total quantities of one security or currency to be received and given in pending deliveries."""

    asset: str
    security: str
    received: Decimal
    given: Decimal


@dataclass(frozen=True)
class RunSummary:
    """Summarises a run: its events, how many positions and orders changed, its cash and its warnings.

    `cash` has each member's cash totals as this run computed them (the report RP-MS12). `cash_due` has the amounts that
    actually settle on each day. The two differ if this run corrects a run whose cash was already paid. `cash_due` then
    lists the original payments and each later correction, on their own value dates.

    `residual` is the sum of all members' cash in each currency. `balanced` says whether longs equal shorts in the book.
    If they do, the residual is zero apart from rounding.
    """

    status: Status
    path: Path | None
    replaced: Path | None
    business_date: date
    events: tuple[EventSummary, ...]
    skipped: tuple[str, ...]
    positions: int
    positions_adjusted: int
    positions_closed: int
    orders_cancelled: int
    provisional_isins: int
    cash: tuple[Cash, ...]
    residual: dict[str, Decimal]
    balanced: bool
    checks_passed: int
    warnings: tuple[str, ...]
    flat_file: Path | None
    coded_warnings: tuple[InputWarning, ...] = ()
    doubts: tuple[Alert, ...] = ()
    coming: tuple[UpcomingEvent, ...] = ()
    indicative: bool = False
    assumptions: tuple[Assumption, ...] = ()
    replaces: Replacement | None = None
    corrections: tuple[Correction, ...] = ()
    obligations: tuple[Obligation, ...] = ()
    remembered_baskets: tuple[RememberedBasket, ...] = ()
    cash_due: tuple[Cash, ...] = ()


def provisional_series(series_map: pl.LazyFrame) -> pl.LazyFrame:
    """Return the series that end the run with a provisional ISIN, a placeholder until the exchange publishes one.

    `series_map` has a row for each series and event. Only the last row of each such series is returned.
    """
    changes = series_map.filter(pl.col("status").is_in(["adjusted", "closed_out", "delisted"]))
    return changes.filter(pl.col("isin_before").is_last_distinct()).filter("isin_provisional")


def summarise(run: RunFolder, status: Status, path: Path | None, replaced: Path | None = None) -> RunSummary:
    """Build a `RunSummary` from the files of a run.

    `path` is the folder in which the run is published. If the run replaced an earlier run, `replaced` is the folder in
    which the earlier run is kept.
    """

    def row_count(name: str) -> pl.LazyFrame:
        return run.scan(name).select(pl.len())

    series_map = run.scan("series_map")
    statuses, class_map, cash, *counts = pl.collect_all(
        [
            series_map.group_by("event_id", "status").len().sort("status"),
            run.scan("class_map"),
            run.scan("rp_ms12"),
            *map(row_count, ("before.positions", "rp_ms59", "close_outs", "cancelled_orders")),
            provisional_series(series_map).select(pl.len()),
        ]
    )
    series: dict[str, dict[str, int]] = defaultdict(dict)
    for event_id, series_status, count in statuses.iter_rows():
        series[event_id][series_status] = count
    moves = defaultdict(list)
    for event_id, *move in class_map.select("event_id", *ClassMove.__annotations__).iter_rows():
        moves[event_id].append(ClassMove(*move))
    deliverables = _deliverable_changes(run)
    events = tuple(
        EventSummary(
            id=event.id,
            type=event.type,
            underlying=event.underlying,
            rulebook=event.rulebook.name,
            k=event.k,
            derivation=tuple(event.derivation),
            ex_date=event.ex_date,
            settlement_date=event.settlement_date,
            not_adjusted=event.not_adjusted,
            class_moves=tuple(moves[event.id]),
            series=series[event.id],
            new_underlying=event.new_underlying,
            contracts_multiplier=event.adjustment.contracts,
            deliverables=tuple(deliverables[event.id]),
        )
        for event in run.events
    )
    positions, adjusted, closed, cancelled, provisional = (count.item() for count in counts)
    return RunSummary(
        status=status,
        path=path,
        replaced=replaced,
        business_date=run.business_date,
        events=events,
        skipped=tuple(run.manifest.skipped),
        positions=positions,
        positions_adjusted=adjusted,
        positions_closed=closed,
        orders_cancelled=cancelled,
        provisional_isins=provisional,
        cash=tuple(Cash(*row) for row in cash.iter_rows()),
        residual=dict(cash.group_by("currency").agg(pl.col("amount").sum()).sort("currency").iter_rows()),
        balanced=bool(run.manifest.balanced),
        checks_passed=run.manifest.checks_passed,
        warnings=tuple(run.manifest.warnings),
        coded_warnings=run.manifest.coded_warnings,
        flat_file=path / FLAT_FILE if path and run.manifest.flat else None,
        doubts=run.manifest.doubts,
        coming=run.manifest.coming,
        indicative=run.manifest.indicative,
        assumptions=run.manifest.assumptions,
        replaces=run.manifest.replaces,
        corrections=_corrections(run) if run.manifest.replaces else (),
        obligations=_obligations(run),
        remembered_baskets=run.manifest.desk.baskets if run.manifest.desk else (),
        cash_due=_cash_due_by_member(run),
    )


def _cash_due_by_member(run: RunFolder) -> tuple[Cash, ...]:
    key = ("value_date", "member", "currency", "item")
    totals = cash_due(run).group_by(key).agg(pl.col("amount").sum()).filter(pl.col("amount") != 0)
    return tuple(Cash(*row) for row in totals.sort(key).iter_rows())


def _deliverable_changes(run: RunFolder) -> dict[str, list[DeliverableChange]]:
    def describe(rows: list[dict[str, Any]], side: str) -> str:
        return format_basket(Component(row["asset"], row["security"], row[side]) for row in rows if row[side])

    by_class, found = defaultdict(list), defaultdict(list)
    for row in run.read("deliverable_changes").iter_rows(named=True):
        by_class[row["event_id"], row["kind"], row["class_symbol_cum"], row["class_symbol_ex"]].append(row)
    for (event_id, kind, cum, ex), rows in by_class.items():
        found[event_id].append(
            DeliverableChange(kind, cum, ex, describe(rows, "quantity_cum"), describe(rows, "quantity_ex"))
        )
    return found


def _corrections(run: RunFolder) -> tuple[Correction, ...]:
    key = ("member", "currency", "item")
    totals = run.read("corrections").group_by(key).agg(pl.col("amount_old", "amount_new", "amount").sum())
    return tuple(Correction(*row) for row in totals.sort(key).iter_rows())


def _obligations(run: RunFolder) -> tuple[Obligation, ...]:
    quantity = pl.col("quantity")
    sides = {"received": quantity.filter(quantity > 0).sum(), "given": quantity.filter(quantity < 0).sum().abs()}
    totals = run.read("delivery_obligations").group_by("asset", "security").agg(**sides)
    return tuple(Obligation(*row) for row in totals.sort("asset", "security", descending=[True, False]).iter_rows())
