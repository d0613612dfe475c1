"""Parses single numbers and dates as people write them in English or Italian, and refuses any that is ambiguous."""

import re
import unicodedata
from calendar import FRIDAY
from datetime import date
from decimal import ROUND_HALF_EVEN, Context, Decimal
from functools import lru_cache
from typing import Literal

from clearing.support.exact import decimals_of

DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]

NATIVE = "\ue000"
"""The prefix of a cell that its file stored as a number. The point in such a cell is always a decimal point."""
BLANKS = "\t\n\v\f\r \x85\xa0\u1680\u2028\u2029\u202f\u205f\u2060\u3000\ufeff" + "".join(
    map(chr, range(0x2000, 0x2010))
)
"""The characters trimmed from a cell: spaces, and the invisible characters that pasting a code can bring along."""


class Unreadable(ValueError):
    """Raised for text that cannot be parsed. The message, such as "is not a number", is meant to follow that text."""

    @property
    def sentence(self) -> str:
        return str(self) if str(self).endswith("?") else f"{self}."


class Ambiguous(Unreadable):
    """Raised for text that has two possible meanings, such as 1.000 or 03/06/2026."""


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Return text without case, accents, spaces or punctuation, for comparing: 'Quantità (long)' is 'quantitalong'."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}|" if mark == "." else ""  # 1,50,000 in India
    whole = rf"{lakhs}[1-9]\d{{0,2}}(?P<group>[{group} '’])\d{{3}}(?:(?P=group)\d{{3}})*|\d*"
    return re.compile(rf"(?P<whole>{whole})(?:[{mark}](?P<fraction>\d*))?(?:[eE](?P<power>[-+]?\d{{1,3}}))?", re.ASCII)


_NUMBER: dict[DecimalMark, re.Pattern[str]] = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_CURRENCY = re.compile(r"^(?:€|EUR) ?| ?(?:€|EUR)$", re.IGNORECASE)
_DOUBLE = Context(prec=15, rounding=ROUND_HALF_EVEN)
_NOISE = Decimal("1e-13")


def readings(text: str) -> dict[DecimalMark, Decimal]:
    """Return the possible values of a written number, keyed by decimal mark (`point` or `comma`).

    '1.000' has two values, 1 and 1000. '0,95' has only one.
    """
    body = _CURRENCY.sub("", " ".join(text.split())).replace("−", "-")
    sign = ""
    if body.startswith(("-", "+")):
        sign, body = body[0], _CURRENCY.sub("", body[1:])
    elif body.endswith("-"):
        sign, body = "-", body[:-1]
    elif body.startswith("(") and body.endswith(")"):
        sign, body = "-", _CURRENCY.sub("", body[1:-1])
    found: dict[DecimalMark, Decimal] = {}
    for mark, pattern in _NUMBER.items():
        match = pattern.fullmatch(body)
        if match and (match["whole"] or match["fraction"]):
            whole = re.sub(r"\D", "", match["whole"])
            found[mark] = Decimal(f"{sign}{whole or 0}.{match['fraction'] or ''}e{match['power'] or 0}")
    return found


def number(text: str, mark: DecimalMark | None = None) -> Decimal:
    """Parse a number. If no decimal mark is given, raise `Ambiguous` for text whose value depends on the mark."""
    found = readings(text)
    if not found:
        raise Unreadable("is not a number")
    if mark is None and len(set(found.values())) > 1:
        raise Ambiguous(f"can be {found['point'].normalize():f} or {found['comma'].normalize():f}")
    if mark is not None and mark not in found:
        raise Unreadable(f"is not a number written with a decimal {mark}")
    value = found[mark] if mark else next(iter(found.values()))
    _, digits, exponent = value.as_tuple()
    if isinstance(exponent, int) and exponent > 0 and len(digits) > 2 and digits[-1]:
        raise Unreadable("was shortened by a spreadsheet and has lost digits. Save the column in full")
    return value


def fitted(value: Decimal, decimals: int, limit: int) -> Decimal:
    """Check that a number is below `limit` and has at most `decimals` places, and return it without float noise.

    A binary float leaves noise in the 16th and 17th digits, so 0.30000000000000004 is returned as 0.3.
    """
    if not value.is_finite():
        raise Unreadable("is not a number")
    if value.copy_abs() >= limit:
        raise Unreadable(f"is past the limit: it must be below {limit:,}")
    if value.adjusted() > -100:
        if decimals_of(value) > decimals and len(value.as_tuple().digits) in (16, 17):
            # A difference such as 12.62 − 12.5 has the noise of its operands, which are larger.
            value = _DOUBLE.plus(value) if value.adjusted() > 0 else value.quantize(_NOISE, ROUND_HALF_EVEN) or value
        if decimals_of(value) <= decimals:
            return value
    raise Unreadable(f"has more than {decimals} decimals, and none is dropped" if decimals else "is not a whole number")


def may_be_thousands(text: str) -> bool:
    """Return whether a quantity or lot such as 1.000 may be a whole number with an Italian thousands mark."""
    return re.fullmatch(r"[1-9]\.\d{3}|[1-9]\d{1,2}\.\d\d0", text) is not None


_MONTH_NAMES = (
    "january gennaio",
    "february febbraio",
    "march marzo",
    "april aprile",
    "may maggio",
    "june giugno",
    "july luglio",
    "august agosto",
    "september settembre sept",
    "october ottobre",
    "november novembre",
    "december dicembre",
)
MONTHS = {
    spelt: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split() for spelt in (name, name[:3])
}
_CLOCK = r"(?P<hour>\d{1,2})[:.](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:\.\d+)?))?(?: ?(?P<half>[AP]M))?"
_ZONE = r"(?P<zone>Z|UTC|GMT|[-+](?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)"
_TIME = re.compile(rf"[T ]\s*{_CLOCK}(?: ?{_ZONE})?$", re.IGNORECASE)
_EASTERN_MIDNIGHTS = (13 * 60, 14 * 60, 15 * 60, 16 * 60, 18 * 60 + 30, 20 * 60, 21 * 60)
"""The UTC times, in minutes, of midnight in Sydney (summer and winter), Tokyo, Hong Kong, Mumbai, Dubai and Athens."""
_WEEKDAY = r"(?:(?:(?:lune|marte|mercole|giove|vener)d[iì]|sabato|domenica|[a-z]{3,6}day|mon|tue|wed|thu|fri),? )?"
_YEAR = r"(?P<y>\d{4}|\d\d)"
_NAMED_DATES = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        r"(?P<y>\d{4})[-/ ](?P<m>[a-z]+)[-/ ](?P<d>\d\d?)",
        rf"{_WEEKDAY}(?P<d>\d\d?)(?:st|nd|rd|th|°|º|\.)?[-/ ]?(?P<m>[a-z]+)[.,]?[-/ ]?{_YEAR}",
        rf"{_WEEKDAY}(?P<m>[a-z]+)\.? (?P<d>\d\d?)(?:st|nd|rd|th)?,? (?P<y>\d{{4}})",
        r"(?P<m>[a-z]+) ?(?P<d>\d\d?),? ?['’](?P<y>\d\d)",
    )
]
_MONTHS_ALONE = [
    re.compile(pattern)
    for pattern in (
        r"(?P<y>20\d\d)(?P<m>\d\d)(?:00)?",
        r"(?P<y>20\d\d)[-/. m](?P<m>\d\d?)",
        r"(?P<y>20\d\d)[-/ ]?(?P<m>[a-z]+)",
        rf"(?P<m>\d\d?)(?:[-/]|\.(?=\d{{4}})){_YEAR}",
        rf"(?P<m>[a-z]+)\.?[-/ ]?['’]?{_YEAR}",
    )
]
_NUMERIC_DATE = re.compile(rf"(?P<a>\d\d?)[-/.](?P<b>\d\d?)[-/.]{_YEAR}")


def _day(year: str, month: str, day: str) -> date | None:
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return found if 1900 <= found.year < 2200 else None


def date_readings(text: str) -> dict[DateOrder, date]:
    """Return the possible meanings of a written date, keyed by order: day first (`dmy`) or month first (`mdy`).

    '03/06/2026' may be 3 June or 6 March. '25/06/2026' can only be read day first.
    """
    body = _TIME.sub("", " ".join(text.split())).casefold()
    days: dict[DateOrder, date | None] = {}
    if match := _NUMERIC_DATE.fullmatch(body):
        days = {"dmy": _day(match["y"], match["b"], match["a"]), "mdy": _day(match["y"], match["a"], match["b"])}
    elif match := next(filter(None, (pattern.fullmatch(body) for pattern in _NAMED_DATES)), None):
        days["dmy"] = days["mdy"] = _day(match["y"], match["m"], match["d"])
    return {order: day for order, day in days.items() if day}


def day(text: str, order: DateOrder | None = None) -> date:
    """Parse a date. If no order of day and month is given, raise `Ambiguous` for text that depends on the order."""
    found = date_readings(text)
    if not found:
        raise Unreadable("is not a date. Write it as year-month-day")
    if order is None and len(set(found.values())) > 1:
        raise Ambiguous(f"can be {found['dmy']} or {found['mdy']}")
    if order is not None and order not in found:
        raise Unreadable(f"is not a date with the {'day' if order == 'dmy' else 'month'} first")
    read = found[order] if order else next(iter(found.values()))
    if place := _midnight_elsewhere(text, read):
        raise Unreadable(f"has a time of day at which it may be the next day {place}. Save the date with no time")
    return read


def _midnight_elsewhere(text: str, day: date) -> str | None:
    """Detect a timestamp that may really mean the next day, because it is midnight in another time zone.

    Returns words for that zone, such as "in Milan", or None if there is no such doubt.

    A date stored as midnight in Milan shows as 22:00 or 23:00 of the day before when it is exported in UTC.
    """
    if not (time := _TIME.search(" ".join(text.split()))):
        return None
    hour = int(time["hour"]) % 12 + 12 * (time["half"].upper() == "PM") if time["half"] else int(time["hour"])
    minutes, zone = 60 * hour + int(time["minute"]), time["zone"]
    ahead = (
        (60 * int(time["hours"]) + int(time["minutes"] or 0)) * (-1 if zone[0] == "-" else 1) if time["hours"] else 0
    )
    if not minutes:
        return None
    if zone and not ahead and hour >= 22:
        return "in Milan"
    # A Friday's evening is likelier to be the close of trading than the midnight that starts a Saturday.
    if day.weekday() == FRIDAY or float(time["second"] or 0):
        return None
    if minutes - ahead in (22 * 60, 23 * 60):
        return "in Milan"
    if zone and ahead:
        return "in UTC" if minutes - ahead == 24 * 60 else None
    return "further east" if zone and minutes in _EASTERN_MIDNIGHTS else None


def month(text: str) -> date | None:
    """Parse a month with no day, such as 202606, 06/2026 or JUN26, as its first day. Return None for other text."""
    body = " ".join(text.split()).casefold()
    match = next(filter(None, (pattern.fullmatch(body) for pattern in _MONTHS_ALONE)), None)
    return _day(match["y"], match["m"], "1") if match else None
