"""Updates some rows of a table while keeping the order of all its rows."""

import polars as pl

from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows


def replace_prices(
    rows: pl.DataFrame, where: pl.Expr, prices: dict[str, pl.Expr], label: str, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return `rows` with new values in some price columns, on the rows for which `where` is true.

    `prices` gives each new value as a count of a price's smallest unit. Only the selected rows are computed, because
    128-bit arithmetic on a whole table is slow. Raises `InputError` if a new value is too large to store.
    """
    selected = rows.select(where).to_series().arg_true()
    new_rows = rows[selected].with_columns(**prices)
    limit = units.wide(limits.PRICE * 10**limits.PRICE_DECIMALS)
    too_large = new_rows.filter(pl.any_horizontal(pl.col(*prices).abs() >= limit))
    if too_large.height:
        report_rows(diagnostics, label, too_large, f"a figure × K is past the limit of {limits.PRICE:,}. Check K.")
        diagnostics.stop_on_faults()
    new_rows = new_rows.with_columns(units.decimal(pl.col(name), units.PRICE).alias(name) for name in prices)

    # Append the new rows, then pick each one in place of the row that it replaces.
    appended = pl.int_range(len(selected), dtype=pl.UInt32, eager=True) + rows.height
    order = pl.int_range(rows.height, dtype=pl.UInt32, eager=True).scatter(selected, appended)
    return pl.concat([rows, new_rows])[order]


def with_ex_isins(rows: pl.DataFrame, final: pl.DataFrame) -> pl.DataFrame:
    """Return `rows` with each series' ex ISIN, and without the rows of series that were closed out or delisted."""
    changed = final.filter(pl.col("isin_ex").ne_missing(pl.col("isin_before")))
    # An empty ISIN marks a series that is gone. After the join, null means that the series is unchanged.
    new_isins = changed.lazy().select(isin="isin_before", __row_isin=pl.col("isin_ex").fill_null(""))
    joined = rows.lazy().join(new_isins, on="isin", how="left", maintain_order="left")
    if changed["isin_ex"].has_nulls():
        joined = joined.filter(pl.col("__row_isin").ne_missing(""))
    return joined.with_columns(isin=pl.coalesce("__row_isin", "isin")).drop("__row_isin").collect()
