"""Recognises a class whose strikes have all moved together, when no ISIN links the old series to the new ones."""

import polars as pl

from clearing.comparison.compared_terms import FIXED_TERMS, root_symbol
from clearing.comparison.term_breaks import PAIR_SCHEMA, one_to_one
from clearing.support import units

_MIN_STRIKES = 3
"""The fewest strikes that must move alike to count as an adjustment. Two can do so when a spread is rolled."""
_RATIO_STEPS = 500
"""Ratios of new to old strikes are compared in steps of 1/500, which absorbs the rounding of most strikes."""
_CLASS = ["class_symbol", "kind"]


def match_moved_strikes(live: pl.DataFrame, unpaired_in_run: pl.DataFrame, new_series: pl.DataFrame) -> pl.DataFrame:
    """Match a run's options to newly listed options whose strikes all differ by one amount or by one ratio.

    If strikes of 100, 105 and 110 vanish and 93.5, 98.5 and 103.5 appear, they are the same options less 6.5. This is
    tried only for a class in which most options are still unmatched. The strikes from before the run are used, in case
    the run adjusted them wrongly. `live` holds the run's series that should still be listed.
    """
    options = live.filter(kind="option").with_columns(class_size=pl.len().over(_CLASS))
    vanished = options.join(unpaired_in_run, on="series", how="semi").with_columns(vanished=pl.len().over(_CLASS))
    vanished = vanished.filter(2 * pl.col("vanished") > pl.col("class_size"), pl.col("vanished") >= _MIN_STRIKES)
    if vanished.is_empty():
        return pl.DataFrame(schema=PAIR_SCHEMA)

    # A file of series need not name the underlying, so the class symbol may have to stand for the share.
    names_shares = new_series["underlying"].is_not_null().any()
    share = pl.col("underlying") if names_shares else root_symbol("class_symbol")
    old = vanished.select(
        "series", "class_symbol", *FIXED_TERMS, "vanished", share=share, old=units.units("strike_cum")
    )
    new = new_series.select("key", *FIXED_TERMS, new_class="class_symbol", share=share, new=units.units("strike"))
    candidates = old.join(new, on=["share", *FIXED_TERMS])

    amount = pl.col("old") - pl.col("new")
    ratio = units.quotient(pl.col("new") * _RATIO_STEPS, pl.col("old"), "half_up")
    moves = pl.concat(
        candidates.with_columns(rule=pl.lit(name), move=move.cast(pl.Int64))
        for name, move in (("amount", amount), ("ratio", ratio))
    )
    hypothesis = [*_CLASS, "new_class", "rule", "move"]
    fits = moves.group_by(hypothesis).agg(
        pl.col("vanished").first(), explained=pl.col("series").n_unique(), strikes=pl.col("old").n_unique()
    )
    convincing = fits.filter(5 * pl.col("explained") >= 4 * pl.col("vanished"), pl.col("strikes") >= _MIN_STRIKES)
    best = convincing.sort(-pl.col("explained").cast(pl.Int64), "rule", pl.col("move").abs(), "new_class")
    best = best.unique(_CLASS, keep="first", maintain_order=True)
    return one_to_one(moves.join(best, on=hypothesis, how="semi").sort("series", "key")).select(*PAIR_SCHEMA)
