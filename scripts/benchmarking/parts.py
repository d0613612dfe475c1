"""Lists the parts of the benchmark. Each part makes its books, and yields the comparisons to measure."""

import compileall
import io
import subprocess
import sys
import tarfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from scripts.benchmarking.work import Comparison, Work, in_child

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
_CLEARING = (sys.executable, "-m", "clearing")
_COPY = "import polars as pl, sys; pl.scan_parquet(sys.argv[1]).sink_parquet(sys.argv[2])"
_COPY_CSV = (
    "import polars as pl, sys; codes = dict.fromkeys(['member', 'account', 'sub_account', 'isin'], pl.String); "
    "pl.scan_csv(sys.argv[1], schema_overrides=codes).sink_parquet(sys.argv[2])"
)


@dataclass
class Bench:
    """Collects the processes to measure. A process that several parts ask for is measured once."""

    folder: Path
    count: int
    ccg: Path
    release: str
    works: dict[str, Work] = field(default_factory=dict)

    def inputs(self, case: str, positions: int | None = None) -> Path:
        folder = self.folder / f"{case}-{positions or self.count}"
        if not folder.exists():
            in_child("prepare", case, folder, positions or self.count, self.ccg)
        return folder

    def clearing(self, name: str, *arguments: object, out: Path | None = None) -> Work:
        return self.works.setdefault(name, Work(name, [*_CLEARING, *arguments], out))

    def run(self, name: str, case: str, positions: int | None = None) -> Work:
        inputs = self.inputs(case, positions)
        out, isins = self.folder / f"run-{inputs.name}", inputs / "isins.parquet"
        given = ("--new-isins", isins) if isins.exists() else ()
        return self.clearing(name, "run", inputs / "book", inputs / "events", *given, "--out", out, out=out)

    def script(self, name: str, *arguments: object, out: str) -> Work:
        return self.works.setdefault(
            name, Work(name, [sys.executable, *arguments, self.folder / out], self.folder / out)
        )

    def real_evening(self) -> Work:
        return self.run("real evening: open interest, deposits and a close-out", "complicated")

    def plain(self) -> Work:
        return self.run(f"plain evening, {self.count:,} positions", "tenth")

    def idem(self) -> Work:
        return self.run("run, IDEM with 200,000 positions", "idem", 200_000)

    def floor(self) -> Work:
        source = self.inputs("tenth") / "book/positions.parquet"
        return self.script("floor: polars copy", "-c", _COPY, source, out="copy.parquet")

    def imports(self) -> Work:
        code = "import polars, duckdb"
        return self.works.setdefault(code, Work(code, [sys.executable, "-c", code]))


def _complicated(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.real_evening(), bench.floor(), 4)


def _parquet(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.plain(), bench.floor(), 3)
    bare = bench.script("bare verified script", HERE / "bare_verified.py", bench.inputs("tenth"), out="bare")
    yield Comparison(bench.plain(), bare, None)
    yield Comparison(bare, bench.floor(), None)


def _release(bench: Bench) -> Iterator[Comparison]:
    """Compare the real evening with the same evening under an earlier commit, which is unpacked from git."""
    checkout = bench.folder / f"release-{bench.release}"
    if not checkout.exists():
        archive = subprocess.check_output(["git", "archive", bench.release, "clearing", "sql", "data"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(checkout, filter="data")
        compileall.compile_dir(checkout, quiet=1)
    today = bench.real_evening()
    name = f"the real evening under {bench.release}"
    # `python -m clearing` imports the package from the working directory first.
    yield Comparison(today, bench.works.setdefault(name, Work(name, today.command, today.out, cwd=checkout)), 1)


def _stream(bench: Bench) -> Iterator[Comparison]:
    name = "plain evening from an Arrow stream"
    yield Comparison(
        bench.script(name, HERE / "streams.py", bench.inputs("tenth"), out="run-stream"), bench.plain(), 1.5
    )


def _arrays(bench: Bench) -> Iterator[Comparison]:
    book, out = bench.inputs("idem", 200_000) / "book", bench.folder / "arrays.parquet"
    yield Comparison(
        bench.clearing("arrays of IDEM, with fitting", "arrays", book, "--out", out, out=out), bench.idem(), 20
    )
    ours, theirs = (
        bench.works.setdefault(name, Work(name, [sys.executable, HERE / "trees.py", engine, book], times_itself=True))
        for engine, name in (("clearing", "pricing IDEM's trees"), ("quantlib", "the same in QuantLib"))
    )
    yield Comparison(ours, theirs, 0.1)


def _sub_accounts(bench: Bench) -> Iterator[Comparison]:
    positions = bench.count // 10
    run = bench.run(f"run, IDEM with {positions:,} positions in 20,000 sub-accounts", "sub-accounts", positions)
    yield Comparison(bench.clearing("margin across the run with many sub-accounts", "margin", run.out), run, 3)


def _small(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.run("run, 180 positions", "small", 180), bench.imports(), 2.5)


def _scripts(bench: Bench) -> Iterator[Comparison]:
    for tool in ("duckdb", "pandas"):
        theirs = bench.script(f"{tool} script", HERE / f"with_{tool}.py", bench.inputs("tenth"), out=tool)
        yield Comparison(bench.plain(), theirs, 1)


def _csv(bench: Bench) -> Iterator[Comparison]:
    copy = bench.script(
        "polars CSV copy", "-c", _COPY_CSV, bench.inputs("csv") / "book/positions.csv", out="csv.parquet"
    )
    yield Comparison(bench.run("run from CSV", "csv"), copy, 3)


def _scale(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.run(f"run, {10 * bench.count:,} positions", "tenth", 10 * bench.count), bench.plain(), 12)


def _affected(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.run("run, every position affected", "all"), bench.plain(), 2.5)


def _events(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.plain(), bench.run("run, 1 event on the same series", "one"), 1.2)


def _idem(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.idem(), bench.imports(), 3)


def _real(bench: Bench) -> Iterator[Comparison]:
    many, few = bench.count // 10, bench.count // 50
    for name, form, rows, target in (
        ("an Italian CSV with a title, a totals row and a footer", "italian", many, 1.5),
        ("a flat file", "flat", many, 2.5),
        (f"a workbook of {few:,} rows", "workbook", few, 2.5),
    ):
        clean = bench.run(f"run, IDEM from a clean CSV of {rows:,} rows", "real-clean", rows)
        yield Comparison(bench.run(f"run from {name}", f"real-{form}", rows), clean, target)


def _reports(bench: Bench) -> Iterator[Comparison]:
    positions = bench.count // 10
    run = bench.run(f"run, IDEM with {positions:,} positions and four events", "reports", positions)
    for form, target in (("txt", 4), ("html", 4), ("xlsx", 12)):
        out = bench.folder / f"export-{form}"
        export = bench.clearing(
            f"export of that run as {form}", "export", run.out, "--format", form, "--out", out, out=out
        )
        yield Comparison(export, run, target)
    yield Comparison(bench.clearing("margin across that IDEM run", "margin", run.out), run, 4)


def _desk(bench: Bench) -> Iterator[Comparison]:
    in_child("desk", desks := bench.folder / "desks")
    old, new = (
        bench.clearing(
            name, "eod", desks / desk, desks / "book", "--date", "2023-06-16", out=desks / desk / "runs/2023-06-16"
        )
        for name, desk in (("eod at a desk with 500 earlier runs", "old"), ("eod at an empty desk", "new"))
    )
    yield Comparison(old, new, 1.3)


def _help(bench: Bench) -> Iterator[Comparison]:
    yield Comparison(bench.clearing("clearing --help", "--help"), bench.imports(), 1 / 3)


def _reconcile(bench: Bench) -> Iterator[Comparison]:
    run = bench.plain()
    yield Comparison(bench.clearing("reconcile with a book", "reconcile", run.out, f"{run.out}/after"), run, 2)


def _margin(bench: Bench) -> Iterator[Comparison]:
    positions = bench.count // 10
    run = bench.run(f"run, {positions:,} positions with arrays", "arrays", positions)
    yield Comparison(
        bench.clearing("margin of that book", "margin", bench.inputs("arrays", positions) / "book"), run, 3
    )
    yield Comparison(bench.clearing("margin across that run", "margin", run.out), run, 3)


PARTS: dict[str, Callable[[Bench], Iterator[Comparison]]] = {
    "complicated": _complicated,
    "parquet": _parquet,
    "release": _release,
    "small": _small,
    "scripts": _scripts,
    "csv": _csv,
    "scale": _scale,
    "affected": _affected,
    "events": _events,
    "idem": _idem,
    "real": _real,
    "reports": _reports,
    "desk": _desk,
    "help": _help,
    "reconcile": _reconcile,
    "margin": _margin,
    "sub-accounts": _sub_accounts,
    "arrays": _arrays,
    "stream": _stream,
}
OF_THE_REAL_MARKET = ("idem", "real", "reports", "sub-accounts", "arrays")
PROFILED = {"complicated": "complicated", "parquet": "tenth", "csv": "csv", "affected": "all"}
"""The parts whose stages are timed too, with their cases."""
