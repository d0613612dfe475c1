"""Defines the table of breaks that a reconciliation returns. A break is one field on which the two sides differ."""

import polars as pl

from clearing.support import units

BREAK_SCHEMA = dict.fromkeys(
    (
        *("member", "account", "sub_account", "series", "isin_cum", "description"),
        *("field", "expected", "actual", "difference", "cause", "their_k", "currency"),
    ),
    pl.String(),
)
"""Every column is text, because the field that differs may be a figure or a symbol.

`difference` is `actual` minus `expected`. Only a break in cash has a `currency`.
"""

SERIES_DESCRIPTION = pl.concat_str(
    "class_symbol",
    pl.col("expiry").cast(pl.String),
    "put_call",
    units.as_text(pl.col("strike")),
    separator=" ",
    ignore_nulls=True,
)
"""Describes a series by its terms, as in `ABC1 2024-09-20 C 9`."""


def as_breaks(rows: pl.DataFrame) -> pl.DataFrame:
    """Return `rows` with exactly the columns of a reconciliation's table of differences, `BREAK_SCHEMA`, as text.

    A column that `rows` lacks is left null.
    """
    columns = (pl.col(name) if name in rows.columns else pl.lit(None).alias(name) for name in BREAK_SCHEMA)
    return rows.select(column.cast(pl.String) for column in columns)
