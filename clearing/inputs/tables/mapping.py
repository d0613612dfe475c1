"""The user's `--mapping` file: their headers and values in our words, and what their files leave out."""

from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from clearing.domain.book_columns import NOT_A_DERIVATIVE, VERSION
from clearing.domain.book_tables import MAPPABLE
from clearing.domain.table_contract import Column, Table
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, suggestion
from clearing.support.spelling import NATIVE, Unreadable, folded

IGNORED = ""
"""What a header is mapped to when it is to take no role."""


def extras_of(table: Table) -> tuple[Column, ...]:
    """Wherever a class is named, its version may stand beside it."""
    return (*table.extras, VERSION) if "class_symbol" in table.schema else table.extras


def _columns_of(table: Table) -> tuple[Column, ...]:
    return (*table.columns_read, *extras_of(table))


@dataclass(frozen=True)
class Translations:
    headers: dict[str, dict[str, str]] = field(default_factory=dict)
    """By table ('' for every table), then by folded header: the column it stands for."""
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    """By column, then by the user's value: the value it stands for."""
    constants: dict[str, str] = field(default_factory=dict)
    """The value of a column, in any file that lacks it."""
    same_as: dict[str, str] = field(default_factory=dict)
    """The column whose cells also serve for another, in any file that lacks that other."""

    def headers_of(self, table: Table) -> dict[str, str]:
        """The translations that concern one table."""
        known = {IGNORED, *(column.name for column in _columns_of(table))}
        pairs = self.headers.get("", {}) | self.headers.get(table.name, {})
        return {theirs: ours for theirs, ours in pairs.items() if ours in known}

    def translated(self, column: Column) -> pl.Expr:
        """A text column with the user's values replaced. Case counts only in codes and currencies."""
        cells, pairs = pl.col(column.name), self.values[column.name]
        key = cells.fill_null("")
        if column.type.form not in ("text", "currency"):
            key, pairs = key.str.to_lowercase(), {theirs.lower(): ours for theirs, ours in pairs.items()}
        return key.replace_strict(list(pairs), [ours or None for ours in pairs.values()], default=cells)


def read_mapping(path: Path) -> Translations:
    diagnostics, found = Diagnostics(), Translations()
    top, _ = toml_file.load(path, diagnostics)
    top.only(("columns", "values", "constants", "same_as", *MAPPABLE))
    every = {column.name: column for table in MAPPABLE.values() for column in _columns_of(table)}
    for name in {"columns", *MAPPABLE} & set(top):
        valid = every if name == "columns" else [column.name for column in _columns_of(MAPPABLE[name])]
        pairs = top.section(name).each(partial(_role, valid))
        found.headers["" if name == "columns" else name] = {folded(theirs): ours for theirs, ours in pairs.items()}
    values, constants, same_as = (top.section(name) for name in ("values", "constants", "same_as"))
    for section in (values, constants, same_as):
        section.only(every)
    for name in values:
        if pairs := values.section(name).each(_Cell(every[name])):
            found.values[name] = pairs
    found.constants.update(
        {name: cell for name in constants if (cell := constants.get(name, _Cell(every[name]))) is not None}
    )
    found.same_as.update(same_as.each(toml_file.one_of(every)))
    diagnostics.stop_on_faults()
    return found


def _role(valid: Collection[str], value: Any) -> str:
    return IGNORED if value == IGNORED else toml_file.one_of(valid)(value)


@dataclass(frozen=True)
class _Cell:
    """Reads a value of the mapping as the text of a cell in `column`."""

    column: Column

    def __call__(self, value: Any) -> str:
        of = self.column.type
        if self.column.name == "kind" and folded(str(value)) in ("", "other"):
            return NOT_A_DERIVATIVE
        if value == "":
            return ""
        if of.form == "number" and isinstance(value, int | Decimal) and not isinstance(value, bool):
            return f"{NATIVE}{value}"
        text = str(value) if of.form in ("date", "word") else toml_file.text(value)
        if of.form == "word" and folded(text) not in of.words:
            hint = suggestion(text, of.choices) or ' For an empty cell, write ""'
            raise Unreadable(f"is not one of {', '.join(of.choices)}.{hint}")
        return text
