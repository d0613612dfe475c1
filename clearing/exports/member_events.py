"""Prepares the copies of a run's events that are exported to one member, removing any hint about other members."""

import json
import re
import tomllib
from collections.abc import Collection
from dataclasses import replace
from datetime import date, time
from decimal import Decimal

from clearing.runs.derivation import derivation_messages
from clearing.runs.event_record import EventRecord
from clearing.support.encodings import decode

_TOML_STRINGS = (
    r'"{3}(?:\\.|[^\\])*?"{3,5}',  # A multi-line string.
    r"'{3}.*?'{3,5}",  # A multi-line literal string.
    r'"(?:\\.|[^"\\])*"',  # "notice #12"
    r"'[^']*'",  # 'notice #12'
)
_STRING_OR_COMMENT = re.compile(rf"(?P<string>{'|'.join(_TOML_STRINGS)})|#[^\n]*", re.DOTALL)
_ALL_WITHHELD = {"WITHHELD": Decimal(0)}
"""Stands in for the fair values if the member may see none, because a close-out without any is not a valid event."""


def event_for_member(event: EventRecord, file: bytes, visible_isins: Collection[str] | None) -> tuple[EventRecord, str]:
    """Return an event's record, and the text of its file, as a member may see them.

    The file loses its comments. A close-out also loses the fair values of series outside `visible_isins`, since those
    would show which series other members hold. `visible_isins` is None if the member may see every series.
    """
    text = without_comments(file)
    if visible_isins is None:
        return event, text
    fair_values = {isin: value for isin, value in event.fair_values.items() if isin in visible_isins}
    if fair_values == event.fair_values:
        return event, text
    event = replace(event, fair_values=fair_values or _ALL_WITHHELD)
    # The derivation counts the fair values, so it is made again.
    lines = derivation_messages(replace(event, derivation_messages=()))
    event = replace(
        event,
        derivation=tuple(line.text() for line in lines),
        derivation_messages=lines if event.derivation_messages else (),
    )
    keys = tomllib.loads(text, parse_float=Decimal)
    keys["terms"]["fair_values"] = event.fair_values
    return event, "".join(f"{key} = {_as_toml(value)}\n" for key, value in keys.items())


def without_comments(event_file: bytes) -> str:
    """Return an event file's text with its comments removed, since they may name a member. Line numbers are kept."""
    return _STRING_OR_COMMENT.sub(lambda found: found["string"] or "", decode(event_file))


def _as_toml(value: object) -> str:
    """Format a parsed TOML value on one line, keeping every digit of a decimal."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_as_toml(key)} = {_as_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_as_toml, value)) + "]"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return f"{value:f}"
    return json.dumps(value, ensure_ascii=False)
