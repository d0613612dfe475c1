"""What an evening knows beyond its files. For a plain run that is nothing; a desk and a preview each know more."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path

from clearing.domain.book import Book
from clearing.evening.guards.adjusted import already_adjusted
from clearing.evening.guards.judge import accepted_codes
from clearing.evening.guards.notes import warn_of_bans_in_journal, warn_of_provisional_isins
from clearing.evening.guards.prices import implausible_prices
from clearing.evening.guards.repeats import missed_events, repeated_events
from clearing.evening.guards.stale import stale_by_its_content
from clearing.evening.guards.tonight import Tonight
from clearing.evening.guards.underlyings import unknown_underlyings
from clearing.inputs.events.agenda import Agenda, read_agenda
from clearing.inputs.tables.read_state import Reading
from clearing.plan.outcome import Terms
from clearing.runs.manifest import Manifest
from clearing.runs.provenance import Alert


class Context:
    """A `strict` evening refuses on a doubt whose code is not in `accept`. Any other warns."""

    indicative = False

    def __init__(self, events: Iterable[Path], *, strict: bool = False, accept: str | Iterable[str] = ()) -> None:
        self.events, self.strict, self.accept = list(events), strict, accepted_codes(accept)

    def agenda(self, day: date | None, state: Reading) -> Agenda:
        agenda = read_agenda(self.events, day, state.options, state.diagnostics)
        state.expect(agenda.events)
        return agenda

    def completed(self, book: Book, agenda: Agenda, state: Reading) -> Book:
        """The book with what it leaves unsaid."""
        return book

    def doubts(self, tonight: Tonight, state: Reading) -> Iterator[Alert]:
        yield from missed_events(tonight)
        yield from repeated_events(tonight)
        yield from stale_by_its_content(tonight)
        yield from self.doubts_of_events(tonight)
        warn_of_provisional_isins(tonight, state.diagnostics)
        applied = set(tonight.book["journal"]["event_id"])
        files = (file.completed(state.options) for file in tonight.agenda.other_days if file.id in applied)
        warn_of_bans_in_journal(tonight, (file.event for file in files if file.event), state.diagnostics)

    def doubts_of_events(self, tonight: Tonight) -> Iterator[Alert]:
        yield from already_adjusted(tonight, lambda terms: is_in_journal(tonight, terms))
        yield from unknown_underlyings(tonight, whole_market=False)
        yield from implausible_prices(tonight)

    def recorded(self, manifest: Manifest) -> Manifest:
        """The manifest with what this context adds to it."""
        return manifest


def is_in_journal(tonight: Tonight, terms: Terms) -> bool:
    journal = tonight.book["journal"]
    return any(terms.underlying in journal[name] for name in ("underlying", "new_underlying"))
