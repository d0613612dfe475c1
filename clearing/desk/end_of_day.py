"""Implements `eod`, which a scheduler calls each evening to apply a desk's events to that evening's book."""

import datetime
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace as with_fields
from pathlib import Path

from clearing.desk.event_statuses import EventStatuses, how_to_correct
from clearing.desk.findings import discard_closed_findings, store_findings
from clearing.desk.history_warnings import history_warnings
from clearing.desk.settings import Desk, open_desk
from clearing.evening.publish import OutputTarget
from clearing.evening.request import EveningRequest, PathName
from clearing.evening.steps import run_evening
from clearing.guards.acceptance import Acceptances, AlertsError
from clearing.guards.desk_history import DeskHistory
from clearing.inputs.arrow.book_tables import BookInput, book_as_path
from clearing.inputs.events.agenda import Agenda, choose_events
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.runs.folder import is_preview
from clearing.runs.history import RunHistory, read_history
from clearing.runs.replaced_names import kept_number
from clearing.runs.summary import RunSummary
from clearing.support import parquet
from clearing.support.errors import Diagnostics, input_error
from clearing.support.locks import exclusive


def eod(
    desk: PathName,
    book: BookInput,
    date: datetime.date,
    *,
    new_isins: PathName | None = None,
    accept: str | Iterable[str] = (),
    replace: bool = False,
    value_date: datetime.date | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
    reason: str | None = None,
) -> RunSummary:
    """Apply a desk's events of one day to that evening's book, and write the run to the desk.

    `book` is a path, one flat table, or a dict of tables by name, as for `run`. An evening that already has a run
    with other inputs, or that lies before the desk's latest run, needs `replace`. If another `eod` is working on the
    desk, this call waits for it.

    Each value of `accept` is a guard's code, or `CODE:SUBJECT` to accept only the finding about one share or event.
    `reason` is recorded with the run and its acceptances.

    Raises `InputError`, having written no run, for bad input or for a guard's alert that `accept` does not cover.

    Example:
      inputs = "clearing-demo/inputs/saipem-desk"
      print(clearing.eod(f"{inputs}/desk", f"{inputs}/batch/2022-06-24", date(2022, 6, 24)).path)
    """
    settings, acceptances = open_desk(desk), Acceptances.parse(accept, reason)
    settings = with_fields(settings, options=settings.read_options(options))
    with nullcontext() if dry_run else exclusive(settings.path, wait=True), book_as_path(book) as book_path:
        runs = read_history(settings.path)
        _check_day(settings, runs, date, replace=replace)
        request = desk_request(settings, runs, book_path, date, value_date)
        request = with_fields(request, new_isins=new_isins, acceptances=acceptances)
        target = OutputTarget(settings.path / RUNS / date.isoformat(), replace, value_date, dry_run)
        try:
            summary = run_evening(request, target, compression)
        except AlertsError as error:
            if request.history and not dry_run:
                store_findings(settings, request.history, error.alerts)
            raise
        if not dry_run:
            discard_closed_findings(settings)
        return summary


def is_closed_day(desk: PathName, day: datetime.date) -> bool:
    """Return whether the desk's market is closed on a day, so that `eod` may skip the day.

    If an event is dated on a closed day, the result is False. `eod` then runs and refuses the event's date. Otherwise
    the wrong date would go unnoticed until the event had been missed.
    """
    settings = open_desk(desk)
    files = EventStatuses(settings, read_history(settings.path), Diagnostics()).files
    venue = choose_events(files, day, settings.options, Diagnostics(), rulebook=settings.rulebook).venue
    return venue is not None and venue.calendar.first <= day <= venue.calendar.last and not venue.calendar.is_open(day)


def desk_request(
    desk: Desk, runs: RunHistory, book: Path, day: datetime.date, value_date: datetime.date | None = None
) -> EveningRequest:
    """Gather a desk's events and earlier runs into the request for one evening's run.

    If the desk already has a run of that day, its events are treated as not yet applied.
    """
    diagnostics = Diagnostics()
    statuses = EventStatuses(desk, runs.without(day), diagnostics)
    agenda = choose_events(
        statuses.files,
        day,
        desk.options,
        diagnostics,
        rulebook=desk.rulebook,
        replaced_earlier=statuses.replaced_earlier,
    )
    _refuse_second_application(agenda, statuses, diagnostics)
    _drop_warnings_of_known_withdrawals(statuses, diagnostics)
    # An event whose file was removed in order to take it out of this evening's run is not expected any more.
    taken_out = {event.id for run in runs.evenings if run.day == day for event in run.head.events}
    history = DeskHistory(
        runs,
        day,
        whole_market=desk.whole_market,
        overdue=tuple(statuses.overdue(day)),
        approvals=desk.approvals,
        vanished=tuple(event for event in statuses.vanished if event.id not in taken_out),
        ids_before_start=statuses.ids_before_start,
    )
    diagnostics.add_warnings(history_warnings(history, statuses, agenda, value_date))
    return EveningRequest(
        book=book,
        agenda=agenda,
        diagnostics=diagnostics,
        options=desk.options,
        event_paths=(desk.path / EVENTS,),
        history=history,
        strict=True,
    )


def _drop_warnings_of_known_withdrawals(statuses: EventStatuses, diagnostics: Diagnostics) -> None:
    """Remove the warning `nothing_withdrawn` where the desk already knew of the event being withdrawn.

    That warning says that a withdrawal notice matches no event file. If the latest run listed the event as upcoming,
    the withdrawal is valid, and the operator was free to delete the event's file.
    """
    expected = {event.id for event in statuses.expected}
    diagnostics.warnings = [
        warning
        for warning in diagnostics.warnings
        if not (
            warning.code == "nothing_withdrawn"
            and warning.message
            and warning.message.arguments["withdrawn"] in expected
        )
    ]


def _refuse_second_application(agenda: Agenda, statuses: EventStatuses, diagnostics: Diagnostics) -> None:
    """Record a fault for each of tonight's events that was already applied on another day.

    An event that replaces an already applied event gets a fault too. Unlike an alert, a fault cannot be accepted by the
    operator. Going ahead would pay the cash for one notice twice.
    """
    for event in agenda.events:
        if applied := statuses.runs.applied.get(event.id):
            problem = f"repeated_event: {event.id} was applied on {applied.cum_date}. If that was the wrong day:"
            diagnostics.faults.append(event.fault("id", f"{problem} {how_to_correct(applied)}"))
        elif applied := statuses.applied_event_cancelled_by(event.id):
            problem = f"repeated_event: {event.id} replaces {applied.id}, which was applied on {applied.cum_date}."
            diagnostics.faults.append(event.fault("replaces", f"{problem} {how_to_correct(applied)}"))


def _check_day(desk: Desk, runs: RunHistory, day: datetime.date, *, replace: bool) -> None:
    """Raise `InputError` if the desk's runs or settings do not allow an evening on this day."""
    (runs.without(day) if replace else runs).require_readable()
    if desk.start and day < desk.start:
        raise input_error("--date", f"{day} is before the desk's start, {desk.start}. Check the date.")
    if runs.evenings and day < (latest := runs.evenings[-1].day) and not replace:
        problem = f"{day} is before the desk's latest run, of {latest}. If it is meant as a correction, give --replace."
        if latest > datetime.date.today():
            problem += (
                f" That run is dated after today. If its date was a mistake, move {RUNS}/{latest} out of the desk."
            )
        raise input_error("--date", problem)
    replaced = [path for its_day, path in runs.replaced_runs() if its_day == day and not is_preview(path)]
    if replaced and not (desk.path / RUNS / day.isoformat()).exists():
        # A correction leaves this state if it is killed on a file system that cannot swap two folders in one step.
        problem = f"is there, but the run of {day} is not. Rename it to {day}, then correct it with --replace."
        raise input_error(max(replaced, key=kept_number), problem)
