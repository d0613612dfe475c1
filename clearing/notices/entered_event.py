"""Reads the event file that `clearing notice --check` compares with a notice. The file may be incomplete."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from clearing.domain.actions import ACTIONS
from clearing.domain.rulebook import KINDS, Rulebook
from clearing.inputs.events.event_file import open_event
from clearing.inputs.events.terms import read_action
from clearing.inputs.rulebooks import default_name, find_rulebook
from clearing.support import limits, toml_file
from clearing.support.toml_file import Section

_NUMBER = toml_file.number(limits.K_DECIMALS, limits.LOT)
_KEYS: dict[str, Callable[[Any], object]] = {
    "id": toml_file.text,
    "type": toml_file.one_of(ACTIONS),
    "underlying": toml_file.text,
    "cum_date": toml_file.day,
    "rulebook": toml_file.text,
    "k": _NUMBER,
    "replaces": toml_file.text,
    "contracts": lambda value: [kind for kind in KINDS if kind in toml_file.list_of(toml_file.one_of(KINDS))(value)],
    "series": toml_file.one_of(("all", "open_interest")),
    "last_expiry": toml_file.day,
    "adjust_paid_dividends": toml_file.flag,
    "expect_lot": _NUMBER,
    "method": toml_file.text,
    "only_classes": lambda value: list(toml_file.list_of(toml_file.text)(value)),
    "no_new_series": lambda value: list(toml_file.list_of(toml_file.day)(value)),
}
"""Maps each top-level key that is compared to the function that reads its value."""
_TABLES = ("terms", "classes", "delivery_classes", "standard_lots", "fx_rates")


@dataclass(frozen=True)
class EnteredEvent:
    """Holds the values of an event file that a person entered, by keys such as `cum_date` or `terms.dividend`.

    `values` includes defaults. `written` lists only the keys that the file itself gives.
    """

    values: dict[str, object]
    written: tuple[str, ...]
    rulebook: Rulebook

    @property
    def has_k_alone(self) -> bool:
        """Whether the file gives a published K and no terms."""
        return "k" in self.written and not any(key.startswith("terms.") for key in self.values)


def read_entered_event(path: Path) -> EnteredEvent:
    """Read an event file as plain values. No `Event` is required, because the file may still lack its prices."""
    file = open_event(path)  # This raises for every fault except missing terms.
    top = file.parsed()
    top.only((*_KEYS, *_TABLES, "order", "unresolved"))  # This also normalises the keys' spelling.
    rulebook = find_rulebook(top.get("rulebook", toml_file.text) or default_name(), path.parent, file.file, None)
    given = {key: top.get(key, read) for key, read in _KEYS.items() if key in top}
    if file.is_withdrawal:
        return EnteredEvent(given | {"type": file.type}, tuple(given), rulebook)
    lots = top.section("standard_lots")
    lots.only(KINDS)
    tables: dict[str, Mapping[str, object]] = {
        "terms": _terms(top, str(given["type"])),
        "classes": top.section("classes").undotted().each(toml_file.text),
        "delivery_classes": top.section("delivery_classes").undotted().each(toml_file.text),
        "standard_lots": lots.each(_NUMBER),
        "fx_rates": top.section("fx_rates").values,
    }
    given |= {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}
    defaults: dict[str, object] = {"contracts": list(KINDS), "series": "all", "k": file.event and file.event.k}
    return EnteredEvent(defaults | given | {"rulebook": rulebook.name}, tuple(given), rulebook)


def _terms(top: Section, event_type: str) -> dict[str, object]:
    """Return the values under `[terms]` in an event file."""
    action = read_action(ACTIONS[event_type], top.section("terms"), lambda _: {})  # Fair values are not compared.
    if not action:
        return {}
    others = {
        "new_underlying": action.new_underlying,
        "basket": dict(action.basket),
        "right": action.right,
        "cash_currency": action.cash_currency and action.cash_currency.upper(),
        "fair_values": "fair_values" in top.section("terms"),
    }
    return {**action.figures, **action.details, **{key: value for key, value in others.items() if value}}
