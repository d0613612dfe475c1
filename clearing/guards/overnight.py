"""The guards `unexplained_change` and `event_contradicted`: open series changed overnight, but not as an event said.

Trading changes quantities and prices. Only an event changes the terms of an open contract. So any other change since
the previous run means that a notice was left out, or that a figure in an event was mistyped.
"""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

import polars as pl

from clearing.comparison.overnight import ShareChange
from clearing.domain.calendar import NotTradingDayError
from clearing.guards.alerts import alert
from clearing.guards.contracts import with_class_terms
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.runs.cash_ledger import cash_due
from clearing.runs.desk_folder import RUNS
from clearing.runs.history import DeskRun
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning
from clearing.support.messages import Message, message

RECENT_CORRECTIONS = 5
"""How many of the latest corrected runs are searched for the cause of a change."""

_TERMS = ("underlying", "kind", "expiry", "put_call", "strike", "lot")


def overnight_changes(inputs: GuardInputs) -> Iterator[Alert | InputWarning]:
    """Yield an alert for each share whose open series do not have the terms that the previous run left them with.

    A series that only has another expiry date draws a warning, because exchanges move expiries for holidays.
    """
    history = inputs.history
    if history is None or history.previous is None:
        return
    for change in inputs.changes_since_previous_run:
        evidence = _evidence(change, inputs, history, history.previous)
        if change.kind == "expiry_moved" and evidence:
            yield InputWarning.at(inputs.book.labels["series"], None, evidence)
        elif evidence:
            yield alert(evidence, event_id=change.event_id, share=change.share, finding=change.fingerprint)


def correction_command(history: DeskHistory, day: date, value_date: date | None = None) -> str:
    """Return the command that runs an evening again, from the copy of its book that the evening's run holds."""
    desk = history.runs.desk
    book = desk / RUNS / day.isoformat() / "before"
    command = shlex.join(["clearing", "eod", desk.as_posix(), book.as_posix(), "--date", str(day), "--replace"])
    return f"{command} --value-date {value_date}" if value_date else command


def _evidence(change: ShareChange, inputs: GuardInputs, history: DeskHistory, previous: DeskRun) -> Message | None:
    """Return the text that reports an overnight change in the terms of a share's series.

    Returns None if the change is harmless, or if another guard reports it.
    """
    found = {"share": change.share, "count": change.count, "day": previous.day, "example": change.example}
    if change.kind == "expiry_moved":
        return message("expiry_moved", **found)
    if change.kind == "not_adjusted" or _is_from_an_earlier_run(change, inputs, history):
        return None
    cash, value_date = _state_of_cash(previous, change.event_id, inputs)
    command = correction_command(history, previous.day, value_date)
    if change.kind == "gone":
        return message("unexplained_change.gone", **found, command=command)
    implied = change.implied.describe(change.share)
    if change.kind == "unexplained":
        return message("unexplained_change.terms", **found, implied=implied, command=command)
    return message(
        "event_contradicted",
        **found,
        event=change.event_id,
        implied=implied,
        applied=change.applied,
        cash=cash,
        command=command,
    )


def _is_from_an_earlier_run(change: ShareChange, inputs: GuardInputs, history: DeskHistory) -> bool:
    """Return whether an overnight change in a share's series is explained by a run older than the previous run.

    That happens when the system that supplies the book applies an adjustment days late, or applies the correction of a
    past evening.
    """
    if change.kind == "contradicted":
        return False
    candidates = []
    corrections = 0
    for run in reversed(history.earlier):
        if run.adjusted_share(change.share):
            candidates.append(run)
            break  # The terms from any run before this one are out of date.
        if run.head.supersedes and corrections < RECENT_CORRECTIONS:
            candidates.append(run)
            corrections += 1
    return any(_agrees_with(run, change, inputs) for run in candidates if run is not history.previous)


def _agrees_with(run: DeskRun, change: ShareChange, inputs: GuardInputs) -> bool:
    """Return whether tonight's book agrees with what the earlier `run` produced, for the share in `change`.

    At least one of the series that changed overnight must have terms found in the run's adjusted book, and no series of
    the share may differ from that book, other than by a moved expiry.
    """
    is_changed = pl.lit(True) if change.kind == "gone" else pl.col("isin").is_in(change.isins)
    tonight = inputs.series(is_changed, [change.implied.underlying or change.share])
    then = with_class_terms(run.scan("after.series").collect(), run.scan("after.classes").collect())
    if tonight.join(then, on=_TERMS, how="semi", nulls_equal=True).is_empty():
        return False
    shares = (change.share, change.implied.underlying)
    return not any(other.share in shares and other.kind != "expiry_moved" for other in inputs.changes_since(run))


def _state_of_cash(run: DeskRun, event_id: str | None, inputs: GuardInputs) -> tuple[Message, date | None]:
    """Return a sentence on whether the run's cash has settled, and the value date that a correction needs, if any."""
    dates = cash_due(run.run)["value_date"].to_list()
    event_dates = [event.settlement_date for event in run.run.events if event.id == event_id]
    settles = min(event_dates or dates, default=None)
    has_settled = settles is not None and settles <= inputs.day
    was_corrected_after_payment = bool(run.run.manifest.replaces and run.run.manifest.replaces.value_date)
    value_date = None
    if has_settled or was_corrected_after_payment:
        with suppress(NotTradingDayError):
            value_date = inputs.calendar.settlement_day_after(inputs.day, 1)
    if not dates:
        return message("cash_state.none"), value_date
    return message("cash_state.settled" if has_settled else "cash_state.not_settled", day=settles), value_date
