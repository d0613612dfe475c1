"""Gives the derivation of a stored event's K as messages, so that it can be printed in any language."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from clearing.domain.action import Figure
from clearing.domain.actions import ACTIONS
from clearing.domain.derive_adjustment import derive_adjustment
from clearing.runs.event_record import EventRecord
from clearing.support.errors import input_error
from clearing.support.messages import Message


def derivation_messages(event: EventRecord) -> tuple[Message, ...]:
    """Return the lines that show how an event's K was computed, for a run of any format version.

    Formats 1 and 2 stored only English text, so their lines are derived again from the recorded terms and rulebook.
    Recorded terms have no trailing zeros: a price written as 4.20 then appears as 4.2.
    """
    if event.derivation_messages:
        return event.derivation_messages
    try:
        action = ACTIONS[event.type](
            figures=_parse_figures(event.terms),
            new_underlying=event.new_underlying,
            basket=_parse_figures(event.basket),
            fair_values=event.fair_values,
            right=event.right,
            cash_currency=event.cash_currency,
            details=event.details,
            fx_rates=_parse_figures(event.fx_rates),
        )
        return derive_adjustment(action, event.underlying, event.rulebook, event.k_published, event.method).derivation
    except (ValueError, LookupError, ArithmeticError) as error:
        problem = f"the terms recorded for event {event.id} give no K ({error}). `clearing verify` says more."
        raise input_error("manifest.json", problem) from None


def _parse_figures(recorded: Mapping[str, str]) -> dict[str, Figure]:
    return {name: Fraction(text) if "/" in text else Decimal(text) for name, text in recorded.items()}
