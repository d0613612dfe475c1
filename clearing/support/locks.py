"""Locks folders against other processes, on one machine or on several machines that share a folder.

Each lock is held on a file that is open for writing, the only kind of lock that works on both NFS and Windows. The
operating system releases the lock when its process dies, so a lock file left by a crash blocks nobody.
"""

import errno
import os
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Literal

from clearing.support.errors import input_error

Outcome = Literal["ours", "busy", "unsupported"]

_PAUSE = 0.05
"""Seconds between attempts."""
_ATTEMPTS_TO_OPEN = 10


@contextmanager
def exclusive(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """Hold a folder's lock for the length of the block.

    If another process or thread holds the lock, raise `InputError`, or with `wait` wait for it. A holder must not ask
    for the same lock again.
    """
    with lock(folder / ".clearing-lock", wait=wait) as outcome:
        if outcome == "busy":
            raise input_error(folder, "is in use by another clearing process. Try again when that has finished.")
        if outcome == "unsupported":
            raise input_error(
                folder, "is on a file system without locks. Turn locking on there, or use another folder."
            )
        yield


def turn(folder: Path) -> AbstractContextManager[Outcome]:
    """Return a lock to hold briefly while renaming files or folders inside `folder`.

    It waits for any other holder. If the file system has no locks, the caller goes ahead without one.
    """
    return lock(folder / ".clearing-turn", wait=True)


@contextmanager
def lock(file: Path, *, wait: bool) -> Iterator[Outcome]:
    """Try to lock a file for the length of a `with` block, and yield the outcome.

    The outcome is `ours` if the lock was taken, `busy` if another process holds it, or `unsupported` if the file system
    has no locks. With `wait`, a busy lock is tried again until it is free.
    """
    while True:
        descriptor, outcome = _open(file), None
        try:
            outcome = _take(descriptor)
            if outcome == "ours" and not _is_still_at_path(descriptor, file):
                outcome = None  # its last holder removed it after we had opened it
            elif outcome != "busy" or not wait:
                yield outcome
                return
        finally:
            _release(descriptor, file, outcome)
        time.sleep(_PAUSE)


def _open(file: Path) -> int:
    """Open the lock file for writing, creating the file if it does not exist."""
    for _ in range(_ATTEMPTS_TO_OPEN if sys.platform == "win32" else 0):
        with suppress(PermissionError):  # Windows denies a file while another process is removing it
            return os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
        time.sleep(_PAUSE)
    while True:
        with suppress(FileExistsError):
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
            with suppress(OSError):
                os.chmod(descriptor, 0o666)  # whatever the umask, a colleague must be able to lock it too
            return descriptor
        with suppress(FileNotFoundError):
            return os.open(file, os.O_RDWR | getattr(os, "O_NOFOLLOW", 0))


def _take(descriptor: int) -> Outcome:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return "busy" if error.errno in (errno.EAGAIN, errno.EACCES) else "unsupported"
    return "ours"


def _is_still_at_path(descriptor: int, file: Path) -> bool:
    """Tell whether the open lock file is still the file at this path, and has not been removed meanwhile.

    The path is opened again because NFS may answer `stat` from its cache. Windows never removes an open file.
    """
    if sys.platform == "win32":
        return True
    try:
        with file.open("rb") as named:
            return os.path.sameopenfile(descriptor, named.fileno())
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return False
        raise


def _release(descriptor: int, file: Path, outcome: Outcome | None) -> None:
    """Release the lock, and remove the lock file unless another process holds it."""
    if sys.platform == "win32":
        import msvcrt

        if outcome == "ours":
            with suppress(OSError):
                msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)
        os.close(descriptor)
        with suppress(OSError):  # fails, as it should, if another process has it open
            file.unlink()
    else:
        if outcome in ("ours", "unsupported"):
            with suppress(OSError):  # while still locked, so that it is never removed from under its next holder
                file.unlink()
        os.close(descriptor)
