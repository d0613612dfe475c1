"""Reads the business date that a book gives in a column such as `business_date`, for the `stale_book` guard."""

from dataclasses import replace
from datetime import date

import polars as pl

from clearing.domain.book import StatedDate
from clearing.domain.parse_report import ParseReport
from clearing.inputs.tables.layout.layout import BookEvidence, Layout
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.values import parse_date
from clearing.support import spelling
from clearing.support.columns import LINE, column
from clearing.support.messages import Message, message
from clearing.support.spelling import DateOrder, Unreadable

_MOST_DATES = 1_000


def read_business_dates(
    rows: pl.LazyFrame, report: ParseReport, layout: Layout, evidence: BookEvidence, session: ReadSession
) -> tuple[list[StatedDate], ParseReport, Layout]:
    """Return the distinct dates in a table's business date column, which says what day the book is for.

    Also return `report` and `layout`, updated with how that column was read. A date that cannot be read draws only a
    warning, because no amount is computed from the business date.
    """
    name = layout.header.extras.get("business_date")
    if name is None or (dtype := rows.collect_schema()[name]).is_nested() or dtype in (pl.Binary, pl.Duration):
        return [], report, layout
    distinct = rows.group_by(__row_text=column(name)).agg(pl.col(LINE).min()).drop_nulls().sort(LINE).head(_MOST_DATES)
    texts = distinct.with_columns(pl.col("__row_text").cast(pl.String).str.strip_chars().str.slice(0, 100))
    spellings = [(text, line) for text, line in texts.collect(engine="streaming").iter_rows() if text]
    order = _date_order([text for text, _ in spellings], layout, evidence, session)
    first_lines: dict[date, int] = {}
    unread = []
    for text, line in spellings:
        try:
            day = parse_date(text, order if len(spelling.date_readings(text)) > 1 else None)
            first_lines.setdefault(day, line)
        except Unreadable:
            unread.append((line, _why_not_read(name, text, order)))
    if unread:
        session.diagnostics.warn(report.file, *unread[0])
    if first_lines:
        report = report.with_role("business_date", name)
        first_day, line = next(iter(first_lines.items()))
        if line == report.first_line:
            report = replace(report, first_row=report.first_row | {"business_date": str(first_day)})
    if any(_depends_on_order(text) for text, _ in spellings):
        layout = replace(layout, date_order=layout.date_order or order)
    return [StatedDate(day, report.file, line) for day, line in first_lines.items()], report, layout


def _date_order(texts: list[str], layout: Layout, evidence: BookEvidence, session: ReadSession) -> DateOrder | None:
    """Return whether the business dates in `texts` have the day or the month first, or None if that is unclear.

    An unambiguous date such as 19/06/2026 decides first, then the user's setting, and then the book's other dates.
    Failing those, a file delimited by semicolons is taken to have the day first.
    """
    proved = {order for text in texts if len(readings := spelling.date_readings(text)) == 1 for order in readings}
    given = layout.header.stated.dates or session.options.dates
    usual: set[DateOrder] = {"dmy"} if layout.delimiter == ";" else set()
    orders = proved or ({given} if given else evidence.date_orders or usual)
    return next(iter(orders)) if len(orders) == 1 else None


def _depends_on_order(text: str) -> bool:
    readings = spelling.date_readings(text)
    return readings.get("dmy") != readings.get("mdy")


def _why_not_read(name: str, text: str, order: DateOrder | None) -> Message:
    readings = spelling.date_readings(text)
    if order is None and len(set(readings.values())) > 1:
        return message("business_date_not_read.ambiguous", name=name, text=text[:60], **readings)
    return message(
        "business_date_not_read.time" if readings else "business_date_not_read.no_date", name=name, text=text[:60]
    )
