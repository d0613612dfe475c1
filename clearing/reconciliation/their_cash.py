"""What their list of cash says beside its figures: which way each goes, in what currency, and what it is for.

A figure can equal ours and still mean something else, so none of these may go unread.
"""

import polars as pl

from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows
from clearing.support.spelling import folded

_ITEMS = {folded(item): item for item in (DIFFERENTIAL_ITEM, CLOSE_OUT_ITEM)}
_DEBIT = ("d", "dr", "db", "dbit", "debit", "debito", "dare", "pay", "pays")
_CREDIT = ("c", "a", "cr", "crdt", "credit", "credito", "avere", "receive", "receives")
_ALSO_A_PURCHASE = ("c", "a")
"""Compra and acquisto. They mark a credit only in a column that has a clearer word too."""
_SIGN_HEADERS = (
    *("sign", "segno", "side", "direction", "dc", "cd", "da", "drcr", "crdr", "cdtdbtind"),
    *("debitcredit", "creditdebit", "dareavere", "payreceive"),
)
"""Folded, so that `D/C` is `dc`. Some also head a column of buys and sells, which only its words tell apart."""
_AMOUNT, _CURRENCY = pl.col("amount"), pl.col("currency")


def as_meant(rows: pl.LazyFrame, source: Source, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Their rows with a credit positive, with the currency that each states, and with only our items."""
    for name in source.header.own:
        if folded(name) in _SIGN_HEADERS:
            rows = _signed(rows, name, source.label, diagnostics)
    rows = _in_marked_currency(rows, source, diagnostics)
    diagnostics.stop_on_faults()
    return _of_our_items(rows, source.label, diagnostics)


def _signed(rows: pl.LazyFrame, name: str, label: str, diagnostics: Diagnostics) -> pl.LazyFrame:
    """A statement gives every amount as positive, and says in another column which are debits."""
    word = column(name).cast(pl.String).str.strip_chars().str.to_lowercase().fill_null("")
    if folded(name) in ("sign", "segno"):  # under any other heading, a bare sign is the position's
        word = word.replace({"-": "d", "+": "cr"})
    is_debit, is_credit = word.is_in(_DEBIT), word.is_in(_CREDIT)
    is_clear = (is_debit | is_credit) & ~word.is_in(_ALSO_A_PURCHASE)
    found = rows.select(marked=is_clear.any(), signed=(_AMOUNT < 0).any()).collect(engine="streaming")
    is_marked, is_signed = found.row(0)
    if not is_marked:
        return rows
    agrees = pl.when(_AMOUNT < 0).then(is_debit).otherwise(is_credit) if is_signed else is_debit | is_credit
    unclear = rows.filter(~agrees, _AMOUNT != 0).select(LINE, "amount", word=column(name))
    message = 'amount {amount} is marked "{word}". Mark a debit D and a credit C, or give signed amounts and no mark.'
    report_rows(diagnostics, label, unclear, message)
    return rows.with_columns(amount=pl.when(is_debit).then(-_AMOUNT.abs()).otherwise(_AMOUNT))


def _in_marked_currency(rows: pl.LazyFrame, source: Source, diagnostics: Diagnostics) -> pl.LazyFrame:
    """The reader takes the sign off `€43.71`, which must not then agree with USD 43.71."""
    if source.cells.collect_schema().get("amount") != pl.String:
        return rows
    mark = _AMOUNT.str.extract("(?i)(eur|[€$£])")
    marks = source.cells.select(LINE, __mark=mark).drop_nulls("__mark").collect(engine="streaming")
    if marks.is_empty():
        return rows
    rows = rows.join(marks.lazy(), on=LINE, how="left", maintain_order="left")
    is_marked_euro = ~pl.col("__mark").is_in(["$", "£"])
    at_odds = rows.filter(is_marked_euro != (_CURRENCY.fill_null("EUR") == "EUR"))
    message = 'amount is marked {__mark}, but its currency is "{currency}". Correct one of the two.'
    report_rows(diagnostics, source.label, at_odds, message)
    return rows.with_columns(currency=pl.when(is_marked_euro).then(pl.lit("EUR")).otherwise(_CURRENCY))


def _of_our_items(rows: pl.LazyFrame, label: str, diagnostics: Diagnostics) -> pl.LazyFrame:
    """A settlement statement also has premiums, margins and fees. If it names an item of ours, the rest are left."""
    names = rows.select(pl.col("item").unique().drop_nulls()).collect(engine="streaming")["item"]
    ours = {name: _ITEMS[folded(name)] for name in names if folded(name) in _ITEMS}
    if not ours:
        return rows.with_columns(item=pl.lit(None, pl.String))
    is_other = ~pl.col("item").is_in(list(ours)).fill_null(True)
    message = 'the item "{item}" does not come from a corporate action, so it is not compared.'
    report_rows(diagnostics, label, rows.filter(is_other), message, warn="item_not_compared")
    return rows.filter(~is_other).with_columns(pl.col("item").replace(ours))
