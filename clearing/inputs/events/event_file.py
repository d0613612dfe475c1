"""Any event file: a whole event, one that still lacks terms, or the withdrawal of another."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from clearing.domain.event import Event
from clearing.inputs.events.read import IncompleteEvent, event_from
from clearing.inputs.tables.options import ReadOptions
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.paths import as_text
from clearing.support.spelling import folded
from clearing.support.toml_file import Section

WITHDRAWAL = "withdrawal"


@dataclass(frozen=True)
class EventFile:
    """What a file says of itself. Only a withdrawal is sound without `underlying` and `cum_date`.

    `event` is there once the file has been `completed`, if it can be applied. Otherwise `faults` say why not, and
    `missing` names the terms where their lack is the only fault. A withdrawal has none of the three.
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
        """Of a file that is not valid TOML, this has the keys that can be read above its first table."""
        try:
            return toml_file.parse(self.file, self.content, Diagnostics())
        except InputError:
            return _legible_part(self.file, self.content)

    def fault(self, key: str, message: str) -> Fault:
        return Fault(self.file, self.parsed().line(key), message)

    def completed(self, options: ReadOptions | None = None, rulebook: str | None = None) -> "EventFile":
        """With its terms read. `rulebook` stands in where the file names none."""
        if self.is_withdrawal or self.event or self.faults:
            return self
        try:
            return replace(self, event=event_from(self.parsed(), self.content, self.path.parent, options, rulebook))
        except InputError as error:
            return replace(
                self, faults=error.faults, missing=error.missing if isinstance(error, IncompleteEvent) else ()
            )


def open_event(path: Path, options: ReadOptions | None = None, rulebook: str | None = None) -> EventFile:
    """Read an event file of any sort. Raises `InputError` for any fault other than missing terms."""
    found = read_heading(path, options, rulebook).completed(options, rulebook)
    if found.faults and not found.missing:
        raise InputError(found.faults)
    return found


def read_heading(path: Path, options: ReadOptions | None = None, rulebook: str | None = None) -> EventFile:
    """Which event a file is and when it is due, without its terms. If even that is unclear, raises every fault."""
    try:
        top, content = toml_file.load(path, Diagnostics())
    except InputError as error:
        return illegible(path, error)
    return heading_of(top, content, path, options, rulebook)


def illegible(path: Path, error: InputError) -> EventFile:
    """An event that is not valid TOML, as one with `cum_price =` left blank, may still say when it is due."""
    try:
        with path.open("rb") as file:
            content = file.read(limits.SETTINGS_BYTES)
        top = _legible_part(as_text(path.name), content)
        found = heading_of(top, content, path, None, None)
    except (OSError, InputError):
        raise error from None
    if found.is_withdrawal or (found.replaces is None and re.search(rb"(?im)^\s*replace", content)):
        raise error
    return replace(found, faults=error.faults)


def _legible_part(file: str, content: bytes) -> Section:
    values: dict[str, Any] = {}
    lines: dict[tuple[str, ...], int] = {}
    for number, line in enumerate(re.split(rb"(?m)^\s*\[", content)[0].split(b"\n"), 1):
        with suppress(InputError):
            row = toml_file.parse(file, line.strip(), Diagnostics())
            values |= row.values
            lines |= dict.fromkeys(row.lines, number)
    return Section(file, values, lines, Diagnostics())


def heading_of(
    top: Section, content: bytes, path: Path, options: ReadOptions | None, rulebook: str | None
) -> EventFile:
    loose: dict[str, Any] = {folded(key): value for key, value in top.values.items()}
    keys = ("id", "type", "underlying", "cum_date", "replaces")
    head = Section(
        top.file, {key: loose[folded(key)] for key in keys if folded(key) in loose}, top.lines, Diagnostics()
    )
    identity, kind = head.get("id", toml_file.text), folded(str(head.values.get("type", "")))
    found = EventFile(
        id=identity or "",
        type=WITHDRAWAL if kind == WITHDRAWAL else str(head.values.get("type", "")),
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


def _check_withdrawal(top: Section, found: EventFile, of_heading: Diagnostics) -> None:
    if top.values.pop("terms", None):
        top.fault("terms", "a withdrawal has no terms. To change them, write an event that replaces the notice.")
    top.only(("id", "type", "replaces", "underlying", "cum_date", "rulebook", "unresolved"), ("id", "replaces"))
    for doubt in top.get("unresolved", toml_file.list_of(toml_file.text)) or ():
        top.fault("unresolved", f"this draft leaves {doubt} open. Settle it, then take it out of unresolved.")
    if found.replaces == found.id:
        top.fault("replaces", "an event cannot replace itself. Give the id of the notice that it cancels.")
    if faults := [*of_heading.faults, *top.diagnostics.faults]:
        raise InputError(faults)
