"""What the tables of one command share while they are read."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import copy
from pathlib import Path
from tempfile import TemporaryDirectory

from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook
from clearing.domain.understanding import ParseReport
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read_state import Reading
from clearing.support.errors import Diagnostics


class ReadSession(Reading):
    """Holds the settings and the collectors that the readers share."""

    def with_events(self, events: Sequence[Event], rulebook: Rulebook | None = None) -> "ReadSession":
        session = copy(self)
        session.expect(events)
        if rulebook and not events:
            session.calendar = rulebook.calendar
            session.expects_versions = rulebook.has_versions or rulebook.identity == "versions"
        return session

    def expecting_versions(self, expected: bool) -> "ReadSession":
        session = copy(self)
        session.expects_versions = expected
        return session

    def add_file(self, path: Path) -> None:
        self.opened(path)

    def parse_reports(self) -> tuple[ParseReport, ...]:
        return self.understood()


def start_session(options: ReadOptions | None, scratch: Path, diagnostics: Diagnostics) -> ReadSession:
    return ReadSession(options, scratch, diagnostics)


@contextmanager
def read_session(options: ReadOptions | None = None) -> Iterator[ReadSession]:
    with TemporaryDirectory(prefix="clearing-") as scratch:
        yield start_session(options, Path(scratch), Diagnostics())
