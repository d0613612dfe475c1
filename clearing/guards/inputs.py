"""Defines `GuardInputs`, which holds everything that a guard may look at."""

import hashlib
from collections.abc import Collection
from concurrent.futures import Future
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from clearing.comparison.overnight import ShareChange, compare_overnight
from clearing.domain.book import NUMBER, Book
from clearing.domain.book_tables import SERIES
from clearing.domain.calendar import Calendar
from clearing.domain.event import Event
from clearing.domain.isins import NO_ISIN
from clearing.guards.contracts import classes_by_share, with_class_terms
from clearing.guards.desk_history import DeskHistory
from clearing.inputs.events.agenda import Agenda
from clearing.inputs.rulebooks import built_in, default_name
from clearing.inputs.tables.options import ReadOptions
from clearing.plan.outcome import ClassSpec
from clearing.runs.history import DeskRun
from clearing.support.columns import LINE
from clearing.support.errors import input_error


@dataclass(frozen=True)
class GuardInputs:
    """Holds tonight's book, business date and events and, at a desk, the earlier runs."""

    book: Book
    day: date
    agenda: Agenda
    options: ReadOptions
    book_hashes: tuple[Future[str], ...]
    """The hashes of the book's files, which may still be being computed."""
    events_in_journal: tuple[Event, ...] = ()
    """The events that are due tonight but are left out, because the book's journal shows them as applied."""
    source_run: Path | None = None
    """The folder above the book, if the book lies in a folder named `after` or `flat` as a run's output does."""
    history: DeskHistory | None = None

    @property
    def events(self) -> tuple[Event, ...]:
        """The events to apply tonight, in order."""
        return self.agenda.events

    @property
    def whole_market(self) -> bool:
        """Whether the desk's settings say that the book has both sides of every contract."""
        return bool(self.history and self.history.whole_market)

    @property
    def calendar(self) -> Calendar:
        """The trading calendar of tonight's venue."""
        return calendar_of(self.agenda)

    @cached_property
    def changes_since_previous_run(self) -> list[ShareChange]:
        """Return how the terms of series with open positions differ between the previous run and tonight's book.

        The list is empty if no previous run is known, as for `clearing run` or a desk's first evening.
        """
        return self.changes_since(self.history.previous) if self.history and self.history.previous else []

    def changes_since(self, run: DeskRun) -> list[ShareChange]:
        """Return how the series that were open after a run differ in tonight's book, share by share."""
        for table in ("after.series", "after.classes", "series_map"):
            run.scan(table)  # Raises for a table that has been altered.
        series, classes, deliverables = self.book["series"], self.book["classes"], self.book["deliverables"]
        try:
            changes = compare_overnight(
                run.run, series, classes, deliverables, self.day, whole_market=self.whole_market
            )
        except (OSError, pl.exceptions.PolarsError):
            if altered := run.run.altered_files():
                problem = f"has changed since it was written: {altered[0]}. Restore it from a backup."
                raise input_error(run.path, problem) from None
            raise
        return [replace(each, kind="not_adjusted") if self._is_cum_by_isin(each, run) else each for each in changes]

    def _is_cum_by_isin(self, change: ShareChange, run: DeskRun) -> bool:
        """Return whether a book that seems to contradict an event of `run` was in fact never adjusted for that event.

        The evidence is a series that still has the ISIN and all the terms that it had before the event. The two cases
        can be confused when an event moves SPM to SPM1 and SPM1 to SPM2: the unadjusted book's SPM1 then looks like a
        wrongly adjusted SPM.
        """
        if change.kind != "contradicted":
            return False
        terms = ("underlying", "class_symbol", "strike", "lot")
        changed_class = pl.col("class_symbol_cum") != pl.col("class_symbol_ex")
        moved = run.scan("series_map").filter(changed_class, event_id=change.event_id)
        cum = moved.select(pl.col(f"{name}_cum").alias(name) for name in ("isin", *terms)).collect()
        tonight = self.series(pl.col("isin").is_in(change.isins) & ~pl.col("isin").str.starts_with(NO_ISIN))
        return not tonight.join(cum, on=cum.columns, how="semi", nulls_equal=True).is_empty()

    @cached_property
    def classes(self) -> dict[str, list[ClassSpec]]:
        """The book's classes on each share that one of tonight's events names."""
        shares = {share for event in self.events for share in event.underlyings}
        return classes_by_share(shares, self.book["classes"], self.book["deliverables"])

    @cached_property
    def series_digest(self) -> str:
        """A hash of the book's series and prices, which does not depend on row order or file format."""
        rows = self.book["series"].select("isin", "expiry", "strike", "settlement_price").sort("isin")
        return hashlib.sha256(rows.write_csv().encode()).hexdigest()[:32]

    def series(self, where: pl.Expr, underlyings: Collection[str] | None = None) -> pl.DataFrame:
        """Return the series that meet a condition, each with its row `NUMBER` and its class's underlying and lot."""
        classes = self.book["classes"]
        if underlyings is not None:
            classes = classes.filter(pl.col("underlying").is_in(list(underlyings)))
            where &= pl.col("class_symbol").is_in(classes["class_symbol"].implode())
        series = self.book["series"].select(*SERIES.schema, LINE).with_row_index(NUMBER)
        return with_class_terms(series.filter(where), classes)

    def unexpired(self, underlyings: Collection[str]) -> pl.DataFrame:
        """Return the series on some shares that expire after tonight."""
        return self.series(pl.col("expiry") > self.day, underlyings)

    def held(self, series: pl.DataFrame) -> pl.DataFrame:
        """Filter a table of series, keeping only those in which some account has an open position.

        The table must have been made by `GuardInputs.series`, which adds the row numbers that this lookup needs.
        """
        return series.filter(pl.lit(self._is_held).gather(NUMBER)) if series.height else series

    @cached_property
    def _is_held(self) -> pl.Series:
        """Whether each series of the book has an open position. Cached, because guards may ask for every event."""
        if self.history and not len(self.book.series_numbers):
            # An exchange's daily file has no positions, but its open interest shows which series are held.
            return (self.book["series"]["open_interest"] > 0).fill_null(False)
        numbers = self.book.series_numbers.filter(self.book.is_open)
        return pl.zeros(self.book["series"].height, pl.Boolean, eager=True).scatter(numbers, True)


def calendar_of(agenda: Agenda) -> Calendar:
    """Return the trading calendar of an evening's first event or, if no event is due, of the evening's venue."""
    rulebook = agenda.events[0].rulebook if agenda.events else agenda.venue or built_in(default_name())
    return rulebook.calendar
