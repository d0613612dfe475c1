"""Declares the tables of a book that concern delivery: pending exercises, deposited shares and baskets."""

import polars as pl

from clearing.domain.book_columns import (
    ACCOUNT,
    CLASS_KEY,
    CLASS_SYMBOL,
    HOLDER,
    KIND,
    LOT_SIZE,
    MEMBER,
    POSITIVE_LOT,
    PUT_CALL,
    STRIKE,
    SUB_ACCOUNT,
)
from clearing.domain.table_contract import (
    DATE,
    FLAG,
    PRICE,
    QUANTITY,
    TEXT,
    Column,
    Rule,
    Table,
    word,
)

DELIVERIES = Table(
    "deliveries",
    (
        *(MEMBER, ACCOUNT, SUB_ACCOUNT, CLASS_SYMBOL, PUT_CALL.needing("column"), STRIKE.needing("column"), LOT_SIZE),
        Column("exercise_date", DATE, aliases="data esercizio, data di esercizio"),
        Column("exercised", QUANTITY, aliases="esercitate, esercitati, esercizi"),
        Column("assigned", QUANTITY, aliases="assegnate, assegnati, assegnazioni"),
    ),
    rules=(POSITIVE_LOT,),
    aliases="consegne, esercizi",
)
DEPOSITS = Table(
    "deposits",
    (
        MEMBER,
        ACCOUNT,
        SUB_ACCOUNT,
        CLASS_SYMBOL,
        Column("shares", QUANTITY, aliases="azioni, numero azioni, titoli, quantita"),
        Column("security", TEXT, "nothing"),
        Column("indicative", FLAG, "nothing"),
        Column("covering_shares", QUANTITY, "nothing"),
    ),
    key=(*HOLDER, "class_symbol", "security"),
    defaults=(pl.col("indicative").fill_null(False),),
    aliases="depositi",
)
"""The shares that members have deposited as cover for short calls.

A deposit with no `security` holds everything that its class delivers. If `covering_shares` is given, only that many
shares count as cover, because an event has consolidated the shares on terms that we do not know.
"""
DELIVERABLES = Table(
    "deliverables",
    (
        CLASS_SYMBOL,
        KIND,
        Column("security", TEXT, aliases="titolo"),
        Column("quantity", PRICE, aliases="qty, quantita"),
        Column("asset", word(security="securities, share, shares, titolo", cash="contante, contanti"), "nothing"),
    ),
    key=(*CLASS_KEY, "security"),
    rules=(Rule(pl.col("quantity") == 0, "quantity is 0. Take the row out."),),
    defaults=(pl.col("asset").fill_null("security"),),
    aliases="panieri, paniere",
)
