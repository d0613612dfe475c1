"""Defines `NoticeFields`, which holds the values parsed from a notice or a SWIFT message, keyed like an event file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from clearing.domain.action import Action, Figure, InconsistentTermsError
from clearing.domain.actions import ACTIONS
from clearing.notices.statements import Finding


@dataclass(frozen=True)
class Unread:
    """Describes a sentence of a notice, or a field of a SWIFT message, that the parser did not understand.

    `why` tells the user why the text may matter, for example "it holds a date".
    """

    line: int
    last_line: int
    words: str
    why: str


@dataclass(frozen=True)
class NoticeFields:
    """Holds the values parsed from one notice or SWIFT message, under the keys of an event file.

    `top` has the top-level keys, such as `cum_date`, and `tables` has sections such as `[terms]`. `unread` has the
    passages that the parser did not understand. `notes` are remarks for the user that do not block a run. If
    `no_adjustment` is set, it explains why there is no event to draft.
    """

    company: Finding
    top: dict[str, Finding]
    tables: dict[str, dict[str, Finding]] = field(default_factory=dict)
    unread: tuple[Unread, ...] = ()
    notes: tuple[str, ...] = ()
    no_adjustment: str | None = None
    from_exchange: bool = True
    """False for a custodian's message, which uses its own ids and does not say which contracts are adjusted."""

    def __getitem__(self, key: str) -> Finding:
        return self.top.get(key, Finding())

    @property
    def terms(self) -> dict[str, Finding]:
        """The values parsed from the notice for the event file's `[terms]` section, such as the dividend."""
        return self.tables.get("terms", {})

    def action(self) -> Action | None:
        """Build the corporate action from the notice's clear figures, or return None if its type is unknown."""
        if self["type"].value not in ACTIONS:
            return None
        figures = {name: value for name, found in self.terms.items() if (value := as_figure(found.value)) is not None}
        basket = self.terms.get("basket", Finding()).value
        return ACTIONS[str(self["type"].value)](figures, basket=basket if isinstance(basket, dict) else {})

    def ratio(self) -> Fraction | None:
        """Return the K that the notice publishes, or else the unrounded K computed from the notice's figures.

        Returns None if K must be computed and a figure is missing or unclear.
        """
        if isinstance(published := self["k"].value, Decimal):
            return Fraction(published)
        action = self.action()
        if not action or action.missing() or any(found.problem for found in self.terms.values()):
            return None
        try:
            return action.ratio()
        except (InconsistentTermsError, ZeroDivisionError):
            return None


def as_figure(value: object) -> Figure | None:
    """Return the value if it is a decimal or a fraction, and otherwise None."""
    return value if isinstance(value, Decimal | Fraction) else None


def term_names(event_type: object) -> list[str]:
    """Return the keys of `[terms]` for an event type, or an empty list if the type is not known."""
    return [term.name for term in ACTIONS[str(event_type)].terms] if event_type in ACTIONS else []


def with_all_terms(event_type: object, found: Mapping[str, Finding]) -> dict[str, Finding]:
    """Return the terms `found` in a notice, with an empty `Finding` for each term of the event type that was not found.

    The event type's own terms come first, in their declared order, and then any other terms that were found.
    """
    stated = {name: finding for name, finding in found.items() if finding != Finding()}
    return dict.fromkeys(term_names(event_type), Finding()) | stated
