"""What a desk brings to an evening: its events, its baskets, and the guards that need its earlier runs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from clearing.desk.adjusted_early import adjusted_early, baskets_changed_early
from clearing.desk.baskets import Known, known_baskets, with_baskets
from clearing.desk.earlier_books import repeated_book, series_digest, warn_if_shrunk
from clearing.desk.late_cash import warn_of_past_settlement
from clearing.desk.not_adjusted import left_behind, not_adjusted
from clearing.desk.settings import Desk
from clearing.desk.standing import Standing, how_to_correct
from clearing.domain.book import Book
from clearing.domain.deliverable import spelt_basket
from clearing.domain.event import Event
from clearing.evening.context import Context, is_in_journal
from clearing.evening.guards.adjusted import already_adjusted, shown_already
from clearing.evening.guards.notes import warn_of_banned_series
from clearing.evening.guards.prices import implausible_prices
from clearing.evening.guards.repeats import SAME_PRICES_DAYS, likeness, missed, repeat_of, repeated_events
from clearing.evening.guards.stale import stale_by_its_content, unbalanced
from clearing.evening.guards.tonight import Contract, Tonight, baskets_in, with_class
from clearing.evening.guards.underlyings import unknown_underlyings
from clearing.inputs.events.agenda import Agenda, choose_events
from clearing.inputs.tables.read_state import Reading
from clearing.plan.outcome import Key, Terms
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.runs.event_record import record_event
from clearing.runs.ledger import Applied, Evening, Ledger
from clearing.runs.manifest import Manifest
from clearing.runs.provenance import Alert, DeskRecord, RememberedBasket, RunLink
from clearing.support.errors import Diagnostics, format_list


class Memory(Context):
    """The context of one evening at a desk. Its own earlier run, if it is being corrected, counts for nothing."""

    def __init__(
        self, desk: Desk, whole: Ledger, day: date, accept: str | Iterable[str], value_date: date | None = None
    ) -> None:
        super().__init__([desk.path / EVENTS], strict=True, accept=accept)
        self._desk, self._whole, self._day, self._ledger = desk, whole, day, whole.without(day)
        self._earlier = [evening for evening in whole.evenings if evening.day < day]
        self._baskets: tuple[RememberedBasket, ...] = ()
        self._due: tuple[Event, ...] = ()
        self._digest, self._value_date = "", value_date

    def agenda(self, day: date | None, state: Reading) -> Agenda:
        diagnostics = state.diagnostics
        self._standing = standing = Standing(replace(self._desk, options=state.options), self._ledger, diagnostics)
        agenda = choose_events(
            standing.files,
            day,
            state.options,
            diagnostics,
            rulebook=self._desk.rulebook,
            replaced_earlier=standing.replaced_earlier,
        )
        self._due = agenda.events
        state.expect(agenda.events)
        if agenda.venue:  # so that a book reads on a quiet evening as it does on the others
            state.calendar = agenda.venue.calendar
            state.expects_versions = agenda.venue.has_versions or agenda.venue.identity == "versions"
        self._refuse_second_application(agenda, diagnostics)
        self._warn_of_ledger(agenda, diagnostics)
        warn_of_past_settlement(self._whole, self._day, agenda.events, self._value_date, diagnostics)
        return agenda

    def _refuse_second_application(self, agenda: Agenda, diagnostics: Diagnostics) -> None:
        """No acceptance can let these pass: one notice would be paid twice."""
        for event in agenda.events:
            if applied := self._ledger.applied.get(event.id):
                message = f"repeated_event: {event.id} was applied on {applied.cum_date}. If that was the wrong day: "
                diagnostics.faults.append(event.fault("id", message + how_to_correct(applied)))
            elif applied := self._standing.undone_by(event.id):
                message = f"repeated_event: {event.id} replaces {applied.id}, which was applied on {applied.cum_date}. "
                diagnostics.faults.append(event.fault("replaces", message + how_to_correct(applied)))

    def _warn_of_ledger(self, agenda: Agenda, diagnostics: Diagnostics) -> None:
        for file, message in self._standing.changed():
            diagnostics.warn_text("event_changed", file.file, None, message)
        for file in agenda.other_days:
            if (
                file.id not in self._ledger.applied
                and (file.cum_date or date.min) > self._day
                and (undone := self._standing.undone_by(file.id))
            ):
                message = f"{file.id} replaces {undone.id}, which was APPLIED. {how_to_correct(undone)}"
                diagnostics.warn_text("event_changed", file.file, None, message)
        known = {*(file.id for file in self._standing.files), *self._standing.replacements.cancelled_by}
        for event in self._whole.applied.values():
            if event.cum_date == self._day and event.id not in known:
                message = f"{event.id} is NO LONGER APPLIED, since its file is gone. If it stands, put the file back."
                diagnostics.warn_text("event_changed", EVENTS, None, message)
        for message in self._whole.breaks():
            diagnostics.warn_text("ledger_broken", RUNS, None, message)
        if self._whole.is_lost(self._day):
            message = f"the earlier run of {self._day} is lost, so no corrections can be given. Check what was paid."
            diagnostics.warn_text("replaced_run_damaged", RUNS, None, message)
        if strays := self._whole.misnamed_runs():
            diagnostics.warn_text(
                "run_not_counted",
                RUNS,
                None,
                f"{format_list(strays)}: a run counts only in a folder named for its day.",
            )
        if later := [str(evening.day) for evening in self._ledger.evenings if evening.day > self._day]:
            message = (
                f"the later runs ({format_list(later)}) stay as they are. Correct those whose books this one changes."
            )
            diagnostics.warn_text("later_runs_stand", RUNS, None, message)

    @cached_property
    def _known(self) -> dict[Key, Known]:
        return known_baskets(self._earlier)

    def completed(self, book: Book, agenda: Agenda, state: Reading) -> Book:
        book, self._baskets = with_baskets(book, self._day, self._known, self._earlier, state.diagnostics)
        return book

    def doubts(self, tonight: Tonight, state: Reading) -> Iterator[Alert]:
        diagnostics, whole_market = state.diagnostics, self._desk.whole_market
        previous = self._earlier[-1] if self._earlier else None
        self._digest = series_digest(tonight)
        yield from self._missed()
        yield from self._repeated(tonight)
        yield from stale_by_its_content(tonight)
        yield from repeated_book(tonight, self._digest, self._whole.evenings, diagnostics)
        yield from unbalanced(tonight) if whole_market else ()
        yield from not_adjusted(tonight, self._earlier, diagnostics)
        yield from self._stated_baskets(tonight, diagnostics)
        if self._due:
            yield from self._shown_already(tonight, previous)
            real = previous.scan("before.classes").select("underlying").collect()["underlying"] if previous else ()
            yield from unknown_underlyings(tonight, whole_market=whole_market, real=set(real))
            yield from implausible_prices(tonight)
        if previous:
            self._warn_of_bans(tonight, previous, diagnostics)
        if previous and whole_market:
            warn_if_shrunk(tonight, previous, diagnostics)

    def _missed(self) -> Iterator[Alert]:
        """What this evening's earlier run waived stays waived in its correction."""
        for file, advice in self._standing.missed(self._day):
            yield replace(missed(file, advice), accepted=self._whole.waived.get(file.id) == self._day)

    def _repeated(self, tonight: Tonight) -> Iterator[Alert]:
        yield from repeated_events(tonight, leave_out=self._ledger.applied)
        shares, window = {event.underlying for event in tonight.events}, timedelta(days=SAME_PRICES_DAYS)
        for evening in self._ledger.evenings:
            if abs(evening.day - self._day) > window or not any(shares & e.underlyings for e in evening.acting):
                continue
            for event in tonight.events:
                for old in (
                    old for old in evening.run.events if old.underlying == event.underlying and not old.not_adjusted
                ):
                    if alike := likeness(record_event(event, 1, None), old):
                        yield repeat_of(event, old.id, old.cum_date, alike)

    def _shown_already(self, tonight: Tonight, previous: Evening | None) -> Iterator[Alert]:
        to_apply = {event.id for event in tonight.events}
        found = [
            shown_already(e, "its journal has it, so nothing would be paid") for e in self._due if e.id not in to_apply
        ]
        found += adjusted_early(tonight, previous, whole_market=self._desk.whole_market) if previous else ()
        found += already_adjusted(tonight, lambda terms: is_in_journal(tonight, terms) or self._is_explained(terms))
        yield from {doubt.event_id: doubt for doubt in reversed(found)}.values()

    def _is_explained(self, terms: Terms) -> bool:
        """Whether the class was there after the last event on its share, or else when the desk began."""
        reached = [e for e in self._earlier if any(terms.underlying in event.underlyings for event in e.acting)]
        is_it = (pl.col("class_symbol") == terms.symbol) & (pl.col("kind") == terms.kind)
        return any(
            terms.lot in evening.scan("after.classes").filter(is_it).collect()["lot"].to_list()
            for evening in reached[-1:] or self._earlier[:1]
        )

    def _stated_baskets(self, tonight: Tonight, diagnostics: Diagnostics) -> Iterator[Alert]:
        """The book's own word stands, but not unremarked where the desk knew otherwise."""
        book = tonight.book
        for key, basket in baskets_in(book["deliverables"]).items():
            known = self._known.get(key)
            if known is None or set(basket) == set(known.basket):
                continue
            evening, delivers = known.evening, f"{key[0]} ({key[1]}) delivers {spelt_basket(basket)}"
            changes = evening.scan("deliverable_changes").filter(class_symbol_ex=key[0], kind=key[1]).collect()
            if changes.height and set(basket) in map(set, known.earlier):
                yield left_behind(changes["event_id"][-1], evening.day, f"says that {delivers}")
            elif early := list(baskets_changed_early(tonight, key, known.basket, basket)):
                yield from early
            else:
                message = f"{delivers}, and is taken so. On {evening.day} it delivered {spelt_basket(known.basket)}."
                diagnostics.warn_text("basket_differs", book.labels["deliverables"], None, message)

    def _warn_of_bans(self, tonight: Tonight, previous: Evening, diagnostics: Diagnostics) -> None:
        events: list[Applied | Event] = [*self._ledger.applied.values(), *tonight.events]
        for event in events:
            ban = event.no_new_series
            if ban and ban[0] <= self._day <= ban[1]:
                known = with_class(previous.scan("after.series").collect(), previous.scan("after.classes").collect())
                new = tonight.live(event.underlyings).join(known, on="isin", how="anti")
                new = new.join(known, on=Contract._fields, how="anti", nulls_equal=True)
                warn_of_banned_series(tonight, new, event.id, ban, diagnostics)

    def recorded(self, manifest: Manifest) -> Manifest:
        follows = tuple(RunLink(each.day, each.fingerprint) for each in self._ledger.unnamed())
        # A run that is written again after it was lost answers for the one that the later runs followed.
        is_lost = self._whole.is_lost(self._day)
        lost = (link.fingerprint for _, link in self._ledger.links if is_lost and link.business_date == self._day)
        return replace(
            manifest, desk=DeskRecord(follows, self._digest, self._baskets), supersedes=tuple(dict.fromkeys(lost))
        )
