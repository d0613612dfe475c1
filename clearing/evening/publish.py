"""Putting a finished run in its place, beside or instead of what is there."""

import os
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from clearing.runs.folder import MANIFEST, RunFolder, fingerprint, is_preview, is_run, open_run
from clearing.runs.manifest import Manifest
from clearing.runs.replaced_names import kept_as
from clearing.runs.sameness import has_same_inputs
from clearing.support.durable import flush, link_or_copy, put_in_place, swap
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.locks import turn
from clearing.support.parquet import is_compressed_as_asked
from clearing.support.staging import require_no_input, require_outside_runs
from clearing.verification.verify_run import verify


def check_target(out: Path, inputs: Iterable[Path]) -> None:
    """Refuse a place where publishing would alter an input, another run or anything that is not a run."""
    require_outside_runs(out)
    require_no_input(out, inputs)
    if out.exists() and not is_run(out) and (not out.is_dir() or any(out.iterdir())):
        raise input_error(out, "exists and is not a run, so it is left alone. Choose a new folder for --out.")


class Overtaken(InputError):
    """Another process published in a run's place while it was being made."""


@dataclass(frozen=True)
class Place:
    """Where a run goes, and on what terms it may take the place of another."""

    out: Path | None
    replace: bool = False
    value_date: date | None = None
    dry_run: bool = False

    def same_run(self, new: Manifest) -> RunFolder | None:
        """The run that is there, if it has these inputs and passes its checks. Any other needs `replace`."""
        if self.out is None or not is_run(self.out):
            return None
        if new.indicative and not is_preview(self.out):
            raise input_error(self.out, "holds a real run, which a preview never replaces. Choose another folder.")
        try:
            there = open_run(self.out, whole=False)
            problem = self._difference(there, new)
        except InputError:
            problem = "a manifest that cannot be read"
        if problem is None:
            return there
        if self.replace or is_preview(self.out):
            return None
        fix = "Give --replace to write the new one and keep the old beside it"
        raise input_error(
            self.out, f"already holds a run, with {problem}. {fix}{'' if new.desk else ', or choose another folder'}."
        )

    def _difference(self, run: RunFolder, new: Manifest) -> str | None:
        old = run.manifest
        if not has_same_inputs(old, new):
            return "other inputs"
        if old.replaces and self.value_date not in (None, old.replaces.value_date):
            return "another value date"
        if {(d.code, d.event_id) for d in new.doubts if d.accepted} - {
            (d.code, d.event_id) for d in old.doubts if d.accepted
        }:
            return "no record of what is now accepted"
        if not verify(run.path).passed:
            return "files that have changed since"
        tables = (run.path / name for name in old.outputs if name.endswith(".parquet"))
        return None if all(map(is_compressed_as_asked, tables)) else "another compression"


def publish(staged: Path, out: Path, expected: str | None, is_there: Callable[[], bool]) -> tuple[bool, Path | None]:
    """Publish a run in place of that whose fingerprint is `expected`, or of none.

    Tells whether it was needed, and where a run that it replaces is kept. If another process has published meanwhile,
    all is well only if this run `is_there` now: its corrections are to the run that it expected.
    """
    flush(staged)
    target = out.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with turn(target.parent):
        if fingerprint(target) != expected:
            if is_there():
                return False, None
            raise Overtaken([Fault(str(out), None, "was changed by another process meanwhile. Try again.")])
        if not is_run(target):
            put_in_place(staged, target)
            return True, None
        kept = _keep_copy(target, staged.with_name("old"))
        if not swap(staged, target):
            _replace_in_two_steps(staged, target, kept)
        return True, kept


def _replace_in_two_steps(staged: Path, target: Path, kept: Path) -> None:
    """Between the steps the old run is whole under its kept name only. Windows refuses either if a file is open."""
    displaced = staged.with_name("displaced")
    try:
        os.rename(target, displaced)
        put_in_place(staged, target)
    except OSError as error:
        try:
            if displaced.exists():
                os.rename(displaced, target)
            os.rename(kept, staged.with_name("not needed"))
        except OSError:
            raise input_error(target, f"could not be replaced: {error.strerror}. The old run is in {kept}.") from error
        raise


def _keep_copy(run: Path, staged: Path) -> Path:
    """Copy a run to RUN.replaced-N before it is swapped out, so that no moment exists at which it could be lost."""
    names = (kept_as(run, number) for number in count(1))
    last, free = None, next(names)
    while free.exists():
        last, free = free, next(names)
    if last and is_run(last) and os.path.samefile(last / MANIFEST, run / MANIFEST):
        return last  # an interrupted replacement got this far
    shutil.copytree(run, staged, symlinks=True, copy_function=link_or_copy)
    put_in_place(staged, free)
    return free
