"""Detects duplicate positions, which have the same holder and series, in a table too large to keep in memory.

A holder is a member, account and sub-account.
"""

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.book_columns import HOLDER
from clearing.domain.book_tables import POSITIONS
from clearing.support.columns import LINE, key_hash

_KEYS_AT_ONCE = 40_000_000
"""The number of key hashes that are sorted at a time, which bounds the memory used."""
_ROWS_IN_CACHE = 100_000
_STARTS_A_STRETCH = pl.any_horizontal(pl.col(*HOLDER).ne_missing(pl.col(*HOLDER).shift()), pl.col("member").is_null())


def holders_of(positions: pl.LazyFrame) -> pl.DataFrame:
    """Return each distinct member, account and sub-account in the positions, and where its rows are.

    `first` is the index of its first row, and `stretches` is the number of separate blocks of consecutive rows it has.
    """
    # Cast to categories, the codes come straight from the Parquet dictionary and are compared as integers.
    starts = positions.select(pl.col(HOLDER).cast(pl.Categorical())).with_row_index("first").filter(_STARTS_A_STRETCH)
    holders = starts.group_by(HOLDER).agg(pl.col("first").min(), stretches=pl.len())
    return holders.with_columns(pl.col(HOLDER).cast(pl.String)).collect(engine="streaming")


def may_repeat(positions: pl.LazyFrame, numbers: pl.Series, holders: pl.DataFrame) -> bool:
    """Return whether any account may have two rows for the same series. False is certain, but True needs checking.

    `numbers` identifies each row's series, and `holders` is the result of `holders_of`.
    """
    if numbers.has_nulls():
        return True
    if (holders["stretches"] == 1).all():  # A short cut: each holder's rows are together, so no sort is needed.
        return _repeats_within_a_stretch(numbers, holders["first"].sort())
    keys = pl.concat([positions.select(HOLDER), numbers.to_frame().lazy()], how="horizontal")
    return not _repeated_hashes(keys, key_hash(*HOLDER, NUMBER)).is_empty()


def possible_repeats(rows: pl.LazyFrame) -> pl.DataFrame:
    """Return the account, ISIN and line of each position that may be a duplicate, judged by a hash of those codes."""
    key = key_hash(*POSITIONS.key)
    found = rows.filter(key.is_in(_repeated_hashes(rows, key).implode())).select(*POSITIONS.key, LINE)
    return found.drop_nulls(["member", "account", "isin"]).collect(engine="streaming")


def _repeats_within_a_stretch(numbers: pl.Series, starts: pl.Series) -> bool:
    """Return whether any account has the same series twice, in a table where each account's rows are consecutive.

    `numbers` identifies each row's series, and `starts` gives each account's first row. Accounts are tested in batches
    that fit the processor's cache, with account and series packed into one integer.
    """
    batches = starts.to_frame().group_by(batch=pl.col("first") // _ROWS_IN_CACHE, maintain_order=True).agg("first")
    ends = [*batches["first"].list.first(), len(numbers)][1:]
    for own, end in zip(batches["first"], ends, strict=True):
        series = numbers[own[0] : end]
        stretch = pl.zeros(len(series), pl.UInt64, eager=True).scatter(own - own[0], 1 << 32).cum_sum()
        if (stretch + series).n_unique() < len(series):
            return True
    return False


def _repeated_hashes(rows: pl.LazyFrame, key: pl.Expr) -> pl.Series:
    """Return the key hashes that occur more than once."""
    hashes = rows.select(hash=key).collect(engine="streaming")
    parts = hashes.height // _KEYS_AT_ONCE + 1
    repeated = []
    for part in range(parts):
        share = hashes.lazy().filter(pl.col("hash") % parts == part) if parts > 1 else hashes.lazy()
        ordered = share.collect(engine="streaming")["hash"].sort()
        repeated.append(ordered.slice(1).filter(ordered.slice(1) == ordered.head(-1)))
    return pl.concat(repeated)
