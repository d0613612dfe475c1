"""Implements `check`, which validates a book and its events as a run would, without writing anything."""

import datetime
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from clearing.apply.affected import AffectedPositions
from clearing.apply.cash import rates
from clearing.apply.deposits import move_deposits
from clearing.domain.parse_report import ParseReport
from clearing.evening.read_and_plan import read_and_plan
from clearing.evening.request import EveningRequest, PathName, paths_of
from clearing.inputs.arrow.book_tables import BookInput, book_as_path
from clearing.inputs.events.agenda import read_agenda
from clearing.inputs.tables.layout import save
from clearing.inputs.tables.options import ReadOptions
from clearing.support.errors import Diagnostics


@dataclass(frozen=True)
class Checked:
    """Describes inputs that passed `check`.

    Attributes:
        rows: The number of rows in each table of the book that has any.
        events: The ids of the events that a run would apply, in order.
        skipped: A sentence for each event that is due but would not be applied.
        understood: For each file, the layout and columns that were detected.
    """

    rows: dict[str, int]
    events: tuple[str, ...]
    skipped: tuple[str, ...]
    warnings: tuple[str, ...]
    understood: tuple[ParseReport, ...] = ()


def check(
    book: BookInput,
    events: PathName | Iterable[PathName] = (),
    *,
    date: datetime.date | None = None,
    new_isins: PathName | None = None,
    options: ReadOptions | None = None,
    save_mapping: PathName | None = None,
) -> Checked:
    """Validate a book, and any events against that book, as `run` would. Raises `InputError` with every fault.

    `book` is a path, one flat table, or a dict of tables by name, as for `run`. `save_mapping` names a TOML file in
    which to write down how the book was read. With that file as its mapping, the same feed is read with no inference.

    Example:
      print(clearing.check("clearing-demo/inputs/saipem/book").rows)
    """
    options, diagnostics = options or ReadOptions(), Diagnostics()
    with book_as_path(book) as book_path, TemporaryDirectory(prefix="clearing-") as scratch:
        agenda = read_agenda(paths_of(events), date, options, diagnostics)
        request = EveningRequest(
            book=book_path, agenda=agenda, diagnostics=diagnostics, options=options, new_isins=new_isins
        )
        planned = read_and_plan(request, Path(scratch))
        # These two steps of applying a plan can still find faults in the inputs.
        move_deposits(planned.book, AffectedPositions(planned.book, planned.plan), planned.plan, diagnostics)
        rates(planned.book, planned.plan, diagnostics)
        diagnostics.stop_on_faults()
        if save_mapping is not None:
            save.save_mapping(Path(save_mapping), planned.session)
    rows = {name: table.height for name, table in planned.book.tables.items() if table.height}
    return Checked(
        rows=rows | {"positions": len(planned.book.series_numbers)},
        events=tuple(event.id for event in planned.agenda.events),
        skipped=planned.agenda.skipped,
        warnings=diagnostics.warning_texts,
        understood=planned.session.parse_reports(),
    )
