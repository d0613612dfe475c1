"""Estimates the fair values at which a takeover would close a share's contracts, before the exchange publishes them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from math import exp
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from clearing.inputs.tables.options import ReadOptions
from clearing.support import limits, progress, spelling
from clearing.support.errors import Diagnostics, input_error, suggestion
from clearing.support.messages import message
from clearing.valuation import contracts
from clearing.valuation.contracts import IS_OPTION, PricedBook
from clearing.valuation.model_output import (
    ExpiryFit,
    check_output,
    describe,
    require_pricing_libraries,
    rounded,
    warn_of_poor_fits,
    write_table,
)
from clearing.valuation.source import read_priced_book

if TYPE_CHECKING:
    from clearing.pricing.fit import Market
    from clearing.valuation.markets import Expiry

_DECIMALS = 4
_MOST_STEPS = 5_000


@dataclass(frozen=True)
class FairValues:
    """Holds the result of `fair_values`.

    `rows` has the columns isin, fair_value and indicative. `fits` has the interest rate and the dividends used for each
    expiry. `not_priced` has the ISINs of the series that could not be priced.
    """

    rows: pl.DataFrame
    fits: tuple[ExpiryFit, ...]
    not_priced: tuple[str, ...]
    warnings: tuple[str, ...]


def fair_values(
    book: str | PathLike[str],
    underlying: str,
    price: Decimal | int | str,
    date: datetime.date,
    out: str | PathLike[str] | None = None,
    *,
    steps: int = 49,
    options: ReadOptions | None = None,
) -> FairValues:
    """Compute indicative close-out values for the series on a share, at the offer `price` on the close-out `date`.

    An option is priced on a tree of `steps` steps, at its own volatility. A future is the offer price less dividends,
    carried to expiry. A dividend future keeps its settlement price. `out` is a CSV or Parquet file that a `close_out`
    event can name, so that `preview` shows the takeover.

    Example:
      values = clearing.fair_values("clearing-demo/inputs/margin/book", "ALFA", "24.50", date(2023, 6, 16))
      print(values.rows)
    """
    require_pricing_libraries()
    from clearing.valuation.markets import fitted_expiries

    offer = _offer_price(price)
    if not 1 <= steps <= _MOST_STEPS:
        raise input_error("--steps", f"must be from 1 to {_MOST_STEPS:,}.")
    diagnostics = Diagnostics()
    today, files = read_priced_book(Path(book), None, options, diagnostics, default_day=date)
    if out is not None:
        check_output(Path(out), files)
    if date < today.day:
        raise input_error("--date", f"{date} is before {today.day}, which is the day of the book's prices.")
    closing = contracts.live_contracts(replace(today, day=date), {underlying: offer})
    if underlying not in closing["underlying"]:
        hint = suggestion(underlying, closing["underlying"].unique())
        raise input_error("--underlying", f"no series on {underlying} is live on {date}.{hint}")
    closing = closing.filter(underlying=underlying)

    lacks_a_figure = contracts.NO_SHARE_PRICE | contracts.NO_VOLATILITY | contracts.NO_SETTLEMENT_PRICE
    quoted = contracts.live_contracts(today).filter(IS_OPTION, ~lacks_a_figure, underlying=underlying)
    expiries = fitted_expiries(quoted, today)
    if not expiries and (today.tables["rates"].is_empty() or today.tables["expected_dividends"].is_empty()):
        diagnostics.warn("", None, message("market_not_implied", share=underlying))

    gaps = {
        "no_share_price": contracts.NO_SHARE_PRICE,
        "no_volatility": contracts.NO_VOLATILITY,
        "no_settlement_price": (pl.col("kind") == "dividend_future") & contracts.NO_SETTLEMENT_PRICE,
    }
    complete = contracts.without_incomplete(closing, gaps, diagnostics)
    if complete.is_empty():
        raise diagnostics.error_with_warnings(book, f"has no series on {underlying} that can be priced.")
    progress.stage("Pricing")
    values = [
        _values(series, _market(series, today, expiries, date), steps)
        for series in progress.through(complete.partition_by("class_symbol", "kind", "expiry"))
    ]
    priced = complete.join(pl.concat(values), on="isin", maintain_order="left")
    priced = contracts.without_incomplete(
        priced, {"beyond_the_tree": ~(pl.col("value") >= 0).fill_null(False)}, diagnostics
    )
    kept_price = pl.when(pl.col("kind") == "dividend_future").then("settlement_price")
    rows = priced.select("isin", fair_value=kept_price.otherwise(rounded("value", _DECIMALS)), indicative=True)

    fits = tuple(describe(expiry, today.day) for expiry in expiries)
    warn_of_poor_fits(fits, diagnostics)
    if out is not None:
        write_table(rows, Path(out))
    not_priced = closing.join(rows, on="isin", how="anti", maintain_order="left")["isin"]
    return FairValues(rows, fits, tuple(not_priced), diagnostics.warning_texts)


def _offer_price(given: Decimal | int | str) -> Decimal:
    try:
        offer = spelling.fitted(spelling.number(str(given), "point"), limits.PRICE_DECIMALS, limits.PRICE)
    except spelling.Unreadable as error:
        raise input_error("--price", f"{given} {error.sentence}") from None
    if offer <= 0:
        raise input_error("--price", "must be positive.")
    return offer


def _market(series: pl.DataFrame, today: PricedBook, expiries: list["Expiry"], closing_day: datetime.date) -> "Market":
    """Return the interest rate and the dividends with which to value one expiry of a class at a close-out.

    Figures given in the book come first. Otherwise they are implied from the prices of the class's own options or,
    failing that, of the share's main option class. Each dividend's day is counted from `closing_day`.
    """
    from clearing.pricing.fit import Market
    from clearing.valuation.markets import given_dividends, given_rates, market_at

    first = series.row(0, named=True)
    days = (first["expiry"] - today.day).days
    by_class: dict[str, dict[int, Market]] = {}
    for expiry in expiries:
        by_class.setdefault(expiry.contracts["class_symbol"][0], {})[expiry.quotes.chain.days] = expiry.market
    markets: Mapping[int, Market] = by_class.get(first["class_symbol"]) or next(iter(by_class.values()), {})
    implied = market_at(markets, days) if markets else Market(0.0, ())
    given = given_dividends(today, first["class_symbol"], first["kind"], first["underlying"])
    elapsed = (closing_day - today.day).days
    dividends = (each._replace(day=each.day - elapsed) for each in (implied.dividends if given is None else given))
    return Market(given_rates(today, [days]).get(days, implied.rate), tuple(dividends))


def _values(series: pl.DataFrame, market: "Market", steps: int) -> pl.DataFrame:
    """Return the unrounded fair value of each series of one class and expiry.

    The value is null for an option that the binomial tree cannot price.
    """
    from clearing.pricing.tree import DAYS_IN_YEAR, price
    from clearing.valuation.markets import chain_of

    kind, days = series["kind"][0], series["days"][0]
    if kind == "option":
        return series.select("isin", value=pl.Series(price(chain_of(series), *market, steps)).fill_nan(None))
    if kind == "dividend_future":
        return series.select("isin", value=pl.col("settlement_price").cast(pl.Float64))

    def carried(since: float) -> float:
        return exp(market.rate * (days - since) / DAYS_IN_YEAR)

    dividends = sum(amount * carried(day) for day, amount in market.dividends if 0 < day <= days)
    return series.select("isin", value=pl.col("spot") * carried(0) - dividends)
