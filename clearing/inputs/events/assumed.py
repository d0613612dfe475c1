"""Writes the values given with `preview --assume` into copies of the event files."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from clearing.domain.actions import ACTIONS, Coefficient
from clearing.inputs.events.event_file import EventFile
from clearing.support.errors import format_list, input_error, suggestion
from clearing.support.spelling import folded

_HEADING = "# INDICATIVE: a preview wrote this file, with assumed terms. It is not the notice's.\n"


def assigned(files: Sequence[EventFile], assume: Mapping[str, str]) -> dict[str, dict[str, str]]:
    """Work out which event each `preview --assume` value is for. Return the assumed terms by event id.

    An assumption named `ID.TERM` goes to that event. One named only `TERM` goes to the events that still lack the
    term or, if none lacks it, to all events whose type has the term. Those events must share one underlying.
    """
    found: dict[str, dict[str, str]] = {}
    for name, value in assume.items():
        event_id, _, term = name.rpartition(".")
        named = [file for file in files if event_id in ("", file.id)]
        accepting = [file for file in named if term in _assumable_terms(file)]
        if not named:
            raise input_error("--assume", f"{name}: no such event is among those given.")
        if not accepting:
            terms = sorted({each for file in named for each in _assumable_terms(file)})
            raise input_error(
                "--assume", f"{term} is no term of these events.{suggestion(term, terms)} Theirs: {', '.join(terms)}."
            )
        chosen = [file for file in accepting if term in file.missing] or accepting
        if len({file.underlying for file in chosen}) > 1:
            ids = [file.id for file in chosen]
            raise input_error(
                "--assume", f"{term} could be that of {format_list(ids)}. Say which: {ids[0]}.{term}={value}."
            )
        for file in chosen:
            found.setdefault(file.id, {})[term] = value
    return found


def _assumable_terms(file: EventFile) -> list[str]:
    """Return the names that may be assumed for an event: `k`, and the numeric terms of its type."""
    actions = [action for name, action in ACTIONS.items() if folded(name) == folded(file.type)]
    return ["k", *(term.name for action in actions for term in action.terms if term.is_figure)]


def with_terms(file: EventFile, terms: Mapping[str, str]) -> EventFile:
    """Return a copy of an event file with the assumed terms written in, replacing any values that it had for them.

    A published `k` is dropped, since it would not agree with the assumed terms, unless the type has no formula.
    """
    keeps_k = file.type == Coefficient.type
    values = {key: value for key, value in file.parsed().values.items() if keeps_k or folded(key) != "k"}
    given_terms = values.get("terms", {})
    if isinstance(given_terms, dict):
        values["terms"] = given_terms | {name: value for name, value in terms.items() if name != "k"}
    if "k" in terms:
        values["k"] = terms["k"]
    content = (_HEADING + _toml_document(values)).encode()
    return replace(file, content=content, event=None, missing=(), faults=())


def _toml_document(values: Mapping[str, Any]) -> str:
    """Write values as TOML, with the top-level keys first and each table under its own heading."""
    tables = {name: value for name, value in values.items() if isinstance(value, dict)}
    lines = [f"{_key(key)} = {_toml(value)}" for key, value in values.items() if key not in tables]
    for name, table in tables.items():
        lines += ["", f"[{_key(name)}]"]
        lines += [f"{_key(key)} = {_toml(value)}" for key, value in table.items()]
    return "\n".join(lines) + "\n"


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
