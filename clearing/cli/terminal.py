"""Prints results to standard output, and warnings and errors to standard error."""

import io
import sys
from collections.abc import Iterable

from clearing.support import progress
from clearing.support.display import printable
from clearing.support.paths import as_text


def write_utf8() -> None:
    """Make output to a file or a pipe UTF-8, whatever the locale. A terminal keeps its own encoding."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")


def show(*lines: str) -> None:
    """Print lines of a result, with control characters escaped."""
    progress.stage("")
    for line in lines:
        print(printable(as_text(line)))


def emit(document: str) -> None:
    """Print a JSON, CSV or TOML document unchanged. On a terminal, control characters are escaped."""
    if sys.stdout.isatty():
        show(*document.rstrip("\n").split("\n"))
    else:
        progress.stage("")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(newline="\n")  # or Windows would change a line break inside a CSV cell
        print(document.rstrip("\n"))


def complain(*lines: str) -> None:
    """Print lines to standard error, with control characters escaped."""
    progress.stage("")
    sys.stdout.flush()
    for line in lines:
        print(printable(as_text(line)), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    complain(*(f"warning: {warning}" for warning in warnings))
