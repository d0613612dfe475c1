"""Compares a run's adjusted series with the exchange's list of the next day, to see whether both adjusted alike.

Exchanges also list and remove series overnight, which is not a break. The difficulty is that a wrongly adjusted series
looks like one removed series and one new series. So the series are paired first, and only the unpaired ones count as
new or removed. Nothing here reads a file or issues a warning.
"""

from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from clearing.domain.contract_symbols import OPTION
from clearing.domain.isins import NO_ISIN, SHAPE
from clearing.domain.statuses import GONE
from clearing.reconciliation.breaks import SERIES_DESCRIPTION, as_breaks
from clearing.reconciliation.compared_terms import FIXED_TERMS, root_symbol
from clearing.reconciliation.matching import PAIR_SCHEMA
from clearing.reconciliation.near_matches import likeliest_first
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.term_breaks import (
    REAL_ISINS_DIFFER,
    SAME_SHARE,
    series_pairs,
    side_by_side,
    term_breaks,
    with_wrong_terms,
)
from clearing.reconciliation.term_causes import SeriesPair

_STRIKE_TOLERANCE = Decimal("0.03")
"""Two strikes within 3% of each other may be taken for the same series, even if no known mistake explains the gap."""
_EXERCISE_VALUE_TOLERANCE = Decimal("0.01")
_ADJUSTED_BY_RUN = pl.col("event_id").is_not_null()
_REMOVED_BY_RUN = GONE.fill_null(False)
_STRIKE_CHANGED = (pl.col("strike") != pl.col("strike_cum")).fill_null(False)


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


class _Pairing:
    """Collects pairs of one series of the run and one of the exchange, and tracks which series are still unpaired."""

    def __init__(self, reference: Reference, exchange_series: pl.DataFrame) -> None:
        self.unpaired_in_run = reference.series
        self.unpaired_at_exchange = exchange_series
        self.pairs = pl.DataFrame(schema=PAIR_SCHEMA)

    def accept(self, pairs: pl.DataFrame) -> None:
        """Record pairs of series, and take both series of each pair out of the unpaired ones."""
        self.pairs = pl.concat([self.pairs, pairs.select(*PAIR_SCHEMA)])
        self.unpaired_in_run = self.unpaired_in_run.join(pairs, on="series", how="anti")
        self.unpaired_at_exchange = self.unpaired_at_exchange.join(pairs, on="key", how="anti")

    def find_by_isin(self, run_series: pl.DataFrame, isin_column: str) -> pl.DataFrame:
        """Return those of `run_series` whose ISIN belongs to a series of the exchange that is still unpaired.

        A code built from the terms, such as an OCC option symbol, changes with the strike, so such codes are ignored.
        """
        is_true_identifier = ~pl.col("isin").str.starts_with(NO_ISIN) & ~pl.col("isin").str.contains(OPTION)
        listed = self.unpaired_at_exchange.filter(is_true_identifier).select("key", "isin", strike_stated="strike")
        return listed.join(run_series, left_on="isin", right_on=isin_column, suffix="_in_run")

    def find_by_terms(self, suffix: str = "") -> pl.DataFrame:
        """Return the unpaired series that agree on class, kind, expiry, put/call and strike.

        With `suffix` "_cum", the run's class and strike from before the evening are compared.
        """
        terms = self.unpaired_in_run.select(
            "series", *FIXED_TERMS, class_symbol=f"class_symbol{suffix}", strike=f"strike{suffix}"
        )
        found = self.unpaired_at_exchange.join(terms, on=[*FIXED_TERMS, "class_symbol", "strike"], nulls_equal=True)
        return found.select(*PAIR_SCHEMA)


def compare_series(reference: Reference, exchange_series: pl.DataFrame) -> SeriesComparison:
    """Compare the terms of the run's series with the exchange's. Prices are ignored, because they move every day.

    `exchange_series` has the columns of `TERMS_SCHEMA`, a unique `key`, and an `isin_cum` that may be null.
    """
    no_price = pl.lit(None, exchange_series.schema["settlement_price"])
    exchange_series = exchange_series.with_columns(settlement_price=no_price)

    # Pair the series, from the strongest evidence to the weakest.
    pairing = _Pairing(reference, exchange_series)
    shares_keeping_isins = _pair_by_isin(pairing, reference)
    _pair_by_terms(pairing)
    _pair_by_cum_isin(pairing, reference)
    _pair_by_mistake(pairing, reference, shares_keeping_isins)

    paired = side_by_side(reference, exchange_series, pairing.pairs).sort("series", "key")
    both_look_like_isins = pl.all_horizontal(pl.col("isin", "isin_stated").str.contains(SHAPE))
    wrong_terms = with_wrong_terms(paired.filter(~_REMOVED_BY_RUN), REAL_ISINS_DIFFER & both_look_like_isins)
    only_in_run = pairing.unpaired_in_run.filter(~_REMOVED_BY_RUN)
    missing = _missing_series(reference, only_in_run.filter(_unexpired(reference)), pairing.unpaired_at_exchange)
    breaks = [
        as_breaks(term_breaks(reference, wrong_terms)),
        _listing_breaks(paired.filter(_REMOVED_BY_RUN), expected="absent", actual="listed", cause="not_adjusted"),
        _listing_breaks(missing, expected="listed", actual="absent", cause="missing"),
    ]
    new = pairing.unpaired_at_exchange.select(series="isin", description=SERIES_DESCRIPTION, adjusted=pl.lit(False))
    removed = only_in_run.join(missing, on="series", how="anti")
    removed = removed.select("series", description=SERIES_DESCRIPTION, adjusted=_ADJUSTED_BY_RUN)
    return SeriesComparison(pl.concat(breaks), paired.height, new.sort("description"), removed.sort("description"))


def removed_while_held(reference: Reference, comparison: SeriesComparison) -> list[str]:
    """Return the adjusted series that the exchange no longer lists, although they are unexpired and still held."""
    with_positions = reference.positions().filter(pl.col("long") + pl.col("short") > 0)
    with_open_interest = reference.scan("after.series").filter(pl.col("open_interest") > 0)
    held = pl.concat([with_positions.select(series="isin"), with_open_interest.select(series="isin")])
    unexpired = comparison.removed.join(reference.series.filter(_unexpired(reference)), on="series", how="semi")
    found = unexpired.filter("adjusted").lazy().join(held, on="series", how="semi").collect(engine="streaming")
    return found["description"].sort().to_list()


def _unexpired(reference: Reference) -> pl.Expr:
    return pl.col("expiry") > reference.business_date


def _listing_breaks(series: pl.DataFrame, *, expected: str, actual: str, cause: str) -> pl.DataFrame:
    """Return a break for each series that is listed but should not be, or should be listed but is not."""
    values = {"field": "series", "expected": expected, "actual": actual, "cause": cause}
    constants = {name: pl.lit(value) for name, value in values.items()}
    return as_breaks(series.with_columns(description=SERIES_DESCRIPTION, **constants))


def _majority(column: str, in_favour: pl.DataFrame, against: pl.DataFrame) -> pl.DataFrame:
    """Return the values of `column` that have more rows in the table `in_favour` than in the table `against`."""
    votes = pl.concat([in_favour.select(column, vote=1), against.select(column, vote=-1)])
    return votes.group_by(column).agg(pl.col("vote").sum()).filter(pl.col("vote") > 0).select(column)


def _pair_by_isin(pairing: _Pairing, reference: Reference) -> pl.Series:
    """Pair the series that have the same ISIN, and return the shares whose series kept their ISINs when adjusted."""
    found = pairing.find_by_isin(pairing.unpaired_in_run, "isin")

    # A user's own codes may be built from the strike, and then point at other series once strikes change. Such codes
    # are ignored on a share where no code has the adjusted strike, and where terms find more series than codes do.
    found_by_isin = found.filter(_STRIKE_CHANGED)
    found_by_terms = reference.series.filter(_STRIKE_CHANGED).join(pairing.find_by_terms(), on="series", how="semi")
    confirmed = found_by_isin.filter(pl.col("strike_stated") == pl.col("strike"))["underlying"]
    unreliable = _majority("underlying", in_favour=found_by_terms, against=found_by_isin)
    unreliable = unreliable.filter(~pl.col("underlying").is_in(confirmed.implode()))
    found = found.filter(~(_STRIKE_CHANGED & pl.col("underlying").is_in(unreliable["underlying"].implode())))

    # An exchange may reuse the code of an expired series for a new series.
    expired = found.filter(~_unexpired(reference)).select(*PAIR_SCHEMA, "expiry")
    reused = expired.join(pairing.unpaired_at_exchange, on=["key", "expiry"], how="anti")
    pairing.accept(found.join(reused, on="key", how="anti"))
    return found.filter(_ADJUSTED_BY_RUN, pl.col("isin") == pl.col("isin_cum"))["underlying"].unique()


def _pair_by_terms(pairing: _Pairing) -> None:
    """Pair the series that have the same class, kind, expiry, put/call and strike.

    One series' adjusted strike can equal another's old strike. So if more series of a class are found at their old
    strikes than at their new ones, the exchange is taken not to have adjusted that class, and old strikes are paired.
    """
    still_listed = pairing.unpaired_in_run.filter(~_REMOVED_BY_RUN)
    same_class = still_listed.filter(_STRIKE_CHANGED, pl.col("class_symbol") == pl.col("class_symbol_cum"))
    at_new_strikes = same_class.join(pairing.find_by_terms(), on="series")
    at_old_strikes = same_class.join(pairing.find_by_terms("_cum"), on="series")
    unadjusted_classes = _majority("class_symbol", in_favour=at_old_strikes, against=at_new_strikes)
    pairing.accept(at_old_strikes.join(unadjusted_classes, on="class_symbol", how="semi"))
    pairing.accept(pairing.find_by_terms().join(still_listed, on="series", how="semi"))


def _pair_by_cum_isin(pairing: _Pairing, reference: Reference) -> None:
    """Pair each series that the exchange still lists under its old ISIN, even if the new ISIN is listed as well."""
    with_new_isin = reference.series.filter(pl.col("isin") != pl.col("isin_cum"))
    pairing.accept(pairing.find_by_isin(with_new_isin, "isin_cum"))


def _pair_by_mistake(pairing: _Pairing, reference: Reference, shares_keeping_isins: pl.Series) -> None:
    """Pair the remaining series where a known mistake explains the different terms, or the strikes are very close.

    Shares whose series keep their ISINs are skipped, because on those shares an unknown ISIN really is a new series.
    """
    keeps_isins = pl.col("underlying").is_in(shares_keeping_isins.implode())
    in_run = _by_share_name(
        pairing.unpaired_in_run.filter(_unexpired(reference), ~keeps_isins),
        "series",
        [root_symbol("class_symbol"), root_symbol("class_symbol_cum"), "underlying", "underlying_cum"],
    )
    at_exchange = _by_share_name(pairing.unpaired_at_exchange, "key", [root_symbol("class_symbol"), "underlying"])
    candidates = at_exchange.drop_nulls("share").join(in_run, on=[*FIXED_TERMS, "share"], nulls_equal=True)
    rows = side_by_side(reference, pairing.unpaired_at_exchange, candidates.select(*PAIR_SCHEMA).unique())
    plausible = filter(_may_be_same_series, series_pairs(reference, rows.filter(SAME_SHARE)))

    series_by_key: dict[str, str] = {}
    paired_series: set[str] = set()
    for pair in sorted(plausible, key=likeliest_first):
        key, series = pair.row["key"], pair.row["series"]
        if key not in series_by_key and series not in paired_series:
            series_by_key[key] = series
            paired_series.add(series)
    pairing.accept(pl.DataFrame(list(series_by_key.items()), PAIR_SCHEMA, orient="row"))


def _by_share_name(series: pl.DataFrame, id_column: str, share_names: list[pl.Expr | str]) -> pl.DataFrame:
    """Repeat each series once for every name by which its share may be known, with that name in the column `share`."""
    return series.select(id_column, *FIXED_TERMS, share=pl.concat_list(share_names)).explode("share").unique()


def _may_be_same_series(pair: SeriesPair) -> bool:
    """Return whether a series of the exchange is plausibly the run's series, although their terms differ."""
    row = pair.row
    if row["status"] == "delisted":
        return False  # The exchange is free to list a new series with the terms of a delisted one.
    if pair.cause not in ("unexplained", "other_amount") or row["strike"] in (None, row["strike_stated"]):
        return True
    if pair.adjustments:
        return bool(abs(row["strike_stated"] - row["strike"]) <= row["strike"] * _STRIKE_TOLERANCE)
    # The run did not adjust this series. Another lot with the same strike × lot shows that the exchange did.
    if row["lot_stated"] in (None, row["lot"]):
        return False
    exercise_value = row["strike"] * row["lot"]
    stated_value = row["strike_stated"] * row["lot_stated"]
    return bool(abs(stated_value - exercise_value) <= exercise_value * _EXERCISE_VALUE_TOLERANCE)


def _missing_series(reference: Reference, only_in_run: pl.DataFrame, only_at_exchange: pl.DataFrame) -> pl.DataFrame:
    """Return the run's series that the exchange lacks along with most of their class, too many for a routine removal.

    A class that the run did not adjust may simply be outside the exchange's file. Such a class counts only if the file
    has unknown series on the same share.
    """
    class_key = ["class_symbol", "kind"]
    live = reference.series.filter(~_REMOVED_BY_RUN, _unexpired(reference))
    class_sizes = live.group_by(class_key).agg(class_size=pl.len())
    rows = only_in_run.with_columns(absent=pl.len().over(class_key)).join(class_sizes, on=class_key)
    most_of_class_absent = 2 * pl.col("absent") > pl.col("class_size")

    # Removing a class's only series is routine, unless it was adjusted and no adjusted series of its share is left.
    adjusted = reference.series.filter(_ADJUSTED_BY_RUN, ~_REMOVED_BY_RUN)
    shares_found = adjusted.join(only_in_run, on="series", how="anti")["underlying"]
    share_is_found = pl.col("underlying").is_in(shares_found.implode())
    is_routine = (pl.col("class_size") == 1) & (share_is_found | ~_ADJUSTED_BY_RUN)

    root = root_symbol("class_symbol")
    underlying_has_unknown_series = pl.col("underlying").is_in(only_at_exchange["underlying"].implode())
    root_has_unknown_series = root.is_in(only_at_exchange.select(root).to_series().implode())
    should_be_in_file = _ADJUSTED_BY_RUN | underlying_has_unknown_series | root_has_unknown_series
    return rows.filter(most_of_class_absent & ~is_routine & should_be_in_file)
