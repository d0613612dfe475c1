"""The rules for the cash of one contract, as polars expressions that work on whole columns.

A *rate* is the cash that one long contract receives. It is a price × a lot × K, so it is exact at `RATE_DECIMALS`
decimals, and it is held as a 128-bit integer count of that unit. Each function follows the function of
`clearing.domain.rules` that its docstring names, and is tested against it.
"""

from typing import assert_never

import polars as pl

from clearing.domain.adjustment import Differentials
from clearing.support import limits, units
from clearing.support.exact import CENT

RATE_DECIMALS = limits.PRICE_DECIMALS + limits.LOT_DECIMALS + limits.K_DECIMALS

_K_OF_ONE = units.wide(10**limits.K_DECIMALS)
_CENT = units.wide(10 ** (RATE_DECIMALS - limits.CASH_DECIMALS))
# Each lot is multiplied by a K of 1, so that a price × the lot has `RATE_DECIMALS` decimals.
CUM_LOT = units.units("lot_cum") * _K_OF_ONE
_EX_LOT = units.units("lot_ex") * _K_OF_ONE


def differential(formula: Differentials, price: pl.Expr) -> pl.Expr:
    """Return `rules.differential`, for rows that have `lot_cum`, `lot_ex`, `lot_gap` and `k_class`."""
    k = units.units("k_class")
    match formula:
        case "per_position":
            return price * pl.col("lot_gap")
        case "per_contract":
            return _to_the_cent(price * pl.col("lot_gap"))
        case "per_leg":
            return _to_the_cent(price * CUM_LOT) - _to_the_cent(price * k * units.units("lot_ex"))
        case "per_leg_over_k":
            cents_before = units.quotient(price * CUM_LOT, k * _CENT // _K_OF_ONE, CENT.mode)
            return cents_before * _CENT - _to_the_cent(price * _EX_LOT)
        case "none":
            return units.wide(0)
        case _:
            assert_never(formula)


def largest_multiplier(formula: Differentials) -> pl.Expr:
    """Return the largest number of shares by which `differential` multiplies the price, to check for overflow."""
    match formula:
        case "per_position" | "per_contract" | "none":
            return pl.col("lot_gap").abs()
        case "per_leg":
            return pl.max_horizontal(CUM_LOT, _EX_LOT, units.units("lot_ex") * units.units("k_class"))
        case "per_leg_over_k":
            return pl.max_horizontal(CUM_LOT, _EX_LOT, CUM_LOT * _K_OF_ONE // units.units("k_class"))
        case _:
            assert_never(formula)


def close_out_per_share() -> pl.Expr:
    """Return `rules.close_out_cash` for one share of the lot: the fair value, less a future's last price."""
    is_future = pl.col("kind") != "option"
    already_settled = pl.when(is_future).then(units.units("settlement_price_cum")).otherwise(units.wide(0))
    return units.units("fair_value") - already_settled


def _to_the_cent(rate: pl.Expr) -> pl.Expr:
    return units.rounded(rate, RATE_DECIMALS, CENT, RATE_DECIMALS)
