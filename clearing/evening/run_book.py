"""Implements `run`, which adjusts a book for one evening's events without a desk."""

import datetime
from collections.abc import Iterable
from pathlib import Path

from clearing.evening.publish import ConcurrentRunError, OutputTarget
from clearing.evening.request import EveningRequest, PathName, paths_of
from clearing.evening.steps import run_evening
from clearing.guards.acceptance import Acceptances
from clearing.inputs.arrow.book_tables import BookInput, book_as_path
from clearing.inputs.events.agenda import read_agenda
from clearing.inputs.tables.options import ReadOptions
from clearing.runs.summary import RunSummary
from clearing.support import parquet
from clearing.support.errors import Diagnostics, input_error


def run(
    book: BookInput,
    events: PathName | Iterable[PathName],
    out: PathName | None = None,
    *,
    date: datetime.date | None = None,
    new_isins: PathName | None = None,
    dry_run: bool = False,
    replace: bool = False,
    options: ReadOptions | None = None,
    compression: parquet.Compression | None = None,
    strict: bool = False,
    accept: str | Iterable[str] = (),
    value_date: datetime.date | None = None,
) -> RunSummary:
    """Adjust a book for one evening's events, verify the result, and write it to the run folder `out`.

    `book` is a path, one flat table, or a dict of tables by name (polars, pandas, pyarrow, DuckDB or any Arrow
    stream). `events` are event files or folders of event files. A dry run works in a temporary folder and needs no
    `out`. `compression` applies to every Parquet file; choose `snappy` if a reader does not support the default.

    A guard's alert is a warning. With `strict`, an alert refuses the run unless `accept` has its code.

    `replace` corrects the run that is already in `out`. Give `value_date` too if that run's cash has been paid: only
    the difference then settles, on that day.

    Raises `InputError`, having written nothing, if the inputs are refused.

    Example:
      inputs = "clearing-demo/inputs/saipem"
      summary = clearing.run(f"{inputs}/book", f"{inputs}/event.toml", "my-run")
      print(summary.events[0].k, summary.cash)
    """
    if out is None and not dry_run:
        raise input_error("", "say where the run goes with --out, or give --dry-run.")
    event_paths, acceptances, read_options = paths_of(events), Acceptances.parse(accept), options or ReadOptions()
    # A dry run looks at `out` only to show what replacing the run there would change.
    folder = Path(out) if out is not None and (replace or not dry_run) else None
    target = OutputTarget(folder, replace, value_date, dry_run)

    def attempt(book_path: Path) -> RunSummary:
        diagnostics = Diagnostics()
        request = EveningRequest(
            book=book_path,
            agenda=read_agenda(event_paths, date, read_options, diagnostics),
            diagnostics=diagnostics,
            options=read_options,
            event_paths=event_paths,
            new_isins=new_isins,
            strict=strict,
            acceptances=acceptances,
        )
        return run_evening(request, target, compression)

    with book_as_path(book) as path:
        try:
            return attempt(path)
        except ConcurrentRunError:
            # The corrections were computed against a run that another process has just replaced.
            return attempt(path)
