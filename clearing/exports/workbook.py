"""Writes the format `xlsx`: a workbook with a summary, a sheet for each report, the adjusted book and the notices."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from clearing.exports.pack import CashTotal, Pack
from clearing.exports.report_layouts import BOOK, ReportLayout
from clearing.exports.run_status import notice
from clearing.exports.sheet_rows import STYLES, fill_sheets
from clearing.support import units
from clearing.support.display import cell

FILE = "reports.xlsx"
ROWS_PER_SHEET = 2**20 - 1
MAX_POSITIONS = 100_000
"""The clearing house's workbook omits the adjusted book, ledger and bookings above this many positions."""
_MAX_COLUMN_WIDTH = 60
_NOTICE_COLUMN_WIDTH = 150
_ROWS_SAMPLED_FOR_WIDTH = 2000
_HEADER_HEIGHT = 45
_RED, _NAVY = "#B3261E", "#1F3A5F"


def write(pack: Pack, folder: Path) -> None:
    """Write one recipient's reports into `folder` as the Excel workbook `reports.xlsx`."""
    language = pack.language
    positions = pack.count(BOOK.name)
    is_complete = pack.member is not None or positions <= MAX_POSITIONS
    reports = [report for report in pack.reports if is_complete or not report.is_for_programs]
    omissions = (
        [] if is_complete else [notice("book_omitted", language, n=positions), notice("ledger_omitted", language)]
    )

    skeleton = folder / "skeleton.xlsx"
    try:
        with xlsxwriter.Workbook(skeleton, {"in_memory": True}) as workbook:
            sheets = _SheetBuilder(workbook, pack)
            sheets.add(language.say("summary"), _summary_table(pack, reports))
            for report in [*reports, BOOK] if is_complete else reports:
                sheets.add(report.sheet(language), pack.rows(report.name))
            sheets.add(language.say("about"), pack.about_table(*omissions), is_about=True)
    except FileCreateError as error:
        raise error.args[0] from None  # XlsxWriter wraps the `OSError`, such as that of a full disk.
    fill_sheets(skeleton, folder / FILE, sheets.rows, language)
    skeleton.unlink()


def _summary_table(pack: Pack, reports: Sequence[ReportLayout]) -> pl.LazyFrame:
    """Return each report's number of rows, and its debit, credit and net amount in each currency."""
    rows = []
    for report in reports:
        description = (report.heading(pack.language), pack.run.business_date, pack.count(report.name))
        totals: Sequence[tuple[object, ...]] = pack.totals(report) or [(None,) * len(CashTotal._fields)]
        rows += [(*description, *total) for total in totals]
    schema: dict[str, Any] = {"report": pl.String, "business_date": pl.Date, "rows": pl.Int64, "currency": pl.String}
    schema |= dict.fromkeys(("debit", "credit", "amount"), units.CASH_TOTAL) | {"value_date": pl.Date}
    return pl.LazyFrame(rows, schema, orient="row")


class _SheetBuilder:
    """Adds empty, formatted sheets to an Excel workbook.

    Each sheet gets its headers, widths and formats. Its data is kept in `rows`, and `fill_sheets` writes that data
    later.
    """

    def __init__(self, workbook: Any, pack: Pack) -> None:
        self._workbook = workbook
        self._language = pack.language
        self._status = " ".join(pack.status_lines)
        self.rows: list[pl.DataFrame] = []

        header = {"bold": True, "font_color": "white", "valign": "top", "text_wrap": True}
        header["bg_color"] = _RED if self._status else _NAVY
        left = {"align": "left", "indent": 1}
        date_format = "dd/mm/yyyy" if pack.language.code == "it" else "yyyy-mm-dd"
        self._text_header = workbook.add_format(header | left)
        self._number_header = workbook.add_format(header | {"align": "right"})
        self._styles = {
            "text": workbook.add_format({"num_format": "@", **left}),
            "date": workbook.add_format({"num_format": date_format, **left}),
            "cash": workbook.add_format({"num_format": "#,##0.00;[Red]-#,##0.00"}),
        }

    def add(self, name: str, table: pl.LazyFrame, *, is_about: bool = False) -> None:
        """Add a sheet for a table. A table with more rows than Excel allows continues on `NAME (2)`, and so on."""
        rows = table.collect()
        for part, start in enumerate(range(0, max(rows.height, 1), ROWS_PER_SHEET), 1):
            sheet = self._workbook.add_worksheet(name if part == 1 else f"{name} ({part})")
            sheet_rows = rows.slice(start, ROWS_PER_SHEET)
            self.rows.append(sheet_rows)
            self._lay_out(sheet, sheet_rows, _NOTICE_COLUMN_WIDTH if is_about else _MAX_COLUMN_WIDTH)
            if self._status:
                self._show_status(sheet, rows.width)
            if self._status and is_about:
                sheet.activate()

    def _lay_out(self, sheet: Any, rows: pl.DataFrame, max_width: int) -> None:
        """Write a sheet's header, and set its column widths and print settings.

        One blank row is added as a placeholder. `fill_sheets` later replaces that row with the data.
        """
        sheet.set_row(0, _HEADER_HEIGHT)
        for index, column in enumerate(rows.head(_ROWS_SAMPLED_FOR_WIDTH).get_columns()):
            label = self._language.label(column.name)
            sheet.set_column(index, index, min(_column_width(label, column), max_width))
            sheet.write_string(0, index, label, self._number_header if column.dtype.is_numeric() else self._text_header)
        if rows.height:
            for index, style in enumerate(STYLES):
                sheet.write_blank(rows.height, index, None, self._styles[style])
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, rows.height, rows.width - 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(0)

    def _show_status(self, sheet: Any, column_index: int) -> None:
        """Mark a sheet as coming from a preview or a replacement, with a red tab and a sentence in its header row.

        The sentence goes to the right of the last header, where it shifts no row or column, so programs that read the
        sheet are not affected.
        """
        sheet.set_column(column_index, column_index, _NOTICE_COLUMN_WIDTH)
        sheet.write_string(0, column_index, self._status, self._text_header)
        sheet.set_tab_color(_RED)


def _column_width(label: str, values: pl.Series) -> int:
    """Return a width, in characters, that fits a column's values and its heading. The heading may wrap."""
    longest = max((len(text) for text in [*label.split(), *map(cell, values)]), default=0)
    return 4 + max(longest, len(label) * 2 // 3)
