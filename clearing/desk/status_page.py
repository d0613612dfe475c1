"""Writes a desk's status as a web page, with a link to the sign-off page of each evening."""

from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from clearing.desk.desk_status import DeskStatus
from clearing.exports.export_run import export
from clearing.runs.history import DeskRun, RunHistory
from clearing.support.display import cell, printable
from clearing.support.errors import InputError, input_error
from clearing.support.paths import as_text
from clearing.support.staging import new_file, require_outside_runs

_RECENT = 20
"""Sign-off pages are made for this many of the latest evenings, since making one verifies its run again."""


class _Evening(NamedTuple):
    day: date
    event_ids: list[str]
    folder: Path
    link: str | None


def write_page(status: DeskStatus, runs: RunHistory, file: Path) -> None:
    """Write the status to `file`. For `status.html`, the sign-off pages go into `status-sign-offs/` beside it."""
    if file.suffix.lower() not in (".html", ".htm"):
        raise input_error(file, "is not the name of a page. End it with .html.")
    require_outside_runs(file)
    wanted = {run.day for run in runs.evenings[-_RECENT:]} | {day for each in status.findings for day in each.evenings}
    sign_offs = file.with_name(f"{file.stem}-sign-offs")
    evenings = [
        _Evening(
            run.day,
            [event.id for event in run.head.events],
            run.run.archived_in or run.path if run.is_archived else run.path,
            _sign_off_link(run, sign_offs, make=run.day in wanted),
        )
        for run in reversed(runs.evenings)
    ]
    environment = Environment(
        loader=ChoiceLoader([PackageLoader("clearing.desk"), PackageLoader("clearing.exports")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = lambda value: printable(as_text(cell(value)))
    links = {evening.day: evening.link for evening in evenings}
    with new_file(file) as staged:
        page = environment.get_template("status.html").render(status=status, evenings=evenings, links=links)
        staged.write_bytes(page.encode())


def _sign_off_link(run: DeskRun, sign_offs: Path, *, make: bool) -> str | None:
    """Return the relative link to a run's sign-off page, or None if there is no such page.

    A page that an earlier call made is kept. Its folder is named for the run's fingerprint, so a corrected run gets a
    new page.
    """
    page = sign_offs / f"{run.day}-{run.fingerprint[:8]}" / "sign-off.html"
    if make and not page.is_file():
        with suppress(InputError):  # the run's archive is missing, or the run is too damaged to have a page
            export(run.run.archived_in or run.path, "html", page.parent)
    return quote(page.relative_to(sign_offs.parent).as_posix(), errors="surrogateescape") if page.is_file() else None
