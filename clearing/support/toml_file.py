"""Reads the TOML files that people write (events, rulebooks and mappings), and reports each fault with its line."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path
from typing import Any, TypeVar

from clearing.support import limits, spelling
from clearing.support.encodings import decode
from clearing.support.errors import Diagnostics, input_error, nearest_spelling, suggestion
from clearing.support.exact import format_ratio
from clearing.support.paths import as_text
from clearing.support.spelling import Ambiguous, Unreadable, folded

T = TypeVar("T")
Word = TypeVar("Word", bound=str)
Keys = tuple[str, ...]

_NAME = r"""(?:"[^"]*"|'[^']*'|[\w-]+)"""
_PATH = rf"{_NAME}(?:\s*\.\s*{_NAME})*"


@dataclass(frozen=True)
class Section:
    """Wraps one table of a TOML file.

    A method that meets a bad value records a fault and returns None, so that one pass finds every fault in the file.
    """

    file: str
    values: dict[str, Any]
    lines: dict[Keys, int]
    diagnostics: Diagnostics
    path: Keys = ()

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __iter__(self) -> Iterator[str]:
        return iter(self.values)

    def line(self, key: str | None = None) -> int | None:
        """Return the line number of a key, or of the nearest enclosing table if the key is not in the file."""
        keys = tuple(map(folded, (*self.path, key) if key else self.path))
        return next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)

    def fault(self, key: str | None, message: str) -> None:
        self.diagnostics.fault(self.file, self.line(key), message)

    def only(self, valid: Collection[str], required: Collection[str] = ()) -> set[str]:
        """Check this TOML table's keys. Record a fault for each key not in `valid`, and each missing `required` key.

        Returns the valid keys that the user seems to have misspelt, so that the caller does not also report them as
        missing.
        """
        by_folded = {folded(key): key for key in valid}
        place = f" in [{'.'.join(self.path)}]" if self.path else ""
        misspelt = set()
        for key in [key for key in self.values if key not in valid]:
            known = by_folded.get(folded(key))
            if known and known not in self.values:
                self.values[known] = self.values.pop(key)
                continue
            hint = suggestion(key, valid)
            if nearest := nearest_spelling(key, valid):
                misspelt.add(nearest)
            self.fault(
                key, f"unknown key {key}{place}.{hint or ' The keys are: ' + (', '.join(valid) or 'none') + '.'}"
            )
            del self.values[key]
        for key in required:
            if key not in self.values and key not in misspelt:
                self.fault(None, f"{key} is missing{place}. Add it.")
        return misspelt

    def get(self, key: str, read: Callable[[Any], T]) -> T | None:
        """Return a key's value as parsed by `read`, or None if the key is absent or its value is faulty."""
        if key not in self.values:
            return None
        value = self.values[key]
        try:
            return read(value)
        except Unreadable as error:
            shown = f'"{value}"' if isinstance(value, str) else "[…]" if isinstance(value, list | dict) else str(value)
            self.fault(key, f"{key} = {shown[:60]} {error.sentence}")
            return None

    def each(self, read: Callable[[Any], T]) -> dict[str, T]:
        """Parse every value of a table whose keys the user chooses, such as the symbols in `[classes]`."""
        return {key.strip(): value for key in self.values if (value := self.get(key, read)) is not None}

    def section(self, key: str) -> "Section":
        """Return the table under the heading `[key]`, which is empty if the file has no such heading."""
        return Section(self.file, self.get(key, _table) or {}, self.lines, self.diagnostics, (*self.path, key))

    def sections(self, key: str) -> list["Section"]:
        """Return each table under the repeated heading `[[key]]`."""
        found = []
        for index, values in enumerate(self.get(key, list_of(_table)) or ()):
            own = {(key, *keys[2:]): line for keys, line in self.lines.items() if keys[:2] == (key, f"[{index}]")}
            found.append(Section(self.file, values, self.lines | own, self.diagnostics, (*self.path, key)))
        return found

    def undotted(self) -> "Section":
        """Return this table with dotted keys joined again, so that `SPN.A = 1` names the one symbol `SPN.A`.

        TOML itself reads that line as a table `SPN` with a key `A`.
        """
        values, lines = {}, dict(self.lines)
        pending: list[tuple[Keys, Any]] = [((key,), value) for key, value in self.values.items()]
        while pending:
            keys, value = pending.pop(0)
            if isinstance(value, dict) and value:
                pending[:0] = [((*keys, key), inner) for key, inner in value.items()]
                continue
            if (symbol := ".".join(keys)) in values:
                self.fault(symbol, f"{symbol} is given twice. Keep one.")
            values[symbol] = value
            if line := self.lines.get(tuple(map(folded, (*self.path, *keys)))):
                lines[tuple(map(folded, (*self.path, symbol)))] = line
        return Section(self.file, values, lines, self.diagnostics, self.path)


def load(path: Path, diagnostics: Diagnostics) -> tuple[Section, bytes]:
    """Read and parse a TOML file. Return the top-level table and the file's bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.SETTINGS_BYTES + 1)
    except OSError as error:
        raise input_error(path, f"cannot be read: {error.strerror}.") from None
    return parse(as_text(path.name), content, diagnostics), content


def parse(file: str, content: bytes, diagnostics: Diagnostics) -> Section:
    """Parse the bytes of a TOML file, reading numbers as exact decimals. `file` is the name to use in messages."""
    if len(content) > limits.SETTINGS_BYTES:
        raise input_error(file, f"is past the limit of {limits.SETTINGS_BYTES // limits.MIB} MiB for a TOML file.")
    try:
        source = re.sub(r"(?m)^[^\"'#\n]+", lambda bare: bare[0].replace("\xa0", " "), decode(content))
        values = tomllib.loads(source, parse_float=Decimal)
    except UnicodeDecodeError:
        raise input_error(file, "is not a text file. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).partition(" (at ")
        rows = source.split("\n")
        line = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(rows)
        raise input_error(file, f"not valid TOML: {cause}.{_syntax_hint(rows[line - 1])}", line) from None
    except (RecursionError, ValueError, InvalidOperation):
        raise input_error(file, "holds a value past the limits: too deeply nested, or too long a number.") from None
    return Section(file, values, _key_lines(source), diagnostics)


def _syntax_hint(row: str) -> str:
    """Return advice for a common slip in a line that is not valid TOML, or '' if no known slip fits."""
    if re.search(r"=\s*\d+,\d", row):
        return " Write a decimal point, or put the number in quotes."
    if re.search(r"=\s*\d+[/.]\d+[/.]\d", row):
        return " Write the date as year-month-day."
    if re.search(r"=\s*[\d.]+\s*/\s*\d", row):
        return ' A ratio goes in quotes, "74/149".'
    if re.search(r"=\s*[^\s\"'\[{]", row):
        return ' Text goes in straight quotes, "like this".'
    return ""


def _key_lines(source: str) -> dict[Keys, int]:
    """Return the line number of every key and heading, which `tomllib` does not report."""
    lines: dict[Keys, int] = {}
    table: Keys = ()
    for line, row in enumerate(source.split("\n"), 1):
        if match := re.match(rf"\s*\[+\s*({_PATH})\s*\]", row):
            table = tuple(map(folded, re.findall(_NAME, match[1])))
            lines.setdefault(table, line)
            if row.lstrip().startswith("[["):
                table = (*table, f"[{sum(keys[:-1] == table for keys in lines)}]")
                lines[table] = line
        elif match := re.match(rf"\s*({_PATH})\s*=", row):
            lines.setdefault((*table, *map(folded, re.findall(_NAME, match[1]))), line)
    return lines


def _table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Unreadable("must be a table, under a heading in square brackets")
    return value


def text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int) or not str(value).strip():
        raise Unreadable("must be text in quotes, and not empty")
    if len(str(value)) > limits.FIELD_CHARACTERS:
        raise Unreadable(f"is past the limit of {limits.FIELD_CHARACTERS:,} characters")
    return str(value).strip()


def flag(value: Any) -> bool:
    if str(value).strip().lower() not in ("true", "false"):
        raise Unreadable("must be true or false")
    return str(value).strip().lower() == "true"


def day(value: Any) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return spelling.day(str(value))
    except Ambiguous as error:
        raise Unreadable(f"{error}. Write it as year-month-day") from None


def number(decimals: int, limit: int, *, zero: bool = False, count: bool = False) -> Callable[[Any], Decimal]:
    """Return a parser of positive numbers below `limit`, with at most `decimals` decimal places.

    `zero` allows 0. With `count` the number counts shares, so 10.000 is refused: it may mean ten thousand.
    """

    def read(value: Any) -> Decimal:
        if isinstance(value, bool) or not isinstance(value, str | int | Decimal):
            raise Unreadable("is not a number")
        if count and spelling.may_be_thousands(str(value)) and str(value).endswith("0"):
            raise Unreadable("may hold a thousands mark. Write it without one, or without the trailing zeros")
        try:
            if isinstance(value, str):
                value = spelling.number(value, "point" if re.fullmatch(r"\s*\d+\.\d+\s*", value) else None)
        except Ambiguous as error:
            raise Unreadable(f"{error}. Write it with a decimal point and no thousands mark") from None
        found = spelling.fitted(Decimal(value), decimals, limit)
        if found < 0 or (found == 0 and not zero):
            raise Unreadable("must not be negative" if zero else "must be positive")
        return found

    return read


def figure(
    decimals: int, limit: int, *, zero: bool = False, count: bool = False
) -> Callable[[Any], Decimal | Fraction]:
    """Return a parser like `number` that also takes a ratio in quotes, such as "74/149".

    A ratio that equals a short decimal, such as "1/4", is returned as that decimal.
    """
    plain_number, side = (
        number(decimals, limit, zero=zero, count=count),
        number(decimals, limits.TERM_COUNT, count=True),
    )

    def read(value: Any) -> Decimal | Fraction:
        if not isinstance(value, str) or value.count("/") != 1:
            return plain_number(value)
        above, below = (Fraction(side(part.strip())) for part in value.split("/"))
        if (ratio := above / below) >= limit:
            raise Unreadable(f"is past the limit of {limit:,}")
        return ratio if "/" in format_ratio(ratio) else Decimal(format_ratio(ratio))

    return read


def whole(limit: int) -> Callable[[Any], int]:
    return lambda value: int(number(0, limit, zero=True)(value))


def one_of(choices: Collection[Word]) -> Callable[[Any], Word]:
    """Return a parser that takes one of the given words, ignoring case and punctuation."""

    def read(value: Any) -> Word:
        for choice in choices:
            if folded(choice) == folded(str(value)) and isinstance(value, str):
                return choice
        raise Unreadable(f"is not one of {', '.join(choices)}.{suggestion(str(value), choices)}".rstrip("."))

    return read


def list_of(read: Callable[[Any], T]) -> Callable[[Any], tuple[T, ...]]:
    """Return a parser that takes a list of values, or a single value as a list of one."""
    return lambda value: tuple(map(read, value if isinstance(value, list) else [value]))
