"""Reads once the positions that the evening's events can affect, for the reports and the deposits to share."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.plan.make import Plan

_MOST_IN_MEMORY = 3_000_000


@dataclass(frozen=True)
class AffectedPositions:
    """Gives the positions in the series that tonight's events cover, reading them only when they are first needed."""

    book: Book
    plan: Plan

    @cached_property
    def size(self) -> int:
        """Return the number of affected positions."""
        return int(self.book.series_numbers.is_in(self._series_numbers).sum())

    @cached_property
    def rows(self) -> pl.LazyFrame:
        """Return the positions that tonight's events can affect, each with its holder, long, short and series number.

        If those positions are too many to keep in memory, the result is a lazy scan of all the book's positions
        instead. Callers must therefore still filter for the series that they want.
        """
        rows = self.book.numbered_positions.select(*HOLDER, *GROSS, NUMBER)
        if not 0 < self.size <= _MOST_IN_MEMORY:
            return rows
        return rows.filter(pl.col(NUMBER).is_in(self._series_numbers)).collect(engine="streaming").lazy()

    @cached_property
    def _series_numbers(self) -> pl.Series:
        """Return the row numbers, in the series table, of the series in any event's scope.

        A deposit covers every series under its class symbol. If the book has deposits, the series under the cum and ex
        symbols of each changed class are therefore included too.
        """
        is_affected = pl.col("isin").is_in(self.plan.changes["isin_before"].implode())
        if self.book["deposits"].height:
            changes = [change for outcome in self.plan.outcomes for change in outcome.changes]
            symbols = [spec.symbol for change in changes for spec in (change.cum, change.ex)]
            is_affected |= pl.col("class_symbol").is_in(symbols)
        return self.book["series"].select(is_affected).to_series().arg_true().implode()
