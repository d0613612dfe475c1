"""Finds the interest rates and cash dividends at which the tree gives the observed prices of one class of options.

Expiries are fitted in order, nearest first. Each has a rate of its own and keeps the dividends of the earlier ones. A
dividend is added only where the prices cannot be matched without it. Put-call parity fixes a dividend's amount. Its day
shows only in the value of early exercise, so the day is known at best to within one step of the tree. Each expiry
therefore may move an earlier dividend by a step of its own tree.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import ceil
from typing import NamedTuple

import numpy as np

from clearing.pricing.tree import STEPS, Chain, Dividend, Floats, price

_SAMPLE = 32
"""How many options of an expiry are priced while searching. The final fit uses them all."""
_MOST_NEW_DIVIDENDS = 2
"""How many dividends may be added between one expiry and the next."""
_WORTHWHILE_PART, _WORTHWHILE_GAIN = 0.8, 0.05
"""A new dividend is kept only if it cuts the misfit to this part of what it was, and by this much besides."""
_RATE_LIMITS = (-0.05, 0.5)
_BUMP = 1e-6
"""The change in the rate, and in a dividend as a part of the share's price, from which slopes are measured."""


class Market(NamedTuple):
    """Holds the interest rate and the expected dividends with which the options of one expiry are priced."""

    rate: float
    dividends: tuple[Dividend, ...]


@dataclass(frozen=True)
class Quotes:
    """Holds the observed prices of a chain of options. Each price may be off by `precision` through rounding alone."""

    chain: Chain
    prices: Floats
    precision: float

    def informative(self) -> "Quotes":
        """Return the options whose price is above zero, since a price of zero fits almost any model."""
        rows = self.prices > 2 * self.precision
        return replace(self, chain=self.chain.take(rows), prices=self.prices[rows])

    def sample(self) -> "Quotes":
        """Return a few calls and puts, spread evenly over the strikes."""
        order = np.lexsort((self.chain.strike, self.chain.is_call))
        rows = order[np.linspace(0, len(order) - 1, min(_SAMPLE, len(order))).round().astype(np.intp)]
        return replace(self, chain=self.chain.take(rows), prices=self.prices[rows])

    def errors(self, market: Market) -> Floats:
        """Return each option's computed price less its observed price, under the given rate and dividends.

        An option that the binomial tree cannot price gets a very large error.
        """
        errors = price(self.chain, *market) - self.prices
        return np.where(np.isnan(errors), self.chain.spot, errors)

    def misfit(self, market: Market) -> float:
        """Score how badly a given rate and dividends reproduce the observed option prices. Zero is a perfect fit.

        Each option's error is its computed price less its observed price. Only the part beyond the rounding allowance
        `precision` counts, measured in units of `precision`. The score is the mean of log(1 + error²), the Cauchy loss.
        That grows slowly, so a few wrong prices cannot dominate the score.
        """
        beyond_rounding = np.maximum(np.abs(self.errors(market)) / self.precision - 1, 0)
        return float(np.log1p(beyond_rounding**2).mean())

    def is_matched(self, market: Market) -> bool:
        """Tell whether this rate and these dividends reproduce the observed prices well enough to stop searching."""
        return self.misfit(market) < _WORTHWHILE_GAIN


@dataclass(frozen=True)
class _Problem:
    """Describes the fit to be made for one expiry: the observed option prices, and the unknowns to solve for.

    The interest rate is an unknown if `is_rate_free`. The first `known` dividends have fixed amounts, and the amounts
    of any further dividends are unknowns.
    """

    quotes: Quotes
    is_rate_free: bool
    known: int
    previous_expiry: int

    @property
    def step_days(self) -> float:
        return self.quotes.chain.days / STEPS


def fit(
    expiries: Sequence[Quotes], rates: Mapping[int, float], dividends: Sequence[Dividend] | None
) -> dict[int, Market]:
    """Find the interest rate and dividends that best reproduce each expiry's option prices.

    The result is keyed by days to expiry.

    `rates` has the rates that are already known. If `dividends` is not None, those are the dividends and none is
    fitted. An expiry with too few prices to fit takes the rate and the dividends of the expiry before it.
    """
    markets: dict[int, Market] = {}
    market, found, previous_expiry = Market(0.0, ()), tuple(dividends or ()), 0
    for every in sorted(expiries, key=lambda quotes: quotes.chain.days):
        days, quotes = every.chain.days, every.informative()
        market = Market(rates.get(days, market.rate), found)
        if days > 0 and len(quotes.chain) >= 2:
            problem = _Problem(quotes.sample(), days not in rates, len(found), previous_expiry)
            if dividends is None:
                market = _search_dividends(problem, market)
            market = _solve(replace(problem, quotes=quotes), market)
            found, previous_expiry = (*found, *market.dividends[len(found) :]), days
        markets[days] = market
    return markets


def _search_dividends(problem: _Problem, start: Market) -> Market:
    """Add dividends to an expiry, one at a time, for as long as each new one clearly improves the fit."""
    quotes = problem.quotes
    market = _improve_days(problem, _solve(problem, start))
    spare_prices = len(quotes.chain) - problem.is_rate_free - 1  # with none to spare, any prices could be matched
    for count in range(1, min(_MOST_NEW_DIVIDENDS, spare_prices) + 1):
        for trial in () if quotes.is_matched(market) else _trials(problem, _with_new_dividends(problem, start, count)):
            is_better = quotes.misfit(trial) < _WORTHWHILE_PART * quotes.misfit(market) - _WORTHWHILE_GAIN
            if is_better and min(each.amount for each in trial.dividends[problem.known :]) > 10 * quotes.precision:
                market = trial
            if quotes.is_matched(market):
                break
    return market


def _trials(problem: _Problem, start: Market) -> Iterator[Market]:
    """Yield up to two candidate fits of the interest rate and dividends, each beginning from the guess `start`.

    A lower rate and a higher dividend affect option prices in much the same way. So the first candidate fits the
    dividends with the rate fixed, and only then frees the rate. The second fits both at once.
    """
    held = replace(problem, is_rate_free=False)
    yield _improve_days(problem, _solve(problem, _improve_days(held, _solve(held, start))))
    if problem.is_rate_free:
        yield _improve_days(problem, _solve(problem, start))


def _with_new_dividends(problem: _Problem, market: Market, count: int) -> Market:
    """Return a starting point for the search: `count` new dividends of zero, evenly spaced since the last expiry."""
    window = problem.quotes.chain.days - problem.previous_expiry
    new = (Dividend(problem.previous_expiry + ceil(window * (n + 0.5) / count), 0.0) for n in range(count))
    return market._replace(dividends=(*market.dividends, *new))


def _improve_days(problem: _Problem, market: Market) -> Market:
    """Move each dividend's ex date, in turn, to the day that best reproduces the observed option prices.

    The search stops when the prices are matched or when no move helps.
    """
    if not problem.quotes.chain.is_american.any():
        return market
    for _ in range(2):
        start = market
        for index in reversed(range(len(market.dividends))):
            if problem.quotes.is_matched(market):
                return market
            market = _on_best_day(problem, market, index)
        if market == start or len(market.dividends) == 1:
            break
    return market


def _on_best_day(problem: _Problem, market: Market, index: int) -> Market:
    """Find the best ex date for the dividend at `index`, and return the rate and dividends refitted for that date.

    The dates tried are the time steps of the binomial tree.

    A new dividend may go to any step since the previous expiry, and an earlier dividend one step either way. The rate
    and the amounts are fitted again for each step that is tried. The search takes long strides first, then shorter.
    """
    days, step_days = problem.quotes.chain.days, problem.step_days
    best = ceil(market.dividends[index].day / step_days)
    is_new = index >= problem.known
    first, last = (int(problem.previous_expiry / step_days), STEPS) if is_new else (best - 1, best + 1)
    tried = {best: (problem.quotes.misfit(market), market)}
    stride = max((last - first) // 4, 1)
    candidates = range(last, first - 1, -stride)
    while candidates:
        for step in candidates:
            if max(first, 1) <= step <= min(last, STEPS) and step not in tried:
                dividends = list(tried[best][1].dividends)
                dividends[index] = dividends[index]._replace(day=min((step - 0.5) * step_days, days))
                trial = _solve(problem, tried[best][1]._replace(dividends=tuple(dividends)), iterations=3)
                tried[step] = problem.quotes.misfit(trial), trial
        previous, best = best, min(tried, key=lambda step: tried[step][0])
        is_done = stride == 1 and best == previous
        stride = ceil(stride / 2)
        candidates = range(0) if is_done else range(best - stride, best + stride + 1, stride)
    return market if tried[best][1] is market else _solve(problem, tried[best][1])


def _solve(problem: _Problem, market: Market, iterations: int = 12) -> Market:
    """Fit one expiry's interest rate, and the amounts of its newly added dividends, to the observed option prices.

    The method is Gauss-Newton iteration, with less weight on prices that are outliers.
    """
    quotes = problem.quotes
    known, new = market.dividends[: problem.known], market.dividends[problem.known :]
    spot = float(quotes.chain.spot.min())
    # The unknowns are the rate, then the new amounts. A rate that is given is never bumped, and so never changes.
    point = np.array([market.rate, *(dividend.amount for dividend in new)])
    lowest = np.array([min(_RATE_LIMITS[0], market.rate), *[0.0] * len(new)])
    highest = np.array([max(_RATE_LIMITS[1], market.rate), *[spot / 2] * len(new)])
    bumps = np.diag([_BUMP, *[spot * _BUMP] * len(new)])[0 if problem.is_rate_free else 1 :]

    def market_at(unknowns: Floats) -> Market:
        rate, *amounts = unknowns.tolist()
        return Market(rate, (*known, *(Dividend(old.day, amount) for old, amount in zip(new, amounts, strict=True))))

    errors = quotes.errors(market)
    for _ in range(iterations if len(bumps) else 0):
        scale = max(2 * quotes.precision, float(np.median(np.abs(errors))))
        weights = 1 / np.sqrt(1 + (errors / scale) ** 2)
        slopes = np.column_stack([quotes.errors(market_at(point + bump)) - errors for bump in bumps])
        step = np.linalg.lstsq(slopes * weights[:, None], -errors * weights, rcond=1e-7)[0] @ bumps
        for length in (1, 0.3, 0.1):
            trial = np.clip(point + length * step, lowest, highest)
            trial_errors = quotes.errors(market_at(trial))
            if np.log1p((trial_errors / scale) ** 2).sum() < np.log1p((errors / scale) ** 2).sum():
                break
        else:
            break
        change = np.abs(trial_errors - errors).max()
        point, errors = trial, trial_errors
        if change < quotes.precision / 20:
            break
    return market_at(point)
