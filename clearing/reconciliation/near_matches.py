"""Matches a member's position that has wrong terms to the position of the run that was probably meant.

Without this, one wrong strike would be reported as one missing position and one unexpected position, with no cause.
The functions take `quantities`: the positions on which the two sides differ, with the columns in `QUANTITIES`.
"""

import polars as pl

from clearing.comparison.compared_terms import FIXED_TERMS
from clearing.comparison.term_breaks import PAIR_SCHEMA, REAL_ISINS_DIFFER, SAME_SHARE, series_pairs, side_by_side
from clearing.comparison.term_causes import MISAPPLIED_EVENT, SeriesPair, likeliest_first
from clearing.reconciliation.reference import Reference

RUN_SIDES = ("long", "short")
STATED_SIDES = ("long_stated", "short_stated")
QUANTITIES = (*RUN_SIDES, *STATED_SIDES)
HELD_IN_RUN = pl.col("long") + pl.col("short") > 0
HELD_IN_STATEMENT = pl.col("long_stated") + pl.col("short_stated") > 0
SAME_QUANTITY = (pl.col("long") == pl.col("long_stated")) & (pl.col("short") == pl.col("short_stated"))
CONTRACTS_NOT_MULTIPLIED = pl.all_horizontal(
    pl.col(f"{side}_stated") * pl.col("contracts") == pl.col(side) for side in RUN_SIDES
)
"""True where a split multiplied the number of contracts, and the member still has the old number."""
CONTRACTS_MULTIPLIED_TWICE = pl.all_horizontal(
    pl.col(side) * pl.col("contracts") == pl.col(f"{side}_stated") for side in RUN_SIDES
)
"""True where a split multiplied the number of contracts, and the member has multiplied the result again."""

_ACCOUNTS_SAMPLED = 3
_MAX_POSITIONS_TRIED = 20_000
"""How many unexpected positions are examined one by one. Any beyond these are reported as `unexpected`."""


def match_unknown_series(
    reference: Reference, unknown_series: pl.DataFrame, quantities: pl.DataFrame, holder: tuple[str, ...]
) -> pl.DataFrame:
    """Match each of the member's series that the run does not know to a series that the same accounts are missing.

    A match needs equal quantities, or a known mistake that explains the terms. Only a few accounts are examined for
    each series, and their answer is used for all accounts.
    """
    unexpected = quantities.filter(~HELD_IN_RUN).rename({"series": "key"})
    sample = unexpected.sort("key", *holder).group_by("key").head(_ACCOUNTS_SAMPLED)
    candidates = _candidates(reference, unknown_series, sample, quantities, holder)
    votes = candidates.group_by("key", "series").agg(votes=pl.col("quantity_fits").sum())
    rows = side_by_side(reference, unknown_series, votes).filter(SAME_SHARE & ~REAL_ISINS_DIFFER)
    most_voted = rows.filter(pl.col("votes") == pl.col("votes").max().over("key"))
    chosen: dict[str, str] = {}
    for pair in _ranked(reference, unknown_series, most_voted.select(votes.columns)):
        if pair.row["votes"] or pair.cause not in ("unexplained", "other_amount"):
            chosen.setdefault(pair.row["key"], pair.row["series"])
    return pl.DataFrame(list(chosen.items()), PAIR_SCHEMA, orient="row")


def rematch_positions(
    reference: Reference,
    stated_series: pl.DataFrame,
    unexpected: pl.DataFrame,
    quantities: pl.DataFrame,
    holder: tuple[str, ...],
) -> pl.DataFrame:
    """Find a member's positions that were matched to the wrong series of the run, and say which series was meant.

    This happens when a position's wrong terms happen to be the correct terms of another series. Say a dividend of 5 is
    subtracted from strikes, so 180 becomes 175 and 175 becomes 170. A call that the member left at 175 is first matched
    to the series now at 175, but belongs to the series now at 170. Each row of the result has the wrong match in
    `series` and the right one in `into`.
    """
    unexpected = unexpected.head(_MAX_POSITIONS_TRIED).rename({"series": "mistaken_for"})
    candidates = _candidates(reference, stated_series, unexpected, quantities, holder).filter("quantity_fits")
    known_mistakes = (*MISAPPLIED_EVENT, "stale_class", "rounding", "other_k", "other_method")
    explained = [
        (pair.row["key"], pair.row["series"])
        for pair in _ranked(reference, stated_series, candidates.select("key", "series").unique())
        if pair.cause in known_mistakes
    ]
    ranks = pl.DataFrame(explained, PAIR_SCHEMA, orient="row").with_row_index("rank")
    best = candidates.join(ranks, on=["key", "series"]).sort("rank")
    for side in ("key", "series"):
        best = best.unique([*holder, side], keep="first", maintain_order=True)
    return best.select(*holder, "key", series="mistaken_for", into="series")


def _candidates(
    reference: Reference,
    stated_series: pl.DataFrame,
    unexpected: pl.DataFrame,
    quantities: pl.DataFrame,
    holder: tuple[str, ...],
) -> pl.DataFrame:
    """Pair each unexpected position with each missing position of the same account, kind, expiry and put/call."""
    missing = quantities.filter(~HELD_IN_STATEMENT).select(*holder, "series", *RUN_SIDES)
    missing = missing.join(reference.series.select("series", "contracts", *FIXED_TERMS), on="series")
    unexpected = unexpected.drop(RUN_SIDES).join(stated_series.select("key", *FIXED_TERMS), on="key")
    pairs = unexpected.join(missing, on=[*holder, *FIXED_TERMS], nulls_equal=True)
    return pairs.with_columns(quantity_fits=SAME_QUANTITY | CONTRACTS_NOT_MULTIPLIED | CONTRACTS_MULTIPLIED_TWICE)


def _ranked(reference: Reference, stated_series: pl.DataFrame, pairs: pl.DataFrame) -> list[SeriesPair]:
    """Return the candidate matches that are on the same share and have no conflicting ISINs, likeliest first."""
    rows = side_by_side(reference, stated_series, pairs).filter(SAME_SHARE & ~REAL_ISINS_DIFFER)
    return sorted(series_pairs(reference, rows), key=likeliest_first)
