"""Windows, macOS and NFS as far as our code can tell, made from their documented behaviour. None is the real thing."""

import errno
import os
import sys
import threading
from contextlib import suppress
from glob import glob
from types import SimpleNamespace

import pytest

from clearing.support import durable, locks, work_folders

fcntl = pytest.importorskip("fcntl", reason="the simulations are built on POSIX calls")
linux = pytest.mark.skipif(sys.platform != "linux", reason="the simulations are built on Linux's /proc")
CHILDREN = []
"""The processes that a test has started, whose open files count too."""


def pretend(platform, monkeypatch):
    for module in (durable, locks, work_folders):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform=platform))


def in_use(*names):
    error = PermissionError(errno.EACCES, "Access is denied", *map(str, names[:1]), None, *map(str, names[1:]))
    error.winerror = 5
    return error


def _is_open(path):
    """Whether this process or a child of it has the file open, or any file in the folder."""
    real = os.path.realpath(path)
    opened = []
    for process in (os.getpid(), *CHILDREN):
        for link in glob(f"/proc/{process}/fd/*"):
            with suppress(OSError):
                opened.append(os.readlink(link))
    return any(name == real or (name.startswith(real + "/") and os.path.isfile(name)) for name in opened)


def windows(monkeypatch):
    """There is `msvcrt` and no `fcntl`, and what is open can be neither removed, renamed nor replaced."""
    pretend("win32", monkeypatch)
    flock, unlink, os_open = fcntl.flock, os.unlink, os.open
    one_step = threading.RLock()  # Windows lets nobody open a file between finding it closed and removing it

    def locking(descriptor, mode, _bytes):
        try:
            flock(descriptor, mode)
        except BlockingIOError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    def open_in_turn(*arguments, **options):
        with one_step:
            return os_open(*arguments, **options)

    def unlink_if_closed(path, *, dir_fd=None):
        with one_step:
            if _is_open(path if dir_fd is None else f"/proc/self/fd/{dir_fd}/{path}"):
                raise in_use(path)
            unlink(path, dir_fd=dir_fd)

    def if_closed(move):
        def moved(source, target):
            if _is_open(source) or _is_open(target):
                raise in_use(source, target)
            move(source, target)

        return moved

    msvcrt = SimpleNamespace(locking=locking, LK_NBLCK=fcntl.LOCK_EX | fcntl.LOCK_NB, LK_UNLCK=fcntl.LOCK_UN)
    monkeypatch.setitem(sys.modules, "msvcrt", msvcrt)
    monkeypatch.setitem(sys.modules, "fcntl", None)
    monkeypatch.setattr(os, "open", open_in_turn)
    monkeypatch.setattr(os, "unlink", unlink_if_closed)
    monkeypatch.setattr(os, "rename", if_closed(os.rename))
    monkeypatch.setattr(os, "replace", if_closed(os.replace))


def nfs(monkeypatch):
    """Each caller is another host: only a lock on a file that is open for writing reaches the server."""
    flock = fcntl.flock

    def on_the_server(descriptor, mode):
        if fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE != os.O_RDONLY:
            flock(descriptor, mode)

    monkeypatch.setattr(fcntl, "flock", on_the_server)


def no_locks(monkeypatch):
    def refused(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refused)


SYSTEMS = pytest.mark.parametrize("system", [lambda _: None, windows, nfs], ids=["linux", "windows", "nfs"])
