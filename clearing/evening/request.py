"""Defines `EveningRequest`, the values that `run`, `eod`, `preview` and `check` gather before the shared steps."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from clearing.guards.acceptance import Acceptances
from clearing.guards.desk_history import DeskHistory
from clearing.inputs.events.agenda import Agenda
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.provenance import Assumption
from clearing.support.errors import Diagnostics

PathName = str | PathLike[str]


@dataclass(frozen=True, kw_only=True)
class EveningRequest:
    """Holds the inputs for one evening: the book, the events, and whether an alert about them stops the run."""

    book: Path
    agenda: Agenda
    diagnostics: Diagnostics
    """The faults and warnings found while the events were chosen. The later steps add theirs."""
    options: ReadOptions
    event_paths: tuple[Path, ...] = ()
    """The files and folders that the events came from, which the run must not overwrite."""
    new_isins: PathName | None = None
    history: DeskHistory | None = None
    strict: bool = False
    """Whether an alert that was not accepted refuses the evening. Otherwise the alert is a warning."""
    acceptances: Acceptances = field(default_factory=Acceptances)
    is_preview: bool = False
    assumptions: tuple[Assumption, ...] = ()

    @property
    def book_is_from_own_run(self) -> bool:
        """Whether this is a correction that reads its book from the `before/` folder of the run being corrected."""
        own_run = self.history.own_run if self.history and not self.is_preview else None
        return own_run is not None and self.book.resolve() == (own_run.path / "before").resolve()

    @property
    def input_paths(self) -> list[Path]:
        """The input files and folders, which writing the run must not overwrite.

        A book read from the `before/` folder of the run being replaced is not listed, because a copy of that run is
        kept.
        """
        paths = (
            None if self.book_is_from_own_run else self.book,
            *self.event_paths,
            self.new_isins,
            self.options.mapping,
        )
        return [Path(path) for path in paths if path]


def paths_of(events: PathName | Iterable[PathName]) -> tuple[Path, ...]:
    """Return one path, or several, as a tuple of paths."""
    return (Path(events),) if isinstance(events, str | PathLike) else tuple(map(Path, events))
