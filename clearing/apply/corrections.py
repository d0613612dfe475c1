"""Works out how much cash must move when a run replaces an earlier run of the same evening."""

from datetime import date

import polars as pl

from clearing.domain.reports import REPORTS

_KEY = ("member", "account", "currency", "item")


def corrections(old: pl.DataFrame, new: pl.DataFrame, value_date: date | None) -> pl.DataFrame:
    """Return the report `corrections`: the new run's cash less the replaced run's cash, by account and item.

    An account that was due 100.00 and is now due 80.00 has a correction of −20.00. An account whose cash is unchanged
    has a row too. The correction settles on `value_date` if there is one, and otherwise when the cash itself settles.
    """
    amount, day, is_new = pl.col("amount"), pl.col("settlement_date"), pl.col("is_new")
    both_runs = pl.concat(
        [old.select(*_KEY, day, amount, is_new=pl.lit(False)), new.select(*_KEY, day, amount, is_new=pl.lit(True))]
    )
    rows = both_runs.group_by(_KEY).agg(
        amount_old=amount.filter(~is_new).sum(),
        amount_new=amount.filter(is_new).sum(),
        settlement_date=pl.coalesce(pl.lit(value_date, pl.Date), day.filter(is_new).max(), day.max()),
    )
    rows = rows.with_columns(amount=pl.col("amount_new") - pl.col("amount_old")).sort(_KEY)
    return rows.select(pl.col(name).cast(dtype) for name, dtype in REPORTS["corrections"].items())
