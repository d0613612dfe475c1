"""Holds a run's series, with their terms before and after the evening, for comparison with another book."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import date

import polars as pl

from clearing.comparison.compared_terms import FIXED_TERMS, TERMS_SCHEMA, series_terms, with_default_settlement
from clearing.comparison.series_adjustment import SeriesAdjustment
from clearing.domain.series_terms import ADJUSTABLE_TERMS
from clearing.domain.statuses import ADJUSTED, GONE
from clearing.runs.folder import RunFolder

_ADJUSTABLE = tuple(term.column for term in ADJUSTABLE_TERMS if term.column in TERMS_SCHEMA)


def listed_series_of(run: RunFolder) -> pl.DataFrame:
    """Return the terms of each series in a run's adjusted book."""
    terms = series_terms(run.read("after.series"), run.read("after.classes"), run.read("after.deliverables"))
    return with_default_settlement(terms)


def adjustments_of(run: RunFolder) -> dict[str, SeriesAdjustment]:
    """Return the ratios and roundings that each event of a run applied, by event id."""
    return {event.id: SeriesAdjustment.from_event(event) for event in run.events}


class RunSeries:
    """The series of a run, and the adjustments that the run applied to each of them.

    Attributes:
        scan: Returns one of the run's tables by name, such as `after.positions` or `rp_mc10`.
        series: One row for each series, with its terms after the evening and, in columns such as `strike_cum`, before
            the evening. A series that was closed out or delisted keeps its last terms. `contracts` is the number of
            contracts that one original contract became.
        event_adjustments: The ratios and roundings that each event applied, by event id.
        series_map: The run's report of what each event did to each series. `adjusted_rows` are its adjusted series.
        business_date: Series that expire on or before this day count as expired.
    """

    def __init__(
        self,
        scan: Callable[[str], pl.LazyFrame],
        listed_series: pl.DataFrame,
        event_adjustments: Mapping[str, SeriesAdjustment],
        business_date: date,
    ) -> None:
        self.scan = scan
        self.event_adjustments = event_adjustments
        self.business_date = business_date
        self.series_map = scan("series_map").collect()
        self.adjusted_rows = self.series_map.filter(ADJUSTED)
        self.series = self._terms_before_and_after(listed_series)

    def _terms_before_and_after(self, listed: pl.DataFrame) -> pl.DataFrame:
        """Return every series with its terms before and after the evening, including series that the run removed."""
        first_changes = self.series_map.filter(pl.col("isin_before").is_first_distinct())
        last_changes = self.series_map.filter(pl.col("isin_before").is_last_distinct())

        outcomes = last_changes.select("status", "isin_before", isin="isin_ex", contracts="contracts_ex")
        listed = listed.join(outcomes, on="isin", how="left")

        last_terms = {name: f"{name}_cum" for name in _ADJUSTABLE}
        removed = last_changes.filter(GONE).select("status", "isin_before", *FIXED_TERMS, **last_terms)
        currencies = self.scan("close_outs").group_by("isin").agg(pl.col("currency").first())
        removed = removed.join(currencies.collect(engine="streaming"), on="isin", how="left")

        cum_terms = first_changes.select("isin_before", *(f"{name}_cum" for name in _ADJUSTABLE), expiry_cum="expiry")
        last_event = self.adjusted_rows.group_by("isin_before").agg(pl.col("isin_provisional", "event_id").last())
        return (
            pl.concat([listed, removed], how="diagonal")
            .join(cum_terms, on="isin_before", how="left")
            .join(last_event, on="isin_before", how="left")
            .with_columns(
                *(pl.coalesce(f"{name}_cum", name) for name in (*_ADJUSTABLE, "expiry")),
                pl.col("isin_provisional").fill_null(False),
                pl.col("contracts").fill_null(1),
                series="isin",
            )
            .drop("isin_before")
        )

    def adjustments_by_series(self, isins_cum: pl.Series) -> dict[str, list[SeriesAdjustment]]:
        """Return the adjustments that a run applied to each given series, in order, keyed by the series' cum ISIN."""
        adjustments = defaultdict(list)
        changes = self.adjusted_rows.filter(pl.col("isin_before").is_in(isins_cum.implode()))
        currencies = self.series.select("currency", isin_before="isin_cum")
        for change in changes.join(currencies, on="isin_before", maintain_order="left").iter_rows(named=True):
            adjustment = self.event_adjustments[change["event_id"]]
            adjustments[change["isin_before"]].append(adjustment.for_series(change, change["currency"]))
        return adjustments

    def open_among(self, series: pl.DataFrame) -> pl.DataFrame:
        """Return the rows of `series` that had open interest or a position in the run, even a closed-out one."""
        if series.is_empty():
            return series
        is_wanted = pl.col("isin").is_in(series["series"].implode())
        sources = (
            self.scan("after.positions").filter(is_wanted, pl.col("long") + pl.col("short") > 0),
            self.scan("after.series").filter(is_wanted, pl.col("open_interest") > 0),
            self.scan("close_outs").filter(is_wanted),
        )
        held = pl.concat(rows.select(series="isin") for rows in sources).unique().collect(engine="streaming")
        return series.join(held, on="series", how="semi", maintain_order="left")
