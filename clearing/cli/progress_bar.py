"""Draws a progress bar when work takes a while and standard error is a terminal."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import TYPE_CHECKING

from clearing.support import progress
from clearing.support.display import printable

if TYPE_CHECKING:
    from rich.live import Live
    from rich.table import Table

_PATIENCE, _FRAME = 0.7, 0.2
"""The seconds before the bar is first drawn, and between redraws. Work that ends sooner never imports `rich`."""
_BAR_WIDTH, _STAGE_WIDTH = 30, 24


class Bar:
    """Draws the current stage, a bar and the time elapsed on one line, from a background thread."""

    def __init__(self) -> None:
        self.gauge, self.done = progress.Gauge(), threading.Event()
        self._lock, self._start, self._doing = threading.Lock(), monotonic(), ""
        self._live: Live | None = None

    def tell(self, doing: str) -> None:
        """Set the stage to show. An empty stage clears the line, so that something else can be printed."""
        with self._lock:
            self._doing = doing
            if not doing and self._live:
                self._live.stop()
                self._live = None

    def draw_until_done(self) -> None:
        self.done.wait(_PATIENCE - _FRAME)
        while not self.done.wait(_FRAME):
            with self._lock:
                if self._doing:
                    self._live = self._live or _started()
                    self._live.update(self.line(), refresh=True)

    def line(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        fraction = self.gauge.fraction()
        line = Table.grid(padding=(0, 1))
        line.add_row(
            Text(f"{printable(self._doing)}…".ljust(_STAGE_WIDTH), no_wrap=True),
            ProgressBar(total=None if fraction is None else 1, completed=fraction or 0, width=_BAR_WIDTH),
            Text(
                ("" if fraction is None else f"{fraction:4.0%}  ") + f"{monotonic() - self._start:.0f} s", no_wrap=True
            ),
        )
        return line


def _started() -> "Live":
    from rich.console import Console
    from rich.live import Live

    console = Console(stderr=True)
    live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False)
    live.start()
    console.show_cursor()  # a process that is killed could not bring it back
    return live


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show a progress bar for the work inside the block, if standard error is a terminal."""
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield
        return
    bar = Bar()
    listening, gauging = progress.listener.set(bar.tell), progress.gauge.set(bar.gauge)
    threading.Thread(target=bar.draw_until_done, daemon=True).start()
    try:
        yield
    finally:
        bar.done.set()
        bar.tell("")
        progress.listener.reset(listening)
        progress.gauge.reset(gauging)
