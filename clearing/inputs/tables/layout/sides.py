"""Decides how a file with one quantity column marks its short positions."""

import re

import polars as pl

from clearing.domain.book_columns import SIDE
from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.layout.distinct import DistinctValues
from clearing.inputs.tables.layout.titles import refuse_short_section
from clearing.inputs.tables.mapping import feed_changed
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics, input_error
from clearing.support.spelling import folded

_HINTS_OF_A_SIDE = {
    **dict.fromkeys(("+", "d", "dr", "debit", "dare", "held", "holder", "buyer", "buy to close", "btc"), "long"),
    **dict.fromkeys(("-", "c", "cr", "credit", "avere", "writer", "seller", "sell to close", "stc"), "short"),
}
"""Words too vague to be read as long or short, but which suggest that their column says which rows are short."""
_HEADER_OF_A_SIDE = re.compile(
    r"(is)?(short|long|sold|written)(flag|ind(icator)?|pos(ition)?)?|(pos(ition)?|qty)?sign|crdr|drcr"
)
"""Matches a header such as "Short Flag", whose column may mark short positions even by Y and N, or 1 and -1."""


def decide_signed(records: Records, values: DistinctValues, diagnostics: Diagnostics) -> bool:
    """Return whether a minus sign marks a short position, in a file that has a single quantity column.

    A file with no negative quantity and no long/short column would be read as all long. Such a file is refused if
    another column or a title suggests that some positions are short.
    """
    header = records.source.header
    negative_lines = values(["quantity"]).filter(pl.col("quantity") < 0)[LINE]
    if header.has("side"):
        if len(negative_lines) and header.stated.signed is False:
            difference = "a quantity has a minus sign, but the mapping states signed = false"
            raise input_error(records.source.label, feed_changed(difference), negative_lines[0])
        return bool(header.stated.signed or len(negative_lines))
    if not (len(negative_lines) or header.stated.signed):
        for name in header.unmapped:
            _refuse_possible_side(records, name, diagnostics)
        refuse_short_section(records, diagnostics)
    return True


def _refuse_possible_side(records: Records, name: str, diagnostics: Diagnostics) -> None:
    """Record a fault if the unread column `name` seems, by its header or its values, to say which rows are short."""
    source = records.source
    if _HEADER_OF_A_SIDE.fullmatch(folded(name)):
        fault = (
            f"no quantity is negative, and {name} may say which are short. Say so in a --mapping file: "
            f'[columns] "{name}" = "side", with its words under [values.side], or "{name}" = "" if it does not.'
        )
        diagnostics.fault(source.label, source.header.line, fault)
        return
    if records.cells.collect_schema().get(name) not in (pl.String, pl.Categorical):
        return
    distinct = records.cells.group_by(column(name).cast(pl.String).str.strip_chars()).agg(pl.col(LINE).min())
    words = distinct.drop_nulls().sort(LINE).head(10).collect(engine="streaming").rows()
    sides = [SIDE.type.words.get(folded(word[:200])) or _HINTS_OF_A_SIDE.get(word.lower()) for word, _ in words]
    # A column that holds only C is more likely to mark client accounts than credits.
    if "short" in sides and all(sides) and (len(set(sides)) > 1 or words[0][0].lower() != "c"):
        word, line = words[sides.index("short")]
        translations = "".join(
            f' [values.side] "{each}" = "{side}",'
            for (each, _), side in zip(words, sides, strict=True)
            if folded(each[:200]) not in SIDE.type.words
        )
        fault = (
            f'no quantity is negative, and {name} "{word}" may mean short. Say so in a --mapping file: '
            f'[columns] "{name}" = "side",{translations} or "{name}" = "" if every position is long.'
        )
        diagnostics.fault(source.label, line, fault)
