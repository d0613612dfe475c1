"""Messages as a code with arguments, and the catalogues that put them into English and Italian.

Every sentence that a run records or an export prints is a `Message`. Code decides by a message's code and arguments,
never by its words, so any sentence can be reworded or translated.

A language's catalogue is the folder `data/messages/<language>/`. Its TOML files, one for each part of the product,
give each code a template. A nested table adds to the code: `gone` in `[unexplained_change]` is
`unexplained_change.gone`. These placeholders are understood:

    {isin}             the argument as given; a list is cut short, as in "A, B, C and 2 more"
    {symbols:all}      a list in full
    {amount:number}    9.64, or 9,64 in Italian
    {day:date}         2022-07-05, or 05/07/2022 in Italian
    {n:lot/lots}       "1 lot" or "1,200 lots"
    {n:word:is/are}    "is" or "are", without the count

An argument may itself be a message, which is put into the same language.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from string import Formatter
from typing import Any, Literal, get_args

from clearing.support.display import cell
from clearing.support.shipped_files import DATA

LanguageCode = Literal["en", "it"]
LANGUAGES: tuple[LanguageCode, ...] = get_args(LanguageCode)

SHOWN = 3
"""How many items of a list, or faults of one kind, are spelled out before the rest are only counted."""

_SWAP_POINT_AND_COMMA = str.maketrans(",.", ".,")
_NUMBER = re.compile(r"\d(?:[\d,.]*\d)?")


@dataclass(frozen=True)
class Message:
    """A sentence that has no language yet. Build one with `message`, which makes its arguments storable as JSON."""

    code: str
    arguments: "dict[str, str | int | Message | tuple[str | Message, ...]]" = field(default_factory=dict, hash=False)

    def text(self, language: LanguageCode = "en") -> str:
        """Return the sentence in a language. Raises `KeyError` if that language's catalogue lacks the code."""
        return _TemplateFormatter(language).vformat(catalogue(language)[self.code], (), self.arguments)

    def __str__(self) -> str:
        return self.text()


def message(code: str, /, **arguments: object) -> Message:
    """Return a message. Decimals and dates among the arguments become exact text, and lists become tuples."""
    return Message(code, {name: _storable(value) for name, value in arguments.items()})


def _storable(value: object) -> str | int | Message | tuple[str | Message, ...]:
    if isinstance(value, list | tuple):
        return tuple(item if isinstance(item, Message) else cell(item) for item in value)
    if isinstance(value, Message | int) and not isinstance(value, bool):
        return value
    return cell(value)


@cache
def catalogue(language: LanguageCode) -> Mapping[str, str]:
    """Return a language's templates by code."""
    templates: dict[str, str] = {}
    for file in sorted((DATA / "messages" / language).glob("*.toml")):
        for code, template in _flatten(tomllib.loads(file.read_text(encoding="utf-8"))):
            if code in templates:
                raise ValueError(f"{file}: the message {code} is already defined in another file")
            templates[code] = template
    return templates


def placeholders(code: str, language: LanguageCode = "en") -> set[str]:
    """Return the names of the arguments that a message's template uses."""
    return {name for _, name, _, _ in Formatter().parse(catalogue(language)[code]) if name}


def _flatten(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


class _TemplateFormatter(Formatter):
    """Fills in the placeholders that this module's docstring lists."""

    def __init__(self, language: LanguageCode) -> None:
        self.language = language

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Message):
            return value.text(self.language)
        if isinstance(value, tuple):
            return self._list([self.format_field(item, "") for item in value], in_full=format_spec == "all")
        if "/" in format_spec:
            singular, plural = format_spec.removeprefix("word:").split("/")
            word = singular if int(value) == 1 else plural
            return word if format_spec.startswith("word:") else f"{self._number(int(value))} {word}"
        if format_spec == "number":
            return self._number(value)
        if format_spec == "date":
            return f"{date.fromisoformat(value):%d/%m/%Y}" if self.language == "it" else str(value)
        return format(value, format_spec)

    def _number(self, value: str | int) -> str:
        """Write the figures in `value` with this language's marks. `value` may be a sum such as `3.20 + 1.35`."""
        text = f"{value:,}" if isinstance(value, int) else value
        if self.language == "it":
            return _NUMBER.sub(lambda figure: figure[0].translate(_SWAP_POINT_AND_COMMA), text)
        return text

    def _list(self, items: list[str], *, in_full: bool) -> str:
        if in_full or len(items) <= SHOWN:
            return ", ".join(items)
        return message("list_cut_short", first=", ".join(items[:SHOWN]), more=len(items) - SHOWN).text(self.language)
