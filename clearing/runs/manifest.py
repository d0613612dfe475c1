"""A run's manifest as a typed value.

A field that a later version added has a default: what it means in a run that was made without it.
"""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import msgspec

from clearing.domain.flat_layout import FlatLayout
from clearing.domain.understanding import ParseReport
from clearing.runs.event_record import EventRecord
from clearing.runs.formats import READABLE_VERSIONS, upgrade_manifest
from clearing.runs.provenance import Alert, Assumption, DeskRecord, Extract, Replacement, UpcomingEvent
from clearing.support.errors import InputWarning, input_error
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
    """What went into a run and what came out. A run in the making has no outputs yet, and `balanced` is None."""

    format_version: int
    clearing_version: str
    business_date: date
    events: tuple[EventRecord, ...]
    skipped: tuple[str, ...]
    inputs: tuple[InputFile, ...]
    read_options: dict[str, str | None]
    inputs_hash: str
    flat: FlatLayout | None
    outputs: dict[str, str]
    warnings: tuple[str, ...]
    coded_warnings: tuple[InputWarning, ...] = ()
    balanced: bool | None
    checks: tuple[CheckRecord, ...]
    understood: tuple[ParseReport, ...] = ()
    doubts: tuple[Alert, ...] = ()
    coming: tuple[UpcomingEvent, ...] = ()
    indicative: bool = False
    """A preview: nothing in it is applied or payable."""
    assumptions: tuple[Assumption, ...] = ()
    replaces: Replacement | None = None
    supersedes: tuple[str, ...] = ()
    """The fingerprints of the runs that stood in this one's place, the oldest first."""
    attached_isins: tuple[InputFile, ...] = ()
    """The files of ISINs that were attached afterwards. Each reissued the run with no figure changed."""
    desk: DeskRecord | None = None
    extract: Extract | None = None

    @property
    def checks_passed(self) -> int:
        """As `verify` counts them. Version 1 made the hashes but did not list them as a check."""
        return len({"hashes", *(check.name for check in self.checks if check.passed)})

    def as_json(self) -> str:
        """Decimals are strings with no exponent, so that no reader takes one for a float."""
        plain = msgspec.to_builtins(self, builtin_types=(Decimal,))
        compact = as_json_text(json.dumps(plain, ensure_ascii=False, default=lambda figure: f"{figure:f}"))
        return msgspec.json.format(compact, indent=2) + "\n"


def parse_manifest(content: bytes, file: object) -> Manifest:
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
