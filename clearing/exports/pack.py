"""Defines a pack: the reports of one run that one recipient is sent.

The CSV, workbook, text and HTML writers take every row from a `Pack`, so the privacy rules are applied in one place.
"""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import polars as pl

from clearing.exports import added_columns
from clearing.exports.alerts import AlertLine, alert_line
from clearing.exports.event_descriptions import events_table
from clearing.exports.language import Language
from clearing.exports.ledger_tables import LedgerTables
from clearing.exports.privacy import has_orders_without_member, rows_for_member
from clearing.exports.report_layouts import REPORT_LAYOUTS, ReportLayout
from clearing.exports.run_status import Notice, notice, status_notices, superseded_fingerprints
from clearing.margins.change import margin_by_account
from clearing.runs.folder import RunFolder
from clearing.runs.manifest import Manifest
from clearing.support import units
from clearing.support.errors import InputError
from clearing.verification.verify_run import Verification


class CashTotal(NamedTuple):
    """Holds a report's totals in one currency. Amounts of -9.64 and 5.00 give debit 9.64, credit 5.00 and net -4.64."""

    currency: str
    debit: Decimal
    credit: Decimal
    net: Decimal
    value_date: date | None
    """The day on which the cash moves. Only the ledger's tables are totalled by day."""


def cash_totals(rows: pl.LazyFrame) -> list[CashTotal]:
    """Total the column `amount` by currency, and by `value_date` if the rows have that column."""
    if "value_date" not in rows.collect_schema():
        rows = rows.with_columns(value_date=pl.lit(None, pl.Date))
    amount = pl.col("amount").cast(units.CASH_TOTAL)
    sums = rows.group_by("currency", "value_date").agg(
        debit=-amount.filter(amount < 0).sum(), credit=amount.filter(amount > 0).sum(), net=amount.sum()
    )
    ordered = sums.sort("currency", "value_date").select(CashTotal._fields)
    return [CashTotal(*row) for row in ordered.collect(engine="streaming").rows()]


def is_net(manifest: Manifest) -> bool:
    """Return whether the book gave each position as one signed quantity, rather than as separate long and short."""
    if manifest.extract:
        return manifest.extract.net
    by_sign = any(table.signed_quantity for table in manifest.understood)
    return by_sign or (manifest.flat is not None and manifest.flat.quantity == "signed")


@dataclass(frozen=True)
class Pack:
    """Represents one recipient's exported reports (a *pack*), in one language.

    The recipient is one member or the clearing house. The pack supplies only the rows, totals and remarks that this
    recipient may see.
    """

    run: RunFolder
    verification: Verification
    language: Language
    member: str | None
    """The member who receives the pack, or None for the clearing house, which sees the whole run."""
    ledger: LedgerTables
    omit_zero: bool = False
    """Whether to leave rows with an amount of 0.00 out of RP-MC10."""
    margins: pl.DataFrame | None = None
    """The margin of each account, or None if the pack has no margin report."""
    margins_incomplete: bool = False
    """Whether the book has risk arrays, but lacks an array or a price that the margin report needs."""

    def with_margins(self) -> "Pack":
        """Return a copy of these reports with each account's margin added. This needs a book with risk arrays."""
        if _is_empty(self.run.scan("before.risk_arrays")):
            return self
        try:
            return replace(self, margins=margin_by_account(self.run, self.member), margins_incomplete=False)
        except InputError:
            return replace(self, margins=None, margins_incomplete=True)

    @property
    def reports(self) -> list[ReportLayout]:
        """The reports in this pack, in the order in which they are shown."""
        return [report for report in REPORT_LAYOUTS if report.name != "margin" or self.margins is not None]

    def rows(self, name: str) -> pl.LazyFrame:
        """Return the rows of a table that the recipient may see, with the columns that exports add.

        `name` is a report such as `rp_mc10`, a table of the adjusted book such as `after.series`, or `book` for all
        adjusted positions with their contract terms.
        """
        rows = self._rows_without_series_terms(name)
        if name in added_columns.SERIES_TERMS:
            return added_columns.with_series_terms(name, rows, self.series_map)
        return rows

    def _rows_without_series_terms(self, name: str) -> pl.LazyFrame:
        """Return a report's rows without the added columns that describe each series, such as expiry and strike.

        Adding those columns takes a join, which counts and totals do not need.
        """
        match name:
            case "series_map":
                return self.series_map.lazy()
            case "class_map":
                return self._class_map.lazy()
            case "events":
                return self._events.lazy()
            case "converted_deposits":
                before, after = self._stored_rows("before.deposits"), self._stored_rows("after.deposits")
                return added_columns.converted_deposits(before, after)
            case "book":
                positions = self._stored_rows("after.positions")
                return added_columns.positions_with_terms(self.run, positions, self.series_map)
            case "margin" if self.margins is not None:
                return self._own_rows(self.margins.lazy())
            case "cash_due":
                return self._own_rows(self.ledger.cash_due())
            case "cash_ledger" | "bookings":
                return self._own_rows(self.ledger.view(name))
            case "rp_mc10" if self.omit_zero:
                return self._stored_rows(name).filter(pl.col("amount") != 0)
        return self._stored_rows(name)

    def _own_rows(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows if self.member is None else rows.filter(pl.col("member") == self.member)

    def _stored_rows(self, name: str) -> pl.LazyFrame:
        """Return the rows of one of the run's stored tables that the recipient may see."""
        rows = self.run.scan(name)
        if self.member is None:
            return rows
        folder, _, table = name.rpartition(".")
        return rows_for_member(self.run, f"{folder or 'reports'}/{table}.parquet", rows, self.member)

    @cached_property
    def series_map(self) -> pl.DataFrame:
        """The table of each series' terms and deliverable before and after each event, as the recipient may see it."""
        return added_columns.with_deliverables(self.run, self._stored_rows("series_map").collect())

    @cached_property
    def _class_map(self) -> pl.DataFrame:
        return added_columns.with_deliverables(self.run, self._stored_rows("class_map").collect())

    @cached_property
    def _events(self) -> pl.DataFrame:
        return events_table(self.run.events, self.language)

    @cached_property
    def zeros_omitted(self) -> int:
        """The number of rows that `omit_zero` drops from RP-MC10 (cash by position) because their amount is 0.00."""
        return _count_rows(self._stored_rows("rp_mc10").filter(pl.col("amount") == 0)) if self.omit_zero else 0

    @cached_property
    def status_lines(self) -> list[str]:
        """The sentences printed on every report to say that the run is a preview, is a correction, or was replaced.

        An ordinary run has no such sentences.
        """
        return [status.text for status in status_notices(self.run, self.language)]

    @cached_property
    def days_already_paid(self) -> list[date]:
        """The value dates whose cash has already been paid, if this run corrects an earlier run.

        A date is listed only if all of that day's cash comes from the earlier run. The list is empty unless the
        correction was given a value date of its own.
        """
        replaced = self.run.manifest.replaces
        if not (replaced and replaced.value_date):
            return []
        days = self.rows("cash_due").group_by("value_date").agg(is_paid=(pl.col("movement") == "original").all())
        return days.filter("is_paid").collect()["value_date"].to_list()

    @property
    def alerts(self) -> list[AlertLine]:
        """The alerts that the run's guards raised. Only the clearing house is shown the evidence for each."""
        with_evidence = self.member is None
        return [alert_line(alert, self.language, with_evidence=with_evidence) for alert in self.run.manifest.doubts]

    def notes(self, report: ReportLayout) -> list[Notice]:
        """Return the footnotes of one report, such as the number of rows that were left out of it."""
        if report.name == "rp_mc10" and self.omit_zero:
            return [notice("zeros_omitted", self.language, n=self.zeros_omitted)]
        if report.name == "delivery_obligations" and self.count(report.name):
            return [notice("delivery_sign", self.language), notice("delivery_shares_cum", self.language)]
        if report.name == "cancelled_orders" and self.member is not None and has_orders_without_member(self.run):
            return [notice("orders_withheld", self.language)]
        return []

    def about_table(self, *extra_notices: Notice) -> pl.LazyFrame:
        """Return the exported table `about`, which lists the remarks, alerts and footnotes that go with the reports.

        Every row also gives the business date and the member. Programs read the column `code`, whose heading and
        values are the same in every language.
        """
        manifest = self.run.manifest
        notices = [
            *status_notices(self.run, self.language),
            *(Notice(f"alert.{alert.code}", f"{alert.code} ({alert.state}): {alert.text}") for alert in self.alerts),
            *(note for report in self.reports for note in self.notes(report)),
            *extra_notices,
            notice("amount_sign", self.language),
        ]
        return pl.LazyFrame(notices, schema=Notice._fields, orient="row").select(
            business_date=pl.lit(manifest.business_date),
            member=pl.lit(self.member, pl.String),
            net=pl.lit(is_net(manifest)),
            notice="text",
            supersedes=pl.lit(" ".join(superseded_fingerprints(self.run)) or None, pl.String),
            code="code",
        )

    def printed_columns(self, report: ReportLayout) -> list[str]:
        """Return the columns of a report to show in the text format and on the sign-off page.

        Extra columns that would tell nothing are dropped. For example, `long_ex` and `short_ex` are shown only if an
        event multiplied the number of contracts.
        """
        series_map = self.series_map
        dropped = [name for name in ("series_code_cum", "series_code_ex") if series_map[name].is_null().all()]
        if not (series_map["contracts_ex"] > 1).any():
            dropped += ["long_ex", "short_ex"]
        if not (series_map["deliverable_cum"] != series_map["deliverable_ex"]).any():
            dropped.append("deliverable_cum")
        if not (series_map["expiry"] != series_map["expiry_ex"]).any():
            dropped.append("expiry_ex")
        return [*report.columns, *(name for name in report.extra_columns if name not in dropped)]

    def count(self, name: str) -> int:
        """Return the number of rows that `rows(name)` has."""
        return _count_rows(self._rows_without_series_terms("after.positions" if name == "book" else name))

    def totals(self, report: ReportLayout) -> list[CashTotal]:
        """Return a report's debits, credits and net amount in each currency. A report without cash has no totals."""
        return cash_totals(self._rows_without_series_terms(report.name)) if "amount" in report.columns else []


def _count_rows(rows: pl.LazyFrame) -> int:
    return int(rows.select(pl.len()).collect(engine="streaming").item())


def _is_empty(rows: pl.LazyFrame) -> bool:
    return rows.head(1).collect().is_empty()
