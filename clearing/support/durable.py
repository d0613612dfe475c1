"""Moves finished files into place, so that neither a crash nor a power cut leaves a half-written file."""

import ctypes
import errno
import os
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from clearing.support.errors import input_error

_NOT_SUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.ENOTTY)


def flush(path: Path) -> None:
    """Force a file, or a folder and everything in it, out to the disk."""
    for each in sorted(path.rglob("*"), reverse=True) if path.is_dir() else ():
        _sync(each, drive=False)
    _sync(path)


def _sync(path: Path, *, drive: bool = True) -> None:
    """Force one file or folder out to the disk.

    On macOS `fsync` stops at the drive's own cache. `drive` empties that cache too, which is slow but needed only once
    for many files.
    """
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin" and drive:
            _empty_drive_cache(descriptor)
    except OSError as error:
        if not (path.is_dir() and error.errno in _NOT_SUPPORTED):  # some network shares cannot sync a folder
            raise
    finally:
        os.close(descriptor)


def _empty_drive_cache(descriptor: int) -> None:
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in _NOT_SUPPORTED:  # a network share has no local drive cache
                raise


def _sync_name(target: Path) -> None:
    """Flush the folder that holds `target` to disk, so that a rename just made survives a power cut.

    If the flush fails, the error tells the user that `target` was nevertheless written.
    """
    try:
        _sync(target.parent)
    except OSError as error:
        raise input_error(target, f"was written, but may not outlast a power cut: {error.strerror}.") from error


def put_in_place(staged: Path, target: Path) -> None:
    """Rename a finished file or folder to `target`. An existing file is replaced; an existing folder must be empty."""
    _keep_permissions(target, staged)
    flush(staged)
    target.parent.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32" and target.is_dir():
        target.rmdir()
    os.replace(staged, target)
    _sync_name(target)


def _keep_permissions(old: Path, new: Path) -> None:
    """Give `new` the owner, group, mode and access lists of the file or folder `old` that it is about to replace.

    A rename alone would open a folder that was prepared with mode 700 to everybody. Only root may change an owner.
    """
    if not old.exists() or sys.platform == "win32":
        return
    before, written = old.stat(), new.stat()
    for owner in (before.st_uid, -1):
        with suppress(OSError):
            os.chown(new, owner, before.st_gid)
            break
    with suppress(PermissionError):  # some network shares have no modes
        shutil.copystat(old, new)
        os.utime(new, ns=(written.st_atime_ns, written.st_mtime_ns))


def put_all_in_place(places: Mapping[Path, Path], spare: Path) -> None:
    """Move every finished file to its destination, or move none of them.

    `places` maps each finished file to its destination. The files being replaced are kept in the folder `spare`, so
    that they can be restored if a move fails.
    """
    olds = {place: spare / str(number) for number, place in enumerate(places.values()) if os.path.lexists(place)}
    new_folders = sorted({folder for place in places.values() for folder in place.parents if not folder.exists()})
    for staged, place in places.items():
        _keep_permissions(place, staged)
        flush(staged)
    for place, old in olds.items():
        link_or_copy(place, old)
    try:
        for folder in new_folders:
            folder.mkdir(exist_ok=True)
        for staged, place in places.items():
            os.replace(staged, place)
    except BaseException as error:
        moved = [place for staged, place in places.items() if not staged.exists()]
        stuck = [place for place in moved if not _restored(place, olds.get(place))]
        for folder in reversed(new_folders):
            with suppress(OSError):
                folder.rmdir()
        if stuck:
            told = f"These files are new, and the others are as they were: {', '.join(map(str, stuck))}"
            raise input_error("", f"writing stopped part-way and could not be undone. {told}") from error
        raise
    for place in {place.parent: place for place in (*new_folders, *places.values())}.values():
        _sync_name(place)


def _restored(place: Path, old: Path | None) -> bool:
    """Undo one move by putting the old file back or removing the new file, and tell whether that worked."""
    try:
        if old:
            os.replace(old, place)
        else:
            place.unlink()
    except OSError:
        return False
    return True


def link_or_copy(source: str | Path, target: str | Path) -> None:
    """Make a hard link to a file, or a copy where the file system has no hard links."""
    try:
        os.link(source, target, follow_symlinks=False)
    except (OSError, NotImplementedError):
        shutil.copy2(source, target, follow_symlinks=False)


def swap(first: Path, second: Path) -> bool:
    """Exchange the names of two folders atomically. Return False if the operating system or file system cannot.

    Either way, the new folder `first` is given the permissions of the old folder `second`.
    """
    _keep_permissions(second, first)
    paths = os.fsencode(first), os.fsencode(second)
    libc = None if sys.platform == "win32" else ctypes.CDLL(None, use_errno=True)
    here, exchange = -100, 2  # AT_FDCWD, and RENAME_EXCHANGE on Linux or RENAME_SWAP on macOS
    if libc and hasattr(libc, "renameat2"):
        done = libc.renameat2(here, paths[0], here, paths[1], exchange) == 0
    else:
        done = bool(libc and hasattr(libc, "renamex_np") and libc.renamex_np(*paths, exchange) == 0)
    if done:
        _sync_name(second)
    return bool(done)
