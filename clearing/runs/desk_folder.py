"""Names the parts of a desk's folder, and lists its runs. `verify` and `sql` use this to accept a whole desk."""

import os
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

from clearing.runs.folder import MANIFEST

SETTINGS, EVENTS, RUNS = "desk.toml", "events", "runs"


def is_desk(path: Path) -> bool:
    has_parts = (path / SETTINGS).is_file() or (path / EVENTS).is_dir() or (path / RUNS).is_dir()
    return has_parts and not (path / MANIFEST).is_file()


def run_folders(desk: Path) -> dict[date, Path]:
    """Return a desk's run folders by date, in order. Replaced runs, such as `2022-07-05.replaced-1`, are left out."""
    found, runs = {}, desk / RUNS
    for name in sorted(os.listdir(runs)) if runs.is_dir() else ():
        with suppress(ValueError):
            if re.fullmatch(r"\d{4}-\d\d-\d\d", name):
                found[date.fromisoformat(name)] = runs / name
    return found
