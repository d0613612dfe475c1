"""Moves a desk's old runs to an archive folder.

The desk keeps a *stub* of each run: a copy without the large tables, which is enough for the desk's history.

Each step is atomic, and a run leaves the desk only after its archived copy and its stub are on disk. So a process that
is killed loses nothing, and repeating the command finishes the work.
"""

import datetime
import os
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import msgspec

from clearing.desk.settings import open_desk
from clearing.runs.archived import ARCHIVED, INDEX, POINTER, ArchiveIndex, Pointer, is_bulky, read_index
from clearing.runs.desk_folder import EVENTS, RUNS
from clearing.runs.desk_records import RECORDS, Archived, add_record, shared_folder
from clearing.runs.folder import fingerprint, open_run
from clearing.runs.history import DeskRun, RunHistory, read_history
from clearing.runs.operator import Signature
from clearing.runs.provenance import RunLink
from clearing.support import progress
from clearing.support.durable import link_or_copy, put_in_place
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.locks import exclusive, turn
from clearing.support.paths import as_text
from clearing.support.staging import new_file, require_outside_runs, staging


@dataclass(frozen=True)
class Archive:
    """Holds the result of `archive`: the days whose runs were moved to `path`, and how many runs remain at the desk."""

    path: Path
    days: tuple[datetime.date, ...]
    remaining: int


def archive(desk: str | PathLike[str], before: datetime.date, to: str | PathLike[str]) -> Archive:
    """Move a desk's runs of the days before `before` to the folder `to`, which then verifies as a desk does.

    The desk goes on as if it still had those runs. Its latest run always stays, because the next evening is compared
    with that run's positions. Raises `InputError` if a run has been altered, removed or swapped.

    Example:
      print(clearing.archive("clearing-demo/desk", date(2022, 7, 1), "archive-2022").days)
    """
    home, target = open_desk(desk).path, Path(to)
    with exclusive(home, wait=True):
        history = read_history(home)
        history.require_readable()
        if broken := list(history.broken_links()):
            raise InputError(Fault(str(home), None, str(problem)) for problem in broken)
        index = _check_target(target, history)
        at_the_desk = [run for run in history.evenings if not run.is_archived]
        moving = [run for run in at_the_desk if run.day < before and run is not history.evenings[-1]]
        if moving:
            _move(moving, history, target, index)
    return Archive(target, tuple(run.day for run in moving), len(at_the_desk) - len(moving))


def _check_target(target: Path, history: RunHistory) -> ArchiveIndex:
    """Check that `target` can be this desk's archive, and return its list of the runs already archived.

    Raises `InputError` unless the folder is new, is empty, or is already this desk's archive.
    """
    require_outside_runs(target)
    home, place = history.desk.resolve(), target.resolve()
    if place == home or any(place.is_relative_to(home / part) for part in (RUNS, EVENTS, ARCHIVED, RECORDS)):
        raise input_error(target, "is a part of the desk itself. Choose another folder for the archive.")
    index = read_index(target)
    if index is None and (target.is_file() or any(target.glob("[!.]*"))):
        raise input_error(target, "exists and is not an archive. Choose a new or empty folder.")
    known = {each for run in history.evenings for each in (run.fingerprint, *run.head.supersedes)}
    if index and not {link.fingerprint for link in index.holds} <= known:
        raise input_error(target, "is the archive of another desk. Choose another folder.")
    return index or ArchiveIndex()


def _move(moving: Sequence[DeskRun], history: RunHistory, target: Path, index: ArchiveIndex) -> None:
    """Move some runs, and the earlier versions that they replaced, from the desk to the archive at `target`.

    The runs are copied first. Each original is then replaced by a reduced copy (a stub) without the large tables.
    """
    days = [run.day for run in moving]
    folders = [*(path for day, path in history.replaced_runs() if day in days), *(run.path for run in moving)]
    progress.stage("Checking the runs")
    for folder in progress.through(folders):
        open_run(folder)  # refuses a run that has been altered
        if fingerprint(target / RUNS / folder.name) not in (None, fingerprint(folder)):
            raise input_error(target, f"already holds another run called {folder.name}. Choose another folder.")

    progress.stage("Copying to the archive")
    _write_index(target, index.holds, history)
    for folder in progress.through(folders):
        _copy_whole(folder, target / RUNS / folder.name)
    links = (*index.holds, *(RunLink(run.day, run.fingerprint) for run in moving))
    _write_index(target, tuple(dict.fromkeys(links)), history)

    add_record(history.desk, Archived(Signature.now(), as_text(str(target.resolve())), tuple(days)))
    for folder in folders:
        _exchange_for_stub(folder, shared_folder(history.desk / ARCHIVED) / folder.name, target / RUNS / folder.name)


def _write_index(target: Path, holds: tuple[RunLink, ...], history: RunHistory) -> None:
    held = {link.business_date for link in holds}
    index = ArchiveIndex(holds, tuple(run.day for run in history.evenings if run.day not in held))
    with new_file(target / INDEX) as file:
        file.write_bytes(msgspec.json.format(msgspec.json.encode(index)) + b"\n")


def _copy_whole(run: Path, copy: Path) -> None:
    """Copy a run's folder, and check the copied files against the hashes in its manifest.

    A copy left by an earlier attempt is only checked, and is not made again.
    """
    if not copy.exists():
        with staging(copy) as work:
            put_in_place(shutil.copytree(run, work / "run"), copy)
    open_run(copy)


def _exchange_for_stub(run: Path, stub: Path, whole: Path) -> None:
    def bulky_files(folder: str, names: list[str]) -> list[str]:
        return [name for name in names if is_bulky((Path(folder) / name).relative_to(run).as_posix())]

    with staging(stub) as work:
        staged = shutil.copytree(run, work / "stub", ignore=bulky_files, copy_function=link_or_copy)
        (staged / POINTER).write_bytes(msgspec.json.encode(Pointer(as_text(str(whole.resolve())))) + b"\n")
        if stub.exists():  # from an earlier attempt, or from before the run was copied back
            os.rename(stub, work / "old stub")
        put_in_place(staged, stub)
    with staging(run) as work, turn(run.parent):
        if fingerprint(run) != fingerprint(whole):
            raise input_error(run, "was changed by another process while it was being archived. It is still there.")
        os.rename(run, work / "run")
