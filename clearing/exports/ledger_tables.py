"""Supplies a run's cash ledger and bookings to the packs of one export."""

from pathlib import Path

import polars as pl

from clearing.runs.cash_ledger import View, cash_due, write_view
from clearing.runs.folder import RunFolder
from clearing.support import parquet


class LedgerTables:
    """Derives each table when it is first needed, and only once however many members' packs are written.

    The ledger and the bookings have rows for every position, so they are kept in the folder `scratch`, not in memory.
    If `member` is given, only that member's rows are derived.
    """

    def __init__(self, run: RunFolder, member: str | None, scratch: Path) -> None:
        self._run, self._member, self._scratch = run, member, scratch
        self._cash_due: pl.DataFrame | None = None

    def view(self, name: View) -> pl.LazyFrame:
        """Return the rows of `cash_ledger` or `bookings`."""
        path = self._scratch / f"{name}.parquet"
        if not path.exists():
            write_view(self._run, name, path, self._member)
        return parquet.scan(path)

    def cash_due(self) -> pl.LazyFrame:
        """Return the ledger's totals for every member, by value date, account, currency and item."""
        if self._cash_due is None:
            self._cash_due = cash_due(self._run).rename({"entry": "movement"})
        return self._cash_due.lazy()
