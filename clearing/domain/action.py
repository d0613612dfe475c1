"""What every type of corporate action has: terms, a K that follows from them, and what a share becomes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import ClassVar, Literal

from clearing.domain.adjustment import Method
from clearing.domain.deliverable import Entitlement
from clearing.support.exact import format_ratio, unrounded

Figure = Decimal | Fraction
"""A term as written: a decimal, or a ratio that no decimal holds."""


@dataclass(frozen=True)
class Term:
    """One key of `[terms]`. A term with a `default` is optional, and only a default of zero allows zero."""

    name: str
    about: str
    form: Literal["price", "count", "symbol", "basket", "fair_values"] = "price"
    default: int | None = None
    optional: bool = False
    zero: bool = False
    is_cash: bool = False
    """Whether it is an amount paid, which `fx_rate` converts, and not a price on the market."""

    @property
    def is_figure(self) -> bool:
        return self.form in ("price", "count")


class BadTerms(ValueError):
    """Terms that are each valid but cannot hold together."""


@dataclass(frozen=True)
class Action:
    """What happens to the share. `figures` holds the numeric terms that the event gives."""

    type: ClassVar[str]
    terms: ClassVar[tuple[Term, ...]] = ()
    formula: ClassVar[str] = ""
    lowers_price: ClassVar[bool] = False
    """Whether K is at most 1, whatever the terms."""
    method: ClassVar[Method | None] = None
    """The only way to answer it, where a venue has no choice."""
    entitling: ClassVar[tuple[str, ...] | None] = None
    """The terms that say what a share becomes. None where the terms give a value alone."""
    exchanges_shares: ClassVar[bool] = False
    """Whether a basket takes what the share becomes, and not more of the share at the same value."""
    absorbs_right: ClassVar[bool] = False

    figures: Mapping[str, Figure] = field(default_factory=dict)
    new_underlying: str | None = None
    basket: Mapping[str, Figure] = field(default_factory=dict)
    fair_values: Mapping[str, Decimal] = field(default_factory=dict)
    right: str | None = None
    cash_currency: str | None = None

    def __getitem__(self, name: str) -> Fraction:
        """A term's value, in the share's currency."""
        term = next(term for term in self.terms if term.name == name)
        value = Fraction(self.figures[name] if term.default is None else self.figures.get(name, term.default))
        return value * Fraction(self.figures.get("fx_rate", 1)) if term.is_cash else value

    def lacking(self, names: Iterable[str]) -> list[str]:
        """Those of some figures that the event does not give, and the rate that its cash needs."""
        return [name for name in (*names, *(["fx_rate"] if self.cash_currency else [])) if name not in self.figures]

    def missing(self) -> list[str]:
        """The terms still needed to derive K."""
        return self.lacking(t.name for t in self.terms if t.is_figure and t.default is None and not t.optional)

    def ratio(self) -> Fraction | None:
        """K before rounding. None for an action that has no K."""
        raise NotImplementedError

    def entitlement(self, share: str) -> Entitlement | None:
        """What the holder of one share has afterwards, or None where the terms do not say."""
        return None if self.entitling is None or self.lacking(self.entitling) else self._entitlement(share)

    def _entitlement(self, share: str) -> Entitlement:
        raise NotImplementedError

    def conversions(self) -> list[str]:
        """Each amount declared in another currency, at its rate."""
        return [
            f"{t.name} = {self.written(t.name)} {self.cash_currency} × {self.written('fx_rate')} = {self.shown(t.name)}"
            for t in self.terms
            if t.is_cash and t.name in self.figures and "fx_rate" in self.figures
        ]

    def steps(self) -> list[str]:
        """The formula, then the same with the numbers filled in."""
        return self._worked("K", self.formula)

    def written(self, name: str) -> str:
        figure = self.figures[name]
        return f"{figure:f}" if isinstance(figure, Decimal) else f"({format_ratio(figure)})"

    def shown(self, name: str) -> str:
        """A term as it enters a formula: as written, unless it is a default or was converted."""
        return self.written(name) if self.figures.get(name) == self[name] else unrounded(self[name])

    def _worked(self, name: str, formula: str) -> list[str]:
        filled = re.sub("[a-z_]+", lambda term: self.shown(term[0]), formula)
        return [f"{name} = {formula}", f"{' ' * len(name)} = {filled}"]
