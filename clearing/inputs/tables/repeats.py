"""Rows that share a key, and what can be done about them without losing any."""

import polars as pl

from clearing.domain.table_contract import Table
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows


def report_repeated_keys(diagnostics: Diagnostics, label: str, rows: pl.DataFrame, table: Table) -> None:
    """Tell of rows whose key stands on an earlier line."""
    if rows.select(table.key).n_unique() == rows.height:
        return
    first = pl.col(LINE).min().over(table.key)
    named = [pl.lit(f"{name} ") + pl.col(name).cast(pl.String) for name in table.key]
    repeats = rows.with_columns(__first=first, __key=pl.concat_str(named, separator=", ", ignore_nulls=True))
    if "long" in table.schema:
        advice = "If both are parts of one position, give --sum-rows."
    elif table.schema.keys() & {"shares", "amount", "quantity"}:
        advice = "If both count, write their sum in one row."
    elif "lot" in table.schema:
        advice = "If they are two classes, give each its own symbol or version."
    else:
        advice = "If they are two, give each its own code."
    message = f"{{__key}} is repeated: it is on line {{__first}} too. {advice} If one is a copy, take it out."
    report_rows(diagnostics, label, repeats.filter(pl.col(LINE) != pl.col("__first")), message)
