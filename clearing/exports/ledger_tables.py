"""Supplies an export with a run's cash ledger (cash movements by position) and bookings (position changes to post)."""

from pathlib import Path

import polars as pl

from clearing.runs.cash_ledger import View, cash_due, write_view
from clearing.runs.folder import RunFolder
from clearing.support import parquet


class LedgerTables:
    """Computes and caches two tables for an export: a run's cash ledger and its bookings.

    The cash ledger lists the cash movements by position. The bookings list the position changes to post. Each table is
    computed on first use, and then reused for every member's reports. Both can be large, so they are cached as files in
    the folder `scratch`. If `member` is given, only that member's rows are computed.
    """

    def __init__(self, run: RunFolder, member: str | None, scratch: Path) -> None:
        self._run, self._member, self._scratch = run, member, scratch
        self._cash_due: pl.DataFrame | None = None

    def view(self, name: View) -> pl.LazyFrame:
        """Return the run's `cash_ledger` (cash movements by position) or `bookings` (position changes to post)."""
        path = self._scratch / f"{name}.parquet"
        if not path.exists():
            write_view(self._run, name, path, self._member)
        return parquet.scan(path)

    def cash_due(self) -> pl.LazyFrame:
        """Return the cash that every member pays or receives, totalled by value date, account, currency and item."""
        if self._cash_due is None:
            self._cash_due = cash_due(self._run).rename({"entry": "movement"})
        return self._cash_due.lazy()
