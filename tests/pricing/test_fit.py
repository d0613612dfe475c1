"""The fit finds the rates and dividends from which an independent tree made the prices."""

from itertools import product
from math import floor

import numpy as np
import pytest

from clearing.pricing.fit import Quotes, fit
from clearing.pricing.tree import Chain, Dividend
from tests.pricing.naive_tree import value

OPTIONS = list(product("CP", range(14, 27)))


def quotes(days, rate, dividends, *, american=True):
    """A share at 20, with prices cut to 4 decimals."""
    exact = [value(side, 20, strike, 0.25, days, rate, dividends, american=american) for side, strike in OPTIONS]
    every, sides, strikes = np.ones(len(OPTIONS)), *map(np.array, zip(*OPTIONS, strict=True))
    chain = Chain(days, 20 * every, strikes * every, 0.25 * every, sides == "C", every == american)
    return Quotes(chain, np.array([floor(each * 10_000) / 10_000 for each in exact]) + 0.00005, 0.00005)


@pytest.mark.parametrize("american", [True, False])
@pytest.mark.parametrize("rate", [-0.004, 0.0, 0.035])
def test_it_finds_the_rate_and_each_dividend(rate, american):
    dividends = [(70, 0.45), (250, 0.6)]
    markets = fit([quotes(days, rate, dividends, american=american) for days in (30, 120, 300)], {}, None)
    assert [len(markets[days].dividends) for days in (30, 120, 300)] == [0, 1, 2]
    assert markets[300].rate == pytest.approx(rate, abs=0.0001)
    # Without early exercise the prices show only what a dividend is worth today, and not its day.
    assert [each.amount for each in markets[300].dividends] == pytest.approx(
        [0.45, 0.6], abs=0.0002 if american else 0.004
    )
    if american:
        assert [each.day for each in markets[300].dividends] == pytest.approx([70, 250], abs=300 / 49)


def test_a_few_wrong_prices_do_not_move_the_fit():
    prices = quotes(120, 0.02, [(70, 0.45)])
    prices.prices[[3, 9, 20]] += [0.2, -0.05, 0.5]
    ((_, amount),) = fit([prices], {}, None)[120].dividends
    assert amount == pytest.approx(0.45, abs=0.0002)


def test_what_is_given_is_not_fitted():
    prices = [quotes(120, 0.02, [(70, 0.45)])]
    assert fit(prices, {120: 0.01}, [Dividend(60, 0.3)])[120] == (0.01, ((60, 0.3),))
    assert fit(prices, {}, [Dividend(70, 0.45)])[120].rate == pytest.approx(0.02, abs=0.00005)
    assert fit(prices, {120: 0.02}, None)[120].dividends[0].amount == pytest.approx(0.45, abs=0.0001)


def test_an_expiry_with_too_few_prices_takes_the_market_of_the_one_before():
    near, far = quotes(120, 0.02, [(70, 0.45)]), quotes(300, 0.02, [(70, 0.45), (250, 0.6)])
    markets = fit([near, Quotes(far.chain.take(np.array([5])), far.prices[[5]], 0.00005)], {}, None)
    assert markets[300] == markets[120]
