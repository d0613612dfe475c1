"""Formats the words, numbers and dates of an export in English or Italian.

The words are in `data/messages/<language>/export_*.toml`. If a column, value, event type or check has no entry there,
its own name is printed, so that a missing translation cannot stop an export. tests/exports/test_catalogues.py fails
for each such gap.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl

from clearing.exports.basket_notation import basket_in_italian
from clearing.support import limits
from clearing.support.display import cell, printable
from clearing.support.exact import plain
from clearing.support.messages import LanguageCode, Message, catalogue
from clearing.support.spelling import DecimalMark

TRANSLATED_COLUMNS = ("kind", "status", "restriction", "type", "method", "differentials", "asset", "leg", "movement")
"""The columns whose values are translated, such as `option` to `opzione`. Text in any other column is left as it is."""
_PRICE_COLUMNS = ("strike", "settlement_price", "fair_value")
_PRICE_DECIMALS_SHOWN = 4
_SWAP_POINT_AND_COMMA = str.maketrans(",.", ".,")


@dataclass(frozen=True)
class Language:
    """Formats words and values in one language."""

    code: LanguageCode
    group_thousands: bool = False
    """Whether to write 18,454.88 for 18454.88. Only the sign-off page does, since a program could misread the comma."""

    @property
    def decimal_mark(self) -> DecimalMark:
        return "comma" if self.code == "it" else "point"

    def say(self, phrase: str, **values: object) -> str:
        """Look up the sentence `export.<phrase>` in this language's message catalogue, and fill it in with `values`."""
        return Message(f"export.{phrase}", {name: self.text(value) for name, value in values.items()}).text(self.code)

    def has_phrase(self, phrase: str) -> bool:
        """Return whether this language's catalogue has the entry `export.<phrase>`."""
        return f"export.{phrase}" in catalogue(self.code)

    def translate(self, message: Message | None) -> str | None:
        """Return the text of a message that a run stored, or None if there is no message or it cannot be printed.

        Another release may have stored the message with a code or with arguments that today's catalogue lacks.
        """
        try:
            return message.text(self.code) if message else None
        except (KeyError, ValueError, TypeError):
            return None

    def label(self, column: str) -> str:
        """Return a column's heading: `lot_ex` gives `Lotto ex` in Italian. A user's own column keeps its name."""
        if heading := self._look_up(f"export.column.{column}"):
            return heading
        stem, _, side = column.rpartition("_")
        if side in ("cum", "ex") and (heading := self._look_up(f"export.column.{stem}")):
            return f"{heading} {side}"
        if column.startswith("previous_") and (heading := self._look_up(f"export.column.{column.partition('_')[2]}")):
            return self.say("previous_heading", heading=heading)
        return printable(column)

    def word(self, value: str) -> str:
        """Return the word for a value of one of the `TRANSLATED_COLUMNS`: `adjusted` gives `rettificata` in Italian."""
        return self._look_up(f"event_type.{value}") or self._look_up(f"export.value.{value}") or value

    def term(self, name: str) -> str:
        """Return the name of one of an event's terms: `cum_price` gives `prezzo cum` in Italian."""
        return self._look_up(f"term.{name}") or name

    def check(self, name: str) -> str:
        """Return the sentence that describes one of verification's checks."""
        return self._look_up(f"check.{name}") or name

    def _look_up(self, code: str) -> str | None:
        return catalogue(self.code).get(code)

    def text(self, value: object, column: str = "") -> str:
        """Format one value for printing in this language.

        `column` is the name of the value's column. The name decides whether the value is formatted as a price, as a
        basket, or as a word to translate.
        """
        column = column.removeprefix("previous_")
        if isinstance(value, bool) or (column in TRANSLATED_COLUMNS and value):
            return printable(self.word(cell(value)))
        if isinstance(value, Decimal) and column.startswith(_PRICE_COLUMNS):
            return self.number(plain(value, _PRICE_DECIMALS_SHOWN))
        if isinstance(value, Decimal | int):
            return self.number(cell(value))
        if self.code == "it" and isinstance(value, date):
            return f"{value:%d/%m/%Y}"
        if self.code == "it" and column.startswith("deliverable") and isinstance(value, str):
            return printable(basket_in_italian(value))
        return printable(cell(value))

    def number(self, digits: str) -> str:
        """Rewrite a plain number or ratio, such as `1234.5` or `74/149`, with this language's separators."""
        if self.group_thousands:
            digits = re.sub(r"(?<![\d.])\d{4,}", lambda whole: f"{int(whole[0]):,}", digits)
        return digits.translate(_SWAP_POINT_AND_COMMA) if self.code == "it" else digits

    def texts(self, values: pl.Series) -> pl.Series:
        """Format a whole column, with the same result as calling `text` on each value."""
        if (is_cash(values.dtype) or values.dtype.is_integer()) and not self.group_thousands:
            digits = values.cast(pl.String).fill_null("")
            return digits.str.replace(".", ",", literal=True) if self.code == "it" else digits
        return format_distinct(values, lambda value: self.text(value, values.name), null_text="")


def is_cash(dtype: pl.DataType) -> bool:
    """Return whether a column's type is that of cash amounts, which have two decimals."""
    return isinstance(dtype, pl.Decimal) and dtype.scale == limits.CASH_DECIMALS


def format_distinct(values: pl.Series, format_value: Callable[[Any], str], *, null_text: str) -> pl.Series:
    """Convert a column to text, calling `format_value` once for each distinct value rather than once for each row."""
    distinct = values.drop_nulls().unique()
    if distinct.is_empty():
        return pl.repeat(null_text, len(values), eager=True).alias(values.name)
    texts = pl.Series([format_value(value) for value in distinct], dtype=pl.String)
    return values.replace_strict(distinct, texts, default=null_text, return_dtype=pl.String)
