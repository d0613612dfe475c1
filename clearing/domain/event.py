"""Defines `Event`, a validated event file together with the adjustment that follows from it."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

from clearing.domain.action import Action, Figure
from clearing.domain.adjustment import Adjustment, Method
from clearing.domain.money import CashRates, cash_rates
from clearing.domain.rulebook import Rulebook
from clearing.support.errors import Fault, InputWarning
from clearing.support.exact import format_ratio, plain
from clearing.support.messages import Message


@dataclass(frozen=True)
class Event:
    """Describes one corporate action on one underlying. Most fields are keys of the event file: see docs/events.md."""

    id: str
    action: Action
    underlying: str
    cum_date: date
    rulebook: Rulebook
    adjustment: Adjustment
    k: Decimal | None
    k_published: Decimal | None
    derivation: tuple[Message, ...]
    """The lines that show how K was computed."""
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
    warnings: tuple[InputWarning, ...]
    file: str
    content: bytes
    """The bytes of the event file, which the run stores."""
    lines: Mapping[str, int | None]
    """The line number of each top-level key in the event file."""
    method: Method | None = None
    """The method that the event file states in place of the rulebook's. `adjustment.method` is the one applied."""
    only_classes: tuple[str, ...] = ()
    """The cum symbols of the only classes to adjust. If empty, every class of the share is adjusted."""

    @property
    def ex_date(self) -> date:
        return self.rulebook.calendar.after(self.cum_date, 1)

    @property
    def settlement_date(self) -> date:
        return self.rulebook.calendar.settlement_day_after(self.cum_date, self.adjustment.settlement_lag)

    @property
    def underlyings(self) -> set[str]:
        """The share's symbol, together with its new symbol after a merger or a rename."""
        return {self.underlying, self.adjustment.new_underlying or self.underlying}

    def cash_rates(self, share_currencies: Iterable[str], class_currencies: Iterable[str]) -> CashRates:
        """Return the exchange rates that convert the event's cash into each of `class_currencies`.

        If the event does not name the currency of its cash, that currency is inferred from `share_currencies`, the
        currencies of the classes on the event's share. Raises `MissingRateError` if the event lacks a rate.
        """
        fx_rate = self.action.figures.get("fx_rate")
        return cash_rates(
            cash_currency=self.action.cash_currency,
            fx_rate=None if fx_rate is None else Fraction(fx_rate),
            fx_rates={currency: Fraction(rate) for currency, rate in self.action.fx_rates.items()},
            share_currencies=share_currencies,
            class_currencies=class_currencies,
            fx_rate_is_implied=self.action.price_currency is not None,
        )

    def fault(self, key: str, message: str) -> Fault:
        """Return a fault that points at the line of `key` in the event file."""
        return Fault(self.file, self.lines.get(key), message)

    def terms(self) -> dict[str, Any]:
        """Return everything in the event file that affects the result, as JSON values.

        Numbers are normalised, so writing 4.20 in place of 4.2 does not change what is returned.
        """

        def figures(values: Mapping[str, Figure]) -> dict[str, str]:
            return {name: format_ratio(value) for name, value in values.items()}

        # Stored journals hold hashes that were made before these keys existed. To keep those hashes valid, each of
        # these keys is included only when the event gives it. Any new key belongs here too.
        later_keys = {
            "last_expiry": self.last_expiry and self.last_expiry.isoformat(),
            "right": self.action.right,
            "cash_currency": self.action.cash_currency,
            "details": dict(self.action.details),
            "fx_rates": figures(self.action.fx_rates),
            "method": self.method,
            "only_classes": list(self.only_classes),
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
            **{key: value for key, value in later_keys.items() if value},
        }

    @cached_property
    def terms_hash(self) -> str:
        """A hash of the event's terms and roundings, which shows whether an applied event was changed afterwards.

        Books store this hash in their journals, so the way in which it is computed must never change.
        """
        rules = self.rulebook
        roundings = {name: {"tick": plain(rule.tick), "mode": rule.mode} for name, rule in rules.roundings.items()}
        hashed: list[object] = [self.terms(), roundings, rules.differentials]
        if rules.methods:
            hashed.append(self.adjustment.method)
        return hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()[:32]
