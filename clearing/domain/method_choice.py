"""Chooses the method by which a venue adjusts contracts for a corporate action, from the venue's rulebook."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from clearing.domain.action import Action, InconsistentTermsError, MissingTermsError
from clearing.domain.adjustment import Method
from clearing.domain.coefficient import unrounded_k
from clearing.domain.deliverable import Entitlement, cash, shares
from clearing.domain.rulebook import MethodRule, Rules


class StatedMethodError(ValueError):
    """Raised when the `method` that an event file states cannot be applied to the event's terms."""


def choose_method(
    action: Action, share: str, rules: Rules, published_k: Decimal | None, stated_method: Method | None = None
) -> MethodRule:
    """Return the first of the rulebook's `[[methods]]` rules that applies to the action.

    If no rule applies, the method is `lot`. Some types, such as a close-out, have the same method at every venue.
    `stated_method` is the event file's key `method`, which overrides the rulebook.
    """
    if action.method:
        if stated_method not in (None, action.method):
            raise StatedMethodError(f"a {action.type} is adjusted in the same way at every venue. Take method out")
        return MethodRule(method=action.method)
    if stated_method:
        return _rule_for_stated_method(stated_method, action, share, rules, published_k)
    for rule in rules.methods:
        if (
            action.type in rule.types
            and _share_count_fits(rule, action, published_k)
            and _cash_fits(rule, action, share, rules)
        ):
            return rule
    return MethodRule(method="lot")


def _rule_for_stated_method(
    method: Method, action: Action, share: str, rules: Rules, published_k: Decimal | None
) -> MethodRule:
    """Return the rule to apply when an event file names its own `method`, overriding the venue's choice.

    If the rulebook has a rule for that method and type of event, that rule is used, with its conditions and thresholds
    removed. Otherwise the method gets default settings. Raises `StatedMethodError` if the method cannot handle the
    event.
    """
    own_rules = (rule for rule in rules.methods if rule.method == method and action.type in rule.types)
    rule = replace(next(own_rules, MethodRule(method=method)), when=None, least_cash=None, least_part=None)
    if method in ("subtract", "deliverable") and action.entitlement_terms is None:
        raise StatedMethodError(
            f"the method {method} needs to know what a holder receives, but a {action.type} gives only its value. "
            'Use type = "basket", or another method'
        )
    if not _share_count_fits(rule, action, published_k):
        raise StatedMethodError('contracts can be multiplied only if 1 ÷ K is 2, 3, 4 and so on. Use method = "lot"')
    if not _cash_fits(rule, action, share, rules):
        raise StatedMethodError(
            'cash can be subtracted only if a holder keeps exactly one share. Use method = "deliverable" or "lot"'
        )
    return rule


def _share_count_fits(rule: MethodRule, action: Action, published_k: Decimal | None) -> bool:
    """Return whether the number of new shares for each old share meets the rule's `when` condition.

    The method `contracts` always needs a whole number: it suits a 2-for-1 split, but not a 3-for-2 split.
    """
    condition = rule.when or ("whole" if rule.method == "contracts" else None)
    if condition is None:
        return True
    if action.exchanges_shares and action.missing() and (published_k is None or _is_nearly_whole(published_k)):
        raise MissingTermsError(action.missing(), k_would_do=False)
    new_shares = 1 / unrounded_k(action, published_k)
    match condition:
        case "whole":
            return new_shares > 1 and new_shares.denominator == 1
        case "reverse":
            return new_shares < 1
        case _:
            assert_never(condition)


def _is_nearly_whole(k: Decimal) -> bool:
    """Return whether 1 ÷ K is within 1% of a whole number above 1, without being that number.

    A published K of 0.142857 may be a rounded 7-for-1 split or a slightly larger one, and only the terms can tell.
    """
    new_shares = 1 / Fraction(k)
    nearest = round(new_shares)
    return nearest > 1 and 0 < abs(new_shares / nearest - 1) < Fraction(1, 100)


def _cash_fits(rule: MethodRule, action: Action, share: str, rules: Rules) -> bool:
    """Return whether the cash paid for each share reaches the rule's thresholds, `least_cash` and `least_part`.

    With `least_part = 0.02` and a cum price of 50, the cash must be at least 1. The method `subtract` also needs the
    holder to keep exactly one share, because subtracting cash from strikes cannot reflect a change in the share count.
    """
    if not (rule.method == "subtract" or rule.least_cash or rule.least_part):
        return True
    entitlement = required_entitlement(action, share)
    if rule.method == "subtract":
        entitlement = entitlement_to_subtract(action, share, rules)
    if rule.method == "subtract" and securities_in(entitlement) != shares(share):
        return False
    cum_price = action["cum_price"] if "cum_price" in action.figures else 0
    threshold = max(Fraction(rule.least_cash or 0), Fraction(rule.least_part or 0) * cum_price)
    return cash_in(entitlement) >= threshold


def required_entitlement(action: Action, share: str) -> Entitlement:
    """Return the shares and cash that the holder of one share ends up with, or raise if the event does not say."""
    if action.entitlement_terms is None:
        raise InconsistentTermsError(
            f"the rulebook asks what a share becomes, but a {action.type} gives only its value"
        )
    entitlement = action.entitlement(share)
    if entitlement is None:
        raise MissingTermsError(action.missing_among(action.entitlement_terms), k_would_do=False)
    return entitlement


def entitlement_to_subtract(action: Action, share: str, rules: Rules) -> Entitlement:
    """Return what one share becomes under the method `subtract`, with the ordinary dividend if the venue counts it.

    At NSE a special dividend of 1.00 and an ordinary one of 0.50 give one share and 1.50 in cash.
    """
    entitlement = required_entitlement(action, share)
    if rules.subtracts_ordinary_dividend and "ordinary_dividend" in action.figures:
        return securities_in(entitlement) + cash(cash_in(entitlement) + action["ordinary_dividend"])
    return entitlement


def cash_in(entitlement: Entitlement) -> Fraction:
    return sum((part.quantity for part in entitlement if part.asset == "cash"), Fraction(0))


def securities_in(entitlement: Entitlement) -> Entitlement:
    return tuple(part for part in entitlement if part.asset == "security")
