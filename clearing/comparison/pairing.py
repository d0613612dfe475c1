"""Pairs each series of a run with the same series in the next day's book, although its terms or ISIN may differ.

Series are also listed and removed overnight, and a wrongly adjusted series looks like one removed series and one new
series. So the pairing goes from the strongest evidence to the weakest, and only what is left counts as new or removed.
"""

from decimal import Decimal
from typing import Literal

import polars as pl

from clearing.comparison.compared_terms import FIXED_TERMS, root_symbol
from clearing.comparison.run_series import RunSeries
from clearing.comparison.strike_ladders import match_moved_strikes
from clearing.comparison.term_breaks import PAIR_SCHEMA, SAME_SHARE, one_to_one, series_pairs, side_by_side
from clearing.comparison.term_causes import SeriesPair, likeliest_first
from clearing.domain.contract_symbols import OPTION
from clearing.domain.isins import NO_ISIN
from clearing.domain.statuses import GONE

Evidence = Literal["isin", "terms", "expiry", "ladder", "mistake"]
"""The reason why a series of the run and a series of the next day's book were taken to be the same.

They have the same `isin`, or the same `terms`, or differ only by a few days in `expiry`. Or all the strikes of the
class moved together (`ladder`), or a plausible `mistake` in adjusting that one series explains the difference.
"""

_MAX_DAYS_AN_EXPIRY_MOVES = 6
"""The most days by which a series' expiry is believed to have been moved.

A date that is a week or more away is another expiry of the same product, to which a position may have been rolled.
"""
_STRIKE_TOLERANCE = Decimal("0.03")
"""Two strikes within 3% of each other may be taken for the same series, even if no known mistake explains the gap."""
_EXERCISE_VALUE_TOLERANCE = Decimal("0.01")
ADJUSTED_BY_RUN = pl.col("event_id").is_not_null()
REMOVED_BY_RUN = GONE.fill_null(False)
_STRIKE_CHANGED = (pl.col("strike") != pl.col("strike_cum")).fill_null(False)


class Pairing:
    """Collects the matches between a run's series and the exchange's next-day series, and tracks the unmatched ones."""

    def __init__(self, run: RunSeries, exchange_series: pl.DataFrame) -> None:
        self.unpaired_in_run = run.series
        self.unpaired_at_exchange = exchange_series
        self.pairs = pl.DataFrame(schema={**PAIR_SCHEMA, "evidence": pl.String()})

    def accept(self, pairs: pl.DataFrame, evidence: Evidence) -> None:
        """Record matches between the run's series and the exchange's, and remove those series from the unmatched ones.

        `evidence` is the reason for the matches, such as "isin".
        """
        self.pairs = pl.concat([self.pairs, pairs.select(*PAIR_SCHEMA, evidence=pl.lit(evidence))])
        self.unpaired_in_run = self.unpaired_in_run.join(pairs, on="series", how="anti")
        self.unpaired_at_exchange = self.unpaired_at_exchange.join(pairs, on="key", how="anti")

    def find_by_isin(self, run_series: pl.DataFrame, isin_column: str) -> pl.DataFrame:
        """Match `run_series` to the exchange's still unmatched series by the ISIN in `isin_column`. Return the matches.

        A code that stands in for an ISIN but is built from the terms, such as an OCC option symbol, is not used,
        because such a code changes with the strike.
        """
        is_true_identifier = ~pl.col("isin").str.starts_with(NO_ISIN) & ~pl.col("isin").str.contains(OPTION)
        listed = self.unpaired_at_exchange.filter(is_true_identifier).select("key", "isin", strike_stated="strike")
        return listed.join(run_series, left_on="isin", right_on=isin_column, suffix="_in_run")

    def find_by_terms(self, suffix: str = "") -> pl.DataFrame:
        """Match the run's series to the exchange's by class, kind, expiry, put/call and strike. Return the pairs.

        Only series that are still unmatched are considered. With `suffix` "_cum", the run's class and strike from
        before the adjustment are compared, in place of the adjusted ones.
        """
        terms = self.unpaired_in_run.select(
            "series", *FIXED_TERMS, class_symbol=f"class_symbol{suffix}", strike=f"strike{suffix}"
        )
        found = self.unpaired_at_exchange.join(terms, on=[*FIXED_TERMS, "class_symbol", "strike"], nulls_equal=True)
        return found.select(*PAIR_SCHEMA)


def pair_series(run: RunSeries, exchange_series: pl.DataFrame) -> Pairing:
    """Match each series of a run to the same series in the next day's book, even if its ISIN or terms differ.

    `exchange_series` has the columns of `TERMS_SCHEMA`, a unique `key`, and an `isin_cum` that may be null.
    """
    pairing = Pairing(run, exchange_series)
    shares_keeping_isins = _pair_by_isin(pairing, run)
    _pair_by_terms(pairing)
    _pair_by_cum_isin(pairing, run)

    # On a share whose series keep their ISINs when adjusted, an unknown ISIN really is a new series.
    may_be_guessed = unexpired(run) & ~pl.col("underlying").is_in(shares_keeping_isins.implode())
    if pairing.unpaired_at_exchange.height and pairing.unpaired_in_run.filter(may_be_guessed).height:
        _pair_by_moved_expiry(pairing, run, exchange_series, may_be_guessed)
        live = run.series.filter(may_be_guessed, ~REMOVED_BY_RUN)
        pairing.accept(match_moved_strikes(live, pairing.unpaired_in_run, pairing.unpaired_at_exchange), "ladder")
        _pair_by_mistake(pairing, run, may_be_guessed)
    return pairing


def unexpired(run: RunSeries) -> pl.Expr:
    """Return a boolean expression that is true for a series that expires after the run's business date."""
    return pl.col("expiry") > run.business_date


def _majority(column: str, in_favour: pl.DataFrame, against: pl.DataFrame) -> pl.DataFrame:
    """Return the values of `column` that have more rows in the table `in_favour` than in the table `against`."""
    votes = pl.concat([in_favour.select(column, vote=1), against.select(column, vote=-1)])
    return votes.group_by(column).agg(pl.col("vote").sum()).filter(pl.col("vote") > 0).select(column)


def _pair_by_isin(pairing: Pairing, run: RunSeries) -> pl.Series:
    """Pair the series that have the same ISIN, and return the shares whose series kept their ISINs when adjusted."""
    found = pairing.find_by_isin(pairing.unpaired_in_run, "isin")

    # A user's own codes may be built from the strike, and then point at other series once strikes change. Such codes
    # are ignored on a share where no code has the adjusted strike, and where terms find more series than codes do.
    found_by_isin = found.filter(_STRIKE_CHANGED)
    found_by_terms = run.series.filter(_STRIKE_CHANGED).join(pairing.find_by_terms(), on="series", how="semi")
    confirmed = found_by_isin.filter(pl.col("strike_stated") == pl.col("strike"))["underlying"]
    unreliable = _majority("underlying", in_favour=found_by_terms, against=found_by_isin)
    unreliable = unreliable.filter(~pl.col("underlying").is_in(confirmed.implode()))
    found = found.filter(~(_STRIKE_CHANGED & pl.col("underlying").is_in(unreliable["underlying"].implode())))

    # An exchange may reuse the code of an expired series for a new series.
    expired = found.filter(~unexpired(run)).select(*PAIR_SCHEMA, "expiry")
    reused = expired.join(pairing.unpaired_at_exchange, on=["key", "expiry"], how="anti")
    pairing.accept(found.join(reused, on="key", how="anti"), "isin")
    return found.filter(ADJUSTED_BY_RUN, pl.col("isin") == pl.col("isin_cum"))["underlying"].unique()


def _pair_by_terms(pairing: Pairing) -> None:
    """Match the run's series to the exchange's where class, kind, expiry, put/call and strike are all the same.

    One series' adjusted strike can equal another's old strike, which would give a false match. So if the exchange lists
    more series of a class at their old strikes than at their adjusted ones, it is taken not to have adjusted that
    class, and the class is matched by its old strikes.
    """
    still_listed = pairing.unpaired_in_run.filter(~REMOVED_BY_RUN)
    same_class = still_listed.filter(_STRIKE_CHANGED, pl.col("class_symbol") == pl.col("class_symbol_cum"))
    at_new_strikes = same_class.join(pairing.find_by_terms(), on="series")
    at_old_strikes = same_class.join(pairing.find_by_terms("_cum"), on="series")
    unadjusted_classes = _majority("class_symbol", in_favour=at_old_strikes, against=at_new_strikes)
    pairing.accept(at_old_strikes.join(unadjusted_classes, on="class_symbol", how="semi"), "terms")
    pairing.accept(pairing.find_by_terms().join(still_listed, on="series", how="semi"), "terms")


def _pair_by_cum_isin(pairing: Pairing, run: RunSeries) -> None:
    """Match each series that the run gave a new ISIN to any series that the exchange still lists under the old ISIN.

    The match is made even if the exchange lists the new ISIN as well.
    """
    with_new_isin = run.series.filter(pl.col("isin") != pl.col("isin_cum"))
    pairing.accept(pairing.find_by_isin(with_new_isin, "isin_cum"), "isin")


def _pair_by_moved_expiry(
    pairing: Pairing, run: RunSeries, exchange_series: pl.DataFrame, may_be_guessed: pl.Expr
) -> None:
    """Match a run's series to the exchange's series that are the same except for an expiry a few days away.

    The old date must have vanished from the class, and the new date must be new to the class. Only the run's series for
    which `may_be_guessed` is true are considered.
    """
    expiry_of_class = ["class_symbol", "kind", "expiry"]
    vanished = pairing.unpaired_in_run.filter(may_be_guessed, ~REMOVED_BY_RUN)
    vanished = vanished.join(exchange_series, on=expiry_of_class, how="anti")
    appeared = pairing.unpaired_at_exchange.join(run.series, on=expiry_of_class, how="anti")
    other_terms = ["class_symbol", "kind", "put_call", "strike"]
    found = vanished.join(appeared.select("key", *other_terms, new_expiry="expiry"), on=other_terms, nulls_equal=True)
    days_moved = (pl.col("new_expiry") - pl.col("expiry")).dt.total_days().abs()
    found = found.filter(days_moved <= _MAX_DAYS_AN_EXPIRY_MOVES).sort(days_moved, "series", "key")
    pairing.accept(one_to_one(found), "expiry")


def _pair_by_mistake(pairing: Pairing, run: RunSeries, may_be_guessed: pl.Expr) -> None:
    """Match the run's leftover series to the exchange's where a typical adjustment mistake explains the difference.

    One such mistake is applying K twice. Series whose strikes are very close are matched too.
    """
    in_run = _by_share_name(
        pairing.unpaired_in_run.filter(may_be_guessed),
        "series",
        [root_symbol("class_symbol"), root_symbol("class_symbol_cum"), "underlying", "underlying_cum"],
    )
    at_exchange = _by_share_name(pairing.unpaired_at_exchange, "key", [root_symbol("class_symbol"), "underlying"])
    candidates = at_exchange.drop_nulls("share").join(in_run, on=[*FIXED_TERMS, "share"], nulls_equal=True)
    rows = side_by_side(run, pairing.unpaired_at_exchange, candidates.select(*PAIR_SCHEMA).unique())
    plausible = filter(_may_be_same_series, series_pairs(run, rows.filter(SAME_SHARE)))

    series_by_key: dict[str, str] = {}
    paired_series: set[str] = set()
    for pair in sorted(plausible, key=likeliest_first):
        key, series = pair.row["key"], pair.row["series"]
        if key not in series_by_key and series not in paired_series:
            series_by_key[key] = series
            paired_series.add(series)
    pairing.accept(pl.DataFrame(list(series_by_key.items()), PAIR_SCHEMA, orient="row"), "mistake")


def _by_share_name(series: pl.DataFrame, id_column: str, share_names: list[pl.Expr | str]) -> pl.DataFrame:
    """Return one row for each series and each name that its share may go by, with that name in the column `share`.

    `share_names` gives the names, such as the underlying and the class symbol without its number. Two books can then be
    joined on any of them.
    """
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
