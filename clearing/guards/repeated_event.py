"""The guard `repeated_event`: one corporate action seems to have been entered twice, under two ids."""

from collections.abc import Iterator
from datetime import date
from itertools import combinations

from clearing.domain.actions import ACTIONS, LAST_PRICE
from clearing.domain.adjustment import effects_of
from clearing.domain.event import Event
from clearing.guards.alerts import event_alert
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.runs.event_record import EventRecord, record_event
from clearing.runs.provenance import Alert
from clearing.support.exact import decimals_of, plain
from clearing.support.messages import Message, message

SAME_K_DAYS = 7
"""How many days back a book's journal is searched for the same K. A journal keeps no other terms to compare."""
SAME_TERMS_DAYS = 14
"""Two events on a share with the same K, effect or terms are suspect if they are at most this many days apart."""
SAME_PRICES_DAYS = 90
"""The longer limit for a K computed from a market price, since such a K does not recur by chance."""

_MARKET_PRICES = ("cum_price", "ex_price", "share_price", "right_price", "acquirer_price", "distributed_price")


def repeated_events(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each of tonight's events that looks like a duplicate of another event on the same share.

    The other event may be due tonight too, be listed in the book's journal, or have been applied by the desk.
    """
    for first, second in combinations(inputs.events, 2):
        if first.underlying != second.underlying:
            continue
        if resemblance := _resemblance(record_event(second, 2, None), record_event(first, 1, None)):
            yield _repeat_alert(second, first.id, first.cum_date, resemblance)
    yield from _repeats_of_journal(inputs)
    if inputs.history:
        yield from _repeats_of_desk(inputs.events, inputs.history)


def _repeats_of_journal(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each of tonight's events with the same share and K as a recent entry in the book's journal.

    Entries for events that the desk itself applied are skipped, because `_repeats_of_desk` compares those in full.
    """
    known_to_desk = inputs.history.other_runs.applied if inputs.history else {}
    entries = inputs.book["journal"].select("event_id", "underlying", "cum_date", "k").rows()
    for event in inputs.events:
        for old_id, underlying, day, k in entries:
            has_same_k = (underlying, k) == (event.underlying, event.k) and k not in (None, 1)
            if has_same_k and (event.cum_date - day).days <= SAME_K_DAYS and old_id not in known_to_desk:
                yield _repeat_alert(event, old_id, day, message("resemblance.k_within_week", k=plain(k)))


def _repeats_of_desk(events: tuple[Event, ...], history: DeskHistory) -> Iterator[Alert]:
    for run in history.other_runs.evenings:
        if abs(run.day - history.day).days > SAME_PRICES_DAYS:
            continue
        for event in events:
            if not run.adjusted_share(event.underlying):
                continue
            for old in run.run.events:
                if old.underlying != event.underlying or old.not_adjusted:
                    continue
                if resemblance := _resemblance(record_event(event, 1, None), old):
                    yield _repeat_alert(event, old.id, old.cum_date, resemblance)


def _resemblance(new: EventRecord, old: EventRecord) -> Message | None:
    """Return what two events on one share have in common, if that is enough to suspect a repeat."""
    if new.id == old.id or set(new.contracts).isdisjoint(old.contracts):
        return None
    if any(effects_of(event.adjustment.method).is_neutral for event in (new, old)):
        return None
    days_apart = abs((new.cum_date - old.cum_date).days)
    has_round_k = new.k is None or decimals_of(new.k.normalize()) < 4
    k_is_distinctive = (_k_uses_a_price(new) or _k_uses_a_price(old)) and (new.terms == old.terms or not has_round_k)
    limit = SAME_PRICES_DAYS if k_is_distinctive else SAME_TERMS_DAYS
    if new.k == old.k and new.k not in (None, 1) and days_apart <= limit:
        return message("resemblance.k", k=str(new.k))
    if days_apart > SAME_TERMS_DAYS or new.adjustment.method != old.adjustment.method:
        return None
    if new.k in (None, 1):
        return message("resemblance.effect") if _effect(new) == _effect(old) else None
    terms = _terms_without_prices(new)
    if terms == _terms_without_prices(old) and (terms or new.adjustment.absorbs_right):
        return message("resemblance.terms")
    return None


def _effect(event: EventRecord) -> tuple[object, ...]:
    """Return what an event with no K does, in a form that can be compared."""
    adjustment = event.adjustment
    return set(adjustment.becomes), adjustment.old_expiry, adjustment.new_expiry, adjustment.fraction_security


def _terms_without_prices(event: EventRecord) -> dict[str, str]:
    return {name: value for name, value in event.terms.items() if name not in _MARKET_PRICES}


def _k_uses_a_price(event: EventRecord) -> bool:
    """Return whether the event's K depends on a market price. A split may state a price, but its K ignores that."""
    terms = (term for term in ACTIONS[event.type].terms if term != LAST_PRICE)
    return any(term.name in _MARKET_PRICES and term.name in event.terms for term in terms)


def _repeat_alert(event: Event, old_id: str, old_day: date, resemblance: Message) -> Alert:
    evidence = message(
        "repeated_event.alike", event=event.id, old=old_id, day=old_day, share=event.underlying, resemblance=resemblance
    )
    return event_alert(event, "id", evidence)
