"""The rules for strikes, prices and deliveries, as polars expressions that work on whole columns.

Each function follows the function of `clearing.domain.rules` that its docstring names, and is tested against it.
Figures are 128-bit integers that count a column's smallest unit, so a price of 4.2 is 420,000,000.
"""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.domain import rules
from clearing.domain.rulebook import KINDS
from clearing.support import limits, units
from clearing.support.exact import CENT, Rounding, to_units

RoundingCases = Sequence[tuple[pl.Expr, Rounding]]
"""Pairs of a condition on rows and the rounding for those rows. A row that meets no condition is not adjusted."""


class PriceFactors(NamedTuple):
    """Three integers that give an ex strike or price as (cum × `times` − `less`) ÷ `over`."""

    times: int
    less: int
    over: int


def price_factors(ratio: Fraction, subtracted: Fraction) -> PriceFactors:
    """Convert the formula cum × `ratio` − `subtracted` into three integers, for exact arithmetic on a column.

    The formula becomes (cum × `times` − `less`) ÷ `over`. A ratio of 2/3 with nothing subtracted gives `times` = 2,
    `less` = 0 and `over` = 3.
    """
    return PriceFactors(
        times=ratio.numerator * subtracted.denominator,
        less=subtracted.numerator * ratio.denominator * 10**limits.PRICE_DECIMALS,
        over=ratio.denominator * subtracted.denominator,
    )


def lot_gap(lot_cum: Decimal, lot_ex: Decimal, k: Decimal) -> int:
    """Return cum lot − ex lot × K, scaled to an exact integer by the decimal places of a lot and of K.

    An option's differential is this gap multiplied by the option's price.
    """
    cum, ex = to_units(lot_cum, limits.LOT_DECIMALS), to_units(lot_ex, limits.LOT_DECIMALS)
    return cum * int(10**limits.K_DECIMALS) - ex * to_units(k, limits.K_DECIMALS)


def ex_strike(cases: RoundingCases) -> pl.Expr:
    """Return `rules.ex_strike` of the column `strike_cum`, for rows that have `PriceFactors` and `keeps_strike`."""
    changing = [(condition & ~pl.col("keeps_strike"), rounding) for condition, rounding in cases]
    return _ex_figure(units.units("strike_cum"), pl.col("less"), changing)


def ex_price(cases: RoundingCases) -> pl.Expr:
    """Return `rules.ex_price` of the column `settlement_price_cum`, for rows that have `PriceFactors` and `kind`."""
    loses_cash = pl.col("kind").is_in([kind for kind in KINDS if rules.cash_comes_off_price(kind)])
    return _ex_figure(units.units("settlement_price_cum"), pl.when(loses_cash).then("less").otherwise(0), cases)


def _ex_figure(cum: pl.Expr, less: pl.Expr, cases: RoundingCases) -> pl.Expr:
    """Return (cum × times − less) ÷ over, rounded once. A figure that the factors do not change is not rounded."""
    changes = (pl.col("times") != pl.col("over")) | (less != 0)
    choices = []
    for condition, rounding in cases:
        tick = units.wide(to_units(rounding.tick, limits.PRICE_DECIMALS))
        ticks = units.quotient(cum * pl.col("times") - less, pl.col("over") * tick, rounding.mode)
        choices.append(pl.when(condition & changes).then(ticks * tick))
    return pl.coalesce(*choices, cum)


def restated_dividend(ratio: Fraction, rounding: Rounding) -> pl.Expr:
    """Return `rules.ex_paid_dividend` of the column `amount`."""
    tick = to_units(rounding.tick, limits.PRICE_DECIMALS)
    ticks = units.quotient(units.units("amount") * units.wide(ratio.numerator), ratio.denominator * tick, rounding.mode)
    return ticks * units.wide(tick)


def ex_risk_value(column: str, k_column: str) -> pl.Expr:
    """Return `rules.ex_risk_value` of one column of the risk arrays."""
    return units.price_times_k(units.units(column), units.units(k_column), rules.RISK_ROUNDING)


def delivered(per_share: pl.Expr, contracts: pl.Expr) -> pl.Expr:
    """Return `rules.delivered` as a decimal column, for rows that have `asset` and `lot`."""
    exact = contracts.cast(pl.Int128) * units.units("lot") * per_share
    decimals = units.DELIVERED.scale
    to_the_cent = units.rounded(exact, decimals, CENT, decimals)
    return units.decimal(pl.when(pl.col("asset") == "cash").then(to_the_cent).otherwise(exact), units.DELIVERED)
