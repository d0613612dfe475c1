"""Works out the ex symbol, lot and deliverable of one class."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import assert_never

from clearing.domain import rules
from clearing.domain.adjustment import Method
from clearing.domain.class_symbols import lepo_symbol, next_symbol, next_version
from clearing.domain.coefficient import FINEST_K
from clearing.domain.event import Event
from clearing.plan.baskets import ex_basket
from clearing.plan.outcome import ClassChange, ClassSpec, SeriesCounts
from clearing.support import limits
from clearing.support.errors import InputError
from clearing.support.exact import plain


def method_for(event: Event, cum: ClassSpec, counts: SeriesCounts) -> Method:
    """Return the method by which an event adjusts one class, which is normally the event's own method.

    A class that delivers a basket usually gets the method `deliverable` instead, which replaces just the event's share
    inside the basket. Applying the share's K would misprice the basket's other components. A close-out is an exception:
    it closes a basket class too, if the event gives fair values for that class or gives no offer price to put in the
    basket.
    """
    adjustment = event.adjustment
    if not cum.has_basket or adjustment.absorbs_right or adjustment.effects.applies_to_baskets:
        return adjustment.method
    if adjustment.closes and (counts.with_fair_value or not adjustment.becomes):
        return "close"
    return "deliverable"


def move_of(event: Event, cum: ClassSpec, method: Method, venue_symbol: str | None = None) -> ClassChange:
    """Return how a class on the event's underlying changes: under K = 0.9, ABC with lot 500 becomes ABC1 with 556.

    `venue_symbol` is the ex symbol at a venue whose choice depends on the other classes: see `symbols.venue_symbols`.
    """
    adjustment = event.adjustment
    underlying = adjustment.new_underlying or cum.underlying
    symbol = venue_symbol or _ex_symbol(event, cum)
    ex = replace(cum, symbol=symbol, underlying=underlying, basket=(), is_expired=False)
    move = ClassChange(cum, ex, method)
    if move.involves_basket:
        ex = replace(ex, basket=ex_basket(event, cum, underlying))
    if move.effects.scales_lot:
        ex = replace(ex, lot=_ex_lot(event, cum, adjustment.lot_ratio))
    if move.effects.scales_prices and event.k is not None:
        move = replace(move, k=event.k, ratio=adjustment.price_ratio)
    return replace(move, ex=ex)


def lepo_move(event: Event, move: ClassChange, ratio: Fraction, *, in_own_class: bool) -> ClassChange:
    """Return how a class's low-exercise-price options change: they keep their strike and use `ratio` in place of K.

    They need a class of their own if the cum class also has ordinary options, because a class has only one lot.
    """
    symbol = lepo_symbol(move.ex.symbol) if in_own_class else move.ex.symbol
    ex = replace(move.ex, symbol=symbol, lot=_ex_lot(event, move.cum, ratio))
    return replace(move, ex=ex, k=FINEST_K(ratio), ratio=ratio, keeps_strike=True)


def change_basket_only(event: Event, cum: ClassSpec) -> ClassChange:
    """Return the change to a class on another underlying whose basket holds the event's share.

    The class keeps its symbol, lot and strikes. If SPN splits 2 for 1, 1 PAR + 0.25 SPN becomes 1 PAR + 0.5 SPN.
    """
    if not event.adjustment.becomes:
        problem = (
            f"class {cum.symbol} delivers {event.underlying} in its basket, where it turns into cash. "
            "Give that cash per share as [terms] offer_price."
        )
        raise InputError([event.fault("terms", problem)])
    return ClassChange(cum, replace(cum, basket=ex_basket(event, cum, cum.underlying)), "deliverable")


def pay_fraction(event: Event, cum: ClassSpec) -> ClassChange:
    """Return the change to a class whose fraction of a share becomes cash."""
    security, price = event.adjustment.fraction_security or event.underlying, event.adjustment.fraction_price or 0
    basket = rules.with_cash_in_lieu(cum.deliverable, cum.lot, security, price, cum.currency)
    if not basket or any(part.quantity >= limits.PRICE for part in basket):
        result = f"cash past the limit of {limits.PRICE:,}" if basket else "nothing at all"
        raise InputError([event.fault("terms", f"class {cum.symbol} would deliver {result}. Check the price.")])
    return ClassChange(cum, replace(cum, basket=basket), "deliverable")


def _ex_symbol(event: Event, cum: ClassSpec) -> str:
    """Return the symbol that the event's `[classes]` gives the class, or else the venue's next symbol."""
    if event.classes and cum.symbol in event.classes:
        return event.classes[cum.symbol]
    identity = event.adjustment.identity
    match identity:
        case "classes":
            return next_symbol(cum.symbol, cum.underlying)
        case "versions":
            return next_version(cum.symbol)
        case "none":
            return cum.symbol
        case _:
            assert_never(identity)


def _ex_lot(event: Event, cum: ClassSpec, ratio: Fraction) -> Decimal:
    """Return the class's ex lot. Raises `InputError` if the lot rounds to zero or is too large to store."""
    rulebook = event.rulebook
    rounding = rulebook.roundings[f"{cum.kind}.lot"]
    lot = rules.ex_lot(cum.lot, ratio, rounding, rulebook.standard_lot, rulebook.standard_lot_below)
    if not 0 < lot < limits.LOT:
        result = f"rounds to {plain(lot)}" + (", which is past the limit" if lot else " (zero)")
        problem = f"the lot of {cum.symbol}, {plain(cum.lot)} ÷ {event.k}, {result}. Check K."
        raise InputError([event.fault("k", problem)])
    return lot
