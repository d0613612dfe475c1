"""Reads an event file in two stages: first its heading, and then its terms if they are needed.

The heading is the keys `id`, `type`, `underlying`, `cum_date` and `replaces`. It is enough to tell when an event is
due, so an event for a later day may still lack terms. A file may also be a withdrawal, which only cancels an event.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from clearing.domain.event import Event
from clearing.inputs.events.read import IncompleteEventError, check_nothing_unresolved, event_from
from clearing.inputs.tables.options import ReadOptions
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.paths import as_text
from clearing.support.spelling import folded
from clearing.support.toml_file import Section

WITHDRAWAL = "withdrawal"


@dataclass(frozen=True)
class EventFile:
    """Holds one event file: its identifying keys, such as `id` and `cum_date`, and later its parsed terms.

    The terms are read by `completed`. After that call, `event` is set if the file can be applied, and otherwise
    `faults` says why not. If the only fault is missing terms, `missing` names them. A withdrawal, which only cancels
    another event, has no `event`, and may lack `underlying` and `cum_date`.
    """

    id: str
    type: str
    underlying: str | None
    cum_date: date | None
    replaces: str | None
    path: Path
    file: str
    content: bytes
    event: Event | None = None
    missing: tuple[str, ...] = ()
    faults: tuple[Fault, ...] = ()

    @property
    def is_withdrawal(self) -> bool:
        return self.type == WITHDRAWAL

    def parsed(self) -> Section:
        """Parse the file as TOML. If it is not valid TOML, return the top-level keys whose lines are valid."""
        try:
            return toml_file.parse(self.file, self.content, Diagnostics())
        except InputError:
            return _parse_valid_lines(self.file, self.content)

    def fault(self, key: str, message: str) -> Fault:
        """Return a fault that points at the line of `key` in this file."""
        return Fault(self.file, self.parsed().line(key), message)

    def completed(self, options: ReadOptions | None = None, rulebook: str | None = None) -> "EventFile":
        """Return a copy of this event file with its terms parsed into `event`, or with the reasons why not in `faults`.

        `rulebook` applies if the file names none.
        """
        if self.is_withdrawal or self.event or self.faults:
            return self
        try:
            return replace(self, event=event_from(self.parsed(), self.content, self.path.parent, options, rulebook))
        except InputError as error:
            missing = error.missing if isinstance(error, IncompleteEventError) else ()
            return replace(self, faults=error.faults, missing=missing)


def open_event(path: Path, options: ReadOptions | None = None, rulebook: str | None = None) -> EventFile:
    """Read an event or a withdrawal in full. Raises `InputError` for any fault other than missing terms."""
    found = read_heading(path, options, rulebook).completed(options, rulebook)
    if found.faults and not found.missing:
        raise InputError(found.faults)
    return found


def read_heading(path: Path, options: ReadOptions | None = None, rulebook: str | None = None) -> EventFile:
    """Read only an event file's heading: the keys `id`, `type`, `underlying`, `cum_date` and `replaces`.

    If those keys are faulty, raise `InputError` with every fault of the file.
    """
    try:
        top, content = toml_file.load(path, Diagnostics())
    except InputError as error:
        return heading_of_invalid_toml(path, error)
    return heading_of(top, content, path, options, rulebook)


def heading_of_invalid_toml(path: Path, error: InputError) -> EventFile:
    """Salvage the id, cum date and other identifying keys from an event file that is not valid TOML.

    An example is a file with `cum_price =` left blank. Those keys tell whether the broken file matters tonight. `error`
    is raised again if they cannot be read, if the file is a withdrawal, or if the file seems to replace an event whose
    id cannot be read.
    """
    try:
        with path.open("rb") as file:
            content = file.read(limits.SETTINGS_BYTES)
        top = _parse_valid_lines(as_text(path.name), content)
        found = heading_of(top, content, path, None, None)
    except (OSError, InputError):
        raise error from None
    has_unreadable_replaces = found.replaces is None and re.search(rb"(?im)^\s*replace", content)
    if found.is_withdrawal or has_unreadable_replaces:
        raise error
    return replace(found, faults=error.faults)


def _parse_valid_lines(file: str, content: bytes) -> Section:
    """Parse each line above the file's first `[table]` separately, and return the keys of the lines that are valid."""
    above_first_table = re.split(rb"(?m)^\s*\[", content)[0]
    values: dict[str, Any] = {}
    lines: dict[tuple[str, ...], int] = {}
    for number, line in enumerate(above_first_table.split(b"\n"), 1):
        with suppress(InputError):
            row = toml_file.parse(file, line.strip(), Diagnostics())
            values |= row.values
            lines |= dict.fromkeys(row.lines, number)
    return Section(file, values, lines, Diagnostics())


def heading_of(
    top: Section, content: bytes, path: Path, options: ReadOptions | None, rulebook: str | None
) -> EventFile:
    """Return the id, type, underlying, cum date and `replaces` of a parsed event file, without reading its terms.

    Keys are matched loosely here, so `Cum-Date` still gives the date.
    """
    by_folded_key: dict[str, Any] = {folded(key): value for key, value in top.values.items()}
    keys = ("id", "type", "underlying", "cum_date", "replaces")
    values = {key: by_folded_key[folded(key)] for key in keys if folded(key) in by_folded_key}
    head = Section(top.file, values, top.lines, Diagnostics())
    event_type = str(values.get("type", ""))
    found = EventFile(
        id=head.get("id", toml_file.text) or "",
        type=WITHDRAWAL if folded(event_type) == WITHDRAWAL else event_type,
        underlying=head.get("underlying", toml_file.text),
        cum_date=head.get("cum_date", toml_file.day),
        replaces=head.get("replaces", toml_file.text),
        path=path,
        file=top.file,
        content=content,
    )
    if found.is_withdrawal:
        _check_withdrawal(top, found, head.diagnostics)
    elif head.diagnostics.faults or not (found.id and found.cum_date):
        raise InputError(found.completed(options, rulebook).faults or head.diagnostics.faults)
    return found


def _check_withdrawal(top: Section, found: EventFile, heading_diagnostics: Diagnostics) -> None:
    """Raise `InputError` with every fault of a withdrawal file, if it has any."""
    if top.values.pop("terms", None):
        top.fault("terms", "a withdrawal has no terms. To change them, write an event that replaces the notice.")
    top.only(("id", "type", "replaces", "underlying", "cum_date", "rulebook", "unresolved"), ("id", "replaces"))
    check_nothing_unresolved(top)
    if found.replaces == found.id:
        top.fault("replaces", "an event cannot replace itself. Give the id of the notice that it cancels.")
    if faults := [*heading_diagnostics.faults, *top.diagnostics.faults]:
        raise InputError(faults)
