"""Matches the series in a member's file to the run's series, by ISIN or by identical terms."""

from dataclasses import dataclass

import polars as pl

from clearing.reconciliation.reference import Reference


@dataclass(frozen=True)
class Matches:
    """Says which series of the run each series in the member's file was matched to.

    Attributes:
        pairs: Every match, as the member's `key` and the run's `series`.
        by_isin: The matches that rest on an ISIN.
        merged: The run's series that have identical terms, such as two strikes that rounded to the same value. Terms
            cannot tell those apart, so each such `series` is compared as part of the series named in `into`.
    """

    pairs: pl.DataFrame
    merged: pl.DataFrame
    by_isin: pl.DataFrame


def match_series(reference: Reference, stated_series: pl.DataFrame) -> Matches:
    """Match each series in the member's file to a series of the run: by ISIN if possible, otherwise by its terms."""
    by_isin = _match_by_isin(reference, stated_series)
    by_terms = _match_by_terms(reference.series, stated_series.join(by_isin, on="key", how="anti"))
    by_terms = by_terms.with_columns(into=pl.col("series").min().over("key"))
    pairs = pl.concat([by_isin, by_terms.select("key", series="into").unique()])
    merged = by_terms.filter(pl.col("series") != pl.col("into")).select("series", "into").unique("series")
    if reference.history:
        unmatched = stated_series.join(pairs, on="key", how="anti")
        pairs = pl.concat([pairs, _match_by_replaced_terms(reference, reference.history.replaced.terms, unmatched)])
    return Matches(pairs, merged, by_isin)


def relabel_series(rows: pl.LazyFrame, column: str, new_names: pl.DataFrame) -> pl.LazyFrame:
    """Set the column `series` to a copy of `column`, translated through a two-column table of old and new names."""
    old, new = new_names.filter(pl.nth(0) != pl.nth(1)).get_columns()
    return rows.with_columns(series=pl.col(column).replace(old, new) if len(old) else pl.col(column))


def _match_by_isin(reference: Reference, stated_series: pl.DataFrame) -> pl.DataFrame:
    """Match by any ISIN that a series had during the evening: after it, before it, or between two events."""
    run_series = reference.series
    after = run_series.select("isin", "series")
    before = run_series.filter(pl.col("isin") != pl.col("isin_cum")).select(pl.col("isin_cum").alias("isin"), "series")
    between = reference.adjusted_rows.select(isin="isin_ex", isin_cum="isin_before")
    between = between.join(run_series.select("isin_cum", "series"), on="isin_cum").select("isin", "series")
    known_isins = pl.concat([after, before, between]).unique("isin", keep="first")
    matches = (
        stated_series.select("key", isin=column).join(known_isins, on="isin").select("key", "series")
        for column in ("isin_cum", "isin")
    )
    return pl.concat(matches).unique("key", keep="first")


def _match_by_terms(run_series: pl.DataFrame, stated_series: pl.DataFrame) -> pl.DataFrame:
    """Match the member's series whose terms equal a series' adjusted (ex) terms or its original (cum) terms."""
    ex = _with_equal_terms(run_series, stated_series, suffix="")
    cum = _with_equal_terms(run_series, stated_series, suffix="_cum")

    # A member may adjust the figures but keep the old class symbols, and such a series can equal another series by
    # chance. If most of the file is like that, those series are left for the search for near matches.
    old_symbols = _with_equal_terms(run_series.with_columns(class_symbol="class_symbol_cum"), stated_series, suffix="")
    if old_symbols["key"].n_unique() > max(ex["key"].n_unique(), cum["key"].n_unique()):
        changed_class = run_series.filter(pl.col("class_symbol") != pl.col("class_symbol_cum"))
        old_symbols = old_symbols.join(changed_class, on="series", how="semi")
        ex = ex.join(old_symbols, on="key", how="anti")
        cum = cum.join(old_symbols, on="key", how="anti")

    # One series' ex terms can be another's cum terms. The rest of the file shows which of the two is meant.
    only_ex = ex.join(cum, on="key", how="anti")
    only_cum = cum.join(ex, on="key", how="anti")
    return pl.concat([cum, only_ex] if only_cum.height > only_ex.height else [ex, only_cum])


def _match_by_replaced_terms(reference: Reference, replaced: pl.DataFrame, stated_series: pl.DataFrame) -> pl.DataFrame:
    """Match the member's series that have the ISIN or the terms given to them by a run that has since been replaced."""
    replaced = replaced.join(reference.series.select("isin_cum", "series"), on="isin_cum")
    by_isin = stated_series.select("key", "isin").join(replaced, on="isin").select("key", "series")
    by_terms = _with_equal_terms(replaced, stated_series, suffix="").sort("series")
    return pl.concat([by_isin, by_terms]).unique("key", keep="first", maintain_order=True)


def _with_equal_terms(run_series: pl.DataFrame, stated_series: pl.DataFrame, suffix: str) -> pl.DataFrame:
    """Pair the series that agree on every term the member states. With `suffix` "_cum", use the run's cum terms."""
    run_terms = run_series.select(
        "series",
        "expiry",
        "put_call",
        class_symbol=f"class_symbol{suffix}",
        strike=f"strike{suffix}",
        run_kind="kind",
        run_lot=f"lot{suffix}",
        run_settlement_price=f"settlement_price{suffix}",
    )
    pairs = stated_series.join(run_terms, on=["class_symbol", "strike", "expiry", "put_call"], nulls_equal=True)
    equal_if_stated = (
        pl.col(name).is_null() | pl.col(name).eq_missing(pl.col(f"run_{name}"))
        for name in ("kind", "lot", "settlement_price")
    )
    return pairs.filter(*equal_if_stated).select("key", "series")
