"""Compares a member's pending deliveries and deposits of shares with those in the run's adjusted book."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from clearing.comparison.breaks import as_breaks
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement, of_member
from clearing.support import units


class _Comparison(NamedTuple):
    """Names the key columns and the quantity columns by which a member's deliveries or deposits are compared."""

    terms: tuple[str, ...]
    quantities: tuple[str, ...]
    description: pl.Expr


def _describe(*parts: pl.Expr | str) -> pl.Expr:
    return pl.concat_str(parts, separator=" ", ignore_nulls=True)


_COMPARISONS = {
    "deliveries": _Comparison(
        terms=("class_symbol", "put_call", "strike", "lot", "exercise_date"),
        quantities=("exercised", "assigned"),
        description=_describe(
            pl.lit("delivery"),
            *("class_symbol", "put_call", units.as_text(pl.col("strike"))),
            *(pl.lit("lot"), units.as_text(pl.col("lot")), pl.col("exercise_date").cast(pl.String)),
        ),
    ),
    "deposits": _Comparison(
        terms=("class_symbol", "security"),
        quantities=("shares",),
        description=_describe(pl.lit("deposit"), "class_symbol", "security"),
    ),
}
DELIVERY_TABLES = tuple(_COMPARISONS)


def delivery_breaks(reference: Reference, statement: Statement, table: str, member: str | None) -> pl.DataFrame:
    """Return a break for each quantity that differs in the table `deliveries` or `deposits`.

    A row under the wrong class, strike or lot gives two breaks: one `missing` and one `unexpected`. If an account's
    rows are all as they were before the run, the cause is `not_adjusted` instead.
    """
    holder, stated_rows = statement.holder_columns, of_member(statement.other_tables[table], member)
    breaks = _differences(table, of_member(reference.scan(f"after.{table}"), member), stated_rows, holder)
    if breaks.is_empty() or not reference.has_table(f"before.{table}"):
        return breaks
    since_before = _differences(table, of_member(reference.scan(f"before.{table}"), member), stated_rows, holder)
    changed_accounts = since_before.select(*holder, has_changed=True).unique()
    breaks = breaks.join(changed_accounts, on=holder, how="left", nulls_equal=True, maintain_order="left")
    return as_breaks(breaks.with_columns(cause=pl.when("has_changed").then("cause").otherwise(pl.lit("not_adjusted"))))


def _differences(table: str, run_rows: pl.LazyFrame, stated_rows: pl.LazyFrame, holder: Sequence[str]) -> pl.DataFrame:
    """Add up both sides' rows by account and terms, and return a break for each total that differs."""
    comparison = _COMPARISONS[table]
    key = [*holder, *comparison.terms]
    stated = {name: f"{name}_stated" for name in comparison.quantities}
    both_sides = [
        run_rows.select(*key, *comparison.quantities, in_run=True),
        stated_rows.select(*key, *comparison.quantities, in_statement=True).rename(stated),
    ]
    totals = pl.concat(both_sides, how="diagonal").group_by(key)
    rows = (
        totals.agg(pl.col(*stated, *stated.values()).sum(), pl.col("in_run", "in_statement").any()).sort(key).collect()
    )
    cause = (
        pl.when(~pl.col("in_statement")).then(pl.lit("missing"))
        .when(~pl.col("in_run")).then(pl.lit("unexpected"))
        .otherwise(pl.lit("quantity"))
    )  # fmt: skip
    breaks = []
    for field, stated_field in stated.items():
        expected, actual = pl.col(field), pl.col(stated_field)
        wrong = rows.filter(expected != actual).with_columns(description=comparison.description, cause=cause)
        wrong = wrong.with_columns(field=pl.lit(field), expected=expected, actual=actual, difference=actual - expected)
        breaks.append(as_breaks(wrong))
    return pl.concat(breaks)
