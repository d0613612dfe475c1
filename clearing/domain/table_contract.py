"""What a table must hold: its columns, their types, its key and its rules, declared once."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from clearing.support import limits, units
from clearing.support.columns import LINE
from clearing.support.spelling import folded


@dataclass(frozen=True)
class Type:
    """A kind of value. A number has `decimals` and a `limit`; a word has `words`, from folded spelling to value."""

    form: Literal["text", "number", "date", "word", "currency"]
    dtype: pl.DataType
    decimals: int = 0
    limit: int = 0
    signed: bool = False
    shares: bool = False
    words: Mapping[str, object] = field(default_factory=dict)

    @property
    def choices(self) -> list[str]:
        return sorted({str(value) for value in self.words.values() if value is not None})


def word(**spellings: str) -> Type:
    """An enumerated type: each value with its other spellings, separated by commas."""
    words = {
        folded(spelt): value for value, others in spellings.items() for spelt in (value, *others.split(",")) if spelt
    }
    return Type("word", pl.String(), words=words)


TEXT = Type("text", pl.String())
DATE = Type("date", pl.Date())
CURRENCY = Type("currency", pl.String())
PRICE = Type("number", units.PRICE, limits.PRICE_DECIMALS, limits.PRICE)
CHANGE = replace(PRICE, signed=True)
LOT = Type("number", units.LOT, limits.LOT_DECIMALS, limits.LOT, shares=True)
QUANTITY = Type("number", pl.Int64(), 0, limits.QUANTITY, shares=True)
K = Type("number", units.K, limits.K_DECIMALS, limits.K)
AMOUNT = Type("number", pl.Decimal(38, limits.PRICE_DECIMALS), limits.PRICE_DECIMALS, limits.CASH, signed=True)
FLAG = Type(
    "word",
    pl.Boolean(),
    words=dict.fromkeys(("true", "vero", "yes", "si", "1"), True) | dict.fromkeys(("false", "falso", "no", "0"), False),
)


@dataclass(frozen=True)
class Alert:
    """The `names` of a column that often mean something else, and the headers that are then its rivals.

    A rival's folded name has a match for `rivals` and none for `unless`. It is a warning, or else `refuses`.
    """

    names: str = ""
    rivals: str = ""
    unless: str = "^$"
    refuses: bool = False

    def is_rival(self, name: str) -> bool:
        return bool(self.rivals and re.search(self.rivals, name) and not re.search(self.unless, name))


@dataclass(frozen=True)
class Column:
    """`need` says what a file must have: a `value` in every row, the `column` at least, or `nothing`.

    Commas part the `aliases` of one rank, and semicolons the ranks, from the best down.
    """

    name: str
    type: Type
    need: Literal["value", "column", "nothing"] = "value"
    aliases: str = ""
    doubt: Alert = field(default_factory=Alert)

    def needing(self, need: Literal["value", "column", "nothing"]) -> "Column":
        return replace(self, need=need)


@dataclass(frozen=True)
class Rule:
    """Rows for which `broken` is true are refused. `message` may name the row's columns in braces."""

    broken: pl.Expr
    message: str


@dataclass(frozen=True)
class Table:
    """`tidy` settles defaults and equivalent spellings before the rules see a row."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    tidy: tuple[pl.Expr, ...] = ()
    aliases: str = ""
    repeats: tuple[str, ...] = ()
    """Columns that the publisher's header is known to name twice. The first is read."""
    stand_ins: tuple[Column, ...] = ()
    """Columns that a file may have in place of long and short."""
    extras: tuple[Column, ...] = ()
    """Columns that are the user's own, unless their values show them to be what their name suggests."""
    contract_symbols: bool = False
    """The class symbol may be a contract's symbol, which then gives the terms."""

    @property
    def columns_read(self) -> tuple[Column, ...]:
        return (*self.columns, *self.stand_ins)

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: column.type.dtype for column in self.columns}

    def is_called(self, name: str) -> bool:
        return folded(name) in {folded(spelt) for spelt in (self.name, *self.aliases.split(",")) if spelt}

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={**self.schema, LINE: pl.UInt32()})


@dataclass(frozen=True)
class Loaded:
    """A table's typed rows, each with its `LINE` in the file that `label` names."""

    label: str
    rows: pl.DataFrame
