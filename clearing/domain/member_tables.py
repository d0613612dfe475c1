"""Declares the list of cash amounts that a member can reconcile against a run."""

from clearing.domain.book_columns import (
    ACCOUNT,
    CLASS_SYMBOL,
    CURRENCY_CODE,
    EXPIRY,
    ISIN,
    LONG,
    MEMBER,
    PUT_CALL,
    SHORT,
    STRIKE,
    SUB_ACCOUNT,
)
from clearing.domain.table_contract import (
    AMOUNT,
    DATE,
    PRICE,
    TEXT,
    Column,
    Table,
)

DIFFERENTIALS = Table(
    "differentials",
    (
        *(MEMBER, ACCOUNT.needing("nothing"), SUB_ACCOUNT, ISIN.needing("nothing")),
        *(Column(name, TEXT, "nothing") for name in ("isin_cum", "isin_ex")),
        # An exported RP-MC10 or list of close-outs has these columns, which help to recognise the file as cash.
        *(Column(name, TEXT, "nothing") for name in ("class_symbol_cum", "class_symbol_ex")),
        *(Column(name, PRICE, "nothing") for name in ("strike_cum", "fair_value")),
        *(column.needing("nothing") for column in (CLASS_SYMBOL, EXPIRY, PUT_CALL, STRIKE, LONG, SHORT)),
        Column("amount", AMOUNT, aliases="differential, cash, importo, differenziale, ammontare"),
        CURRENCY_CODE,
        Column("settlement_date", DATE, "nothing", "value date, data di regolamento, data regolamento, data valuta"),
        Column("item", TEXT, "nothing", "voce, causale"),
    ),
)
"""A member's own differentials, either one row for each position or totalled as in RP-MS11 and RP-MS12."""
