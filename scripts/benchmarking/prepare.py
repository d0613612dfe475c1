"""Does the benchmark's heavy chores in a process of their own: making a case, comparing results, timing stages."""

import shutil
import sys
import time
from itertools import pairwise
from pathlib import Path

import duckdb
import polars as pl

import clearing
from clearing.support import progress
from scripts.benchmarking import books, real_files

SEED = 1
_FOUR_SHARES = ("BMPS", "ENI", "ISP", "UCG")
_OF_IDEM = {"idem": ("BMPS", "ENI"), "reports": _FOUR_SHARES, "sub-accounts": _FOUR_SHARES}
"""Cases on the real market, with the shares that have an event."""
_COMPARED = {
    "after/positions": "member, account, sub_account, isin, long, short",
    "after/series": "isin, class_symbol, expiry, put_call, strike, settlement_price",
    "after/classes": "class_symbol, kind, underlying, lot",
    "reports/rp_ms59": "event_id, member, sub_account, isin_cum, isin_ex, class_symbol_ex, strike_ex, lot_ex, "
    "long, short",
    "reports/rp_mc10": "event_id, settlement_date::DATE, member, account, sub_account, isin_cum, k, amount",
    "reports/rp_ms11": "member, account, amount",
    "reports/rp_ms12": "member, amount",
}


def make(case: str, folder: Path, count: int, ccg: Path) -> None:
    if case.startswith("real-"):
        real_files.make(case.removeprefix("real-"), folder, count, ccg, SEED)
        return
    if case == "small":
        books.write_small_case(folder, count)
        return
    if case in _OF_IDEM:
        real_files.make(case if case == "sub-accounts" else "parquet", folder, count, ccg, SEED, _OF_IDEM[case])
        return
    positions = folder.with_name(f"positions-{count}.parquet")
    if not positions.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        books.write_positions(positions, count, SEED)
    if case == "csv":
        pl.scan_parquet(positions).sink_csv(positions := positions.with_suffix(".csv"))
    events, affected = 1 if case == "one" else books.EVENTS, books.CLASSES if case == "all" else books.EVENTS
    books.write_case(folder, positions, SEED, events=events, affected=affected, arrays=case == "arrays")
    if case == "complicated":
        books.add_complications(folder)


def compare(ours: Path, *others: Path) -> None:
    for other in others:
        for table, columns in _COMPARED.items():
            first, second = (
                duckdb.read_parquet(str(run / f"{table}.parquet")).select(columns) for run in (ours, other)
            )
            if len(first) != len(second) or len(first.except_(second)):
                raise SystemExit(f"{table} of the {other.name} script differs from ours")
        print(f"The {other.name} script's results are the same as ours.", file=sys.stderr)


def profile(name: str, case: Path, out: Path) -> None:
    """Print the time that each stage of one run takes."""
    marks: list[tuple[str, float]] = []
    progress.listener.set(lambda stage: marks.append((stage, time.perf_counter())))
    shutil.rmtree(out, ignore_errors=True)
    marks.append(("Events and opening files", time.perf_counter()))
    clearing.run(case / "book", case / "events", out, new_isins=case / "isins.parquet")
    spans = pairwise([*marks, ("", time.perf_counter())])
    print(f"{name}: " + "; ".join(f"{stage.lower()} {end - start:.2f} s" for (stage, start), (_, end) in spans))


if __name__ == "__main__":
    if sys.argv[1] == "profile":
        profile(sys.argv[2], *map(Path, sys.argv[3:]))
    elif sys.argv[1] == "compare":
        compare(*map(Path, sys.argv[2:]))
    else:
        make(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4]))
