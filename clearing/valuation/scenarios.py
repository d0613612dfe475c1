"""States the rules of CC&G's risk arrays: the ten scenarios, and the short option adjustment.

With a share at 15.43 and a margin interval of 10%, the scenarios move the price by ±0.3086, ±0.6172 and so on up to
±1.543. A future's value is the move itself. An option's is its model price after the move, less its settlement price.
"""

from dataclasses import replace
from decimal import Decimal

import numpy as np
import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SCENARIOS
from clearing.pricing.tree import Floats, price
from clearing.valuation.markets import Expiry, floats

_MOVES = np.array([-5, -4, -3, -2, -1, 1, 2, 3, 4, 5]) / 5
"""The part of the margin interval by which each of `SCENARIOS` moves the price."""
_SHORT_OPTION_PART = 0.2
"""A short option is charged at least this part of the largest move, less the option's price."""
ARRAY_TICK = Decimal("0.000001")
_FLOAT_NOISE = 1e-7


def with_largest_move(contracts: pl.DataFrame) -> pl.DataFrame:
    """Add the column `largest_move`: the price move in the most extreme margin scenario.

    The move is the margin interval times a base price, so 10% of 15.43 gives 1.543. The base is the class's
    `scenario_base` if it has one, as index classes do. Otherwise the base is the value of the securities delivered. For
    a dividend future it is the price of the class's first expiry.
    """
    first_price = pl.col("settlement_price").sort_by("expiry").first().over(CLASS_KEY).cast(pl.Float64)
    usual_base = pl.when(pl.col("kind") == "dividend_future").then(first_price).otherwise("securities")
    base = pl.coalesce(pl.col("scenario_base").cast(pl.Float64), usual_base)
    return contracts.with_columns(largest_move=base * pl.col("margin_interval").cast(pl.Float64) / 100)


def future_arrays(futures: pl.DataFrame) -> pl.DataFrame:
    """Return the unrounded risk array of each future."""
    values = np.outer(floats(futures["largest_move"]), _MOVES)
    return _as_table(futures, values, np.zeros(futures.height)).with_columns(
        fits=True, price_error=pl.lit(None, pl.Float64)
    )


def option_arrays(expiry: Expiry) -> pl.DataFrame:
    """Return the unrounded risk array of each option of one expiry: its gain or loss in each price scenario.

    The values are NaN for an option that the binomial tree cannot price.
    """
    options, chain = expiry.contracts, expiry.quotes.chain
    largest_move, settlement_price = floats(options["largest_move"]), floats(options["settlement_price"])
    moved = (replace(chain, spot=chain.spot + part * largest_move) for part in _MOVES)
    values = np.column_stack([price(each, *expiry.market) - settlement_price for each in moved])

    worst_for_the_seller = np.where(chain.is_call, values[:, -1], values[:, 0])
    least_charge = _SHORT_OPTION_PART * largest_move - settlement_price
    least_charge = np.floor(least_charge * 10_000 + _FLOAT_NOISE) / 10_000  # CC&G cuts this figure to 4 decimals
    short_adjustment = np.maximum(worst_for_the_seller, least_charge)
    return _as_table(options, values, short_adjustment).with_columns(fits=expiry.fits, price_error=expiry.errors)


def _as_table(contracts: pl.DataFrame, values: Floats, short_adjustment: Floats) -> pl.DataFrame:
    scenarios = dict(zip(SCENARIOS, values.T, strict=True))
    return pl.DataFrame({"isin": contracts["isin"], **scenarios, "short_adjustment": short_adjustment})
