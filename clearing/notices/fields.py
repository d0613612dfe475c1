"""Defines `NoticeFields`, which holds what was read from a notice or a message, arranged like an event file."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from clearing.domain.action import Action, Figure, InconsistentTermsError
from clearing.domain.actions import ACTIONS
from clearing.notices.statements import Finding


@dataclass(frozen=True)
class Unread:
    """Describes a sentence or a message field that no rule understood. `why` is a clause such as "it holds a date"."""

    line: int
    last_line: int
    words: str
    why: str


@dataclass(frozen=True)
class NoticeFields:
    """Holds the findings from one notice or message, under the keys of an event file.

    `top` has the top-level keys, such as `cum_date`, and `tables` has sections such as `[terms]`. `notes` are remarks
    for the user that do not block a run. If `no_adjustment` is set, it explains why there is no event to draft.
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
        """The findings for the event file's `[terms]` section."""
        return self.tables.get("terms", {})

    def action(self) -> Action | None:
        """Return the corporate action with the figures that were resolved, or None if its type is not known."""
        if self["type"].value not in ACTIONS:
            return None
        figures = {name: value for name, found in self.terms.items() if (value := as_figure(found.value)) is not None}
        basket = self.terms.get("basket", Finding()).value
        return ACTIONS[str(self["type"].value)](figures, basket=basket if isinstance(basket, dict) else {})

    def ratio(self) -> Fraction | None:
        """Return the published K, or else the unrounded K from the terms, or None if a term is missing or open."""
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
    """Return a finding for every term of an event type, empty where not stated, followed by any other terms found."""
    stated = {name: finding for name, finding in found.items() if finding != Finding()}
    return dict.fromkeys(term_names(event_type), Finding()) | stated
