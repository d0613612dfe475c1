"""Works out the ex deliverable of a class, and the report of the deliverables that change."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.domain import rules
from clearing.domain.deliverable import Basket, Component, format_basket, one_share, shares
from clearing.domain.event import Event
from clearing.plan.outcome import ClassSpec, Outcome
from clearing.support import limits
from clearing.support.errors import InputError
from clearing.support.small_frames import Price, frame_of


def ex_basket(event: Event, cum: ClassSpec, underlying_ex: str) -> Basket:
    """Return the class's basket after the event, or an empty basket if the class then delivers just one share.

    Raises `InputError` if a quantity rounds to zero or is too large to store.
    """
    if event.adjustment.absorbs_right:
        basket = _with_right_as_shares(event, cum)
    else:
        basket = rules.ex_basket(cum.deliverable, event.underlying, event.adjustment.becomes, cum.currency)
    for _, security, quantity in basket:
        if not 0 < quantity < limits.PRICE:
            result = "rounds to zero" if quantity <= 0 else f"is past the limit of {limits.PRICE:,}"
            problem = f"the quantity of {security} in the new basket of {cum.symbol} {result}. Check the terms."
            raise InputError([event.fault("terms", problem)])
    return () if basket == one_share(underlying_ex) else basket


def _with_right_as_shares(event: Event, cum: ClassSpec) -> Basket:
    """Return a class's basket after the second step of a rights issue, in which the right is converted into shares.

    If the class's underlying is the share that issued the right, the class's lot is also divided by K. The basket is
    then multiplied by K, so that one contract delivers the same value as before. At K = 0.25 a right is worth 3 shares,
    so 1 PAR + 1 right + 0.25 SPN first becomes 4 PAR + 0.25 SPN, and then 1 PAR + 0.0625 SPN.
    """
    k = event.adjustment.price_ratio
    becomes = shares(event.underlying, rules.shares_per_right(k))
    scale = k if cum.underlying == event.underlying else Fraction(1)
    return rules.ex_basket(cum.deliverable, _find_right(event, cum), becomes, cum.currency, scale)


def likely_rights(event: Event, cum: ClassSpec) -> list[str]:
    """Return the securities in the class's basket that could be the event's subscription right.

    If the event names the right, only that security counts. Otherwise every security counts that the basket holds in
    the same quantity as the share.
    """
    candidates = other_securities(event, cum)
    if named := event.adjustment.right:
        return [part.security for part in candidates if part.security == named]
    quantities = {part.security: part.quantity for part in cum.deliverable if part.asset == "security"}
    return [part.security for part in candidates if part.quantity == quantities.get(event.underlying)]


def other_securities(event: Event, cum: ClassSpec) -> list[Component]:
    """Return the securities in the basket other than the event's share and the class's underlying."""
    underlyings = (event.underlying, cum.underlying)
    return [part for part in cum.deliverable if part.asset == "security" and part.security not in underlyings]


def _find_right(event: Event, cum: ClassSpec) -> str:
    """Return the subscription right in the class's basket. Raises `InputError` unless exactly one security fits."""
    candidates, named = likely_rights(event, cum), event.adjustment.right
    if len(candidates) == 1:
        return candidates[0]
    delivers = f"class {cum.symbol} delivers {format_basket(cum.deliverable)}"
    if named or not other_securities(event, cum):
        advice = f"with no {named or 'right'}. Check that the first step, of type basket, was applied."
    else:
        advice = 'and it is unclear which is the right. Name it: [terms] right = "…". The rest of the basket is kept.'
    raise InputError([event.fault("terms", f"{delivers}, {advice}")])


class DeliverableChange(NamedTuple):
    """Holds one row of the report `deliverable_changes`: one component of a basket, before and after an event.

    The cum quantity is None for a component that the event adds, and the ex quantity for one that the event removes.
    """

    event_id: str
    step: int
    kind: str
    class_symbol_cum: str
    class_symbol_ex: str
    asset: str
    security: str
    quantity_cum: Price | None
    quantity_ex: Price | None


def deliverable_changes(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """Return the report `deliverable_changes`, with a row for each component of each basket that an event changes."""
    return frame_of(DeliverableChange, (row for outcome in outcomes for row in _changed_components(outcome)))


def _changed_components(outcome: Outcome) -> Iterator[DeliverableChange]:
    for change in outcome.changes:
        if not change.involves_basket:
            continue
        cum = {(part.asset, part.security): part.quantity for part in change.cum.deliverable}
        ex = {(part.asset, part.security): part.quantity for part in change.ex.deliverable}
        for asset, security in cum | ex:
            yield DeliverableChange(
                event_id=outcome.event.id,
                step=outcome.step,
                kind=change.cum.kind,
                class_symbol_cum=change.cum.symbol,
                class_symbol_ex=change.ex.symbol,
                asset=asset,
                security=security,
                quantity_cum=cum.get((asset, security)),
                quantity_ex=ex.get((asset, security)),
            )
