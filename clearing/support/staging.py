"""Writes output so that it appears whole or not at all.

The output is built in a hidden folder on the target's file system, flushed to disk, and then renamed in one step.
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
"""Windows error numbers for a file that another program has open: access denied, sharing and lock violations."""


@contextmanager
def staging(target: Path, *, inside: bool = False) -> Iterator[Path]:
    """Yield a hidden work folder on the same file system as `target`, and remove the folder afterwards.

    With `inside`, the work folder may be inside `target`. A failure to write is raised as `InputError`.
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
        raise _write_error(target, error) from error
    except OSError as error:
        named = [
            Path(os.fsdecode(name))
            for name in (error.filename, error.filename2)
            if isinstance(name, str | bytes | Path)
        ]
        if work and named and not any(path.is_relative_to(work) for path in named):
            raise  # about an input
        raise _write_error(target, error) from error


def _write_error(target: Path, error: Exception) -> InputError:
    cause = getattr(error, "strerror", None) or str(error).splitlines()[0]
    advice = " If it is open in another program, such as Excel, close it." * (getattr(error, "winerror", 0) in _IN_USE)
    return input_error(target, f"cannot be written: {cause.rstrip('.')}. Nothing was changed.{advice}")


def is_disk_failure(error: BaseException) -> bool:
    """Tell whether a polars error was caused by the operating system, for example by a full disk."""
    return "os error" in str(error)


def require_outside_runs(target: Path) -> None:
    """Raise `InputError` if `target` is inside a run folder, since a run never changes once written."""
    for folder in target.resolve().parents:
        if looks_like_run(folder):
            raise input_error(target, f"is inside the run {folder.name}, which must not change. Choose another place.")


def looks_like_run(folder: Path) -> bool:
    return os.path.isfile(folder / "manifest.json") and os.path.isdir(folder / "reports")


@contextmanager
def new_file(target: Path) -> Iterator[Path]:
    """Yield a temporary path to write to. The file is renamed to `target` if the block ends without an error."""
    require_outside_runs(target)
    if target.is_dir():
        raise input_error(target, "is a folder. Give the name of a file.")
    with staging(target) as work:
        yield (staged := work / as_text(target.name).replace("\\", "_"))
        put_in_place(staged, target.resolve())


@contextmanager
def new_folder(target: Path) -> Iterator[Path]:
    """Yield an empty folder to fill. The folder is renamed to `target` if the block ends without an error."""
    require_outside_runs(target)
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise input_error(target, "already exists and is not an empty folder. Choose another, or remove it.")
    with staging(target) as work:
        (work / "out").mkdir()
        yield work / "out"
        put_in_place(work / "out", target.resolve())


@contextmanager
def added_files(target: Path) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block ends without an error, move its files into the folder `target`.

    Files of the same name in `target` are replaced, and the other files there stay.
    """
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
            raise _write_error(next((path for path in named if path.is_relative_to(target)), target), error) from error


def require_no_input(target: Path, inputs: Iterable[Path]) -> None:
    """Raise `InputError` if the output `target` is one of the inputs, or is a folder that holds one."""
    for path in inputs:
        if path.resolve().is_relative_to(target.resolve()):
            raise input_error(
                target, f"is or holds the input {path}, and inputs are never changed. Choose another --out."
            )
