"""Finds the sentences of a notice that were not understood in full, so that a person reads them.

A sentence is understood only if every word in it is one of these: part of a phrase whose value went into the draft; in
the vocabulary of one sentence type in data/notices/sentences.toml; or the name of the company or the venue. Because
only known words pass, a condition in wording that nobody foresaw is still reported.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, cached_property
from typing import Any

from clearing.domain.calendar import NotTradingDayError
from clearing.domain.rulebook import KINDS, Rulebook
from clearing.notices.fields import Unread
from clearing.notices.prose.contract_phrases import DECIMAL_PLACES
from clearing.notices.prose.phrase import COMPANY, COMPANY_MASK, VENUE, VENUE_MASK
from clearing.notices.prose.qualifiers import why_it_matters
from clearing.notices.prose.scanned_notice import READ, Mention, ScannedNotice
from clearing.notices.prose.scope import KIND_KEYS, applies_to_all_kinds
from clearing.support.shipped_files import DATA

_ANYWHERE = {"numbering", "debris", "symbol", "bracketed_symbol"}
"""The phrases that any sentence may contain."""
_WITHOUT_VALUE = {"numbering", "debris", "table", "cited", "article", "address", "smudge", "date", "rounding", "suffix"}
_WITHOUT_VALUE |= {"exercised_stay", "then_nothing"}
"""The phrases that give the draft no value. Dates, roundings and suffixes among them are checked against the draft."""
_FOR_EVERY_KIND = {"cum_date", "ex_date", "held", "held_or_not", "if_unheld", "period", "k", "factor", "terms", "type"}
"""The topics that an event file cannot set separately for options and for futures."""
_REPEATABLE = {"kind", "type", "numbering", "debris", "table", "cited", "article", "address", "date", "suffix"}
_REPEATABLE |= {"class_move", "new_lot_of", "capital_increase", "ex_right", "strike", "every", "cum_lot"}
_TERMS = {
    "dividend",
    "ordinary_dividend",
    "some_dividend",
    "some_amount",
    "cum_price",
    "ex_price",
    "right_price",
    "paid_price",
}
_TERMS |= {"offer_price", "cash", "ratio", "for_ratio", "bare_ratio", "face_value", "exchange_ratio"}
_PUNCTUATION = re.compile(rf"[\s.,;:()\"'*{READ}{COMPANY_MASK}{VENUE_MASK}-]*")
"""Matches text with no unknown word left in it: only spaces, punctuation, and masks of phrases and names."""
_MAX_LINES = 8
"""The most lines that are tried together as one sentence, where each line end might also end a sentence."""


@dataclass(frozen=True)
class SentenceType:
    """Describes one kind of sentence that is known to be harmless. data/notices/sentences.toml explains the fields."""

    name: str
    example: str
    needs: Sequence[str] = ()
    holds: Sequence[str] = ()
    words: Sequence[str] = ()
    days: Sequence[int | str] = ()
    rounds: str | None = None
    some_kinds: bool = False

    @cached_property
    def anchors(self) -> list[re.Pattern[str]]:
        """The regular expressions that must each match exactly once for a notice's sentence to be of this type."""
        return [_expression(need) for need in self.needs if not need.startswith("@")]

    @cached_property
    def needed_topics(self) -> list[set[str]]:
        """Sets of phrase names. A notice's sentence is of this type only if it has a phrase from every set."""
        return [set(need[1:].split("|")) for need in self.needs if need.startswith("@")]

    @cached_property
    def topics(self) -> set[str]:
        """The names of all the known phrases that are allowed in a notice's sentence of this type."""
        return _ANYWHERE.union(self.holds, *self.needed_topics)

    @cached_property
    def vocabulary(self) -> list[re.Pattern[str]]:
        """The regular expressions for the words, outside known phrases, that are allowed in a sentence of this type."""
        shared = _file()["lists"]
        own = [each for word in self.words for each in (shared[word[1:]] if word.startswith("@") else [word])]
        return [*self.anchors, *map(_expression, own), *_everywhere("anywhere")]


@cache
def _file() -> dict[str, Any]:
    """Return the contents of data/notices/sentences.toml."""
    return tomllib.loads((DATA / "notices" / "sentences.toml").read_text(encoding="utf-8"))


@cache
def sentence_types() -> tuple[SentenceType, ...]:
    """Return every known type of sentence."""
    return tuple(SentenceType(**entry) for entry in _file()["sentence"])


@cache
def _everywhere(name: str) -> list[re.Pattern[str]]:
    """Return the regular expressions of one of the two general lists in data/notices/sentences.toml.

    The list `anywhere` has words that any sentence of a notice may contain. The list `never` has words that always
    cause their sentence to be shown to the user.
    """
    return list(map(_expression, _file()[name]))


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    """Compile a pattern from sentences.toml so that it cannot match part of a word: "lot" does not match "slot"."""
    pattern = pattern.replace("COMPANY", COMPANY).replace("VENUE", VENUE).replace("…", f"{READ}+")
    return re.compile(rf"(?:(?<!\w)|(?!\w))(?:{pattern})(?:(?!\w)|(?<!\w))", re.IGNORECASE)


def _topic(mention: Mention) -> str:
    """Return the name by which sentences.toml refers to a phrase: "kind", "terms", "type", or the phrase's own key."""
    if mention.key in KIND_KEYS:
        return "kind"
    return "terms" if mention.key in _TERMS else mention.key.partition(":")[0]


@dataclass(frozen=True)
class SentenceCoverage:
    """Decides which sentences of a notice are understood, given the values that were drafted from the notice."""

    notice: ScannedNotice
    rules: Rulebook
    cum_date: object
    contracts: Sequence[str]
    underlying: object

    def unread(self) -> Iterator[Unread]:
        """Yield each sentence that was not understood in full."""
        sentences, document = self.notice.sentences, self.notice.document
        for index in self._fewest_unread():
            start, end, _ = sentences[index]
            words = self.notice.words(start, end)
            yield Unread(document.line_at(start), document.line_at(end - 1), words, why_it_matters(words))

    def _fewest_unread(self) -> list[int]:
        """Return the indexes of the notice's sentences that match no known type of sentence.

        A line break may have cut one sentence into pieces, so neighbouring pieces are also tried together. The grouping
        that leaves the fewest pieces unrecognised is chosen.
        """
        sentences = self.notice.sentences
        # best[n] is the best result for the first n sentences: how many stay unread, and how many sentences were
        # joined into the last understood one (0 if sentence n is unread).
        best: list[tuple[int, int]] = [(0, 0)]
        for last, sentence in enumerate(sentences):
            choice = (best[last][0] + 1, 0)
            for first in range(last, max(last - _MAX_LINES, -1), -1):
                if first < last and not sentences[first].may_run_on:
                    break
                if best[first][0] < choice[0] and self.type_of(sentences[first].start, sentence.end):
                    choice = (best[first][0], last - first + 1)
            best.append(choice)
        unread, index = [], len(sentences)
        while index:
            joined = best[index][1]
            index -= joined or 1
            if not joined:
                unread.append(index)
        return unread[::-1]

    def type_of(self, start: int, end: int) -> SentenceType | None:
        """Return the sentence type that explains every word between two offsets, or None."""
        mentions, unmatched = self.notice.within(start, end), self.notice.unmatched[start:end]
        topics = {_topic(mention) for mention in mentions}
        repeats = Counter(m.key for m in mentions if _topic(m) not in _REPEATABLE and m.key not in _REPEATABLE)
        if (
            any(not mention.used and mention.key not in _WITHOUT_VALUE for mention in mentions)
            or any(times > 1 for times in repeats.values())
            or any(never.search(self.notice.masked, start, end) for never in _everywhere("never"))
        ):
            return None
        for sentence_type in sentence_types():
            if (
                topics <= sentence_type.topics
                and all(topics & needed for needed in sentence_type.needed_topics)
                and all(len(anchor.findall(unmatched)) == 1 for anchor in sentence_type.anchors)
                and self._is_all_known(unmatched, sentence_type, in_table="table" in topics)
                and (
                    sentence_type.some_kinds
                    or not topics & _FOR_EVERY_KIND
                    or applies_to_all_kinds(mentions, self.contracts)
                )
                and self._days_fit(mentions, sentence_type)
                and self._follows_rulebook(mentions, sentence_type)
            ):
                return sentence_type
        return None

    def _is_all_known(self, unmatched: str, sentence_type: SentenceType, *, in_table: bool) -> bool:
        """Return whether `sentence_type` allows every word of a sentence that is not part of a matched phrase."""
        # The share's symbol is allowed anywhere except in a table, where it would be a cell that was not read.
        symbol = [_expression(f"(?-i:{re.escape(str(self.underlying))})")] if self.underlying and not in_table else []
        unknown = list(unmatched)
        for known in (
            match for expression in (*sentence_type.vocabulary, *symbol) for match in expression.finditer(unmatched)
        ):
            unknown[known.start() : known.end()] = " " * len(known[0])
        return _PUNCTUATION.fullmatch("".join(unknown)) is not None

    def _days_fit(self, mentions: list[Mention], sentence_type: SentenceType) -> bool:
        """Return whether a sentence's dates are the ones that its type of sentence expects, in the same order.

        Each expected date is defined relative to the cum date, for example as the next trading day.
        """
        expected = iter(sentence_type.days)
        dates = [mention for mention in mentions if mention.key == "date"]
        return all(any(self._is_day(mention, offset) for offset in expected) for mention in dates)

    def _is_day(self, mention: Mention, offset: int | str) -> bool:
        """Return whether the date in a matched phrase is `offset` trading days after the event's cum date.

        `offset` may also be a word. "settlement" means the rulebook's settlement lag, "earlier" accepts any date up to
        and including the cum date, and "any" accepts every date.
        """
        if not isinstance(self.cum_date, date):
            return offset == "any"
        calendar, stated = self.rules.calendar, self.notice.day(mention, near=self.cum_date).value
        if not isinstance(stated, date) or offset == "any":
            return offset == "any"
        if offset == "earlier":
            return stated <= self.cum_date
        days = self.rules.settlement_lag if offset == "settlement" else int(offset)
        try:
            if days < 0:
                return calendar.after(stated, -days) == self.cum_date
            return calendar.after(self.cum_date, days) == stated
        except NotTradingDayError:
            return False

    def _follows_rulebook(self, mentions: list[Mention], sentence_type: SentenceType) -> bool:
        """Return whether any rounding or series suffix that a sentence states is the one that the rulebook applies."""
        for mention in (m for m in mentions if m.key == "rounding"):
            places = mention.groups.get("places", "0").lower()
            stated = int(places) if places.isdecimal() and len(places) < 3 else DECIMAL_PLACES.get(places)
            applied = (
                r for name, r in self.rules.roundings.items() if self._is_figure(name, str(sentence_type.rounds))
            )
            if any(rounding.decimals != stated for rounding in applied):
                return False
        letters = "".join(m.groups["letter"] for m in mentions if m.key == "suffix")
        suffixes = "".join(self.rules.suffixes)
        return suffixes.startswith(letters) or (len(letters) > 1 and letters in suffixes)

    def _is_figure(self, name: str, figures: str) -> bool:
        """Return whether a sentence is about the rulebook's rounding called `name`, such as `option.strike`.

        `figures` lists what the sentence says is rounded, such as "strike", separated by spaces. A rounding for a kind
        of contract that the notice does not adjust gives False.
        """
        contract, _, figure = name.rpartition(".")
        return figure in figures.split() and (not contract or contract in (self.contracts or KINDS))
