"""The values in which the plan records what one event does to classes."""

from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from clearing.domain.adjustment import ONE, Effects, Method, effects_of
from clearing.domain.deliverable import Basket, one_share
from clearing.domain.event import Event
from clearing.support.messages import Message

ClassKey = tuple[str, str]
"""A class's symbol and its kind, such as `("SPM1", "option")`."""


class MarginParameters(NamedTuple):
    """The columns of the classes table that margins use and that an event can change."""

    underlying_price: Decimal | None = None
    margin_interval: Decimal | None = None
    offset: Decimal | None = None
    spot_spread_rate: Decimal | None = None
    spread_rate: Decimal | None = None
    minimum_rate: Decimal | None = None
    class_group: str | None = None
    product_group: str | None = None


@dataclass(frozen=True)
class ClassSpec:
    """The contract specification of one class, before or after an event."""

    symbol: str
    kind: str
    underlying: str
    lot: Decimal
    currency: str
    basket: Basket
    row: int
    """The row of the book's classes table from which this class takes its other columns."""
    is_expired: bool = False
    """Whether this is a basket or delivery class whose series have all expired. It keeps its cum terms."""
    margin: MarginParameters = field(default=MarginParameters(), compare=False)

    @property
    def key(self) -> ClassKey:
        return self.symbol, self.kind

    @property
    def deliverable(self) -> Basket:
        """Return what the class delivers for each share of its lot: its basket, or else one share."""
        return self.basket or one_share(self.underlying)

    @property
    def has_basket(self) -> bool:
        return self.deliverable != one_share(self.underlying)

    def delivers(self, security: str) -> bool:
        return any(part.asset == "security" and part.security == security for part in self.deliverable)


class SeriesCounts(NamedTuple):
    """How many series of one class an event acts on or leaves behind, and how many open positions they have."""

    qualifying: int = 0
    """The series that the event adjusts or closes."""
    left_behind: int = 0
    """The series that keep their cum terms."""
    lepos: int = 0
    """The qualifying series that are low-exercise-price options."""
    with_fair_value: int = 0
    positions_in_range: int = 0
    """The positions on series that expire after the cum date, and no later than the event's `last_expiry`."""
    positions_left_behind: int = 0
    """The positions on series that keep their cum terms because of their expiry."""


@dataclass(frozen=True)
class ClassChange:
    """One class before (`cum`) and after (`ex`) an event, and the method by which the class was adjusted."""

    cum: ClassSpec
    ex: ClassSpec
    method: Method
    k: Decimal = Decimal(1)
    """`ratio` as the reports show it."""
    ratio: Fraction = ONE
    """Multiplies the strikes and prices of the class's series."""
    keeps_strike: bool = False

    @property
    def effects(self) -> Effects:
        return effects_of(self.method)

    @property
    def involves_basket(self) -> bool:
        """Return whether the class already delivers a basket, or is adjusted by changing its deliverable."""
        return self.cum.has_basket or self.effects.changes_deliverable


@dataclass
class Outcome:
    """Everything that one event does to classes."""

    step: int
    """The event's place among the evening's events, from 1."""
    event: Event
    scope: list[ClassSpec]
    """The classes on the event's underlying, of the kinds that the event covers, as they were before the event."""
    suspends_exercise: bool = False
    left_alone: set[ClassKey] = field(default_factory=set)
    """The classes that the second step of a rights issue does not adjust, because they do not deliver the right."""
    event_by_currency: dict[str, Event] = field(default_factory=dict)
    """The event with its cash converted into each currency of the classes that the cash reaches."""
    reason: Message | None = None
    """Why the event adjusts nothing, or None if it adjusts something."""
    moves: dict[ClassKey, ClassChange] = field(default_factory=dict)
    """The classes in scope that are adjusted, by their cum key."""
    lepo_moves: dict[ClassKey, ClassChange] = field(default_factory=dict)
    """The new classes for low-exercise-price options that get a different lot from the rest of their cum class."""
    closed: set[ClassKey] = field(default_factory=set)
    basket_changes: dict[ClassKey, ClassChange] = field(default_factory=dict)
    """The classes of which only the basket changes, such as those on other underlyings that deliver the share."""
    baskets_skipped: list[ClassSpec] = field(default_factory=list)
    """The classes whose basket holds the event's share, but whose kind the event's `contracts` leaves out."""
    redefined: set[ClassKey] = field(default_factory=set)
    """The classes whose symbol stands for different terms afterwards, as when ABC moves onto an existing ABC1."""
    kept_under: dict[ClassKey, str] = field(default_factory=dict)
    """For a redefined class, the symbol under which its unadjusted series with positions keep their cum terms."""

    def event_for(self, cum: ClassSpec) -> Event:
        """Return the event with its cash in the currency of one class."""
        return self.event_by_currency.get(cum.currency, self.event)

    @property
    def subtracted_by_currency(self) -> dict[str, Fraction]:
        """Return the cash that came off strikes in each class currency where it differs from the event's amount."""
        amounts = {currency: event.adjustment.subtracted for currency, event in self.event_by_currency.items()}
        return {currency: cash for currency, cash in amounts.items() if cash != self.event.adjustment.subtracted}

    @property
    def all_moves(self) -> list[ClassChange]:
        """Return the old and new symbol and lot of each class that the event adjusts.

        A class appears twice if its low-exercise-price options get a different lot, and so a class of their own.
        """
        return [*self.moves.values(), *self.lepo_moves.values()]

    @property
    def changes(self) -> list[ClassChange]:
        """Return one change for each cum class that the event alters, on its own underlying or on another."""
        return [*self.moves.values(), *self.basket_changes.values()]
