"""Cleans up text from a PDF or a scan: labels from the margin, misread letters and the remains of formulas."""

import re
from typing import NamedTuple

from clearing.notices.prose.figures import DAY


class Line(NamedTuple):
    """Holds one line of text with its line number in the file."""

    number: int
    text: str


_LABEL = (
    r"CONTRATT[IO]|OGGETTO|DI|DE[IL]|RETTIFICA(?:T[EI])?|TERMINI|DELL'(?:OPERAZIONE|INTERVENTO)|DATA|EFFICACIA"
    r"|INTERVENT[IO]|DESCRIZIONE|SERIE|CODICE ISIN|PREZZI|ESERCIZIO|CHIUSURA|GIORNALIERI|NUMERO|AZIONI(?= \()|\(LOTTO\)"
    r"|CONTRACTS?|TO BE|ADJUSTED|DETAILS|OF|THE|CORPORATE ACTION|DATE|ADJUSTE?MENT|INTERVENTION|DESCRIPTION|SERIES"
    r"|ISIN CODE|DAILY|CLOSING|EXERCISE|PRICES|NUMBER|(?<=NUMBER OF )SHARES|\(LOT\)|UNDERLYING"
)
"""Matches a word of a label in the left margin of a Milan notice, such as "DATA DI EFFICACIA"."""
_LOT_LABEL = rf"{_LABEL}|FUTURES|OPZION[EI]|OPTIONS?|STOCK|DIVIDENDI?|AZIONI|SU|E|AND"
"""Matches further words, such as "STOCK FUTURES", that count as a label only just after the label "(LOT)"."""
_LOT_LABEL_LINES = 6
_SPECKS = re.compile(r'(?=(?:.*[.,"]){3})(?:[A-Z.,"] )+[A-Z.,"]')
"""Matches dust that a scanner read as a line of text, such as ". P L . . A"."""


def without_margin_labels(lines: list[Line]) -> list[Line]:
    """Remove the capitalised labels of a notice's left column, which text extraction mixes into the sentences."""
    kept: list[Line] = []
    labels: list[Line] = []
    lot_label_until = -1
    for index, line in enumerate(lines):
        words = _LOT_LABEL if index <= lot_label_until else _LABEL
        label = re.match(rf"(?:(?:{words})(?: |$))+", line.text)
        rest = line.text[label.end() :] if label else line.text
        if not label or re.match(r"[A-Z]{3}|:", rest):  # The capitals belong to a title, or to a field such as "DATE:".
            rest = line.text
        else:
            labels.append(Line(line.number, label[0].strip()))
            if "(LOT" in label[0]:
                lot_label_until = index + _LOT_LABEL_LINES
        if rest and not _SPECKS.fullmatch(rest):
            if re.search("DAT[AE]", " ".join(text for _, text in labels)) and re.match(DAY, rest, re.IGNORECASE):
                kept += labels  # Keep the label of a bare date, because only the label says which date it is.
            kept.append(Line(line.number, rest))
            labels = []
    return kept


SMUDGE = r"(?:(?<!\S);[A-Z]\w+|(?<![\w|¥])(?=[\w|¥]*[|¥])(?=[\w|¥]*[a-z])[\w|¥]+)"
"""Matches a misread word that has impossible characters, such as ";Pfizted" or "¥2ry"."""
_SCANNED_WORDS = "di rettifica incide prezzo prezzi chiusura giornaliero titoli azioni contratti numero lotto"


def _outline(word: str) -> str:
    """Normalise the letters that a scanner confuses (i, l and |; d and ci), so that misread words compare equal."""
    return re.sub(r"[l|]", "i", word.lower().replace("_", "")).replace("d", "ci")


_BY_OUTLINE = {_outline(word): word for word in _SCANNED_WORDS.split()}


def mend_smudges(line: str) -> str:
    """Repair common words that a scanner misread in a line, such as "ch|us_ura" for "chiusura".

    Only words on a fixed list are repaired. No word on that list gives a value or states a condition.
    """
    return re.sub(
        r"[\w|]+",
        lambda word: _BY_OUTLINE.get(_outline(word[0]), word[0]) if re.search("[_|]", word[0]) else word[0],
        line,
    )


_FORMULA_SYMBOL = r"ex|[ce]um|lotto|lot|Basket|Price|[PEAKXDoxie]|1(?![.,]?\d)|[-=×•.,+()_| ]"
"""Matches a symbol in a formula, such as "cum", "K" or "×"."""
_LEGEND_WORD = (
    r"rettifica|della|prima|dopo|la|giornalie(?:ro?|p)|chiusura|esercizio|di|prezzo|numero|azioni"
    r"|adjustment|the|before|after|price|closing|daily|exercise|number|of|underlying|shares"
)
"""Matches a word in a formula's legend, such as "closing" or "prezzo"."""
_DEBRIS = re.compile(rf"(?>last|{_LEGEND_WORD}|(?i:dove|where):?|{_FORMULA_SYMBOL})+")
"""Matches a line made only of such symbols and words, such as "KEE cumex ×="."""
_RUN_TOGETHER = re.compile(rf"(?:{_LEGEND_WORD}){{2}}|=")
"""Matches a sign that a line is not prose: words with no space, as in "closingprice", or "="."""


def is_formula_debris(line: str) -> bool:
    """Return whether a line is the scrambled remains of a typeset formula, such as "KEE cumex ×="."""
    if len(line) > 120 or not _DEBRIS.fullmatch(line) or re.search(r"[-+] ?1", line):
        return False
    return bool(_RUN_TOGETHER.search(line)) or not re.search(_LEGEND_WORD, line)
