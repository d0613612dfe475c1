"""Writes a draft event file, with each value beside the words of the notice that it came from.

Sentences that the parser did not understand are quoted at the top of the file.
"""

import json
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from clearing.domain.action import InconsistentTermsError, MissingTermsError
from clearing.domain.actions import ACTIONS
from clearing.domain.coefficient import PublishedKError
from clearing.domain.derive_adjustment import derive_adjustment
from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.inputs.rulebooks import built_in, default_name
from clearing.notices.fields import NoticeFields, Unread
from clearing.notices.statements import Finding
from clearing.support.display import printable
from clearing.support.exact import plain

_OF_ANY_FILE = {
    "id": "any name that no other event has",
    "type": f"one of {', '.join(ACTIONS)}",
}
_OF_AN_EVENT = {
    "underlying": "the share's symbol in the book; or give --underlying",
    "cum_date": "the last cum trading day",
}
_OF_A_WITHDRAWAL = {"replaces": "the id of the event that is withdrawn"}
_FIRST_KEYS = ("id", "type", "underlying", "cum_date", "rulebook", "k", "replaces")
_LONGEST_QUOTE = 240


def toml(value: object) -> str:
    """Return a value as TOML text."""
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, Decimal):
        # Write 5.420 as 5.42, because a reader might take three decimals for a thousands separator.
        return plain(value) if value.as_tuple().exponent == -3 else f"{value:f}"
    if isinstance(value, Fraction):
        return f'"{value}"'
    return json.dumps(printable(value), ensure_ascii=False) if isinstance(value, str) else str(value).lower()


def _key(key: str) -> str:
    """Return a TOML key, quoted unless it is a plain word such as `ABC-RIGHT`."""
    return key if re.fullmatch(r"[\w-]+", key, re.ASCII) else toml(key)


def _comment(text: str) -> str:
    """Return one line of TOML comment, with control characters made harmless."""
    return f"# {printable(text)}"


def _quoted(words: str) -> str:
    """Put words from the notice in quotation marks, cutting a long passage short."""
    return f"“{words if len(words) <= _LONGEST_QUOTE else words[:_LONGEST_QUOTE] + '…'}”"


def unread_line(unread: Unread) -> str:
    """Return text that quotes a passage which the parser did not understand, and says why it may matter."""
    return f"line {unread.line} is unread, and {unread.why}: “{unread.words}”"


def _passages(unread: Sequence[Unread]) -> list[str]:
    """Return the line ranges of the notice that the parser did not understand, for the draft's `unresolved` list.

    Adjacent lines are joined into one entry, such as "unread lines 9 to 11".
    """
    spans: list[tuple[int, int]] = []
    for sentence in unread:
        if spans and sentence.line <= spans[-1][1] + 1:
            spans[-1] = (spans[-1][0], sentence.last_line)
        else:
            spans.append((sentence.line, sentence.last_line))
    return [f"unread line {first}" if first == last else f"unread lines {first} to {last}" for first, last in spans]


def _required_keys(fields: NoticeFields) -> dict[str, str]:
    """Return the keys that `run` requires of this event, each with an explanation for the user."""
    if fields["type"].value == WITHDRAWAL:
        return _OF_ANY_FILE | _OF_A_WITHDRAWAL
    action = fields.action()
    if not action:
        return _OF_ANY_FILE | _OF_AN_EVENT
    lacking = [term.name for term in action.terms if term.form == "symbol" and not term.optional]
    published = fields["k"].value
    try:
        rules = built_in(str(fields["rulebook"].value or default_name()))
        derive_adjustment(action, "", rules, published if isinstance(published, Decimal) else None)
    except MissingTermsError as error:
        lacking += error.terms
    except (InconsistentTermsError, PublishedKError, ZeroDivisionError):
        pass  # No term is missing. Running the draft will report what is wrong with the terms.
    about = {term.name: term.about for term in action.terms} | {"k": "as the exchange publishes it"}
    about["basket"] = f'{about.get("basket")}, as {{ ABC = 1, "ABC-RIGHT" = 1 }}'
    return _OF_ANY_FILE | _OF_AN_EVENT | {name: about[name] for name in lacking}


class _Writer:
    """Produces the lines of one draft event file, and the list of what a person must still do to complete the file.

    `gaps` are required keys that the notice does not mention. `problems` are keys that the notice mentions without
    giving one clear value.
    """

    def __init__(self, fields: NoticeFields) -> None:
        self.fields, self.needed = fields, _required_keys(fields)
        self.top = dict.fromkeys(_FIRST_KEYS, Finding()) | fields.top
        share, cum_date = fields["underlying"].value or fields.company.value, fields["cum_date"].value
        self.made_up_id = f"{share}-{cum_date}" if fields["id"] == Finding() and share and cum_date else None
        every = [*self.top.items(), *(entry for table in fields.tables.values() for entry in table.items())]
        self.problems = [(key, finding) for key, finding in every if finding.problem]
        self.gaps = [key for key, finding in every if finding == Finding() and key in self.needed]
        if self.made_up_id:
            self.gaps.remove("id")
        source = "notice" if fields.from_exchange else "message"
        self.absent = "not found, but it may be in what is unread" if fields.unread else f"not in the {source}"

    def to_do(self) -> Iterator[str]:
        """Yield a sentence for each thing that a person must check before the draft event can be run.

        These are unclear values, passages that the parser did not understand, missing keys, and general remarks.
        """
        for key, finding in self.problems:
            words = f" ({' against '.join(map(_quoted, finding.quotes))})" if finding.quotes else ""
            yield f"{key} is left open: {finding.problem}{words}."
        yield from map(unread_line, self.fields.unread)
        yield from (f"{key} is {self.absent}: fill it in." for key in self.gaps)
        yield from self.fields.notes

    def lines(self) -> Iterator[str]:
        """Yield the lines of the draft that follow its opening comments."""
        # `run` refuses a file with `unresolved`. Without that key, it would use defaults and ignore unread sentences.
        if unresolved := [*(key for key, _ in self.problems), *_passages(self.fields.unread)]:
            yield f"unresolved = {toml(unresolved)}  # take each out once it is settled"
        if self.made_up_id:
            yield f"id = {toml(self.made_up_id)}  # made up, since no number of the notice's own was found"
        for key, finding in self.top.items():
            if key == "rulebook" and finding.value == default_name():
                yield f"# rulebook = {toml(finding.value)}  # the default: {printable(_quoted(finding.quotes[0]))}"
            elif finding != Finding() or key in self.gaps:
                yield from self._entry(key, finding)
        lacks_a_price = any(key in self.gaps for key in ("cum_price", "share_price", "acquirer_price"))
        if self.top["k"] == Finding() and lacks_a_price:
            yield "# k =  # once the exchange publishes it: as a check, or in place of the terms"
        contracts = self.fields["contracts"].value
        has_dividend_futures = isinstance(contracts, list) and "dividend_future" in contracts
        if self.fields["adjust_paid_dividends"] == Finding() and has_dividend_futures:
            yield "# adjust_paid_dividends = true  # the default with dividend futures"
        for name, table in self.fields.tables.items():
            entries = {key: finding for key, finding in table.items() if finding != Finding() or key in self.gaps}
            if entries:
                yield from ("", f"[{name}]")
                for key, finding in entries.items():
                    yield from self._entry(key, finding)

    def _entry(self, key: str, finding: Finding) -> Iterator[str]:
        """Yield the TOML lines for one key of the draft event, with the notice's words as a comment.

        A key with no value is commented out. It is marked OPEN if the notice is unclear, or FILL IN if the notice is
        silent.
        """
        quotes = [_comment(_quoted(quote)) for quote in finding.quotes]
        if finding.value is not None:
            yield f"{_key(key)} = {toml(finding.value)}" + (f"  {quotes[0]}" if quotes else "")
        elif finding.problem:
            yield from (_comment(f"OPEN: {finding.problem}."), *quotes, f"# {_key(key)} =")
        else:
            yield f"# {_key(key)} =  # FILL IN, {self.absent}: {self.needed[key]}"


def draft(fields: NoticeFields, file: str) -> tuple[str, list[str]]:
    """Return the text of the draft event file, and a sentence for each thing that a person must still decide."""
    company = [f"Company: {fields.company.value}"] if fields.company.value else []
    unread = [f"UNREAD, line {sentence.line} ({sentence.why}): “{sentence.words}”" for sentence in fields.unread]
    if fields.no_adjustment:
        head = [f"NO EVENT from {file}. {fields.no_adjustment}", *company, *unread]
        return "\n".join(map(_comment, head)) + "\n", [fields.no_adjustment, *map(unread_line, fields.unread)]
    head = [
        f"DRAFT from {file}. Confirm each value against the notice before you run it.",
        *company,
        *fields.notes,
        *unread,
    ]
    writer = _Writer(fields)
    return "\n".join([*map(_comment, head), *writer.lines()]) + "\n", list(writer.to_do())
