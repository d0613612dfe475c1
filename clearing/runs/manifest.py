"""Defines `manifest.json`, the record of a run's inputs, outputs and checks, and parses it.

A field that a later format version added has a default, which is the field's value for runs of earlier versions.
"""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import msgspec

from clearing.domain.flat_layout import FlatLayout
from clearing.domain.parse_report import ParseReport
from clearing.runs.event_record import EventRecord
from clearing.runs.formats import READABLE_VERSIONS, upgrade_manifest
from clearing.runs.provenance import Alert, Assumption, DeskRecord, Extract, Replacement, UpcomingEvent
from clearing.support.errors import InputWarning, input_error
from clearing.support.messages import Message
from clearing.support.paths import as_json_text


@dataclass(frozen=True)
class InputFile:
    file: str
    sha256: str


@dataclass(frozen=True)
class CheckRecord:
    name: str
    question: str
    passed: bool


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """Records what went into a run and what came out. Until the run is verified, `balanced` is None."""

    format_version: int
    clearing_version: str
    business_date: date
    events: tuple[EventRecord, ...]
    skipped: tuple[str, ...]
    """An English sentence for each event that was due but was not applied."""
    skipped_messages: tuple[Message, ...] = ()
    """`skipped` as messages, from format version 3."""
    inputs: tuple[InputFile, ...]
    read_options: dict[str, str | None]
    inputs_hash: str
    flat: FlatLayout | None
    outputs: dict[str, str]
    """The SHA-256 hash of each file of the run, by its path."""
    warnings: tuple[str, ...]
    coded_warnings: tuple[InputWarning, ...] = ()
    balanced: bool | None
    """Whether longs equal shorts in the book, as they do in a whole market."""
    checks: tuple[CheckRecord, ...]
    understood: tuple[ParseReport, ...] = ()
    doubts: tuple[Alert, ...] = ()
    coming: tuple[UpcomingEvent, ...] = ()
    indicative: bool = False
    """Whether the run is a preview, in which nothing is applied or payable."""
    assumptions: tuple[Assumption, ...] = ()
    replaces: Replacement | None = None
    supersedes: tuple[str, ...] = ()
    """The manifest hashes of the earlier runs that this run has replaced, oldest first."""
    attached_isins: tuple[InputFile, ...] = ()
    """The files of exchange ISINs that were attached after the run. Attaching ISINs changes no figure."""
    desk: DeskRecord | None = None
    extract: Extract | None = None

    @property
    def checks_passed(self) -> int:
        """The number of checks passed. The check of file hashes always counts, though version 1 did not list it."""
        return len({"hashes", *(check.name for check in self.checks if check.passed)})

    def as_json(self) -> str:
        """Return the text of `manifest.json`. Decimals are written as strings, so that no reader makes them floats."""
        plain = msgspec.to_builtins(self, builtin_types=(Decimal,))
        compact = as_json_text(json.dumps(plain, ensure_ascii=False, default=lambda figure: f"{figure:f}"))
        return msgspec.json.format(compact, indent=2) + "\n"


def parse_manifest(content: bytes, file: object) -> Manifest:
    """Parse a manifest of any readable format version. Raises `InputError` if it is damaged or too new."""
    try:
        values = json.loads(content)
        version = values["format_version"]
        if version not in READABLE_VERSIONS:
            raise input_error(file, f"has format version {version}, which this release cannot read. Upgrade clearing.")
        upgrade_manifest(values)
        manifest = msgspec.convert(values, Manifest)
        if manifest.balanced is None:
            raise TypeError("it does not say whether the book is balanced")
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        ArithmeticError,
        RecursionError,
        msgspec.ValidationError,
    ) as error:
        raise input_error(file, f"is damaged ({error}).", getattr(error, "lineno", None)) from None
    return manifest
