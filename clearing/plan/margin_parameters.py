"""Restates a class's share price and margin parameters for the ex share.

No notice states these rules: the clearing house publishes its own parameters later. docs/assumptions.md lists them.
"""

from collections.abc import Iterable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from clearing.domain import rules
from clearing.domain.event import Event
from clearing.plan.outcome import ClassChange, ClassSpec, MarginParameters
from clearing.support import limits
from clearing.support.errors import InputError

_RATES = ("spot_spread_rate", "spread_rate", "minimum_rate")
_SET_BY_SHARE = ("margin_interval", "class_group", "product_group", "offset")


def share_ratio(event: Event) -> Fraction:
    """Return the factor that converts an amount per share, such as a dividend, from before an event to after it.

    When 10 old shares become 1 new share, the factor is 10.
    """
    adjustment = event.adjustment
    if adjustment.effects.scales_prices and not adjustment.absorbs_right:
        return adjustment.price_ratio
    kept = [part.quantity for part in adjustment.becomes if part.security == event.underlying and part.quantity]
    return 1 / kept[0] if adjustment.effects.changes_deliverable and kept else Fraction(1)


def after_move(event: Event, move: ClassChange, classes: Iterable[ClassSpec]) -> ClassSpec:
    """Return the ex class of a move, with its margin parameters restated.

    `classes` has every class before the event. After a merger the class takes the acquirer's price, interval and
    groups, if the book has a class on the acquirer, so that the class nets with the acquirer's own classes.
    """
    cum, ex = move.cum, move.ex
    if move.effects.multiplies_contracts:
        ex = _with_contract_size(event, ex, Fraction(1, event.adjustment.contracts))
    elif move.effects.scales_lot:
        ex = _with_contract_size(event, ex, rules.contract_size_ratio(cum.lot, ex.lot, move.ratio))
    ex = with_ex_share_price(event, ex, classes)
    is_merger = ex.underlying != cum.underlying and _changes_share_price(event)
    acquirer = _reference_class(ex.underlying, ex, classes) if is_merger else None
    if acquirer is None:
        return ex
    taken = {name: getattr(acquirer.margin, name) for name in _SET_BY_SHARE}
    if acquirer.margin.underlying_price is not None:
        taken["underlying_price"] = acquirer.margin.underlying_price
    return replace(ex, margin=ex.margin._replace(**taken))


def with_standard_lot(event: Event, cum: ClassSpec, lot: Decimal) -> ClassSpec:
    """Return a class that remains after the event, with the lot that `[standard_lots]` gives it."""
    if lot == cum.lot:
        return cum
    size_ratio = rules.contract_size_ratio(cum.lot, lot, share_ratio(event))
    return _with_contract_size(event, replace(cum, lot=lot), size_ratio)


def with_ex_share_price(event: Event, spec: ClassSpec, classes: Iterable[ClassSpec]) -> ClassSpec:
    """Return a class with the ex price of its share. A class left on a share that was merged away keeps its price."""
    cum_price = spec.margin.underlying_price
    is_on_ex_share = spec.underlying == (event.adjustment.new_underlying or event.underlying)
    if cum_price is None or not is_on_ex_share or not _changes_share_price(event):
        return spec
    price = _ex_share_price(event, spec, cum_price, classes)
    is_valid = price is not None and 0 < price < limits.PRICE
    return replace(spec, margin=spec.margin._replace(underlying_price=price if is_valid else None))


def _changes_share_price(event: Event) -> bool:
    """Return whether the share's price changes. At the second step of a rights issue the share is already ex."""
    effects = event.adjustment.effects
    changes_figures = effects.scales_prices or effects.subtracts_cash or effects.changes_deliverable
    return changes_figures and not event.adjustment.absorbs_right


def _ex_share_price(event: Event, spec: ClassSpec, cum_price: Decimal, classes: Iterable[ClassSpec]) -> Decimal | None:
    adjustment = event.adjustment
    if not adjustment.effects.changes_deliverable:
        return rules.ex_share_price(cum_price, adjustment.price_ratio, adjustment.subtracted)
    prices = {}
    for security in {part.security for part in adjustment.becomes if part.security} - {spec.underlying}:
        reference = _reference_class(security, spec, classes)
        if reference and reference.margin.underlying_price is not None:
            prices[security] = reference.margin.underlying_price
    return rules.implied_share_price(cum_price, adjustment.becomes, spec.underlying, prices)


def _reference_class(share: str, asking: ClassSpec, classes: Iterable[ClassSpec]) -> ClassSpec | None:
    """Return the class on `share` from which the class `asking` should copy the share price and margin parameters.

    Only classes in the same currency qualify, and the result is None if there are none. A class that states a share
    price is preferred, and then a class of the same kind as `asking`.
    """
    on_share = [spec for spec in classes if (spec.underlying, spec.currency) == (share, asking.currency)]

    def preference(spec: ClassSpec) -> tuple[bool, bool, str, str]:
        return spec.margin.underlying_price is None, spec.kind != asking.kind, spec.symbol, spec.kind

    return min(on_share, key=preference, default=None)


def _with_contract_size(event: Event, spec: ClassSpec, size_ratio: Fraction) -> ClassSpec:
    """Return a class with its per-contract margin rates multiplied by the change in one contract's size."""
    margin: MarginParameters = spec.margin
    for name in _RATES:
        if (rate := getattr(margin, name)) is not None:
            ex_rate = rules.restated(rate, size_ratio)
            if ex_rate >= limits.PRICE:
                problem = f"the {name} of class {spec.symbol} would be past the limit of {limits.PRICE:,}. Check it."
                raise InputError([event.fault("terms", problem)])
            margin = margin._replace(**{name: ex_rate})  # type: ignore[arg-type]
    return replace(spec, margin=margin)
