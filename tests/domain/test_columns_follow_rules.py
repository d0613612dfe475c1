"""The polars code gives the same figures as the plain functions in `clearing.domain.rules`, on made-up inputs."""

from decimal import Decimal
from fractions import Fraction
from typing import get_args

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from clearing.apply import cash, cover, rate_columns
from clearing.apply.deposit_conversion import converted_count
from clearing.domain import rules
from clearing.domain.adjustment import Differentials
from clearing.domain.rulebook import KINDS
from clearing.plan import column_arithmetic
from clearing.support import limits, units
from clearing.support.exact import MODES, Rounding
from clearing.support.small_frames import from_values

examples = settings(max_examples=40, deadline=None)


def figures(below, decimals):
    """Return positive decimals. Short ones are as likely as long ones, because short ones produce rounding ties."""
    return st.sampled_from([1, 3, decimals]).flatmap(
        lambda places: st.integers(1, below * 10**places - 1).map(lambda whole: Decimal(whole).scaleb(-places))
    )


def rows_of(*columns):
    return st.lists(st.tuples(*columns), min_size=1, max_size=8)


def frame(rows, **dtypes):
    columns = zip(dtypes.items(), zip(*rows, strict=True), strict=True)
    return pl.DataFrame({name: from_values(values, dtype) for (name, dtype), values in columns})


def evaluate(rows, expression, decimals=0):
    return [Fraction(value) / 10**decimals for value in rows.select(expression).to_series()]


prices, lots, ks, kinds = figures(10_000, 8), figures(10_000, 4), figures(20, 10), st.sampled_from(KINDS)
ratios = st.just(Fraction(1)) | ks.map(Fraction) | st.builds(Fraction, st.integers(1, 200), st.integers(1, 200))
subtracted_cash = st.just(Fraction(0)) | figures(50, 4).map(Fraction)
ticks = st.sampled_from(["0.00000001", "0.0001", "0.01", "0.05", "1"]).map(Decimal)
roundings = st.builds(Rounding, ticks, st.sampled_from(MODES))
quantities = st.integers(0, 100_000)
WIDE, TEXT = pl.Int128(), pl.String()


@examples
@given(rows_of(prices, kinds, ratios, subtracted_cash, st.booleans()), roundings)
def test_strikes_and_prices(rows, rounding):
    series = frame(
        [
            (cum, cum, kind, keeps, *column_arithmetic.price_factors(ratio, less))
            for cum, kind, ratio, less, keeps in rows
        ],
        strike_cum=units.PRICE,
        settlement_price_cum=units.PRICE,
        kind=TEXT,
        keeps_strike=pl.Boolean(),
        times=WIDE,
        less=WIDE,
        over=WIDE,
    )
    cases = [(pl.lit(True), rounding)]
    assert evaluate(series, column_arithmetic.ex_strike(cases), 8) == [
        cum if keeps else rules.ex_strike(cum, ratio, less, rounding) for cum, _, ratio, less, keeps in rows
    ]
    assert evaluate(series, column_arithmetic.ex_price(cases), 8) == [
        rules.ex_price(cum, kind, ratio, less, rounding) for cum, kind, ratio, less, _ in rows
    ]


@examples
@given(rows_of(prices | prices.map(lambda price: -price)), ks, roundings)
def test_paid_dividends_and_risk_arrays(rows, k, rounding):
    table = frame([(amount, k) for (amount,) in rows], amount=units.PRICE, k=units.K)
    dividends = evaluate(table, column_arithmetic.restated_dividend(Fraction(k), rounding), 8)
    assert dividends == [rules.ex_paid_dividend(amount, k, rounding) for (amount,) in rows]
    risk_values = evaluate(table, column_arithmetic.ex_risk_value("amount", "k"), 8)
    assert risk_values == [rules.ex_risk_value(amount, k) for (amount,) in rows]


@pytest.mark.parametrize("formula", get_args(Differentials))
@examples
@given(rows_of(prices, lots, lots, ks))
@example([(Decimal("1095.1"), Decimal("1553.7"), Decimal("0.1"), Decimal("1e-10"))])
def test_differentials(formula, rows):
    series = frame(
        [(*row, column_arithmetic.lot_gap(*row[1:])) for row in rows],
        price=units.PRICE,
        lot_cum=units.LOT,
        lot_ex=units.LOT,
        k_class=units.K,
        lot_gap=WIDE,
    ).with_columns(rate=rate_columns.differential(formula, units.units("price")))
    rates = evaluate(series, "rate", rate_columns.RATE_DECIMALS)
    multipliers = evaluate(series, rate_columns.largest_multiplier(formula), limits.LOT_DECIMALS + limits.K_DECIMALS)
    for row, rate, multiplier in zip(rows, rates, multipliers, strict=True):
        is_refused = Fraction(row[0]) * multiplier >= limits.CASH  # `cash.rates` refuses what could overflow.
        assert is_refused or rate == rules.differential(formula, *row)


@examples
@given(rows_of(kinds, lots, prices, prices, quantities, quantities))
def test_close_outs_and_the_cash_of_a_position(rows):
    positions = frame(
        rows,
        kind=TEXT,
        lot_cum=units.LOT,
        fair_value=units.PRICE,
        settlement_price_cum=units.PRICE,
        long=pl.Int64(),
        short=pl.Int64(),
    ).with_columns(amount=rate_columns.close_out_per_share() * rate_columns.CUM_LOT)
    assert evaluate(positions, "amount", rate_columns.RATE_DECIMALS) == [rules.close_out_cash(*row[:4]) for row in rows]
    assert cash.with_amount(positions.lazy()).collect()["amount"].to_list() == [
        rules.position_cash(long, short, rules.close_out_cash(*series)) for *series, long, short in rows
    ]


@examples
@given(rows_of(st.sampled_from(["cash", "security"]), prices, lots, st.integers(-1000, 1000)))
def test_deliveries(rows):
    legs = frame(rows, asset=TEXT, per_share=units.PRICE, lot=units.LOT, contracts=pl.Int64())
    delivered = column_arithmetic.delivered(units.units("per_share"), pl.col("contracts"))
    assert evaluate(legs, delivered) == [rules.delivered(*row) for row in rows]


@examples
@given(rows_of(quantities, ratios))
def test_deposit_conversion(rows):
    deposits = frame([(count, *ratio.as_integer_ratio()) for count, ratio in rows], count=WIDE, times=WIDE, over=WIDE)
    converted = converted_count(pl.col("count"), "times", "over")
    assert evaluate(deposits, converted) == [rules.converted_deposit(*row) for row in rows]


@examples
@given(
    st.lists(st.tuples(figures(3, 8), st.integers(0, 20_000)), min_size=1, max_size=3),
    st.tuples(figures(600, 4), figures(600, 4)),
    st.tuples(st.integers(0, 30), st.integers(0, 30)),
)
def test_cover(basket, lot_by_kind, short_by_kind):
    both_kinds = ("option", "future")
    account = {name: pl.lit("A") for name in cover.DEPOSITOR}
    classes = frame(zip(both_kinds, lot_by_kind, strict=True), kind=TEXT, lot=units.LOT)
    components = [(kind, f"S{n}", quantity) for kind in both_kinds for n, (quantity, _) in enumerate(basket)]
    deliverables = frame(components, kind=TEXT, security=TEXT, quantity=units.PRICE)
    needs = cover.needs_of(
        classes.with_columns(**account, underlying=pl.lit("S0")),
        deliverables.with_columns(**account, asset=pl.lit("security")),
    )
    deposited = [(f"S{n}", held, None) for n, (_, held) in enumerate(basket)]
    deposits = frame(deposited, security=TEXT, shares=pl.Int64(), covering_shares=pl.Int64())
    shorts = frame(zip(both_kinds, short_by_kind, strict=True), kind=TEXT, short=WIDE)

    result = cover.cover(deposits.with_columns(**account), shorts.with_columns(**account), needs).row(0, named=True)

    securities = [
        rules.DepositedSecurity(Fraction(held), *(Fraction(quantity) * Fraction(lot) for lot in lot_by_kind))
        for quantity, held in basket
    ]
    assert (result["calls"], result["futures"]) == rules.covered_contracts(securities, *short_by_kind)
    assert result["shortfall"] == max(rules.shortfall(security, *short_by_kind) for security in securities)
