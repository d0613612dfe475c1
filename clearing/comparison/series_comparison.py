"""Reports the breaks between a run's series and the exchange's list of the next day, for `reconcile --series`."""

from dataclasses import dataclass

import polars as pl

from clearing.comparison.breaks import SERIES_DESCRIPTION, as_breaks
from clearing.comparison.compared_terms import root_symbol
from clearing.comparison.pairing import ADJUSTED_BY_RUN, REMOVED_BY_RUN, pair_series, unexpired
from clearing.comparison.run_series import RunSeries
from clearing.comparison.term_breaks import (
    REAL_ISINS_DIFFER,
    side_by_side,
    term_breaks,
    with_wrong_terms,
)
from clearing.domain.isins import SHAPE


@dataclass(frozen=True)
class SeriesComparison:
    """The result of comparing a run's series with the exchange's list of the next day.

    `compared` counts the series found in both. `new` and `removed` hold the series that only the exchange, or only the
    run, has. Their columns are `series`, `description` and `adjusted`, which says whether the run adjusted the series.
    """

    breaks: pl.DataFrame
    compared: int
    new: pl.DataFrame
    removed: pl.DataFrame


def compare_series(run: RunSeries, exchange_series: pl.DataFrame) -> SeriesComparison:
    """Compare the terms of the run's series with the exchange's. Prices are ignored, because they move every day.

    `exchange_series` has the columns of `TERMS_SCHEMA`, a unique `key`, and an `isin_cum` that may be null.
    """
    no_price = pl.lit(None, exchange_series.schema["settlement_price"])
    exchange_series = exchange_series.with_columns(settlement_price=no_price)

    pairing = pair_series(run, exchange_series)
    paired = side_by_side(run, exchange_series, pairing.pairs).sort("series", "key")
    both_look_like_isins = pl.all_horizontal(pl.col("isin", "isin_stated").str.contains(SHAPE))
    wrong_terms = with_wrong_terms(paired.filter(~REMOVED_BY_RUN), REAL_ISINS_DIFFER & both_look_like_isins)
    only_in_run = pairing.unpaired_in_run.filter(~REMOVED_BY_RUN)
    missing = _missing_series(run, only_in_run.filter(unexpired(run)), pairing.unpaired_at_exchange)
    breaks = [
        as_breaks(term_breaks(run, wrong_terms)),
        _listing_breaks(paired.filter(REMOVED_BY_RUN), expected="absent", actual="listed", cause="not_adjusted"),
        _listing_breaks(missing, expected="listed", actual="absent", cause="missing"),
    ]
    new = pairing.unpaired_at_exchange.select(series="isin", description=SERIES_DESCRIPTION, adjusted=pl.lit(False))
    removed = only_in_run.join(missing, on="series", how="anti")
    removed = removed.select("series", description=SERIES_DESCRIPTION, adjusted=ADJUSTED_BY_RUN)
    return SeriesComparison(pl.concat(breaks), paired.height, new.sort("description"), removed.sort("description"))


def removed_while_held(run: RunSeries, comparison: SeriesComparison) -> list[str]:
    """Return descriptions of the adjusted series that the exchange no longer lists, though unexpired and still held."""
    still_live = comparison.removed.join(run.series.filter(unexpired(run)), on="series", how="semi")
    return run.open_among(still_live.filter("adjusted"))["description"].sort().to_list()


def _listing_breaks(series: pl.DataFrame, *, expected: str, actual: str, cause: str) -> pl.DataFrame:
    """Return a break for each series that is listed but should not be, or should be listed but is not."""
    values = {"field": "series", "expected": expected, "actual": actual, "cause": cause}
    constants = {name: pl.lit(value) for name, value in values.items()}
    return as_breaks(series.with_columns(description=SERIES_DESCRIPTION, **constants))


def _missing_series(run: RunSeries, only_in_run: pl.DataFrame, only_at_exchange: pl.DataFrame) -> pl.DataFrame:
    """Return the run's series whose absence from the exchange's next-day list should be reported as a break.

    An exchange routinely delists a few series, so absent series are reported only if more than half of their class is
    absent.

    The exchange's list may also cover only some shares. So a class that the run did not adjust is reported only if the
    list has series on the same share that match nothing in the run.
    """
    class_key = ["class_symbol", "kind"]
    live = run.series.filter(~REMOVED_BY_RUN, unexpired(run))
    class_sizes = live.group_by(class_key).agg(class_size=pl.len())
    rows = only_in_run.with_columns(absent=pl.len().over(class_key)).join(class_sizes, on=class_key)
    most_of_class_absent = 2 * pl.col("absent") > pl.col("class_size")

    # Removing a class's only series is routine, unless it was adjusted and no adjusted series of its share is left.
    adjusted = run.series.filter(ADJUSTED_BY_RUN, ~REMOVED_BY_RUN)
    shares_found = adjusted.join(only_in_run, on="series", how="anti")["underlying"]
    share_is_found = pl.col("underlying").is_in(shares_found.implode())
    is_routine = (pl.col("class_size") == 1) & (share_is_found | ~ADJUSTED_BY_RUN)

    root = root_symbol("class_symbol")
    underlying_has_unknown_series = pl.col("underlying").is_in(only_at_exchange["underlying"].implode())
    root_has_unknown_series = root.is_in(only_at_exchange.select(root).to_series().implode())
    should_be_in_file = ADJUSTED_BY_RUN | underlying_has_unknown_series | root_has_unknown_series
    return rows.filter(most_of_class_absent & ~is_routine & should_be_in_file)
