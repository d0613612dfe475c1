"""Prepares the option pricing model's results for output: rounds them, summarises the fit, and writes the file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import ceil
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from clearing.support import parquet, units
from clearing.support.csv_cells import guarded
from clearing.support.errors import Diagnostics, input_error
from clearing.support.exact import Rounding
from clearing.support.messages import message
from clearing.support.staging import new_file, require_no_input

if TYPE_CHECKING:
    from clearing.valuation.markets import Expiry

_SIX_DECIMALS, _FOUR_DECIMALS = Rounding.to(6, "half_up"), Rounding.to(4, "half_up")


@dataclass(frozen=True)
class ExpectedDividend:
    """Holds a future dividend that was used to price options.

    If the dividend was implied from option prices, its `ex_date` is approximate. It is known only to within one step of
    the binomial tree, which is 1/49 of the time to expiry.
    """

    ex_date: date
    amount: Decimal


@dataclass(frozen=True)
class ExpiryFit:
    """Records the interest rate and dividends used to price one expiry of an option class, and the quality of fit.

    `fitted` counts the `series` whose results can be trusted. `largest_error` is the largest gap between a model price
    and a settlement price. `rate_from` and `dividends_from` are `given` or `implied`.
    """

    underlying: str
    class_symbol: str
    expiry: date
    rate: Decimal
    rate_from: str
    dividends: tuple[ExpectedDividend, ...]
    dividends_from: str
    series: int
    fitted: int
    largest_error: Decimal


def require_pricing_libraries() -> None:
    """Raise `InputError` unless the optional libraries of the pricing model are installed."""
    try:
        import clearing.pricing.tree  # noqa: F401
    except ImportError as error:
        advice = 'In the project\'s folder, run: pip install ".[pricing]"'
        raise input_error("", f"the pricing model needs numba, which cannot be loaded ({error}). {advice}") from None


def rounded(column: str, decimals: int) -> pl.Expr:
    """Round a column of floats once, with ties away from zero, and return it as exact prices."""
    ticks = (pl.col(column) * 10**decimals).round(mode="half_away_from_zero").cast(pl.Int128, strict=False)
    return units.decimal(ticks * 10 ** (units.PRICE.scale - decimals), units.PRICE).alias(column)


def describe(expiry: "Expiry", day: date) -> ExpiryFit:
    """Summarise how the options of one class and expiry were priced.

    The summary gives the interest rate and the dividends that were used, and how closely the computed prices match the
    settlement prices. `day` is the date of those settlement prices.
    """
    first = expiry.contracts.row(0, named=True)
    dividends = (
        ExpectedDividend(day + timedelta(ceil(each.day)), _FOUR_DECIMALS(Decimal(each.amount)))
        for each in sorted(expiry.market.dividends)
        if each.day <= first["days"]
    )
    return ExpiryFit(
        underlying=first["underlying"],
        class_symbol=first["class_symbol"],
        expiry=first["expiry"],
        rate=_SIX_DECIMALS(Decimal(expiry.market.rate)),
        rate_from="given" if expiry.is_rate_given else "implied",
        dividends=tuple(dividends),
        dividends_from="given" if expiry.are_dividends_given else "implied",
        series=expiry.contracts.height,
        fitted=int(expiry.fits.sum()),
        largest_error=_FOUR_DECIMALS(Decimal(float(abs(expiry.errors).max()))),
    )


def warn_of_poor_fits(fits: Sequence[ExpiryFit], diagnostics: Diagnostics) -> None:
    """Warn of options whose computed price does not match their settlement price. The worst classes come first."""
    poor = sorted((fit for fit in fits if fit.fitted < fit.series), key=lambda fit: fit.fitted - fit.series)
    if poor:
        classes = list(dict.fromkeys(fit.class_symbol for fit in poor))
        count = sum(fit.series - fit.fitted for fit in poor)
        diagnostics.warn("", None, message("poor_fit", count=count, classes=classes))


def check_output(out: Path, inputs: Iterable[Path]) -> None:
    """Raise `InputError` unless `out` names a CSV or Parquet file that is none of the inputs."""
    if out.suffix.lower() not in (".csv", ".parquet"):
        raise input_error(out, "must end in .csv or .parquet, which chooses the format.")
    require_no_input(out, inputs)


def write_table(rows: pl.DataFrame, out: Path) -> None:
    with new_file(out) as file:
        if out.suffix.lower() == ".parquet":
            parquet.write(rows.lazy(), file)
        else:
            guarded(rows.lazy()).sink_csv(file)
