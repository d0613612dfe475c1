"""Reads a notice's basic facts: the type of event, the notice's number, the share, the date, and any withdrawal."""

import re

from clearing.notices.prose.qualifiers import CONDITION, NEGATION, POSTPONED, WITHDRAWN
from clearing.notices.prose.scanned_notice import Mention, ScannedNotice
from clearing.notices.prose.scope import KIND_KEYS
from clearing.notices.statements import Finding, Statement, resolve

_SPLITS = {"reverse_split": "split", "forward_split": "split"}
_IMPLIES = {
    "basket_to_shares": {"rights_issue"},
    "basket": {"rights_issue"},
    "distribution": {"extraordinary_dividend"},
    "close_out": {"merger"},
    "capital_return": {"split"},
}
"""Maps a type to other types that its notices also name. A notice of a close-out usually mentions the merger."""
_WITH_NEW_SHARES = ("rights_issue", "bonus_issue", "basket", "basket_to_shares")
_THE_EVENT = (
    r"\b(?:rettific|intervento|operazione|dividend|stacco|aumento|raggrupp|frazion|adjust|corporate action|split"
    r"|issue|ex[- ]date|merger)"
)
"""Matches a word for the action or its adjustment, such as "rettifica", "dividend" or "merger"."""
_OTHER_THINGS = (
    r"\b(?:orders?|ordin[ei]|quot[ae]s?|trades|trading|esercizio|exercises?|series?|shares|azioni|diritti)\b"
)
"""Matches other things that a notice may call cancelled or suspended, such as "orders" or "trading"."""
_PERHAPS = r"\b(?:may|might|can|could|potra)\b(?! \d)"
"""Matches "may" or "could", but not the month in "May 14"."""


def action_type(notice: ScannedNotice) -> Finding:
    """Return the type of event that the notice names, or else the type that its figures imply."""
    mentions = notice.use(*{mention.key for mention in notice.mentions if mention.key.startswith("type:")})
    names = [mention.key.removeprefix("type:") for mention in mentions]
    named = [(_SPLITS.get(name, name), mention) for name, mention in zip(names, mentions, strict=True)]
    implied = {other for name, _ in named for other in _IMPLIES.get(name, ())}
    found = resolve(Statement(name, mention.quote) for name, mention in named if name not in implied)
    if found == Finding():
        found = _type_from_terms(notice)
    if found.value in _WITH_NEW_SHARES:
        notice.use("capital_increase", "ex_right")
    if found.value == "extraordinary_dividend" and (ratios := notice.find("ratio")):
        return Finding(None, (*found.quotes, ratios[0].quote), "the dividend seems to be paid in shares")
    return found


def _type_from_terms(notice: ScannedNotice) -> Finding:
    """Infer the type of event from the figures given, for a notice that never names the type."""
    priced = notice.find("paid_price") if notice.find("capital_increase") else []
    for kind, mentions in (
        ("rights_issue", priced or notice.find("ex_right")),
        ("extraordinary_dividend", notice.find("some_dividend")),
        ("coefficient", notice.find("k", "factor")),
    ):
        if mentions:
            return Finding(kind, (mentions[0].quote,))
    return Finding()


def _said_of_the_event(notice: ScannedNotice, words: str) -> str | None:
    """Return the first sentence that applies `words`, such as "cancelled", to the event itself, or None.

    A sentence does not count if it is conditional or negated, or is about something else, such as orders.
    """
    for start, end, _ in notice.sentences:
        unmatched, sentence = notice.unmatched[start:end], notice.masked[start:end]
        said = re.search(words, unmatched, re.IGNORECASE)
        if not said or re.search(CONDITION, unmatched, re.IGNORECASE):
            continue
        before, after = unmatched[: said.start()], " ".join(sentence[said.end() :].split()[:4])
        is_about_it = re.search(_THE_EVENT, f"{sentence[: said.start()]} {after}", re.IGNORECASE)
        if is_about_it and not (
            re.search(rf"{NEGATION}|{_PERHAPS}", before, re.IGNORECASE)
            or re.search(_OTHER_THINGS, before + unmatched[said.start() : said.end() + len(after)], re.IGNORECASE)
        ):
            return notice.words(start, end)
    return None


def withdrawal(notice: ScannedNotice) -> str | None:
    """Return the words with which the notice cancels the event, or None."""
    cancels = notice.find("cancels")
    return cancels[0].quote if cancels and not notice.find("replaces") else _said_of_the_event(notice, WITHDRAWN)


def postponement(notice: ScannedNotice) -> str | None:
    """Return the sentence in which the notice postpones or suspends the event, or None."""
    return _said_of_the_event(notice, POSTPONED)


def symbol(notice: ScannedNotice) -> Finding:
    """Return the share's symbol, if the notice gives one. The company's name is never used as a symbol."""
    statements = []
    for mention in notice.find("symbol", "bracketed_symbol"):
        # In "futures on Alfa (ALFF)" the brackets hold the product's code.
        after_kind = any(kind.start < mention.start for kind in notice.in_same_sentence(mention, *KIND_KEYS))
        written = mention.groups["symbol"].split()[0]
        if written.isupper() and (mention.key == "symbol" or not after_kind):
            mention.used = True
            statements.append(Statement(written, mention.quote))
    return resolve(statements)


def _numbered(mention: Mention) -> Statement:
    """Return the notice number in a matched phrase, flagged as garbled if it has letters for digits, as in "44l0"."""
    number = mention.groups["number"]
    garbled = re.fullmatch(r"[\dlOIS]+", number) and not number.isdecimal()
    return Statement(number, mention.quote, "the number is garbled" if garbled else None)


def number(notice: ScannedNotice) -> Finding:
    """Return the notice's own reference number, which stands on a line of its own or follows a label.

    A number anywhere else is ignored, because it refers to another notice.
    """
    return resolve(map(_numbered, notice.use("id")))


def replaces(notice: ScannedNotice) -> Finding:
    """Return the number of the earlier notice that this notice replaces or cancels."""
    return resolve(notice.unless_negated(m, _numbered(m)) for m in notice.use("replaces", "cancels"))


def cum_date(notice: ScannedNotice) -> Finding:
    """Read the cum date from a notice. That is the last trading day before the event takes effect.

    A notice may state the cum date itself ("after the close on 24 June"), the ex date ("from 27 June"), or both. An ex
    date is converted to the trading day before it.
    """
    statements = []
    for mention in notice.use("cum_date", "ex_date"):
        is_ex = mention.key == "ex_date" and "evening" not in mention.groups
        statements.append(notice.venue.cum_day(notice.day(mention), is_ex=is_ex))
    return resolve(statements)
