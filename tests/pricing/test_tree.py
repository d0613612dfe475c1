"""The tree against published series, closed forms, put-call parity and QuantLib."""

import json
from dataclasses import replace
from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np
import pytest
import QuantLib as ql

from clearing.pricing.tree import Chain, Dividend, price
from tests.support import shared

STRIKES = [70.0, 95.0, 100.0, 110.0, 140.0]


def chain(*, call, american, days=365, spot=100.0, volatility=0.3, strikes=STRIKES):
    every = np.ones(len(strikes))
    return Chain(days, spot * every, np.array(strikes), volatility * every, every == call, every == american)


def black_scholes_call(spot, strike, rate, volatility, years):
    d1 = (log(spot / strike) + (rate + volatility**2 / 2) * years) / (volatility * sqrt(years))
    cdf = NormalDist().cdf
    return spot * cdf(d1) - strike * exp(-rate * years) * cdf(d1 - volatility * sqrt(years))


def test_it_gives_the_334_published_series_to_a_millionth():
    count = 0
    for case in json.loads(shared("cases", "ccg-arrays.json").read_text())["cases"]:
        column = {key: np.array([series[key] for series in case["published"]]) for key in case["published"][0]}
        every = np.ones(len(case["published"]))
        options = Chain(
            case["days"],
            every,
            column["strike"],
            column["volatility"],
            column["type"] == "C",
            every == case["american"],
        )
        dividends = [Dividend(*each) for each in case["inferred"]["dividends"]]
        for published, fifths in zip(column["scenarios"].T, [-5, -4, -3, -2, -1, 1, 2, 3, 4, 5], strict=True):
            spot = case["spot"] + fifths / 5 * case["margin_interval_pct"] / 100 * case["shift_base"]
            values = price(replace(options, spot=spot * every), case["inferred"]["rate"], dividends)
            assert np.abs(values - column["price"]) == pytest.approx(published, abs=case["tolerance"])
        count += len(options)
    assert count == 334


def test_one_step_by_hand():
    """u = 2 and d = ½ give a chance of ⅓ up. A call at 100 then pays 100 one time in three."""
    options = chain(call=True, american=False, volatility=log(2), strikes=[100.0])
    assert price(options, 0, steps=1) == pytest.approx([100 / 3])


def test_a_european_call_tends_to_black_scholes_on_the_price_less_the_dividend():
    values = price(chain(call=True, american=False), 0.04, [Dividend(100, 3.0)], steps=2000)
    net = 100 - 3 * exp(-0.04 * 100 / 365)
    assert values == pytest.approx([black_scholes_call(net, strike, 0.04, 0.3, 1) for strike in STRIKES], abs=0.002)


def test_put_call_parity_holds_exactly_and_ignores_dividends_after_expiry():
    dividends = [Dividend(100, 3.0), Dividend(366, 50.0), Dividend(0, 50.0)]
    calls, puts = (price(chain(call=call, american=False), 0.04, dividends) for call in (True, False))
    assert calls - puts == pytest.approx(100 - 3 * exp(-0.04 * 100 / 365) - np.array(STRIKES) * exp(-0.04), abs=1e-10)


def test_a_call_is_exercised_early_only_for_a_dividend():
    american, european = chain(call=True, american=True), chain(call=True, american=False)
    assert price(american, 0.04) == pytest.approx(price(european, 0.04), abs=1e-10)
    assert (price(american, 0.04, [Dividend(300, 8.0)]) > price(european, 0.04, [Dividend(300, 8.0)]) + 0.1).all()


@pytest.mark.parametrize(("call", "dividend"), [(False, 0.0), (True, 5.0), (False, 5.0)])
def test_american_options_agree_with_quantlib_at_many_steps(call, dividend):
    today = ql.Settings.instance().evaluationDate = ql.Date(2, 1, 2023)
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ql.Actual365Fixed())),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.3, ql.Actual365Fixed())),
    )
    engine = ql.BinomialVanillaEngine(process, "crr", 2000)
    if dividend:
        schedule = ql.DividendVector([today + 200], [dividend])
        escrowed = ql.FdBlackScholesVanillaEngine.Escrowed
        engine = ql.FdBlackScholesVanillaEngine(
            process, schedule, 800, 800, 0, ql.FdmSchemeDesc.Douglas(), False, -ql.nullDouble(), escrowed
        )
    expected = []
    for strike in STRIKES:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if call else ql.Option.Put, strike)
        option = ql.VanillaOption(payoff, ql.AmericanExercise(today, today + 365))
        option.setPricingEngine(engine)
        expected.append(option.NPV())
    values = price(chain(call=call, american=True), 0.04, [Dividend(200, dividend)], steps=2000)
    assert values == pytest.approx(expected, abs=0.005)


def test_on_its_expiry_day_an_option_is_worth_its_intrinsic_value():
    assert price(chain(call=False, american=True, days=0), 0.04).tolist() == [0, 0, 0, 10, 40]


@pytest.mark.parametrize(("volatility", "dividend"), [(0.0001, 0.0), (0.3, 150.0)])
def test_what_the_tree_cannot_price_is_not_a_number(volatility, dividend):
    options = chain(call=True, american=True, volatility=volatility)
    assert np.isnan(price(options, 0.04, [Dividend(10, dividend)])).all()
