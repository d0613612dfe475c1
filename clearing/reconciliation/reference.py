"""Holds the expected side of a reconciliation: the figures of a run, or of a pack of reports exported from a run."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from functools import cached_property
from typing import NamedTuple

import polars as pl

from clearing.comparison.run_series import RunSeries, adjustments_of, listed_series_of
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.domain.book_columns import HOLDER
from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM
from clearing.exports.pack import is_net
from clearing.exports.run_status import superseded_fingerprints, was_replaced
from clearing.reconciliation.replaced_notices import ReplacedFigures, terms_from_bookings
from clearing.runs.cash_ledger import inherited_query, read_view
from clearing.runs.folder import RunFolder
from clearing.support import units
from clearing.support.database import connect


class RunStatus(NamedTuple):
    """Says whether a run is a preview or was replaced, and which earlier events and runs the run itself replaces."""

    is_preview: bool
    was_replaced: bool
    replaces_event_ids: Collection[str]
    replaces_fingerprints: Collection[str]
    """The first characters of the fingerprint (the hash of the manifest) of each run that this run replaces."""
    lacks_ledger: bool = False
    """True for a pack that corrects earlier cash, but was exported before packs had a cash ledger."""


class History(NamedTuple):
    """The cash ledger of a run that replaces another, and the figures that the replaced runs gave."""

    ledger: pl.DataFrame
    replaced: ReplacedFigures


def _history_of_run(run: RunFolder) -> History:
    with connect() as db:
        entries = pl.DataFrame(db.sql(inherited_query(run, "cash_ledger")))
        bookings = pl.DataFrame(db.sql(inherited_query(run, "bookings")))
    return History(read_view(run, "cash_ledger"), ReplacedFigures(terms_from_bookings(bookings), entries))


class Reference(RunSeries):
    """The series, positions and cash of a run, against which a member's figures are checked.

    Attributes:
        net: Whether the run knows only each position's long minus short.
        member: The member's code, if the run or pack holds a single member's positions.
    """

    def __init__(
        self,
        scan: Callable[[str], pl.LazyFrame],
        listed_series: pl.DataFrame,
        event_adjustments: Mapping[str, SeriesAdjustment],
        business_date: date,
        *,
        net: bool,
        member: str | None,
        status: RunStatus,
        read_history: Callable[[], History | None],
        missing_tables: Collection[str] = (),
    ) -> None:
        super().__init__(scan, listed_series, event_adjustments, business_date)
        self.net = net
        self.member = member
        self.status = status
        self._read_history = read_history
        self._missing_tables = missing_tables

    @classmethod
    def from_run(cls, run: RunFolder) -> "Reference":
        """Read the expected side of a reconciliation from a run's folder."""
        manifest = run.manifest
        replaced_events = [event.replaces for event in run.events if event.replaces]
        return cls(
            run.scan,
            listed_series_of(run),
            adjustments_of(run),
            run.business_date,
            net=is_net(manifest),
            member=manifest.extract.member if manifest.extract else None,
            status=RunStatus(manifest.indicative, was_replaced(run), replaced_events, superseded_fingerprints(run)),
            read_history=lambda: _history_of_run(run) if manifest.replaces else None,
        )

    def positions(self) -> pl.LazyFrame:
        """Return the positions of the adjusted book."""
        return self.scan("after.positions").select(*HOLDER, "isin", "long", "short")

    @cached_property
    def history(self) -> History | None:
        """The run's cash ledger, and the figures of the earlier runs that the run replaced.

        This is None if the run is not a correction, or if it was read from an exported pack that has no ledger.
        """
        return self._read_history()

    def has_table(self, name: str) -> bool:
        """Return whether the run, or the pack of reports that stands in for the run, has the table `name`.

        An exported pack lacks the `before` tables, and a pack in a workbook also lacks the deposits.
        """
        return name not in self._missing_tables

    def ledger_cash(self) -> pl.LazyFrame:
        """Return every payment in the run's cash ledger, including any corrections of a run that it replaced.

        The columns are those of `reported_cash`, with each payment's value date in `settlement_date`. If the run
        replaced no other run, the payments are just its own differentials and close-outs.
        """
        if self.history is None:
            return self.reported_cash()
        ledger = self.history.ledger.lazy().drop("isin_cum")
        entries = ledger.rename({"isin_before": "isin_cum", "value_date": "settlement_date"})
        # The reports add no cash, only each position's number of contracts, by which a wrong amount is diagnosed.
        quantities = self.reported_cash().with_columns(amount=pl.lit(0, units.CASH_TOTAL))
        columns = [name for name in quantities.collect_schema() if name not in ("long", "short")]
        return pl.concat([entries.select(columns), quantities], how="diagonal")

    def reported_cash(self) -> pl.LazyFrame:
        """Return each position's differentials and close-out payments. `isin_cum` is the ISIN before the evening."""
        columns = ("event_id", *HOLDER, "isin_cum", "long", "short", "currency", "settlement_date", "amount")
        differentials = self.scan("rp_mc10").select(*columns, item=pl.lit(DIFFERENTIAL_ITEM))
        close_outs = self.scan("close_outs").rename({"isin": "isin_cum"}).select(*columns, item=pl.lit(CLOSE_OUT_ITEM))
        original_isins = self.series_map.lazy().select("event_id", "isin_cum", "isin_before")
        rows = pl.concat([differentials, close_outs]).join(original_isins, on=["event_id", "isin_cum"])
        return rows.drop("isin_cum").rename({"isin_before": "isin_cum"})

    def holders(self) -> pl.DataFrame:
        """Return each member, account and sub-account that has a position, or had one that the run closed out."""
        tables = (self.scan(name).select(*HOLDER).unique() for name in ("after.positions", "close_outs"))
        return pl.concat(tables).unique().collect(engine="streaming")
