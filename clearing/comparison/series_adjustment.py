"""Describes how one event adjusted one series, so that the calculation can be repeated with typical mistakes.

Reconciliation does that to find the mistake that gives a member's numbers. The arithmetic itself is in
`clearing.domain.rules`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from clearing.domain import rules
from clearing.domain.adjustment import Differentials
from clearing.domain.rulebook import Rules
from clearing.domain.series_terms import FIGURES
from clearing.runs.event_record import EventRecord
from clearing.support.exact import Rounding


@dataclass(frozen=True)
class SeriesAdjustment:
    """Holds the ratios, cash amount and roundings by which an event adjusted a series' strike, price and lot.

    Under K = 0.9 both ratios are 0.9: a strike of 10 becomes 9, and a lot of 500 becomes 556. In the methods, `figure`
    is "strike", "settlement_price" or "lot", and `kind` is the kind of contract, such as "option".
    """

    k: Decimal | None
    price_ratio: Fraction
    lot_ratio: Fraction
    subtracted: Fraction
    roundings: Mapping[str, Rounding]
    differentials: Differentials
    keeps_strike: bool = False
    subtracted_by_currency: Mapping[str, str] = field(default_factory=dict)
    """The cash amount to subtract, by currency, for classes that are not in the currency of `subtracted`."""
    rulebook: Rules | None = None
    """The rulebook under which the event ran, if known. A member's exported reports give only the usual roundings."""

    @classmethod
    def from_event(cls, event: EventRecord) -> "SeriesAdjustment":
        """Return the general adjustment of one of a run's events, before `for_series` allows for special series."""
        adjustment = event.adjustment
        return cls(
            k=event.k,
            price_ratio=Fraction(adjustment.price_ratio),
            lot_ratio=Fraction(adjustment.lot_ratio),
            subtracted=Fraction(adjustment.subtracted),
            roundings=event.rulebook.roundings,
            differentials=adjustment.differentials,
            subtracted_by_currency=event.subtracted_by_currency,
            rulebook=event.rulebook,
        )

    def for_series(self, change: Mapping[str, Any], currency: str | None) -> "SeriesAdjustment":
        """Return a copy of an event's adjustment with the K, cash amount and rounding that one series actually got.

        `change` is that series' row in the run's `series_map` report. For example, a class that delivers a basket, or a
        low-exercise-price option, has a different K from the event's.
        """
        adjustment, k = self, change["k"]
        strike_unchanged = change["strike_cum"] == change["strike_ex"]
        if currency and currency in self.subtracted_by_currency:
            adjustment = replace(adjustment, subtracted=Fraction(self.subtracted_by_currency[currency]))
        if k != self.k:
            ratio = Fraction(k)
            adjustment = replace(adjustment, k=k, price_ratio=ratio, lot_ratio=ratio, keeps_strike=strike_unchanged)
        if strike_unchanged and change["settlement_price_cum"] == change["settlement_price_ex"]:
            adjustment = replace(adjustment, subtracted=Fraction(0), keeps_strike=adjustment.keeps_strike and k != 1)
        if self.rulebook and self.rulebook.ticks:
            level = change["strike_cum"] if change["kind"] == "option" else change["settlement_price_cum"]
            roundings = {figure: self.rulebook.rounding_for(figure, level) for figure in self.roundings}
            adjustment = replace(adjustment, roundings=roundings)
        return adjustment

    def inverted(self) -> "SeriesAdjustment":
        """Return the adjustment applied the wrong way round: with 1 ÷ K for K, and cash added instead of subtracted."""
        return replace(
            self, price_ratio=1 / self.price_ratio, lot_ratio=1 / self.lot_ratio, subtracted=-self.subtracted
        )

    def rounding(self, figure: str, kind: str) -> Rounding:
        """Return the rulebook's rounding for the strike, price or lot of a kind of contract."""
        return self.roundings[f"{kind}.{FIGURES[figure]}"]

    def subtracts_from(self, figure: str, kind: str) -> bool:
        """Return whether the adjustment takes cash, such as a dividend, off the strike or price named by `figure`."""
        is_affected = figure == "strike" or (figure == "settlement_price" and rules.cash_comes_off_price(kind))
        return is_affected and self.subtracted != 0

    def unrounded(self, figure: str, kind: str, value: Fraction) -> Fraction:
        """Return a strike, price or lot after this adjustment, before rounding."""
        match figure:
            case "strike":
                return value if self.keeps_strike else rules.exact_strike(value, self.price_ratio, self.subtracted)
            case "settlement_price":
                return rules.exact_price(value, kind, self.price_ratio, self.subtracted)
            case "lot":
                return rules.exact_lot(value, self.lot_ratio)
        raise ValueError(f"there is no rule for adjusting {figure}")

    def rounded(self, figure: str, kind: str, value: Decimal) -> Decimal:
        """Return a strike, price or lot after this adjustment, rounded as the rulebook says."""
        match figure:
            case "strike" if self.keeps_strike:
                return value
            case "strike":
                return rules.ex_strike(value, self.price_ratio, self.subtracted, self.rounding(figure, kind))
            case "settlement_price":
                return rules.ex_price(value, kind, self.price_ratio, self.subtracted, self.rounding(figure, kind))
            case "lot":
                return rules.ex_lot(value, self.lot_ratio, self.rounding(figure, kind))
        raise ValueError(f"there is no rule for adjusting {figure}")
