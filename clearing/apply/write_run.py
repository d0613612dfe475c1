"""Apply a plan: stream the positions through a join with it, and write the book and the reports.

Nothing here knows an event's type.
"""

from collections.abc import Mapping
from pathlib import Path

import polars as pl

from clearing.apply import cash
from clearing.apply.corrections import corrections
from clearing.apply.deposits import move_deposits
from clearing.apply.positions import write_positions
from clearing.apply.reached import Reached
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
    _write_tables(
        {name: rows if name == "cancelled_orders" else rows.select(*REPORTS[name]) for name, rows in reports.items()},
        folder,
    )


def write_start(book: Book, plan: Plan, folder: Path) -> None:
    """Write what verification can begin on: the book as read, whose positions' bytes are copied, and the maps."""
    progress.stage("Adjusting the positions")
    for part in ("before", "after", "reports"):
        (folder / part).mkdir()
    copy(book.positions_file, folder / "before" / "positions.parquet")
    _write_tables(book.tables, folder / "before")
    _write_reports({name: plan.reports[name] for name in EARLY_REPORTS}, folder / "reports")


def apply_plan(
    book: Book, plan: Plan, folder: Path, diagnostics: Diagnostics, replaces: Replacement | None = None
) -> None:
    """Write `after/` and the other reports. The cash of a run that this one `replaces` is already among its inputs."""
    reached = Reached(book, plan)
    deposits, cover = move_deposits(book, reached, plan, diagnostics)
    rates = cash.rates(book, plan, diagnostics)
    diagnostics.stop_on_faults()
    after, reports = folder / "after", folder / "reports"
    write_positions(book, reached, plan.final, rates, after, reports)
    _write_tables({**plan.after, "deposits": deposits}, after)
    small = {**plan.reports, "deposit_cover": cover, **cash.settlement(reports)}
    small["corrections"] = (
        corrections(scan(folder / REPLACED_CASH_FILE).collect(), small["rp_ms11"], replaces.value_date)
        if replaces
        else pl.DataFrame(schema=REPORTS["corrections"])
    )
    _write_reports({name: rows for name, rows in small.items() if name not in EARLY_REPORTS}, reports)
    if book.flat:
        (folder / FLAT_FILE).parent.mkdir()
        adjusted = scan(after / "positions.parquet")
        write_flat(adjusted, plan.after, book.flat, folder / FLAT_FILE)
