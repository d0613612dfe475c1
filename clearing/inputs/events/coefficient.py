"""Implements `clearing k`, which computes the K of an event file without a book."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path

from clearing.inputs.events.event_file import open_event
from clearing.support.errors import InputError, InputWarning


@dataclass(frozen=True)
class Derivation:
    """Holds an event's coefficient K and the steps that compute it. For a close-out, `k` is None."""

    event_id: str
    type: str
    underlying: str
    rulebook: str
    cum_date: date
    ex_date: date
    settlement_date: date
    k: Decimal | None
    steps: tuple[str, ...]
    warnings: tuple[str, ...]
    coded_warnings: tuple[InputWarning, ...] = ()


def k(event: str | PathLike[str]) -> Derivation:
    """Compute the coefficient K of an event file, and return it with the steps that lead to it.

    Example:
      print(clearing.k("clearing-demo/inputs/saipem/event.toml").k)
    """
    file = open_event(Path(event))
    if file.is_withdrawal:
        message = f"{file.id} is a withdrawal: it cancels {file.replaces} and adjusts nothing, so it has no K."
        raise InputError([file.fault("type", message)])
    if (parsed := file.event) is None:
        raise InputError(file.faults)
    return Derivation(
        event_id=parsed.id,
        type=parsed.action.type,
        underlying=parsed.underlying,
        rulebook=parsed.rulebook.name,
        cum_date=parsed.cum_date,
        ex_date=parsed.ex_date,
        settlement_date=parsed.settlement_date,
        k=parsed.k,
        steps=tuple(line.text() for line in parsed.derivation),
        warnings=tuple(warning.text for warning in parsed.warnings),
        coded_warnings=parsed.warnings,
    )
