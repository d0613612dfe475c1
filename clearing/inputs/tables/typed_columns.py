"""From cells of text to typed columns.

Each distinct spelling is read once: a plain number by polars, and any other by `ValueReader`, after the whole file has
been heard on its decimal mark and its order of day and month.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from clearing.domain.table_contract import Column, Type
from clearing.inputs.tables import evidence
from clearing.inputs.tables.evidence import Spelt
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.values import ValueReader
from clearing.support.columns import LINE
from clearing.support.row_faults import report
from clearing.support.small_frames import from_values
from clearing.support.spelling import NATIVE, Ambiguous, DecimalMark, Unreadable


@dataclass(frozen=True)
class Typed:
    """An expression for each column that was text, and one for the rows in which a cell was refused."""

    columns: dict[str, pl.Expr]
    unread: pl.Expr
    decimal_mark: DecimalMark | None
    words: dict[str, dict[str, object]]
    """By column: the value of each spelling of a word, in the order of the file."""


def typed(source: Source, cells: pl.LazyFrame, reading: Reading) -> Typed:
    """Work out how to type the cells, and report those that cannot be read."""
    schema = cells.collect_schema()
    textual = [c for c in source.header.table.columns_read if c.type.form != "text" and schema.get(c.name) == pl.String]
    textual = [c for c in textual if c.name in (*source.header.roles, *source.header.supplied)]
    distinct = pl.collect_all([_distinct(cells, c) for c in textual], engine="streaming") if textual else []
    odd = {
        c.name: [Spelt(c, *row) for row in found.filter(~pl.col("plain")).select("text", LINE, "len").iter_rows()]
        for c, found in zip(textual, distinct, strict=True)
    }
    first_point = min((line for found in distinct for line in found.filter("point")[LINE].head(1)), default=None)
    every = sorted((spelt for spellings in odd.values() for spelt in spellings), key=lambda spelt: spelt.line)
    reader = _reader(source, cells, every, first_point, reading)

    columns, unread, words = {}, [pl.lit(False)], {}
    refused: dict[str, list[tuple[Spelt, str]]] = defaultdict(list)
    for c, found in zip(textual, distinct, strict=True):
        values: dict[str, object] = {}
        for spelt in odd[c.name]:
            try:
                values[spelt.text] = reader.read(c, spelt.text)
            except Unreadable as error:
                kind = f"ambiguous {c.type.form}" if isinstance(error, Ambiguous) else f"{c.name} {str(error)[:12]}"
                refused[kind].append((spelt, error.sentence))
        columns[c.name] = _looked_up(c, found.filter("plain")["text"], values)
        if c.type.form == "word":
            words[c.name] = values
        if len(values) < len(odd[c.name]):
            unread.append(pl.col(c.name).is_in([s.text for s in odd[c.name] if s.text not in values]).fill_null(False))
    for faults in refused.values():
        faults.sort(key=lambda fault: fault[0].line)
        first = [(s.line, f'{s.column.name} "{s.text.removeprefix(NATIVE)[:60]}" {why}') for s, why in faults[:3]]
        report(reading.diagnostics, source.label, first, sum(spelt.rows for spelt, _ in faults))
    return Typed(columns, pl.any_horizontal(unread), reader.mark, words)


def _reader(
    source: Source, cells: pl.LazyFrame, odd: Sequence[Spelt], first_point: int | None, reading: Reading
) -> ValueReader:
    numbers, dates = ([spelt for spelt in odd if spelt.column.type.form == form] for form in ("number", "date"))
    mark = evidence.decimal_mark(source, numbers, first_point, reading)
    evidence.check_thousands(source, cells, numbers, mark, reading)
    order = evidence.date_order(source, dates, reading)
    dialect = reading.notes[source.label].dialect
    if mark:
        dialect["decimal mark"] = mark
    if order:
        dialect["dates"] = "day first" if order == "dmy" else "month first"
    return ValueReader(source, mark, order, reading)


def _point_pattern(of: Type) -> str:
    """Numbers that can only have a decimal point: not 4.125, which may be 4125."""
    whole = rf"\d{{1,{len(str(of.limit)) - 1}}}"
    return rf"-?(?:0\.\d{{1,{of.decimals}}}|{whole}\.(?:\d\d?|\d{{4,{of.decimals}}}))".replace(r"\d", "[0-9]")


def _plain_pattern(of: Type) -> str:
    whole = rf"-?[0-9]{{1,{len(str(of.limit)) - 1}}}"
    if not of.decimals:
        return rf"{whole}|{NATIVE}{whole}(?:\.0+)?"
    return rf"{whole}|{NATIVE}{whole}(?:\.[0-9]{{1,{of.decimals}}}0*)?|{_point_pattern(of)}"


def _distinct(cells: pl.LazyFrame, of: Column) -> pl.LazyFrame:
    """Each spelling with its first line and its rows, and whether it is a `plain` number and proves a `point`."""
    text = pl.col("text")
    found = cells.group_by(text=of.name).agg(pl.col(LINE).min(), pl.len()).drop_nulls("text").sort(LINE)
    return found.with_columns(
        plain=text.str.contains(f"^(?:{_plain_pattern(of.type)})$") if of.type.form == "number" else False,
        point=text.str.contains(f"^{_point_pattern(of.type)}$") if of.type.decimals else False,
    )


def _looked_up(of: Column, plain: pl.Series, values: dict[str, object]) -> pl.Expr:
    dtype = of.type.dtype
    old, new = pl.Series(list(values), dtype=pl.String), from_values(list(values.values()), dtype)
    if len(plain):
        digits = plain.str.strip_prefix(NATIVE).str.replace(r"\.0+$", "")
        old, new = old.append(plain), new.append(digits.cast(dtype))
    if old.is_empty():
        return pl.lit(None, dtype)
    return pl.col(of.name).replace_strict(old, new, default=None, return_dtype=dtype)
