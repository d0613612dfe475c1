"""Splits a notice into sentences. A line break can end one too, as headings and table cells have no full stop."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

Span = tuple[int, int]


class Sentence(NamedTuple):
    """Gives a sentence's offsets. `may_run_on` is true if it ends only at a line end, and so may continue."""

    start: int
    end: int
    may_run_on: bool


_LONGEST = 1000
"""The most characters in a sentence. Longer text is cut, to limit the work on each sentence."""
_STOP = re.compile(
    r"(?:(?<!\b(?i:nr|no|rs))(?<!\b[nN])(?<!\b(?i:art|pag))[.!?][\")]* (?=[^a-z]|http|www)|(?<=\w{4})(?<!artt)\. |; )"
)
"""Matches the end of a sentence, as in "adjusted. The" or "adjusted; ", but not an abbreviation such as "no. 12"."""
_GOES_ON = re.compile(r"(?i)(?:,|\b(?:di|de[il]|dell[ae]|il|la|le|su[il]?|e|al|per|of|the|on|and|to|for|at|by)) $")
"""Matches a line ending that cannot end a sentence, such as a comma, "of" or "della"."""


def split_sentences(
    text: str, line_starts: Iterable[int], *, unbroken: Iterable[Span], apart: Iterable[Span], numbered: Iterable[int]
) -> list[Sentence]:
    """Return the sentences of a text.

    No sentence ends inside a span of `unbroken`. Each span of `apart` is a sentence by itself. A new sentence starts at
    each offset in `numbered`, where an item of a list begins.
    """
    starts = {
        start: True
        for start in line_starts
        if start < len(text) and not text[start].islower() and not _GOES_ON.search(text, max(start - 8, 0), start)
    }
    starts |= {edge: True for start, end in apart for edge in (start, end + 1)}
    starts |= dict.fromkeys(numbered, True)
    starts |= {stop.end(): False for stop in _STOP.finditer(text)}
    for start, end in unbroken:
        for place in range(start + 1, end):
            starts.pop(place, None)
    edges = [0, *sorted(place for place in starts if 0 < place < len(text)), len(text)]
    edges = [*(place for start, end in pairwise(edges) for place in range(start, end, _LONGEST)), len(text)]
    return [Sentence(start, end, starts.get(end, False)) for start, end in pairwise(edges)]
