"""Each rule gives the figure that was worked by hand, and each method states its effects."""

from decimal import Decimal as D
from fractions import Fraction as F
from typing import get_args

import polars as pl
import pytest

from clearing.apply import rate_columns
from clearing.domain import rules
from clearing.domain.adjustment import EFFECTS, Adjustment, Effects, Method
from clearing.domain.deliverable import cash, parse_basket, shares
from clearing.support.exact import Rounding

K, PRICE = D("0.703297"), D("0.8125")
FOUR, WHOLE = Rounding.to(4, "half_up"), Rounding.to(0, "half_up")
SHARES = rules.DepositedSecurity(held=F(5000), per_call=F(556), per_future=F(500))


@pytest.mark.parametrize(
    ("rule", "arguments", "expected"),
    [
        (rules.ex_strike, (D("4.2"), K, 0, FOUR), D("2.9538")),
        (rules.ex_strike, (D(50), 1, D("1.5"), FOUR), D("48.5")),
        (rules.ex_strike, (D("4.20005"), 1, 0, FOUR), D("4.20005")),
        (rules.ex_price, (PRICE, "option", K, 0, FOUR), D("0.5714")),
        (rules.ex_price, (D(50), "future", 1, D("1.5"), FOUR), D("48.5")),
        (rules.ex_price, (D("2.50005"), "option", 1, D("1.5"), FOUR), D("2.50005")),
        (rules.ex_price, (D("2.5"), "dividend_future", 1, D("1.5"), FOUR), D("2.5")),
        (rules.ex_paid_dividend, (D("0.05"), D("0.9"), FOUR), D("0.045")),
        (rules.ex_risk_value, (D("-0.35"), D("0.9")), D("-0.315")),
        (rules.ex_lot, (D(21), K, WHOLE), 30),
        (rules.ex_lot, (D(100), F(1000, 1013), WHOLE, D(100), D(102)), 100),
        (rules.ex_lot, (D(100), F(100, 102), WHOLE, D(100), D(102)), 102),
        (rules.ex_lot, (D("100.5"), 1, WHOLE), D("100.5")),
        (rules.lepo_ratio, (50, D("0.9"), D("0.01")), F(4499, 4999)),
        (rules.lepo_ratio, (D("0.02"), D("0.5"), D("0.01")), None),
        (rules.ex_contracts, (7, 2), 14),
        (rules.differential, ("per_position", PRICE, 21, 30, K), D("-0.080364375")),
        (rules.differential, ("per_contract", PRICE, 21, 30, K), D("-0.08")),
        (rules.differential_legs, ("per_leg", PRICE, 21, 30, K), (D("17.06"), D("17.14"))),
        (rules.differential_legs, ("per_leg_over_k", PRICE, 21, 30, K), (D("24.26"), D("24.38"))),
        (rules.differential, ("per_leg_over_k", PRICE, 21, 30, K), D("-0.12")),
        (rules.differential, ("none", PRICE, 21, 30, K), 0),
        (rules.position_cash, (120, 0, D("-0.080364375")), D("-9.64")),
        (rules.close_out_cash, ("option", 500, D("1.2"), D("1.1")), 600),
        (rules.close_out_cash, ("future", 500, D("25.1"), 25), 50),
        (rules.delivered, ("cash", 20, 21, -5), -2100),
        (rules.shares_per_right, (D("0.25"),), 3),
        (
            rules.ex_basket,
            (parse_basket("1 PAR + 0.25 SPN"), "SPN", shares("BIG", F(2, 5)) + cash(F(2)), "EUR"),
            parse_basket("1 PAR + 0.1 BIG + 0.5 EUR cash"),
        ),
        (
            rules.ex_basket,
            (parse_basket("1 PAR + 1 RIGHT + 0.25 SPN"), "RIGHT", shares("PAR", 3), "EUR", F(1, 4)),
            parse_basket("1 PAR + 0.0625 SPN"),
        ),
        (rules.converted_deposit, (5005, F(1, 10)), 500),
        (rules.covering_part, (10, 500, 50), F(1, 10)),
        (rules.covering_part, (3, 100, 33), F(33, 100)),
        (rules.covered_contracts, ([SHARES], 10, 2), (8, 1)),
        (rules.shortfall, (SHARES, 10, 0), 560),
    ],
)
def test_a_rule_gives_the_figure_worked_by_hand(rule, arguments, expected):
    assert rule(*arguments) == expected


def adjustment(method="lot", identity="classes"):
    return Adjustment(method=method, identity=identity, differentials="none", settlement_lag=2, suspends_exercise=True)


def test_every_method_has_effects_of_its_own():
    assert set(EFFECTS) == set(get_args(Method))
    assert len({*EFFECTS.values(), Effects()}) == len(EFFECTS) + 1


def test_an_unknown_method_fails():
    with pytest.raises(NotImplementedError, match="'barter' has no row in EFFECTS"):
        adjustment(method="barter")


def test_an_unknown_identity_fails():
    with pytest.raises(KeyError, match="roots"):
        _ = adjustment(identity="roots").gives_new_isins


def test_an_unknown_differential_formula_fails():
    with pytest.raises(AssertionError, match="per_account"):
        rules.differential("per_account", PRICE, 21, 30, K)
    with pytest.raises(AssertionError, match="per_account"):
        rate_columns.differential("per_account", pl.col("price"))
