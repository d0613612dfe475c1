"""Helps to work out which K a member used, from the member's rounded strikes, prices and lots.

Each rounded value is consistent with a range of K, so the member's K lies where those ranges overlap.
"""

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from clearing.support import limits
from clearing.support.exact import Rounding

Interval = tuple[Fraction, Fraction]
"""The lowest and the highest value of a range. Both ends belong to the range."""


class Diagnosis(NamedTuple):
    """Names the likely cause of a difference between a member's book and the run, such as `rounding`.

    If the cause is `other_k`, meaning that the member used a different K, then `k` is the K that it seems to have used.
    """

    cause: str
    k: Decimal | None = None

    @property
    def k_text(self) -> str | None:
        """The K that the member seems to have used, as text for the reconciliation's column `their_k`, or None."""
        return None if self.k is None else f"{self.k:f}"


def intersection(intervals: Iterable[Interval]) -> Interval | None:
    """Return the range that all the given ranges share, or None if they share no positive value."""
    lows, highs = zip(*intervals, strict=True)
    low, high = max(lows), min(highs)
    return (low, high) if low <= high and high > 0 else None


def shortest_decimal(interval: Interval) -> Decimal:
    """Return the number with the fewest decimals in a range: 0.8996 to 0.9003 gives 0.9."""
    low, high = interval
    middle = (low + high) / 2
    for decimals in range(limits.K_DECIMALS):
        candidate = Rounding.to(decimals, "half_up")(middle)
        if candidate and low <= candidate <= high:
            return candidate
    return Rounding.to(limits.K_DECIMALS, "half_up")(middle)
