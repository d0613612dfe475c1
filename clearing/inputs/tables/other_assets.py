"""Rows of shares, cash and bonds among the derivatives, as in any broker's statement. They are passed over."""

import polars as pl

from clearing.domain.book_columns import DATED_ASSETS, KIND, NOT_A_DERIVATIVE, UNDATED_ASSETS
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE
from clearing.support.errors import counted
from clearing.support.spelling import NATIVE, folded

OTHER_ASSETS = "not derivatives"
_NO_TERM = rf"(?i)^{NATIVE}?(?:[0.,]+|[-–—]+|n\.?[/]?[ad]\.?|null|none|nan|xx)$"


def is_other_asset(cells: pl.LazyFrame, kind: str) -> pl.Expr | None:
    """Which rows the column `kind` calls something else than a derivative, if any.

    Some files call an equity option Equity. So a row with a contract's terms is left in, to be refused.
    """
    schema = cells.collect_schema()
    if schema.get(kind) != pl.String:
        return None
    words = cells.select(pl.col(kind).unique().drop_nulls().head(1_000)).collect(engine="streaming").to_series()
    undated, dated = ([w for w in words if folded(w[:200]) in names] for names in (UNDATED_ASSETS, DATED_ASSETS))
    if not (undated or dated or NOT_A_DERIVATIVE in words):
        return None

    def lacks(*terms: str) -> pl.Expr:
        empty = (
            pl.col(name).cast(pl.String).str.contains(_NO_TERM).fill_null(True) for name in terms if name in schema
        )
        return pl.all_horizontal(pl.lit(True), *empty)

    said = pl.col(kind).is_in(dated) | (pl.col(kind).is_in(undated) & lacks("expiry"))
    if "class_symbol" in schema:
        said &= ~pl.col("class_symbol").str.contains(r"\d{6}[CP]\d").fill_null(False)
    return ((said & lacks("strike", "put_call")) | (pl.col(kind) == NOT_A_DERIVATIVE)).fill_null(False)


def derivatives(source: Source, cells: pl.LazyFrame, reading: Reading) -> pl.LazyFrame:
    """The cells less the rows of other assets."""
    if KIND.type not in (column.type for column in source.header.table.columns):
        return cells
    other = is_other_asset(cells, "kind")
    if other is None:
        return cells
    if "isin" in source.header.roles:
        reading.other_assets |= set(cells.filter(other).select(pl.col("isin").unique()).collect().to_series())
    return passed_over(source, cells, other, reading)


def passed_over(source: Source, rows: pl.LazyFrame, other: pl.Expr, reading: Reading) -> pl.LazyFrame:
    count, line = rows.filter(other).select(pl.len(), pl.col(LINE).min()).collect(engine="streaming").row(0)
    if count:
        reading.notes[source.label].pass_over(OTHER_ASSETS, count, line)
        message = f"passed over {counted(count, 'row')} of shares, cash or other assets that are not derivatives."
        reading.diagnostics.warn_text(
            "not_derivatives", source.label, line, f"{message} The results leave such rows out."
        )
    return rows.filter(~other)
