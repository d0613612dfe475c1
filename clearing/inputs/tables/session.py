"""Defines `ReadSession`, which holds the settings, warnings and file hashes shared while a command reads its input."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, TypeVar

from clearing.domain.calendar import Calendar
from clearing.domain.event import Event
from clearing.domain.parse_report import ParseReport
from clearing.domain.rulebook import Rulebook
from clearing.inputs.rulebooks import built_in, default_name
from clearing.inputs.tables.mapping import FeedMapping, is_encoding, mapping_path, read_mapping
from clearing.inputs.tables.options import ReadOptions
from clearing.support.errors import Diagnostics, input_error
from clearing.support.hashing import sha256
from clearing.support.paths import plain_path

if TYPE_CHECKING:
    from clearing.inputs.tables.layout.layout import Layout

T = TypeVar("T")


@dataclass(frozen=True)
class Venue:
    """Holds the facts about a venue that help to read its book, such as the trading calendar and the currency.

    They come from the rulebooks of the evening's events. A field is left unset if those rulebooks disagree on it.
    """

    calendar: Calendar | None = None
    expects_versions: bool = False
    """Whether the venue tells the adjusted contracts of one product apart by a version number, as Eurex does."""
    currency: str | None = None
    root_prefixes: tuple[str, ...] = ()
    expiry_weekdays: tuple[int, ...] = ()

    def calendar_or_default(self) -> Calendar:
        """Return the venue's trading calendar, or the default rulebook's calendar if the venue is not known."""
        return self.calendar or built_in(default_name()).calendar


@dataclass(frozen=True)
class ReadSession:
    """Holds the user's reading options for one command, and collects its warnings, file hashes and temporary files.

    The options never change, and nothing that is collected affects how a table is read. The order in which tables are
    read therefore cannot affect a result.
    """

    options: ReadOptions
    mapping: FeedMapping
    diagnostics: Diagnostics
    scratch_folder: Path
    venue: Venue = Venue()
    event_shares: frozenset[str] = frozenset()
    """The shares that have an event this evening."""
    files: dict[Path, Future[str]] = field(default_factory=dict)
    """The hash of each input file, which is computed in the background while the file is read."""
    tables_read: "list[tuple[ParseReport, Layout]]" = field(default_factory=list)
    _scratch_numbers: Iterator[int] = field(default_factory=count)

    def with_events(self, events: Sequence[Event], rulebook: Rulebook | None = None) -> "ReadSession":
        """Return a copy of this session with the venue's calendar, currency and so on, from the events' rulebooks.

        The copy adds its warnings and file hashes to the same collections as the original. A desk passes its own
        `rulebook`, so that its book is read alike on evenings with and without events.
        """
        rulebooks = [rulebook] if rulebook else [event.rulebook for event in events]
        names_its_classes = not rulebook and any(event.classes for event in events)
        have_versions = [each.has_versions or each.identity == "versions" for each in rulebooks]
        venue = Venue(
            calendar=_agreed([each.calendar for each in rulebooks]),
            expects_versions=bool(rulebooks) and all(have_versions) and not names_its_classes,
            currency=_agreed([each.currency for each in rulebooks]),
            root_prefixes=_agreed([each.root_prefixes for each in rulebooks]) or (),
            expiry_weekdays=_agreed([each.expiry_weekdays for each in rulebooks]) or (),
        )
        return replace(self, venue=venue, event_shares=frozenset(event.underlying for event in events))

    def expecting_versions(self, expected: bool) -> "ReadSession":
        """Return a session that does, or does not, expect a `version` column to hold Eurex's contract versions."""
        return replace(self, venue=replace(self.venue, expects_versions=expected))

    def without_layouts(self) -> "ReadSession":
        """Return a session that ignores the mapping's `[layout]`, for files that the product itself wrote."""
        return replace(self, mapping=replace(self.mapping, layouts={}))

    def add_file(self, path: Path, compute_hash: Callable[[Path], str] = sha256) -> None:
        """Record a file as an input of the command, and start to hash the file in the background."""
        pool = ThreadPoolExecutor(1)
        self.files[path] = pool.submit(compute_hash, path)
        pool.shutdown(wait=False)

    def add_table(self, report: ParseReport, layout: "Layout") -> None:
        """Record how a table was read, for `check`, the manifest and `--save-mapping`."""
        self.tables_read.append((report, layout))

    def parse_reports(self) -> tuple[ParseReport, ...]:
        """Return the report on each table that has been read."""
        return tuple(report for report, _ in self.tables_read)

    def scratch_file(self, suffix: str) -> Path:
        """Return an unused path in the folder of working copies."""
        return self.scratch_folder / f"{next(self._scratch_numbers)}{suffix}"


def start_session(options: ReadOptions | None, scratch: Path, diagnostics: Diagnostics) -> ReadSession:
    """Check the reading options, load their mapping file, and return a session that keeps its copies in `scratch`."""
    options = options or ReadOptions()
    if options.encoding and not is_encoding(options.encoding):
        raise input_error("--encoding", f"{options.encoding} is not an encoding. Try cp1252.")
    path = mapping_path(options.mapping) if options.mapping else None
    mapping = read_mapping(path) if path else FeedMapping()
    options = replace(options, expiry=options.expiry or mapping.expiry, sum_rows=options.sum_rows or mapping.sum_rows)
    session = ReadSession(options, mapping, diagnostics, Path(plain_path(scratch)))
    if path:
        session.add_file(path)
    return session


@contextmanager
def read_session(options: ReadOptions | None = None) -> Iterator[ReadSession]:
    """Yield a session for a `with` block, and delete the session's working copies when the block ends."""
    with TemporaryDirectory(prefix="clearing-") as scratch:
        yield start_session(options, Path(scratch), Diagnostics())


def _agreed(values: Sequence[T]) -> T | None:
    """Return the value that every item of a list has, or None if the items differ or the list is empty."""
    return values[0] if values and all(value == values[0] for value in values) else None
