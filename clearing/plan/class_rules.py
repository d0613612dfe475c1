"""What must hold between an event and the classes that it finds, and why an event may adjust nothing."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from clearing.domain.event import Event
from clearing.plan.outcome import Count, Key, Outcome, Terms
from clearing.support.errors import Diagnostics, counted, format_list, suggestion
from clearing.support.exact import plain
from clearing.support.spelling import folded


@dataclass(frozen=True)
class ClassRules:
    """`now` has every class as the event finds it, and `count` those in its scope."""

    event: Event
    now: Mapping[Key, Terms]
    count: Mapping[Key, Count]
    diagnostics: Diagnostics

    def fault(self, key: str, message: str) -> None:
        self.diagnostics.faults.append(self.event.fault(key, message))

    def warn(self, code: str, key: str, message: str) -> None:
        self.diagnostics.warn_text(code, self.event.file, self.event.lines.get(key), message)

    def underlying_is_known(self, *, in_baskets: bool) -> bool:
        share, underlyings = self.event.underlying, {terms.underlying for terms in self.now.values()}
        if share not in underlyings and not in_baskets:
            components = {part.security for terms in self.now.values() for part in terms.basket}
            hint = suggestion(share, underlyings | components - {share}, 0.5)
            self.warn(
                "unknown_underlying", "underlying", f"NOTHING IS ADJUSTED: the book has no underlying {share}.{hint}"
            )
            return False
        if twins := sorted(name for name in underlyings - {share} if folded(name) == folded(share)):
            message = (
                f"the classes of {format_list(twins)} are NOT ADJUSTED: codes count as written, and this is {share}."
            )
            self.warn("underlying_in_other_case", "underlying", message)
        return True

    def why_no_class_moves(self) -> str | None:
        event = self.event
        if not self.count and not event.adjustment.is_neutral:
            return f"{event.underlying} has no class of the kind {' or '.join(event.contracts)}"
        if event.adjustment.is_neutral:
            return "K is 1 and the deliverable is unchanged"
        if event.adjustment.renames or any(each.qualifying for each in self.count.values()):
            return None
        wanted = "is in a listed class and " if event.classes else ""
        wanted += "has open interest and " if event.series == "open_interest" else ""
        none = "there is no open interest: " if event.series == "open_interest" else ""
        until = f" and by {event.last_expiry}" if event.last_expiry else ""
        return f"{none}no series of {event.underlying} {wanted}expires after {event.cum_date}{until}"

    def classes_table_is_used(self) -> None:
        """Prices or a correction can bring K to 1 after the classes were listed. Otherwise a rename was meant."""
        if not self.event.classes or not self.count:
            return
        ignored = "[classes] is ignored, since K is 1 and no class moves."
        advice = 'To change symbols and nothing else, use type = "rename".'
        is_keyed = not (self.event.action.lowers_price or self.event.replaces or self.event.rulebook.methods)
        if self.event.adjustment.is_neutral and is_keyed and "cum_price" not in self.event.action.figures:
            self.fault("classes", f"{ignored.replace('is ignored', 'would be ignored')} {advice}")
        elif self.event.adjustment.is_neutral:
            self.warn("classes_ignored", "classes", f"{ignored} {advice}")
        elif not any(symbol in self.event.classes for symbol, _ in self.count):
            self.warn(
                "classes_ignored", "classes", f"[classes] is ignored: it names no class of {self.event.underlying}."
            )

    def classes_table_moves_no_holder(self, holders: Collection[Terms]) -> None:
        listed = {symbol for symbol, new in (self.event.classes or {}).items() if new != symbol}
        listed -= {symbol for symbol, _ in self.count}
        for symbol, underlying in sorted({(c.symbol, c.underlying) for c in holders if c.symbol in listed}):
            message = (
                f"[classes] would be ignored for {symbol}: it is a class of {underlying}, and keeps its symbol when "
                f'its basket changes. Take it out, or move it with an event of type = "rename" on {underlying}.'
            )
            self.fault("classes", message)

    def closing_moves_no_class(self, outcome: Outcome) -> None:
        if self.event.classes and outcome.closed and not outcome.moves:
            self.warn(
                "classes_ignored", "classes", "the new symbols in [classes] are ignored: a closed class has none."
            )

    def new_name_is_free(self) -> None:
        new = self.event.adjustment.new_underlying
        is_taken = new != self.event.underlying and any(terms.underlying == new for terms in self.now.values())
        if self.event.adjustment.renames and self.count and is_taken:
            message = f'the book already has classes on {new}. If that is another share, use type = "merger".'
            self.warn("rename_onto_underlying", "terms", message)

    def held_classes_are_listed(self) -> None:
        if self.event.classes is None or self.event.adjustment.renames:
            return
        unlisted = Counter[str]()
        for (symbol, _), each in self.count.items():
            unlisted[symbol] += 0 if symbol in self.event.classes else each.positions_live
        for symbol, positions in (+unlisted).items():
            held = f"class {symbol} holds {counted(positions, 'position')}"
            self.fault("classes", f"{held} but is not in [classes]. Add its new symbol from the notice.")

    def delivery_classes_are_its_own(self, holders: Collection[Terms]) -> None:
        owners = {terms.symbol: terms.underlying for terms in self.now.values()}
        ours = {terms.symbol for terms in self.now.values() if terms.underlying == self.event.underlying}
        ours |= {terms.symbol for terms in holders}
        for symbol in self.event.delivery_classes.keys() & owners.keys() - ours if ours else ():
            self.fault("delivery_classes", f"class {symbol} belongs to {owners[symbol]}. Take it out.")

    def lots_are_as_expected(self, active: Sequence[Terms]) -> None:
        expected = self.event.expect_lot
        if odd := [cum for cum in active if expected not in (None, cum.lot)]:
            lots = format_list(f"{cum.symbol} ({cum.kind}) has lot {plain(cum.lot)}" for cum in odd)
            self.fault("expect_lot", f"expect_lot is {expected}, but class {lots}. Is this the cum book?")

    def a_right_is_there_to_absorb(self, active: Sequence[Terms]) -> None:
        if not self.event.adjustment.absorbs_right or not active:
            return
        if not any(cum.has_basket for cum in active):
            message = "the book shows no basket for these classes. Check that the first step was applied."
            self.warn("no_basket", "type", message)
        elif shares := {cum.symbol for cum in active if not cum.has_basket and self.count[cum.key].positions_live}:
            message = "holds positions but delivers no basket. Add its rows to the deliverables."
            self.fault("type", f"class {format_list(sorted(shares))} {message}")

    def cash_has_one_currency(self, outcome: Outcome) -> None:
        """An event's cash is in its share's currency, which a class of another underlying need not share."""
        own = {terms.currency for terms in self.now.values() if terms.underlying == self.event.underlying}
        if own and any(part.asset == "cash" for part in self.event.adjustment.becomes):
            for cum in (move.cum for move in outcome.holders.values() if move.cum.currency not in own):
                message = (
                    f"class {cum.symbol} is in {cum.currency}, but the cash for the {self.event.underlying} in its "
                    f"basket is in {min(own)}. Run that class apart, with cash_currency and fx_rate."
                )
                self.fault("terms", message)

    def each_class_lands_alone(self, outcome: Outcome) -> None:
        event, origins = self.event, dict[Key, str]()
        every = event.classes is None or event.adjustment.renames
        leaving = {cum.key for cum in outcome.scope if every or cum.symbol in (event.classes or ())}
        fix = "Give each class a symbol of its own in [classes]."
        for move in outcome.all_moves:
            symbol, ex = move.cum.symbol, move.ex
            if ex.key in origins:
                self.fault("classes", f"classes {origins[ex.key]} and {symbol} both land on {ex.symbol}. {fix}")
            elif ex.key in self.now and ex.key not in leaving:
                stays = f"a class of {self.now[ex.key].underlying} that stays"
                self.fault("classes", f"class {symbol} would land on {ex.symbol}, {stays}. {fix}")
            origins[ex.key] = symbol
