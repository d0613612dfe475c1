"""Decides which classes the second step of a rights issue adjusts: only those that deliver the subscription right.

A class that was listed between the two steps is already on the ex-right share, so K would misprice it.
"""

from collections.abc import Collection, Sequence

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import format_basket
from clearing.domain.event import Event
from clearing.plan.baskets import other_securities
from clearing.plan.outcome import ClassKey, ClassSpec, Outcome
from clearing.support.errors import Diagnostics, InputError, format_list


def _candidates(event: Event, classes: Sequence[ClassSpec]) -> set[str]:
    """Return the securities that could be the subscription right in the second step of a rights issue.

    If the event names the right, that is the only one. Otherwise they are all the securities in unexpired classes'
    baskets, except the event's share and each class's own underlying.
    """
    if event.adjustment.right:
        return {event.adjustment.right}
    return {part.security for spec in classes if not spec.is_expired for part in other_securities(event, spec)}


def classes_without_right(event: Event, classes: Sequence[ClassSpec]) -> set[ClassKey]:
    """Return those of `classes` that the event leaves alone because they do not deliver its right.

    If no class delivers the right, the book may simply not record baskets, and no class is left alone.
    """
    if not event.adjustment.absorbs_right:
        return set()
    candidates = _candidates(event, classes)
    delivering = [spec for spec in classes if any(map(spec.delivers, candidates))]
    if all(spec.is_expired for spec in delivering):
        return set()
    return {spec.key for spec in classes} - {spec.key for spec in delivering}


def require_one_right(event: Event, classes: Sequence[ClassSpec]) -> None:
    """Raise `InputError` if the event does not name its right and the baskets hold more than one candidate.

    A guess could turn a demerged share into the parent's shares, and keep the right.
    """
    candidates = _candidates(event, classes) if event.adjustment.absorbs_right else set()
    if len(candidates) > 1:
        baskets = (f"{spec.symbol} delivers {format_basket(spec.basket)}" for spec in classes if spec.has_basket)
        problem = (
            f"class {format_list(dict.fromkeys(baskets))}, and it is unclear which is the right. "
            'Name it: [terms] right = "…". The rest of the basket is kept.'
        )
        raise InputError([event.fault("terms", problem)])


def check_classes_left_alone(outcome: Outcome, series: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Report an error if the second step of a rights issue skips a class that probably should not be skipped.

    The second step skips classes that do not deliver the right. One error is a skipped class that has positions and
    looks adjusted but has no deliverables, since the book has probably lost its basket. The other is a skipped class
    that has series while the event gives its symbol another lot or moves another class onto that symbol. `series` has
    the series before the event.
    """
    if not outcome.left_alone:
        return
    event = outcome.event
    listed = set(series.select(CLASS_KEY).unique().iter_rows())
    is_held = (pl.col("positions") > 0) & (pl.col("expiry") > event.cum_date)
    held = set(series.filter(is_held).select(CLASS_KEY).unique().iter_rows())
    left_alone = [cum for cum in outcome.scope if cum.key in outcome.left_alone]
    if lacking := {cum.symbol for cum in left_alone if cum.key in held and _should_have_basket(event, cum)}:
        problem = (
            f"class {format_list(sorted(lacking))} holds positions but delivers no basket. Add its rows to the "
            f"deliverables. If it delivers only the share, give it one row of 1 {event.underlying}."
        )
        diagnostics.faults.append(event.fault("type", problem))
    if redefined := _symbols(listed & outcome.left_alone & outcome.redefined):
        problem = (
            f"class {redefined} delivers no right, so its series keep their terms, but this event gives its symbol "
            "another lot or moves another class onto it. Change [standard_lots] or [classes]."
        )
        diagnostics.faults.append(event.fault("type", problem))


def _should_have_basket(event: Event, cum: ClassSpec) -> bool:
    """Return whether a class with no deliverables was adjusted before, or is one that `[classes]` would move."""
    is_to_move = (event.classes or {}).get(cum.symbol, cum.symbol) != cum.symbol
    return not cum.basket and (is_to_move or not is_standard(cum.symbol, cum.underlying))


def _symbols(keys: Collection[ClassKey]) -> str:
    return format_list(sorted({symbol for symbol, _ in keys}))
