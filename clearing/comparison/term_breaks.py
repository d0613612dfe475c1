"""Compares the terms of matched series, and reports each term on which the member differs from the run."""

from decimal import Decimal

import polars as pl

from clearing.comparison.breaks import SERIES_DESCRIPTION
from clearing.comparison.compared_terms import (
    DELIVERY_TERMS,
    FIXED_TERMS,
    NO_BASKET,
    SYMBOL_AND_FIGURES,
    root_symbol,
)
from clearing.comparison.implied_k import Diagnosis
from clearing.comparison.run_series import RunSeries
from clearing.comparison.term_causes import Row, SeriesPair, diagnose_terms
from clearing.domain.isins import NO_ISIN, PROVISIONAL
from clearing.support.display import cell

PAIR_SCHEMA = {"key": pl.String(), "series": pl.String()}
"""The columns of a table that pairs each series of the member's file (`key`) with a series of the run (`series`)."""
_EITHER_ISIN_IS_A_PLACEHOLDER = pl.any_horizontal(
    pl.col("isin", "isin_stated").str.contains(f"^(?:{PROVISIONAL}|{NO_ISIN})")
)
REAL_ISINS_DIFFER = ((pl.col("isin_stated") != pl.col("isin")) & ~_EITHER_ISIN_IS_A_PLACEHOLDER).fill_null(False)
"""True where the run and the member give different ISINs, and neither is a placeholder that `clearing` made up."""
SAME_SHARE = pl.any_horizontal(
    root_symbol("class_symbol_stated") == root_symbol("class_symbol"),
    root_symbol("class_symbol_stated") == root_symbol("class_symbol_cum"),
    pl.col("underlying_stated") == pl.col("underlying"),
    pl.col("underlying_stated") == pl.col("underlying_cum"),
)
"""True where the class symbol or the underlying shows that the member's series and the run's are on the same share."""

_COMPARED_TERMS = (*SYMBOL_AND_FIGURES, *FIXED_TERMS, *DELIVERY_TERMS, "currency", "settlement", "isin")
_COLUMNS = ("key", "series", "isin_cum", "description", "field", "expected", "actual", "difference", "cause", "their_k")


def one_to_one(candidates: pl.DataFrame) -> pl.DataFrame:
    """Reduce candidate matches between two books so that each series is in at most one, preferring earlier rows.

    The column `key` identifies the member's series, and `series` the run's.
    """
    return candidates.filter(pl.col("key").is_first_distinct()).filter(pl.col("series").is_first_distinct())


def side_by_side(run: RunSeries, stated_series: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """Return one row for each matched series, with both the run's terms and the member's.

    The member's columns end in `_stated`: `strike` is the run's strike, and `strike_stated` is the member's.
    """
    stated_terms = stated_series.drop("isin_cum").rename(lambda name: name if name == "key" else f"{name}_stated")
    rows = pairs.join(stated_terms, on="key").join(run.series, on="series")
    # A file with no column for the underlying writes a plain contract's deliverable as a basket, such as "1 ABC".
    is_one_share = pl.col("deliverable_stated") == pl.concat_str(pl.lit("1 "), "underlying")
    deliverable = pl.when(is_one_share).then(pl.lit(NO_BASKET)).otherwise("deliverable_stated")
    return rows.with_columns(deliverable_stated=deliverable)


def series_pairs(run: RunSeries, rows: pl.DataFrame) -> list[SeriesPair]:
    """Wrap each row of the run's and the member's terms in a `SeriesPair`, which can explain why the terms differ."""
    adjustments = run.adjustments_by_series(rows["isin_cum"])
    return [SeriesPair(row, adjustments[row["isin_cum"]]) for row in rows.iter_rows(named=True)]


def with_wrong_terms(rows: pl.DataFrame, isin_differs: pl.Expr = REAL_ISINS_DIFFER) -> pl.DataFrame:
    """Keep the series on which the run and the member differ, and add a flag for each term, such as `lot_differs`.

    `rows` has both books' terms for each series, as `side_by_side` returns them.
    """
    tests = {name: isin_differs if name == "isin" else _term_differs(name) for name in _COMPARED_TERMS}
    flagged = rows.with_columns(test.alias(f"{name}_differs") for name, test in tests.items())
    wrong = flagged.filter(pl.any_horizontal(f"{name}_differs" for name in tests))
    return wrong.with_columns(description=SERIES_DESCRIPTION)


def _term_differs(name: str) -> pl.Expr:
    """Return a boolean expression that is true where the member gives the term `name` a value other than the run's."""
    expected, stated = pl.col(name), pl.col(f"{name}_stated")
    if name == "deliverable":  # The order of a basket's components does not matter.
        return (stated.str.split(" + ").list.sort() != expected.str.split(" + ").list.sort()).fill_null(False)
    differs = stated.is_not_null() & stated.ne_missing(expected)
    # The run's side may lack these: a workbook omits them for a series that nobody holds.
    return differs & expected.is_not_null() if name in ("currency", "settlement") else differs


def term_breaks(run: RunSeries, wrong_series: pl.DataFrame) -> pl.DataFrame:
    """Return one break, with its likely cause, for each term of a series on which the member differs from the run.

    `wrong_series` is the result of `with_wrong_terms`.
    """
    pairs = series_pairs(run, wrong_series)
    breaks = [
        _term_break(pair.row, term, diagnosis)
        for pair, diagnosis in zip(pairs, diagnose_terms(pairs), strict=True)
        for term in _COMPARED_TERMS
        if pair.row[f"{term}_differs"]
    ]
    return pl.DataFrame(breaks, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def _term_break(row: Row, term: str, diagnosis: Diagnosis) -> tuple[str | None, ...]:
    expected, actual = row[term], row[f"{term}_stated"]
    if term == "deliverable":
        expected = expected or f"1 {row['underlying']}"
        actual = actual or f"1 {row['underlying_stated'] or row['underlying']}"
    difference = cell(actual - expected) if isinstance(expected, Decimal) else None

    # A miscalculated figure cannot explain a wrong currency, settlement or deliverable, so each has its own cause.
    if term == "currency":
        diagnosis = Diagnosis("currency")
    elif term == "settlement":
        diagnosis = Diagnosis("settlement_type")
    elif term in DELIVERY_TERMS and diagnosis.cause not in ("not_adjusted", "adjusted_twice"):
        diagnosis = Diagnosis("deliverable")

    series = (row["key"], row["series"], row["isin_cum"], row["description"])
    return (*series, term, cell(expected), cell(actual), difference, diagnosis.cause, diagnosis.k_text)
