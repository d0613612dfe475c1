"""Defines the terms in which a table is declared: its columns, their types, its key and its rules."""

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
    """Describes the values of a column.

    A number has at most `decimals` decimal places and is below `limit`. `shares` marks a count of shares or contracts,
    in which 1.000 may mean a thousand. An enumerated type has `words`, which maps each folded spelling to its value.
    """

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
    """Return a column type that allows only a fixed set of values, each of which may have several spellings.

    Each keyword argument names a value, and lists its other spellings with commas between them. For example,
    `word(C="call", P="put")` reads "call" as C.
    """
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
class Ambiguity:
    """Describes headers that may or may not mean a given column. "Price" may be the settlement price or the price paid.

    `names` lists those doubtful headers. If a file's column is matched by one of them, the file's other headers are
    searched for a competing candidate: a header whose normalised text matches the regex `rivals` and not the regex
    `unless`. A competing header causes a warning or, if `refuses` is true, an error.
    """

    names: str = ""
    rivals: str = ""
    unless: str = "^$"
    refuses: bool = False

    def is_rival(self, name: str) -> bool:
        return bool(self.rivals and re.search(self.rivals, name) and not re.search(self.unless, name))


@dataclass(frozen=True)
class Column:
    """Declares one column of a table.

    `need` is "value" if every row must have a value, "column" if the column must exist but may have blanks, and
    "nothing" if the column may be absent. `aliases` lists other headers for the column, best first. Commas separate
    aliases of equal rank, and semicolons separate the ranks.
    """

    name: str
    type: Type
    need: Literal["value", "column", "nothing"] = "value"
    aliases: str = ""
    ambiguity: Ambiguity = field(default_factory=Ambiguity)

    def needing(self, need: Literal["value", "column", "nothing"]) -> "Column":
        """Return a copy of this column with another `need`: whether a file must have the column, or its values."""
        return replace(self, need=need)


@dataclass(frozen=True)
class Rule:
    """Refuses each row for which `broken` is true. `message` may name columns of that row in braces."""

    broken: pl.Expr
    message: str


@dataclass(frozen=True)
class Table:
    """Declares a table. The `defaults` expressions fill in or normalise cells before the `rules` check each row."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    rules: tuple[Rule, ...] = ()
    defaults: tuple[pl.Expr, ...] = ()
    aliases: str = ""
    repeats: tuple[str, ...] = ()
    """The columns that the publisher's header is known to name twice. Only the first of the two is read."""
    stand_ins: tuple[Column, ...] = ()
    """The columns that a file may have in place of long and short."""
    extras: tuple[Column, ...] = ()
    """The columns, such as `business_date`, that are read if their values fit and are otherwise only carried along."""
    contract_symbols: bool = False
    """Whether the class column may hold contract symbols, from which the expiry and strike can be read."""

    @property
    def columns_read(self) -> tuple[Column, ...]:
        return (*self.columns, *self.stand_ins)

    @property
    def schema(self) -> dict[str, pl.DataType]:
        return {column.name: column.type.dtype for column in self.columns}

    def is_called(self, name: str) -> bool:
        """Return whether a file or sheet with this name holds this table."""
        return folded(name) in {folded(spelt) for spelt in (self.name, *self.aliases.split(",")) if spelt}

    def empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={**self.schema, LINE: pl.UInt32()})


@dataclass(frozen=True)
class Loaded:
    """Holds a table's typed rows in memory. Each row has its `LINE` in the file that `label` names."""

    label: str
    rows: pl.DataFrame
