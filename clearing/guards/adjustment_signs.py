"""Finds, from the book alone, classes that look like the result of one of tonight's events."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import format_basket
from clearing.domain.event import Event
from clearing.domain.isins import PROVISIONAL, SHAPE
from clearing.guards.inputs import GuardInputs
from clearing.plan.baskets import ex_basket, likely_rights
from clearing.plan.moves import method_for, move_of
from clearing.plan.outcome import ClassChange, ClassKey, ClassSpec, SeriesCounts
from clearing.plan.second_step import classes_without_right
from clearing.plan.symbols import venue_symbols
from clearing.support.errors import InputError
from clearing.support.exact import plain
from clearing.support.messages import Message, message

USUAL_LOTS = tuple(map(Decimal, (100, 250, 500, 1_000, 2_500, 5_000, 10_000)))
"""The lots that are tried for a standard class, if the book lists only the adjusted class."""
IS_PROVISIONAL = pl.col("isin").str.starts_with(PROVISIONAL) & pl.col("isin").str.contains(SHAPE)


def expected_change(event: Event, cum: ClassSpec, classes: Sequence[ClassSpec]) -> ClassChange | None:
    """Return how the event would change a class's symbol, lot and deliverable, or None if it would not adjust it.

    `classes` are all the classes on the event's shares before the event, which decide the next free symbol.
    """
    effects = event.adjustment.effects
    is_listed = event.classes is None or cum.symbol in event.classes or effects.reaches_every_series
    is_selected = cum.kind in event.contracts and cum.symbol in (event.only_classes or (cum.symbol,))
    if not (cum.underlying == event.underlying and is_listed and is_selected):
        return None
    if effects.is_neutral or effects.closes_contracts or effects.moves_expiry or effects.pays_fractions:
        return None
    on_share = [spec for spec in classes if spec.underlying == event.underlying and spec.kind in event.contracts]
    if cum.key in classes_without_right(event, on_share):
        return None
    ex_symbol = venue_symbols(event, on_share, {spec.symbol for spec in classes}).get(cum.symbol)
    try:
        return move_of(event, cum, method_for(event, cum, SeriesCounts()), ex_symbol)
    except InputError:  # The plan reports this fault.
        return None


def provisional_isin_by_class(inputs: GuardInputs) -> dict[ClassKey, str]:
    """Return one provisional ISIN for each class that has any, among the classes on the shares of tonight's events."""
    rows = inputs.unexpired(inputs.classes).filter(IS_PROVISIONAL).unique(CLASS_KEY, keep="first")
    return {(symbol, kind): isin for symbol, kind, isin in rows.select(*CLASS_KEY, "isin").iter_rows()}


class AdjustmentSigns:
    """Looks for signs that one event has already been applied to the classes of the book."""

    def __init__(self, inputs: GuardInputs, event: Event, provisional_isins: dict[ClassKey, str]) -> None:
        self._inputs = inputs
        self._event = event
        self._provisional_isins = provisional_isins
        self._classes_on_share = inputs.classes[event.underlying]

    def is_held(self, spec: ClassSpec) -> bool:
        """Return whether a class has an open position in an unexpired series."""
        return spec.key in self._held_classes

    def in_class(self, spec: ClassSpec) -> Iterator[Message]:
        """Yield a description of each sign that the event being checked has already been applied to the class `spec`.

        The signs are the event's new underlying, provisional ISINs, a basket with the securities that the event adds,
        and the symbol and lot that the event would give.
        """
        event = self._event
        if spec.kind not in event.contracts:
            return
        if spec.underlying != event.underlying:
            if self._has_moved_to_new_underlying(spec):
                yield message("sign_of_event.new_underlying", symbol=spec.symbol, share=spec.underlying)
            return
        if event.adjustment.absorbs_right and likely_rights(event, spec):
            return  # The class still delivers the right, so it was adjusted by step one and not by this event.
        if isin := self._provisional_isins.get(spec.key):
            yield message("sign_of_event.provisional_isins", symbol=spec.symbol, isin=isin)
        if self._added_securities and all(map(spec.delivers, self._added_securities)):
            basket, added = format_basket(spec.basket), sorted(self._added_securities)
            yield message("sign_of_event.added_securities", symbol=spec.symbol, basket=basket, added=added)
        if not is_standard(spec.symbol, spec.underlying) and (cum := next(self._possible_cum_classes(spec), None)):
            yield message(
                "sign_of_event.lot", symbol=spec.symbol, lot=plain(spec.lot), cum=cum.symbol, cum_lot=plain(cum.lot)
            )

    def class_with_resulting_basket(self) -> ClassSpec | None:
        """Return a held class that already delivers exactly the basket that the event would turn one share into."""
        event = self._event
        for spec in self._classes_on_share if self._added_securities else ():
            with suppress(InputError):  # The plan reports a basket that cannot be made.
                resulting = ex_basket(event, replace(spec, basket=()), event.underlying)
                if spec.kind in event.contracts and set(spec.basket) == set(resulting) and self.is_held(spec):
                    return spec
        return None

    @cached_property
    def _held_classes(self) -> set[ClassKey]:
        series = self._inputs.held(self._inputs.unexpired(self._event.underlyings))
        return set(series.select(CLASS_KEY).unique().iter_rows())

    @cached_property
    def _added_securities(self) -> set[str]:
        """The securities, other than its own share, that the event puts into a deliverable."""
        adjustment = self._event.adjustment
        parts = adjustment.becomes if adjustment.effects.changes_deliverable else ()
        return {part.security for part in parts if part.security} - {self._event.underlying}

    def _has_moved_to_new_underlying(self, spec: ClassSpec) -> bool:
        """Return whether a class on the event's new underlying seems to have come from the event's old share."""
        event = self._event
        if any(spec.symbol == old.symbol or self.is_held(old) for old in self._classes_on_share):
            return False
        is_named_after_old_share = re.fullmatch(rf"\d*{re.escape(event.underlying)}( v)?\d*", spec.symbol) is not None
        is_named_by_event = spec.symbol in (event.classes or {}).values()
        return is_named_after_old_share or is_named_by_event or event.adjustment.effects.moves_every_class

    def _possible_cum_classes(self, ex: ClassSpec) -> Iterator[ClassSpec]:
        """Yield each class from which the event being checked could have produced the adjusted class `ex`.

        Only classes with no open positions count, because an adjustment would have moved the positions into `ex`.
        """
        listed = [spec for spec in self._classes_on_share if spec.kind == ex.kind and spec.key != ex.key]
        guessed = self._omitted_standard_classes(ex, listed)
        standard = [spec for spec in self._classes_on_share if is_standard(spec.symbol, spec.underlying)]
        for cum in (*listed, *guessed):
            change = expected_change(self._event, cum, [cum, *listed])
            if change is None or (change.ex.key, change.ex.lot) != (ex.key, ex.lot):
                continue
            if ex.basket not in ((), change.ex.basket):
                continue
            # A guessed or unchanged lot is weak evidence, so it counts only if no standard class is held at all.
            is_weak = cum in guessed or cum.lot == ex.lot
            if not any(map(self.is_held, [cum, *standard] if is_weak else [cum])):
                yield cum

    def _omitted_standard_classes(self, ex: ClassSpec, listed: list[ClassSpec]) -> list[ClassSpec]:
        """Guess the unadjusted class that the adjusted class `ex` came from, if the book does not list that class.

        For SPM1 the guess is SPM. Its lot is unknown, so one guess is returned for each of the usual lots, or just for
        the event's `expect_lot` if the event gives one.
        """
        symbol = re.sub(r"( v)?1$", "", ex.symbol)
        if ex.basket or not is_standard(symbol, ex.underlying) or any(spec.symbol == symbol for spec in listed):
            return []
        lots = [self._event.expect_lot] if self._event.expect_lot else USUAL_LOTS
        return [replace(ex, symbol=symbol, lot=lot) for lot in lots if lot != ex.lot]
