"""Normalises a notice's text into one line of plain characters, and tells which language each passage is in."""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from typing import Literal

from clearing.notices.prose.page_layout import Line, mend_smudges, without_margin_labels

Language = Literal["it", "en"]

_PLAIN = str.maketrans(
    {"’": "'", "‘": "'", "`": "'", "“": '"', "”": '"', "–": "-", "—": "-", "−": "-", "\u00ad": None, "\ufffe": "-"}
    # A PDF's Symbol font uses private code points for these signs.
    | {"\uf03d": "=", "\uf0b4": "×", "\uf0b7": "•", "\uf0a7": "•", "\uf02d": "-", "\uf02b": "+"}
    | dict.fromkeys("\u200b\u200c\u200d\u2060\ufeff")
    | dict.fromkeys("\ue000\ue001", "?")  # These two characters are reserved for masking names.
)
_ENDLESS_WORD = re.compile(r"\S{200}(?=\S)")
"""Matches 200 characters with no space. Such a run is split, because it would make the other patterns slow."""
_BROKEN_WORD = re.compile(r"\b(?!(?:ex|cum|pre|non|spin|for|above|sub)-)[^\W\d]*[a-z]-$", re.IGNORECASE)
"""Matches a word hyphenated at the end of a line, such as "adjust-", but not a prefix such as "ex-"."""
_COMMON: dict[Language, str] = {
    "it": "di del della delle dei degli il le la gli e è che con su sui ogni una al alla da dal azioni azione sarà "
    "saranno pari opzione opzioni contratti serie dividendo dividendi aumento raggruppamento frazionamento fusione "
    "rettificate prezzo",
    "en": "the of and on for with to is are be shall will at from each every share shares by "
    "contracts series dividend increase reverse merger adjusted all price",
}
"""The common words by which each language is recognised."""


class Document:
    """Holds a notice's text as one line. `text` omits the labels in the page's margin, and `whole` keeps them."""

    def __init__(self, raw: str) -> None:
        plain = _ENDLESS_WORD.sub(r"\g<0> ", unicodedata.normalize("NFKC", raw.translate(_PLAIN)))
        lines = [Line(number, " ".join(line.split())) for number, line in enumerate(plain.split("\n"), 1)]
        lines = [Line(line.number, mend_smudges(line.text)) for line in lines if line.text]
        self.whole = " ".join(line.text for line in lines)
        self.lines = _hyphens_joined(without_margin_labels(lines))
        self.text = " ".join(line.text for line in self.lines)
        self.line_starts = [0]
        for line in self.lines[:-1]:
            self.line_starts.append(self.line_starts[-1] + len(line.text) + 1)
        languages: dict[str, Language] = {
            word: language for language, words in _COMMON.items() for word in words.split()
        }
        marks = [(match.start(), languages.get(match[0].lower())) for match in re.finditer(r"\w+", self.text)]
        self._marks = [(place, language) for place, language in marks if language]

    def line_at(self, place: int) -> int:
        """Return the file's line number for an offset in `text`."""
        return self.lines[bisect_right(self.line_starts, place) - 1].number

    def language(self, start: int, end: int) -> Language:
        """Return the language of a passage, judged by the common words in and around it. Nearer words weigh more."""
        first, last = (bisect_left(self._marks, (place,)) for place in (start, end))
        score = sum(
            (1 if language == "it" else -1) * (1000 // (10 + max(start - place, place - end, 0)))
            for place, language in self._marks[max(first - 4, 0) : last + 4]
        )
        return "it" if score >= 0 else "en"


def _hyphens_joined(lines: list[Line]) -> list[Line]:
    """Join each line that ends in a hyphen to the next. "adjust-ment" loses the hyphen, and "ABCA-ABCB" keeps it."""
    joined: list[Line] = []
    for line in lines:
        before = joined[-1].text if joined else ""
        if re.search(r"\w-$", before[-2:]):
            broken = line.text[0].islower() and _BROKEN_WORD.match(before.rpartition(" ")[2])
            joined[-1] = Line(joined[-1].number, (before[:-1] if broken else before) + line.text)
        else:
            joined.append(line)
    return joined
