"""K on its own, with no book."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from os import PathLike
from pathlib import Path

from clearing.inputs.events.event_file import open_event
from clearing.support.errors import InputError, InputWarning


@dataclass(frozen=True)
class Derivation:
    """An event's coefficient and the steps that lead to it. A close-out has no `k`."""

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
    """Derive the coefficient K of an event file."""
    file = open_event(Path(event))
    if file.is_withdrawal:
        message = f"{file.id} is a withdrawal: it cancels {file.replaces} and adjusts nothing, so it has no K."
        raise InputError([file.fault("type", message)])
    if (read := file.event) is None:
        raise InputError(file.faults)
    return Derivation(
        event_id=read.id,
        type=read.action.type,
        underlying=read.underlying,
        rulebook=read.rulebook.name,
        cum_date=read.cum_date,
        ex_date=read.ex_date,
        settlement_date=read.settlement_date,
        k=read.k,
        steps=read.derivation,
        warnings=tuple(caution.text for caution in read.cautions),
        coded_warnings=read.cautions,
    )
