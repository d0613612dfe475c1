"""Holds the side of a reconciliation that is checked: a member's book or cash, the exchange's series, or a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from clearing.domain.book_columns import HOLDER
from clearing.runs.folder import RunFolder


@dataclass(frozen=True)
class Statement:
    """The figures to check against a run, in the same tables whatever kind of file they came from.

    Attributes:
        kind: What was read, in the words that `Reconciliation.compared` reports, such as "book" or "run".
        label: The name by which warnings refer to the file.
        series: One row for each distinct set of terms, identified by `key`. A term that is not stated is null.
        positions: The positions, if the file has any. Each refers to its series by `key`.
        amounts: The cash amounts, if the file has any.
        holder_columns: Which of member, account and sub-account the file states.
        cash_columns: Which of currency, settlement date and item the file states beside its amounts.
        net: Whether the file gives only each position's long minus short.
        run: The run's folder, if the statement is itself a run.
        other_tables: The tables `deliveries` and `deposits`, if the member's book has them.
    """

    kind: str
    label: str
    series: pl.DataFrame
    positions: pl.LazyFrame | None = None
    amounts: pl.LazyFrame | None = None
    holder_columns: tuple[str, ...] = HOLDER
    cash_columns: tuple[str, ...] = ()
    net: bool = False
    run: RunFolder | None = None
    other_tables: Mapping[str, pl.LazyFrame] = field(default_factory=dict)

    def states(self, *terms: str) -> bool:
        """Return whether the member's file gives any of the named contract terms, such as `lot`, for any series."""
        return any(self.series[term].is_not_null().any() for term in terms)

    @property
    def identifies_series(self) -> bool:
        """Whether the rows of the member's file name their series. A file of cash totals by account does not."""
        return self.series.is_empty() or self.states("isin", "isin_cum", "class_symbol")

    @property
    def rows(self) -> pl.LazyFrame:
        """The positions in the member's file, or the cash amounts if the file has no positions."""
        rows = self.amounts if self.positions is None else self.positions
        if rows is None:
            raise ValueError(f"{self.label} was read as a list of series, so it has neither positions nor cash")
        return rows

    def holders(self) -> pl.DataFrame:
        """Return each distinct member, account and sub-account in the file, as far as the file states those."""
        return self.rows.select(*self.holder_columns).unique().collect(engine="streaming")


def of_member(rows: pl.LazyFrame, member: str | None) -> pl.LazyFrame:
    """Return one member's rows, or all the rows if `member` is None."""
    return rows if member is None else rows.filter(member=member)
