"""Output that appears whole or not at all.

Work is done in a hidden folder on the target's file system, flushed to disk, and given the target's name in one step.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import polars as pl

from clearing.support.durable import put_all_in_place, put_in_place
from clearing.support.errors import InputError, input_error
from clearing.support.locks import turn
from clearing.support.paths import as_text, plain_path
from clearing.support.work_folders import work_folder

_IN_USE = (5, 32, 33)
"""What Windows answers for a file that another program has open: access denied, a sharing or a lock violation."""


@contextmanager
def staging(target: Path, *, inside: bool = False) -> Iterator[Path]:
    """A hidden folder from which `target`, or what goes `inside` it, can be renamed into place.

    A failure to write becomes a refusal.
    """
    place = target.resolve()
    home = next(folder for folder in (*[place] * inside, *place.parents, place) if folder.exists())
    work = None
    try:
        with work_folder(home) as folder:
            yield (work := plain_path(folder))
    except pl.exceptions.ComputeError as error:
        if not is_disk_failure(error):
            raise
        raise _unwritten(target, error) from error
    except OSError as error:
        named = [
            Path(os.fsdecode(name))
            for name in (error.filename, error.filename2)
            if isinstance(name, str | bytes | Path)
        ]
        if work and named and not any(path.is_relative_to(work) for path in named):
            raise  # about an input
        raise _unwritten(target, error) from error


def _unwritten(target: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
    advice = " If it is open in another program, such as Excel, close it." * (getattr(error, "winerror", 0) in _IN_USE)
    return input_error(target, f"cannot be written: {cause.rstrip('.')}. Nothing was changed.{advice}")


def is_disk_failure(error: BaseException) -> bool:
    """Polars reports some failures of the operating system as errors of its own."""
    return "os error" in str(error)


def require_outside_runs(target: Path) -> None:
    """A run folder never changes once written."""
    for folder in target.resolve().parents:
        if looks_like_run(folder):
            raise input_error(target, f"is inside the run {folder.name}, which must not change. Choose another place.")


def looks_like_run(folder: Path) -> bool:
    return os.path.isfile(folder / "manifest.json") and os.path.isdir(folder / "reports")


@contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """A path to write to, which becomes `target` if the block ends well."""
    require_outside_runs(target)
    if target.is_dir():
        raise input_error(target, "is a folder. Give the name of a file.")
    with staging(target) as work:
        yield (staged := work / as_text(target.name).replace("\\", "_"))
        put_in_place(staged, target.resolve())


@contextmanager
def new_folder(target: Path) -> Iterator[Path]:
    """An empty folder to fill, which becomes `target` if the block ends well."""
    require_outside_runs(target)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise input_error(target, "already exists and is not an empty folder. Choose another, or remove it.")
    with staging(target) as work:
        (work / "out").mkdir()
        yield work / "out"
        put_in_place(work / "out", target.resolve())


@contextmanager
def added_files(target: Path) -> Iterator[Path]:
    """An empty folder to fill. If the block ends well all its files join `target`, replacing any of their names."""
    require_outside_runs(target / "file")
    if target.exists() and not target.is_dir():
        raise input_error(target, "is a file. Give the name of a folder.")
    with staging(target, inside=True) as work:
        (staged := work / "out").mkdir()
        yield staged
        if not target.exists():
            put_in_place(staged, target.resolve())
            return
        moves = {path: target / path.relative_to(staged) for path in staged.rglob("*") if path.is_file()}
        for place in moves.values():
            if place.is_dir() or not place.parent.resolve().is_relative_to(target.resolve()):
                raise input_error(place, "is a folder, or lies behind a link. Export into another folder.")
        (spare := work / "replaced").mkdir()
        try:
            with turn(target):
                put_all_in_place(moves, spare)
        except OSError as error:
            named = (Path(name) for name in (error.filename2, error.filename) if name)
            raise _unwritten(next((path for path in named if path.is_relative_to(target)), target), error) from error


def require_no_input(target: Path, inputs: Iterable[Path]) -> None:
    """Refuse an output that is, or holds, an input."""
    for path in inputs:
        if path.resolve().is_relative_to(target.resolve()):
            raise input_error(
                target, f"is or holds the input {path}, and inputs are never changed. Choose another --out."
            )
