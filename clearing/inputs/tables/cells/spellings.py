"""Lists the distinct texts ("spellings") in each column, so that each is parsed once however many rows have it.

Polars converts the plain numbers, such as `-12` or `4.25`. Every other text is parsed in Python.
"""

from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from clearing.domain.table_contract import Column, Type
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.values import ValueParser
from clearing.support.columns import LINE
from clearing.support.small_frames import from_values
from clearing.support.spelling import NATIVE, Unreadable


class Spelling(NamedTuple):
    """One distinct text in a column, with the first line and the number of rows that have that text."""

    column: Column
    text: str
    line: int
    rows: int


@dataclass(frozen=True)
class ParsedColumn:
    """Holds the result of parsing the distinct texts of one column: their values, and the texts that failed."""

    typed: pl.Expr
    """Converts the text column to its type. A cell that could not be parsed becomes null."""
    values: dict[str, object]
    """The parsed value of each distinct text, in file order. Plain numbers, which polars converts, are left out."""
    failures: list[tuple[Spelling, Unreadable]]


@dataclass(frozen=True)
class ColumnSpellings:
    """Holds the distinct texts found in one column of a file, so that each text is parsed only once."""

    column: Column
    distinct: pl.DataFrame
    """One row for each distinct `text`, with the first `LINE` on which that text appears.

    `plain` is true for a number that polars can convert. `point` is true if the number must have a decimal point.
    """
    others: tuple[Spelling, ...]
    """The distinct texts that Python must parse, which is all but the plain numbers such as `-12` or `4.25`."""

    @property
    def first_point_line(self) -> int | None:
        """The first line on which the column has a number such as 4.25, whose point cannot be a thousands mark."""
        return next(iter(self.distinct.filter("point")[LINE].head(1)), None)

    def parse(self, parser: ValueParser) -> ParsedColumn:
        """Parse each distinct text of the column once, and return the values and the texts that failed.

        The result also has a polars expression that converts the whole column by looking up each row's text.
        """
        values, failures = {}, []
        for spelling in self.others:
            try:
                values[spelling.text] = parser.parse(self.column, spelling.text)
            except Unreadable as error:
                failures.append((spelling, error))
        return ParsedColumn(self._lookup(values), values, failures)

    def _lookup(self, values: dict[str, object]) -> pl.Expr:
        dtype, plain = self.column.type.dtype, self.distinct.filter("plain")["text"]
        texts, typed = pl.Series(list(values), dtype=pl.String), from_values(list(values.values()), dtype)
        if len(plain):
            digits = plain.str.strip_prefix(NATIVE).str.replace(r"\.0+$", "")
            texts, typed = texts.append(plain), typed.append(digits.cast(dtype))
        if texts.is_empty():
            return pl.lit(None, dtype)
        return pl.col(self.column.name).replace_strict(texts, typed, default=None, return_dtype=dtype)


def survey_spellings(header: Header, cells: pl.LazyFrame) -> dict[str, ColumnSpellings]:
    """Return the distinct texts of each column that is text in the file and must be parsed, such as a date column."""
    schema, given = cells.collect_schema(), {*header.roles, *header.supplied}
    columns = [
        column
        for column in header.table.columns_read
        if column.type.form != "text" and column.name in given and schema.get(column.name) == pl.String
    ]
    frames = pl.collect_all([_distinct(cells, column) for column in columns], engine="streaming") if columns else []
    spellings = {}
    for column, distinct in zip(columns, frames, strict=True):
        others = distinct.filter(~pl.col("plain")).select("text", LINE, "len").iter_rows()
        spellings[column.name] = ColumnSpellings(column, distinct, tuple(Spelling(column, *row) for row in others))
    return spellings


def _distinct(cells: pl.LazyFrame, column: Column) -> pl.LazyFrame:
    text, kind = pl.col("text"), column.type
    distinct = cells.group_by(text=column.name).agg(pl.col(LINE).min(), pl.len()).drop_nulls("text").sort(LINE)
    return distinct.with_columns(
        plain=text.str.contains(f"^(?:{_plain_number_pattern(kind)})$") if kind.form == "number" else False,
        point=text.str.contains(f"^{_decimal_point_pattern(kind)}$") if kind.decimals else False,
    )


def _decimal_point_pattern(kind: Type) -> str:
    """Return a regex for the numbers, such as 4.25, in which the point can only be a decimal point.

    4.125 does not match, because its point may be a thousands mark, which would make the number 4125.
    """
    whole = rf"\d{{1,{len(str(kind.limit)) - 1}}}"
    return rf"-?(?:0\.\d{{1,{kind.decimals}}}|{whole}\.(?:\d\d?|\d{{4,{kind.decimals}}}))".replace(r"\d", "[0-9]")


def _plain_number_pattern(kind: Type) -> str:
    """Return a regex for the numbers that fit a column's type and mean the same whatever the decimal mark is."""
    whole = rf"-?[0-9]{{1,{len(str(kind.limit)) - 1}}}"
    if not kind.decimals:
        return rf"{whole}|{NATIVE}{whole}(?:\.0+)?"
    return rf"{whole}|{NATIVE}{whole}(?:\.[0-9]{{1,{kind.decimals}}}0*)?|{_decimal_point_pattern(kind)}"
