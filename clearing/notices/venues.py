"""Recognises which venue issued a notice, which decides its rulebook and calendar. See data/notices/venues.toml."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from clearing.domain.calendar import Calendar, NotTradingDayError
from clearing.domain.rulebook import Rulebook
from clearing.inputs.rulebooks import built_in, default_name
from clearing.notices.statements import Finding, Statement
from clearing.support.shipped_files import DATA
from clearing.support.spelling import DateOrder


@dataclass(frozen=True)
class Venue:
    """Describes one venue. The fields are explained in data/notices/venues.toml."""

    name: str
    currency: str
    rulebooks: Sequence[str] = ()
    marks: Sequence[str] = ()
    hints: Sequence[str] = ()
    names: Sequence[str] = ()
    markets: Sequence[str] = ()
    dates: DateOrder = "dmy"
    bare_ratio: str | None = None
    factor: str | None = None

    @property
    def calendar(self) -> Calendar:
        return self.rules_on(None).calendar

    def rules_on(self, cum_date: object) -> Rulebook:
        """Return the venue's rulebook that is in force on a date, or the default rulebook if the venue has none."""
        books = [built_in(name) for name in self.rulebooks or [default_name()]]
        if isinstance(cum_date, date):
            for book in books:
                if (book.valid_from or date.min) <= cum_date <= (book.valid_to or date.max):
                    return book
        return books[0]

    def rulebook(self, cum_date: object, quotes: tuple[str, ...]) -> Finding:
        """Return the name of this venue's rulebook on the cum date, as the value for a draft event's `rulebook` key.

        A person must choose if the venue has no rulebook, or has several and the cum date is unknown.
        """
        if not self.rulebooks:
            problem = f"no rulebook is known for {self.name}, and dates are read by the calendar {self.calendar.name}"
            return Finding(None, quotes, problem)
        if len(self.rulebooks) > 1 and not isinstance(cum_date, date):
            return Finding(None, quotes, f"it is {' or '.join(self.rulebooks)}, depending on the cum date")
        return Finding(self.rules_on(cum_date).name, quotes)

    def cum_day(self, stated: Statement, *, is_ex: bool) -> Statement:
        """Convert a date from a notice into the cum date. If `is_ex`, the cum date is the trading day before that date.

        If the venue is closed on the notice's date, the result has no value, and a person must decide.
        """
        if not isinstance(stated.value, date):
            return stated
        try:
            self.calendar.require_open(stated.value)
            if not is_ex:
                return stated
            return Statement(
                self.calendar.on_or_before(stated.value - timedelta(days=1)), f"{stated.quote} [the ex day]"
            )
        except NotTradingDayError as error:
            return Statement(None, stated.quote, str(error))


@cache
def venues() -> tuple[Venue, ...]:
    """Return every venue in data/notices/venues.toml."""
    listed = tomllib.loads((DATA / "notices" / "venues.toml").read_text(encoding="utf-8"))["venue"]
    return tuple(Venue(**entry) for entry in listed)


def venue_of(rulebook: str) -> Venue | None:
    """Return the venue that uses a built-in rulebook, or None."""
    return next((venue for venue in venues() if rulebook in venue.rulebooks), None)


def default_venue() -> Venue:
    """Return the venue of the default rulebook."""
    return venue_of(default_name()) or Venue("the default rulebook", "EUR", [default_name()])


def unknown_venue(why: str = "a venue that the notice does not name") -> Venue:
    """Return a placeholder venue with no rulebook, for a notice whose exchange could not be identified.

    `why` stands in for the venue's name in the comments of the draft event.
    """
    return Venue(why, default_venue().currency)


def any_of(patterns: Iterable[str]) -> re.Pattern[str]:
    """Compile a pattern that matches any of the given patterns as whole words, trying the longest first."""
    listed = sorted(patterns, key=len, reverse=True) or ["(?!)"]
    return re.compile(rf"(?<!\w)(?:{'|'.join(listed)})(?!\w)", re.IGNORECASE)


def recognise(text: str) -> tuple[Venue, tuple[str, ...]]:
    """Return the venue that issued a notice, and the words that identify it.

    Words that only one venue uses (`marks`) are tried before weaker `hints`. If no venue or several match, the result
    is an unknown venue.
    """
    for evidence in ([(venue, venue.marks) for venue in venues()], [(venue, venue.hints) for venue in venues()]):
        found = [(venue, match[0]) for venue, words in evidence if (match := any_of(words).search(text))]
        quotes = tuple(words for _, words in found)
        if len(found) == 1:
            return found[0][0], quotes
        if found:
            return unknown_venue("a notice that names several venues"), quotes
    return unknown_venue(), ()
