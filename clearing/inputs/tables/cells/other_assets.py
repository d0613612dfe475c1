"""Recognises and removes the rows of shares, cash and bonds that brokers list among the derivatives."""

import polars as pl

from clearing.domain.book_columns import DATED_ASSETS, NOT_A_DERIVATIVE, UNDATED_ASSETS
from clearing.domain.book_symbol_patterns import pattern_regex
from clearing.domain.parse_report import PassedOver
from clearing.inputs.tables.header import Header
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.spelling import NATIVE, folded

OTHER_ASSETS = "not derivatives"
IS_BARE_TICKER = pl.col("class_symbol").str.contains(r"^[A-Za-z][A-Za-z. /-]*$").fill_null(False)
"""True for a symbol with no digits, which is taken to be a share's ticker: a contract's symbol includes a date."""
_PLACEHOLDER = rf"(?i)^{NATIVE}?(?:[0.,]+|[-–—]+|n\.?[/]?[ad]\.?|null|none|nan|xx)$"


def has_no_terms(header: Header) -> bool:
    """Return whether a flat positions file has neither a `kind` column nor an `expiry` column.

    In such a file, only a row's symbol tells whether the row holds an option, a future or a share.
    """
    return header.table.contract_symbols and not (header.has("kind") or header.has("expiry"))


def find_other_assets(cells: pl.LazyFrame, kind: str, header: Header) -> pl.Expr | None:
    """Return a boolean expression that is true for rows of shares, cash or bonds, or None if there are none.

    Such rows are recognised by the word in the column named `kind`. Some files call an equity option "Equity", so a row
    that also has a contract's terms, such as a strike, does not match. That row is refused later for its unknown kind.
    """
    schema = cells.collect_schema()
    if schema.get(kind) != pl.String:
        return None
    words = cells.select(pl.col(kind).unique().drop_nulls().head(1_000)).collect(engine="streaming").to_series()
    undated = [word for word in words if folded(word[:200]) in UNDATED_ASSETS]
    dated = [word for word in words if folded(word[:200]) in DATED_ASSETS]
    if not (undated or dated or NOT_A_DERIVATIVE in words):
        return None

    def lacks(*terms: str) -> pl.Expr:
        texts = (pl.col(name).cast(pl.String) for name in terms if name in schema)
        return pl.all_horizontal(pl.lit(True), *(text.str.contains(_PLACEHOLDER).fill_null(True) for text in texts))

    is_named_so = pl.col(kind).is_in(dated) | (pl.col(kind).is_in(undated) & lacks("expiry"))
    if "class_symbol" in schema:
        for contract_symbol in (r"\d{6}[CP]\d", *map(pattern_regex, header.stated.symbols or ())):
            is_named_so &= ~pl.col("class_symbol").str.contains(contract_symbol).fill_null(False)
    is_mapped_so = pl.col(kind) == NOT_A_DERIVATIVE
    return ((is_named_so & lacks("strike", "put_call")) | is_mapped_so).fill_null(False)


def pass_over_assets(
    label: str, rows: pl.LazyFrame, is_other_asset: pl.Expr, diagnostics: Diagnostics
) -> tuple[pl.LazyFrame, tuple[PassedOver, ...]]:
    """Remove the rows that are not derivatives, with a warning. Return the other rows and a count of those removed."""
    count, line = rows.filter(is_other_asset).select(pl.len(), pl.col(LINE).min()).collect(engine="streaming").row(0)
    if not count:
        return rows, ()
    diagnostics.warn(label, line, message("not_derivatives", rows=count))
    return rows.filter(~is_other_asset), (PassedOver(OTHER_ASSETS, count, line),)
