"""Does the least that a verified run must do, as a baseline: `python bare_verified.py CASE OUT`.

The script joins the positions to their new terms, writes the adjusted positions and two reports, reads them back in
DuckDB, and hashes them. It checks no input, keeps no copy of the book, and recomputes nothing.
"""

import hashlib
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

import duckdb
import polars as pl

_MILLION = 10**6


def new_terms(case: Path) -> pl.DataFrame:
    """Return the cum and ex terms of each adjusted series, with its differential per contract in 10⁻¹⁴ of a euro."""
    notices = [tomllib.loads(path.read_text(), parse_float=Decimal) for path in (case / "events").iterdir()]
    events = pl.DataFrame(
        [(notice["id"], notice["underlying"], int(notice["k"] * _MILLION)) for notice in notices],
        schema=["event_id", "underlying", "k"],
        orient="row",
    )
    k, lot = pl.col("k"), pl.col("lot").cast(pl.Int64)
    lot_ex = (2 * _MILLION * lot + k) // (2 * k)
    return (
        pl.read_parquet(case / "book/series.parquet")
        .join(pl.read_parquet(case / "book/classes.parquet"), on=["class_symbol", "kind"])
        .join(events, on="underlying")
        .join(pl.read_parquet(case / "isins.parquet"), left_on="isin", right_on="isin_cum")
        .with_columns(
            class_symbol_ex=pl.col("class_symbol") + "1",
            strike_ex=(pl.col("strike").to_physical() * k + 5 * 10**9) // 10**10,
            lot_ex=lot_ex,
            per_contract=pl.col("settlement_price").to_physical() * (lot * _MILLION - lot_ex * k),
        )
        .cast({"strike_ex": pl.Int64})
    )


def write_outputs(case: Path, out: Path) -> None:
    terms, positions = new_terms(case).lazy(), pl.scan_parquet(case / "book/positions.parquet")
    renamed = positions.join(terms.select("isin", "isin_ex"), on="isin", how="left", maintain_order="left")
    affected = positions.join(terms, on="isin")
    holding = [*positions.collect_schema(), "event_id", "isin_ex", "lot", "lot_ex"]
    exact = (pl.col("long") - pl.col("short")) * pl.col("per_contract")
    cents = ((exact.abs() + 5 * 10**11) // 10**12 * exact.sign()).cast(pl.Int64)
    outputs = {
        "positions": renamed.with_columns(isin=pl.coalesce("isin_ex", "isin")).drop("isin_ex"),
        "rp_ms59": affected.select(*holding, "class_symbol", "class_symbol_ex", "strike", "strike_ex"),
        "rp_mc10": affected.filter(kind="option").select(*holding, "k", "settlement_price", cents=cents),
    }
    sinks = [rows.sink_parquet(out / f"{name}.parquet", compression="lz4", lazy=True) for name, rows in outputs.items()]
    pl.collect_all(sinks, engine="streaming")


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def main(case: Path, out: Path) -> None:
    out.mkdir()
    write_outputs(case, out)
    files = sorted(out.iterdir())
    with ThreadPoolExecutor() as pool:
        hashes = pool.map(sha256, files)
        for file in files:
            print(file.name, duckdb.read_parquet(str(file)).aggregate("count(*), sum(hash(*COLUMNS(*)))").fetchall())
        print(*hashes)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
