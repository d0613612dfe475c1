"""Reads a mapping file, in which a user explains how a source's files are written.

A mapping can state the layout, translate headers and values into ours, and supply columns that the files lack.
"""

import codecs
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, get_args

import polars as pl

from clearing.domain.book_columns import NOT_A_DERIVATIVE, VERSION
from clearing.domain.book_symbol_patterns import pattern_parts
from clearing.domain.book_tables import FLAT, MAPPABLE, POSITIONS, TABLES
from clearing.domain.expiries import ExpiryOption
from clearing.domain.flat_layout import QuantityUnit
from clearing.domain.table_contract import Column, Table
from clearing.support import toml_file
from clearing.support.errors import Diagnostics, input_error, suggestion
from clearing.support.shipped_files import DATA
from clearing.support.spelling import NATIVE, DateOrder, DecimalMark, Unreadable, folded

IGNORED = ""
"""What a mapping translates a header to when the column is to be copied to the output but not interpreted."""
EVERY_TABLE = ""
"""Stands in for a table's name, for a mapping's `[columns]` and `[layout]` settings that name no one table."""
FEED_CHANGED = "feed_changed"
"""The code at the start of the error message for a file that no longer matches the user's mapping."""


@dataclass(frozen=True)
class StatedLayout:
    """Holds what a mapping file's `[layout]` says about one table, such as its delimiter and decimal mark.

    A field is None if the mapping does not give it. That setting is then inferred from the file.
    """

    columns: tuple[str, ...] | None = None
    """The headers that the file must have. `--save-mapping` writes them, and then nothing is inferred."""
    header: tuple[str, ...] | None = None
    """The names of the columns of a file with no header row. If empty, the names are column_1, column_2 and so on."""
    section: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    quantity_unit: QuantityUnit | None = None
    signed: bool | None = None
    """Whether a short quantity has a minus sign, in a file that also has a column for the side."""
    symbols: tuple[str, ...] | None = None
    skip: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For each header, the values that mark a row to be passed over."""

    @property
    def is_complete(self) -> bool:
        return self.columns is not None


_SHARED_BY_A_BOOKS_TABLES = ("delimiter", "encoding", "decimal", "dates", "skip")


@dataclass(frozen=True)
class FeedMapping:
    """Holds a user's mapping file, which translates their headers and values into ours and states their layout."""

    headers: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each table, our column for each of the user's headers. The headers have no case or punctuation here."""
    values: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each column, the value that each of the user's words stands for."""
    constants: dict[str, str] = field(default_factory=dict)
    """The value that a column takes in any file that lacks the column."""
    same_as: dict[str, str] = field(default_factory=dict)
    """For a column that a file lacks, the other column to copy it from."""
    layouts: dict[str, StatedLayout] = field(default_factory=dict)
    expiry: ExpiryOption | None = None
    sum_rows: bool = False

    def headers_of(self, table: Table) -> dict[str, str]:
        """Return the header translations that apply to one table."""
        roles = {IGNORED, *(column.name for column in _mappable_columns(table))}
        translations = self.headers.get(EVERY_TABLE, {}) | self.headers.get(table.name, {})
        return {header: role for header, role in translations.items() if role in roles}

    def layout_of(self, table: Table) -> StatedLayout:
        """Return what the mapping states about the layout of one table.

        `[layout]` describes the file of positions. The book's other tables share only its delimiter, encoding,
        decimal mark, date order and rows to skip. A heading such as `[layout.series]` overrides it for one table.
        """
        general = self.layouts.get(EVERY_TABLE, StatedLayout())
        if table.name not in (FLAT.name, POSITIONS.name):
            shared = _SHARED_BY_A_BOOKS_TABLES if table.name in TABLES else ()
            general = StatedLayout(**{name: getattr(general, name) for name in shared})
        if own := self.layouts.get(table.name):
            stated = {each.name: getattr(own, each.name) for each in fields(own)}
            return replace(general, **{name: value for name, value in stated.items() if value not in (None, {})})
        return general

    def translated(self, column: Column) -> pl.Expr:
        """Return an expression that replaces the user's words in a column by ours, as the mapping's `[values]` lists.

        Matching ignores letter case, except in columns of codes and currencies.
        """
        cells, translations = pl.col(column.name), self.values[column.name]
        words = cells.fill_null("")
        if column.type.form not in ("text", "currency"):
            words = words.str.to_lowercase()
            translations = {word.lower(): value for word, value in translations.items()}
        replacements = [value or None for value in translations.values()]
        return words.replace_strict(list(translations), replacements, default=cells)


def feed_changed(difference: str) -> str:
    """Return the text of the fault for a file that no longer fits its mapping."""
    return (
        f"{FEED_CHANGED}: {difference}. If the feed has really changed, correct the mapping, "
        "or save a new one with `clearing check --save-mapping`."
    )


def extra_columns(table: Table) -> tuple[Column, ...]:
    """Return the optional side columns that a file may have beyond a table's schema, such as `business_date`.

    These are the table's `extras`, plus Eurex's `version` if the table has a class symbol.
    """
    return (*table.extras, VERSION) if "class_symbol" in table.schema else table.extras


def is_encoding(name: str) -> bool:
    """Return whether Python knows a text encoding of this name."""
    try:
        codecs.lookup(name)
        b"a".decode(name, "replace")
    except (LookupError, ValueError):
        return False
    return True


def mapping_path(given: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """Return the file that `--mapping` names: a file in `folder`, or else a mapping that ships with the product."""
    path = folder / given
    if os.path.lexists(path) or Path(given).suffix or Path(given).name != os.fspath(given):
        return path
    shipped = {file.stem: file for file in sorted((DATA / "mappings").glob("*.toml"))}
    if path.name not in shipped:
        raise input_error(path, f"is neither a file nor a built-in mapping. The built-in ones: {', '.join(shipped)}.")
    return shipped[path.name]


def read_mapping(path: Path) -> FeedMapping:
    """Read a mapping file. Raise `InputError` with every fault in the file."""
    diagnostics = Diagnostics()
    top, _ = toml_file.load(path, diagnostics)
    top.only(("layout", "columns", "values", "constants", "same_as", *MAPPABLE))
    columns = {column.name: column for table in MAPPABLE.values() for column in _mappable_columns(table)}
    values, constants, same_as = (top.section(name) for name in ("values", "constants", "same_as"))
    for section in (values, constants, same_as):
        section.only(columns)
    words = {name: values.section(name).each(partial(_cell_text, columns[name])) for name in values}
    constant_cells = {name: constants.get(name, partial(_cell_text, columns[name])) for name in constants}
    layout = top.section("layout")
    # `columns` and the tables' names are all keys of [layout], so they are checked together.
    layout.only((*_LAYOUT_PARSERS, "skip", "expiry", "sum_rows", *MAPPABLE))
    mapping = FeedMapping(
        headers=_read_headers(top, columns),
        values={name: translations for name, translations in words.items() if translations},
        constants={name: cell for name, cell in constant_cells.items() if cell is not None},
        same_as=same_as.each(toml_file.one_of(columns)),
        layouts=_read_layouts(layout),
        expiry=layout.get("expiry", toml_file.one_of(get_args(ExpiryOption))),
        sum_rows=bool(layout.get("sum_rows", toml_file.flag)),
    )
    diagnostics.stop_on_faults()
    return mapping


def _mappable_columns(table: Table) -> tuple[Column, ...]:
    return (*table.columns_read, *extra_columns(table))


def _read_headers(top: toml_file.Section, every_column: Collection[str]) -> dict[str, dict[str, str]]:
    headers = {}
    for name in (name for name in top if name == "columns" or name in MAPPABLE):
        roles = every_column if name == "columns" else [column.name for column in _mappable_columns(MAPPABLE[name])]
        translations = top.section(name).each(partial(_role, roles))
        headers[EVERY_TABLE if name == "columns" else name] = {
            folded(header): role for header, role in translations.items()
        }
    return headers


def _read_layouts(general: toml_file.Section) -> dict[str, StatedLayout]:
    layouts = {EVERY_TABLE: _read_layout(general)}
    for name in (name for name in general if name in MAPPABLE):
        section = general.section(name)
        section.only((*_LAYOUT_PARSERS, "skip"))
        layouts[name] = _read_layout(section)
    return layouts


def _read_layout(section: toml_file.Section) -> StatedLayout:
    stated = {key: section.get(key, parse) for key, parse in _LAYOUT_PARSERS.items()}
    return StatedLayout(**stated, skip=section.section("skip").each(toml_file.list_of(_text_or_empty)))


def _role(roles: Collection[str], value: Any) -> str:
    return IGNORED if value == IGNORED else toml_file.one_of(roles)(value)


def _text_or_empty(value: Any) -> str:
    return "" if isinstance(value, str) and not value.strip() else toml_file.text(value)


def _column_names(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise Unreadable('must be a list of names, such as ["member", "account"]')
    return tuple(map(_text_or_empty, value))


def _delimiter(value: Any) -> str:
    if not isinstance(value, str) or len(value) != 1 or value in '"\r\n':
        raise Unreadable('must be one character, such as "," or "\\t"')
    return value


def _encoding(value: Any) -> str:
    if not is_encoding(name := toml_file.text(value)):
        raise Unreadable("is not an encoding. Try cp1252")
    return name


def _symbol_pattern(value: Any) -> str:
    toml_file.text(value)
    pattern_parts(str(value))
    return str(value).rstrip()


_LAYOUT_PARSERS: dict[str, Callable[[Any], Any]] = {
    "columns": _column_names,
    "header": lambda value: () if value is False else _column_names(value),
    "section": toml_file.text,
    "delimiter": _delimiter,
    "encoding": _encoding,
    "decimal": toml_file.one_of(get_args(DecimalMark)),
    "dates": toml_file.one_of(get_args(DateOrder)),
    "quantity_unit": toml_file.one_of(get_args(QuantityUnit)),
    "signed": toml_file.flag,
    "symbols": toml_file.list_of(_symbol_pattern),
}


def _cell_text(column: Column, value: Any) -> str:
    """Return a value from the mapping file as the text that a cell of `column` would hold."""
    kind = column.type
    if column.name == "kind" and folded(str(value)) in ("", "other"):
        return NOT_A_DERIVATIVE
    if value == "":
        return ""
    if kind.form == "number" and isinstance(value, int | Decimal) and not isinstance(value, bool):
        return f"{NATIVE}{value}"
    text = str(value) if kind.form in ("date", "word") else toml_file.text(value)
    if kind.form == "word" and folded(text) not in kind.words:
        hint = suggestion(text, kind.choices) or ' For an empty cell, write ""'
        raise Unreadable(f"is not one of {', '.join(kind.choices)}.{hint}")
    return text
