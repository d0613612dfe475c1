"""Implements `--sum-rows`, which adds up the rows of one position, such as its separate purchases."""

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.domain.book_tables import POSITIONS
from clearing.domain.parse_report import ParseReport, PassedOver
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.row_faults import report_rows

_SAYS_SUMMARY = r"(?i)^\s*(summary|(sub-?)?totale?|aggregate|riepilogo)\s*$"
_KEY = POSITIONS.key


def sum_rows(
    rows: pl.LazyFrame, report: ParseReport, diagnostics: Diagnostics, *, net: bool
) -> tuple[pl.LazyFrame, ParseReport]:
    """Add up the rows that have the same account and series. Return them, and `report` with a count of rows merged.

    With `net`, long 5 and short 7 become short 2. Any other column keeps its value if the position's rows agree on
    that value, and is left empty if they do not.
    """
    names = rows.collect_schema().names()
    others = [name for name in names if name not in (*_KEY, *GROSS, LINE)]
    grouped = rows.group_by(_KEY).agg(
        pl.col(GROSS).cast(pl.Int128).sum(),
        pl.col(LINE).min(),
        *(pl.when(column(name).n_unique() == 1).then(column(name).first()).alias(name) for name in others),
        __row_count=pl.len(),
    )
    positions = grouped.sort(LINE).collect()
    merged = positions.filter(pl.col("__row_count") > 1)
    if merged.is_empty():
        return rows, report
    _refuse_double_counting(rows, report, diagnostics)
    if own := [name for name in others if name in report.ignored]:
        diagnostics.warn(report.file, merged[LINE][0], message("columns_not_summed", names=own))
    if net:
        positions = positions.with_columns(pl.col(GROSS) - pl.min_horizontal(GROSS))
    too_large = positions.filter(pl.max_horizontal(GROSS) >= limits.QUANTITY).select(LINE)
    fault = f"this position's rows add up to {limits.QUANTITY:,} or more, the limit."
    report_rows(diagnostics, report.file, too_large, fault)
    first_repeat = rows.filter(~pl.struct(_KEY).is_first_distinct()).select(pl.col(LINE).min()).collect().item()
    added = PassedOver("added to an earlier row", int(merged["__row_count"].sum()) - merged.height, first_repeat)
    summed = positions.with_columns(pl.col(GROSS).cast(pl.Int64, strict=False)).select(map(column, names))
    return summed.lazy(), report.with_passed_over(added)


def _refuse_double_counting(rows: pl.LazyFrame, report: ParseReport, diagnostics: Diagnostics) -> None:
    """Record a fault where `--sum-rows` would count one position twice.

    That happens if the position's rows are for two business dates, or include both a summary and the single purchases.
    """
    schema, is_stated_twice = rows.collect_schema(), {}
    if (date_column := report.columns.get("business_date", "")) in schema:
        is_stated_twice[date_column] = column(date_column).drop_nulls().n_unique() > 1
    for name in (name for name in report.ignored if schema.get(name) in (pl.String, pl.Categorical)):
        is_summary = column(name).cast(pl.String).str.contains(_SAYS_SUMMARY).fill_null(False)
        is_stated_twice[name] = is_summary.any() & ~is_summary.all()
    fault = (
        "this position's rows differ in {name}, so they may be one holding told twice, and are not added up. "
        "Keep the rows of one day, and either a position's summary or its lots."
    )
    for name, condition in is_stated_twice.items():
        positions = rows.group_by(_KEY).agg(pl.col(LINE).min(), __row_twice=condition).filter("__row_twice")
        report_rows(diagnostics, report.file, positions.select(LINE, name=pl.lit(name)).collect(), fault)
