"""Computes the risk arrays of a book or of a run's result, by the model that CC&G used."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.domain.book_tables import SCENARIOS
from clearing.inputs.tables.options import ReadOptions
from clearing.support import progress, spelling, units
from clearing.support.errors import Diagnostics, input_error, suggestion
from clearing.valuation import contracts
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

_DECIMALS = 6
"""CC&G published its arrays to this many decimals."""


@dataclass(frozen=True)
class RiskArrays:
    """Holds the result of `arrays`.

    `rows` is a `risk_arrays` table with two more columns. `price_error` is an option's computed price less its
    settlement price, and `poor_fit` is true if the two do not match well enough. `fits` has the interest rate and the
    dividends used for each expiry. `not_priced` has the ISINs of the live series that have no row.
    """

    date: datetime.date
    rows: pl.DataFrame
    fits: tuple[ExpiryFit, ...]
    not_priced: tuple[str, ...]
    warnings: tuple[str, ...]


def arrays(
    book_or_run: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    date: datetime.date | None = None,
    intervals: Mapping[str, Decimal | int | str] | None = None,
    options: ReadOptions | None = None,
) -> RiskArrays:
    """Compute indicative risk arrays for a book, or for the adjusted book of a run, and write them to `out`.

    `out` is a CSV or Parquet file that `margin` takes as its `parameters`. `date` is the day of the prices, if that is
    not the book's or the run's own date. `intervals` gives some class groups another margin interval, in percent.

    Example:
      priced = clearing.arrays("clearing-demo/inputs/margin/book", intervals={"ALFA": "15"})
      print(priced.rows.select("isin", "down5", "up5"), priced.fits[0].rate)
    """
    require_pricing_libraries()
    from clearing.valuation.markets import fitted_expiries
    from clearing.valuation.scenarios import future_arrays, option_arrays, with_largest_move

    diagnostics = Diagnostics()
    book, files = read_priced_book(Path(book_or_run), date, options, diagnostics)
    if out is not None:
        check_output(Path(out), files)
    live = with_largest_move(_with_intervals(contracts.live_contracts(book), intervals or {}))
    gaps = {
        "no_share_price": contracts.NO_SHARE_PRICE,
        "no_interval": pl.col("margin_interval").fill_null(0) <= 0,
        "no_volatility": contracts.NO_VOLATILITY,
        "no_settlement_price": (contracts.IS_OPTION & contracts.NO_SETTLEMENT_PRICE) | pl.col("largest_move").is_null(),
    }
    complete = contracts.without_incomplete(live, gaps, diagnostics)
    expiries = fitted_expiries(complete.filter(contracts.IS_OPTION), book)

    progress.stage("Pricing")
    parts = [future_arrays(complete.filter(~contracts.IS_OPTION)), *map(option_arrays, progress.through(expiries))]
    priced = complete.join(pl.concat(parts), on="isin", maintain_order="left")
    figures = (*SCENARIOS, "short_adjustment")
    beyond_the_tree = pl.any_horizontal(pl.col(figures).is_nan())
    priced = contracts.without_incomplete(priced, {"beyond_the_tree": beyond_the_tree}, diagnostics)
    if priced.is_empty():
        raise diagnostics.error_with_warnings(book_or_run, f"has no series that can be priced on {book.day}.")
    rows = priced.select(
        "isin",
        *(rounded(name, _DECIMALS) for name in figures),
        pl.lit(True).alias("indicative"),
        pl.col("fits").not_().alias("poor_fit"),
        rounded("price_error", _DECIMALS),
    )

    fits = sorted((describe(expiry, book.day) for expiry in expiries), key=lambda fit: (fit.class_symbol, fit.expiry))
    warn_of_poor_fits(fits, diagnostics)
    if out is not None:
        write_table(rows, Path(out))
    not_priced = live.join(rows, on="isin", how="anti", maintain_order="left")["isin"]
    return RiskArrays(book.day, rows, tuple(fits), tuple(not_priced), diagnostics.warning_texts)


def _with_intervals(live: pl.DataFrame, intervals: Mapping[str, Decimal | int | str]) -> pl.DataFrame:
    """Replace the margin interval of the class groups that `intervals` names."""
    groups = live["class_group"].unique()
    for group, given in intervals.items():
        if group not in groups:
            raise input_error("--interval", f"no live series is in the class group {group}.{suggestion(group, groups)}")
        try:
            percent = spelling.fitted(spelling.number(str(given).removesuffix("%"), "point"), units.PRICE.scale, 100)
        except spelling.Unreadable:
            percent = Decimal(0)
        if percent <= 0:
            raise input_error("--interval", f"{group}={given} is no percentage between 0 and 100. Write 12.5% as 12.5.")
        interval = pl.when(pl.col("class_group") == group).then(pl.lit(f"{percent:f}").cast(units.PRICE))
        live = live.with_columns(margin_interval=interval.otherwise("margin_interval"))
    return live
