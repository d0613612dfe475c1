"""Defines the files that record an archived run, both at the desk and in the archive.

`clearing archive` moves whole runs to another folder. The desk keeps a *stub* of each in `DESK/archived/`, which is the
run without its bulky tables. Everything that a desk remembers is in a stub, so the desk never needs the archive.
"""

from datetime import date
from pathlib import Path
from typing import TypeVar

import msgspec

from clearing.runs.provenance import RunLink
from clearing.support.errors import input_error

ARCHIVED = "archived"
"""The folder of a desk that holds the stubs."""
POINTER = "archived.json"
"""The file that marks a folder as a stub, and says where the whole run went."""
INDEX = "archive.json"

T = TypeVar("T")


class Pointer(msgspec.Struct, frozen=True):
    """Holds the path to which a run was archived. The desk stores this in its reduced copy of that run."""

    run: str


class ArchiveIndex(msgspec.Struct, frozen=True):
    """Lists the runs that are in an archive (`holds`), and the days whose runs are kept `elsewhere`.

    Each run refers to the runs before it. Without this index, verifying the archive would report a run as lost when
    that run is merely elsewhere, such as at the desk.
    """

    holds: tuple[RunLink, ...] = ()
    elsewhere: tuple[date, ...] = ()


def is_bulky(file: str) -> bool:
    """Tell whether a run's file is one of the large ones, such as `after/positions.parquet`.

    When a run is archived, the desk keeps a reduced copy (a stub) without these files.
    """
    folder, _, name = file.partition("/")
    is_large_table = name in ("positions.parquet", "orders.parquet", "risk_arrays.parquet")
    return folder == "flat" or (folder in ("before", "after") and is_large_table)


def whole_run_of(folder: Path) -> Path | None:
    """Return the path of the archived run, if `folder` is the desk's reduced copy (stub) of one. Otherwise None."""
    pointer = _read(folder / POINTER, Pointer)
    return Path(pointer.run) if pointer else None


def read_index(folder: Path) -> ArchiveIndex | None:
    """Return the index of an archive, or None if `folder` is not an archive."""
    return _read(folder / INDEX, ArchiveIndex)


def _read(file: Path, kind: type[T]) -> T | None:
    try:
        return msgspec.json.decode(file.read_bytes(), type=kind) if file.is_file() else None
    except msgspec.MsgspecError as error:
        raise input_error(file, f"is damaged ({error}). Restore it from a backup.") from None
