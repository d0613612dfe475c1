"""Makes Eurex's contract version part of the class symbol, so that `VRD` with version 1 is the class `VRD v1`."""

import polars as pl

from clearing.support.columns import column


def version_number(name: str) -> pl.Expr:
    """Return the column `name` as version numbers. An empty cell is 0, and a cell that is no such number is null."""
    number = _text(name).str.extract(r"^[vV]?([0-9]{1,2})(?:\.0+)?$").cast(pl.Int32)
    return pl.when(_text(name) == "").then(0).otherwise(number)


def add_versions_to_symbols(rows: pl.LazyFrame, name: str) -> pl.LazyFrame:
    """Append the version in the column `name` to each class symbol, and drop that column."""
    version = pl.coalesce(version_number(name).cast(pl.String), _text(name))
    return rows.with_columns(class_symbol=pl.concat_str("class_symbol", pl.lit(" v"), version)).drop(name)


def _text(name: str) -> pl.Expr:
    return column(name).cast(pl.String).str.strip_chars().fill_null("")
