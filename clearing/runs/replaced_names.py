"""Names the folders of replaced runs. When a run is replaced, its folder `RUN` is renamed `RUN.replaced-N`.

The files of a replaced run never change, so the folder name is the only sign that the run was replaced.
"""

import re
from pathlib import Path

_REPLACED_NAME = re.compile(r"(?P<run>.+)\.replaced-(?P<number>[0-9]+)")
"""Matches only the start of a name, so that a copy such as `RUN.replaced-1.bak` also counts as replaced."""


def kept_as(run: Path, number: int) -> Path:
    """Return the path under which a replaced run is kept, such as `RUN.replaced-2`."""
    return run.with_name(f"{run.name}.replaced-{number}")


def former_name(run: Path) -> str | None:
    """Return the folder name that a run had before it was replaced, or None if the run was not replaced."""
    return match["run"] if (match := _REPLACED_NAME.match(run.name)) else None


def kept_number(run: Path) -> int:
    """Return the N of a folder named `RUN.replaced-N`, or 0 for a run that was not replaced."""
    return int(match["number"]) if (match := _REPLACED_NAME.match(run.name)) else 0
