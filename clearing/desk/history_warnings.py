"""Finds the warnings that `eod` can give from a desk's runs and event files alone, before the book is read."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, timedelta

from clearing.desk.event_statuses import EventStatuses, how_to_correct, vanished_event
from clearing.domain.calendar import Calendar
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import calendar_of
from clearing.inputs.events.agenda import Agenda
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.support.errors import InputError, InputWarning
from clearing.support.messages import Message, message

SETTLEMENT_PASSED = "settlement_passed"


def history_warnings(
    history: DeskHistory, statuses: EventStatuses, agenda: Agenda, value_date: date | None
) -> Iterator[InputWarning]:
    """Yield the warnings that `eod` can give before it reads the book.

    They concern events that changed after being applied, a future or skipped date, missing or misnamed runs, and cash
    whose settlement date has passed.
    """
    yield from _changed_events(history, statuses, agenda)
    if history.day > (today := date.today()):
        yield InputWarning.at("--date", None, message("date_in_future", day=history.day, today=today))
    skipped = skipped_days(calendar_of(agenda), history.previous.day, history.day) if history.previous else ()
    for warning in (*skipped, *_about_other_runs(history), *_past_settlement(history, agenda, value_date)):
        yield InputWarning.at(RUNS, None, warning)


def skipped_days(calendar: Calendar, first: date, last: date) -> Iterator[Message]:
    """Yield a warning that lists the trading days between two consecutive runs, if there are any such days."""
    between = (first + timedelta(days) for days in range(1, (last - first).days))
    skipped = [day for day in between if calendar.first <= day <= calendar.last and calendar.is_open(day)]
    if skipped:
        yield message("days_skipped", count=len(skipped), days=skipped, since=first)


def _changed_events(history: DeskHistory, statuses: EventStatuses, agenda: Agenda) -> Iterator[InputWarning]:
    """Warn of each event that has changed since it was applied.

    Its file may have been edited or removed, or an event with a later date may now replace it. An upcoming event whose
    file has disappeared draws a warning too.
    """
    for file, warning in statuses.edited_since_applied():
        yield InputWarning.at(file.file, None, warning)
    for file in agenda.other_days:
        is_upcoming = file.id not in statuses.runs.applied and (file.cum_date or date.min) > history.day
        if is_upcoming and (old := statuses.applied_event_cancelled_by(file.id)):
            warning = message("event_changed.replaced", event=file.id, old=old.id, advice=how_to_correct(old))
            yield InputWarning.at(file.file, None, warning)
    accounted_for = {*(file.id for file in statuses.files), *statuses.replacements.cancelled_by}
    for event in history.own_run.head.events if history.own_run else ():
        if event.id not in accounted_for:
            yield InputWarning.at(EVENTS, None, message("event_changed.file_gone", event=event.id))
    for gone in history.vanished:
        if gone.cum_date >= history.day:  # After its cum date, the event is a `missed_event`.
            yield InputWarning.at(EVENTS, None, vanished_event("event_vanished", gone))


def _about_other_runs(history: DeskHistory) -> Iterator[Message]:
    yield from history.runs.broken_links()
    if history.runs.is_lost(history.day):
        yield message("replaced_run_damaged.lost", day=history.day)
    if misnamed := history.runs.misnamed_runs():
        yield message("run_not_counted", folders=misnamed)


def _past_settlement(history: DeskHistory, agenda: Agenda, value_date: date | None) -> Iterator[Message]:
    """Warn if a past evening is being run or corrected, and its cash would settle on a day that has already passed.

    A day has passed if it is no later than the desk's latest run. Such cash appears in no list of cash still to settle,
    so it could be paid twice or never.
    """
    if not history.later:
        return
    settlement_dates = [event.settlement_date for event in agenda.events]
    if history.own_run:
        with suppress(InputError):  # A damaged run has its own warning.
            settlement_dates += [event.settlement_date for event in history.own_run.run.events]
    latest = history.later[-1].day
    if settlement_dates and (settles := value_date or min(settlement_dates)) <= latest:
        variant = "correction" if history.own_run else "missed_evening"
        yield message(f"{SETTLEMENT_PASSED}.{variant}", day=history.day, settles=settles, latest=latest)
