"""Computes the adjustment coefficient K from an event's terms, and checks it against the K that was published."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import assert_never

from clearing.domain.action import Action, InconsistentTermsError, MissingTermsError
from clearing.domain.adjustment import KFrom
from clearing.domain.rulebook import Rules
from clearing.support import limits
from clearing.support.exact import Rounding, format_ratio, plain, to_units, unrounded
from clearing.support.messages import Message, message

FINEST_K = Rounding.to(limits.K_DECIMALS, "half_up")
"""Rounds K for display in reports, where the venue applies a ratio such as 1/3 without rounding it."""
_THEORETICAL_LOT = Rounding.to(limits.LOT_DECIMALS, "half_up")
_RATIO_DIGITS_LIMIT = 10**16
"""The limit on an exact ratio's numerator and denominator, so that a price times either one fits in 128 bits."""


class PublishedKError(ValueError):
    """Raised when the `k` in an event file disagrees with the event's terms or with the venue's rulebook."""


@dataclass(frozen=True)
class AppliedK:
    """Holds K as it is applied to prices, as it is applied to lots, and as reports show it.

    The three values are equal at a venue that simply rounds K.
    """

    price_ratio: Fraction
    """The ratio that multiplies strikes and prices."""
    lot_ratio: Fraction
    """The ratio that divides lots."""
    reported: Decimal
    """K as reports show it."""
    derivation: tuple[Message, ...]


def compute_k(action: Action, k_from: KFrom, rules: Rules, published_k: Decimal | None) -> AppliedK:
    """Compute K from the action's terms and round it as the venue does. A 3-for-1 split at `idem` gives 0.333333.

    If terms are missing, the published K is used. If the event gives both the terms and K, the two must agree.
    """
    rounding = rules.roundings["k"]
    if published_k and rounding(published_k) != published_k:
        raise PublishedKError(
            f"k = {published_k} is finer than rulebook {rules.name}, which rounds K {rounding}. Check both"
        )
    exact = unrounded_k(action, published_k)
    if action.missing():
        return _from_published_k(exact, k_from, rules)
    if not 0 < rounding(exact) < limits.K:
        raise InconsistentTermsError(
            f"the terms give K = {rounding(exact):f}, but K must be positive and below {limits.K:,}"
        )
    applied = _round_as_venue_does(exact, k_from, rules)
    if published_k:
        _check_agreement(published_k, rounding(applied.price_ratio), exact)
    rounding_lines = () if exact == 1 else applied.derivation
    return replace(applied, derivation=(*action.derivation(), *rounding_lines))


def unrounded_k(action: Action, published_k: Decimal | None) -> Fraction:
    """Return the exact K that the action's terms give, or the published K if some terms are missing."""
    if missing := action.missing():
        if published_k is None:
            raise MissingTermsError(missing, k_would_do=not action.needs_published_k)
        return Fraction(published_k)
    exact = action.ratio()
    if exact is None or exact <= 0:
        raise InconsistentTermsError(f"the terms give K = {unrounded(exact or Fraction(0))}, but K must be positive")
    return exact


def _check_agreement(published: Decimal, computed: Decimal, exact: Fraction) -> None:
    """Raise if the published K is not the computed K. The error says so if 1 ÷ K seems to have been typed."""
    if published == computed:
        return
    tolerance = Fraction(1, 1000)
    is_near_inverse = abs(Fraction(published) * exact - 1) < tolerance
    is_far_from_k = abs(Fraction(published) / exact - 1) > tolerance
    problem = "is the inverse of its terms" if is_near_inverse and is_far_from_k else "does not agree with the terms"
    raise PublishedKError(
        f"k = {published} {problem}, which give {computed:f}. K multiplies strikes and divides lots. Check both"
    )


def _from_published_k(k: Fraction, k_from: KFrom, rules: Rules) -> AppliedK:
    """Apply a K that was published without the terms behind it."""
    if ratio := _ratio_of_whole_lot(k, k_from, rules):
        applied = _round_as_venue_does(ratio, k_from, rules)
        return replace(applied, derivation=(message("derivation.published_whole_lot", k=str(applied.reported)),))
    reported = rules.roundings["k"](k)
    return AppliedK(k, k, reported, (message("derivation.published", k=str(reported)),))


def _ratio_of_whole_lot(k: Fraction, k_from: KFrom, rules: Rules) -> Fraction | None:
    """Recover the exact ratio behind a rounded, published K, at a venue that defines K as standard lot ÷ new lot.

    With a standard lot of 100, a published K of 0.952381 is the rounding of 100/105, so 100/105 is returned. Using the
    rounded K would lose a share: 100 ÷ 0.952381 is just under 105, and would be cut to 104. Returns None at other
    venues, or if no whole number of shares as the new lot gives this K.
    """
    if k_from != "theoretical_lot" or not rules.standard_lot:
        return None
    standard_lot = Fraction(rules.standard_lot)
    nearest_lot = floor(standard_lot / k + Fraction(1, 2))
    if nearest_lot and rules.roundings["k"](standard_lot / nearest_lot) == k:
        return standard_lot / nearest_lot
    return None


def _round_as_venue_does(exact: Fraction, k_from: KFrom, rules: Rules) -> AppliedK:
    """Turn the exact K into the ratios that the venue applies, in the way that the rulebook's `k_from` names."""
    rounding = rules.roundings["k"]
    match k_from:
        case "rounded":
            return _round_k(exact, rounding)
        case "exact":
            return _keep_exact(exact)
        case "inverse":
            return _round_inverse(exact, rounding)
        case "theoretical_lot":
            if not rules.standard_lot:
                raise InconsistentTermsError(f"rulebook {rules.name} needs a standard_lot to derive K from. Add it")
            return _round_theoretical_lot(exact, Fraction(rules.standard_lot), rounding)
        case _:
            assert_never(k_from)


def _round_k(exact: Fraction, rounding: Rounding) -> AppliedK:
    """Round K itself. To 6 decimals, 2/3 becomes 0.666667."""
    k = rounding(exact)
    line = message("derivation.k_continued", value=_show_rounding(exact, k, rounding))
    return AppliedK(Fraction(k), Fraction(k), k, (line,))


def _keep_exact(exact: Fraction) -> AppliedK:
    """Apply K without rounding. With K = 2/3, a strike of 30 becomes exactly 20."""
    if max(exact.numerator, exact.denominator) >= _RATIO_DIGITS_LIMIT:
        raise InconsistentTermsError("the terms have too many digits to be applied as an exact ratio. Shorten them")
    return AppliedK(exact, exact, FINEST_K(exact), (message("derivation.not_rounded", ratio=format_ratio(exact)),))


def _round_inverse(exact: Fraction, rounding: Rounding) -> AppliedK:
    """Round the factor 1 ÷ K, which divides prices. To 6 decimals, K = 3/4 gives the factor 1.333333."""
    factor = _require_not_zero(rounding(1 / exact))
    ratio = 1 / Fraction(factor)
    lines = (
        message("derivation.k_continued", value=unrounded(exact)),
        message("derivation.inverse", factor=_show_rounding(1 / exact, factor, rounding)),
    )
    return AppliedK(ratio, ratio, FINEST_K(ratio), lines)


def _round_theoretical_lot(exact: Fraction, standard_lot: Fraction, rounding: Rounding) -> AppliedK:
    """Compute K for a venue that first rounds the adjusted lot, and then defines K as standard lot ÷ adjusted lot.

    Take a standard lot of 100 and an exact K of 0.9. The adjusted lot is 100 ÷ 0.9, rounded to 111.1111. The ratio of
    the two lots is then 100/111.1111, which is about 0.90000009. Every lot is divided by this ratio unrounded, so a lot
    of 100 becomes 111.1111. Strikes and prices are multiplied by this ratio after `rounding`: 0.900000 at 6 decimals.
    """
    lot = _require_not_zero(_THEORETICAL_LOT(standard_lot / exact))
    lot_ratio = standard_lot / Fraction(lot)
    k = _require_not_zero(rounding(lot_ratio))
    standard = format_ratio(standard_lot)
    lot_shown = _show_rounding(standard_lot / exact, lot, _THEORETICAL_LOT)
    lines = (
        message("derivation.k_continued", value=unrounded(exact)),
        message("derivation.theoretical_lot", standard=standard, lot=lot_shown),
        message("derivation.k_from_lot", standard=standard, lot=f"{lot:f}", k=_show_rounding(lot_ratio, k, rounding)),
    )
    return AppliedK(Fraction(k), lot_ratio, k, lines)


def _require_not_zero(figure: Decimal) -> Decimal:
    if not figure:
        raise InconsistentTermsError("the terms give a ratio that rounds to zero. Check them against the notice")
    return figure


def _show_rounding(exact: Fraction, rounded: Decimal, rounding: Rounding) -> str | Message:
    """Return text that shows a figure before and after rounding, for the printed derivation of K.

    An example is `0.666666666666… → 0.666667 (to 6 decimals, half up)`. If rounding changed nothing, the text is just
    the figure.
    """
    if exact == rounded:
        return f"{rounded:f}"
    if rounding.tick == 1:
        precision = message("derivation.precision.whole")
    elif to_units(rounding.tick, rounding.decimals) == 1:
        precision = message("derivation.precision.decimals", decimals=rounding.decimals)
    else:
        precision = message("derivation.precision.tick", tick=plain(rounding.tick))
    mode = message(f"derivation.mode.{rounding.mode}")
    return message("derivation.rounded", exact=unrounded(exact), rounded=f"{rounded:f}", precision=precision, mode=mode)
