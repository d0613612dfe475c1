"""Checks a desk's history as a whole: that no run was removed, swapped or added, and no event was applied twice."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from clearing.runs.archived import ArchiveIndex, read_index
from clearing.runs.history import RunHistory, read_history
from clearing.support.errors import input_error
from clearing.verification.checks import Check


def history_checks(history: RunHistory) -> Iterator[Check]:
    """Yield the checks on a desk's sequence of runs. The content of each run is verified separately."""
    unreadable = tuple(map(str, history.unreadable.values()))
    yield Check("folders", "Does each day's folder hold a run of that day?", unreadable)
    question = "Is every run there that another followed, and is it the same run?"
    yield Check("chain", question, (*dict.fromkeys(history.breaks()), *_runs_from_elsewhere(history)))
    counts = Counter(event.id for evening in history.evenings for event in evening.head.events)
    twice = tuple(f"{event_id} is applied by {count} runs" for event_id, count in counts.items() if count > 1)
    yield Check("applied_once", "Is each event applied by one run only?", twice)


def _runs_from_elsewhere(history: RunHistory) -> Iterator[str]:
    """Yield a sentence for each run that seems to have been copied into the desk, rather than written by `eod`.

    A run is not reported if a later run's manifest refers to it. So a desk may start from runs made elsewhere, because
    the first run that `eod` writes refers to them.
    """
    first = next((evening.day for evening in history.evenings if evening.head.desk), None)
    archived = (read_index(history.desk) or ArchiveIndex()).holds
    named = {link.business_date for link in (*archived, *(link for _, link in history.links))}
    for evening in history.evenings if first else ():
        if evening.day not in named and not (evening.head.desk and (evening.head.desk.follows or evening.day == first)):
            yield f"the run of {evening.day} was not written by eod at this desk, and no later run has followed it."


def open_history(desk: Path) -> RunHistory:
    """Read the history of a desk's runs. Raises `InputError` if the desk has no run yet."""
    history = read_history(desk)
    if not (history.evenings or history.unreadable or any(history.replaced_runs())):
        raise input_error(desk, "is a desk that has no run yet.")
    return history
