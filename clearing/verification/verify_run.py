"""Provides `clearing.verify`, which checks a run, or every run of a desk, from the files on disk.

The SQL in `sql/` computes what `after/` and the reports must hold, from `before/` and the events alone. This package
only runs that SQL and compares rows: it does no arithmetic and imports nothing from the plan.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from clearing.runs.desk_folder import is_desk
from clearing.runs.folder import open_run
from clearing.runs.known_faults import miscounted_deposit_notes
from clearing.support import progress
from clearing.support.errors import InputError, input_error
from clearing.support.messages import Message
from clearing.verification.checks import HASH_CHECK, Check, begin_checks, verification_database
from clearing.verification.verify_desk import history_checks, open_history

_RUN_QUESTION = "Does the run pass all its checks?"


@dataclass(frozen=True)
class Verification:
    """Holds the result of `verify`: every check that was made, with the faults that it found."""

    path: Path
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = ()
    """Remarks that fail no check, such as a known fault of the older release that made the run."""
    runs: tuple["Verification", ...] = ()
    """For a desk, the verification of each run. A desk's `checks` cover its history, and add one summary per run."""
    coded_notes: tuple[Message, ...] = ()
    """The `notes` of one run as messages, which exports print in either language. A desk has them in its `runs`."""

    @property
    def passed(self) -> bool:
        """Return whether every check passed."""
        return all(check.passed for check in self.checks)


def verify(run: str | PathLike[str]) -> Verification:
    """Repeat every check of a run, and compare its files with the hashes in its manifest.

    Given a desk's folder, verify each of its runs, and check that no run was removed or swapped.

    Example:
      print(clearing.verify("clearing-demo/saipem").passed)
    """
    return _verify_desk(Path(run)) if is_desk(Path(run)) else _verify_run(run)


def _verify_desk(desk: Path) -> Verification:
    """Verify a desk's history and each of its runs. A run that cannot be opened fails its own check."""
    history = open_history(desk)
    runs, checks = [], list(history_checks(history))
    for evening in history.evenings:
        try:
            runs.append(result := _verify_stub(evening.path) if evening.is_archived else _verify_run(evening.path))
            found = tuple(f"{check.name}: {finding}" for check in result.checks for finding in check.findings)
        except InputError as error:
            found = (str(error),)
        question = "Is what the desk keeps of this archived run unchanged?" if evening.is_archived else _RUN_QUESTION
        checks.append(Check(str(evening.day), question, found))
    notes = [f"{run.path.name}: {note}" for run in runs for note in run.notes]
    notes += [f"{name} is not counted: its folder is not named for its day." for name in history.misnamed_runs()]
    return Verification(desk, tuple(checks), tuple(notes), tuple(runs))


def _verify_stub(stub: Path) -> Verification:
    """Check the hashes of the files that a desk still keeps of an archived run.

    The full run in the archive is not checked here.
    """
    return Verification(stub, (Check(*HASH_CHECK, tuple(open_run(stub, whole=False).altered_files())),))


def _verify_run(run: str | PathLike[str]) -> Verification:
    """Verify one run folder. Its files are hashed while the SQL runs in the background."""
    progress.stage("Verifying")
    folder = open_run(run, whole=False)
    if folder.archived_in:
        raise input_error(run, f"is only the stub of an archived run. The whole run is {folder.archived_in}.")
    with verification_database() as database:
        finish = begin_checks(database, folder)
        hashes = Check(*HASH_CHECK, tuple(folder.altered_files()))
        checks, _ = finish()
    is_sound = all(check.passed for check in (hashes, *checks))
    notes = tuple(miscounted_deposit_notes(folder)) if is_sound else ()
    return Verification(folder.path, (hashes, *checks), notes=tuple(map(str, notes)), coded_notes=notes)
