"""Refuses a file in which a title, such as "Short positions", carries information that its rows lack.

Titles are not read as data, so that information would be lost.
"""

import re

from clearing.inputs.tables.cells.records import Records
from clearing.support.errors import Diagnostics

_SAYS_SHORT = re.compile(r"(?i)\b(?:shorts?|written|sold|cort[aeio]|vendut[aeio])\b(?![- ](?:term|dated|name))")
_COVERS_BOTH_SIDES = re.compile(
    r"(?i)\b(?:longs?|lung[oa]|lungh[ei]|negativ\w+|minus|meno|segno|sign|parenthes\w+|brackets)\b"
)
"""Matches a title such as "Long and short positions", or a legend that explains how shorts are shown."""


def refuse_short_section(records: Records, diagnostics: Diagnostics) -> None:
    """Record a fault if a title such as "Short positions" stands above rows that would be read as long."""
    for line, title in _titles(records):
        if _SAYS_SHORT.search(title) and not _COVERS_BOTH_SIDES.search(title):
            fault = (
                f'no quantity is negative, but the title "{title[:60]}" may mean that the rows under it are short. '
                'Add a column side. If all rows are short, say so in a --mapping file: [constants] side = "short".'
            )
            diagnostics.fault(records.source.label, line, fault)
            return


def refuse_constant_over_sections(records: Records, diagnostics: Diagnostics) -> None:
    """Record a fault if the user's mapping gives a column one constant value, but the file's titles give several.

    For example, a constant account would wrongly merge the rows under the titles "Account: A" and "Account: B".
    """
    header = records.source.header
    if not records.page_titles:
        return
    for column in (column for column in header.table.columns if column.name in header.supplied):
        names = (name.strip() for name in re.split("[,;]", f"{column.name.replace('_', ' ')},{column.aliases}"))
        any_name = "|".join(map(re.escape, filter(None, names)))
        name_and_value = re.compile(rf"(?i)\b(?:{any_name})\s*[:=#]\s*(\w[\w.-]*)")
        lines = {found[1]: line for line, title in _titles(records) if (found := name_and_value.search(title))}
        if len(lines) > 1:
            first, second, *_ = lines
            fault = (
                f"the titles give {column.name} {first} and then {second}, but the mapping gives one for all rows. "
                f"Add a column {column.name}, or save each section as a file."
            )
            diagnostics.fault(records.source.label, lines[second], fault)


def _titles(records: Records) -> list[tuple[int, str]]:
    header = records.source.header
    return [*((header.line, title) for title in header.titles), *records.page_titles]
