"""One quantity, signed or beside a side, in place of long and short."""

import re

import polars as pl

from clearing.domain.book_columns import SIDE
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.sections import refuse_short_section
from clearing.inputs.tables.source import BAD, Source
from clearing.support.columns import LINE, column
from clearing.support.row_faults import report_rows
from clearing.support.spelling import folded

_QUANTITY, _SIDE = pl.col("quantity"), pl.col("side")
_SIGNS = dict.fromkeys(("+", "d", "dr", "debit", "dare", "held", "holder", "buyer", "buy to close", "btc"), "long")
_SIGNS |= dict.fromkeys(("-", "c", "cr", "credit", "avere", "writer", "seller", "sell to close", "stc"), "short")
"""Marks that are not read as a side, but do suggest that a column is one."""
_NAMES_A_SIDE = re.compile(
    r"(is)?(short|long|sold|written)(flag|ind(icator)?|pos(ition)?)?|(pos(ition)?|qty)?sign|crdr|drcr"
)
"""Headers that suggest it whatever their cells hold, such as Y and N, or 1 and -1."""


def as_long_and_short(source: Source, rows: pl.LazyFrame, reading: Reading) -> tuple[pl.LazyFrame, bool]:
    """The rows with long and short in place of their quantity and side, and whether the quantity was signed."""
    header, notes = source.header, reading.notes[source.label]
    signed = bool(rows.select((_QUANTITY < 0).any()).collect(engine="streaming").item())
    if header.has("side"):
        _check_sides(source, rows, reading, signed=signed)
        is_short, rule = _SIDE.eq_missing("short"), f"by {header.name_of('side')}"
    else:
        if not signed:
            _refuse_unread_side(source, rows, reading)
            refuse_short_section(source, reading)
        is_short, rule = _QUANTITY < 0, "by its sign"
    notes.columns |= dict.fromkeys(("long", "short"), f"{header.name_of('quantity')}, {rule}")
    for name in ("quantity", "side"):
        notes.columns.pop(name, None)
    size = _QUANTITY.abs()
    gross = rows.with_columns(long=size * ~is_short, short=size * is_short)
    return gross.drop("quantity", "side", strict=False), signed or not header.has("side")


def _check_sides(source: Source, rows: pl.LazyFrame, reading: Reading, *, signed: bool) -> None:
    """Some brokers give both a sign and a side. The two must then agree in every row."""
    sound = rows.filter(~pl.col(BAD), _QUANTITY != 0)
    message = "side is empty. Write long or short."
    report_rows(reading.diagnostics, source.label, sound.filter(_SIDE.is_null()), message)
    if signed:
        message = "quantity is {quantity} and side is {side}, in a file where a minus sign means short. Which is right?"
        report_rows(reading.diagnostics, source.label, sound.filter((_QUANTITY < 0) != (_SIDE == "short")), message)


def _refuse_unread_side(source: Source, rows: pl.LazyFrame, reading: Reading) -> None:
    """With no minus sign in sight, a column of buys and sells under a name we do not know would leave all rows long."""
    schema, mapped = rows.collect_schema(), reading.mapping.headers_of(source.header.table)
    for name in source.header.own:
        if folded(name) in mapped:
            continue
        if _NAMES_A_SIDE.fullmatch(folded(name)):
            message = (
                f"no quantity is negative, and {name} may say which are short. Say so in a --mapping file: "
                f'[columns] "{name}" = "side", with its words under [values.side], or "{name}" = "" if it does not.'
            )
            reading.diagnostics.fault(source.label, source.header.line, message)
            continue
        if schema.get(name) not in (pl.String, pl.Categorical):
            continue
        cells = rows.group_by(column(name).cast(pl.String).str.strip_chars()).agg(pl.col(LINE).min()).drop_nulls()
        words = cells.sort(LINE).head(10).collect(engine="streaming").rows()
        sides = [SIDE.type.words.get(folded(word[:200])) or _SIGNS.get(word.lower()) for word, _ in words]
        # A lone letter, such as the C of a client account, says too little.
        if "short" in sides and all(sides) and (len(set(sides)) > 1 or words[0][0].lower() != "c"):
            word, line = words[sides.index("short")]
            message = (
                f'no quantity is negative, and {name} "{word}" may mean short. Say so in a --mapping file: '
                f'[columns] "{name}" = "side", or "{name}" = "" if every position is long.'
            )
            reading.diagnostics.fault(source.label, line, message)
