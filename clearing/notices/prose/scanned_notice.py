"""Finds every known phrase in a notice, and converts the figures, amounts and dates in those phrases.

Each place where a phrase occurs is a *mention*. If the draft event does not use a mention's value, the mention's
sentence is shown to the user as not understood.
"""

import re
import unicodedata
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from clearing.notices.currencies import Amount
from clearing.notices.prose import action_phrases, contract_phrases, figures
from clearing.notices.prose.class_table import class_tables
from clearing.notices.prose.company import find_company, name_pattern
from clearing.notices.prose.document import Document
from clearing.notices.prose.page_layout import SMUDGE, is_formula_debris
from clearing.notices.prose.phrase import COMPANY_MASK, VENUE_MASK, Phrase
from clearing.notices.prose.qualifiers import NEGATION
from clearing.notices.prose.sentences import Span, split_sentences
from clearing.notices.statements import Statement
from clearing.notices.venues import any_of, recognise

PHRASES = (
    *contract_phrases.REFERENCES,
    *contract_phrases.DATES,
    *action_phrases.AMOUNTS,
    *contract_phrases.LOTS_AND_CLASSES,
    *action_phrases.FACTORS,
    *action_phrases.RATIOS,
    *contract_phrases.SCOPE,
    *action_phrases.TYPES,
    *contract_phrases.METHOD,
    *contract_phrases.KINDS,
    contract_phrases.OTHER_DATE,
    *contract_phrases.NUMBERING,
    Phrase("smudge", f"(?-i:{SMUDGE})", "the ¥2ry logo"),
)
"""Lists all phrases by precedence. If two phrases match the same figure or the same words, the earlier one wins."""

READ = "\ue002"
"""This character replaces each character that a phrase has matched."""
_OTHER_UNIT = re.compile(
    r"(?i),? \(?(?:(?:per|for|ogni|every) (?:ogni |every |each )?(?:\d|contra|lot|AD[RS]|\w+ (?:shares|azioni))"
    r"|nett?[oi]?\b|al netto)"
)
"""Matches words showing that an amount is not gross per share, such as " per contract" or " net"."""
_NEED_A_UNIT = ("dividend", "ordinary_dividend", "cash", "paid_price", "offer_price")
"""The amounts that are unreliable if an unknown word follows a bare figure, as in "a dividend of 2 zloty"."""


@dataclass(eq=False)
class Mention:
    """Records one place where a known phrase, such as "special dividend of EUR 1.15", occurs in a notice.

    `groups` has the text of the values that the phrase captured, and `read` has the offsets of the text that the phrase
    accounts for. `used` says whether the values went into the draft event.
    """

    key: str
    start: int
    end: int
    quote: str
    read: list[Span]
    groups: dict[str, str] = field(default_factory=dict)
    used: bool = False


class ScannedNotice:
    """Holds a notice's text with its venue, its company, its sentences and every match of a known phrase.

    `masked` is the text without accents, and with the company's and venue's names replaced by filler characters.
    `unmatched` is `masked` with the matched phrases replaced too. Both have the same offsets as the document's text.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        self.venue, self.venue_quotes = recognise(document.whole)
        unnamed = _mask(document.text, any_of(self.venue.names), VENUE_MASK)
        self.company = find_company(_with_line_ends(unnamed, document.line_starts))
        unnamed = _mask(unnamed, re.compile(name_pattern(self.company)), COMPANY_MASK)
        self.masked = "".join(unicodedata.normalize("NFD", character)[0] for character in unnamed)
        self.tables = list(class_tables(document.text, self.masked))
        self._reserved = bytearray(len(self.masked))
        unmatched, self.mentions = list(self.masked), list[Mention]()
        for mention in self._scan(unmatched):
            self.mentions.append(mention)
            for start, end in mention.read:
                unmatched[start:end] = READ * (end - start)
        self.unmatched = "".join(unmatched)
        self.mentions.sort(key=lambda mention: mention.start)
        self._starts = [mention.start for mention in self.mentions]
        self.sentences = split_sentences(
            self.masked,
            document.line_starts,
            unbroken=[(m.start, m.end) for m in self.mentions],
            apart=[(m.start, m.end) for m in self.mentions if m.key == "debris"],
            numbered=[m.start for m in self.mentions if m.key == "numbering"],
        )

    def _scan(self, unmatched: list[str]) -> Iterator[Mention]:
        """Yield every recognised piece of the notice's text. Where two pieces overlap, the first one found wins.

        Tables of class symbols are searched first, then the known phrases in their listed order, and last the lines
        that are scrambled formulas from a PDF.
        """
        for start, end in (span for table in self.tables for span in table.read):
            self._reserve([(start, end)])
            yield Mention("table", start, end, self.words(start, end), [(start, end)])
        for phrase in PHRASES:
            for match in self._matches(phrase):
                spans = {name: match.span(name) for name, words in match.groupdict().items() if words is not None}
                read = _outside_gaps(match.span(), [span for name, span in spans.items() if name.startswith("gap")])
                values = [span for name, span in spans.items() if not name.startswith("gap")]
                if not (phrase.is_fallback and unmatched[match.start()] == READ) and self._reserve(values or read):
                    groups = {name: self.words(*span) for name, span in spans.items()}
                    yield Mention(phrase.key, *match.span(), self.words(*match.span()), read, groups)
        for start, line in zip(self.document.line_starts, self.document.lines, strict=False):
            span = (start + len(line.text) - len(line.text.lstrip("• ")), start + len(line.text))
            if is_formula_debris(line.text) and self._reserve([span]):
                yield Mention("debris", *span, line.text, [span])

    def _matches(self, phrase: Phrase) -> Iterable[re.Match[str]]:
        """Return a phrase's matches, keeping to the start of a line or to whole lines if the phrase requires it."""
        if phrase.place == "anywhere":
            return phrase.regex.finditer(self.masked)
        starts = self.document.line_starts
        ends = {start - 1 for start in starts} | {len(self.masked)}
        found = filter(None, (phrase.regex.match(self.masked, start) for start in starts))
        return (match for match in found if phrase.place == "line_start" or match.end() in ends)

    def _reserve(self, spans: list[Span]) -> bool:
        """Claim spans of the notice's text for one phrase, so that no other phrase can read the same words.

        Returns False, and claims nothing, if an earlier phrase has already claimed any part of the spans.
        """
        if any(any(self._reserved[start:end]) for start, end in spans):
            return False
        for start, end in spans:
            self._reserved[start:end] = b"\1" * (end - start)
        return True

    def words(self, start: int, end: int) -> str:
        """Return the notice's own text between two offsets, for quoting."""
        return self.document.text[start:end].strip()

    def find(self, *keys: str) -> list[Mention]:
        """Return each match in the notice of the phrases with the given keys, such as `dividend`."""
        return [mention for mention in self.mentions if mention.key in keys]

    def use(self, *keys: str) -> list[Mention]:
        """Return each match in the notice of the phrases with the given keys, and mark the matches as used.

        The caller must put their values into the draft event, because a used match is no longer shown to the user as
        text that was not understood.
        """
        found = self.find(*keys)
        for mention in found:
            mention.used = True
        return found

    def within(self, start: int, end: int) -> list[Mention]:
        """Return the matched phrases that start between two offsets in the notice's text."""
        return self.mentions[bisect_left(self._starts, start) : bisect_left(self._starts, end)]

    def sentence_index(self, mention: Mention) -> int:
        """Return the index of the notice's sentence that contains a matched phrase."""
        return bisect_right(self.sentences, mention.start, key=lambda sentence: sentence.start) - 1

    def sentence(self, mention: Mention) -> Span:
        """Return the start and end offsets of the notice's sentence that contains a matched phrase."""
        return self.sentences[self.sentence_index(mention)][:2]

    def up_to_full_stops(self, mention: Mention) -> Span:
        """Return the offsets of the text around a matched phrase, from the previous full stop to the next one.

        Unlike in `sentence`, a line break does not end the text.
        """
        first = last = self.sentence_index(mention)
        while first and self.sentences[first - 1].may_run_on:
            first -= 1
        while self.sentences[last].may_run_on:
            last += 1
        return self.sentences[first].start, self.sentences[last].end

    def in_same_sentence(self, mention: Mention, *keys: str) -> list[Mention]:
        """Return the matches of the phrases with the given keys that share a sentence with the match `mention`."""
        return [other for other in self.within(*self.sentence(mention)) if other.key in keys]

    def unless_negated(self, mention: Mention, statement: Statement) -> Statement:
        """Return `statement`, the value read from a matched phrase, unless a word such as "not" may reverse it.

        If the phrase's clause has a negation that is not part of any known phrase, the result has no value, and a
        person must decide.
        """
        start, end = self.sentence(mention)
        start = max(start, self.unmatched.rfind(": ", start, mention.start))
        if re.search(NEGATION, self.unmatched[start:end], re.IGNORECASE):
            return Statement(None, self.words(start, end).removeprefix(": "), "its sentence holds a negation")
        return statement

    def figure(self, mention: Mention, group: str = "x", *, whole: bool = False) -> Statement:
        """Convert the number in a matched phrase, using the decimal mark of the language of the surrounding text."""
        italian = self.document.language(mention.start, mention.end) == "it"
        # English notices outside the euro area never use a decimal comma, so Rs. 1,257 is certainly 1257.
        is_certain = whole or (not italian and self.venue.currency != "EUR")
        statement = figures.figure(
            mention.groups[group], mention.quote, "comma" if italian else "point", whole=is_certain
        )
        again = mention.groups.get(f"{group}_again")
        if again and figures.NUMBER_WORDS.get(again.lower()) != statement.value:
            statement = Statement(None, mention.quote, "the figure and its words disagree")
        return self.unless_negated(mention, statement)

    def lot(self, mention: Mention, group: str = "x") -> Statement:
        """Convert the lot size in a matched phrase to a number.

        "1.052" is read as 1052 and "2,500" as 2500, in both Italian and English, because notices' tables use either
        mark to separate thousands.
        """
        if re.fullmatch(r"[1-9][0-9]?[.,][0-9]00|[1-9][.,][0-9]{3}", written := mention.groups[group]):
            return self.unless_negated(mention, Statement(Decimal(re.sub("[.,]", "", written)), mention.quote))
        return self.figure(mention, group, whole=True)

    def amount(self, mention: Mention) -> Amount:
        """Convert the cash amount per share in a matched phrase, and note which currencies the phrase could mean.

        The amount is left for a person to decide if the phrase has no figure, uses a unit such as pence, or gives
        something other than the gross amount per share.
        """
        if "x" not in mention.groups:
            return Amount(Statement(None, mention.quote, "it is named without a figure"))
        signs = [figures.currencies(mention.groups[side]) for side in ("before", "after") if side in mention.groups]
        statement = self.figure(mention)
        statement = replace(statement, quote=statement.quote.removesuffix(mention.groups.get("a_share", "")).strip())
        following = re.match(r" [^\W\d]+", self.document.text[mention.end : mention.end + 30])
        if "scale" in mention.groups or (signs and not frozenset.intersection(*signs)):
            statement = Statement(
                None, mention.quote, "the figure is not in euros, or other whole currency units, a share"
            )
        elif unit := _OTHER_UNIT.match(self.masked, mention.end):
            statement = Statement(
                None, self.words(mention.start, unit.end() + 20), "the figure is not the gross amount a share"
            )
        elif not signs and following and mention.quote.endswith(mention.groups["x"]) and mention.key in _NEED_A_UNIT:
            statement = Statement(
                None, mention.quote + following[0], "the figure is not in euros, or any unit that is known"
            )
        return Amount(statement, frozenset.intersection(*signs) if signs else frozenset())

    def day(self, mention: Mention, group: str = "d", near: date | None = None) -> Statement:
        """Convert the date in a matched phrase. A date with no year gets the year that puts it closest to `near`."""
        found = figures.date_of(mention.groups[group], self.venue.dates, near)
        return self.unless_negated(mention, Statement(found, mention.quote, None if found else "the date is garbled"))


def _mask(text: str, names: re.Pattern[str], mask: str) -> str:
    """Replace each character of every matched name with the mask character."""
    return names.sub(lambda name: mask * len(name[0]), text)


def _with_line_ends(text: str, line_starts: list[int]) -> str:
    """Put the line breaks back into a text that was joined into one line."""
    ends = [*line_starts[1:], len(text) + 1]
    return "\n".join(text[start : end - 1] for start, end in zip(line_starts, ends, strict=True))


def _outside_gaps(span: Span, gaps: list[Span]) -> list[Span]:
    """Return the parts of a span that lie outside the gaps."""
    edges = [span[0], *(edge for gap in sorted(gaps) for edge in gap), span[1]]
    return list(zip(edges[::2], edges[1::2], strict=True))
