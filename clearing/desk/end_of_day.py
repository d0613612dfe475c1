"""`eod`: the one line in the scheduler."""

import datetime
from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

from clearing.desk.memory import Memory
from clearing.desk.settings import Desk, open_desk
from clearing.evening.publish import Place
from clearing.evening.read_and_plan import PathName
from clearing.evening.run_book import run_evening
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.desk_folder import RUNS
from clearing.runs.folder import is_preview
from clearing.runs.ledger import Ledger, read_ledger
from clearing.runs.replaced_names import kept_number
from clearing.runs.summary import RunSummary
from clearing.support import parquet
from clearing.support.errors import input_error
from clearing.support.locks import exclusive


def eod(
    desk: PathName,
    book: PathName,
    date: datetime.date,
    *,
    new_isins: PathName | None = None,
    accept: str | Iterable[str] = (),
    replace: bool = False,
    value_date: datetime.date | None = None,
    dry_run: bool = False,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
) -> RunSummary:
    """Apply a desk's events of one day to that evening's book, and write the run to the desk.

    Raises `InputError`, having written nothing, on bad input or on a doubt whose code is not in `accept`. An evening
    that has a run with other inputs, or lies before the latest, needs `replace`. A second process waits its turn.
    """
    opened = open_desk(desk)
    with nullcontext() if dry_run else exclusive(opened.path, wait=True):
        ledger = read_ledger(opened.path)
        _check_day(opened, ledger, date, replace=replace)
        place = Place(opened.path / RUNS / date.isoformat(), replace, value_date, dry_run)
        memory = Memory(opened, ledger, date, accept, value_date)
        return run_evening(Path(book), memory, place, date, new_isins, opened.read_options(options), compression)


def _check_day(desk: Desk, ledger: Ledger, day: datetime.date, *, replace: bool) -> None:
    (ledger.without(day) if replace else ledger).require_readable()
    if desk.start and day < desk.start:
        raise input_error("--date", f"{day} is before the desk's start, {desk.start}. Check the date.")
    if ledger.evenings and day < (latest := ledger.evenings[-1].day) and not replace:
        message = f"{day} is before the desk's latest run, of {latest}. If it is meant as a correction, give --replace."
        raise input_error("--date", message)
    kept = [path for replaced, path in ledger.replaced_runs() if replaced == day and not is_preview(path)]
    if kept and not (desk.path / RUNS / day.isoformat()).exists():
        # As a kill leaves it, where the file system cannot swap two folders in one step.
        last = max(kept, key=kept_number)
        raise input_error(
            last, f"is there, but the run of {day} is not. Rename it to {day}, then correct it with --replace."
        )
