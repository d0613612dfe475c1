"""What a manifest says of how far its run can be trusted: the doubts that it met, and the runs that it stands on.

A run's *fingerprint* is the SHA-256 of its manifest, which has the hash of every other file.
"""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


@dataclass(frozen=True)
class Alert:
    """A guard's doubt that the inputs are tonight's, with its evidence. One not `accepted` was only warned of."""

    code: str
    message: str
    accepted: bool = False
    event_id: str | None = None
    """The event in doubt, if it is about one. That of an accepted `missed_event` is waived."""


@dataclass(frozen=True, order=True)
class UpcomingEvent:
    """An event that was at hand but not yet due, and the terms that it still lacked."""

    cum_date: date
    id: str
    underlying: str
    missing: tuple[str, ...]


@dataclass(frozen=True)
class Assumption:
    """A term that a preview took from its user, and not from the notice."""

    event_id: str
    term: str
    value: str


@dataclass(frozen=True)
class Replacement:
    """The run whose cash this one corrects, and a sentence for each thing that has changed since.

    With a `value_date` the old cash has been paid, and only the `amount` of the report `corrections` settles, on that
    day. Without one, this run's cash supersedes the old.
    """

    business_date: date
    fingerprint: str
    event_ids: tuple[str, ...]
    value_date: date | None
    changes: tuple[str, ...]
    cash_dates: tuple[date, ...] = ()
    correction_dates: tuple[date, ...] = ()
    """The days on which the old cash was due, and those of earlier corrections to it."""


@dataclass(frozen=True)
class RunLink:
    business_date: date
    fingerprint: str


@dataclass(frozen=True)
class RememberedBasket:
    """A basket that the book did not state, and that the desk took from its run of `since`."""

    class_symbol: str
    kind: str
    basket: str
    since: date


@dataclass(frozen=True)
class DeskRecord:
    """A run's place at its desk. It `follows` the runs that no other had yet named, so that none can go unnoticed."""

    follows: tuple[RunLink, ...]
    series_digest: str
    """Of the book's series and prices, whatever their order and their file's format."""
    baskets: tuple[RememberedBasket, ...] = ()


@dataclass(frozen=True)
class Withheld:
    """A sort of series that an event found in a class, and that an extract leaves out since only others hold it."""

    step: int
    class_symbol: str
    kind: str
    underlying: str
    lot: Decimal
    qualifies: bool
    held: bool
    is_lepo: bool
    valued: bool


@dataclass(frozen=True)
class Extract:
    """The run is one member's part of the run with this `fingerprint`. Where `net`, it knows only long − short."""

    member: str
    fingerprint: str
    net: bool = False
    withheld: tuple[Withheld, ...] = ()
    replaced: bool = False
    """Whether a later run had already replaced the whole one."""
    orders_withheld: bool = False
    """Whether orders were cancelled of which the book did not say whose they were."""
