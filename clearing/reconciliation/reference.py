"""Holds the expected side of a reconciliation: the figures of a run, or of a pack of reports exported from a run."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.comparison.run_series import RunSeries, adjustments_of, listed_series_of
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.domain.book_columns import HOLDER
from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM
from clearing.exports.pack import is_net
from clearing.exports.standing import superseded, was_replaced
from clearing.runs.folder import RunFolder


class RunStatus(NamedTuple):
    """Says whether a run is a preview or was replaced, and which earlier events and runs the run itself replaces."""

    is_preview: bool
    was_replaced: bool
    replaces_event_ids: Collection[str]
    replaces_fingerprints: Collection[str]
    """The first characters of the fingerprint (the hash of the manifest) of each run that this run replaces."""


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
    ) -> None:
        super().__init__(scan, listed_series, event_adjustments, business_date)
        self.net = net
        self.member = member
        self.status = status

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
            status=RunStatus(manifest.indicative, was_replaced(run), replaced_events, superseded(run)),
        )

    def positions(self) -> pl.LazyFrame:
        """Return the positions of the adjusted book."""
        return self.scan("after.positions").select(*HOLDER, "isin", "long", "short")

    def cash(self) -> pl.LazyFrame:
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
