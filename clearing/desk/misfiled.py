"""Event files that lie in a desk, but outside its `events/`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

from clearing.desk.settings import Desk
from clearing.inputs.events.event_file import EventFile
from clearing.inputs.events.folders import files_at_any_depth, toml_files
from clearing.inputs.events.replacements import Replacements
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.runs.ledger import Ledger
from clearing.support.errors import Diagnostics, InputError
from clearing.support.paths import as_text
from clearing.support.staging import looks_like_run

_NOT_READ = f"is not read: a desk's events go in {EVENTS}/."


def warn_of_misfiled_events(
    desk: Desk, ledger: Ledger, read: Sequence[EventFile], known: Mapping[str, EventFile], diagnostics: Diagnostics
) -> None:
    """An archive of past or cancelled notices draws no warning. `known` has the applied files by their hashes."""
    for path in toml_files(desk.path, Diagnostics(), deep=False):
        if b"cum_date" in path.read_bytes():
            diagnostics.warn_text("file_not_read", path.name, None, _NOT_READ)
    elsewhere, at_hand = _in_other_folders(desk, known), {file.id for file in read}
    cancelled = Replacements([*read, *elsewhere]).cancelled_by
    since = ledger.evenings[-1].day if ledger.evenings else desk.start or date.min
    for file in (file for file in elsewhere if file.id not in at_hand and file.id not in ledger.applied):
        is_to_come = not file.is_withdrawal and file.id not in cancelled and (file.cum_date or date.max) >= since
        if is_to_come or file.replaces in at_hand:
            diagnostics.warn_text(
                "file_not_read", as_text(file.path.relative_to(desk.path).as_posix()), None, _NOT_READ
            )


def _in_other_folders(desk: Desk, known: Mapping[str, EventFile]) -> list[EventFile]:
    found: list[EventFile] = []
    others = (path for path in sorted(desk.path.iterdir()) if path.name not in (EVENTS, RUNS) and path.name[0] != ".")
    for folder in (path for path in others if path.is_dir() and not looks_like_run(path)):
        with suppress(InputError):  # what cannot be read there is no business of the desk's
            found += files_at_any_depth(folder, desk.options, desk.rulebook, Diagnostics(), known)
    return found
