"""Converts paths into a form that polars and DuckDB cannot misread.

Both libraries take a leading `~` for the home folder and `file:` for a URL, and cannot open a name that is not UTF-8.
DuckDB also takes a backslash for a separator once a path holds a wildcard.
"""

import atexit
import os
import re
import shutil
import tempfile
from functools import cache
from pathlib import Path

_NOT_UTF8 = re.compile("[\ud800-\udfff]")


def plain_path(path: Path) -> Path:
    """Return an absolute path to the same file or folder that is safe to pass to polars and DuckDB.

    Those libraries misread a backslash or a byte that is not UTF-8. For such a path, a temporary symbolic link is made.
    """
    absolute = path.absolute()
    return _link_to(absolute) if is_awkward(absolute.as_posix()) else absolute


def as_text(name: str) -> str:
    r"""Escape the bytes of a file name that are not UTF-8, as in `\xe9`, so that the name can be stored and printed."""
    return _NOT_UTF8.sub(lambda match: f"\\x{ord(match[0]) & 0xFF:02x}", name)


def as_json_text(document: str) -> str:
    """Escape the bytes that are not UTF-8 inside the strings of a JSON document, as `as_text` does."""
    return _NOT_UTF8.sub(lambda match: "\\" + as_text(match[0]), document)


def is_awkward(path: str) -> bool:
    """Tell whether an absolute path, written with forward slashes, has a backslash or a byte that is not UTF-8."""
    return "\\" in path or bool(_NOT_UTF8.search(path))


@cache
def _link_to(path: Path) -> Path:
    link = _links() / (os.urandom(8).hex() + ("" if is_awkward(path.suffix) else path.suffix))
    link.symlink_to(path)
    return link


@cache
def _links() -> Path:
    """Return the temporary folder for symbolic links.

    The folder lasts until the process exits, because a lazy query opens its file long after it is given the path.
    """
    folder = tempfile.mkdtemp(
        prefix="clearing-links-", dir="/tmp" if is_awkward(Path(tempfile.gettempdir()).as_posix()) else None
    )
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
