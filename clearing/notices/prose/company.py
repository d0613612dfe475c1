"""Finds the name of the company that a notice is about, so that the name does not count as unknown words."""

import re
from collections import Counter

from clearing.notices.prose.qualifiers import ANY_QUALIFIER
from clearing.notices.statements import Finding

_LEGAL_FORM = r"S\.?[pP]\.?A\.?|S\.?A\.?|N\.?V\.?|AG|SE|PLC|[Pp]lc|Corp\.?|Corporation|Inc\.?|Ltd\.?|Limited|ASA|AB|Oyj"
"""Matches "S.p.A.", "AG" or "Ltd"."""
_NO_NAME = (
    r"azion[ei]|ordinari[eao]|shares?|ordinary|stock|futures?|op[zt]ion[eis]?|contratti|contracts?|dividend[ios]?"
    r"|impatto|impact|rettific\w*|adjust\w*|straordinario|special|extraordinary|aumento|capital[e]?|raggruppamento"
    r"|frazionamento|reverse|split|bonus|rights?|merger|fusione|distribu\w+|corporate|dettagli|details|data|date|ex|cum"
    r"|the|il|lo|le|gli|i|e|and|su|on|of|to|all|tutt[ei]|euro?|isin|avviso|notice|oggetto|subject|[pd]last|k|new"
    r"|information|azionari[oa]|parziale|gratuito|sociale"
)
"""Matches a word that is often capitalised but is not part of a name, such as "Futures" or "Avviso"."""
_DOTTED = r"[A-Z](?:\.[A-Z]+)+"  # E.ON
_CAPITALISED = rf"(?!(?i:{_NO_NAME})\b(?![&-])|\d?[A-Z]+\d\b)(?:\d?[a-z]{{0,3}}|d')[A-ZÀ-Ý][\w&'-]*"
"""Matches a capitalised word of a name, such as "Alfa" or "d'Amico", but not a class symbol such as "ABC1"."""
_WORD = rf"(?:{_LEGAL_FORM}|{_DOTTED}|{_CAPITALISED})(?!\w)"
"""Matches any one word of a name: "Alfa", "E.ON" or "S.p.A."."""
_LINK = r"(?:(?i:di|dei|del|della|de)(?!')|&)"
"""Matches a word that links the parts of a name: "di", "della" or "&"."""
_NAME = rf"(?P<name>(?!{_LINK}\b){_WORD}(?:[ \n](?:{_LINK}[ \n])?(?!{_LINK}\b){_WORD}){{0,5}}(?:, Inc\.)?)"
"""Matches a name of up to six words, such as "Banca Popolare di Alfa S.p.A."."""
_AFTER_LEGAL_FORM = r"(?:(?<=SpA)|(?<=AG)|(?<=S[AE])|(?<=NV)|(?<=\.)|(?<=Limited))"
"""Matches just after a legal form, such as "AG" or "S.p.A."."""
_ACTION = r"(?i:raggruppamento|frazionamento|dividendo straordinario|capitale|fusione|merger)"
"""Matches an action that a company's name often follows, such as "raggruppamento" or "merger"."""

_LABELLED = re.compile(
    r"(?im)^(?:societ[aà]'?(?:\s+oggetto\s+dell'avviso\s*:|\s*:|$| (?=(?-i:[A-Z])))|(?:company|issuer)(?: name)?"
    r"(?:\s*:|$))"
    r"\s*(?P<name>\w.{0,80})$"
)
"""Matches a name under a label, such as "Società: VERDURA"."""
_PLACES = [
    re.compile(pattern, re.MULTILINE)
    for pattern in (
        rf"\b(?i:azion[ei](?:\sordinari[ea])?|su\sdividendi)\s{_NAME}",  # azioni ordinarie Alfa
        rf"\b(?:on|ON|over|in the security)\s{_NAME}(?=\s(?i:ordinary|shares)|[.,:]|$)",  # on Alfa shares
        rf"\b{_ACTION}(?: di| of)? {_NAME}",  # raggruppamento Alfa
        rf"(?:^|(?<=[.:] )|(?<=company )){_NAME}(?<=[a-zA-Z.]) (?:\(\w+\) )?"  # Alfa pays
        r"(?:stacca|pagherà|distribuirà|pays|splits|has announced|has informed|announces|is issuing|is carrying)",
        rf"(?:^|(?<=: )){_NAME}(?<![a-z]{{2}}\.)(?= ?[:(-]){_AFTER_LEGAL_FORM}",  # Alfa AG:
    )
]
_MAX_NAMES = 50


def find_company(lines: str) -> Finding:
    """Return the name of the company that a notice is about.

    A name that the notice labels as the company's is preferred. Otherwise the result is the name that occurs most often
    in phrases such as "on Alfa shares".
    """
    labelled = _LABELLED.search(lines)
    found = [labelled] if labelled else [match for place in _PLACES for match in place.finditer(lines)]
    names = Counter(filter(None, (_trimmed(match["name"], lines) for match in found[:_MAX_NAMES])))
    if not names:
        return Finding()
    by_letters = Counter(name.casefold() for name in names.elements())
    return Finding(max(names, key=lambda name: (by_letters[name.casefold()], not name.isupper(), len(name))))


def _times(word: str, lines: str) -> int:
    """Count the occurrences of a word in the notice, ignoring case."""
    return len(re.findall(rf"(?<!\w){re.escape(word.rstrip(','))}(?!\w)", lines, re.IGNORECASE))


def _trimmed(name: str, lines: str) -> str:
    """Cut a candidate name at its legal form, or before the first word that is probably not part of the name."""
    words = name.split()
    times = [0 if re.fullmatch(_LINK, word) else _times(word, lines) for word in words]
    for index, word in enumerate(words):
        if index and re.fullmatch(_LEGAL_FORM, word, re.IGNORECASE):
            return " ".join(words[: index + 1])
        if ANY_QUALIFIER.search(word):
            return " ".join(words[:index])
        if index and not re.fullmatch(_LINK, word):
            is_stray = times[index] == 1 < max(times[:index]) or word in words[:index]
            if is_stray or not re.fullmatch(_WORD, word.rstrip(",")):
                return " ".join(words[:index]).rstrip(",")
    return " ".join(words)


def name_pattern(company: Finding) -> str:
    """Return a pattern for the company's name, or any part of it, with or without a legal form such as "S.p.A."."""
    words = str(company.value or "").split()
    own = [re.escape(word.rstrip(",")) for word in words if not re.fullmatch(rf"{_LINK}|(?i:{_LEGAL_FORM})", word)]
    if not own:
        return "(?!)"
    word = rf"(?:(?![a-z])(?i:{'|'.join(own)})|{'|'.join(own)})(?!\w)"
    return rf"(?<!\w){word}(?: (?:{_LINK} )?{word}){{0,5}}(?:,? (?:{_LEGAL_FORM})(?!\w))*"
