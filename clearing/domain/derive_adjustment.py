"""Combines a corporate action with a venue's rulebook, to give the adjustment that the venue makes to its contracts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from clearing.domain.action import Action, MissingTermsError
from clearing.domain.adjustment import Adjustment, Method, effects_of
from clearing.domain.coefficient import AppliedK, PublishedKError, compute_k, unrounded_k
from clearing.domain.deliverable import Entitlement, shares
from clearing.domain.method_choice import (
    cash_in,
    choose_method,
    entitlement_to_subtract,
    required_entitlement,
    securities_in,
)
from clearing.domain.rulebook import MethodRule, Rules
from clearing.domain.rules import lepo_ratio
from clearing.support.exact import format_ratio, unrounded
from clearing.support.messages import Message, message


@dataclass(frozen=True)
class DerivedAdjustment:
    """Holds an adjustment, its K as reports show it, and the lines that explain that K. A close-out has no K."""

    adjustment: Adjustment
    k: Decimal | None
    derivation: tuple[Message, ...]


def derive_adjustment(
    action: Action, share: str, rules: Rules, published_k: Decimal | None, stated_method: Method | None = None
) -> DerivedAdjustment:
    """Choose the venue's method for a corporate action on `share`, and compute K.

    A 2-for-1 split gives K = 0.5: `idem` doubles the lot, and `occ` the number of contracts.

    Raises `MissingTermsError` if the event lacks a term that the method needs, `InconsistentTermsError` if its terms
    conflict, `PublishedKError` if `published_k` cannot be right, and `StatedMethodError` if `stated_method` cannot.
    """
    rule = choose_method(action, share, rules, published_k, stated_method)
    inputs = _Inputs(action, share, rules, rule, published_k)
    match rule.method:
        case "lot":
            derived = _adjust_lot(inputs)
        case "contracts":
            derived = _multiply_contracts(inputs)
        case "subtract":
            derived = _subtract_cash(inputs)
        case "deliverable":
            derived = _change_deliverable(inputs)
        case "close":
            derived = _close_out(inputs)
        case "names":
            derived = _rename(inputs)
        case "expiry":
            derived = _change_expiry(inputs)
        case "cash_in_lieu":
            derived = _pay_cash_in_lieu(inputs)
        case "nothing":
            derived = _adjust_nothing(inputs, is_stated=stated_method is not None)
        case _:
            assert_never(rule.method)
    return replace(derived, derivation=(*action.currency_conversions(), *derived.derivation))


@dataclass(frozen=True)
class _Inputs:
    """Bundles the arguments of `derive_adjustment` with the chosen rule, to pass to the function for each method."""

    action: Action
    share: str
    rules: Rules
    rule: MethodRule
    published_k: Decimal | None

    def blank_adjustment(self) -> Adjustment:
        """Return an `Adjustment` with the venue's settings for the chosen method, but no K or cash filled in yet."""
        effects = effects_of(self.rule.method)
        differentials = self.rule.differentials or self.rules.differentials
        return Adjustment(
            method=self.rule.method,
            identity="none" if effects.keeps_isins else self.rule.identity or self.rules.identity,
            differentials=differentials if effects.allows_differentials else "none",
            settlement_lag=self.rules.settlement_lag,
            suspends_exercise=self.rules.suspends_exercise and effects.may_suspend_exercise,
            new_underlying=self.action.new_underlying,
            absorbs_right=self.action.absorbs_right,
            right=self.action.right,
        )


def _adjust_lot(inputs: _Inputs) -> DerivedAdjustment:
    """Multiply prices by K and divide the lot by K. With K = 0.5, a strike of 10 becomes 5 and a lot of 100, 200."""
    action, share = inputs.action, inputs.share
    blank = inputs.blank_adjustment()
    adjustment, k = _multiply_prices(blank, inputs)
    keeps_share = (action.new_underlying or share) == share and not action.absorbs_right
    if k.price_ratio == 1 and keeps_share:
        adjustment = replace(blank, method="nothing", k_from=adjustment.k_from, deposits=adjustment.deposits)
    else:
        adjustment = replace(adjustment, lot_ratio=k.lot_ratio, lepo_ratio=_lepo_ratio(inputs, k.price_ratio))
    return DerivedAdjustment(adjustment, k.reported, k.derivation)


def _lepo_ratio(inputs: _Inputs, k: Fraction) -> Fraction | None:
    """Return the ratio for low-exercise-price options, if the venue lists them and the event gives `cum_price`."""
    if not inputs.rules.lepo_strike or "cum_price" not in inputs.action.figures or k == 1:
        return None
    return lepo_ratio(inputs.action["cum_price"], k, inputs.rules.lepo_strike)


def _multiply_contracts(inputs: _Inputs) -> DerivedAdjustment:
    """Multiply prices by K and keep the lot. With K = 0.5, one contract struck at 10 becomes two struck at 5."""
    adjustment, k = _multiply_prices(inputs.blank_adjustment(), inputs)
    exact = k.price_ratio if inputs.action.missing() else unrounded_k(inputs.action, None)
    contracts = round(1 / exact)  # `choose_method` allows this method only where 1 ÷ K is a whole number.
    derivation = (*k.derivation, message("derivation.contracts", contracts=str(contracts)))
    return DerivedAdjustment(replace(adjustment, contracts=contracts), k.reported, derivation)


def _multiply_prices(blank: Adjustment, inputs: _Inputs) -> tuple[Adjustment, AppliedK]:
    """Compute K, and add to the adjustment its effect on prices, on baskets that hold the share, and on deposits."""
    action = inputs.action
    k_from = inputs.rule.k_from or inputs.rules.k_from
    k = compute_k(action, k_from, inputs.rules, inputs.published_k)
    entitlement = action.entitlement(inputs.share)
    if entitlement and action.missing() and not action.exchanges_shares and k.price_ratio * entitlement[0].quantity > 1:
        # A payout can only lower K. A higher published K means a consolidation whose terms the event omits.
        entitlement = None
    if entitlement is not None and action.exchanges_shares:
        becomes = entitlement
    else:
        becomes = shares(action.new_underlying or inputs.share, 1 / k.price_ratio)
    deposits = None if entitlement is None else securities_in(entitlement)
    return replace(blank, k_from=k_from, price_ratio=k.price_ratio, becomes=becomes, deposits=deposits), k


def _subtract_cash(inputs: _Inputs) -> DerivedAdjustment:
    """Take the cash paid off strikes and futures prices. A dividend of 1.50 turns a strike of 40 into 38.50."""
    k = _k_of_one(inputs)
    entitlement = entitlement_to_subtract(inputs.action, inputs.share, inputs.rules)
    cash = cash_in(entitlement)
    adjustment = _unless_share_is_unchanged(replace(inputs.blank_adjustment(), subtracted=cash), entitlement, inputs)
    return DerivedAdjustment(adjustment, k, (message("derivation.subtracted", cash=unrounded(cash)),))


def _change_deliverable(inputs: _Inputs) -> DerivedAdjustment:
    """Keep strikes and the lot, and deliver what a shareholder receives, such as 1 ALFA + 0.1 NEWCO for each share."""
    k = _k_of_one(inputs)
    entitlement = required_entitlement(inputs.action, inputs.share)
    adjustment = _unless_share_is_unchanged(inputs.blank_adjustment(), entitlement, inputs)
    parts = _joined_with_plus(_describe_parts(inputs.action, entitlement))
    return DerivedAdjustment(adjustment, k, (message("derivation.deliverable", parts=parts),))


def _close_out(inputs: _Inputs) -> DerivedAdjustment:
    """Close every contract in cash, which settles after the rulebook's `close_out_lag` if the rulebook has one."""
    action = inputs.action
    if inputs.published_k:
        raise PublishedKError(f"a {action.type} has no K. Take k out")
    _require_terms(action)
    adjustment = _with_entitlement(inputs.blank_adjustment(), action.entitlement(inputs.share) or (), inputs.share)
    if inputs.rules.close_out_lag is not None:
        adjustment = replace(adjustment, settlement_lag=inputs.rules.close_out_lag)
    return DerivedAdjustment(adjustment, None, tuple(action.derivation()))


def _rename(inputs: _Inputs) -> DerivedAdjustment:
    """Change the share's symbol. Series keep their ISINs and figures, and exercise is not suspended."""
    k = _k_of_one(inputs)
    entitlement = required_entitlement(inputs.action, inputs.share)
    adjustment = _with_entitlement(inputs.blank_adjustment(), entitlement, inputs.share)
    line = message("derivation.renamed", old=inputs.share, new=inputs.action.new_underlying)
    return DerivedAdjustment(adjustment, k, (line,))


def _change_expiry(inputs: _Inputs) -> DerivedAdjustment:
    """Move series to a new expiry date, and change none of their figures."""
    k = _k_of_one(inputs)
    new, old = inputs.action.date_of("new_expiry"), inputs.action.date_of("old_expiry")
    if old:
        line = message("derivation.one_expiry_moves", old=old, new=new)
    else:
        line = message("derivation.later_expiries_move", new=new)
    return DerivedAdjustment(replace(inputs.blank_adjustment(), new_expiry=new, old_expiry=old), k, (line,))


def _pay_cash_in_lieu(inputs: _Inputs) -> DerivedAdjustment:
    """Turn the fraction of a share that a contract delivers into cash: 12.5 shares at 104.44 become 12 and 52.22."""
    k = _k_of_one(inputs)
    action = inputs.action
    security = action.details.get("security", inputs.share)
    adjustment = replace(inputs.blank_adjustment(), fraction_security=security, fraction_price=action["price"])
    line = message("derivation.cash_in_lieu", security=security, price=action.shown("price"))
    return DerivedAdjustment(adjustment, k, (line,))


def _adjust_nothing(inputs: _Inputs, *, is_stated: bool) -> DerivedAdjustment:
    k = _k_of_one(inputs)
    if is_stated:
        line = message("derivation.nothing_as_stated")
    else:
        line = message("derivation.nothing", rulebook=inputs.rules.name, type=inputs.action.type)
    return DerivedAdjustment(inputs.blank_adjustment(), k, (line,))


def _k_of_one(inputs: _Inputs) -> Decimal:
    """Return K = 1 for a method that multiplies no price, after checking that the event publishes no other K."""
    action, rules = inputs.action, inputs.rules
    if inputs.published_k not in (None, 1):
        advice = "Take k out" if action.method else 'Take k out, or write method = "lot" if the notice applies K'
        raise PublishedKError(
            f"under rulebook {rules.name} this {action.type} multiplies no strike, so its K is 1. {advice}"
        )
    _require_terms(action)
    return rules.roundings["k"](Fraction(1))


def _require_terms(action: Action) -> None:
    """Raise `MissingTermsError` if a term is missing from an action that every venue handles by the same method.

    A close-out is such an action. Other actions, such as a rights issue, are not checked here, because a published K
    can stand in for their terms.
    """
    if action.method and action.missing():
        raise MissingTermsError(action.missing(), k_would_do=False)


def _with_entitlement(adjustment: Adjustment, entitlement: Entitlement, share: str) -> Adjustment:
    """Return the adjustment with what a holder receives for one share (`entitlement`), for use in baskets and deposits.

    A basket that holds the share gets the whole entitlement in its place. A deposit gets only the securities, so if the
    share is bought out for cash alone, the deposit becomes 0 shares.
    """
    return replace(adjustment, becomes=entitlement, deposits=securities_in(entitlement) or shares(share, 0))


def _unless_share_is_unchanged(adjustment: Adjustment, entitlement: Entitlement, inputs: _Inputs) -> Adjustment:
    """Return the adjustment with what a holder receives for one share (`entitlement`) filled in.

    If the holder simply keeps the one share and receives nothing else, there is nothing to adjust, and the adjustment
    is returned with the method `nothing`.
    """
    if entitlement == shares(inputs.share):
        return replace(adjustment, method="nothing")
    return _with_entitlement(adjustment, entitlement, inputs.share)


def _describe_parts(action: Action, entitlement: Entitlement) -> list[Message]:
    """Return text for each security or cash amount that a holder receives for one share, such as `0.10 NEWCO`.

    A quantity from the event file's basket is printed with the decimals that the file gives.
    """
    as_written = {name: f"{figure:f}" for name, figure in action.basket.items() if isinstance(figure, Decimal)}
    phrases = []
    for part in entitlement:
        quantity = format_ratio(part.quantity)
        if part.security:
            quantity = as_written.get(part.security, quantity)
            phrases.append(message("derivation.securities", quantity=quantity, security=part.security))
        else:
            phrases.append(message("derivation.cash", amount=quantity))
    return phrases


def _joined_with_plus(phrases: Sequence[Message]) -> Message:
    """Join phrases as `A + B + C`. Joining by halves keeps the nested messages shallow for a large basket."""
    if len(phrases) == 1:
        return phrases[0]
    middle = len(phrases) // 2
    left, right = _joined_with_plus(phrases[:middle]), _joined_with_plus(phrases[middle:])
    return message("derivation.plus", left=left, right=right)
