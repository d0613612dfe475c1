"""The positions that the evening can touch, read once for the reports and the deposits."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.plan.make import Plan

_MOST_IN_MEMORY = 3_000_000


@dataclass(frozen=True)
class Reached:
    """Nothing is read until it is asked for."""

    book: Book
    plan: Plan

    @cached_property
    def size(self) -> int:
        return int(self.book.series_numbers.is_in(self._wanted).sum())

    @cached_property
    def rows(self) -> pl.LazyFrame:
        """The holder, the sides and the series' `NUMBER`. If `size` is large, of the whole book instead."""
        rows = self.book.numbered_positions.select(*HOLDER, *GROSS, NUMBER)
        if not 0 < self.size <= _MOST_IN_MEMORY:
            return rows
        return rows.filter(pl.col(NUMBER).is_in(self._wanted)).collect(engine="streaming").lazy()

    @cached_property
    def _wanted(self) -> pl.Series:
        """The numbers of the series that change.

        A deposit covers by symbol, so also of those under a symbol that a class leaves or takes.
        """
        is_wanted = pl.col("isin").is_in(self.plan.changes["isin_before"].implode())
        if self.book["deposits"].height:
            moves = [move for outcome in self.plan.outcomes for move in outcome.changes]
            is_wanted |= pl.col("class_symbol").is_in([terms.symbol for move in moves for terms in (move.cum, move.ex)])
        return self.book["series"].select(is_wanted).to_series().arg_true().implode()
