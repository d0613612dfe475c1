"""An event as a manifest keeps it: enough to verify the run with no other file."""

from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal

import msgspec

from clearing.domain.adjustment import Adjustment, Differentials, Identity, KFrom, Method
from clearing.domain.calendar import Calendar
from clearing.domain.deliverable import Asset, Entitlement
from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook, Rules
from clearing.support.exact import format_ratio, plain


@dataclass(frozen=True, kw_only=True)
class RulebookRecord(Rules):
    """Of the calendar it has the name. The event has the closures that count."""

    calendar: str

    def rules(self) -> Rulebook:
        """The rulebook again, with a calendar of plain weekdays."""
        weekdays = Calendar(self.calendar, date.min, date.max, frozenset())
        return Rulebook(**(vars(self) | {"calendar": weekdays}))


@dataclass(frozen=True)
class PartRecord:
    asset: Asset
    security: str | None
    quantity: str


@dataclass(frozen=True, kw_only=True)
class AdjustmentRecord:
    """An `Adjustment` with each ratio spelt exactly: `0.703297`, or `74/149`."""

    method: Method
    identity: Identity
    differentials: Differentials
    settlement_lag: int
    suspends_exercise: bool
    k_from: KFrom | None
    price_ratio: str
    lot_ratio: str
    lepo_ratio: str | None
    contracts: int
    subtracted: str
    becomes: tuple[PartRecord, ...]
    deposits: tuple[PartRecord, ...] | None
    absorbs_right: bool


@dataclass(frozen=True, kw_only=True)
class EventRecord:
    """`step` is the event's place in the evening, from 1. `not_adjusted` says why, if it adjusted nothing."""

    step: int
    id: str
    type: str
    underlying: str
    cum_date: date
    k: Decimal | None
    terms: dict[str, str]
    new_underlying: str | None
    basket: dict[str, str]
    fair_values: dict[str, Decimal]
    series: str
    contracts: tuple[str, ...]
    adjust_paid_dividends: bool | None
    no_new_series: tuple[date, ...]
    classes: dict[str, str] | None
    delivery_classes: dict[str, str]
    standard_lots: dict[str, Decimal]
    k_published: Decimal | None
    derivation: tuple[str, ...]
    expect_lot: Decimal | None
    replaces: str | None
    order: int | None
    terms_hash: str
    ex_date: date
    settlement_date: date
    closures: tuple[date, ...]
    rulebook: RulebookRecord
    not_adjusted: str | None
    file: str
    adjustment: AdjustmentRecord
    openings: tuple[date, ...] = ()
    last_expiry: date | None = None
    right: str | None = None
    cash_currency: str | None = None


def event_file(step: int) -> str:
    """Where a run keeps the event's file as it was given."""
    return f"inputs/event-{step}.toml"


def record_event(event: Event, step: int, not_adjusted: str | None) -> EventRecord:
    last = max(event.ex_date, event.settlement_date)
    stated = {
        "step": step,
        **event.terms(),
        "k_published": event.k_published and plain(event.k_published),
        "derivation": event.derivation,
        "expect_lot": event.expect_lot and plain(event.expect_lot),
        "replaces": event.replaces,
        "order": event.order,
        "terms_hash": event.terms_hash,
        "ex_date": event.ex_date,
        "settlement_date": event.settlement_date,
        "closures": sorted(day for day in event.rulebook.calendar.closures if event.cum_date <= day <= last),
        "openings": sorted(day for day in event.rulebook.calendar.openings if event.cum_date <= day <= last),
        "rulebook": record_rulebook(event.rulebook),
        "adjustment": record_adjustment(event.adjustment),
        "not_adjusted": not_adjusted,
        "file": event_file(step),
    }
    return msgspec.convert(stated, EventRecord, from_attributes=True)


def record_rulebook(rulebook: Rulebook) -> RulebookRecord:
    rules = {field.name: getattr(rulebook, field.name) for field in fields(Rules)}
    rules |= {
        "roundings": dict(sorted(rulebook.roundings.items())),
        "suffixes": rulebook.suffixes + rulebook.suffixes_assumed,
    }
    return RulebookRecord(**rules, calendar=rulebook.calendar.name)


def record_adjustment(adjustment: Adjustment) -> AdjustmentRecord:
    def parts(entitlement: Entitlement) -> tuple[PartRecord, ...]:
        return tuple(PartRecord(part.asset, part.security, format_ratio(part.quantity)) for part in entitlement)

    return AdjustmentRecord(
        method=adjustment.method,
        identity=adjustment.identity,
        differentials=adjustment.differentials,
        settlement_lag=adjustment.settlement_lag,
        suspends_exercise=adjustment.suspends_exercise,
        k_from=adjustment.k_from,
        price_ratio=format_ratio(adjustment.price_ratio),
        lot_ratio=format_ratio(adjustment.lot_ratio),
        lepo_ratio=None if adjustment.lepo_ratio is None else format_ratio(adjustment.lepo_ratio),
        contracts=adjustment.contracts,
        subtracted=format_ratio(adjustment.subtracted),
        becomes=parts(adjustment.becomes),
        deposits=None if adjustment.deposits is None else parts(adjustment.deposits),
        absorbs_right=adjustment.absorbs_right,
    )
