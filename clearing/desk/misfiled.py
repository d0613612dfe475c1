"""Warns of event files that lie in a desk's folder but outside `events/`, where they are never applied."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

from clearing.desk.settings import Desk
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_at_any_depth, toml_files
from clearing.inputs.events.replacements import Replacements
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.runs.history import RunHistory
from clearing.support.errors import Diagnostics, InputError
from clearing.support.messages import message
from clearing.support.paths import as_text
from clearing.support.staging import looks_like_run


def warn_of_misfiled_events(
    desk: Desk,
    runs: RunHistory,
    filed: Sequence[EventFile],
    applied_by_hash: Mapping[str, EventFile],
    diagnostics: Diagnostics,
) -> None:
    """Warn of event files that are in the desk's folder but outside `events/`, where `eod` never applies them.

    A file in another subfolder draws a warning only if its event is still to come, or if it cancels one of the `filed`
    events in `events/`. So a folder of past or cancelled notices draws no warning.
    """
    warning = message("file_not_read.outside_events", folder=EVENTS)
    for path in toml_files(desk.path, Diagnostics(), deep=False):
        if b"cum_date" in path.read_bytes():
            diagnostics.warn(path.name, None, warning)
    elsewhere = _files_in_other_folders(desk, applied_by_hash)
    filed_ids = {file.id for file in filed}
    cancelled = Replacements([*filed, *elsewhere]).cancelled_by
    since = runs.evenings[-1].day if runs.evenings else desk.start or date.min
    for file in elsewhere:
        if file.id in filed_ids or file.id in runs.applied:
            continue
        is_upcoming = not file.is_withdrawal and file.id not in cancelled and (file.cum_date or date.max) >= since
        if is_upcoming or file.replaces in filed_ids:
            diagnostics.warn(as_text(file.path.relative_to(desk.path).as_posix()), None, warning)


def _files_in_other_folders(desk: Desk, applied_by_hash: Mapping[str, EventFile]) -> list[EventFile]:
    found: list[EventFile] = []
    for path in sorted(desk.path.iterdir()):
        if path.name in (EVENTS, RUNS) or path.name.startswith(".") or not path.is_dir() or looks_like_run(path):
            continue
        with suppress(InputError):  # A folder of other files must not stop the evening.
            found += files_at_any_depth(path, desk.options, desk.rulebook, Diagnostics(), applied_by_hash)
    return found
