"""Event files with assumed terms written into them, for a preview."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from clearing.domain.actions import ACTIONS
from clearing.inputs.events.event_file import EventFile
from clearing.support.errors import format_list, input_error, suggestion
from clearing.support.spelling import folded

_HEADING = "# INDICATIVE: a preview wrote this file, with assumed terms. It is not the notice's.\n"


def assigned(files: Sequence[EventFile], assume: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """The assumptions by event. `ID.TERM` names its event; a bare term goes to those that lack it, or else have it."""
    found: dict[str, dict[str, str]] = {}
    for name, value in assume.items():
        event_id, _, term = name.rpartition(".")
        named = [file for file in files if event_id in ("", file.id)]
        able = [file for file in named if term in _terms_of(file)]
        if not named:
            raise input_error("--assume", f"{name}: no such event is among those given.")
        if not able:
            terms = sorted({each for file in named for each in _terms_of(file)})
            raise input_error(
                "--assume", f"{term} is no term of these events.{suggestion(term, terms)} Theirs: {', '.join(terms)}."
            )
        chosen = [file for file in able if term in file.missing] or able
        if len({file.underlying for file in chosen}) > 1:
            ids = [file.id for file in chosen]
            raise input_error(
                "--assume", f"{term} could be that of {format_list(ids)}. Say which: {ids[0]}.{term}={value}."
            )
        for file in chosen:
            found.setdefault(file.id, {})[term] = value
    return found


def _terms_of(file: EventFile) -> list[str]:
    actions = [action for name, action in ACTIONS.items() if folded(name) == folded(file.type)]
    return ["k", *(term.name for action in actions for term in action.terms if term.is_figure)]


def with_terms(file: EventFile, terms: Mapping[str, str]) -> EventFile:
    """The file with these terms in place of any that it had. A published K gives way to assumed terms."""
    values = {
        key: value for key, value in file.parsed().values.items() if folded(key) != "k" or file.type == "coefficient"
    }
    table = values.get("terms", {})
    if isinstance(table, dict):
        values["terms"] = table | {name: value for name, value in terms.items() if name != "k"}
    values |= {"k": terms["k"]} if "k" in terms else {}
    plain = (f"{_key(key)} = {_toml(value)}\n" for key, value in values.items() if not isinstance(value, dict))
    tables = (
        f"\n[{_key(name)}]\n" + "".join(f"{_key(key)} = {_toml(value)}\n" for key, value in table.items())
        for name, table in values.items()
        if isinstance(table, dict)
    )
    return replace(file, content="".join((_HEADING, *plain, *tables)).encode(), event=None, missing=(), faults=())


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _toml(key)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    return value.isoformat() if isinstance(value, date) else str(value)
