"""Turns a spreadsheet's cell into text, by its type and number format, so that it is converted like a CSV field."""

import math
from datetime import datetime, time, timedelta

from clearing.domain.expiries import friday_of
from clearing.inputs.tables.workbooks.number_formats import as_code, date_parts, is_scientific
from clearing.inputs.tables.workbooks.sheet import Cell
from clearing.support.spelling import NATIVE

_NO_RESULT = (
    "a formula with no stored result. Open the workbook, recalculate every formula (Ctrl+Alt+F9 in Excel, "
    "Ctrl+Shift+F9 in LibreOffice), and then save it. Saving alone can store 0 as every result"
)
_NO_RESULT_TEXT = "=formula with no stored result: recalculate all, then save"
"""Stands in for a formula that was never calculated. Parsing refuses and quotes this text, except in a totals row."""
_DAY_ZERO = datetime(1899, 12, 30)
_DAYS_TO_1904 = 1462
_LAST_DAY = 2_950_000
"""A number of days that falls shortly before the year 9999, where Python's dates end."""


def cell_datetime(cell: Cell, *, from_1904: bool) -> datetime | None:
    """Return the date and time in a cell, or None. Excel stores a date as a number of days with a date format."""
    value = cell.value
    if isinstance(value, datetime):
        return value
    if isinstance(value, str) or not date_parts(cell.format) or not 0 <= value < _LAST_DAY:
        return None
    return _DAY_ZERO + timedelta(days=_DAYS_TO_1904 * from_1904, milliseconds=round(value * 86_400_000))


def cell_text(cell: Cell, form: str, *, from_1904: bool) -> str:
    """Return a cell as text that suits its column.

    `form` is what the column holds: `text`, `number`, `date` or `expiry`, or `own` for an extra column of the user's. A
    number gets the prefix `NATIVE`, which tells the converter that its decimal mark is certainly a point.
    """
    value = cell.value
    if cell.flaw == "no_result":
        return "" if form == "own" else _NO_RESULT_TEXT
    if isinstance(value, str):
        return value
    if when := cell_datetime(cell, from_1904=from_1904):
        if form == "expiry" and when.day == 1 and date_parts(cell.format) == {"m", "y"}:
            return f"{when:%Y-%m}"  # The user typed Mar-26, and the spreadsheet added the day.
        if form == "expiry" and _is_year_taken_for_day(when, cell.format):
            return f"{2000 + when.day}-{when:%m}"
        if not isinstance(value, datetime) and value < 1:
            return str(when.time())
        if form in ("date", "expiry") and _may_be_midnight_further_east(when, cell.format):
            return f"{when}Z"  # Marked as UTC, the date converter refuses it as ambiguous.
        return str(when.date() if when.time() == datetime.min.time() else when)
    assert not isinstance(value, datetime)
    if form == "number":
        return f"{NATIVE}{value!r}"
    if form in ("date", "expiry") and from_1904 and value < 100_000:
        return str(value + _DAYS_TO_1904)
    if not math.isfinite(value) or value != int(value):
        return repr(value)
    shown = as_code(int(value), cell.format)
    return shown if shown and (form == "text" or shown.isdigit()) else str(int(value))


def _may_be_midnight_further_east(when: datetime, format: str) -> bool:
    """Return whether a date cell may hold the next day's midnight, converted to UTC by the program that wrote it.

    In Mumbai, some libraries store 18 June as 17 June at 18:30. A time such as 16:00 (midnight in Hong Kong) is also a
    close of trading, so it is suspect only if the cell's format hides it.
    """
    if when.time() == time(18, 30):
        return True
    return "h" not in date_parts(format) and when.time() in (time(hour) for hour in range(13, 22))


def _is_year_taken_for_day(when: datetime, format: str) -> bool:
    """Return whether a date cell is probably a month and year that the spreadsheet misread as a month and day.

    A user types Jun-26 for June 2026, and the spreadsheet stores 26 June of the current year, shown without a year. A
    date that is the third Friday of its month gives False, because it is probably a real expiry.
    """
    return (
        date_parts(format) == {"d", "m"}
        and 0 <= 2000 + when.day - when.year <= 10
        and when.date() != friday_of(when.date(), 3)
    )


def why_not_a_code(cell: Cell) -> str | None:
    """Return why a cell in a column of codes must be refused, or None if the cell is usable.

    The text completes a sentence such as "member is …".
    """
    fix = "Format the column as text and enter it again"
    if cell.flaw:
        return _NO_RESULT if cell.flaw == "no_result" else f"the spreadsheet error {cell.value}"
    if isinstance(cell.value, str):
        return None
    if isinstance(cell.value, datetime) or date_parts(cell.format):
        return f"a date cell: the spreadsheet has turned a code such as MAR1 into a date. {fix}"
    if not abs(cell.value) < 10**15 or is_scientific(cell.format):
        return f"a number cell that has lost the code's spelling. {fix}"
    return None


def may_have_lost_zeros(cell: Cell) -> bool:
    """Return whether a usable code is stored as a plain number, so that 01001 would have become 1001."""
    if isinstance(cell.value, str | datetime) or why_not_a_code(cell):
        return False
    return not (cell.value == int(cell.value) and as_code(int(cell.value), cell.format))
