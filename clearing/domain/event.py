"""An event: one notice, checked and with its K."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from clearing.domain.action import Action, Figure
from clearing.domain.adjustment import Adjustment
from clearing.domain.rulebook import Rulebook
from clearing.support.errors import Fault, InputWarning
from clearing.support.exact import format_ratio, plain


@dataclass(frozen=True)
class Event:
    """One corporate action on one underlying. The fields are the keys of the event file: see docs/events.md."""

    id: str
    action: Action
    underlying: str
    cum_date: date
    rulebook: Rulebook
    adjustment: Adjustment
    k: Decimal | None
    k_published: Decimal | None
    derivation: tuple[str, ...]
    series: str
    contracts: tuple[str, ...]
    last_expiry: date | None
    expect_lot: Decimal | None
    replaces: str | None
    order: int | None
    adjust_paid_dividends: bool | None
    no_new_series: tuple[date, ...]
    classes: Mapping[str, str] | None
    delivery_classes: Mapping[str, str]
    standard_lots: Mapping[str, Decimal]
    cautions: tuple[InputWarning, ...]
    file: str
    content: bytes
    lines: Mapping[str, int | None]

    @property
    def ex_date(self) -> date:
        return self.rulebook.calendar.after(self.cum_date, 1)

    @property
    def settlement_date(self) -> date:
        return self.rulebook.calendar.after(self.cum_date, self.adjustment.settlement_lag)

    @property
    def underlyings(self) -> set[str]:
        """The underlying, and the one that its classes move to."""
        return {self.underlying, self.adjustment.new_underlying or self.underlying}

    def fault(self, key: str, message: str) -> Fault:
        """A fault at the line of one of the file's keys."""
        return Fault(self.file, self.lines.get(key), message)

    def terms(self) -> dict[str, Any]:
        """Everything that decides the event's effect, as JSON values. The spelling of the file plays no part."""

        def figures(values: Mapping[str, Figure]) -> dict[str, str]:
            return {name: format_ratio(value) for name, value in values.items()}

        # Journals hold hashes made before these keys existed, so each counts only where it is given.
        later = {
            "last_expiry": self.last_expiry and self.last_expiry.isoformat(),
            "right": self.action.right,
            "cash_currency": self.action.cash_currency,
        }
        return {
            "id": self.id,
            "type": self.action.type,
            "underlying": self.underlying,
            "cum_date": self.cum_date.isoformat(),
            "k": self.k and f"{self.k:f}",
            "terms": figures(self.action.figures),
            "new_underlying": self.action.new_underlying,
            "basket": figures(self.action.basket),
            "fair_values": figures(self.action.fair_values),
            "series": self.series,
            "contracts": list(self.contracts),
            "adjust_paid_dividends": self.adjust_paid_dividends,
            "no_new_series": [day.isoformat() for day in self.no_new_series],
            "classes": None if self.classes is None else dict(self.classes),
            "delivery_classes": dict(self.delivery_classes),
            "standard_lots": figures(self.standard_lots),
            **{key: value for key, value in later.items() if value},
        }

    @cached_property
    def terms_hash(self) -> str:
        """Tells "already applied" from "applied with other terms". Journals store it, so its recipe never changes."""
        rules = self.rulebook
        roundings = {name: {"tick": plain(rule.tick), "mode": rule.mode} for name, rule in rules.roundings.items()}
        effect = [self.terms(), roundings, rules.differentials, *([self.adjustment.method] if rules.methods else [])]
        return hashlib.sha256(json.dumps(effect, sort_keys=True).encode()).hexdigest()[:32]
