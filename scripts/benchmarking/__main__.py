"""Measure whole processes side by side, in turns, and print medians, peak memory and each ratio against its target."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
from collections.abc import Iterable
from datetime import date
from importlib.metadata import version
from pathlib import Path

from scripts.benchmarking.parts import HERE, OF_THE_REAL_MARKET, PARTS, PROFILED, Bench
from scripts.benchmarking.work import Comparison, Work, in_child

_GIB = 2**30


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--positions", type=int, default=10_000_000, help="the main size; scale is ten times it")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keep the books here, and reuse them (about 6 GB)")
    parser.add_argument("--ccg", type=Path, default=HERE.parents[2] / "shared" / "ccg", help="CC&G's two public files")
    parser.add_argument("--release", default="3162117", help="the commit that the part `release` compares with")
    arguments = parser.parse_args()
    parts = [name for name in PARTS if name in arguments.only]
    if set(parts) & set(OF_THE_REAL_MARKET) and not arguments.ccg.is_dir():
        print(f"The IDEM market is not measured: there is no {arguments.ccg}.", file=sys.stderr)
        parts = [name for name in parts if name not in OF_THE_REAL_MARKET]
    with tempfile.TemporaryDirectory(prefix="clearing-benchmark-") as temporary:
        bench = Bench(
            (arguments.folder or Path(temporary)).resolve(), arguments.positions, arguments.ccg, arguments.release
        )
        comparisons = [comparison for name in parts for comparison in PARTS[name](bench)]
        compileall.compile_dir(HERE.parents[1] / "clearing", quiet=1)  # as installing it does
        for turn in range(arguments.repeats):
            print(f"Turn {turn + 1} of {arguments.repeats}", file=sys.stderr)
            for work in bench.works.values():
                work.measure()
        if "scripts" in parts:
            in_child("prepare", "compare", bench.plain().out, bench.folder / "duckdb", bench.folder / "pandas")
        for name in (name for name in parts if name in PROFILED):
            in_child("prepare", "profile", f"Stages, {name}", bench.inputs(PROFILED[name]), bench.folder / "profiled")
    _report(bench.works.values(), comparisons, arguments.repeats)


def _report(works: Iterable[Work], comparisons: Iterable[Comparison], repeats: int) -> None:
    libraries = ", ".join(f"{name} {version(name)}" for name in ("polars", "duckdb", "pandas"))
    print(
        f"{date.today()}, {os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {libraries}"
    )
    print(f"\n| Process | Median of {repeats} | Range | Peak memory |\n|---|--:|--:|--:|")
    for work in works:
        spread = f"{min(work.seconds):.2f}–{max(work.seconds):.2f}"
        print(f"| {work.name} | {work.median:.2f} s | {spread} | {work.peak / _GIB:.2f} GiB |")
    print("\n| Process | Against | Ratio | Target | |\n|---|---|--:|--:|---|")
    for ours, against, target in comparisons:
        ratio = ours.median / against.median
        verdict = " | " if target is None else f"{target:.3g} | {'met' if ratio <= target else '**missed**'}"
        print(f"| {ours.name} | {against.name} | {ratio:.2f} | {verdict} |")


if __name__ == "__main__":
    main()
