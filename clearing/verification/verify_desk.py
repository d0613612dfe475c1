"""Every run of a desk, and that they are the runs which the desk wrote."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from clearing.runs.ledger import Ledger, read_ledger
from clearing.support.errors import input_error
from clearing.verification.checks import Check


def ledger_checks(ledger: Ledger) -> Iterator[Check]:
    unreadable = tuple(map(str, ledger.unreadable.values()))
    yield Check("folders", "Does each day's folder hold a run of that day?", unreadable)
    question = "Is every run there that another followed, and is it the same run?"
    yield Check("chain", question, (*dict.fromkeys(ledger.breaks()), *_foreign(ledger)))
    counts = Counter(event.id for evening in ledger.evenings for event in evening.head.events)
    twice = tuple(f"{event_id} is applied by {count} runs" for event_id, count in counts.items() if count > 1)
    yield Check("applied_once", "Is each event applied by one run only?", twice)


def _foreign(ledger: Ledger) -> Iterator[str]:
    """Runs from before the desk's first are its history. One that turns up later must be vouched for by another."""
    first = next((evening.day for evening in ledger.evenings if evening.head.desk), None)
    named = {link.business_date for _, link in ledger.links}
    for evening in ledger.evenings if first else ():
        if evening.day not in named and not (evening.head.desk and (evening.head.desk.follows or evening.day == first)):
            yield f"the run of {evening.day} was not written by eod at this desk, and no later run has followed it."


def open_ledger(desk: Path) -> Ledger:
    ledger = read_ledger(desk)
    if not (ledger.evenings or ledger.unreadable or any(ledger.replaced_runs())):
        raise input_error(desk, "is a desk that has no run yet.")
    return ledger
