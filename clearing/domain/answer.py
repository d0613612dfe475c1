"""An event says what happens to the share, and a rulebook how its venue answers. Together they give an adjustment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

from clearing.domain.action import Action, BadTerms
from clearing.domain.adjustment import ONE, Adjustment, KFrom
from clearing.domain.deliverable import Entitlement, shares
from clearing.domain.rulebook import MethodRule, Rules
from clearing.support import limits
from clearing.support.exact import Rounding, format_ratio, unrounded

FINEST_K = Rounding.to(limits.K_DECIMALS, "half_up")
"""How reports show a ratio that is applied exactly."""
THEORETICAL_LOT = Rounding.to(limits.LOT_DECIMALS, "half_up")
LEPO_PRICE = Rounding.to(8, "half_up")
_LARGEST_TERM = 10**16
"""Of a ratio's numerator and denominator, so that a price times either fits 128 bits."""


class MissingTermsError(ValueError):
    """The event cannot be answered until it has these terms."""

    def __init__(self, terms: Sequence[str], *, or_k: bool) -> None:
        super().__init__(terms)
        self.terms, self.or_k = tuple(terms), or_k


class BadK(ValueError):
    """A published K that cannot be right for this event."""


@dataclass(frozen=True)
class Answer:
    """The adjustment, its K as reports show it, and the working. A close-out has no K."""

    adjustment: Adjustment
    k: Decimal | None
    derivation: tuple[str, ...]


class _Ratios(NamedTuple):
    price: Fraction
    lot: Fraction
    k: Decimal
    working: list[str]


def answer(action: Action, share: str, rules: Rules, published: Decimal | None) -> Answer:
    """Raises `MissingTermsError`, `BadTerms` or `BadK` where the event does not settle the matter."""
    rule = _rule_for(action, share, rules, published)
    scales = rule.method in ("lot", "contracts")
    lag = rules.close_out_lag if rule.method == "close" else None
    base = Adjustment(
        method=rule.method,
        identity="none" if rule.method == "names" else rule.identity or rules.identity,
        differentials=(rule.differentials or rules.differentials) if rule.method in ("lot", "deliverable") else "none",
        settlement_lag=rules.settlement_lag if lag is None else lag,
        suspends_exercise=rules.suspends_exercise and rule.method != "names",
        new_underlying=action.new_underlying,
        absorbs_right=action.absorbs_right,
        right=action.right,
    )
    if scales:
        k_from = rule.k_from or rules.k_from
        found = _by_ratio(replace(base, k_from=k_from), action, share, rules, _ratios(action, k_from, rules, published))
    else:
        found = _without_ratio(base, action, share, rules, published)
    return replace(found, derivation=(*action.conversions(), *found.derivation))


def _rule_for(action: Action, share: str, rules: Rules, published: Decimal | None) -> MethodRule:
    if action.method:
        return MethodRule(method=action.method)
    ours = (rule for rule in rules.methods if action.type in rule.types)
    return next((rule for rule in ours if _fits(rule, action, share, published)), MethodRule())


def _fits(rule: MethodRule, action: Action, share: str, published: Decimal | None) -> bool:
    if rule.when or rule.method == "contracts":
        if action.exchanges_shares and action.missing() and (published is None or _is_nearly_whole(published)):
            raise MissingTermsError(action.missing(), or_k=False)
        new_shares = 1 / _exact(action, published)
        is_whole = new_shares > 1 and new_shares.denominator == 1
        if not (new_shares < 1 if rule.when == "reverse" else is_whole):
            return False
    if rule.method == "subtract" or rule.least_cash or rule.least_part:
        parts = _entitlement(action, share)
        paid = _cash_in(parts)
        if rule.method == "subtract" and _securities_in(parts) != shares(share):
            return False
        price = action["cum_price"] if "cum_price" in action.figures else 0
        return paid >= max(Fraction(rule.least_cash or 0), Fraction(rule.least_part or 0) * price)
    return True


def _is_nearly_whole(k: Decimal) -> bool:
    """A rounded K cannot tell 7 for 1 from a little more, so there the terms themselves are needed."""
    new_shares = 1 / Fraction(k)
    return round(new_shares) > 1 and 0 < abs(new_shares / round(new_shares) - 1) < Fraction(1, 100)


def _entitlement(action: Action, share: str) -> Entitlement:
    if action.entitling is None:
        raise BadTerms(f"the rulebook asks what a share becomes, but a {action.type} gives only its value")
    if (parts := action.entitlement(share)) is None:
        raise MissingTermsError(action.lacking(action.entitling), or_k=False)
    return parts


def _cash_in(parts: Entitlement) -> Fraction:
    return sum((part.quantity for part in parts if part.asset == "cash"), Fraction(0))


def _securities_in(parts: Entitlement) -> Entitlement:
    return tuple(part for part in parts if part.asset == "security")


def _exact(action: Action, published: Decimal | None) -> Fraction:
    """K before rounding, or as published where the terms are incomplete."""
    if missing := action.missing():
        if published is None:
            raise MissingTermsError(missing, or_k=missing != ["k"])
        return Fraction(published)
    exact = action.ratio()
    if exact is None or exact <= 0:
        raise BadTerms(f"the terms give K = {unrounded(exact or Fraction(0))}, but K must be positive")
    return exact


def _ratios(action: Action, k_from: KFrom, rules: Rules, published: Decimal | None) -> _Ratios:
    """What multiplies prices and divides lots: from the terms, as published, or both in agreement."""
    rounding = rules.roundings["k"]
    if published and rounding(published) != published:
        raise BadK(f"k = {published} is finer than rulebook {rules.name}, which rounds K {rounding}. Check both")
    exact = _exact(action, published)
    if action.missing():
        if whole := _whole_lot_behind(exact, k_from, rules):
            found = _derived(whole, k_from, rules)
            return found._replace(working=[f"K = {found.k}, as published, is that of a whole theoretical lot"])
        return _Ratios(exact, exact, rounding(exact), [f"K = {rounding(exact)}, as published"])
    if not 0 < rounding(exact) < limits.K:
        raise BadTerms(f"the terms give K = {rounding(exact):f}, but K must be positive and below {limits.K:,}")
    found = _derived(exact, k_from, rules)
    if published and published != (k := rounding(found.price)):
        inverse = abs(Fraction(published) * exact - 1) < Fraction(1, 1000) < abs(Fraction(published) / exact - 1)
        why = "is the inverse of its terms, which give" if inverse else "does not agree with the terms, which give"
        raise BadK(f"k = {published} {why} {k:f}. K multiplies strikes and divides lots. Check both")
    return found._replace(working=action.steps() + ([] if exact == 1 else found.working))


def _whole_lot_behind(k: Fraction, k_from: KFrom, rules: Rules) -> Fraction | None:
    """The ratio of a whole theoretical lot that gives this K. 100 ÷ 0.952381 is just under 105, and would be cut."""
    if k_from != "theoretical_lot" or not rules.standard_lot:
        return None
    standard = Fraction(rules.standard_lot)
    lot = floor(standard / k + Fraction(1, 2))
    return standard / lot if lot and rules.roundings["k"](standard / lot) == k else None


def _derived(exact: Fraction, k_from: KFrom, rules: Rules) -> _Ratios:
    rounding = rules.roundings["k"]
    if k_from == "exact":
        if max(exact.numerator, exact.denominator) >= _LARGEST_TERM:
            raise BadTerms("the terms have too many digits to be applied as an exact ratio")
        return _Ratios(exact, exact, FINEST_K(exact), [f"  = {format_ratio(exact)}, applied without rounding"])
    if k_from == "inverse":
        factor = rounding(1 / exact)
        divides = f"The factor 1 ÷ K = {_rounded_to(1 / exact, factor, rounding)} divides prices and multiplies lots"
        ratio = 1 / Fraction(_positive(factor))
        return _Ratios(ratio, ratio, FINEST_K(ratio), [f"  = {unrounded(exact)}", divides])
    if k_from == "theoretical_lot" and rules.standard_lot:
        standard = Fraction(rules.standard_lot)
        lot = _positive(THEORETICAL_LOT(standard / exact))
        k = _positive(rounding(ratio := standard / Fraction(lot)))
        working = [
            f"  = {unrounded(exact)}",
            f"The theoretical lot is {format_ratio(standard)} ÷ that = {_rounded_to(standard / exact, lot, THEORETICAL_LOT)}",
            f"K = {format_ratio(standard)} ÷ {lot:f} = {_rounded_to(ratio, k, rounding)}",
        ]
        return _Ratios(Fraction(k), ratio, k, working)
    k = rounding(exact)
    return _Ratios(Fraction(k), Fraction(k), k, [f"  = {_rounded_to(exact, k, rounding)}"])


def _positive(figure: Decimal) -> Decimal:
    if not figure:
        raise BadTerms("the terms give a ratio that rounds to zero")
    return figure


def _rounded_to(exact: Fraction, result: Decimal, rounding: Rounding) -> str:
    return f"{result:f}" if exact == result else f"{unrounded(exact)} → {result:f} ({rounding})"


def _by_ratio(base: Adjustment, action: Action, share: str, rules: Rules, ratios: _Ratios) -> Answer:
    parts, working = action.entitlement(share), ratios.working
    if parts and action.missing() and not action.exchanges_shares and ratios.price * parts[0].quantity > 1:
        parts = None  # no payout raises K, so shares were consolidated by terms that the event leaves out
    by_value = shares(action.new_underlying or share, 1 / ratios.price)
    adjustment = replace(
        base,
        price_ratio=ratios.price,
        becomes=parts if parts is not None and action.exchanges_shares else by_value,
        deposits=None if parts is None else _securities_in(parts),
    )
    if base.method == "contracts":
        contracts = round(1 / ratios.price if action.missing() else 1 / _exact(action, None))  # whole, as the rule fits
        adjustment = replace(adjustment, contracts=contracts)
        working = [*working, f"Each contract becomes {contracts}, and the lot stays"]
    elif ratios.price == 1 and (action.new_underlying or share) == share and not action.absorbs_right:
        adjustment = replace(base, method="nothing", deposits=adjustment.deposits)
    else:
        adjustment = replace(adjustment, lot_ratio=ratios.lot, lepo_ratio=_lepo_ratio(action, ratios.price, rules))
    return Answer(adjustment, ratios.k, tuple(working))


def _lepo_ratio(action: Action, k: Fraction, rules: Rules) -> Fraction | None:
    """A LEPO is worth the share less its strike, before and after: (S × K − strike) ÷ (S − strike)."""
    if not rules.lepo_strike or "cum_price" not in action.figures or k == 1:
        return None
    strike, price = Fraction(rules.lepo_strike), action["cum_price"]
    ex_price = Fraction(LEPO_PRICE(price * k))
    return (ex_price - strike) / (price - strike) if min(price, ex_price) > strike else None


def _without_ratio(base: Adjustment, action: Action, share: str, rules: Rules, published: Decimal | None) -> Answer:
    """Strikes are not multiplied, so K is 1. A close-out has none at all."""
    if published and base.closes:
        raise BadK(f"a {action.type} has no K. Take k out")
    if published not in (None, 1):
        raise BadK(f"under rulebook {rules.name} this {action.type} multiplies no strike, so its K is 1. Take k out")
    if action.method and action.missing():
        raise MissingTermsError(action.missing(), or_k=False)
    one = rules.roundings["k"](ONE)
    if base.is_neutral:
        return Answer(base, one, (f"K = 1: rulebook {rules.name} adjusts nothing for this {action.type}",))
    parts = (action.entitlement(share) or ()) if base.closes else _entitlement(action, share)
    adjustment = replace(base, becomes=parts, deposits=_securities_in(parts) or shares(share, 0))
    if base.closes:
        return Answer(adjustment, None, tuple(action.steps()))
    if base.renames:
        return Answer(adjustment, one, (f"K = 1; {share} is renamed {action.new_underlying}",))
    if base.method == "subtract":
        adjustment = replace(adjustment, subtracted=_cash_in(parts))
        working = f"K = 1; strikes and futures prices fall by {unrounded(adjustment.subtracted)}"
    else:
        working = "K = 1; each share becomes " + " + ".join(_spelt_parts(action, parts))
    return Answer(replace(base, method="nothing") if parts == shares(share) else adjustment, one, (working,))


def _spelt_parts(action: Action, parts: Entitlement) -> list[str]:
    """A basket's own quantities stand as they were written."""
    written = {name: f"{figure:f}" for name, figure in action.basket.items() if isinstance(figure, Decimal)}
    return [f"{written.get(p.security or '', format_ratio(p.quantity))} {p.security or 'in cash'}" for p in parts]
