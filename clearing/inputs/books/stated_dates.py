"""The day that a book says it is of, in a column such as `business_date`. The column itself is only carried along."""

from datetime import date

import polars as pl

from clearing.domain.book import StatedDate
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.values import day
from clearing.support import spelling
from clearing.support.columns import LINE, column
from clearing.support.spelling import DateOrder, Unreadable

_MOST_DATES = 1_000


def stated_dates(source: Source, rows: pl.LazyFrame, reading: Reading) -> list[StatedDate]:
    """The distinct days in the rows. One that cannot be read is a warning, since nothing is computed from it."""
    name = source.header.extras.get("business_date")
    if name is None or (dtype := rows.collect_schema()[name]).is_nested() or dtype in (pl.Binary, pl.Duration):
        return []
    distinct = rows.group_by(__row_text=column(name)).agg(pl.col(LINE).min()).drop_nulls().sort(LINE).head(_MOST_DATES)
    texts = distinct.with_columns(pl.col("__row_text").cast(pl.String).str.strip_chars().str.slice(0, 100))
    spellings = [(text, line) for text, line in texts.collect(engine="streaming").iter_rows() if text]
    order = _order([text for text, _ in spellings], source, reading)
    lines: dict[date, int] = {}
    unread = []
    for text, line in spellings:
        try:
            lines.setdefault(day(text, order if len(spelling.date_readings(text)) > 1 else None), line)
        except Unreadable as error:
            unread.append((line, f'{name} "{text[:60]}" {error.sentence} It is not taken for the date of the book.'))
    for line, message in unread[:1]:
        reading.diagnostics.warn_text("business_date_not_read", source.label, line, message)
    if lines:
        notes = reading.notes[source.label]
        notes.take("business_date", name)
        if (first := min(lines, key=lines.__getitem__)) and lines[first] == notes.first_line:
            notes.first_row["business_date"] = str(first)
    return [StatedDate(found, source.label, line) for found, line in lines.items()]


def _order(texts: list[str], source: Source, reading: Reading) -> DateOrder | None:
    """By the column's own dates, else by the option, the book's other dates or the delimiter."""
    proved = {order for text in texts if len(found := spelling.date_readings(text)) == 1 for order in found}
    given = {reading.options.dates} if reading.options.dates else set[DateOrder]()
    orders = proved or given or reading.date_orders or ({"dmy"} if source.delimiter == ";" else set())
    return next(iter(orders)) if len(orders) == 1 else None
