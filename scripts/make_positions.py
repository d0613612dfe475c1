"""Spread a book's open interest over made-up members, with longs equal to shorts in every series.

    python scripts/make_positions.py BOOK [--positions 200000] [--members 60] [--seed 1]

The result replaces the empty positions.parquet that `clearing import ccg` writes. A seed always gives the same rows.
"""

import argparse
import sys
from pathlib import Path

import polars as pl

SUB_ACCOUNTS = 500
_PRIME = 2_147_483_647


def noise(key: pl.Expr, seed: int) -> pl.Expr:
    """Return a seeded number below 2^31 for each whole number. Unlike a library's hash, the number never changes."""
    value = (key.cast(pl.Int64) + seed * 7_919 + 1) % _PRIME
    for multiplier in (48_271, 69_621, 16_807):
        value = (value * value % _PRIME + value * multiplier + 12_345) % _PRIME
    return value


def holder(number: pl.Expr, members: int) -> dict[str, pl.Expr]:
    """Return the member, account and sub-account for a holder's number. A member has one house account, and clients."""
    sub_account = number // members
    return {
        "member": "M" + (number % members + 1).cast(pl.String).str.zfill(4),
        "account": pl.when(sub_account == 0).then(pl.lit("F")).otherwise(pl.lit("C")),
        "sub_account": pl.when(sub_account > 0).then(sub_account.cast(pl.String).str.zfill(4)),
    }


def spread(series: pl.DataFrame, positions: int, members: int, seed: int, sub_accounts: int = 0) -> pl.DataFrame:
    """Return about `positions` rows, half of them long and half short, that add up to each series' open interest.

    The rows are shared among few holders, unless `sub_accounts` asks for more.
    """
    held = series.filter(pl.col("open_interest") > 0).select("isin", "open_interest").with_row_index("series")
    holders, interest = members * SUB_ACCOUNTS, pl.col("open_interest")
    # The fewest holders a side that give the rows asked for. A series cannot have more than it has contracts.
    low, high = 1, holders // 2
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if 2 * held["open_interest"].clip(0, middle).sum() >= positions else (middle + 1, high)
        )
    rows = (
        held.with_columns(each=interest.clip(0, low))
        .with_columns(slot=pl.int_ranges(2 * pl.col("each")))
        .explode("slot")
    )
    rows = rows.with_columns(
        is_long=pl.col("slot") < pl.col("each"), weight=noise(pl.int_range(pl.len()), seed) % 100 + 1
    )
    spare, weight = interest - pl.col("each"), pl.col("weight")
    upto = weight.cum_sum().over("series", "is_long")
    total = weight.sum().over("series", "is_long")
    size = 1 + spare * upto // total - spare * (upto - weight) // total
    pool = max(sub_accounts, min(holders, max(members * 8, 2 * low)))
    number = (noise(pl.col("series"), seed + 1) + pl.col("slot")) % pool
    return rows.select(
        **holder(number, members),
        isin="isin",
        long=pl.when("is_long").then(size).otherwise(0),
        short=pl.when("is_long").then(0).otherwise(size),
    ).sort("member", "account", "sub_account", "isin")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("book", type=Path, help="a book folder with series.parquet")
    parser.add_argument("--positions", type=int, default=200_000, help="about how many rows to make")
    parser.add_argument("--members", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--overwrite", action="store_true", help="replace positions that the book already has")
    arguments = parser.parse_args()
    series, target = arguments.book / "series.parquet", arguments.book / "positions.parquet"
    if not series.is_file() or arguments.members < 1:
        parser.error("give a book that `clearing import ccg` wrote, and at least one member")
    if target.exists() and pl.scan_parquet(target).head(1).collect().height and not arguments.overwrite:
        parser.error(f"{target} already holds positions: give --overwrite")
    rows = spread(pl.read_parquet(series), arguments.positions, arguments.members, arguments.seed)
    rows.write_parquet(target)
    print(
        f"{rows.height:,} made-up positions of {rows['member'].n_unique()} made-up members are in {target}.",
        file=sys.stderr,
    )


if __name__ == "__main__":
    main()
