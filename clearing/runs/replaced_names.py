"""A run that another has replaced is kept as `RUN.replaced-N`. It is never rewritten, so only that name says so."""

import re
from pathlib import Path

_KEPT = re.compile(r"(?P<run>.+)\.replaced-(?P<number>[0-9]+)")
"""Matched from the start alone: a copy such as `RUN.replaced-1.bak` is of a replaced run too."""


def kept_as(run: Path, number: int) -> Path:
    return run.with_name(f"{run.name}.replaced-{number}")


def former_name(run: Path) -> str | None:
    """The name that a run had before it was replaced, or None if it was not."""
    return match["run"] if (match := _KEPT.match(run.name)) else None


def kept_number(run: Path) -> int:
    """1 for the first run that was replaced under a name, and so on. 0 for one that stands."""
    return int(match["number"]) if (match := _KEPT.match(run.name)) else 0
