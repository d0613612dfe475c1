"""The state shared by all the files that one command reads."""

import codecs
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from clearing.domain.calendar import Calendar
from clearing.domain.event import Event
from clearing.domain.understanding import ParseReport
from clearing.inputs.rulebooks import built_in, default_name
from clearing.inputs.tables.mapping import Translations, read_mapping
from clearing.inputs.tables.notes import Notes
from clearing.inputs.tables.options import ReadOptions
from clearing.support.errors import Diagnostics, input_error
from clearing.support.hashing import sha256
from clearing.support.paths import plain_path
from clearing.support.spelling import DateOrder


class Reading:
    """The user's options and mapping, the findings so far, the files opened, and a folder for working copies."""

    def __init__(self, options: ReadOptions | None, scratch: Path, diagnostics: Diagnostics) -> None:
        self.options = options or ReadOptions()
        self.diagnostics = diagnostics
        self.files: dict[Path, Future[str]] = {}
        """Each file opened, and its hash, which is worked out while the file is read."""
        self.date_orders: set[DateOrder] = set()
        self.mapping = Translations()
        self.notes: dict[str, Notes] = defaultdict(Notes)
        """By the label of each table opened."""
        self.calendar: Calendar | None = None
        """The venue's trading days, where the events name one venue."""
        self.expects_versions = False
        """The venue tells a product's adjusted contracts apart by a version number."""
        self.has_versions: bool | None = None
        """What the book's classes have shown on that matter, once they are read."""
        self.half_converted_dates: set[str] = set()
        """The sheets where only the dates that can be read both ways are date cells, and the rest stayed text."""
        self.other_assets: set[str] = set()
        """The ISINs of the rows passed over as not derivatives."""
        self._scratch, self._numbers = Path(plain_path(scratch)), count()
        if self.options.encoding:
            try:
                codecs.lookup(self.options.encoding)
                b"a".decode(self.options.encoding, "replace")
            except LookupError:
                raise input_error("--encoding", f"{self.options.encoding} is not an encoding. Try cp1252.") from None
        if self.options.mapping:
            self.mapping = read_mapping(Path(self.options.mapping))
            self.opened(Path(self.options.mapping))

    def expect(self, events: Sequence[Event]) -> None:
        """Take from the evening's events what they say of the book's venue."""
        calendars = {event.rulebook.calendar for event in events}
        self.calendar = calendars.pop() if len(calendars) == 1 else None
        rulebooks = (event.rulebook for event in events if not event.classes)
        versioned = sum(rules.has_versions or rules.identity == "versions" for rules in rulebooks)
        self.expects_versions = 0 < versioned == len(events)

    def venue_calendar(self) -> Calendar:
        return self.calendar or built_in(default_name()).calendar

    def understood(self) -> tuple[ParseReport, ...]:
        return tuple(notes.understanding(label) for label, notes in self.notes.items() if notes.table)

    def opened(self, path: Path, digest: Callable[[Path], str] = sha256) -> None:
        pool = ThreadPoolExecutor(1)
        self.files[path] = pool.submit(digest, path)
        pool.shutdown(wait=False)

    def scratch_file(self, suffix: str) -> Path:
        return self._scratch / f"{next(self._numbers)}{suffix}"


@contextmanager
def reading(options: ReadOptions | None = None) -> Iterator[Reading]:
    """A `Reading` whose working copies vanish afterwards."""
    with TemporaryDirectory(prefix="clearing-") as scratch:
        yield Reading(options, Path(scratch), Diagnostics())
