"""Compares a member's positions with the run's adjusted book, and reports wrong terms and wrong quantities."""

import polars as pl

from clearing.comparison.breaks import BREAK_SCHEMA, SERIES_DESCRIPTION, as_breaks
from clearing.comparison.term_breaks import side_by_side, term_breaks, with_wrong_terms
from clearing.comparison.term_causes import MISAPPLIED_EVENT
from clearing.reconciliation.matching import Matches, relabel_series
from clearing.reconciliation.near_matches import (
    CONTRACTS_MULTIPLIED_TWICE,
    CONTRACTS_NOT_MULTIPLIED,
    HELD_IN_RUN,
    HELD_IN_STATEMENT,
    QUANTITIES,
    RUN_SIDES,
    SAME_QUANTITY,
    STATED_SIDES,
    match_unknown_series,
    rematch_positions,
)
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement, of_member
from clearing.support.columns import key_hash

_CHECKSUM_BUCKETS = 2**12
_AS_STATED = dict(zip(RUN_SIDES, STATED_SIDES, strict=True))


def position_breaks(reference: Reference, statement: Statement, matches: Matches, member: str | None) -> pl.DataFrame:
    """Return the breaks between the member's positions and the run's. With `member`, compare only that member."""
    holder = statement.holder_columns
    position = [*holder, "series"]
    net = reference.net or statement.net
    stated_rows = of_member(statement.rows, member)

    # Compare the quantities of the series that matched exactly.
    run_positions = relabel_series(of_member(reference.positions(), member), "isin", matches.merged)
    stated_positions = relabel_series(stated_rows, "key", matches.pairs)
    quantities = _unequal_quantities(_rows_that_may_differ(run_positions, stated_positions, holder), holder, net=net)

    # Match the series whose terms are wrong, and compare again.
    unknown_series = statement.series.join(matches.pairs, on="key", how="anti")
    near_matches = match_unknown_series(reference, unknown_series, quantities, holder)
    quantities = _unequal_quantities(relabel_series(quantities.lazy(), "series", near_matches), holder, net=net)
    pairs = pl.concat([matches.pairs, near_matches])

    # Move the positions whose wrong terms happened to match another series, and compare again.
    unexpected = quantities.filter(~HELD_IN_RUN)
    movable = _add_stated_keys(unexpected, relabel_series(stated_rows, "key", pairs), holder)
    movable = movable.join(matches.by_isin, on="key", how="anti")
    moved = rematch_positions(reference, statement.series, movable, quantities, holder)
    if moved.height:
        rows = quantities.join(moved.select(*position, "into"), on=position, how="left", nulls_equal=True)
        quantities = _unequal_quantities(
            rows.with_columns(series=pl.coalesce("into", "series")).lazy(), holder, net=net
        )

    wrong_terms = _positions_with_wrong_terms(reference, statement, pairs, stated_rows)
    wrong_terms = wrong_terms.join(unexpected, on=position, how="anti", nulls_equal=True)
    wrong_terms = pl.concat([wrong_terms, moved.select(*holder, "key", series="into")])
    breaks = _term_breaks_by_position(reference, statement, wrong_terms)
    return pl.concat([breaks, _quantity_breaks(reference, statement, quantities, breaks, net=net)])


def match_series_of_cash(
    reference: Reference, statement: Statement, pairs: pl.DataFrame, run_cash: pl.LazyFrame, stated_cash: pl.LazyFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Match the series that a member's list of cash names by wrong terms, where a known mistake explains the terms.

    `pairs` are the series already matched. Returns the new matches, and the breaks in the terms of those series.
    """
    holder = statement.holder_columns
    unknown_series = statement.series.join(pairs, on="key", how="anti").with_columns(kind=pl.lit("option"))
    if unknown_series.is_empty():
        return pairs.clear(), pl.DataFrame(schema=BREAK_SCHEMA)

    # A list of cash need not give quantities, so each position on either side counts as one long contract.
    one_long = {"long": pl.lit(1), "short": pl.lit(0)}
    run_positions = run_cash.select(*holder, "series").unique().with_columns(**one_long)
    stated_positions = stated_cash.select(*holder, "series", "key").unique().with_columns(**one_long)
    both_sides = pl.concat([run_positions, stated_positions.rename(_AS_STATED)], how="diagonal")
    quantities = _unequal_quantities(both_sides, holder, net=False)

    near_matches = match_unknown_series(reference, unknown_series, quantities, holder)
    wrong_terms = _positions_with_wrong_terms(reference, statement, near_matches, stated_positions)
    breaks = _term_breaks_by_position(reference, statement, wrong_terms).filter(pl.col("cause") != "unexplained")
    return near_matches.join(breaks, on="series", how="semi"), breaks


def _unequal_quantities(rows: pl.LazyFrame, holder: tuple[str, ...], *, net: bool) -> pl.DataFrame:
    """Add up each side's contracts by account and series, and return the positions on which the sides differ.

    With `net`, longs are first offset against shorts: 9 long and 2 short count as 7 long.
    """
    totals = rows.group_by(*holder, "series").agg(pl.col(*QUANTITIES).sum())
    if net:
        for long_and_short in (RUN_SIDES, STATED_SIDES):
            totals = totals.with_columns(pl.col(*long_and_short) - pl.min_horizontal(*long_and_short))
    return totals.filter(~SAME_QUANTITY).collect(engine="streaming")


def _rows_that_may_differ(run_rows: pl.LazyFrame, stated_rows: pl.LazyFrame, holder: tuple[str, ...]) -> pl.LazyFrame:
    """Return the positions of both sides, leaving out those that a checksum shows to be equal.

    Positions are hashed into buckets, and a bucket is kept only if its checksum differs between the sides. This saves
    joining two large books that mostly agree.
    """
    position = (*holder, "series")
    bucket = key_hash(*position) % _CHECKSUM_BUCKETS
    checksum = key_hash(*position, *RUN_SIDES).hash().sum()
    run_rows = run_rows.select(*position, *RUN_SIDES, bucket=bucket)
    stated_rows = stated_rows.select(*position, *RUN_SIDES, bucket=bucket)
    run_sums, stated_sums = pl.collect_all(
        [rows.group_by("bucket").agg(checksum=checksum) for rows in (run_rows, stated_rows)], engine="streaming"
    )
    unequal_buckets = pl.concat([run_sums, stated_sums]).unique(keep="none")["bucket"]
    if unequal_buckets.is_empty():
        run_rows, stated_rows = run_rows.clear(), stated_rows.clear()
    may_differ = pl.col("bucket").is_in(unequal_buckets.implode())
    return pl.concat([run_rows.filter(may_differ), stated_rows.rename(_AS_STATED).filter(may_differ)], how="diagonal")


def _add_stated_keys(positions: pl.DataFrame, stated_rows: pl.LazyFrame, holder: tuple[str, ...]) -> pl.DataFrame:
    """Add to each position the column `key`, which identifies the contract terms in the member's file.

    A position is dropped if the member's file lists it on several rows with different terms.
    """
    position = [*holder, "series"]
    if positions.is_empty():
        stated_rows = stated_rows.clear()
    keys = stated_rows.join(positions.lazy(), on=position, how="semi", nulls_equal=True).select(*position, "key")
    unambiguous = keys.unique().collect(engine="streaming").unique(position, keep="none")
    return positions.join(unambiguous, on=position, nulls_equal=True)


def _positions_with_wrong_terms(
    reference: Reference, statement: Statement, pairs: pl.DataFrame, stated_rows: pl.LazyFrame
) -> pl.DataFrame:
    """Return the member's open positions in those matched series whose terms differ from the run's."""
    wrong_keys = with_wrong_terms(side_by_side(reference, statement.series, pairs))["key"]
    if wrong_keys.is_empty():
        stated_rows = stated_rows.clear()
    is_open = pl.col("long") + pl.col("short") > 0
    rows = stated_rows.filter(pl.col("key").is_in(wrong_keys.implode()) & is_open)
    return rows.select(*statement.holder_columns, "key").unique().collect(engine="streaming").join(pairs, on="key")


def _term_breaks_by_position(reference: Reference, statement: Statement, positions: pl.DataFrame) -> pl.DataFrame:
    """Find the wrong terms of each series once, and repeat those breaks for every position in the series."""
    pairs = positions.select("key", "series").unique().sort("key", "series")
    by_series = term_breaks(reference, with_wrong_terms(side_by_side(reference, statement.series, pairs)))
    return as_breaks(positions.join(by_series, on=["key", "series"], maintain_order="left_right"))


def _quantity_cause() -> pl.Expr:
    """Return an expression that names the likely cause of a wrong quantity, such as `missing` or `wrong_sign`.

    The expression reads the column `cause`, which holds the cause already found for any wrong strike or lot of the same
    position. If the event multiplied the number of contracts, that same mistake may explain the quantity.
    """
    swapped = (pl.col("long") == pl.col("short_stated")) & (pl.col("short") == pl.col("long_stated"))
    follows_terms = (pl.col("contracts") > 1) & pl.col("cause").is_in([*MISAPPLIED_EVENT, "other_k", "other_method"])
    return (
        pl.when(~HELD_IN_STATEMENT).then(pl.lit("missing"))
        .when(~HELD_IN_RUN & (pl.col("status") == "closed_out")).then(pl.lit("not_adjusted"))
        .when(~HELD_IN_RUN).then(pl.lit("unexpected"))
        .when(swapped).then(pl.lit("wrong_sign"))
        .when(follows_terms).then("cause")
        .when(CONTRACTS_NOT_MULTIPLIED).then(pl.lit("not_adjusted"))
        .when(CONTRACTS_MULTIPLIED_TWICE).then(pl.lit("adjusted_twice"))
        .otherwise(pl.lit("quantity"))
    )  # fmt: skip


def _quantity_breaks(
    reference: Reference, statement: Statement, quantities: pl.DataFrame, breaks_in_terms: pl.DataFrame, *, net: bool
) -> pl.DataFrame:
    """Return a break for each wrong long or short quantity, or with `net` for each wrong long minus short."""
    run_names = reference.series.join(quantities, on="series", how="semi")
    run_names = run_names.select("series", "isin_cum", "status", "contracts", description=SERIES_DESCRIPTION)
    stated_names = statement.series.join(quantities, left_on="key", right_on="series", how="semi")
    stated_names = stated_names.select(series="key", isin_stated="isin", description_stated=SERIES_DESCRIPTION)
    position = [*statement.holder_columns, "series"]
    term_causes = breaks_in_terms.select(*position, "cause").unique(position, keep="first")

    series_if_in_run = pl.when(pl.col("isin_cum").is_not_null()).then("series")
    rows = (
        quantities.join(run_names, on="series", how="left")
        .join(stated_names, on="series", how="left")
        .join(term_causes, on=position, how="left", nulls_equal=True)
        .with_columns(
            series=pl.coalesce(series_if_in_run, "isin_stated", "description_stated"),
            description=pl.coalesce("description", "description_stated"),
            cause=_quantity_cause(),
            net=pl.col("long") - pl.col("short"),
            net_stated=pl.col("long_stated") - pl.col("short_stated"),
        )
    )
    breaks = []
    for field in ("net",) if net else RUN_SIDES:
        expected, actual = pl.col(field), pl.col(f"{field}_stated")
        wrong = rows.filter(expected != actual)
        wrong = wrong.with_columns(field=pl.lit(field), expected=expected, actual=actual, difference=actual - expected)
        breaks.append(as_breaks(wrong))
    return pl.concat(breaks)
