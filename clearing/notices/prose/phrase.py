"""Defines `Phrase`, a regular expression for a few words with one meaning, such as "special dividend of EUR 1.15"."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

COMPANY_MASK, VENUE_MASK = "\ue000", "\ue001"
"""These characters replace each letter of the company's and the venue's name before phrases are matched.

A pattern then works for any name, and a name such as "Split Ltd" is not read as a statement.
"""
COMPANY, VENUE = f"{COMPANY_MASK}+", f"{VENUE_MASK}+"
SYMBOL = rf"(?:(?-i:\d?[A-Z][A-Z0-9]{{0,9}})(?!\w)|{COMPANY})"
"""Matches a share's or a class's symbol, such as "ABC" or "2ABC1", or the company's name."""

_GAP_WORD = r"(?!\d\))(?:[^\s;:=]*[^\s.;:=]|Rs\.|nr?\.)"
"""Matches a word that does not end a sentence or a clause: "shares" or "Rs.", but not "shares."."""


def gap(words: int, name: str = "gap", word: str = _GAP_WORD) -> str:
    """Return a regular expression that skips up to `words` arbitrary words inside a phrase of a notice.

    Matching the phrase does not vouch for the skipped words. Unless something else recognises them, their sentence is
    shown to the user as not understood.
    """
    return rf"(?P<{name}>(?: {word}){{0,{words}}}?)"


@dataclass(frozen=True)
class Phrase:
    """Describes one wording of a fact. `key` names the fact, such as `dividend`, and a test matches each `example`.

    `pattern` is matched against text without accents, ignoring case. Its named groups capture the values, except for
    groups named `gap…`, which skip unrelated words.
    """

    key: str
    pattern: str
    example: str
    place: Literal["anywhere", "line_start", "whole_lines"] = "anywhere"
    is_fallback: bool = False
    """Whether the phrase counts only where no earlier phrase matched, as "ordinary dividend" with no amount does."""

    @cached_property
    def regex(self) -> re.Pattern[str]:
        return re.compile(self.pattern, re.IGNORECASE)
