"""Prices every option of a book at its share's price and in ten scenarios: `python trees.py clearing|quantlib BOOK`.

The script prints the seconds spent pricing, which leaves out imports and reading. Both engines use 49 steps and one
core. No option has a dividend, since QuantLib's binomial engine takes none.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import polars as pl

from clearing.pricing.tree import STEPS, price
from clearing.valuation.markets import chain_of

_RATE = 0.001
_SPOT_FACTORS = [1 + fifths / 50 for fifths in range(-5, 6)]


def read_options(book: Path) -> pl.DataFrame:
    series, classes = (pl.read_parquet(book / f"{name}.parquet") for name in ("series", "classes"))
    options = series.filter(kind="option").join(classes, on=["class_symbol", "kind"])
    days = (pl.col("expiry") - pl.col("price_date")).dt.total_days()
    return options.with_columns(pl.col("strike", "volatility").cast(pl.Float64), spot="underlying_price", days=days)


def with_clearing(options: pl.DataFrame) -> float:
    chains = [chain_of(expiry) for expiry in options.partition_by("class_symbol", "days")]
    price(chains[0], _RATE)  # loads the compiled tree
    start = time.perf_counter()
    for chain in chains:
        for factor in _SPOT_FACTORS:
            price(replace(chain, spot=chain.spot * factor), _RATE)
    return time.perf_counter() - start


def with_quantlib(options: pl.DataFrame) -> float:
    import QuantLib as ql

    today = ql.Settings.instance().evaluationDate = ql.Date(26, 11, 2015)
    spot, volatility = ql.SimpleQuote(1), ql.SimpleQuote(1)
    surface = ql.BlackConstantVol(today, ql.NullCalendar(), ql.QuoteHandle(volatility), ql.Actual365Fixed())
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, _RATE, ql.Actual365Fixed()))
    process = ql.BlackScholesProcess(ql.QuoteHandle(spot), curve, ql.BlackVolTermStructureHandle(surface))
    engine, rows = ql.BinomialVanillaEngine(process, "crr", STEPS), options.to_dicts()
    start = time.perf_counter()
    for row in rows:
        expiry = today + row["days"]
        exercise = ql.AmericanExercise(today, expiry) if row["exercise"] == "american" else ql.EuropeanExercise(expiry)
        side = ql.Option.Call if row["put_call"] == "C" else ql.Option.Put
        option = ql.VanillaOption(ql.PlainVanillaPayoff(side, row["strike"]), exercise)
        option.setPricingEngine(engine)
        volatility.setValue(row["volatility"])
        for factor in _SPOT_FACTORS:
            spot.setValue(float(row["spot"]) * factor)
            option.NPV()
    return time.perf_counter() - start


if __name__ == "__main__":
    print({"clearing": with_clearing, "quantlib": with_quantlib}[sys.argv[1]](read_options(Path(sys.argv[2]))))
