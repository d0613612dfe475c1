"""The cash of a past evening, whose day of settlement the desk has already left behind."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from clearing.domain.event import Event
from clearing.runs.desk_folder import RUNS
from clearing.runs.ledger import Ledger
from clearing.support.errors import Diagnostics, InputError

SETTLEMENT_PASSED = "settlement_passed"


def warn_of_past_settlement(
    ledger: Ledger, day: date, events: Sequence[Event], value_date: date | None, diagnostics: Diagnostics
) -> None:
    """Such cash is in no list of what is still to settle, so it would be paid twice or never."""
    if not ledger.evenings or (latest := ledger.evenings[-1].day) <= day:
        return
    own = next((evening for evening in ledger.evenings if evening.day == day), None)
    days = [event.settlement_date for event in events]
    with suppress(InputError):  # a damaged run has its own warning
        days += [event.settlement_date for event in own.run.events] if own else []
    if not days or (settles := value_date or min(days)) > latest:
        return
    if own:
        advice = f"If the old amounts have been paid, repeat this with a --value-date after {latest}."
    else:
        advice = "Settle it on a day that is still to come: `status` does not list it."
    message = f"any cash of the run of {day} is dated {settles}, and the desk has already closed {latest}. {advice}"
    diagnostics.warn_text(SETTLEMENT_PASSED, RUNS, None, message)
