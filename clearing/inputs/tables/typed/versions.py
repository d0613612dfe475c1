"""Makes Eurex's contract version part of the class symbol, so that `VRD` with version 1 is the class `VRD v1`."""

import polars as pl

from clearing.support.columns import column


def version_number(name: str) -> pl.Expr:
    """Return an expression that parses the column `name` as Eurex contract versions: `1` and `v1` both give 1.

    An empty cell gives 0, and any text that is not a version gives null.
    """
    number = _text(name).str.extract(r"^[vV]?([0-9]{1,2})(?:\.0+)?$").cast(pl.Int32)
    return pl.when(_text(name) == "").then(0).otherwise(number)


def add_versions_to_symbols(rows: pl.LazyFrame, name: str) -> pl.LazyFrame:
    """Append the version in the column `name` to each class symbol, and drop that column."""
    version = pl.coalesce(version_number(name).cast(pl.String), _text(name))
    return rows.with_columns(class_symbol=pl.concat_str("class_symbol", pl.lit(" v"), version)).drop(name)


def _text(name: str) -> pl.Expr:
    return column(name).cast(pl.String).str.strip_chars().fill_null("")
