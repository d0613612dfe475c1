"""Says why an event adjusts nothing. The run records the reason as the event's `not_adjusted`."""

from collections.abc import Mapping, Sequence

from clearing.domain.event import Event
from clearing.plan.outcome import ClassKey, SeriesCounts
from clearing.support.messages import Message, message


def why_no_class_moves(event: Event, counts: Mapping[ClassKey, SeriesCounts]) -> Message | None:
    """Return why no class on the event's underlying is adjusted, or None if at least one is.

    `counts` has an entry for each class in the event's scope.
    """
    effects = event.adjustment.effects
    if effects.is_neutral:
        return message("nothing_adjusted.k_is_one")
    if effects.pays_fractions:
        return message("nothing_adjusted.no_fraction", security=event.adjustment.fraction_security or event.underlying)
    if not counts and event.only_classes:
        return message("nothing_adjusted.no_named_class", underlying=event.underlying)
    if not counts:
        return message("nothing_adjusted.no_class", underlying=event.underlying, kinds=_any_of(event.contracts))
    if effects.moves_every_class or any(count.qualifying for count in counts.values()):
        return None
    if effects.moves_expiry:
        return message("nothing_adjusted.no_expiry_moves", underlying=event.underlying)
    return _no_series_qualifies(event)


def _no_series_qualifies(event: Event) -> Message:
    """Return the reason that lists every condition which the event sets for a series to be adjusted."""
    if event.last_expiry:
        period = message("nothing_adjusted.between", cum_date=event.cum_date, last_expiry=event.last_expiry)
    else:
        period = message("nothing_adjusted.after", cum_date=event.cum_date)
    if event.series == "open_interest":
        code = "nothing_adjusted.no_listed_open_interest" if event.classes else "nothing_adjusted.no_open_interest"
    else:
        code = "nothing_adjusted.no_listed_series" if event.classes else "nothing_adjusted.no_series"
    return message(code, underlying=event.underlying, period=period)


def _any_of(kinds: Sequence[str]) -> Message | str:
    """Join kinds of contract with "or", in a form that can be translated."""
    first, *others = kinds
    return message("nothing_adjusted.either", first=first, second=_any_of(others)) if others else first
