"""Names the parts of a desk's folder, and finds the desk's runs."""

import os
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from clearing.runs.archived import ARCHIVED
from clearing.runs.folder import MANIFEST

SETTINGS, EVENTS, RUNS = "desk.toml", "events", "runs"


def is_desk(path: Path) -> bool:
    """Tell whether a folder is a desk. An archive of a desk's runs counts as one."""
    has_parts = (path / SETTINGS).is_file() or (path / EVENTS).is_dir() or (path / RUNS).is_dir()
    return has_parts and not (path / MANIFEST).is_file()


def run_folders(desk: Path) -> dict[date, Path]:
    """Return the folder of each day's run at a desk, in date order.

    For an archived run, the folder is the reduced copy (stub) that the desk keeps.

    Runs that a correction replaced, which are kept as `DAY.replaced-1`, are not included.
    """
    found = {}
    for parent in (desk / ARCHIVED, desk / RUNS):  # a run that was copied back takes the place of its stub
        for name in os.listdir(parent) if parent.is_dir() else ():
            with suppress(ValueError):
                if re.fullmatch(r"\d{4}-\d\d-\d\d", name):
                    found[date.fromisoformat(name)] = parent / name
    return dict(sorted(found.items()))
