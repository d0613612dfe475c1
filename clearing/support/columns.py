"""Helps to select and hash the columns of a polars frame that also holds columns named by the user."""

import polars as pl

LINE = "__line"
"""The helper column that holds each row's line number in the user's file, for messages. No output includes it."""


def column(name: str) -> pl.Expr:
    """Return the column with exactly this name. Plain `pl.col` would read a name such as `*` or `^a$` as a pattern."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.col("^" + "".join(f"\\x{{{ord(character):x}}}" for character in name) + "$")
    return pl.col(name)


def key_hash(*key: str) -> pl.Expr:
    """Return a 64-bit hash of the key columns, to find rows that may be duplicates.

    Different keys can share a hash, so the caller must still compare the rows themselves.
    """
    mixed = pl.col(key[0]).hash(seed=0)
    for seed, name in enumerate(key[1:], 1):
        mixed = mixed * 0x9E3779B97F4A7C15 + pl.col(name).hash(seed=seed)
    return mixed
