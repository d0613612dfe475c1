"""`preview`: what an event will do to a book, days ahead, at assumed prices."""

import datetime
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from clearing.desk.baskets import known_baskets, with_baskets
from clearing.desk.settings import Desk, open_desk
from clearing.desk.standing import Standing
from clearing.domain.book import Book
from clearing.evening.preview_run import Assumed, Preview
from clearing.evening.publish import Place
from clearing.evening.read_and_plan import PathName, paths_of
from clearing.evening.run_book import run_evening
from clearing.inputs.events.agenda import Agenda
from clearing.inputs.events.event_file import EventFile, read_heading
from clearing.inputs.events.folders import files_at_any_depth
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read_state import Reading
from clearing.runs.desk_folder import EVENTS, SETTINGS, run_folders
from clearing.runs.ledger import read_ledger
from clearing.runs.manifest import Manifest
from clearing.runs.provenance import DeskRecord, RememberedBasket
from clearing.runs.summary import RunSummary
from clearing.support import parquet
from clearing.support.errors import Diagnostics, InputError, input_error


def preview(
    book: PathName,
    events: PathName | Iterable[PathName],
    out: PathName | None = None,
    *,
    assume: Assumed = (),
    date: datetime.date | None = None,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
) -> RunSummary:
    """Adjust a book for events still to come, as an indicative run that never counts as applied.

    `assume` gives terms that are not known yet: `{"cum_price": "10.77"}`, or `["N100.cum_price=10.77"]` where several
    events could be meant. Without `out` nothing is written. Events that lie in a desk are previewed as it would apply
    them: under its rulebook and read options, and with the baskets that it remembers.
    """
    place = Place(None if out is None else Path(out), dry_run=out is None)
    paths = paths_of(events)
    desk = _desk_of(paths)
    context = _PreviewAtDesk(paths, assume, desk) if desk else Preview(paths, assume)
    options = desk.read_options(options) if desk else options
    return run_evening(Path(book), context, place, date, None, options, compression)


def _desk_of(paths: list[Path]) -> Desk | None:
    """The desk in whose `events/` the paths lie. A folder of that name alone does not make one."""
    desks = {
        folder.parent
        for path in map(Path, map(os.path.abspath, paths))
        for folder in (path, *path.parents)
        if folder.name == EVENTS and ((folder.parent / SETTINGS).is_file() or run_folders(folder.parent))
    }
    if len(desks) > 1:
        raise input_error("", "the events lie in several desks. Preview those of one at a time.")
    return open_desk(desks.pop()) if desks else None


class _PreviewAtDesk(Preview):
    def __init__(self, events: list[Path], assume: Assumed, desk: Desk) -> None:
        super().__init__(events, assume, desk.rulebook)
        self._desk, self._ledger = desk, read_ledger(desk.path)
        self._ledger.require_readable()
        self._baskets: tuple[RememberedBasket, ...] = ()

    def files(self, state: Reading) -> list[EventFile]:
        """A folder stands for its events at any depth that are still to be applied."""
        desk, found = replace(self._desk, options=state.options), list[EventFile]()
        cancelled_by = Standing(desk, self._ledger, Diagnostics()).replacements.cancelled_by
        for path in self.events:
            if path.is_dir():
                files = files_at_any_depth(path, desk.options, desk.rulebook, state.diagnostics, {})
                found += [file for file in files if file.id not in cancelled_by and self._is_to_apply(file)]
            else:
                found.append(read_heading(path, desk.options, desk.rulebook))
        given = {file.id for file in found}
        for file in found:
            if (by := cancelled_by.get(file.id)) and by not in given:
                raise InputError([file.fault("id", f"{file.id} will not be applied: at its desk, {by} cancels it.")])
        return found

    def _is_to_apply(self, file: EventFile) -> bool:
        is_history = bool(file.cum_date and self._desk.start and file.cum_date < self._desk.start)
        is_dealt_with = file.id in self._ledger.applied or file.id in self._ledger.waived
        return not (file.is_withdrawal or is_history or is_dealt_with)

    def completed(self, book: Book, agenda: Agenda, state: Reading) -> Book:
        if day := agenda.business_date:
            earlier = [evening for evening in self._ledger.evenings if evening.day < day]
            book, self._baskets = with_baskets(book, day, known_baskets(earlier), earlier, state.diagnostics)
        return book

    def recorded(self, manifest: Manifest) -> Manifest:
        return replace(super().recorded(manifest), desk=DeskRecord((), "", self._baskets) if self._baskets else None)
