"""`--sum-rows`: the rows of one position, such as its purchase lots, as one row."""

from collections.abc import Sequence

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.inputs.tables.read_state import Reading
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.errors import format_list
from clearing.support.row_faults import report_rows

_SUMMARY = r"(?i)^\s*(summary|(sub-?)?totale?|aggregate|riepilogo)\s*$"


def summed(rows: pl.LazyFrame, key: Sequence[str], label: str, reading: Reading, *, net: bool = False) -> pl.LazyFrame:
    """One row for each key, in the place of its first. With `net`, longs and shorts offset each other.

    Any other column keeps the value that the rows share, and is empty where they differ.
    """
    names = rows.collect_schema().names()
    others = [name for name in names if name not in (*key, *GROSS, LINE)]
    positions = rows.group_by(key).agg(
        pl.col(GROSS).cast(pl.Int128).sum(),
        pl.col(LINE).min(),
        *(pl.when(column(name).n_unique() == 1).then(column(name).first()).alias(name) for name in others),
        __row_count=pl.len(),
    )
    found = positions.sort(LINE).collect()
    several = found.filter(pl.col("__row_count") > 1)
    if several.is_empty():
        return rows
    _refuse_double_counting(rows, key, label, reading)
    saved = int(several["__row_count"].sum()) - several.height
    reading.notes[label].pass_over("added to an earlier row", saved, _first_repeat(rows, key))
    if own := [name for name in others if name in reading.notes[label].ignored]:
        message = (
            f"rows are added up, but {format_list(own)} is not: it is kept where the rows agree, and empty elsewhere."
        )
        reading.diagnostics.warn_text("columns_not_summed", label, several[LINE][0], message)
    if net:
        found = found.with_columns(pl.col(GROSS) - pl.min_horizontal(GROSS))
    past = found.filter(pl.max_horizontal(GROSS) >= limits.QUANTITY).select(LINE)
    report_rows(
        reading.diagnostics, label, past, f"this position's rows add up to {limits.QUANTITY:,} or more, the limit."
    )
    return found.with_columns(pl.col(GROSS).cast(pl.Int64, strict=False)).select(map(column, names)).lazy()


def _refuse_double_counting(rows: pl.LazyFrame, key: Sequence[str], label: str, reading: Reading) -> None:
    """A position on two days, or a position's summary beside its lots, is one holding told twice."""
    notes, schema = reading.notes[label], rows.collect_schema()
    twice = {}
    if (day := notes.columns.get("business_date", "")) in schema:
        twice[day] = column(day).drop_nulls().n_unique() > 1
    for name in (name for name in notes.ignored if schema.get(name) in (pl.String, pl.Categorical)):
        is_summary = column(name).cast(pl.String).str.contains(_SUMMARY).fill_null(False)
        twice[name] = is_summary.any() & ~is_summary.all()
    for name, differs in twice.items():
        found = rows.group_by(key).agg(pl.col(LINE).min(), __row_twice=differs).filter("__row_twice").select(LINE)
        message = (
            "this position's rows differ in {name}, so they may be one holding told twice, and are not added up. "
            "Keep the rows of one day, and either a position's summary or its lots."
        )
        report_rows(reading.diagnostics, label, found.sort(LINE).with_columns(name=pl.lit(name)).collect(), message)


def _first_repeat(rows: pl.LazyFrame, key: Sequence[str]) -> int:
    return int(rows.filter(~pl.struct(key).is_first_distinct()).select(pl.col(LINE).min()).collect().item())
