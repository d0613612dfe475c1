"""The guard `already_adjusted`: the book already has the terms that tonight's event would give it.

Applying the event to such a book would adjust the contracts twice.
"""

from collections.abc import Iterator
from contextlib import suppress

from clearing.domain.deliverable import format_basket
from clearing.domain.event import Event
from clearing.guards.adjusted_early import adjusted_since
from clearing.guards.adjustment_signs import IS_PROVISIONAL, AdjustmentSigns, provisional_isin_by_class
from clearing.guards.alerts import event_alert
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.plan.outcome import ClassSpec
from clearing.runs.folder import is_run, open_run
from clearing.runs.history import DeskRun
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, InputError, InputWarning
from clearing.support.messages import Message, message
from clearing.support.row_faults import warn_of_rows

LATE_ENTRY_DAYS = 30
"""For how many days an accepted unexplained change is compared with the new events on its share."""


def already_adjusted(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield one alert for each event whose result is already in the book, with the strongest evidence found."""
    alerts: list[Alert] = []
    if history := inputs.history:
        alerts += [
            already_adjusted_alert(event, message("sign_of_event.journal")) for event in inputs.events_in_journal
        ]
        for run in _runs_before_changes(inputs, history):
            alerts += [already_adjusted_alert(*found) for found in adjusted_since(inputs, run)]
    if inputs.events:
        alerts += _shown_by_the_book_alone(inputs)
    # The alerts are in order of strength, so the first alert about an event is the one that stays.
    by_event: dict[str | None, Alert] = {}
    for alert in alerts:
        by_event.setdefault(alert.event_id, alert)
    yield from by_event.values()


def already_adjusted_alert(event: Event, sign: Message) -> Alert:
    """Return the alert that the book is already adjusted for an event. `sign` is the evidence, as text for the user."""
    return event_alert(event, "id", message("already_adjusted", event=event.id, sign=sign))


def provisional_isins_without_journal(inputs: GuardInputs) -> list[InputWarning]:
    """Warn if the book was evidently adjusted before, but neither a journal nor a desk says for which events."""
    found = Diagnostics()
    if inputs.history is None and inputs.book["journal"].is_empty():
        first = inputs.series(IS_PROVISIONAL).head(1)
        warn_of_rows(found, inputs.book.labels["series"], first, "provisional_without_journal")
    return found.warnings


def _runs_before_changes(inputs: GuardInputs, history: DeskHistory) -> Iterator[DeskRun]:
    """Yield the earlier runs to compare tonight's book with, to see whether tonight's events are already in the book.

    The previous run is always compared. An operator may also have accepted, in the last 30 days, an unexplained change
    of terms on the share of one of tonight's events. The event may be that same change, entered with too late a cum
    date, so the last run before the change is compared too.
    """
    if not (inputs.events and history.previous):
        return
    yield history.previous
    for run, accepted in history.accepted:
        is_recent = 0 < (inputs.day - run.day).days <= LATE_ENTRY_DAYS
        if is_recent and accepted.code == "unexplained_change" and accepted.share in inputs.classes:
            yield from [earlier for earlier in history.earlier if earlier.day < run.day][-1:]


def _shown_by_the_book_alone(inputs: GuardInputs) -> Iterator[Alert]:
    provisional_isins = provisional_isin_by_class(inputs)
    applied_by_source_run = _events_of_source_run(inputs)
    for event in inputs.events:
        if event.adjustment.is_neutral:
            continue
        if event.id in applied_by_source_run:
            yield already_adjusted_alert(event, message("sign_of_event.source_run"))
            continue
        signs = AdjustmentSigns(inputs, event, provisional_isins)
        unexplained = (
            sign
            for share in sorted(event.underlyings)
            for spec in inputs.classes[share]
            for sign in signs.in_class(spec)
            if not _comes_from_earlier_event(inputs, spec) and signs.is_held(spec)
        )
        if first_sign := next(unexplained, None):
            yield already_adjusted_alert(event, first_sign)
        elif repeat := signs.class_with_resulting_basket():
            basket = format_basket(repeat.basket)
            yield event_alert(
                event, "id", message("repeated_event.basket", event=event.id, symbol=repeat.symbol, basket=basket)
            )


def _events_of_source_run(inputs: GuardInputs) -> set[str]:
    """Return the ids of the events applied by the run whose output folder holds the book, if there is such a run.

    A flat file has no journal, and many adjustments leave no recognisable mark on it.
    """
    if inputs.source_run and is_run(inputs.source_run):
        with suppress(InputError):
            return {event.id for event in open_run(inputs.source_run, whole=False).events if not event.not_adjusted}
    return set()


def _comes_from_earlier_event(inputs: GuardInputs, spec: ClassSpec) -> bool:
    """Return whether a class that looks adjusted could owe its terms to an earlier event, and not to tonight's.

    The answer is yes if the book's journal lists any event on the class's share. At a desk, it is also yes if the class
    already had its present lot after the last run that adjusted the share. If no run adjusted the share, the desk's
    first run is used for that test.
    """
    journal = inputs.book["journal"]
    if spec.underlying in journal["underlying"] or spec.underlying in journal["new_underlying"]:
        return True
    if inputs.history is None or not inputs.history.earlier:
        return False
    earlier = inputs.history.earlier
    run = next((run for run in reversed(earlier) if run.adjusted_share(spec.underlying)), earlier[0])
    same_class = run.scan("after.classes").filter(class_symbol=spec.symbol, kind=spec.kind).collect()
    return spec.lot in same_class["lot"].to_list()
