"""Reads contract symbols by a pattern, such as `{root} {expiry:%m/%d/%Y} {strike} {put_call}`.

That pattern reads `PCAR 05/19/2023 110.00 C` as the call of class PCAR at 110 that expires on 19 May 2023. A pattern
with no `{strike}` describes a future. docs/feeds.md lists the fields and their formats.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import pairwise
from string import Formatter
from typing import NamedTuple

from clearing.support.spelling import MONTHS, Unreadable

MONTH_LETTERS = "FGHJKMNQUVXZ"
"""The letters by which futures codes give the month, from January to December."""
MONTH_CHARACTERS = "123456789OND"
"""The characters by which NSE's weekly symbols give the month, from January to December."""
OCC_STRIKE = "occ"
"""The format of a strike that is written as eight digits of thousandths: 00022500 is 22.5."""

_MONTH_NAME = f"(?P<month>(?i:{'|'.join(sorted(MONTHS, key=len, reverse=True))}))"
_DATE_CODES = {
    "%Y": "(?P<year>[0-9]{4})",
    "%y": "(?P<year>[0-9]{2})",
    "%1y": "(?P<year>[0-9])",
    "%m": "(?P<month>[0-9]{2})",
    "%-m": "(?P<month>[0-9]{1,2})",
    "%1m": f"(?P<character>[{MONTH_CHARACTERS}])",
    "%b": _MONTH_NAME,
    "%^b": _MONTH_NAME,
    "%B": _MONTH_NAME,
    "%L": f"(?P<letter>[{MONTH_LETTERS}])",
    "%d": "(?P<day>[0-9]{2})",
    "%-d": "(?P<day>[0-9]{1,2})",
}
_ROOT = r"(?P<root>\w(?:[\w./& -]*?[\w./])??)"
_FORMATS = {"root": r"[0-9]?", "strike": rf"(?:{OCC_STRIKE}|[.,][0-8]f)?", "put_call": r"(?:\w+/\w+)?"}


class Part(NamedTuple):
    """One piece of a pattern. `field` is root, expiry, strike or put_call, or is empty for literal text.

    `text` is the literal text, the field's format, or for the expiry one date code such as `%y`.
    """

    field: str
    text: str


@dataclass(frozen=True)
class ContractSymbol:
    """Holds the terms that one symbol spells. `year` keeps its digits as written, since a future may give only one."""

    pattern: str
    root: str
    year: str | None
    month: int | None
    day: date | None
    put_call: str | None
    strike: Decimal | None

    def is_in_month_of(self, expiry: date) -> bool:
        """Return whether a date lies in the month and year that the symbol spells."""
        return self.month in (None, expiry.month) and str(expiry.year).endswith(self.year or "")


@cache
def pattern_parts(pattern: str) -> tuple[Part, ...]:
    """Split a pattern into its parts. Raise `Unreadable` if the pattern cannot describe a contract."""
    try:
        pieces = list(Formatter().parse(pattern))
    except ValueError:
        raise Unreadable("has a pattern with a brace that is not closed") from None
    parts = []
    for literal, field, field_format, _ in pieces:
        if literal:
            parts.append(Part("", literal))
        if field == "expiry":
            parts += _date_parts(field_format or "%Y-%m-%d")
        elif field is not None:
            if field not in _FORMATS:
                raise Unreadable(f"has the field {{{field}}}. The fields are root, expiry, strike and put_call")
            if not re.fullmatch(_FORMATS[field], field_format or ""):
                raise Unreadable(f"has an unknown format in {{{field}:{field_format}}}. Write {{{field}}}")
            parts.append(Part(field, field_format or ""))
    _check_fields(parts)
    return tuple(parts)


def is_option_pattern(pattern: str) -> bool:
    return any(part.field == "strike" for part in pattern_parts(pattern))


def date_codes(pattern: str) -> tuple[str, ...]:
    """Return the codes by which a pattern spells the expiry, such as `%y` and `%b`."""
    return tuple(part.text for part in pattern_parts(pattern) if part.field == "expiry")


@cache
def pattern_regex(pattern: str, words: tuple[str, ...] = ()) -> str:
    """Return a regex for a pattern that both Python and polars accept. `words` limits what `{put_call}` matches."""
    return "^" + "".join(_part_regex(part, words) for part in pattern_parts(pattern.strip())) + "$"


class SymbolReader:
    """Reads symbols by a list of patterns. `put_call_words` gives C or P for each lower-case word that means either."""

    def __init__(self, patterns: tuple[str, ...], put_call_words: Mapping[str, str]) -> None:
        self.put_call_words = dict(put_call_words)
        for part in (part for pattern in patterns for part in pattern_parts(pattern)):
            if part.field == "put_call" and part.text:
                self.put_call_words |= dict(zip(part.text.lower().split("/"), "CP", strict=True))
        words = tuple(sorted(self.put_call_words, key=len, reverse=True))
        self.regexes = {pattern: re.compile(pattern_regex(pattern, words)) for pattern in patterns}

    def read(self, symbol: str) -> ContractSymbol | None:
        """Return a symbol's terms by the first pattern that fits, or None if no pattern fits."""
        for pattern, regex in self.regexes.items():
            if (match := regex.match(symbol)) and (terms := self._terms(pattern, match.groupdict())):
                return terms
        return None

    def _terms(self, pattern: str, fields: dict[str, str | None]) -> ContractSymbol | None:
        year, month_text, day_text = fields.get("year"), fields.get("month"), fields.get("day")
        month = day = strike = None
        if letter := fields.get("letter"):
            month = MONTH_LETTERS.index(letter) + 1
        elif character := fields.get("character"):
            month = MONTH_CHARACTERS.index(character) + 1
        elif month_text:
            month = MONTHS.get(month_text.lower()) or int(month_text)
        if year and month is not None:
            try:
                spelt = date(int(year.rjust(4, "0")) + (2000 if len(year) < 4 else 0), month, int(day_text or 1))
            except ValueError:
                return None
            day = spelt if day_text else None
        if thousandths := fields.get("thousandths"):
            strike = Decimal(thousandths).scaleb(-3)
        elif figure := fields.get("strike"):
            strike = Decimal(figure.replace(",", "."))
        put_call = self.put_call_words[word.lower()] if (word := fields.get("put_call")) else None
        return ContractSymbol(pattern, str(fields["root"]), year, month, day, put_call, strike)


def _date_parts(date_format: str) -> list[Part]:
    parts = []
    for piece in filter(None, re.split(r"(%[-^1]?.?)", date_format)):
        if piece.startswith("%") and piece not in _DATE_CODES:
            raise Unreadable(f"has the unknown date code {piece}. The codes are {' '.join(_DATE_CODES)}")
        parts.append(Part("expiry" if piece in _DATE_CODES else "", piece))
    return parts


def _check_fields(parts: list[Part]) -> None:
    names = [name for part in parts for name in re.findall(r"\?P<(\w+)>", _part_regex(part, ()))]
    names = ["month" if name in ("letter", "character") else name for name in names]
    if "root" not in names:
        raise Unreadable("has a pattern with no {root}, which gives the class")
    if len(set(names)) < len(names):
        raise Unreadable("has a pattern that spells one term twice")
    if "put_call" in names and "strike" not in names:
        raise Unreadable("has a pattern with {put_call} but no {strike}")
    has_whole_month = "year" in names and "month" in names
    if {"year", "month", "day"} & set(names) and not has_whole_month:
        raise Unreadable("has an expiry that lacks its year or its month")
    if "day" in names and Part("expiry", "%1y") in parts:
        raise Unreadable("has a full date with a year of one digit")
    for pair in pairwise(parts):
        are_digits = all(
            part.field == "strike" or (part.text[-1:] in "Yymd" and part.field == "expiry") for part in pair
        )
        if are_digits and any(part.text in ("%-m", "%-d") for part in pair):
            raise Unreadable("has %-m or %-d next to other digits, so that 112 could be 12 January or 2 November")
    if len(parts) == 1:
        raise Unreadable("has a pattern that is only {root}, and so would match every symbol")


def _part_regex(part: Part, words: tuple[str, ...]) -> str:
    if part.field == "root":
        return _ROOT + (" *" if part.text else "")
    if part.field == "expiry":
        return _DATE_CODES[part.text]
    if part.field == "strike":
        mark = "," if part.text.startswith(",") else r"\."
        figure = rf"(?P<strike>[0-9]{{1,7}}(?:{mark}[0-9]{{1,8}})?)"
        return f"(?:(?P<thousandths>[0-9]{{8}})|{figure})" if part.text == OCC_STRIKE else figure
    if part.field == "put_call":
        if part.text:
            return f"(?P<put_call>{part.text.replace('/', '|')})"
        return f"(?P<put_call>(?i:{'|'.join(map(_escaped, words)) or '[a-z0-9]+?'}))"
    return " +".join(map(_escaped, re.split(" +", part.text)))


def _escaped(text: str) -> str:
    return re.sub(r"([\\.+*?()|\[\]{}^$])", r"\\\1", text)
