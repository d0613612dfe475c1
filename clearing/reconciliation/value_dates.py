"""Chooses the cash that a member's file is compared with, when a correction has spread that cash over several days."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement, of_member
from clearing.support.errors import Diagnostics
from clearing.support.messages import message


class ExpectedCash(NamedTuple):
    """Holds the run's cash that a member's file should show, and whether payments of earlier days were left out."""

    rows: pl.LazyFrame
    omits_earlier_days: bool = False


def expected_cash(
    reference: Reference, statement: Statement, member: str | None, diagnostics: Diagnostics
) -> ExpectedCash:
    """Return the entries of the run's cash ledger that the member's file should show.

    Say that −527.00 was paid on 8 March and a correction of 837.00 is due on 14 March. A file may show both, or begin
    with the correction and show 837.00 alone. A file with no dates must show the total, 310.00. Another run is
    compared by what each run's own events pay, whatever was settled before.
    """
    if statement.run:
        return ExpectedCash(of_member(reference.reported_cash(), member))
    rows = of_member(reference.ledger_cash(), member)
    if reference.history is None:
        return ExpectedCash(rows)
    corrections = reference.history.ledger.filter(entry="correction")
    correction_days = of_member(corrections.lazy(), member).collect()["value_date"].unique().sort().to_list()
    if not correction_days:
        return ExpectedCash(rows)

    stated_days = of_member(statement.rows, member).select(pl.col("settlement_date").unique()).collect().to_series()
    if stated_days.is_empty() or stated_days.has_nulls():
        diagnostics.warn(statement.label, None, message("value_dates_not_compared.no_dates", day=correction_days[-1]))
        return ExpectedCash(rows)
    first_day = min(stated_days)
    if first_day < correction_days[0]:
        return ExpectedCash(rows)
    # A file that starts after the last correction has the wrong date, and is still compared with that correction.
    is_covered = pl.col("settlement_date") >= min(first_day, correction_days[-1])
    return ExpectedCash(rows.filter(is_covered), omits_earlier_days=True)


def at_level_of_ledger(reference: Reference, statement: Statement) -> Statement:
    """Return a member's list of cash without its series and sub-accounts, if the run can only be compared by account.

    This is needed for a correction stored in format version 2, once the run that it replaced is no longer kept beside
    it. The cash already paid is then known only as a total for each account. In any other case the member's list is
    returned unchanged.
    """
    history = reference.history
    if statement.positions is not None or history is None or not history.ledger["isin_before"].has_nulls():
        return statement
    no_names = {name: pl.lit(None, pl.String) for name in ("isin", "isin_cum", "class_symbol")}
    holder_columns = tuple(name for name in statement.holder_columns if name != "sub_account")
    return replace(statement, series=statement.series.with_columns(**no_names), holder_columns=holder_columns)
