"""Declares the tables of a book, and the tables that accompany a book: new ISINs and fair values."""

import polars as pl

from clearing.domain.book_columns import (
    ACCOUNT,
    BUSINESS_DATE,
    CLASS_GROUP,
    CLASS_KEY,
    CLASS_SYMBOL,
    CURRENCY_CODE,
    DEFAULT_CURRENCY,
    EXPIRY,
    HOLDER,
    ISIN,
    KIND,
    LONG,
    LOT_SIZE,
    MEMBER,
    NET,
    OPEN_INTEREST,
    POSITIVE_LOT,
    PRODUCT_GROUP,
    PUT_CALL,
    SERIES_CODE,
    SETTLEMENT,
    SETTLEMENT_PRICE,
    SHORT,
    STRIKE,
    SUB_ACCOUNT,
    UNDERLYING,
)
from clearing.domain.delivery_tables import DELIVERABLES, DELIVERIES, DEPOSITS
from clearing.domain.member_tables import DIFFERENTIALS
from clearing.domain.table_contract import (
    CHANGE,
    DATE,
    FLAG,
    PRICE,
    QUANTITY,
    TEXT,
    Column,
    K,
    Rule,
    Table,
)

SCENARIOS = (*(f"down{n}" for n in range(5, 0, -1)), *(f"up{n}" for n in range(1, 6)))
MARGIN_PARAMETERS = ("underlying_price", "margin_interval", "offset", "spot_spread_rate", "spread_rate", "minimum_rate")

_IS_OPTION = pl.col("kind") == "option"
_SERIES_RULES = (
    Rule(_IS_OPTION & pl.col("put_call").is_null(), "the option has no put_call. Write C or P."),
    Rule(_IS_OPTION & (pl.col("strike").fill_null(0) == 0), "the option has no strike. Give a positive one."),
    Rule(
        ~_IS_OPTION & (pl.col("put_call").is_not_null() | pl.col("strike").is_not_null()),
        "a {kind} has a put_call or a strike. Leave both empty, or correct the kind.",
    ),
)
_NO_FUTURES_STRIKE = pl.when(_IS_OPTION | (pl.col("strike") != 0)).then("strike").alias("strike")
_CURRENCY_OR_DEFAULT = pl.col("currency").fill_null(DEFAULT_CURRENCY)

CLASSES = Table(
    "classes",
    (
        *(CLASS_SYMBOL, KIND, UNDERLYING, LOT_SIZE, SETTLEMENT, CLASS_GROUP, PRODUCT_GROUP, CURRENCY_CODE),
        Column("description", TEXT, "nothing", "descrizione"),
        *(Column(name, PRICE, "nothing") for name in MARGIN_PARAMETERS),
    ),
    key=CLASS_KEY,
    rules=(POSITIVE_LOT,),
    defaults=(_CURRENCY_OR_DEFAULT,),
    aliases="class, classi",
)
SERIES = Table(
    "series",
    (ISIN, CLASS_SYMBOL, KIND, EXPIRY, PUT_CALL, STRIKE, SETTLEMENT_PRICE, SERIES_CODE, OPEN_INTEREST),
    key=("isin",),
    rules=_SERIES_RULES,
    defaults=(_NO_FUTURES_STRIKE,),
    aliases="serie",
    extras=(BUSINESS_DATE,),
)
POSITIONS = Table(
    "positions",
    (MEMBER, ACCOUNT, SUB_ACCOUNT, ISIN, LONG, SHORT),
    key=(*HOLDER, "isin"),
    aliases="position, posizioni",
    stand_ins=NET,
    extras=(BUSINESS_DATE,),
)
ORDERS = Table(
    "orders",
    (Column("order_id", TEXT, aliases="order, order number, ordine, id ordine, numero ordine, codice ordine"), ISIN),
    key=("order_id",),
    aliases="ordini",
)
DIVIDENDS = Table(
    "dividends",
    (
        UNDERLYING,
        Column("ex_date", DATE, aliases="data stacco, data di stacco, stacco, data ex"),
        Column("amount", PRICE, aliases="dividend, importo, dividendo, ammontare"),
    ),
    key=("underlying", "ex_date"),
    aliases="dividendi",
)
EXPECTED_DIVIDENDS = Table(
    "expected_dividends",
    DIVIDENDS.columns,
    key=DIVIDENDS.key,
    aliases="dividendi attesi, dividendi previsti",
)
"""The dividends that the market expects, for pricing. `DIVIDENDS` holds those already paid."""
RATES = Table(
    "rates",
    (EXPIRY, Column("rate", CHANGE, aliases="interest rate, tasso, tasso di interesse")),
    key=("expiry",),
    aliases="interest rates, tassi",
)
"""The interest rate up to each expiry, for pricing. A rate of 0.03 is 3%, and a rate may be negative."""
RISK_ARRAYS = Table(
    "risk_arrays",
    (
        ISIN,
        *(Column(name, CHANGE) for name in SCENARIOS),
        Column("short_adjustment", CHANGE, "column"),
        Column("indicative", FLAG, "nothing"),
    ),
    key=("isin",),
    defaults=(pl.col("indicative").fill_null(False),),
    aliases="risk array",
)
JOURNAL = Table(
    "journal",
    (
        Column("event_id", TEXT),
        UNDERLYING,
        Column("type", TEXT),
        Column("cum_date", DATE),
        Column("k", K, "column"),
        Column("event_order", QUANTITY, "nothing"),
        Column("replaces", TEXT, "nothing"),
        Column("terms_hash", TEXT, "nothing"),
        Column("new_underlying", TEXT, "nothing"),
    ),
    key=("event_id",),
    aliases="giornale",
)

TABLES = {
    table.name: table
    for table in (
        CLASSES,
        SERIES,
        POSITIONS,
        DELIVERIES,
        DEPOSITS,
        ORDERS,
        DIVIDENDS,
        DELIVERABLES,
        RISK_ARRAYS,
        JOURNAL,
        RATES,
        EXPECTED_DIVIDENDS,
    )
}
REQUIRED = ("classes", "series", "positions")

FLAT = Table(
    "flat",
    (
        *(MEMBER, ACCOUNT, SUB_ACCOUNT, ISIN.needing("nothing"), LONG, SHORT),
        *(CLASS_SYMBOL, KIND, UNDERLYING, LOT_SIZE, SETTLEMENT, CLASS_GROUP, PRODUCT_GROUP, CURRENCY_CODE),
        *(EXPIRY, PUT_CALL, STRIKE, SETTLEMENT_PRICE, SERIES_CODE, OPEN_INTEREST),
    ),
    rules=(POSITIVE_LOT, *_SERIES_RULES),
    defaults=(_NO_FUTURES_STRIKE, _CURRENCY_OR_DEFAULT),
    stand_ins=NET,
    extras=(BUSINESS_DATE, Column("deliverable", TEXT, "nothing")),
    contract_symbols=True,
)
"""A whole book in one table: each position also gives the terms of its class and series, as in a broker's export."""

NEW_ISINS = Table(
    "new_isins",
    (
        Column("isin_cum", TEXT, aliases="old isin, isin old, cum isin, vecchio isin, isin vecchio"),
        Column("isin_ex", TEXT, aliases="new isin, isin new, ex isin, nuovo isin, isin nuovo"),
        Column("series_code_ex", TEXT, "nothing", "new series code, nuovo codice serie"),
    ),
    key=("isin_cum",),
)

FAIR_VALUES = Table(
    "fair_values",
    (
        Column("isin", TEXT, aliases="codice isin"),
        Column("fair_value", PRICE, aliases="valore teorico, tfv"),
        Column("indicative", FLAG, "nothing"),
    ),
    key=("isin",),
)

MAPPABLE = TABLES | {table.name: table for table in (FLAT, DIFFERENTIALS, NEW_ISINS, FAIR_VALUES)}
