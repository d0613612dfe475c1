"""`repeated_event` and `missed_event`, as far as the book's journal and the files at hand can tell."""

from collections.abc import Collection, Iterator
from datetime import date
from itertools import combinations

from clearing.domain.actions import ACTIONS, LAST_PRICE
from clearing.domain.event import Event
from clearing.evening.guards.tonight import Tonight, doubt_of
from clearing.inputs.events.event_file import EventFile
from clearing.runs.event_record import EventRecord, record_event
from clearing.runs.provenance import Alert
from clearing.support.exact import decimals_of, plain

SAME_K_DAYS = 7
"""For a journal, which keeps no terms."""
SAME_TERMS_DAYS = 14
SAME_PRICES_DAYS = 90
"""A K that rests on a day's price does not come up twice by chance."""

_MARKET_PRICES = ("cum_price", "ex_price", "share_price", "right_price", "acquirer_price", "distributed_price")


def likeness(new: EventRecord, old: EventRecord) -> str | None:
    """What makes an event look like an earlier one, if anything does."""
    shares = {old.underlying, old.new_underlying}
    if new.underlying not in shares or set(new.contracts).isdisjoint(old.contracts) or new.id == old.id:
        return None
    if "nothing" in (new.adjustment.method, old.adjustment.method):
        return None
    days, ours, theirs = abs((new.cum_date - old.cum_date).days), new.adjustment, old.adjustment
    is_round = new.k is None or decimals_of(new.k.normalize()) < 4
    is_priced = (_rests_on_a_price(new) or _rests_on_a_price(old)) and (new.terms == old.terms or not is_round)
    if new.k == old.k and new.k not in (None, 1) and days <= (SAME_PRICES_DAYS if is_priced else SAME_TERMS_DAYS):
        return f"the same K, {new.k}"
    if days > SAME_TERMS_DAYS or ours.method != theirs.method:
        return None
    if new.k in (None, 1):
        return "the same effect" if set(ours.becomes) == set(theirs.becomes) else None
    fixed, others = ({name: x for name, x in each.terms.items() if name not in _MARKET_PRICES} for each in (new, old))
    return "the same terms but for the price" if fixed == others and (fixed or ours.absorbs_right) else None


def _rests_on_a_price(event: EventRecord) -> bool:
    """A split or a bonus issue may state the last price too, but its K is the same without it."""
    terms = (term for term in ACTIONS[event.type].terms if term != LAST_PRICE)
    return any(term.name in _MARKET_PRICES and term.name in event.terms for term in terms)


def repeat_of(event: Event, old_id: str, day: date, alike: str) -> Alert:
    message = (
        f"{event.id} looks like {old_id} of {day} on {event.underlying}: it has {alike}. Check that this is not the "
        "same event under another id. If it is, take its file away or withdraw it."
    )
    return doubt_of(event, "repeated_event", "id", message)


def repeated_events(tonight: Tonight, leave_out: Collection[str] = ()) -> Iterator[Alert]:
    """Among tonight's events, and against the journal but for the ids to `leave_out`."""
    for first, second in combinations(tonight.events, 2):
        if first.underlying == second.underlying and (
            alike := likeness(record_event(second, 2, None), record_event(first, 1, None))
        ):
            yield repeat_of(second, first.id, first.cum_date, alike)
    entries = tonight.book["journal"].select("event_id", "underlying", "cum_date", "k").rows()
    for event in tonight.events:
        for old_id, underlying, day, k in entries:
            is_recent = (event.cum_date - day).days <= SAME_K_DAYS
            if (
                (underlying, k) == (event.underlying, event.k)
                and k not in (None, 1)
                and is_recent
                and old_id not in leave_out
            ):
                yield repeat_of(event, old_id, day, f"the same K, {plain(k)}, within a week")


def missed_events(tonight: Tonight) -> Iterator[Alert]:
    journal = tonight.book["journal"]
    settled = {*journal["event_id"], *journal["replaces"]}
    for file in tonight.agenda.other_days:
        if file.cum_date and file.cum_date < tonight.day and file.id not in settled:
            message = (
                f"{file.id} on {file.underlying} was due on {file.cum_date}, and the book's journal does not show it. "
                "Run that evening first. If it was applied, keep a desk, which remembers."
            )
            yield missed(file, message)
    for file in tonight.agenda.unread:
        message = f"{file.id} bears on tonight, but is NOT READ, since it lies in {file.path.parent}. Name that folder."
        yield missed(file, message)


def missed(file: EventFile, message: str) -> Alert:
    return Alert("missed_event", str(file.fault("cum_date", message)), event_id=file.id)
