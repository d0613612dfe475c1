"""Implements `preview`, which shows days ahead what an event will do to a book, at assumed prices."""

import datetime
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from clearing.desk.event_statuses import EventStatuses
from clearing.desk.settings import Desk, open_desk
from clearing.evening.preview_agenda import Assumed, parse_assumptions, preview_agenda
from clearing.evening.publish import OutputTarget
from clearing.evening.request import EveningRequest, PathName, paths_of
from clearing.evening.steps import run_evening
from clearing.guards.desk_history import DeskHistory
from clearing.inputs.arrow.book_tables import BookInput, book_as_path
from clearing.inputs.events.event_file import EventFile, read_heading
from clearing.inputs.events.folders import files_at_any_depth, files_in_subfolders, given_files
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.desk_folder import EVENTS, SETTINGS, run_folders
from clearing.runs.history import RunHistory, read_history
from clearing.runs.summary import RunSummary
from clearing.support import parquet
from clearing.support.errors import Diagnostics, InputError, input_error


def preview(
    book: BookInput,
    events: PathName | Iterable[PathName],
    out: PathName | None = None,
    *,
    assume: Assumed = (),
    date: datetime.date | None = None,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
) -> RunSummary:
    """Adjust a book for events that are still to come, as an indicative run that never counts as applied.

    `assume` gives terms that are not known yet: `{"cum_price": "10.77"}`, or `["N100.cum_price=10.77"]` where several
    events could be meant. Without `out`, nothing is written. Events that lie in a desk are previewed as that desk would
    apply them: under its rulebook and read options, and with the baskets that its earlier runs recorded.

    Example:
      inputs = "clearing-demo/inputs/saipem"
      prices = {"share_price": "3.50", "right_price": "1.70"}
      print(clearing.preview(f"{inputs}/book", f"{inputs}/event.toml", assume=prices).cash)
    """
    paths, assumed, diagnostics = paths_of(events), parse_assumptions(assume), Diagnostics()
    runs = rulebook = None
    if desk := _desk_containing(paths):
        options, rulebook, runs = desk.read_options(options), desk.rulebook, read_history(desk.path)
        runs.require_readable()
        files = _files_at_desk(paths, replace(desk, options=options), runs, diagnostics)
    else:
        options = options or ReadOptions()
        files = given_files(paths, options, diagnostics)
        if files_in_subfolders(list(paths), options, diagnostics) and not files:
            raise input_error("", "there is no event to preview: subfolders are not read. Name the one that has it.")
    agenda, assumptions = preview_agenda(files, assumed, date, options, rulebook, diagnostics)

    with book_as_path(book) as book_path:
        request = EveningRequest(
            book=book_path,
            agenda=agenda,
            diagnostics=diagnostics,
            options=options,
            event_paths=paths,
            history=DeskHistory(runs, agenda.business_date) if runs and agenda.business_date else None,
            is_preview=True,
            assumptions=assumptions,
        )
        return run_evening(request, OutputTarget(None if out is None else Path(out), dry_run=out is None), compression)


def _desk_containing(paths: Sequence[Path]) -> Desk | None:
    """Return the desk that these event files belong to, or None if they are in no desk's `events/` folder.

    A folder counts as a desk here only if it has a `desk.toml` or at least one run.
    """
    desks = {
        folder.parent
        for path in map(Path, map(os.path.abspath, paths))
        for folder in (path, *path.parents)
        if folder.name == EVENTS and ((folder.parent / SETTINGS).is_file() or run_folders(folder.parent))
    }
    if len(desks) > 1:
        raise input_error("", "the events lie in several desks. Preview the events of one desk at a time.")
    return open_desk(desks.pop()) if desks else None


def _files_at_desk(paths: Sequence[Path], desk: Desk, runs: RunHistory, diagnostics: Diagnostics) -> list[EventFile]:
    """Return the event files to preview, given paths inside a desk.

    A path to a folder is searched with its subfolders, and gives only the events that are still to be applied.

    Raises `InputError` if a file that was named directly has been cancelled by another notice at the desk.
    """
    cancelled_by = EventStatuses(desk, runs, Diagnostics()).replacements.cancelled_by

    def is_still_to_apply(file: EventFile) -> bool:
        is_before_start = bool(file.cum_date and desk.start and file.cum_date < desk.start)
        is_dealt_with = file.id in runs.applied or file.id in runs.waived or file.id in cancelled_by
        return not (file.is_withdrawal or is_before_start or is_dealt_with)

    files: list[EventFile] = []
    for path in paths:
        if path.is_dir():
            files += filter(is_still_to_apply, files_at_any_depth(path, desk.options, desk.rulebook, diagnostics, {}))
        else:
            files.append(read_heading(path, desk.options, desk.rulebook))
    given = {file.id for file in files}
    for file in files:
        if (by := cancelled_by.get(file.id)) and by not in given:
            raise InputError([file.fault("id", f"{file.id} will not be applied: at its desk, {by} cancels it.")])
    return files
