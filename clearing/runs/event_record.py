"""Defines how a manifest records an event: fully enough to verify the run without the rulebook or the calendar."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from fractions import Fraction

import msgspec

from clearing.domain.adjustment import Adjustment, Differentials, Identity, KFrom, Method
from clearing.domain.calendar import Calendar
from clearing.domain.deliverable import Asset, Entitlement
from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook, Rules
from clearing.support.exact import format_ratio, plain
from clearing.support.messages import Message


@dataclass(frozen=True, kw_only=True)
class RulebookRecord(Rules):
    """Records the rulebook under which an event was adjusted. The trading calendar is recorded by name only."""

    calendar: str

    def rules(self) -> Rulebook:
        """Return these rules as a `Rulebook`, with a stand-in calendar that is open on every day."""
        always_open = Calendar(self.calendar, date.min, date.max, frozenset(), trades_at_weekends=True)
        return Rulebook(**(vars(self) | {"calendar": always_open}))


@dataclass(frozen=True)
class PartRecord:
    """Records one security, or the cash, that the holder of one share ends up with."""

    asset: Asset
    security: str | None
    quantity: str


@dataclass(frozen=True, kw_only=True)
class AdjustmentRecord:
    """Records an `Adjustment`, with each ratio as exact text such as `0.703297` or `74/149`."""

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
    new_expiry: date | None = None
    old_expiry: date | None = None
    fraction_security: str | None = None
    fraction_price: str | None = None


@dataclass(frozen=True, kw_only=True)
class EventRecord:
    """Records one event of a run: the keys of its file, its dates, its rulebook and the adjustment that was made."""

    step: int
    """The event's place in the order in which the run applied its events, counting from 1."""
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
    """The venue's holidays from the cum date to the ex date or the settlement date, whichever is later."""
    rulebook: RulebookRecord
    not_adjusted: str | None
    """The reason, in English, if the event adjusted nothing."""
    file: str
    adjustment: AdjustmentRecord
    openings: tuple[date, ...] = ()
    last_expiry: date | None = None
    right: str | None = None
    cash_currency: str | None = None
    details: dict[str, str] = field(default_factory=dict)
    fx_rates: dict[str, str] = field(default_factory=dict)
    method: Method | None = None
    only_classes: tuple[str, ...] = ()
    settlement_holidays: tuple[date, ...] = ()
    subtracted_by_currency: dict[str, str] = field(default_factory=dict)
    """The cash taken off strikes in each class currency in which it differs from `adjustment.subtracted`."""
    derivation_messages: tuple[Message, ...] = ()
    """`derivation` as messages, from format version 3. `runs.derivation.derivation_messages` serves every version."""
    not_adjusted_message: Message | None = None
    """`not_adjusted` as a message, from format version 3."""


def event_file(step: int) -> str:
    """Return the path, inside a run folder, of the stored copy of an event's file."""
    return f"inputs/event-{step}.toml"


def record_event(
    event: Event,
    step: int,
    not_adjusted: Message | str | None,
    subtracted_by_currency: Mapping[str, Fraction] | None = None,
) -> EventRecord:
    """Return the manifest's record of an event. `not_adjusted` is the reason, if the event adjusted nothing."""
    calendar = event.rulebook.calendar
    last = max(event.ex_date, event.settlement_date)
    stated = {
        "step": step,
        **event.terms(),
        "k_published": event.k_published and plain(event.k_published),
        "derivation": [line.text() for line in event.derivation],
        "derivation_messages": event.derivation,
        "expect_lot": event.expect_lot and plain(event.expect_lot),
        "replaces": event.replaces,
        "order": event.order,
        "terms_hash": event.terms_hash,
        "ex_date": event.ex_date,
        "settlement_date": event.settlement_date,
        "closures": sorted(day for day in calendar.closures if event.cum_date <= day <= last),
        "openings": sorted(day for day in calendar.openings if event.cum_date <= day <= last),
        "settlement_holidays": sorted(day for day in calendar.settlement_holidays if event.cum_date <= day <= last),
        "rulebook": record_rulebook(event.rulebook),
        "adjustment": record_adjustment(event.adjustment),
        "not_adjusted": None if not_adjusted is None else str(not_adjusted),
        "not_adjusted_message": not_adjusted if isinstance(not_adjusted, Message) else None,
        "subtracted_by_currency": {code: format_ratio(cash) for code, cash in (subtracted_by_currency or {}).items()},
        "file": event_file(step),
    }
    return msgspec.convert(stated, EventRecord, from_attributes=True)


def record_rulebook(rulebook: Rulebook) -> RulebookRecord:
    rules = {each.name: getattr(rulebook, each.name) for each in fields(Rules)}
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
        new_expiry=adjustment.new_expiry,
        old_expiry=adjustment.old_expiry,
        fraction_security=adjustment.fraction_security,
        fraction_price=None if adjustment.fraction_price is None else format_ratio(adjustment.fraction_price),
    )


_NOT_IN_THE_EVENT_FILE = (
    *("ex_date", "settlement_date", "closures", "openings", "settlement_holidays", "rulebook"),
    *("not_adjusted", "not_adjusted_message", "subtracted_by_currency"),
)
"""The fields that come from the calendar, the rulebook or the book. Verification checks these separately."""


def differences(stored: EventRecord, rebuilt: EventRecord, version: int) -> list[str]:
    """Return the fields in which a manifest's record disagrees with a record rebuilt from the stored event file.

    A later release may word the derivation differently, so the derivation is compared only by its numbers: each
    number that the manifest shows must also be in the rebuilt derivation.
    """
    ignored = {*_NOT_IN_THE_EVENT_FILE, "derivation", "derivation_messages"}
    if version == 1:
        ignored.add("adjustment")  # Version 1 recorded none.
    names = [each.name for each in fields(EventRecord) if each.name not in ignored]
    differing = [name for name in names if getattr(stored, name) != getattr(rebuilt, name)]
    # 1 is always allowed, because a sentence such as "K = 1" has that number in its wording and not in an argument.
    allowed = {"1"} | _numbers_in(rebuilt.derivation_messages)
    for name in ("derivation", "derivation_messages"):
        if not _numbers_in(getattr(stored, name)) <= allowed:
            differing.append(name)
    return differing


def _numbers_in(values: Iterable[object]) -> set[str]:
    """Return the numbers that appear in some texts, or in the arguments of some messages, without thousands marks."""
    numbers: set[str] = set()
    for value in values:
        if isinstance(value, Message):
            numbers |= _numbers_in(value.arguments.values())
        elif isinstance(value, tuple):
            numbers |= _numbers_in(value)
        else:
            numbers.update(re.findall(r"\d+(?:\.\d+)?", str(value).replace(",", "")))
    return numbers
