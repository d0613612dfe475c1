"""`already_adjusted`, from the book alone: it holds what tonight's event would make, and nothing explains it."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import spelt_basket
from clearing.domain.event import Event
from clearing.domain.isins import PROVISIONAL, SHAPE
from clearing.evening.guards.tonight import Tonight, doubt_of
from clearing.plan.baskets import ex_basket, likely_rights
from clearing.plan.moves import method_for, move_of
from clearing.plan.outcome import Count, Key, Move, Terms
from clearing.runs.folder import is_run, open_run
from clearing.runs.provenance import Alert
from clearing.support.errors import InputError, format_list
from clearing.support.exact import plain

USUAL_LOTS = tuple(map(Decimal, (100, 250, 500, 1_000, 2_500, 5_000, 10_000)))
"""What a standard class may have had, where the book lists only the adjusted one."""
IS_PROVISIONAL = pl.col("isin").str.starts_with(PROVISIONAL) & pl.col("isin").str.contains(SHAPE)


def expected_move(event: Event, cum: Terms) -> Move | None:
    """What the event would make of a class, or None if it would not move it."""
    adjustment = event.adjustment
    is_listed = event.classes is None or cum.symbol in event.classes or adjustment.renames
    is_reached = cum.underlying == event.underlying and cum.kind in event.contracts and is_listed
    if not is_reached or adjustment.is_neutral or adjustment.closes:
        return None
    try:
        return move_of(event, cum, method_for(event, cum, Count()))
    except InputError:  # the plan tells of it
        return None


def shown_already(event: Event, evidence: str) -> Alert:
    message = f"the book seems to show {event.id} already: {evidence}. Give the book as it was before the adjustment."
    return doubt_of(event, "already_adjusted", "id", message)


def already_adjusted(tonight: Tonight, is_explained: Callable[[Terms], bool]) -> Iterator[Alert]:
    """`is_explained` tells whether a class is known to come from an earlier event."""
    rows = tonight.live(tonight.classes).filter(IS_PROVISIONAL).unique(CLASS_KEY, keep="first")
    provisional = {(symbol, kind): isin for symbol, kind, isin in rows.select(*CLASS_KEY, "isin").iter_rows()}
    in_its_run = _events_of_its_run(tonight)
    for event in tonight.events:
        if event.adjustment.is_neutral:
            continue
        if event.id in in_its_run:
            yield shown_already(event, "it is the result of a run that applied it")
            continue
        signs = _Signs(tonight, event, provisional)
        suspects = (
            (terms, sign)
            for name in sorted(event.underlyings)
            for terms in tonight.classes[name]
            for sign in signs.of(terms)
        )
        if sign := next((sign for terms, sign in suspects if not is_explained(terms) and signs.is_held(terms)), None):
            yield shown_already(event, sign)
        elif terms := signs.with_its_basket():
            message = (
                f"{event.id} looks like an event that was applied earlier: class {terms.symbol} already delivers "
                f"{spelt_basket(terms.basket)}. If this is that event under another id, withdraw it."
            )
            yield doubt_of(event, "repeated_event", "id", message)


def _events_of_its_run(tonight: Tonight) -> set[str]:
    """A flat file has no journal, and many an adjustment leaves no mark on it. But its run may be beside it."""
    if tonight.made_by and is_run(tonight.made_by):
        with suppress(InputError):
            return {event.id for event in open_run(tonight.made_by, whole=False).events if not event.not_adjusted}
    return set()


class _Signs:
    """What in a class looks like the work of one event."""

    def __init__(self, tonight: Tonight, event: Event, provisional: dict[Key, str]) -> None:
        self._tonight, self._event, self._provisional = tonight, event, provisional
        self._own = tonight.classes[event.underlying]
        self._held: set[Key] | None = None

    def is_held(self, terms: Terms) -> bool:
        if self._held is None:
            series = self._tonight.held(self._tonight.live(self._event.underlyings))
            self._held = set(series.select(CLASS_KEY).unique().iter_rows())
        return terms.key in self._held

    def with_its_basket(self) -> Terms | None:
        """A held class that delivers the very basket which the event makes of a share, and would get it twice."""
        event = self._event
        for terms in self._own if self._added() else ():
            with suppress(InputError):  # the plan tells of a basket that cannot be made
                once = ex_basket(event, replace(terms, basket=()), event.underlying)
                if terms.kind in event.contracts and set(terms.basket) == set(once) and self.is_held(terms):
                    return terms
        return None

    def _added(self) -> set[str]:
        """The other securities that the event puts into a deliverable."""
        adjustment = self._event.adjustment
        parts = adjustment.becomes if adjustment.method == "deliverable" else ()
        return {part.security for part in parts if part.security} - {self._event.underlying}

    def of(self, terms: Terms) -> Iterator[str]:
        event = self._event
        if terms.kind not in event.contracts:
            return
        if terms.underlying != event.underlying:
            if self._has_moved_over(terms):
                yield f"class {terms.symbol} is on {terms.underlying}, where the event would put it"
            return
        if event.adjustment.absorbs_right and likely_rights(event, terms):
            return  # it still delivers the right, so whatever has adjusted it was not this event
        if isin := self._provisional.get(terms.key):
            yield f"class {terms.symbol} has provisional ISINs, such as {isin}, and no journal says what made them"
        if (new := self._added()) and all(map(terms.delivers, new)):
            yield f"class {terms.symbol} delivers {spelt_basket(terms.basket)}, with {format_list(sorted(new))} in it"
        if not is_standard(terms.symbol, terms.underlying) and (cum := next(self._origins(terms), None)):
            yield (
                f"class {terms.symbol} has lot {plain(terms.lot)}, which is what the event makes of {cum.symbol} "
                f"with lot {plain(cum.lot)}, and {cum.symbol} has no position"
            )

    def _has_moved_over(self, terms: Terms) -> bool:
        event = self._event
        if any(terms.symbol == own.symbol or self.is_held(own) for own in self._own):
            return False
        by_default = re.fullmatch(rf"\d*{re.escape(event.underlying)}( v)?\d*", terms.symbol)
        return bool(by_default) or event.adjustment.renames or terms.symbol in (event.classes or {}).values()

    def _origins(self, ex: Terms) -> Iterator[Terms]:
        """The classes, in the book or left out of it, of which the event makes this one, and which nobody holds."""
        listed = [terms for terms in self._own if terms.kind == ex.kind and terms.key != ex.key]
        stem, lots = (
            re.sub(r"( v)?1$", "", ex.symbol),
            [self._event.expect_lot] if self._event.expect_lot else USUAL_LOTS,
        )
        is_left_out = is_standard(stem, ex.underlying) and not ex.basket and all(t.symbol != stem for t in listed)
        guessed = [replace(ex, symbol=stem, lot=lot) for lot in lots if is_left_out and lot != ex.lot]
        for cum in (*listed, *guessed):
            move = expected_move(self._event, cum)
            if not move or (move.ex.key, move.ex.lot) != (ex.key, ex.lot) or ex.basket not in ((), move.ex.basket):
                continue
            # A guessed lot, or one that the event leaves as it is, counts only if no standard class is held at all.
            is_weak = cum in guessed or cum.lot == ex.lot
            standard = [terms for terms in self._own if is_weak and is_standard(terms.symbol, terms.underlying)]
            if not any(map(self.is_held, (cum, *standard))):
                yield cum
