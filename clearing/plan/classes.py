"""The book's classes as the events change them: which move, which remain, and which symbols change meaning."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import Basket, Component
from clearing.domain.event import Event
from clearing.plan import moves
from clearing.plan.class_rules import ClassRules
from clearing.plan.outcome import Count, Key, Move, Outcome, Terms
from clearing.support import units
from clearing.support.errors import Diagnostics, counted
from clearing.support.small_frames import Lot, frame_of, from_values


def baskets_of(book: Book) -> dict[Key, Basket]:
    """Each basket in the book, also that of a delivery class, which has no row among the classes."""
    baskets = defaultdict[Key, Basket](tuple)
    for row in book["deliverables"].select(*CLASS_KEY, *Component._fields).iter_rows(named=True):
        baskets[row["class_symbol"], row["kind"]] += (Component(row["asset"], row["security"], row["quantity"]),)
    return dict(baskets)


def _spent_classes(book: Book, day: date | None) -> set[Key]:
    if day is None or book["deliverables"].is_empty():
        return set()
    last = book["series"].group_by(CLASS_KEY).agg(pl.col("expiry").max())
    return set(last.filter(pl.col("expiry") <= day).select(CLASS_KEY).iter_rows())


class Classes:
    """`before` has each class as the book gave it, and `now` as the events so far have left it."""

    def __init__(self, book: Book, day: date | None, diagnostics: Diagnostics) -> None:
        self._book, self._findings = book, diagnostics
        baskets, spent = baskets_of(book), _spent_classes(book, day)
        rows = book["classes"].select(*CLASS_KEY, "underlying", "lot", "currency").iter_rows()
        self.before = {
            (symbol, kind): Terms(
                symbol, kind, underlying, lot, currency, baskets.get((symbol, kind), ()), row, (symbol, kind) in spent
            )
            for row, (symbol, kind, underlying, lot, currency) in enumerate(rows)
        }
        self.now = dict(self.before)

    def scope(self, event: Event) -> list[Terms]:
        return [c for c in self.now.values() if c.underlying == event.underlying and c.kind in event.contracts]

    def apply(self, step: int, event: Event, counts: Mapping[Key, Count]) -> Outcome:
        """Decide what an event does to each class, and do it."""
        outcome, holders = Outcome(step, event, self.scope(event)), self._holders(event)
        count = {cum.key: counts.get(cum.key, Count()) for cum in outcome.scope}
        rules = ClassRules(event, self.now, count, self._findings)
        has_options = any(kind == "option" and any(each) for (_, kind), each in count.items())
        outcome.suspends_exercise = event.adjustment.suspends_exercise and has_options
        if not rules.underlying_is_known(in_baskets=bool(holders)):
            outcome.reason = f"the book has no underlying {event.underlying}"
            return outcome
        rules.classes_table_is_used()
        rules.classes_table_moves_no_holder(holders)
        outcome.reason = rules.why_no_class_moves()
        if event.adjustment.is_neutral:
            return outcome
        rules.new_name_is_free()
        rules.held_classes_are_listed()
        rules.delivery_classes_are_its_own(holders)
        if outcome.reason is None:
            self._move(outcome, rules)
            self._replace_scope(outcome, rules)
        outcome.holders_of_other_kinds = [cum for cum in holders if cum.kind not in event.contracts]
        for cum in (each for each in holders if each.kind in event.contracts):
            with self._findings.collecting():
                outcome.holders[cum.key] = moves.in_place(event, cum)
                self.now[cum.key], outcome.reason = outcome.holders[cum.key].ex, None
        rules.cash_has_one_currency(outcome)
        return outcome

    def _holders(self, event: Event) -> list[Terms]:
        others = (c for c in self.now.values() if c.basket and c.underlying != event.underlying and not c.is_spent)
        return [terms for terms in others if terms.delivers(event.underlying)]

    def _move(self, outcome: Outcome, rules: ClassRules) -> None:
        event, count = outcome.event, rules.count
        active = [cum for cum in outcome.scope if count[cum.key].qualifying or event.adjustment.renames]
        rules.lots_are_as_expected(active)
        rules.a_right_is_there_to_absorb(active)
        for cum in active:
            if (method := moves.method_for(event, cum, count[cum.key])) == "close":
                outcome.closed.add(cum.key)
                continue
            with self._findings.collecting():
                move = outcome.moves[cum.key] = moves.move_of(event, cum, method)
                if (ratio := event.adjustment.lepo_ratio) and method == "lot" and count[cum.key].lepos:
                    apart = count[cum.key].lepos < count[cum.key].qualifying
                    lepo = moves.as_lepo(event, move, ratio, apart=apart)
                    (outcome.lepo_moves if apart else outcome.moves)[cum.key] = lepo
        rules.each_class_lands_alone(outcome)
        rules.closing_moves_no_class(outcome)

    def _replace_scope(self, outcome: Outcome, rules: ClassRules) -> None:
        """Put in place of the scope the classes that moved, those that remain, and those kept for their positions."""
        event, landed = outcome.event, {move.ex.key: move for move in outcome.all_moves}
        standard_lots = {} if event.adjustment.closes else event.standard_lots
        after = [move.ex for move in outcome.all_moves]
        for cum in outcome.scope:
            count = rules.count[cum.key]
            lot = standard_lots.get(cum.kind, cum.lot) if is_standard(cum.symbol, cum.underlying) else cum.lot
            if lot != cum.lot or (cum.key in landed and not _keeps_meaning(event, landed[cum.key])):
                outcome.displaced.add(cum.key)
                after += self._kept(outcome, cum, after, rules) if count.positions_left else []
            if cum.key not in landed and _remains(outcome, cum, count):
                after.append(replace(cum, lot=lot))
        for kind in standard_lots:
            if not any(cum.kind == kind and is_standard(cum.symbol, cum.underlying) for cum in outcome.scope):
                message = f"the book has no standard {kind} class to take the new lot."
                rules.warn("no_standard_class", "standard_lots", message)
        for cum in outcome.scope:
            del self.now[cum.key]
        self.now |= {terms.key: terms for terms in after}

    def _kept(self, outcome: Outcome, cum: Terms, after: Sequence[Terms], rules: ClassRules) -> list[Terms]:
        symbol = outcome.event.delivery_classes.get(cum.symbol)
        if symbol is None:
            left = "series that are expired or past last_expiry" if outcome.event.last_expiry else "expired series"
            message = (
                f"class {cum.symbol} ({cum.kind}) has {counted(rules.count[cum.key].positions_left, 'position')} on "
                f"{left}, and its symbol comes to mean other terms. Name the symbol they keep their terms under: "
                f'[delivery_classes] {cum.symbol} = "…".'
            )
        elif (symbol, cum.kind) in self.now or any(other.key == (symbol, cum.kind) for other in after):
            message = f"the delivery class {symbol} is already a class. Choose another symbol for {cum.symbol}."
        else:
            outcome.kept_under[cum.key] = symbol
            return [replace(cum, symbol=symbol, is_spent=outcome.event.last_expiry is None)]
        rules.fault("delivery_classes", message)
        return []

    def table(self) -> pl.DataFrame:
        """The classes after the evening. A new class stands where the one it comes from stood."""
        now = sorted(self.now.values(), key=lambda terms: (terms.row, terms.symbol))
        return self._book["classes"][[terms.row for terms in now]].with_columns(
            class_symbol=pl.Series([terms.symbol for terms in now], dtype=pl.String),
            underlying=pl.Series([terms.underlying for terms in now], dtype=pl.String),
            lot=from_values([terms.lot for terms in now], units.LOT),
        )


def _keeps_meaning(event: Event, move: Move) -> bool:
    """Whether a class that keeps its symbol still has the terms that the series left in it need."""
    same = (move.cum.key, move.cum.lot, move.cum.underlying) == (move.ex.key, move.ex.lot, move.ex.underlying)
    return event.adjustment.identity == "none" and same and not (move.cum.has_basket or move.method == "deliverable")


def _remains(outcome: Outcome, cum: Terms, count: Count) -> bool:
    """A class stays for the series left in it, and the standard one for new series while its share goes on."""
    adjustment = outcome.event.adjustment
    if count.left or not (cum.key in outcome.moves or cum.key in outcome.closed):
        return True
    goes_on = len(outcome.event.underlyings) == 1 and not (adjustment.closes or adjustment.renames)
    return goes_on and is_standard(cum.symbol, cum.underlying)


class ClassMove(NamedTuple):
    """A row of the report `class_map`."""

    event_id: str
    step: int
    kind: str
    class_group: str | None
    product_group: str | None
    underlying_cum: str
    underlying_ex: str
    class_symbol_cum: str
    class_symbol_ex: str
    lot_cum: Lot
    lot_ex: Lot


def class_map(book: Book, outcomes: Sequence[Outcome]) -> pl.DataFrame:
    groups = book["classes"].select("class_group", "product_group").to_dicts()
    rows = (
        ClassMove(
            event_id=outcome.event.id,
            step=outcome.step,
            kind=move.cum.kind,
            underlying_cum=move.cum.underlying,
            underlying_ex=move.ex.underlying,
            class_symbol_cum=move.cum.symbol,
            class_symbol_ex=move.ex.symbol,
            lot_cum=move.cum.lot,
            lot_ex=move.ex.lot,
            **groups[move.cum.row],
        )
        for outcome in outcomes
        for move in outcome.all_moves
    )
    return frame_of(ClassMove, rows)
