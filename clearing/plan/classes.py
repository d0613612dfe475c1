"""Applies each event to the book's classes: which classes move, which remain, and which symbols are redefined."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain import rules
from clearing.domain.adjustment import effects_of
from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import Basket, Component
from clearing.domain.event import Event
from clearing.plan import margin_parameters, moves, second_step
from clearing.plan.class_checks import ClassChecks
from clearing.plan.currencies import event_by_currency, require_price_currency
from clearing.plan.not_adjusted import why_no_class_moves
from clearing.plan.outcome import ClassChange, ClassKey, ClassSpec, MarginParameters, Outcome, SeriesCounts
from clearing.plan.symbols import venue_symbols
from clearing.support import units
from clearing.support.errors import Diagnostics, counted
from clearing.support.messages import message
from clearing.support.small_frames import Lot, frame_of, from_values


def baskets_of(book: Book) -> dict[ClassKey, Basket]:
    """Return every basket in the book's deliverables table, by class.

    This includes the baskets of delivery classes, which exist only for exercised options and have no row in the
    classes table.
    """
    baskets = defaultdict[ClassKey, Basket](tuple)
    for row in book["deliverables"].select(*CLASS_KEY, *Component._fields).iter_rows(named=True):
        baskets[row["class_symbol"], row["kind"]] += (Component(row["asset"], row["security"], row["quantity"]),)
    return dict(baskets)


def _expired_classes(book: Book, cum_date: date | None) -> set[ClassKey]:
    """Return the basket classes whose last series expires by the cum date."""
    if cum_date is None or book["deliverables"].is_empty():
        return set()
    on_baskets = book["series"].join(book["deliverables"], on=CLASS_KEY, how="semi")
    last_expiries = on_baskets.group_by(CLASS_KEY).agg(pl.col("expiry").max())
    return set(last_expiries.filter(pl.col("expiry") <= cum_date).select(CLASS_KEY).iter_rows())


class Classes:
    """The book's classes during one evening.

    `before` has each class as the book gave it. `current` has each class after the events applied so far.
    """

    def __init__(self, book: Book, cum_date: date | None, diagnostics: Diagnostics) -> None:
        self._book, self._diagnostics = book, diagnostics
        baskets, expired = baskets_of(book), _expired_classes(book, cum_date)
        self.before: dict[ClassKey, ClassSpec] = {}
        rows = book["classes"].select(*CLASS_KEY, "underlying", "lot", "currency", *MarginParameters._fields)
        for row, (symbol, kind, underlying, lot, currency, *parameters) in enumerate(rows.iter_rows()):
            key = (symbol, kind)
            basket, margin = baskets.get(key, ()), MarginParameters(*parameters)
            self.before[key] = ClassSpec(symbol, kind, underlying, lot, currency, basket, row, key in expired, margin)
        self.current = dict(self.before)

    def scope(self, event: Event) -> list[ClassSpec]:
        """Return the classes on the event's underlying that its `contracts` and `only_classes` cover."""
        on_share = (spec for spec in self.current.values() if spec.underlying == event.underlying)
        return [spec for spec in on_share if spec.kind in event.contracts and _is_selected(event, spec)]

    def scope_of_series(self, event: Event) -> list[ClassSpec]:
        """Return the classes whose series the event may adjust.

        These are normally all the classes that the event covers. The second step of a rights issue skips classes that
        do not deliver the right. Cash in lieu changes only baskets, so it has no such classes.
        """
        if event.adjustment.effects.pays_fractions:
            return []
        scope = self.scope(event)
        if not event.adjustment.absorbs_right:
            return scope
        left_alone = second_step.classes_without_right(event, _covered(event, [*scope, *self._basket_classes(event)]))
        return [spec for spec in scope if spec.key not in left_alone]

    def apply(self, step: int, event: Event, all_counts: Mapping[ClassKey, SeriesCounts]) -> Outcome:
        """Apply one event to `current`, and return what the event did to each class."""
        outcome = Outcome(step, event, self.scope(event))
        basket_classes = self._basket_classes(event)
        counts = {cum.key: all_counts.get(cum.key, SeriesCounts()) for cum in outcome.scope}
        checks = ClassChecks(event, self.current, counts, self._diagnostics)
        has_options = any(kind == "option" and any(count) for (_, kind), count in counts.items())
        outcome.suspends_exercise = event.adjustment.suspends_exercise and has_options

        live = (spec for spec in self.current.values() if not spec.is_expired)
        in_baskets = bool(basket_classes) or any(spec.delivers(event.underlying) for spec in live)
        if not checks.underlying_is_known(in_baskets=in_baskets):
            outcome.reason = message("nothing_adjusted.unknown_underlying", underlying=event.underlying)
            return outcome
        with self._diagnostics.collecting():
            require_price_currency(event, self._currencies_of(event.underlying))
        checks.only_classes_are_known()
        checks.classes_table_is_used()
        checks.classes_table_moves_no_basket_class(basket_classes)
        outcome.reason = why_no_class_moves(event, counts)
        if event.adjustment.is_neutral or event.adjustment.effects.moves_expiry:
            return outcome

        checks.new_name_is_unused()
        checks.held_classes_are_listed()
        checks.delivery_classes_are_affected(basket_classes)
        with self._diagnostics.collecting():
            self._change_classes(outcome, basket_classes, checks)
        return outcome

    def _change_classes(self, outcome: Outcome, basket_classes: Sequence[ClassSpec], checks: ClassChecks) -> None:
        event = outcome.event
        covered = _covered(event, [*outcome.scope, *basket_classes])
        second_step.require_one_right(event, covered)
        outcome.left_alone = second_step.classes_without_right(event, covered)
        self._convert_cash(outcome, basket_classes, checks)
        if event.adjustment.effects.pays_fractions:
            checks.fraction_security_is_known()
            checks.adjusted_classes_state_deliverables(outcome.scope)
        if outcome.reason is None:
            self._decide_moves(outcome, checks)
            self._replace_scope(outcome, checks)
        else:
            repriced = [self._with_ex_share_price(outcome, cum) for cum in outcome.scope]
            self.current |= {spec.key: spec for spec in repriced}
        self._change_baskets(outcome, [cum for cum in basket_classes if cum.key not in outcome.left_alone])

    def _basket_classes(self, event: Event) -> list[ClassSpec]:
        """Return the unexpired classes whose basket the event may change while they keep their symbol and series.

        These are the classes on other underlyings that deliver the event's share. For cash in lieu, they are the
        classes on any underlying that deliver a fraction of its security, through a basket or a lot such as 104.5.
        """
        adjustment = event.adjustment
        selected = [spec for spec in self.current.values() if not spec.is_expired and _is_selected(event, spec)]
        if adjustment.effects.pays_fractions:
            security = adjustment.fraction_security or event.underlying
            return [spec for spec in selected if rules.has_fraction(spec.deliverable, spec.lot, security)]
        return [spec for spec in selected if spec.underlying != event.underlying and spec.delivers(event.underlying)]

    def _convert_cash(self, outcome: Outcome, basket_classes: Sequence[ClassSpec], checks: ClassChecks) -> None:
        """Convert the event's cash into the currency of each class that takes it. Raises if a rate is missing."""
        event = outcome.event
        if not event.adjustment.has_cash:
            return
        takers = _covered(event, basket_classes)
        for cum in outcome.scope:
            effects = effects_of(moves.method_for(event, cum, checks.counts[cum.key]))
            if (effects.subtracts_cash or effects.changes_deliverable) and not event.adjustment.effects.pays_fractions:
                takers.append(cum)
        share_currencies = self._currencies_of(event.underlying)
        outcome.event_by_currency = event_by_currency(event, share_currencies, {cum.currency for cum in takers})

    def _currencies_of(self, share: str) -> set[str]:
        return {spec.currency for spec in self.current.values() if spec.underlying == share}

    def _decide_moves(self, outcome: Outcome, checks: ClassChecks) -> None:
        """Record in `outcome` whether each class with a qualifying series is closed or moved, and to which terms."""
        event = outcome.event
        moves_all = event.adjustment.effects.moves_every_class
        to_adjust = [cum for cum in outcome.scope if moves_all or checks.counts[cum.key].qualifying]
        checks.lots_are_as_expected(to_adjust)
        checks.baskets_exist_for_second_step(to_adjust)
        checks.adjusted_classes_state_deliverables(to_adjust)
        methods = {cum.key: moves.method_for(event, cum, checks.counts[cum.key]) for cum in to_adjust}
        outcome.closed = {key for key, method in methods.items() if effects_of(method).closes_contracts}
        moving = [cum for cum in to_adjust if cum.key not in outcome.closed]
        symbols = venue_symbols(event, moving, [symbol for symbol, _ in self.current])
        for cum in moving:
            with self._diagnostics.collecting():
                move = moves.move_of(outcome.event_for(cum), cum, methods[cum.key], symbols.get(cum.symbol))
                outcome.moves[cum.key] = move
                _move_lepos(outcome, move, checks.counts[cum.key])
        checks.ex_symbols_are_unique(outcome)
        checks.closing_moves_no_class(outcome)

    def _change_baskets(self, outcome: Outcome, basket_classes: Sequence[ClassSpec]) -> None:
        """Change the baskets of the classes that keep their symbol and series."""
        pays_fractions = outcome.event.adjustment.effects.pays_fractions
        change_basket = moves.pay_fraction if pays_fractions else moves.change_basket_only
        for cum in basket_classes:
            if cum.kind not in outcome.event.contracts:
                outcome.baskets_skipped.append(cum)
                continue
            with self._diagnostics.collecting():
                change = change_basket(outcome.event_for(cum), cum)
                outcome.basket_changes[cum.key] = change
                self.current[cum.key] = change.ex
                outcome.reason = None

    def _with_ex_share_price(self, outcome: Outcome, spec: ClassSpec) -> ClassSpec:
        return margin_parameters.with_ex_share_price(outcome.event_for(spec), spec, self.current.values())

    def _replace_scope(self, outcome: Outcome, checks: ClassChecks) -> None:
        """Update `current` by replacing the classes that an event covers with the classes that exist after the event.

        Those are the adjusted classes, the original classes that stay listed, and any class that is created so that
        unadjusted positions can keep their old terms when their symbol gets new terms.
        """
        event = outcome.event
        move_onto = {move.ex.key: move for move in outcome.all_moves}
        standard_lots = {} if event.adjustment.closes else event.standard_lots
        after = [
            margin_parameters.after_move(outcome.event_for(move.cum), move, self.current.values())
            for move in outcome.all_moves
        ]
        for cum in outcome.scope:
            count, repriced = checks.counts[cum.key], self._with_ex_share_price(outcome, cum)
            lot = standard_lots.get(cum.kind, cum.lot) if is_standard(cum.symbol, cum.underlying) else cum.lot
            is_taken_over = cum.key in move_onto and not _keeps_specification(event, move_onto[cum.key])
            if lot != cum.lot or is_taken_over:
                outcome.redefined.add(cum.key)
                if count.positions_left_behind:
                    after += self._delivery_class(outcome, repriced, after, checks)
            if cum.key not in move_onto and _remains(outcome, cum, count):
                after.append(margin_parameters.with_standard_lot(event, repriced, lot))
        for kind in standard_lots:
            if not any(cum.kind == kind and is_standard(cum.symbol, cum.underlying) for cum in outcome.scope):
                checks.warn("standard_lots", message("no_standard_class", kind=kind))
        for cum in outcome.scope:
            del self.current[cum.key]
        self.current |= {spec.key: spec for spec in after}

    def _delivery_class(
        self, outcome: Outcome, cum: ClassSpec, after: Sequence[ClassSpec], checks: ClassChecks
    ) -> list[ClassSpec]:
        """Create a class in which unadjusted series keep their old terms, when the event gives their symbol new terms.

        This is needed if such series, usually expired ones that await delivery, still have positions. The new class's
        symbol comes from the event's `[delivery_classes]`. Returns a list of that one class. If the event gives no
        unused symbol, reports an error and returns an empty list.
        """
        event = outcome.event
        symbol = event.delivery_classes.get(cum.symbol)
        if symbol is None:
            positions = counted(checks.counts[cum.key].positions_left_behind, "position")
            series = "series that are expired or past last_expiry" if event.last_expiry else "expired series"
            problem = (
                f"class {cum.symbol} ({cum.kind}) has {positions} on {series}, and its symbol comes to mean other "
                f'terms. Name the symbol they keep their terms under: [delivery_classes] {cum.symbol} = "…".'
            )
        elif (symbol, cum.kind) in self.current or any(other.key == (symbol, cum.kind) for other in after):
            problem = f"the delivery class {symbol} is already a class. Choose another symbol for {cum.symbol}."
        else:
            outcome.kept_under[cum.key] = symbol
            return [replace(cum, symbol=symbol, is_expired=event.last_expiry is None)]
        checks.fault("delivery_classes", problem)
        return []

    def table(self) -> pl.DataFrame:
        """Return the classes table after the evening. A new class takes the place and other columns of its origin."""
        specs = sorted(self.current.values(), key=lambda spec: (spec.row, spec.symbol))
        classes = self._book["classes"]
        margin_columns = {
            name: from_values([getattr(spec.margin, name) for spec in specs], classes.schema[name])
            for name in MarginParameters._fields
        }
        return classes[[spec.row for spec in specs]].with_columns(
            **margin_columns,
            class_symbol=pl.Series([spec.symbol for spec in specs], dtype=pl.String),
            underlying=pl.Series([spec.underlying for spec in specs], dtype=pl.String),
            lot=from_values([spec.lot for spec in specs], units.LOT),
        )


def _is_selected(event: Event, spec: ClassSpec) -> bool:
    return not event.only_classes or spec.symbol in event.only_classes


def _covered(event: Event, classes: Sequence[ClassSpec]) -> list[ClassSpec]:
    return [spec for spec in classes if spec.kind in event.contracts]


def _move_lepos(outcome: Outcome, move: ClassChange, count: SeriesCounts) -> None:
    """Give the low-exercise-price options of a class their own lot, if the venue has a separate ratio for them."""
    ratio = outcome.event.adjustment.lepo_ratio
    if not (ratio and move.effects.scales_lot and count.lepos):
        return
    if count.lepos < count.qualifying:
        outcome.lepo_moves[move.cum.key] = moves.lepo_move(outcome.event, move, ratio, in_own_class=True)
    else:
        outcome.moves[move.cum.key] = moves.lepo_move(outcome.event, move, ratio, in_own_class=False)


def _keeps_specification(event: Event, move: ClassChange) -> bool:
    """Return whether a class keeps its symbol, lot and deliverable, so that unadjusted series can stay in the class."""
    cum, ex = move.cum, move.ex
    is_same = (cum.key, cum.lot, cum.underlying) == (ex.key, ex.lot, ex.underlying)
    return not event.adjustment.gives_new_isins and is_same and not move.involves_basket


def _remains(outcome: Outcome, cum: ClassSpec, count: SeriesCounts) -> bool:
    """Return whether a cum class is still in the book after the event.

    A class remains if the event leaves it alone or leaves some of its series behind. The standard class also remains,
    for new series to be listed in, as long as its share still exists under the same symbol.
    """
    is_affected = cum.key in outcome.moves or cum.key in outcome.closed
    if count.left_behind or not is_affected:
        return True
    effects = outcome.event.adjustment.effects
    share_continues = len(outcome.event.underlyings) == 1 and not effects.closes_contracts
    return share_continues and not effects.moves_every_class and is_standard(cum.symbol, cum.underlying)


class ClassMapRow(NamedTuple):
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
    """Return the report `class_map`, with a row for each class that an event moves."""
    groups = book["classes"].select("class_group", "product_group").to_dicts()
    rows = (
        ClassMapRow(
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
    return frame_of(ClassMapRow, rows)
