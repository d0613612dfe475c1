"""Validate a book and its events as a run would, and tell how each file was understood."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from clearing.apply.cash import rates
from clearing.apply.deposits import move_deposits
from clearing.apply.reached import Reached
from clearing.domain.understanding import ParseReport
from clearing.evening.context import Context
from clearing.evening.read_and_plan import PathName, paths_of, read_and_plan
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read_state import reading


@dataclass(frozen=True)
class Checked:
    """The rows of each table that has any, the events that a run would apply, and how each file was `understood`."""

    rows: dict[str, int]
    events: tuple[str, ...]
    skipped: tuple[str, ...]
    warnings: tuple[str, ...]
    understood: tuple[ParseReport, ...] = ()


def check(
    book: PathName,
    events: PathName | Iterable[PathName] = (),
    *,
    date: datetime.date | None = None,
    new_isins: PathName | None = None,
    options: ReadOptions | None = None,
) -> Checked:
    """Validate a book, and events against it, as `run` would. Raises `InputError` with every fault."""
    with reading(options) as state:
        inputs = read_and_plan(Path(book), Context(paths_of(events)), date, new_isins, state)
        move_deposits(inputs.book, Reached(inputs.book, inputs.plan), inputs.plan, state.diagnostics)
        rates(inputs.book, inputs.plan, state.diagnostics)
        state.diagnostics.stop_on_faults()
    rows = {name: table.height for name, table in inputs.book.tables.items() if table.height}
    return Checked(
        rows=rows | {"positions": len(inputs.book.series_numbers)},
        events=tuple(event.id for event in inputs.agenda.events),
        skipped=inputs.agenda.skipped,
        warnings=state.diagnostics.warning_texts,
        understood=state.understood(),
    )
