"""Reads which kinds of contract, and which series, a notice adjusts."""

import calendar
import re
from collections.abc import Sequence
from datetime import date
from typing import Literal

from clearing.domain.rulebook import KINDS
from clearing.notices.prose.document import Language
from clearing.notices.prose.qualifiers import EXCEPTION, NEGATION
from clearing.notices.prose.scanned_notice import Mention, ScannedNotice
from clearing.notices.statements import Finding, Statement, resolve
from clearing.support.spelling import MONTHS

KIND_KEYS = (*KINDS, "any_future")
"""The keys of the phrases that name a kind of contract."""
_FUTURES = {"future", "dividend_future"}
_KIND_OF = {"any_future": "future", "strike": "option"}
"""Maps indirect mentions to a kind: a bare "futures" means stock futures, and an exercise price implies options."""

_DENIAL = re.compile(
    r"(?i)\b(?:no|not|without|nor|neither)\b(?: \S+){0,3}? (?:adjust|affect|change|concern|appl|touch)|\bnot\W*$"
    r"|\b(?:non|nessuna|senza)\b(?: \S+){0,4}? (?:rettific|modific|interessat|riguard|applic|tocca)"
    r"|\b(?:unchanged|unaffected|unadjusted|untouched|left alone|invariat\w|immutat\w|exclu[sd]\w+|esclus\w+|exempt)"
)
"""Matches words that exempt something from the adjustment: "are not adjusted", "unchanged" or "esclusi"."""
_VERB = re.compile(r"(?i)\b(?:is|are|will|shall|gets?|sono|saranno|verranno|sara)\b")
"""Matches a common verb, such as "are" or "saranno"."""
_JOINT = re.compile(
    rf"(?i)\b(?:but|while|whereas|ma|mentre)\b|(?={EXCEPTION}(?:\W+\w+){{0,3}}?\W+(?:fut|op|divid|stock|contr))|"
    r"(?P<weak>,|\band\b| e )"
)
"""Matches where a new clause may start: "but", "mentre" or "except futures", or more weakly a comma or "and"."""


def _clause(notice: ScannedNotice, mention: Mention) -> str:
    """Return the clause of the notice that contains a matched phrase.

    If the phrase is a heading, such as "Futures:", the sentence below the heading is included.
    """
    start, end = notice.sentence(mention)
    if notice.words(start, end) == f"{mention.quote}:" and end < len(notice.unmatched):
        end = notice.sentences[notice.sentence_index(mention) + 1].end
    verbs = [verb.start() for verb in _VERB.finditer(notice.masked, start, end)]
    for joint in _JOINT.finditer(notice.masked, start, end):
        # A comma or an "and" joins two clauses only if each has its verb. Otherwise it is part of a list.
        if joint["weak"] and not (any(start <= verb < joint.start() for verb in verbs) and verbs[-1] > joint.start()):
            continue
        if joint.start() >= mention.end:
            return notice.unmatched[start : joint.start()]
        start = joint.start()
    return notice.unmatched[start:end]


def _stance(notice: ScannedNotice, mention: Mention) -> Literal["adjusted", "spared", "unclear"]:
    """Return what a notice says about the kind of contract, such as options, that a matched phrase names.

    The result is "adjusted", "spared" if the clause exempts that kind from the adjustment, or "unclear".
    """
    clause = _clause(notice, mention)
    if _DENIAL.search(clause) or re.match(rf"(?i){EXCEPTION}|(?:but|ma) (?:not|non)\b", clause):
        return "unclear" if mention.key == "strike" else "spared"
    return "unclear" if re.search(NEGATION, clause, re.IGNORECASE) else "adjusted"


def contracts(notice: ScannedNotice) -> Finding:
    """Return the kinds of contract that the notice adjusts. In a bilingual notice, both versions must agree."""
    disclaimer = re.search(r"\b(?:Disclaimer|DISCLAIMER)\b", notice.masked)  # A disclaimer names contracts in general.
    mentions = [m for m in notice.use(*KIND_KEYS, "strike") if not disclaimer or m.start < disclaimer.start()]
    stances = [(mention, _stance(notice, mention)) for mention in mentions]
    named = [mention for mention, stance in stances if stance == "adjusted"]
    kinds = {_KIND_OF.get(mention.key, mention.key) for mention in named}
    for mention, stance in stances:
        if stance == "spared" and _KIND_OF.get(mention.key, mention.key) in kinds:
            sentence = notice.words(*notice.sentence(mention))
            return Finding(None, (sentence,), "a kind of contract is both named and spared, perhaps in part")
    if stances and not named:
        return Finding(None, (notice.words(*notice.sentence(stances[0][0])),), "it names no kind that is adjusted")
    if "dividend_future" in kinds:
        # In a notice about dividend futures, the word "futures" on its own may mean only those.
        named = [m for m in named if m.key != "any_future" or len(notice.in_same_sentence(m, *KIND_KEYS)) > 1]
        if "future" in kinds and not any(_KIND_OF.get(m.key, m.key) == "future" for m in named):
            return Finding(None, ("futures",), "“futures” may mean the dividend futures alone")
    halves = [[m for m in named if _language(notice, m) == language] for language in _languages_used(notice)]
    versions = halves if len(halves) == 2 and all(halves) else [named]
    return resolve(_kinds_statement(mentions) for mentions in versions if mentions)


def _kinds_statement(mentions: list[Mention]) -> Statement:
    """Combine the phrases that name kinds of contract into one list, such as `["option", "future"]`."""
    quotes = {_KIND_OF.get(mention.key, mention.key): mention.quote for mention in reversed(mentions)}
    kinds = [kind for kind in KINDS if kind in quotes]
    return Statement(kinds, "”, “".join(quotes[kind] for kind in kinds))


def _language(notice: ScannedNotice, mention: Mention) -> Language:
    """Return the language, Italian or English, of the notice's text around a matched phrase."""
    return notice.document.language(mention.start, mention.end)


def _languages_used(notice: ScannedNotice) -> list[Language]:
    """Return the languages in which the notice names the corporate action."""
    telling = (m for m in notice.mentions if m.key.startswith("type:") or m.key == "capital_increase")
    return sorted({_language(notice, mention) for mention in telling}, reverse=True)


def applies_to_all_kinds(mentions: Sequence[Mention], adjusted: Sequence[str]) -> bool:
    """Return whether a sentence of a notice applies equally to every kind of contract in `adjusted`.

    `mentions` are the phrases matched in the sentence. A sentence that names no kind of contract applies to all kinds.
    "Options with open interest and futures" gives False, because its condition is for options only.
    """
    kinds = [mention for mention in mentions if mention.key in KIND_KEYS]
    if not kinds:
        return True
    named = {kind for m in kinds for kind in (_FUTURES if m.key == "any_future" else [m.key])}
    for_some = (m for m in mentions if m.key in ("held", "held_or_not") and kinds[0].start < m.start < kinds[-1].start)
    return named >= set(adjusted) and not any(for_some)


def series(notice: ScannedNotice) -> Finding:
    """Return which series the notice adjusts: `all`, or only those with `open_interest`.

    The words "all series" normally give `all`. They are ignored if the same sentence adds a condition on open interest,
    or if the notice sets a last expiry to adjust.
    """
    conditions = notice.use("held", "held_or_not", "if_unheld")
    statements = [
        notice.unless_negated(m, Statement("all" if m.key == "held_or_not" else "open_interest", m.quote))
        for m in conditions
    ]
    for mention in notice.use("every"):
        is_qualified = any(other in conditions for other in notice.within(*notice.up_to_full_stops(mention)))
        if not is_qualified and not notice.find("last_expiry"):
            statements.append(Statement("all", notice.words(mention.start, notice.sentence(mention)[1])))
    return resolve(statements)


def last_expiry(notice: ScannedNotice) -> Finding:
    """Return the last expiry that is adjusted. "Up to March 2028" gives 31 March 2028."""
    statements = []
    for mention in notice.use("last_expiry"):
        name, _, year = mention.groups["d"].lower().partition(" ")
        if name in MONTHS and re.fullmatch(r"2[01]\d\d", year):
            last = date(int(year), MONTHS[name], calendar.monthrange(int(year), MONTHS[name])[1])
            statement = notice.unless_negated(mention, Statement(last, f"{mention.quote} [to the month's end]"))
        else:
            statement = notice.day(mention)
        spares = _DENIAL.search(notice.unmatched[slice(*notice.sentence(mention))].partition(": ")[0])
        statements.append(
            Statement(None, mention.quote, "these may be the expiries that are spared") if spares else statement
        )
    return resolve(statements)


def paid_dividends(notice: ScannedNotice, cum_date: object) -> Finding:
    """Return whether dividends that were already paid this year are adjusted, which matters to dividend futures."""
    statements = []
    for mention in notice.use("paid_dividends"):
        year = mention.groups.get("year") or mention.groups.get("year_again")
        other_year = year and isinstance(cum_date, date) and int(year) != cum_date.year
        problem = "a run adjusts the dividends of the cum date's year" if other_year else None
        statements.append(notice.unless_negated(mention, Statement("no" not in mention.groups, mention.quote, problem)))
    return resolve(statements)
