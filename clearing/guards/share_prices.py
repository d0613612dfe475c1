"""Estimates the price of a share from the book's futures, classes and options."""

from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.guards.inputs import GuardInputs
from clearing.plan.outcome import ClassKey, ClassSpec
from clearing.support.exact import unrounded
from clearing.support.messages import Message, message

_TOP_STRIKE_FACTOR = 3
"""Puts alone set no upper bound, so the share is taken to cost at most this many times the highest strike."""


class PriceRange(NamedTuple):
    """Holds the range in which the book puts a share's price, and which part of the book gave the range."""

    low: Fraction
    high: Fraction
    source: Literal["futures", "classes", "options"]

    def allows(self, price: Fraction, factor: Fraction) -> bool:
        """Return whether `price` lies between `low` ÷ `factor` and `high` × `factor`.

        A range of 10 to 12 with a factor of 2 allows any price from 5 to 24.
        """
        return self.low / factor <= price <= self.high * factor

    def describe(self) -> Message:
        """Return text for an alert that gives the share's estimated price, and says where the estimate comes from.

        For a price of 10.8 taken from the futures on the share, the text is "its futures imply 10.8".
        """
        low, high = unrounded(self.low, 4), unrounded(self.high, 4)
        prices = (
            message("book_price.one", price=low) if low == high else message("book_price.range", low=low, high=high)
        )
        return message(f"book_price.{self.source}", prices=prices)


class _ClassPrices(NamedTuple):
    """Holds what one class says about the price of its share."""

    nearest_future: Fraction | None
    stated: Fraction | None
    lower_bound: Fraction | None
    upper_bound: Fraction | None
    top_strike: Fraction | None


class SharePrices:
    """Gives the price range of each share that one of tonight's events names."""

    def __init__(self, inputs: GuardInputs) -> None:
        self._inputs = inputs

    def of_share(self, share: str) -> PriceRange | None:
        """Return a share's price range, or None if the book has no prices for the share.

        Standard classes are preferred, because an adjusted class may deliver a basket that the book does not state.
        """
        without_basket = [spec for spec in self._inputs.classes[share] if not spec.has_basket]
        standard = [spec for spec in without_basket if is_standard(spec.symbol, share)]
        return self._range(standard) or self._range(without_basket)

    def of_share_and_right(self, share: str) -> PriceRange | None:
        """Return the price range of one share plus one right, which classes deliver during a rights issue."""
        classes = self._inputs.classes[share]
        if any(spec.has_basket for spec in classes):
            classes = [spec for spec in classes if [part.quantity for part in spec.basket] == [1, 1]]
        return self._range(classes, use_stated=False)

    def _range(self, classes: Sequence[ClassSpec], *, use_stated: bool = True) -> PriceRange | None:
        def known(field: str) -> list[Fraction]:
            return [value for spec in classes if (value := getattr(self._by_class[spec.key], field))]

        futures = known("nearest_future")
        if prices := futures + (known("stated") if use_stated else []):
            return PriceRange(min(prices), max(prices), "futures" if futures else "classes")
        if not known("top_strike"):
            return None
        lower = max([Fraction(0), *known("lower_bound")])
        upper = min(known("upper_bound") or [_TOP_STRIKE_FACTOR * max(known("top_strike"))])
        return PriceRange(min(lower, upper), max(lower, upper), "options")

    @cached_property
    def _by_class(self) -> dict[ClassKey, _ClassPrices]:
        inputs = self._inputs
        price, strike, is_call = pl.col("settlement_price"), pl.col("strike"), pl.col("put_call") == "C"
        # A call is worth less than the share, and less than half of it when out of the money. Calls and puts are both
        # worth at least their exercise value: a call at 10 priced 1.25 puts the share at no more than 11.25.
        lower_by_call = pl.max_horizontal(price, pl.min_horizontal(strike, price + price))
        priced = inputs.series((pl.col("expiry") >= inputs.day) & (price > 0), inputs.classes).sort("expiry")
        from_series = priced.group_by(CLASS_KEY).agg(
            nearest_future=price.filter(pl.col("kind") == "future").first(),
            lower_bound=pl.when(is_call).then(lower_by_call).otherwise(strike - price).max(),
            upper_bound=(strike + price).filter(is_call).min(),
            top_strike=strike.max(),
        )
        classes = inputs.book["classes"].filter(pl.col("underlying").is_in(list(inputs.classes)))
        rows = classes.select(*CLASS_KEY, stated="underlying_price").join(from_series, on=CLASS_KEY, how="left")
        return {
            (symbol, kind): _ClassPrices(*(Fraction(figure) if figure else None for figure in figures))
            for symbol, kind, *figures in rows.select(*CLASS_KEY, *_ClassPrices._fields).iter_rows()
        }
