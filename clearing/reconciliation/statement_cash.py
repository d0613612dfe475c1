"""Interprets the columns beside the amounts in a member's list of cash: debit or credit, currency, and item.

An amount can equal the run's and still be wrong, for example a debit of 3.50 where the run has a credit of 3.50. So
none of these columns may be ignored.
"""

import polars as pl

from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows, warn_of_rows
from clearing.support.spelling import folded

_CORPORATE_ACTION_ITEMS = {folded(item): item for item in (DIFFERENTIAL_ITEM, CLOSE_OUT_ITEM)}
_DEBIT_MARKS = ("d", "dr", "db", "dbit", "debit", "debito", "dare", "pay", "pays")
_CREDIT_MARKS = ("c", "a", "cr", "crdt", "credit", "credito", "avere", "receive", "receives")
_AMBIGUOUS_MARKS = ("c", "a")
"""These letters may mean a purchase (compra, acquisto). They count as credits only beside a clearer mark, such as D."""
_DEBIT_CREDIT_HEADINGS = (
    *("sign", "segno", "side", "direction", "dc", "cd", "da", "drcr", "crdr", "cdtdbtind"),
    *("debitcredit", "creditdebit", "dareavere", "payreceive"),
)
"""The headings of a column that may mark debits and credits, in lower case and without punctuation (`D/C` is `dc`)."""
_AMOUNT, _CURRENCY = pl.col("amount"), pl.col("currency")


def normalise_cash(rows: pl.LazyFrame, source: Source, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Return the member's cash with debits negative, currencies filled in, and only corporate-action items kept."""
    for heading in source.header.own:
        if folded(heading) in _DEBIT_CREDIT_HEADINGS:
            rows = _apply_debit_marks(rows, heading, source.label, diagnostics)
    rows = _apply_currency_symbols(rows, source, diagnostics)
    diagnostics.stop_on_faults()
    return _keep_corporate_action_items(rows, source.label, diagnostics)


def _apply_debit_marks(rows: pl.LazyFrame, heading: str, label: str, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Make an amount negative if the column `heading` marks the amount as a debit: 3.50 marked D becomes −3.50.

    A column with no clear debit or credit mark is ignored, because the same headings are used for buy and sell.
    """
    mark = column(heading).cast(pl.String).str.strip_chars().str.to_lowercase().fill_null("")
    if folded(heading) in ("sign", "segno"):  # Under any other heading, + and - mean long and short.
        mark = mark.replace({"-": "d", "+": "cr"})
    is_debit, is_credit = mark.is_in(_DEBIT_MARKS), mark.is_in(_CREDIT_MARKS)
    is_clear = (is_debit | is_credit) & ~mark.is_in(_AMBIGUOUS_MARKS)
    found = rows.select(has_marks=is_clear.any(), has_negatives=(_AMOUNT < 0).any()).collect(engine="streaming")
    has_marks, has_negatives = found.row(0)
    if not has_marks:
        return rows
    is_valid = pl.when(_AMOUNT < 0).then(is_debit).otherwise(is_credit) if has_negatives else is_debit | is_credit
    invalid = rows.filter(~is_valid, _AMOUNT != 0).select(LINE, "amount", mark=column(heading))
    fault = (
        'amount {amount} is marked "{mark}", so it is unclear who pays. '
        "Mark a debit D and a credit C, or give signed amounts and no mark."
    )
    report_rows(diagnostics, label, invalid, fault)
    return rows.with_columns(amount=pl.when(is_debit).then(-_AMOUNT.abs()).otherwise(_AMOUNT))


def _apply_currency_symbols(rows: pl.LazyFrame, source: Source, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Take the currency from an amount written as `€43.71`, so that the amount cannot agree with USD 43.71.

    A symbol that contradicts the row's `currency` column is a fault.
    """
    if source.cells.collect_schema().get("amount") != pl.String:
        return rows
    symbols = source.cells.select(LINE, __symbol=_AMOUNT.str.extract("(?i)(eur|[€$£])"))
    found = symbols.drop_nulls("__symbol").collect(engine="streaming")
    if found.is_empty():
        return rows
    rows = rows.join(found.lazy(), on=LINE, how="left", maintain_order="left")
    has_euro_symbol = ~pl.col("__symbol").is_in(["$", "£"])
    contradictory = rows.filter(has_euro_symbol != (_CURRENCY.fill_null("EUR") == "EUR"))
    fault = 'amount is marked {__symbol}, but its currency is "{currency}". Correct one of the two.'
    report_rows(diagnostics, source.label, contradictory, fault)
    return rows.with_columns(currency=pl.when(has_euro_symbol).then(pl.lit("EUR")).otherwise(_CURRENCY))


def _keep_corporate_action_items(rows: pl.LazyFrame, label: str, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Drop the premiums, margins and fees of a settlement statement, and keep only differentials and close-outs.

    If no row is named as a differential or a close-out, the member uses other names, so every row is kept.
    """
    names = rows.select(pl.col("item").unique().drop_nulls()).collect(engine="streaming")["item"]
    items = {name: _CORPORATE_ACTION_ITEMS[folded(name)] for name in names if folded(name) in _CORPORATE_ACTION_ITEMS}
    if not items:
        return rows.with_columns(item=pl.lit(None, pl.String))
    is_other_item = ~pl.col("item").is_in(list(items)).fill_null(True)
    warn_of_rows(diagnostics, label, rows.filter(is_other_item), "item_not_compared")
    return rows.filter(~is_other_item).with_columns(pl.col("item").replace(items))
