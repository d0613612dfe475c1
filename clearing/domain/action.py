"""Defines `Action`, the base class of every type of corporate action, and the parameters that a type declares.

An action says what happens to the share, whatever the venue. Its terms are the values under `[terms]` in an event file.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar, Literal, Self

from clearing.domain.adjustment import Method
from clearing.domain.deliverable import Entitlement
from clearing.domain.money import STERLING_RATES, currency_code
from clearing.support.exact import format_ratio, unrounded
from clearing.support.messages import Message, message, placeholders

Figure = Decimal | Fraction
"""A number from an event file: a decimal such as 0.25, or a ratio such as 1/3 that no decimal holds exactly."""


@dataclass(frozen=True)
class EventParameter:
    """Declares one key that a type of event accepts under `[terms]`, such as `cum_price`."""

    name: str
    about: str
    """The explanation that `clearing new` prints beside the key."""
    form: Literal["price", "count", "symbol", "date", "basket", "fair_values"] = "price"
    default: int | None = None
    """The value used when the event file omits the key. A parameter with a default is optional."""
    optional: bool = False
    allows_zero: bool = False
    """Whether the value may be zero. A parameter whose default is zero may always be zero."""
    is_cash: bool = False
    """Whether the value is an amount paid to or by holders. `fx_rate` converts such amounts, but no market price."""

    @property
    def is_figure(self) -> bool:
        """Whether the value is a single number."""
        return self.form in ("price", "count")

    @property
    def is_required(self) -> bool:
        return self.default is None and not self.optional


class InconsistentTermsError(ValueError):
    """Raised when each term of an event is valid but the terms conflict, as a dividend above the share price does."""


class MissingTermsError(ValueError):
    """Raised when an event lacks terms that its adjustment needs. `terms` names the missing ones."""

    def __init__(self, terms: Iterable[str], *, k_would_do: bool) -> None:
        self.terms = tuple(terms)
        self.k_would_do = k_would_do
        """Whether the exchange's published K could be given in place of the missing terms."""
        super().__init__(self.terms)


@dataclass(frozen=True)
class Action:
    """Describes what a corporate action does to the share. Each type of event is a subclass, in `actions.py`.

    The class variables declare the type. The fields hold the terms that one event file gives.
    """

    type: ClassVar[str]
    terms: ClassVar[tuple[EventParameter, ...]] = ()
    method: ClassVar[Method | None] = None
    """The adjustment method that every venue uses for this type, or None if the venue's rulebook chooses."""
    entitlement_terms: ClassVar[tuple[str, ...] | None] = None
    """The terms needed to say which shares and cash a holder ends up with, or None if the type gives only K."""
    exchanges_shares: ClassVar[bool] = False
    """Whether a basket that holds the share receives what a shareholder receives, as in a merger.

    Otherwise the basket's quantity of the share is divided by K, which keeps the basket's value.
    """
    absorbs_right: ClassVar[bool] = False
    """Whether the action turns a subscription right in a basket into more shares."""
    lowers_price: ClassVar[bool] = False
    """Whether K is at most 1 for any terms. A published K above 1 then draws a warning."""
    can_be_highly_dilutive: ClassVar[bool] = False
    """Whether a K at or below the rulebook's `dilutive_k` draws a warning."""
    needs_published_k: ClassVar[bool] = False
    """Whether the type has no formula, so that the event file must give `k`."""
    only_adds_terms: ClassVar[bool] = False
    """Whether the formula for K never multiplies two terms, so that verification has room for more digits."""

    figures: Mapping[str, Figure] = field(default_factory=dict)
    """The numeric terms, as the event file writes them."""
    new_underlying: str | None = None
    basket: Mapping[str, Figure] = field(default_factory=dict)
    fair_values: Mapping[str, Decimal] = field(default_factory=dict)
    right: str | None = None
    cash_currency: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    """The symbols and dates among the terms that have no field of their own. A date is written as 2025-01-03."""
    fx_rates: Mapping[str, Figure] = field(default_factory=dict)
    """The value of one unit of the event's cash in each other currency, from the table `[fx_rates]`."""
    price_currency: str | None = None
    """The currency that market prices were taken to be in, if `with_implied_rate` supplied `fx_rate`.

    An event is read before its book, so the plan checks this currency against that of the share's classes.
    """

    def __getitem__(self, name: str) -> Fraction:
        """Return a numeric term, or its default, in the share's currency. 2 USD at an `fx_rate` of 0.9 gives 1.8."""
        term = next(term for term in self.terms if term.name == name)
        value = Fraction(self.figures[name] if term.default is None else self.figures.get(name, term.default))
        return value * Fraction(self.figures.get("fx_rate", 1)) if term.is_cash else value

    def missing(self) -> list[str]:
        """Return the names of the terms that the event must still give before K can be computed."""
        if self.needs_published_k:
            return ["k"]
        return self.missing_among(term.name for term in self.terms if term.is_figure and term.is_required)

    def missing_among(self, names: Iterable[str]) -> list[str]:
        """Return those of the named terms that the event omits, adding `fx_rate` if foreign cash has no rate."""
        needed = list(names)
        if self._needs_fx_rate(needed):
            needed.append("fx_rate")
        return [name for name in needed if name not in self.figures and name not in self.details]

    def _needs_fx_rate(self, other_terms: Iterable[str]) -> bool:
        """Return whether the event file must give `fx_rate`, because it compares foreign cash with a share price.

        For example, K for a dollar dividend on a share priced in euros needs the dividend in euros. If no share price
        is involved, `fx_rate` is not needed here: the cash is converted later into each class's currency, and a missing
        rate is reported then.
        """
        if not self.cash_currency:
            return False
        if self._has_market_price(self.figures):
            return True
        return self._has_market_price(list(other_terms)) and self._implied_quote() is None

    def _has_market_price(self, names: Collection[str]) -> bool:
        """Return whether any of the named terms is a price in the share's currency, such as `cum_price`."""
        return any(term.name.endswith("_price") and not term.is_cash for term in self.terms if term.name in names)

    def with_implied_rate(self) -> Self:
        """Return this action with `fx_rate` filled in, if the event file omits the rate but only one rate can be meant.

        This applies only where the action compares cash with a share price. For example, British shares are priced in
        pence, so a dividend with `cash_currency = "GBP"` gets an `fx_rate` of 100, and 0.50 pounds become 50 pence.
        """
        quote = self._implied_quote()
        if quote is None or "fx_rate" in self.figures or not self._has_market_price(self.figures):
            return self
        currency, rate = quote
        return replace(self, figures={"fx_rate": rate, **self.figures}, price_currency=currency)

    def _implied_quote(self) -> tuple[str, Figure] | None:
        """Return the currency that the event's prices are presumably in, and the rate from its cash to that currency.

        That is the single entry of the event's `[fx_rates]` or, with no entries, pence at 100 for cash in pounds.
        Returns None if there is no such rate, or more than one.
        """
        if not self.cash_currency:
            return None
        quotes = dict(self.fx_rates) or STERLING_RATES.get(currency_code(self.cash_currency), {})
        return next(iter(quotes.items())) if len(quotes) == 1 else None

    def date_of(self, name: str) -> date | None:
        """Return a term that is a date, or None if the event omits the term."""
        return date.fromisoformat(self.details[name]) if name in self.details else None

    def check(self, cum_date: date) -> None:
        """Raise `InconsistentTermsError` if the terms conflict with the cum date. Most types have nothing to check."""

    def ratio(self) -> Fraction | None:
        """Return K before rounding, or None for a type that has no K. A 3-for-1 split gives 1/3."""
        raise NotImplementedError(f"{self.type} has no formula for K")

    def entitlement(self, share: str) -> Entitlement | None:
        """Return the shares and cash that the holder of one share ends up with, or None if the terms do not say."""
        if self.entitlement_terms is None or self.missing_among(self.entitlement_terms):
            return None
        return self._entitlement(share)

    def _entitlement(self, share: str) -> Entitlement:
        raise NotImplementedError(f"{self.type} does not say what a share becomes")

    def derivation(self) -> list[Message]:
        """Return the lines that show the formula for K, first in words and then with this event's numbers."""
        return self._formula_lines(f"formula.{self.type}")

    def currency_conversions(self) -> list[Message]:
        """Return one line for each cash term in a foreign currency, such as `dividend = 2 USD × 0.9 = 1.8`."""
        if "fx_rate" not in self.figures:
            return []
        return [
            message(
                "derivation.conversion",
                term=_term_name(term.name),
                amount=self.as_written(term.name),
                currency=self.cash_currency,
                rate=self.as_written("fx_rate"),
                converted=self.shown(term.name),
            )
            for term in self.terms
            if term.is_cash and term.name in self.figures
        ]

    def as_written(self, name: str) -> str:
        """Return a numeric term as the event file writes it, trailing zeros included. A ratio is put in brackets."""
        figure = self.figures[name]
        return f"{figure:f}" if isinstance(figure, Decimal) else f"({format_ratio(figure)})"

    def shown(self, name: str) -> str:
        """Return the number to print for one of the event's terms in the formula for K.

        The number is printed as the event file writes it. If the term was omitted, its default is printed, and if the
        term is foreign cash, the converted amount is printed.
        """
        return self.as_written(name) if self.figures.get(name) == self[name] else unrounded(self[name])

    def _formula(self, code: str) -> tuple[Message, Message]:
        """Return a formula of the message catalogue twice: with the names of its terms, and with their values."""
        names = sorted(placeholders(code))
        in_words = message(code, **{name: _term_name(name) for name in names})
        in_numbers = message(code, **{name: self.shown(name) for name in names})
        return in_words, in_numbers

    def _formula_lines(self, code: str) -> list[Message]:
        in_words, in_numbers = self._formula(code)
        return [message("derivation.k", value=in_words), message("derivation.k_continued", value=in_numbers)]


def _term_name(name: str) -> Message:
    return message(f"term.{name}")
