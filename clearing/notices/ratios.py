"""Resolves share ratios such as "1 new for 5 held". Ratios are compared by value, but drafted as written."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from clearing.notices.statements import Finding, Statement, resolve
from clearing.support import limits
from clearing.support.exact import Rounding, plain

_LARGEST_DENOMINATOR = 100
"""The largest denominator tried when testing whether a decimal such as 0.333333 is a rounded fraction."""


class Ratio(NamedTuple):
    """Holds a share ratio as one passage of a notice gives it: `new` shares for every `old` shares."""

    new: Statement
    old: Statement

    @property
    def exact(self) -> Fraction | None:
        """The value new ÷ old, or None if either figure is unknown or `old` is zero."""
        new, old = self.new.value, self.old.value
        return Fraction(new) / Fraction(old) if isinstance(new, Decimal) and isinstance(old, Decimal) and old else None


def _is_rounding_of(ratio: Ratio, exact: Fraction | None) -> bool:
    """Return whether a notice's ratio is the fraction `exact`, rounded to five or more decimals.

    For example, "0.066667 new shares for 1 held" is a rounding of 1/15.
    """
    if not (exact and ratio.exact and isinstance(ratio.new.value, Decimal) and ratio.old.value == 1):
        return False
    decimals = -int(ratio.new.value.normalize().as_tuple().exponent)
    return decimals >= 5 and 0 < abs(ratio.exact - exact) < Fraction(1, 10**decimals)


def _unless_rounded(ratio: Ratio) -> Ratio:
    """Return a notice's share ratio unchanged, unless the ratio looks like a simple fraction that was rounded.

    A rounded ratio is returned with no value, so that a person must decide. Using 0.333333 new shares for 1 old share
    would give K = 3.000003, where the exchange's K is 3.
    """
    simple = ratio.exact and ratio.exact.limit_denominator(_LARGEST_DENOMINATOR)
    if not (simple and _is_rounding_of(ratio, simple)):
        return ratio
    problem = Statement(None, ratio.new.quote, f"it seems to be {simple.numerator} for {simple.denominator}, rounded")
    return Ratio(problem, problem)


def resolve_ratio(ratios: Sequence[Ratio]) -> tuple[Finding, Finding]:
    """Return the two numbers of a share ratio, such as 1 and 5 for "1 new for 5 held", to put in a draft event.

    A notice may state the same ratio several times, and `ratios` has each statement. They are compared by value, so "2
    for 10" agrees with "1 for 5". If they all agree, the numbers of the first statement are returned.
    """
    ratios = [ratio for ratio in ratios if not any(_is_rounding_of(ratio, other.exact) for other in ratios)]
    ratios = [_unless_rounded(ratio) for ratio in ratios]
    if len({ratio.exact for ratio in ratios}) == 1 and ratios[0].exact:
        ratios = ratios[:1]
    return resolve(ratio.new for ratio in ratios), resolve(ratio.old for ratio in ratios)


def per_share(ratio: Ratio) -> Statement:
    """Return the number of new shares for one old share.

    A ratio of 1 for 4 gives the decimal 0.25. A ratio with no exact decimal, such as 74 for 149, gives a fraction.
    """
    if not ratio.exact:
        return Statement(None, ratio.new.quote, ratio.new.problem or ratio.old.problem or "the ratio has a zero")
    cut = Rounding.to(limits.TERM_DECIMALS, "down")(ratio.exact)
    return Statement(Decimal(plain(cut)) if cut == ratio.exact else ratio.exact, ratio.new.quote)
