"""Defines the parts of a manifest that say where a run came from: its alerts, and the earlier runs that it builds on.

A run's *fingerprint* is the SHA-256 hash of its manifest, which in turn holds the hash of every other file.
"""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from clearing.runs.operator import Signature
from clearing.support.errors import Fault, InputWarning
from clearing.support.messages import LanguageCode, Message, message


@dataclass(frozen=True)
class Alert:
    """Records a sign that the book or the events may be the wrong ones for this evening, such as a stale book.

    A *guard* is the check that raises an alert.

    `code` names the guard, and `message` is the English text. An alert that is not `accepted` stops `eod` and
    `run --strict`, and is a warning elsewhere. The fields after `event_id` were added in format version 3.
    """

    code: str
    message: str
    accepted: bool = False
    event_id: str | None = None
    """The event that the alert is about, if any. Accepting a `missed_event` waives that event."""
    share: str | None = field(default=None, compare=False)
    """The underlying that the alert is about, if any."""
    finding: str | None = field(default=None, compare=False)
    """A short hash that is equal on two evenings if both found the same thing."""
    subject: str | None = field(default=None, compare=False)
    """The SUBJECT of the `--accept CODE:SUBJECT` that accepted the alert. Such an acceptance lasts."""
    reason: str | None = field(default=None, compare=False)
    """The `--reason` that the operator gave for accepting the alert."""
    accepted_on: date | None = field(default=None, compare=False)
    """The business date of the earlier run that first accepted the alert, if the acceptance is carried forward."""
    file: str = field(default="", compare=False)
    line: int | None = field(default=None, compare=False)
    evidence: Message | None = field(default=None, compare=False)
    """`message` in translatable form, without the file and line. It may quote any member's positions."""

    def translated(self, language: LanguageCode) -> str | None:
        """Return the alert's text in a language, or None if an older run stored only the English text."""
        return str(Fault(self.file, self.line, self.evidence.text(language))) if self.evidence else None

    def as_warning(self) -> InputWarning:
        """Return the alert as a warning whose text starts with the code that `--accept` takes."""
        place = str(Fault(self.file, self.line, ""))
        variant = "alert_as_warning.accepted" if self.accepted else "alert_as_warning.open"
        whole = message(variant, code=self.code, place=place, evidence=self.evidence or self.message)
        return InputWarning(self.code, whole.text(), message=whole)


@dataclass(frozen=True, order=True)
class UpcomingEvent:
    """Records an event whose file was present but whose cum date was still ahead. `missing` names its absent terms."""

    cum_date: date
    id: str
    underlying: str
    missing: tuple[str, ...]


@dataclass(frozen=True)
class Assumption:
    """Records a term that a preview took from `--assume` instead of from the event's file."""

    event_id: str
    term: str
    value: str


@dataclass(frozen=True)
class Replacement:
    """Identifies the earlier run that a run corrects. `changes` has an English sentence for each input that differs.

    With a `value_date`, the earlier run's cash has been paid, and only the `amount` in the report `corrections`
    settles, on that day. Without a value date, the new run's cash is paid instead of the earlier run's.
    """

    business_date: date
    fingerprint: str
    event_ids: tuple[str, ...]
    value_date: date | None
    changes: tuple[str, ...]
    cash_dates: tuple[date, ...] = ()
    """The days on which the earlier run's cash was due."""
    correction_dates: tuple[date, ...] = ()
    """The days on which previous corrections to that cash were due."""
    change_messages: tuple[Message, ...] = ()
    """`changes` as messages, from format version 3."""


@dataclass(frozen=True)
class RunLink:
    """Identifies another run of the same desk."""

    business_date: date
    fingerprint: str


@dataclass(frozen=True)
class RememberedBasket:
    """Records a basket deliverable that was missing from the book, and that the desk filled in.

    The desk copied the basket from its own run of the day `since`.
    """

    class_symbol: str
    kind: str
    basket: str
    since: date


@dataclass(frozen=True)
class StaleRun:
    """Identifies a run that is out of date, because an earlier evening was corrected after the run was made.

    The run used contract terms on `share`, and the correction changed those terms.
    """

    business_date: date
    fingerprint: str
    share: str


@dataclass(frozen=True)
class DeskRecord:
    """Holds the manifest fields that only a desk's runs have, such as the operator and the links to earlier runs."""

    follows: tuple[RunLink, ...]
    """The desk's runs that no earlier manifest had listed. These links reveal a run that is later removed."""
    series_digest: str
    """A hash of the book's series and prices, which does not depend on row order or file format."""
    baskets: tuple[RememberedBasket, ...] = ()
    signature: Signature | None = None
    """Who made the run and when, from format version 3."""
    reason: str | None = None
    """The `--reason` that the operator gave."""
    reissues: tuple[Signature, ...] = ()
    """Who attached each file of the manifest's `attached_isins`, and when."""
    ids_before_start: tuple[str, ...] | None = None
    """The ids of the desk's event files that were dated before its `start`, so that a new one can be noticed."""
    vanished: tuple[UpcomingEvent, ...] = ()
    """The events that an earlier run listed as coming, and whose files are gone although nothing cancelled them."""
    made_stale: tuple[StaleRun, ...] = ()
    """The later runs that this run, as a correction, has made stale."""


@dataclass(frozen=True)
class Withheld:
    """Describes, without naming them, some series that are left out of the run exported to one member.

    They are left out because only other members hold them. Such series can still decide how their class is adjusted, so
    verification of the member's copy needs this summary.
    """

    step: int
    class_symbol: str
    kind: str
    underlying: str
    lot: Decimal
    qualifies: bool
    held: bool
    is_lepo: bool
    valued: bool


@dataclass(frozen=True)
class Extract:
    """Marks a run folder as an export of one member's rows. `fingerprint` is the full run's manifest hash.

    If `net` is true, the book gave only net positions (long − short).
    """

    member: str
    fingerprint: str
    net: bool = False
    withheld: tuple[Withheld, ...] = ()
    replaced: bool = False
    """Whether a later run had already replaced the full run when the extract was made."""
    orders_withheld: bool = False
    """Whether some cancelled orders were left out because the book did not say which member they belonged to."""
