"""Converts deposits event by event. This is the column form of `rules.converted_deposit`, and is tested against it."""

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.support import limits, units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows

CUM_DEPOSITOR = (*HOLDER, "class_symbol_cum")
"""The columns that identify an account and the class symbol under which its deposits stood in the input book."""


def convert_deposits(
    deposits: pl.DataFrame,
    symbol_changes: pl.DataFrame,
    conversions: pl.DataFrame,
    label: str,
    diagnostics: Diagnostics,
) -> pl.DataFrame:
    """Return the deposits after every event of their class. Deposits that become the same security are added up."""
    counts = pl.col("shares", "covering_shares")
    rows = deposits.with_columns(counts.cast(pl.Int128), class_symbol_cum="class_symbol", last_step=pl.lit(0, pl.Int64))
    columns, finished = rows.columns, []
    # Each pass applies the next event of each deposit's class. A deposit whose class has no more events is finished.
    while rows.height:
        numbered = rows.with_row_index("row")
        later_events = numbered.join(symbol_changes, on=CLASS_KEY).filter(pl.col("step") > pl.col("last_step"))
        next_event = later_events.filter(pl.col("step") == pl.col("step").min().over("row"))
        finished.append(numbered.join(next_event, on="row", how="anti").drop("row"))
        rows = _apply_one_event(next_event, conversions).select(columns)
        problem = f"this deposit would come to more than {limits.QUANTITY:,} shares. Check its count and the terms."
        report_rows(diagnostics, label, rows.filter(pl.col("shares") >= limits.QUANTITY), problem)
        rows = rows.filter(pl.col("shares") < limits.QUANTITY)
    has_limited_cover = pl.col("covering_shares").is_not_null().any()
    merged = (
        pl.concat(finished)
        .group_by(*CUM_DEPOSITOR, "class_symbol", "security")
        .agg(
            pl.col("shares").sum(),
            pl.col("indicative").any(),
            pl.col(LINE).min(),
            covering_shares=pl.when(has_limited_cover).then(pl.coalesce("covering_shares", "shares").sum()),
        )
    )
    return merged.with_columns(counts.cast(pl.Int64))


def converted_count(count: pl.Expr, times: str, over: str) -> pl.Expr:
    """Return `count` × the column `times` ÷ the column `over`, rounded down."""
    return units.quotient(count * pl.col(times), pl.col(over), "down")


def _apply_one_event(rows: pl.DataFrame, conversions: pl.DataFrame) -> pl.DataFrame:
    """Move each deposit to its ex class, and convert the deposit if the event in its `step` has a conversion for it."""
    rows = rows.join(conversions, on=["step", *CLASS_KEY, "security"], how="left", nulls_equal=True)
    rows = rows.with_columns(
        shares=pl.coalesce(converted_count(pl.col("shares"), "times", "over"), "shares"),
        covering_shares=pl.coalesce(converted_count(pl.col("covering_shares"), "times", "over"), "covering_shares"),
        security=pl.when(pl.col("times").is_not_null()).then("security_ex").otherwise("security"),
        indicative=pl.col("indicative") | pl.col("is_indicative").fill_null(False),
        class_symbol="class_symbol_ex",
        last_step="step",
    )
    limits_cover = pl.col("cover_times").is_not_null()
    covering = converted_count(pl.coalesce("covering_shares", "shares"), "cover_times", "cover_over")
    return rows.with_columns(covering_shares=pl.when(limits_cover).then(covering).otherwise("covering_shares"))
