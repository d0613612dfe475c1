"""Holds the expected side of a reconciliation: the figures of a run, or of a pack of reports exported from a run."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import HOLDER
from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM
from clearing.domain.series_terms import ADJUSTABLE_TERMS
from clearing.domain.statuses import ADJUSTED, GONE
from clearing.exports.pack import is_net
from clearing.exports.standing import superseded, was_replaced
from clearing.reconciliation.compared_terms import FIXED_TERMS, TERMS_SCHEMA, series_terms
from clearing.reconciliation.series_adjustment import SeriesAdjustment
from clearing.runs.folder import RunFolder

_ADJUSTABLE = tuple(term.column for term in ADJUSTABLE_TERMS if term.column in TERMS_SCHEMA)


class RunStatus(NamedTuple):
    """Says whether a run is a preview or was replaced, and which earlier events and runs the run itself replaces."""

    is_preview: bool
    was_replaced: bool
    replaces_event_ids: Collection[str]
    replaces_fingerprints: Collection[str]
    """The first characters of the fingerprint (the hash of the manifest) of each run that this run replaces."""


class Reference:
    """The series, positions and cash of a run, against which a member's figures are checked.

    Attributes:
        scan: Returns one of the run's tables by name, such as `after.positions` or `rp_mc10`.
        series: One row for each series, with its terms after the evening and, in columns such as `strike_cum`, before
            the evening. A series that was closed out or delisted keeps its last terms. `contracts` is the number of
            contracts that one original contract became.
        event_adjustments: The ratios and roundings that each event applied, by event id.
        adjusted_rows: The rows of the report `series_map` in which an event adjusted a series.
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
        self.scan = scan
        self.event_adjustments = event_adjustments
        self.business_date = business_date
        self.net = net
        self.member = member
        self.status = status
        self._series_map = scan("series_map").collect()
        self.adjusted_rows = self._series_map.filter(ADJUSTED)
        self.series = self._terms_before_and_after(listed_series)

    @classmethod
    def from_run(cls, run: RunFolder) -> "Reference":
        """Read the expected side of a reconciliation from a run's folder."""
        manifest = run.manifest
        listed = series_terms(run.read("after.series"), run.read("after.classes"), run.read("after.deliverables"))
        adjustments = {event.id: SeriesAdjustment.from_event(event) for event in run.events}
        replaced_events = [event.replaces for event in run.events if event.replaces]
        return cls(
            run.scan,
            listed,
            adjustments,
            run.business_date,
            net=is_net(manifest),
            member=manifest.extract.member if manifest.extract else None,
            status=RunStatus(manifest.indicative, was_replaced(run), replaced_events, superseded(run)),
        )

    def _terms_before_and_after(self, listed: pl.DataFrame) -> pl.DataFrame:
        """Return every series with its terms before and after the evening, including series that the run removed."""
        first_changes = self._series_map.filter(pl.col("isin_before").is_first_distinct())
        last_changes = self._series_map.filter(pl.col("isin_before").is_last_distinct())

        outcomes = last_changes.select("status", "isin_before", isin="isin_ex", contracts="contracts_ex")
        listed = listed.join(outcomes, on="isin", how="left")

        last_terms = {name: f"{name}_cum" for name in _ADJUSTABLE}
        removed = last_changes.filter(GONE).select("status", "isin_before", *FIXED_TERMS, **last_terms)
        currencies = self.scan("close_outs").group_by("isin").agg(pl.col("currency").first())
        removed = removed.join(currencies.collect(engine="streaming"), on="isin", how="left")

        cum_terms = first_changes.select("isin_before", *(f"{name}_cum" for name in _ADJUSTABLE))
        last_event = self.adjusted_rows.group_by("isin_before").agg(pl.col("isin_provisional", "event_id").last())
        return (
            pl.concat([listed, removed], how="diagonal")
            .join(cum_terms, on="isin_before", how="left")
            .join(last_event, on="isin_before", how="left")
            .with_columns(
                *(pl.coalesce(f"{name}_cum", name) for name in _ADJUSTABLE),
                pl.col("isin_provisional").fill_null(False),
                pl.col("contracts").fill_null(1),
                series="isin",
            )
            .drop("isin_before")
        )

    def adjustments_by_series(self, isins_cum: pl.Series) -> dict[str, list[SeriesAdjustment]]:
        """Return the adjustments that the run applied to each of the given series, in the order of the events."""
        adjustments = defaultdict(list)
        changes = self.adjusted_rows.filter(pl.col("isin_before").is_in(isins_cum.implode()))
        for change in changes.iter_rows(named=True):
            adjustments[change["isin_before"]].append(self.event_adjustments[change["event_id"]].for_series(change))
        return adjustments

    def positions(self) -> pl.LazyFrame:
        """Return the positions of the adjusted book."""
        return self.scan("after.positions").select(*HOLDER, "isin", "long", "short")

    def cash(self) -> pl.LazyFrame:
        """Return each position's differentials and close-out payments. `isin_cum` is the ISIN before the evening."""
        columns = ("event_id", *HOLDER, "isin_cum", "long", "short", "currency", "settlement_date", "amount")
        differentials = self.scan("rp_mc10").select(*columns, item=pl.lit(DIFFERENTIAL_ITEM))
        close_outs = self.scan("close_outs").rename({"isin": "isin_cum"}).select(*columns, item=pl.lit(CLOSE_OUT_ITEM))
        original_isins = self._series_map.lazy().select("event_id", "isin_cum", "isin_before")
        rows = pl.concat([differentials, close_outs]).join(original_isins, on=["event_id", "isin_cum"])
        return rows.drop("isin_cum").rename({"isin_before": "isin_cum"})

    def holders(self) -> pl.DataFrame:
        """Return each member, account and sub-account that has a position, or had one that the run closed out."""
        tables = (self.scan(name).select(*HOLDER).unique() for name in ("after.positions", "close_outs"))
        return pl.concat(tables).unique().collect(engine="streaming")
