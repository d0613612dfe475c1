"""Prices options on a Cox-Ross-Rubinstein tree with cash dividends, the model behind CC&G's risk arrays.

In each step of dt years the price moves up by u = exp(volatility × √dt) or down by d = 1 ÷ u, and the chance of a move
up is (exp(rate × dt) − d) ÷ (u − d). The tree runs on the share's price less the present value of the dividends paid
before expiry. On early exercise the dividends still to come are added back, since the buyer of the share gets them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

STEPS = 49
"""The number of steps that reproduces CC&G's published arrays."""
DAYS_IN_YEAR = 365


class Dividend(NamedTuple):
    """A cash dividend per share. The share goes ex `day` calendar days after the day of the prices."""

    day: float
    amount: float


@dataclass(frozen=True)
class Chain:
    """Holds options on one underlying that expire on the same day, with one array entry for each option."""

    days: int
    """The calendar days to expiry."""
    spot: Floats
    strike: Floats
    volatility: Floats
    """Annual, where 0.25 is 25%."""
    is_call: Flags
    is_american: Flags

    def __len__(self) -> int:
        return len(self.strike)

    def take(self, rows: NDArray[np.intp] | Flags) -> "Chain":
        """Return a new `Chain` with only the options that `rows` selects."""
        return Chain(self.days, *(getattr(self, field.name)[rows] for field in fields(self)[1:]))


def price(chain: Chain, rate: float, dividends: Sequence[Dividend] = (), steps: int = STEPS) -> Floats:
    """Return the value of each option, or NaN for an option that the tree cannot price.

    `rate` is annual and continuously compounded. The tree cannot price an option whose dividends are worth more than
    the share, or whose volatility is so low against the rate that the chance of a move up is not between 0 and 1.
    """
    sign = np.where(chain.is_call, 1.0, -1.0)
    if chain.days <= 0:
        return np.maximum(sign * (chain.spot - chain.strike), 0.0)
    step_years = chain.days / DAYS_IN_YEAR / steps
    to_come = _dividends_to_come(dividends, chain.days, rate, steps)
    start = chain.spot - to_come[0]
    up, growth = np.exp(chain.volatility * np.sqrt(step_years)), float(np.exp(rate * step_years))
    can_price = (start > 0) & (1 / up < growth) & (growth < up)
    options, sign = chain.take(can_price), sign[can_price]
    values = np.full(len(chain), np.nan)
    values[can_price] = _roll_back(
        start[can_price], options.strike, up[can_price], sign, sign * options.is_american, growth, to_come
    )
    return values


def _dividends_to_come(dividends: Sequence[Dividend], days: int, rate: float, steps: int) -> Floats:
    """Return the present value of the dividends that remain before expiry, at each time step of the binomial tree."""
    step_days = np.arange(steps + 1) * days / steps
    values = np.zeros(steps + 1)
    for day, amount in dividends:
        if 0 < day <= days:
            values += np.where(step_days < day, amount * np.exp(-rate * (day - step_days) / DAYS_IN_YEAR), 0.0)
    return values


@numba.njit(cache=True, nogil=True, fastmath={"contract", "nsz", "nnan"}, error_model="numpy")
def _roll_back(
    start: Floats, strike: Floats, up: Floats, sign: Floats, early_sign: Floats, growth: float, to_come: Floats
) -> Floats:
    """Work each option's tree back from its payoff at expiry to its value today. numba compiles this function.

    `sign` is 1 for a call and −1 for a put. `early_sign` is the same, but 0 for an option with no early exercise.
    Row 0 of `shares` and `values` is the node with the lowest price, and each column is one option.
    """
    steps, options = len(to_come) - 1, len(strike)
    weight_up = (growth - 1 / up) / (up - 1 / up) / growth
    weight_down = 1 / growth - weight_up
    shares, values = np.empty((steps + 1, options)), np.empty((steps + 1, options))
    for option in range(options):
        share = start[option] / up[option] ** steps
        for node in range(steps + 1):
            shares[node, option] = share
            values[node, option] = max(sign[option] * (share - strike[option]), 0.0)
            share *= up[option] * up[option]
    for step in range(steps - 1, -1, -1):
        dividends = to_come[step]
        for node in range(step + 1):
            share_here, value_here, value_above = shares[node], values[node], values[node + 1]
            for option in range(options):
                share_here[option] *= up[option]
                held = weight_down[option] * value_here[option] + weight_up[option] * value_above[option]
                exercised = early_sign[option] * (share_here[option] + dividends - strike[option])
                value_here[option] = max(held, exercised)
    today: Floats = values[0].copy()
    return today
