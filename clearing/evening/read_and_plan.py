"""The first two steps of an evening, which `run`, `eod`, `preview` and `check` share."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from clearing.domain.book import Book
from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.table_contract import Loaded
from clearing.evening.context import Context
from clearing.evening.guards.judge import judged, refusals, warn_of
from clearing.evening.guards.tonight import Tonight
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.events.agenda import Agenda, against_journal
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.read_state import Reading
from clearing.plan.make import Plan, make_plan
from clearing.plan.series import counted_series
from clearing.runs.folder import is_preview
from clearing.runs.provenance import Alert
from clearing.support import progress
from clearing.support.errors import InputError, input_error

PathName = str | PathLike[str]


@dataclass(frozen=True)
class Inputs:
    book: Book
    agenda: Agenda
    new_isins: Loaded | None
    plan: Plan
    doubts: tuple[Alert, ...] = ()


def paths_of(events: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(events)] if isinstance(events, str | PathLike) else [Path(event) for event in events]


def read_and_plan(
    book: Path, context: Context, day: datetime.date | None, new_isins: PathName | None, state: Reading
) -> Inputs:
    """Read and plan, going on after each fault for as long as what follows can be judged.

    A doubt alone stops nothing here. Beside a fault it is told, since it is often the cause.
    """
    diagnostics, read, isins, doubts = state.diagnostics, None, None, tuple[Alert, ...]()
    part = book.resolve().parent if book.is_file() else book.resolve()
    made_by = part.parent if part.name in ("after", "flat") else None
    if made_by and not context.indicative and is_preview(made_by):
        raise input_error(book, "is the result of a preview, which never counts as applied. Give the real book.")
    agenda = context.agenda(day, state)
    not_of_book, of_events = set(state.files), len(diagnostics.faults)
    with diagnostics.collecting():
        read = read_book(open_sources(book, state), state, counted_series(agenda.events))
    book_files = tuple(digest for path, digest in state.files.items() if path not in not_of_book)
    sound = len(diagnostics.faults)
    if new_isins is not None:
        with diagnostics.collecting():
            isins = load(open_file(Path(new_isins), [NEW_ISINS], state), state)
    if read is None or len(diagnostics.faults) > sound:
        raise InputError(diagnostics.faults)
    read = context.completed(read, agenda, state)
    agenda = against_journal(agenda, read["journal"].to_dicts(), diagnostics)
    progress.stage("Planning")
    if agenda.business_date and sound == of_events:  # guards would misjudge a book with faulty rows
        tonight = Tonight(read, agenda.business_date, agenda, book_files, made_by)
        doubts = judged(context.doubts(tonight, state), context.accept)
    try:
        plan = make_plan(read, agenda.events, isins, diagnostics)
        diagnostics.stop_on_faults()
    except InputError as error:
        raise InputError([*(refusals(doubts) if context.strict else ()), *error.faults]) from None
    warn_of(doubts, diagnostics)
    return Inputs(read, agenda, isins, plan, doubts)
