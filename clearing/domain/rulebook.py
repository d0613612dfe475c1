"""Defines a rulebook, which says how one venue adjusts its contracts. docs/rulebooks.md describes each key."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from clearing.domain.adjustment import Differentials, Identity, KFrom, Method
from clearing.domain.calendar import Calendar
from clearing.support.exact import Rounding

KINDS = ("option", "future", "dividend_future")
"""The kinds of contract."""

VENUE_METHODS: tuple[Method, ...] = ("lot", "contracts", "subtract", "deliverable", "nothing")
"""The adjustment methods that a rulebook may choose. The other methods each belong to a type of event."""

StandingKind = Literal["source", "assumed", "refused"]

Condition = Literal["whole", "reverse"]
"""Limits a rule to events in which one share becomes 2, 3, 4... shares (`whole`), or less than one (`reverse`)."""


@dataclass(frozen=True, kw_only=True)
class MethodRule:
    """Holds one `[[methods]]` entry of a rulebook: the method for some types of event, and when that method applies.

    Where `identity`, `k_from` or `differentials` is None, the rulebook's general setting is used.
    """

    types: tuple[str, ...] = ()
    when: Condition | None = None
    least_cash: Decimal | None = None
    """The rule applies only if the event pays at least this much cash for each share."""
    least_part: Decimal | None = None
    """The rule applies only if the cash is at least this fraction of the event's `cum_price`, if the event has one."""
    method: Method = "lot"
    identity: Identity | None = None
    k_from: KFrom | None = None
    differentials: Differentials | None = None


@dataclass(frozen=True, kw_only=True)
class TickRule:
    """Holds one `[[ticks]]` entry of a rulebook: a tick that replaces a figure's usual one in some cases."""

    figure: str
    tick: Decimal
    below: Decimal | None = None
    """The tick applies only below this `cum_price`, or without one, below this cum strike or cum futures price."""
    since: date | None = None
    """The tick applies only from this cum date."""
    method: Method | None = None
    """The tick applies only to events that are adjusted by this method."""


@dataclass(frozen=True)
class Standing:
    """Says whether a rulebook's treatment of one type of event has a source, is only assumed, or is refused.

    `note` names the source, states the assumption, or tells the user what to enter in place of a refused event.
    """

    kind: StandingKind
    note: str


@dataclass(frozen=True, kw_only=True)
class Rules:
    """Holds the part of a rulebook that affects results. A run stores this part in its manifest, for verification."""

    name: str
    roundings: Mapping[str, Rounding]
    """How each figure is rounded, under keys such as `k`, `option.strike` and `future.lot`."""
    differentials: Differentials
    settlement_lag: int
    """The number of trading days from the cum date to the settlement of cash."""
    suffixes: tuple[str, ...]
    lepo_strike: Decimal | None = None
    """The strike that marks a low-exercise-price option (LEPO), if the venue lists such options."""
    sources: tuple[str, ...] = ()
    assumed: tuple[str, ...] = ()
    methods: tuple[MethodRule, ...] = ()
    """The first rule that applies to an event gives its method. If none applies, the method is `lot`."""
    identity: Identity = "classes"
    k_from: KFrom = "rounded"
    standard_lot: Decimal | None = None
    standard_lot_below: Decimal | None = None
    """An adjusted lot that is at least `standard_lot`, but below this limit, is set back to `standard_lot`."""
    close_out_lag: int | None = None
    suspends_exercise: bool = True
    ticks: tuple[TickRule, ...] = ()
    """Exceptions to `roundings`. An event's own rulebook has only those that apply to its date and its method."""
    subtracts_ordinary_dividend: bool = False
    """Whether the method `subtract` takes off an ordinary dividend together with the extraordinary one."""
    adjusted_class_keeps_symbol: bool = False
    """Whether a class such as MTW1 keeps its symbol when adjusted again, while MTW takes the next free number."""
    merger_takes_acquirer_symbol: bool = False
    """Whether a merged share's class is named after the acquirer, as GRT became WPG1."""

    def rounding_for(self, figure: str, reference: Decimal | None) -> Rounding:
        """Return how to round an adjusted `figure`, such as `option.strike`, whose tick may depend on its size.

        `reference` is the series' strike, or its futures price, before the adjustment. At NSE a future at 84.91 is
        rounded to a tick of 0.01, and one at 840.90 to 0.05.
        """
        usual = self.roundings[figure]
        for rule in self.ticks:
            if rule.figure == figure and (rule.below is None or (reference is not None and reference < rule.below)):
                return replace(usual, tick=rule.tick)
        return usual


@dataclass(frozen=True, kw_only=True)
class Rulebook(Rules):
    """Holds a venue's whole rulebook: its `Rules`, its calendar, and the settings that only give warnings."""

    calendar: Calendar
    suffixes_assumed: tuple[str, ...] = ()
    dilutive_k: Decimal | None = None
    """A rights issue whose K is at or below this value draws the warning `highly_dilutive`."""
    valid_from: date | None = None
    valid_to: date | None = None
    caution: str | None = None
    """The text of a warning that is given for every event under this rulebook."""
    has_versions: bool = False
    """Whether the venue gives adjusted series a version number, so that a book's `version` column is read as one."""
    standing: Mapping[str, Standing] = field(default_factory=dict)
    """How well each type of event is known. A built-in rulebook has every type, and a user's own need have none."""
    inherits_methods: bool = False
    """Whether `methods` comes from the built-in rulebook that this one extends."""
    currency: str | None = None
    """The currency of a book that states none."""
    root_prefixes: tuple[str, ...] = ()
    """The characters that may precede the share's symbol in an option root, as 2 does in 2AAPL."""
    expiry_weekdays: tuple[int, ...] = ()
    """The days of the week on which the venue's series usually expire, with Monday as 0."""
    warns_of_missing_deliverable: bool = False
    """Whether a numbered class such as GE1 draws a warning if the book gives it no deliverable."""

    def for_event(self, cum_date: date, method: Method, share_price: Decimal | Fraction | None = None) -> "Rulebook":
        """Return this rulebook with only the tick sizes that apply to an event of this date, method and share price.

        Some venues choose the tick by the share's price. At NSE a share below 250 has a tick of 0.01, so with the share
        at 240 even a series struck at 260 uses 0.01. If `share_price` is None, each series' tick is chosen later, from
        its own strike or futures price.
        """
        ticks = [rule for rule in self.ticks if rule.method in (None, method) and (rule.since or date.min) <= cum_date]
        if share_price is not None:
            ticks = [replace(rule, below=None) for rule in ticks if rule.below is None or share_price < rule.below]
        return replace(self, ticks=tuple(ticks))
