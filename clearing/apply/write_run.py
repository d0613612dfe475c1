"""Writes a run's tables: the input book in `before/`, the adjusted book in `after/`, and the reports."""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from clearing.apply import cash
from clearing.apply.affected import AffectedPositions
from clearing.apply.corrections import corrections
from clearing.apply.deposits import move_deposits
from clearing.apply.positions import write_positions
from clearing.domain.book import Book
from clearing.domain.reports import EARLY_REPORTS, REPORTS
from clearing.inputs.books.flat_output import write_flat
from clearing.plan.make import Plan
from clearing.runs.folder import FLAT_FILE
from clearing.runs.formats import REPLACED_CASH_FILE
from clearing.runs.provenance import Replacement
from clearing.support import progress
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.parquet import copy, scan, sink


def _write_tables(tables: Mapping[str, pl.DataFrame], folder: Path) -> None:
    pl.collect_all(
        [sink(rows.lazy().drop(LINE, strict=False), folder / f"{name}.parquet") for name, rows in tables.items()]
    )


def _write_reports(reports: Mapping[str, pl.DataFrame], folder: Path) -> None:
    """Write each report with its declared columns. Cancelled orders also keep the user's extra columns."""
    tables = {
        name: rows if name == "cancelled_orders" else rows.select(*REPORTS[name]) for name, rows in reports.items()
    }
    _write_tables(tables, folder)


def write_start(book: Book, plan: Plan, folder: Path) -> None:
    """Write `before/` and the `EARLY_REPORTS`, so that verification can start while the positions are adjusted."""
    progress.stage("Adjusting the positions")
    for part in ("before", "after", "reports"):
        (folder / part).mkdir()
    copy(book.positions_file, folder / "before" / "positions.parquet")
    _write_tables(book.tables, folder / "before")
    _write_reports({name: plan.reports[name] for name in EARLY_REPORTS}, folder / "reports")


def apply_plan(
    book: Book, plan: Plan, folder: Path, diagnostics: Diagnostics, replaces: Replacement | None = None
) -> None:
    """Write `after/` and the reports that `write_start` did not write.

    If this run `replaces` another, the replaced run's cash must already be stored in `folder`.
    """
    affected = AffectedPositions(book, plan)
    deposits, cover = move_deposits(book, affected, plan, diagnostics)
    rates = cash.rates(book, plan, diagnostics)
    diagnostics.stop_on_faults()
    after, reports = folder / "after", folder / "reports"
    write_positions(book, affected, plan.final, rates, after, reports)
    _write_tables({**plan.after, "deposits": deposits}, after)
    small_reports = {**plan.reports, "deposit_cover": cover, **cash.settlement(reports)}
    if replaces:
        replaced_cash = scan(folder / REPLACED_CASH_FILE).collect()
        small_reports["corrections"] = corrections(replaced_cash, small_reports["rp_ms11"], replaces.value_date)
    else:
        small_reports["corrections"] = pl.DataFrame(schema=REPORTS["corrections"])
    _write_reports({name: rows for name, rows in small_reports.items() if name not in EARLY_REPORTS}, reports)
    if book.flat:
        (folder / FLAT_FILE).parent.mkdir()
        adjusted = scan(after / "positions.parquet")
        write_flat(adjusted, plan.after, book.flat, folder / FLAT_FILE)
