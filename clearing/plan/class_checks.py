"""Checks that an event fits the classes in the book, and reports a fault or a warning where it does not."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from clearing.domain.class_symbols import is_standard
from clearing.domain.event import Event
from clearing.plan.outcome import ClassKey, ClassSpec, Outcome, SeriesCounts
from clearing.support.errors import Diagnostics, counted, format_list, nearest_spelling
from clearing.support.exact import plain
from clearing.support.messages import Message, message
from clearing.support.spelling import folded

_STANDARD_LOT = 100


@dataclass(frozen=True)
class ClassChecks:
    """Checks that one event fits the classes in the book, and reports an error or a warning where it does not.

    `classes` has every class in the book, as the earlier events of the evening have left it. `counts` has the numbers
    of series and positions of each class that the event covers. Where a check takes `basket_classes`, those are the
    classes on other underlyings whose basket holds the event's share.
    """

    event: Event
    classes: Mapping[ClassKey, ClassSpec]
    counts: Mapping[ClassKey, SeriesCounts]
    diagnostics: Diagnostics

    def fault(self, key: str, problem: str) -> None:
        """Report a fault at the line of the event file that has `key`."""
        self.diagnostics.faults.append(self.event.fault(key, problem))

    def warn(self, key: str, warning: Message) -> None:
        """Report a warning at the line of the event file that has `key`."""
        self.diagnostics.warn(self.event.file, self.event.lines.get(key), warning)

    def underlying_is_known(self, *, in_baskets: bool) -> bool:
        """Return whether the book has the event's share, and warn if the share is missing or is spelt in two ways."""
        share = self.event.underlying
        underlyings = {spec.underlying for spec in self.classes.values()}
        if share not in underlyings and not in_baskets:
            components = {part.security for spec in self.classes.values() for part in spec.basket}
            if nearest := nearest_spelling(share, underlyings | (components - {share}), 0.5):
                self.warn("underlying", message("unknown_underlying.misspelt", underlying=share, nearest=nearest))
            else:
                self.warn("underlying", message("unknown_underlying.absent", underlying=share))
            return False
        if others := sorted(name for name in underlyings - {share} if folded(name) == folded(share)):
            self.warn("underlying", message("underlying_in_other_case", others=others, underlying=share))
        return True

    def classes_table_is_used(self) -> None:
        """Report an event file whose `[classes]` table of new symbols would have no effect.

        A table that names none of the share's classes causes a warning. If K is 1, no class changes its symbol at all.
        The user then probably meant `type = "rename"`, so the event is refused. That refusal becomes a warning if K
        could have turned out to be 1 after the file was written, because of a market price, a correction or a rule in
        the rulebook.
        """
        event = self.event
        if not event.classes or not self.counts:
            return
        k_may_have_become_one = (
            event.action.lowers_price or event.replaces or event.rulebook.methods or "cum_price" in event.action.figures
        )
        if not event.adjustment.is_neutral:
            if not any(symbol in event.classes for symbol, _ in self.counts):
                self.warn("classes", message("classes_ignored.other_underlying", underlying=event.underlying))
        elif k_may_have_become_one:
            self.warn("classes", message("classes_ignored.k_is_one"))
        else:
            problem = (
                "[classes] would be ignored, since K is 1 and no class moves. "
                'To change symbols and nothing else, use type = "rename".'
            )
            self.fault("classes", problem)

    def classes_table_moves_no_basket_class(self, basket_classes: Collection[ClassSpec]) -> None:
        """Refuse a new symbol for a class on another underlying, because such a class keeps its symbol."""
        to_move = {symbol for symbol, new in (self.event.classes or {}).items() if new != symbol}
        to_move -= {symbol for symbol, _ in self.counts}
        misplaced = {(spec.symbol, spec.underlying) for spec in basket_classes if spec.symbol in to_move}
        for symbol, underlying in sorted(misplaced):
            problem = (
                f"[classes] would be ignored for {symbol}: it is a class of {underlying}, and keeps its symbol when "
                f'its basket changes. Take it out, or move it with an event of type = "rename" on {underlying}.'
            )
            self.fault("classes", problem)

    def closing_moves_no_class(self, outcome: Outcome) -> None:
        """Warn that `[classes]` has no effect when the event only closes classes."""
        if self.event.classes and outcome.closed and not outcome.moves:
            self.warn("classes", message("classes_ignored.closed"))

    def new_name_is_unused(self) -> None:
        """Warn if a share is renamed to a symbol on which the book already has classes."""
        adjustment = self.event.adjustment
        new = adjustment.new_underlying
        is_taken = new != self.event.underlying and any(spec.underlying == new for spec in self.classes.values())
        if adjustment.effects.needs_unused_name and self.counts and is_taken:
            self.warn("terms", message("rename_onto_underlying", underlying=new))

    def held_classes_are_listed(self) -> None:
        """Refuse a `[classes]` table that leaves out a class with open positions, which would stay unadjusted."""
        if self.event.classes is None or self.event.adjustment.effects.moves_every_class:
            return
        unlisted = Counter[str]()
        for (symbol, _), count in self.counts.items():
            if symbol not in self.event.classes:
                unlisted[symbol] += count.positions_in_range
        for symbol, positions in unlisted.items():
            if positions:
                held = f"class {symbol} holds {counted(positions, 'position')}"
                advice = "Add its new symbol from the notice. To leave it as it is, list the others in only_classes."
                self.fault("classes", f"{held} but is not in [classes]. {advice}")

    def delivery_classes_are_affected(self, basket_classes: Collection[ClassSpec]) -> None:
        """Refuse an entry of `[delivery_classes]` for a class that has nothing to do with the event's share."""
        underlying_of = {spec.symbol: spec.underlying for spec in self.classes.values()}
        affected = {spec.symbol for spec in self.classes.values() if spec.underlying == self.event.underlying}
        affected |= {spec.symbol for spec in basket_classes}
        if not affected:
            return
        for symbol in self.event.delivery_classes:
            if symbol in underlying_of and symbol not in affected:
                self.fault("delivery_classes", f"class {symbol} belongs to {underlying_of[symbol]}. Take it out.")

    def lots_are_as_expected(self, to_adjust: Sequence[ClassSpec]) -> None:
        """Refuse the event if it gives `expect_lot` and a class to be adjusted has a different lot."""
        expected = self.event.expect_lot
        if different := [cum for cum in to_adjust if expected not in (None, cum.lot)]:
            lots = format_list(f"{cum.symbol} ({cum.kind}) has lot {plain(cum.lot)}" for cum in different)
            self.fault("expect_lot", f"expect_lot is {expected}, but class {lots}. Is this the cum book?")

    def baskets_exist_for_second_step(self, to_adjust: Sequence[ClassSpec]) -> None:
        """Check that the classes deliver a basket when the event is the second step of a rights issue.

        A book with no basket at all may simply not record baskets, so it draws a warning. If only some classes with
        positions lack a basket, the event is refused.
        """
        if not self.event.adjustment.absorbs_right or not to_adjust:
            return
        if not any(cum.has_basket for cum in to_adjust):
            self.warn("type", message("no_basket"))
            return
        lacking = {cum.symbol for cum in to_adjust if not cum.has_basket and self.counts[cum.key].positions_in_range}
        if lacking:
            problem = "holds positions but delivers no basket. Add its rows to the deliverables."
            self.fault("type", f"class {format_list(sorted(lacking))} {problem}")

    def adjusted_classes_state_deliverables(self, to_adjust: Sequence[ClassSpec]) -> None:
        """Warn if a class's symbol shows an earlier adjustment, but the class has the standard lot and no basket.

        At a venue that adjusts the deliverable and keeps the lot, this suggests that the book omits the basket. A
        broker's file often shows GE1 with a lot of 100, and omits that GE1 delivers 12 shares and cash.
        """
        effects = self.event.adjustment.effects
        if not self.event.rulebook.warns_of_missing_deliverable or (effects.keeps_isins and not effects.pays_fractions):
            return
        numbered = (cum for cum in to_adjust if not is_standard(cum.symbol, cum.underlying))
        if symbols := sorted({cum.symbol for cum in numbered if not cum.basket and cum.lot == _STANDARD_LOT}):
            self.warn("underlying", message("deliverable_missing", symbols=symbols, underlying=self.event.underlying))

    def fraction_security_is_known(self) -> None:
        """Warn if no class delivers the security that cash in lieu names, whose symbol is then probably mistyped."""
        security = self.event.adjustment.fraction_security
        if security and not any(spec.delivers(security) for spec in self.classes.values()):
            self.warn("terms", message("unknown_underlying.not_delivered", security=security))

    def only_classes_are_known(self) -> None:
        """Warn of symbols in `only_classes` that name no class which the event could change."""
        securities = (self.event.underlying, self.event.adjustment.fraction_security or self.event.underlying)
        known = {symbol for symbol, _ in self.counts}
        known |= {spec.symbol for spec in self.classes.values() if any(map(spec.delivers, securities))}
        if unknown := sorted(set(self.event.only_classes) - known):
            self.warn("only_classes", message("only_class_unknown", symbols=unknown, underlying=self.event.underlying))

    def ex_symbols_are_unique(self, outcome: Outcome) -> None:
        """Refuse the event if two classes would move to one symbol, or a class would move onto a class that stays."""
        event = self.event
        all_leave = event.classes is None or event.adjustment.effects.moves_every_class
        leaving = {cum.key for cum in outcome.scope if all_leave or cum.symbol in (event.classes or ())}
        advice = "Give each class a symbol of its own in [classes]."
        cum_symbol_of: dict[ClassKey, str] = {}
        for move in outcome.all_moves:
            symbol, ex = move.cum.symbol, move.ex
            if ex.key in cum_symbol_of:
                both = f"classes {cum_symbol_of[ex.key]} and {symbol}"
                self.fault("classes", f"{both} both land on {ex.symbol}. {advice}")
            elif ex.key in self.classes and ex.key not in leaving:
                stays = f"a class of {self.classes[ex.key].underlying} that stays"
                self.fault("classes", f"class {symbol} would land on {ex.symbol}, {stays}. {advice}")
            cum_symbol_of[ex.key] = symbol
