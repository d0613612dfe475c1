"""Titles that say something of the rows under them, which is lost when a title is passed over."""

import re

from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source

_SHORT = re.compile(r"(?i)\b(?:shorts?|written|sold|cort[aeio]|vendut[aeio])\b(?![- ](?:term|dated|name))")
_NO_SECTION = re.compile(
    r"(?i)\b(?:longs?|lung[oa]|lungh[ei]|negativ\w+|minus|meno|segno|sign|parenthes\w+|brackets)\b"
)
"""In a title of both sides, or a legend that says how shorts are shown."""


def _titles(source: Source, reading: Reading) -> list[tuple[int, str]]:
    above = [(source.header.line, title) for title in source.header.titles]
    return above + reading.notes[source.label].page_titles


def refuse_short_section(source: Source, reading: Reading) -> None:
    """For a file with no side and no minus sign, whose rows would all be long."""
    for line, title in _titles(source, reading):
        if _SHORT.search(title) and not _NO_SECTION.search(title):
            message = (
                f'no quantity is negative, but the title "{title[:60]}" may mean that the rows under it are short. '
                'Add a column side. If all rows are short, say so in a --mapping file: [constants] side = "short".'
            )
            reading.diagnostics.fault(source.label, line, message)
            return


def refuse_constant_over_sections(source: Source, reading: Reading) -> None:
    """One account from the mapping would merge the sections "Account: A" and "Account: B"."""
    for column in (c for c in source.header.table.columns if c.name in source.header.supplied):
        names = (name.strip() for name in re.split("[,;]", f"{column.name.replace('_', ' ')},{column.aliases}"))
        label = re.compile(rf"(?i)\b(?:{'|'.join(map(re.escape, filter(None, names)))})\s*[:=#]\s*(\w[\w.-]*)")
        stated = {found[1]: line for line, title in _titles(source, reading) if (found := label.search(title))}
        if len(stated) > 1:
            first, second, *_ = stated
            message = (
                f"the titles give {column.name} {first} and then {second}, but the mapping gives one for all rows. "
                f"Add a column {column.name}, or save each section as a file."
            )
            reading.diagnostics.fault(source.label, stated[second], message)
