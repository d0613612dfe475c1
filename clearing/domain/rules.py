"""The arithmetic of an adjustment: every rule once, as a plain function on exact fractions.

*Cum* means before the corporate action and *ex* after it. K multiplies strikes and prices, and divides the *lot*,
which is the number of shares in one contract. Positive cash is a credit to the member.

A function whose name starts with `exact_` returns its figure unrounded. The others round where their docstring says,
and nowhere else. Many examples are from Saipem's rights issue of 2022, where K = 0.703297 and the lot went from 21 to
30. Their prices are made up.

The plan, `explain`, `reconcile` and the guards call these functions. Code that does the same arithmetic on whole
columns is tested against them in tests/domain/test_columns_follow_rules.py. Verification does not use them: it has an
independent copy of the rules in sql/.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor
from typing import NamedTuple, assert_never

from clearing.domain.adjustment import Differentials
from clearing.domain.deliverable import Asset, Basket, Component, Entitlement
from clearing.support import limits
from clearing.support.exact import CENT, Rounding

Exact = Fraction | Decimal | int
"""A number with no binary rounding error. A float is never accepted."""

QUANTITY_ROUNDING = Rounding.to(limits.PRICE_DECIMALS, "half_up")
"""How the quantity of a basket's component is rounded."""
RISK_ROUNDING = Rounding.to(limits.PRICE_DECIMALS, "half_up")
PARAMETER_ROUNDING = Rounding.to(limits.PRICE_DECIMALS, "half_up")
LEPO_PRICE_ROUNDING = Rounding.to(8, "half_up")


# Strikes and prices


def exact_strike(strike: Exact, ratio: Exact, subtracted: Exact = 0) -> Fraction:
    """Return the ex strike before rounding: strike × ratio − the cash subtracted.

    Under K = 0.703297 a strike of 4.2 becomes 2.9538474. Where the venue subtracts a dividend of 1.50 instead, the
    ratio is 1 and a strike of 50 becomes 48.50.
    """
    return Fraction(strike) * Fraction(ratio) - Fraction(subtracted)


def cash_comes_off_price(kind: str) -> bool:
    """Return whether subtracted cash lowers the settlement price of this kind of contract.

    A stock future's price falls with the share. An option's price stays, because its strike falls instead. A dividend
    future's price does not follow the share's price at all.
    """
    return {"option": False, "future": True, "dividend_future": False}[kind]


def exact_price(price: Exact, kind: str, ratio: Exact, subtracted: Exact = 0) -> Fraction:
    """Return the ex settlement price before rounding: price × ratio, less any subtracted cash for a stock future.

    Under K = 0.9 a price of 2.50 becomes 2.25. Where 1.50 is subtracted, a stock future at 50 becomes 48.50, and an
    option at 2.50 stays at 2.50.
    """
    cash = Fraction(subtracted) if cash_comes_off_price(kind) else 0
    return Fraction(price) * Fraction(ratio) - cash


def ex_strike(strike: Decimal, ratio: Exact, subtracted: Exact, rounding: Rounding) -> Decimal:
    """Return the ex strike, rounded once: 4.2 × 0.703297 = 2.9538474 → 2.9538 at 4 decimals.

    A strike that the event does not change is not rounded either, even if the strike is finer than the venue's tick.
    """
    if ratio == 1 and subtracted == 0:
        return strike
    return rounding(exact_strike(strike, ratio, subtracted))


def ex_price(price: Decimal, kind: str, ratio: Exact, subtracted: Exact, rounding: Rounding) -> Decimal:
    """Return the ex settlement price, rounded once: 0.8125 × 0.703297 = 0.5714288125 → 0.5714 at 4 decimals.

    A price that the event does not change is not rounded either.
    """
    if ratio == 1 and (subtracted == 0 or not cash_comes_off_price(kind)):
        return price
    return rounding(exact_price(price, kind, ratio, subtracted))


def ex_paid_dividend(amount: Exact, k: Exact, rounding: Rounding) -> Decimal:
    """Return a dividend that was paid earlier in the year, restated for the ex share: 0.05 × 0.9 = 0.045.

    A dividend future settles on the year's dividends × its lot. The lot is divided by K, so the dividends that were
    already paid must be multiplied by K.
    """
    return rounding(Fraction(amount) * Fraction(k))


def ex_risk_value(value: Exact, k: Exact) -> Decimal:
    """Return one value of a series' risk array × K, to 8 decimals: −0.35 × 0.9 = −0.315."""
    return RISK_ROUNDING(Fraction(value) * Fraction(k))


# Lots and numbers of contracts


def exact_lot(lot: Exact, ratio: Exact) -> Fraction:
    """Return the ex lot before rounding: 21 ÷ 0.703297 = 29.859…"""
    return Fraction(lot) / Fraction(ratio)


def returns_to_standard_lot(unrounded_lot: Fraction, standard: Decimal | None, below: Decimal | None) -> bool:
    """Return whether an ex lot falls in the band within which the venue keeps its standard lot.

    With a standard of 100 and a band that ends below 102, a lot of 101.3 goes back to 100. A lot of 102 does not.
    """
    if not standard or not below:
        return False
    return standard <= unrounded_lot < below


def ex_lot(
    lot: Decimal, ratio: Exact, rounding: Rounding, standard: Decimal | None = None, below: Decimal | None = None
) -> Decimal:
    """Return the ex lot, rounded once: 21 ÷ 0.703297 = 29.859… → 30 shares.

    A ratio of 1 leaves the lot as it is. `standard` and `below` are the band of `returns_to_standard_lot`.
    """
    if ratio == 1:
        return lot
    unrounded_lot = exact_lot(lot, ratio)
    if standard and returns_to_standard_lot(unrounded_lot, standard, below):
        return standard
    return rounding(unrounded_lot)


def lepo_ratio(cum_price: Exact, k: Exact, lepo_strike: Exact) -> Fraction | None:
    """Return the ratio that replaces K for a low-exercise-price option (LEPO), which keeps its strike.

    A LEPO is worth the share less its strike, so the ratio is (share × K − strike) ÷ (share − strike). With the share
    at 50, K = 0.9 and a strike of 0.01, that is 44.99 ÷ 49.99. The share's ex price is first rounded to 8 decimals.
    Returns None if the share is not above the strike both before and after.
    """
    cum_share, strike = Fraction(cum_price), Fraction(lepo_strike)
    ex_share = Fraction(LEPO_PRICE_ROUNDING(cum_share * Fraction(k)))
    if min(cum_share, ex_share) <= strike:
        return None
    return (ex_share - strike) / (cum_share - strike)


def ex_contracts(contracts: int, multiplier: int) -> int:
    """Return a long, a short or an open interest where the venue multiplies contracts: 7 become 14 at 2 for 1."""
    return contracts * multiplier


# Cash


def exact_differential(price: Exact, lot_cum: Exact, lot_ex: Exact, k: Exact) -> Fraction:
    """Return the value that one long option loses because its lot was rounded: price × (cum lot − ex lot × K).

    `price` is the cum settlement price. 0.8125 × (21 − 30 × 0.703297) = −0.080364375: the lot was rounded up, so the
    holder gained and pays.
    """
    return Fraction(price) * (Fraction(lot_cum) - Fraction(lot_ex) * Fraction(k))


def differential_legs(
    formula: Differentials, price: Exact, lot_cum: Exact, lot_ex: Exact, k: Exact
) -> tuple[Decimal, Decimal] | None:
    """Return one option contract's value before and after an adjustment, each rounded to the cent.

    Two formulas compute the differential as the difference of these two values. For any other formula the result is
    None. Take a price of 0.8125, a lot that goes from 21 to 30, and K = 0.703297.

    `per_leg` takes the price as a cum price: before is 0.8125 × 21 → 17.06, and after is 0.8125 × K × 30 → 17.14.
    `per_leg_over_k` takes it as an ex price: before is (0.8125 ÷ K) × 21 → 24.26, and after is 0.8125 × 30 → 24.38.
    """
    price, lot_cum, lot_ex, k = Fraction(price), Fraction(lot_cum), Fraction(lot_ex), Fraction(k)
    match formula:
        case "per_leg":
            return CENT(price * lot_cum), CENT(price * k * lot_ex)
        case "per_leg_over_k":
            return CENT(price / k * lot_cum), CENT(price * lot_ex)
        case "per_position" | "per_contract" | "none":
            return None
        case _:
            assert_never(formula)


def differential(formula: Differentials, price: Exact, lot_cum: Exact, lot_ex: Exact, k: Exact) -> Fraction:
    """Return the cash that one long option receives for the rounding of its lot, by the rulebook's formula.

    At a price of 0.8125, with a lot of 21 → 30 and K = 0.703297:

        per_position     −0.080364375   not rounded until `position_cash`
        per_contract     −0.08          the same, to the cent
        per_leg          −0.08          17.06 − 17.14
        per_leg_over_k   −0.12          24.26 − 24.38
        none              0
    """
    if legs := differential_legs(formula, price, lot_cum, lot_ex, k):
        value_before, value_after = legs
        return Fraction(value_before) - Fraction(value_after)
    unrounded = exact_differential(price, lot_cum, lot_ex, k)
    return {"per_position": unrounded, "per_contract": Fraction(CENT(unrounded)), "none": Fraction(0)}[formula]


def close_out_cash(kind: str, lot: Exact, fair_value: Exact, last_price: Exact | None) -> Fraction:
    """Return the cash that one long contract receives when it is closed at its fair value, unrounded.

    An option receives its whole value: 500 × 1.20 = 600. A future has been settled every day up to its last price, so
    it receives only the difference: 500 × (25.10 − 25.00) = 50. Only a future that nobody holds can lack a last price.
    """
    is_settled_daily = {"option": False, "future": True, "dividend_future": True}[kind]
    already_settled = Fraction(last_price or 0) if is_settled_daily else 0
    return Fraction(lot) * (Fraction(fair_value) - already_settled)


def position_cash(long: int, short: int, per_contract: Exact) -> Decimal:
    """Return a position's cash, to the cent, with ties away from zero: (120 − 0) × −0.080364375 → −9.64."""
    return CENT((long - short) * Fraction(per_contract))


def delivered(asset: Asset, per_share: Exact, lot: Exact, contracts: int) -> Fraction:
    """Return how much of one asset changes hands on exercise. Cash goes to the cent, and securities stay exact.

    `contracts` is negative for the side that gives the asset. Five calls with a lot of 21 and a strike of 20 receive
    5 × 21 × 1 = 105 shares, and −5 × 21 × 20 = −2,100.00 in cash.
    """
    quantity = contracts * Fraction(lot) * Fraction(per_share)
    return Fraction(CENT(quantity)) if asset == "cash" else quantity


# Baskets


def ex_basket(basket: Basket, security: str, becomes: Entitlement, currency: str, scale: Exact = 1) -> Basket:
    """Return a basket in which `security` is replaced by what one unit of that security `becomes`.

    If SPN merges for 0.4 BIG and 2.00 in cash, 1 PAR + 0.25 SPN becomes 1 PAR + 0.1 BIG + 0.5 in `currency`. Every
    quantity is multiplied by `scale`, like components are added up, and each total is rounded once, to 8 decimals.
    """
    totals = defaultdict[tuple[Asset, str], Fraction](Fraction)
    for component in basket:
        quantity = Fraction(component.quantity) * Fraction(scale)
        if (component.asset, component.security) == ("security", security):
            for part in becomes:
                totals[part.asset, part.security or currency] += quantity * part.quantity
        else:
            totals[component.asset, component.security] += quantity
    return tuple(Component(asset, name, QUANTITY_ROUNDING(total)) for (asset, name), total in totals.items())


def shares_per_right(k: Exact) -> Fraction:
    """Return how many shares one subscription right is worth: (1 − K) ÷ K. At K = 0.25 a right is worth 3 shares."""
    return (1 - Fraction(k)) / Fraction(k)


def has_fraction(basket: Basket, lot: Exact, security: str) -> bool:
    """Return whether one contract delivers a fraction of `security`, as a lot of 100 on 0.125 GE does.

    A count that is whole but for the rounding of the quantity, such as 300 × 0.33333333, has no fraction.
    """
    quantity = sum(Fraction(part.quantity) for part in basket if (part.asset, part.security) == ("security", security))
    count = Fraction(lot) * quantity
    return abs(count - round(count)) > Fraction(lot) * Fraction(QUANTITY_ROUNDING.tick) / 2


def with_cash_in_lieu(basket: Basket, lot: Exact, security: str, price: Exact, currency: str) -> Basket:
    """Return a basket in which the fraction of `security` that one contract delivers has become cash, to the cent.

    A lot of 100 on 0.125 GE delivers 12.5 shares. At 104.44 they become 12 shares and 52.22, which is 0.12 GE + 0.5222
    for each share of the lot.
    """
    if not has_fraction(basket, lot, security):
        return basket
    lot = Fraction(lot)
    quantities = {(part.asset, part.security): Fraction(part.quantity) for part in basket}
    count = lot * quantities["security", security]
    cash = Fraction(CENT((count - floor(count)) * Fraction(price)))
    quantities["security", security] = floor(count) / lot
    quantities["cash", currency] = quantities.get(("cash", currency), 0) + cash / lot
    rounded = (Component(asset, name, QUANTITY_ROUNDING(quantity)) for (asset, name), quantity in quantities.items())
    return tuple(component for component in rounded if component.quantity)


# Share prices and margin parameters, each to 8 decimals


def ex_share_price(price: Exact, ratio: Exact, subtracted: Exact) -> Decimal:
    """Return the share's ex price: price × ratio − the cash subtracted. Under K = 0.9, 20 becomes 18."""
    return PARAMETER_ROUNDING(Fraction(price) * Fraction(ratio) - Fraction(subtracted))


def implied_share_price(
    cum_price: Exact, becomes: Entitlement, share: str, prices: Mapping[str, Decimal]
) -> Decimal | None:
    """Return the price of `share` at which what one cum share `becomes` is worth the cum price.

    If a share at 20 becomes 1 share + 0.25 SPN, and SPN is at 8, the ex price is (20 − 0.25 × 8) ÷ 1 = 18. Returns None
    if `prices` lacks one of the other securities, or if the holder receives none of `share`.
    """
    value_left, quantity = Fraction(cum_price), Fraction(0)
    for part in becomes:
        if part.security == share:
            quantity += part.quantity
        elif part.security is None:
            value_left -= part.quantity
        elif part.security in prices:
            value_left -= part.quantity * Fraction(prices[part.security])
        else:
            return None
    return PARAMETER_ROUNDING(value_left / quantity) if quantity else None


def contract_size_ratio(lot_cum: Exact, lot_ex: Exact, ratio: Exact) -> Fraction:
    """Return the value of one ex contract ÷ the value of one cum contract: 556 × 0.9 ÷ 500 = 1.0008."""
    return Fraction(lot_ex) * Fraction(ratio) / Fraction(lot_cum)


def restated(amount: Exact, ratio: Exact) -> Decimal:
    """Return a margin rate or an expected dividend × `ratio`: a rate of 50 becomes 25 when one contract becomes two."""
    return PARAMETER_ROUNDING(Fraction(amount) * Fraction(ratio))


# Deposits and cover


def converted_deposit(count: int, ratio: Exact) -> int:
    """Return a deposit's count of shares after a conversion, rounded down: 5,005 shares at 1 for 10 become 500."""
    return floor(count * Fraction(ratio))


def covering_part(k: Exact, lot_cum: Exact, lot_ex: Exact) -> Fraction:
    """Return the fraction of deposited shares that still covers short contracts, after an event with only a K above 1.

    A K above 1 suggests a reverse split, but the event gives no share ratio by which to convert the deposit. The
    fraction is therefore the smaller of 1 ÷ K and ex lot ÷ cum lot. At K = 10, a tenth counts: 500 of 5,000 shares. The
    second ratio is the smaller if the lot was rounded down, and stops that rounding from adding cover.
    """
    return min(1 / Fraction(k), Fraction(lot_ex) / Fraction(lot_cum))


class DepositedSecurity(NamedTuple):
    """How much of one security an account has deposited, and how much one call and one future deliver of it."""

    held: Fraction
    per_call: Fraction
    per_future: Fraction


def covered_contracts(securities: Iterable[DepositedSecurity], short_calls: int, short_futures: int) -> tuple[int, int]:
    """Return how many short calls, and then how many short futures, a deposit covers.

    5,000 shares cover 8 of 10 calls with a lot of 556. The other 552 shares then cover one future with a lot of 500.
    A contract on a basket is covered only if every security in the basket is.
    """
    securities = list(securities)
    calls = _contracts_covered(short_calls, [(each.held, each.per_call) for each in securities])
    left_for_futures = [(each.held - calls * each.per_call, each.per_future) for each in securities]
    return calls, _contracts_covered(short_futures, left_for_futures)


def _contracts_covered(short: int, held_and_needed: Iterable[tuple[Fraction, Fraction]]) -> int:
    """Return how many of `short` contracts the scarcest security is enough for."""
    enough_for = [held // needed for held, needed in held_and_needed if needed]
    return min(short, min(enough_for, default=0))


def shortfall(security: DepositedSecurity, short_calls: int, short_futures: int) -> int:
    """Return how many more shares would cover every short contract, rounded up: 10 × 556 − 5,000 = 560."""
    needed = short_calls * security.per_call + short_futures * security.per_future
    return max(ceil(needed - security.held), 0)
