"""Times whole processes, and pairs them into comparisons."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple


@dataclass
class Work:
    """Holds one command and its measurements. `out` is removed before each turn. The command runs in `cwd`."""

    name: str
    command: Sequence[object]
    out: Path | None = None
    cwd: Path | None = None
    times_itself: bool = False
    """Whether the command prints the seconds that count, because its start-up is not what is being compared."""
    seconds: list[float] = field(default_factory=list)
    peak: int = 0

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    def clear(self) -> None:
        if self.out:
            shutil.rmtree(self.out) if self.out.is_dir() else self.out.unlink(missing_ok=True)

    def measure(self) -> None:
        self.clear()
        os.sync()
        output = subprocess.PIPE if self.times_itself else subprocess.DEVNULL
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in self.command], stdout=output, cwd=self.cwd)
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - start
        if status:
            raise SystemExit(f"{self.name} failed")
        self.seconds.append(float(process.stdout.read()) if process.stdout else elapsed)
        self.peak = max(self.peak, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


class Comparison(NamedTuple):
    """Pairs a process of ours with its baseline. `target` is the highest ratio wanted, or None if there is none."""

    ours: Work
    against: Work
    target: float | None


def in_child(module: str, *arguments: object) -> None:
    """Run a module of the benchmark in a process of its own, since a child's peak memory starts from its parent's."""
    subprocess.run([sys.executable, "-m", f"scripts.benchmarking.{module}", *map(str, arguments)], check=True)
