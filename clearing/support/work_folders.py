"""Creates hidden work folders, and clears away those that a crashed process left behind.

A process holds a lock on its work folder, so a work folder that is not locked has been abandoned.
"""

import os
import platform
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from clearing.support.locks import lock, turn
from clearing.support.paths import plain_path

PREFIX = ".clearing-staging-"
_LOCK, _HOST = "lock", "host"
_DAY = 24 * 60 * 60


@contextmanager
def work_folder(home: Path) -> Iterator[Path]:
    """Yield an empty, hidden folder under `home`, and remove the folder afterwards."""
    with ExitStack() as stack:
        with turn(home):
            _remove_abandoned(home)
            folder = home / f"{PREFIX}{os.urandom(6).hex()}"
            # On Windows 0o700, as `mkdtemp` has it, is an owner-only ACL that files keep when they are moved out.
            folder.mkdir(0o777 if sys.platform == "win32" else 0o700)
            # After the lock is released: neither Windows nor NFS removes a folder that holds an open file.
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            stack.enter_context(lock(folder / _LOCK, wait=True))
            (folder / _HOST).write_bytes(_this_host())
        (folder / "work").mkdir()
        yield folder / "work"


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Yield an empty folder among the system's temporary files, and remove the folder afterwards."""
    with TemporaryDirectory(prefix="clearing-", ignore_cleanup_errors=True) as folder:
        yield plain_path(Path(folder))


def _this_host() -> bytes:
    return os.fsencode(platform.node())


def _remove_abandoned(home: Path) -> None:
    for folder in home.glob(f"{PREFIX}*"):
        with suppress(OSError):
            if not folder.is_symlink() and _is_abandoned(folder):
                shutil.rmtree(folder, ignore_errors=True)


def _is_abandoned(folder: Path) -> bool:
    """Tell whether the process that made a work folder has died.

    On some network shares a host sees only its own locks, so another host's folder counts as in use for a day.
    """
    host = folder / _HOST
    is_foreign = host.exists() and host.read_bytes() not in (_this_host(), b"")
    if is_foreign and time.time() - host.stat().st_mtime < _DAY:
        return False
    with lock(folder / _LOCK, wait=False) as outcome:
        return outcome == "ours"
