"""Gives a desk its four-eyes control: operators approve an event by typing its figures again from the notice.

Typing a figure again catches a slip that reading it over would not, so a difference never shows the event's figure.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from os import PathLike

from clearing.desk.settings import Desk, open_desk
from clearing.domain.event import Event
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_at_any_depth
from clearing.inputs.events.replacements import Replacements
from clearing.runs.desk_folder import EVENTS
from clearing.runs.desk_records import Approved, add_record, approvers, read_records, version_of
from clearing.runs.operator import Signature
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, InputError, input_error, suggestion
from clearing.support.locks import exclusive
from clearing.support.spelling import Unreadable

Value = Fraction | date | str
_FIGURE = toml_file.figure(limits.TERM_DECIMALS, limits.TERM_COUNT, zero=True)


@dataclass(frozen=True)
class Approval:
    """Holds the result of `approve`, in which an operator confirms an event by typing its figures again.

    `differences` names the typed figures that do not match the event's. If there are any, no approval was recorded.
    `approved_by` lists the operators whose approvals are valid now, and `required` is how many the desk needs.
    """

    event_id: str
    operator: str
    differences: tuple[str, ...]
    approved_by: tuple[str, ...]
    required: int


def approve(desk: str | PathLike[str], event_id: str, figures: Mapping[str, object]) -> Approval:
    """Approve one of a desk's events, as the account that runs this process, by giving the event's figures again.

    `figures` must have the event's `cum_date`, its `k` if it states one, and every figure in its `[terms]`. A basket's
    quantity has the key `basket.SYMBOL`. Raises `InputError` if a figure is left out, or if the event is incomplete.

    Example:
      figures = {"cum_date": "2022-06-24", "basket.SPM": 1, "basket.SPM-RIGHT": 1}
      print(clearing.approve("clearing-demo/inputs/saipem-desk/desk", "SPM-2022-06-24", figures).approved_by)
    """
    opened = open_desk(desk)
    with exclusive(opened.path, wait=True):
        event, signature = _find_event(opened, event_id), Signature.now()
        differences = _differences(event, figures)
        if not differences and signature.operator not in approvers(event, read_records(opened.path)):
            add_record(opened.path, Approved(signature, event.id, version_of(event)))
        approved_by = approvers(event, read_records(opened.path))
    return Approval(event.id, signature.operator, differences, approved_by, opened.approvals)


def _find_event(desk: Desk, event_id: str) -> Event:
    diagnostics, folder = Diagnostics(), desk.path / EVENTS
    files = files_at_any_depth(folder, desk.options, desk.rulebook, diagnostics, {}) if folder.exists() else []
    found: list[EventFile] = [file.completed(desk.options, desk.rulebook) for file in files if file.id == event_id]
    if not found:
        diagnostics.stop_on_faults()  # the event may be in a file that cannot be read
        raise input_error(folder, f"has no event {event_id}.{suggestion(event_id, (file.id for file in files))}")
    if len({file.content for file in found}) > 1:
        raise input_error(found[1].file, f"has the id {event_id}, as {found[0].file} does. Remove one of the two.")
    if by := Replacements(files, {}).cancelled_by.get(event_id):
        raise input_error(found[0].file, f"{event_id} has been cancelled by {by}, so it needs no approval.")
    if found[0].is_withdrawal:
        raise input_error(found[0].file, f"{event_id} is a withdrawal, which has no figures to approve.")
    if found[0].event is None:
        raise InputError(found[0].faults)
    return found[0].event


def _figures_of(event: Event) -> tuple[dict[str, Value], dict[str, Value]]:
    """Return two dicts of an event's values: those an approver must retype, and those that are optional."""
    action = event.action
    dates = {term.name for term in action.terms if term.form == "date"}
    required: dict[str, Value] = {"cum_date": event.cum_date}
    if event.k_published is not None:
        required["k"] = Fraction(event.k_published)
    required |= {name: Fraction(figure) for name, figure in action.figures.items()}
    required |= {f"basket.{name}": Fraction(figure) for name, figure in action.basket.items()}
    required |= {name: date.fromisoformat(text) for name, text in action.details.items() if name in dates}

    names = {"underlying": event.underlying, "new_underlying": action.new_underlying, "right": action.right}
    names |= {"cash_currency": action.cash_currency, "type": action.type, **action.details}
    optional: dict[str, Value] = {key: name for key, name in names.items() if name and key not in dates}
    optional |= {term.name: Fraction(term.default) for term in action.terms if term.default is not None}
    optional |= {f"fx_rates.{name}": Fraction(rate) for name, rate in action.fx_rates.items()}
    optional |= {f"fair_values.{isin}": Fraction(value) for isin, value in action.fair_values.items()}
    if event.k is not None:
        optional["k"] = Fraction(event.k)
    return required, optional


def _differences(event: Event, figures: Mapping[str, object]) -> tuple[str, ...]:
    """Compare the figures that an approver typed with the event's own, and return the keys that differ.

    A typed key that the event does not have also counts as a difference.
    """
    required, optional = _figures_of(event)
    expected = optional | required
    typed: dict[str, object] = {}
    for given, value in figures.items():
        key = given.strip().removeprefix("terms.")
        typed[f"basket.{key}" if key not in expected and f"basket.{key}" in expected else key] = value
    differences = tuple(key for key, value in typed.items() if not _agrees(key, value, expected.get(key)))
    if (left_out := [key for key in required if key not in typed]) and not differences:
        raise input_error("", f"to approve {event.id}, also type {', '.join(left_out)} from the notice, as KEY=VALUE.")
    return differences


def _agrees(key: str, typed: object, expected: Value | None) -> bool:
    """Tell whether a typed value is the expected one. 6.5 agrees with 6.50, and 1/4 with 0.25."""
    try:
        if isinstance(expected, Fraction):
            return Fraction(_FIGURE(typed if isinstance(typed, Decimal) else str(typed))) == expected
        return (toml_file.day(typed) if isinstance(expected, date) else str(typed).strip()) == expected
    except Unreadable as error:
        raise input_error("", f"{key}={typed} {error.sentence}") from None
