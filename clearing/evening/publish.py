"""Moves a finished run into its folder in one step, and keeps any run that the new one replaces."""

import os
import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date
from itertools import count
from pathlib import Path

from clearing.plan.make import Plan
from clearing.runs.compare_inputs import has_same_inputs, is_corrected_since
from clearing.runs.folder import MANIFEST, RunFolder, fingerprint, is_preview, is_run, open_run
from clearing.runs.manifest import Manifest
from clearing.runs.replaced_names import kept_as
from clearing.support.durable import flush, link_or_copy, put_in_place, swap
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.locks import turn
from clearing.support.parquet import is_compressed_as_asked
from clearing.support.staging import require_no_input, require_outside_runs
from clearing.verification.verify_run import verify


class ConcurrentRunError(InputError):
    """Raised if another process published a different run in the same folder while this run was being made."""


@dataclass(frozen=True)
class OutputTarget:
    """Says which folder a run goes to, and whether the run may replace one that is already there."""

    out: Path | None
    replace: bool = False
    value_date: date | None = None
    dry_run: bool = False

    def require_usable(self, inputs: Iterable[Path]) -> None:
        """Raise `InputError` if the run cannot safely be written to the folder `out`.

        Writing must not alter an input file, a folder inside another run, or existing files that are not a run.
        """
        if self.value_date and not self.replace:
            raise input_error("--value-date", "is the day on which a correction settles, so it needs --replace.")
        out = self.out
        if out is None or self.dry_run:
            return
        require_outside_runs(out)
        require_no_input(out, inputs)
        if out.exists() and not is_run(out) and (not out.is_dir() or any(out.iterdir())):
            raise input_error(out, "exists and is not a run, so it is left alone. Choose a new folder for --out.")

    def find_identical_run(self, new: Manifest, plan: Plan) -> RunFolder | None:
        """Return the run already published here, if it was made from the same inputs and still passes its checks.

        Raises `InputError` if a different run is here and may not be replaced.
        """
        if self.out is None or not is_run(self.out):
            return None
        if new.indicative and not is_preview(self.out):
            raise input_error(self.out, "holds a real run, which a preview never replaces. Choose another folder.")
        try:
            published = open_run(self.out, whole=False)
            difference = self._difference(published, new, plan)
        except InputError:
            difference = "a manifest that cannot be read"
        if difference is None:
            return published
        if self.replace or is_preview(self.out):
            return None
        advice = "Give --replace to write the new one and keep the old beside it"
        if not new.desk:
            advice += ", or choose another folder"
        raise input_error(self.out, f"already holds a run, with {difference}. {advice}.")

    def _difference(self, published: RunFolder, new: Manifest, plan: Plan) -> str | None:
        """Return a phrase that says how the published run differs from the new run, or None if it does not differ."""
        old = published.manifest
        if not has_same_inputs(old, new):
            return "other inputs"
        if old.replaces and self.value_date not in (None, old.replaces.value_date):
            return "another value date"
        if accepted_alerts(new) - accepted_alerts(old):
            return "no record of what is now accepted"
        if not verify(published.path).passed:
            return "files that have changed since"
        if is_corrected_since(published, plan.after):
            return "terms from an earlier release, which this release corrects"
        tables = (published.path / name for name in old.outputs if name.endswith(".parquet"))
        return None if all(map(is_compressed_as_asked, tables)) else "another compression"


def accepted_alerts(manifest: Manifest) -> set[tuple[str, str | None]]:
    """Return the code and the subject of each alert that a run accepted."""
    return {(alert.code, alert.event_id or alert.share) for alert in manifest.doubts if alert.accepted}


def publish(
    staged: Path, out: Path, expected: str | None, is_already_published: Callable[[], bool]
) -> tuple[bool, Path | None]:
    """Move a finished run from the temporary folder `staged` to `out`.

    Returns whether the run was moved and, if it replaced an earlier run, the folder in which that run is now kept.

    `expected` is the manifest hash of the run that was in `out` when the work began, or None if there was none. If
    another process has changed `out` since, the new run may be correcting the wrong run. `ConcurrentRunError` is then
    raised, unless the other process published an identical run.
    """
    flush(staged)
    target = out.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    with turn(target.parent):
        if fingerprint(target) != expected:
            if is_already_published():
                return False, None
            raise ConcurrentRunError([Fault(str(out), None, "was changed by another process meanwhile. Try again.")])
        if not is_run(target):
            put_in_place(staged, target)
            return True, None
        kept = _keep_copy(target, staged.with_name("old"))
        if not swap(staged, target):
            _replace_in_two_steps(staged, target, kept)
        return True, kept


def _replace_in_two_steps(staged: Path, target: Path, kept: Path) -> None:
    """Replace a run by two renames, on a file system that cannot swap two folders in one step.

    Between the renames, the old run exists only as `kept`. Windows refuses either rename if a file is open, and the
    old run is then put back.
    """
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
    """Copy a run that is about to be replaced to `RUN.replaced-N`, with the first unused N. Return that path.

    The copy is made first so that a crash during the replacement cannot lose the old run.
    """
    names = (kept_as(run, number) for number in count(1))
    last, free = None, next(names)
    while free.exists():
        last, free = free, next(names)
    if last and is_run(last) and os.path.samefile(last / MANIFEST, run / MANIFEST):
        return last  # An interrupted replacement has already made the copy.
    shutil.copytree(run, staged, symlinks=True, copy_function=link_or_copy)
    put_in_place(staged, free)
    return free
