"""Counts how many short calls and short physical futures each account's deposited securities cover.

This is the column form of `rules.covered_contracts` and `rules.shortfall`, and is tested against them.
"""

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import warn_of_rows

COVERABLE = pl.col("settlement").ne_missing("cash") & (
    pl.col("put_call").eq_missing("C") | (pl.col("kind") == "future")
)
"""Selects the series whose short side must deliver shares: physically settled calls and futures."""
DEPOSITOR = (*HOLDER, "class_symbol")
"""The columns that group deposits for cover. All deposits of one account under one class symbol count together."""

# Amounts of a security are integers with the decimals of a lot × a quantity, so one share is `_ONE_SHARE`.
_LOT_OF_ONE, _QUANTITY_OF_ONE = 10**limits.LOT_DECIMALS, 10**limits.PRICE_DECIMALS
_ONE_SHARE = _LOT_OF_ONE * _QUANTITY_OF_ONE


def needs_of(classes: pl.DataFrame, deliverables: pl.DataFrame) -> pl.DataFrame:
    """Return how much of each security a contract delivers, with one row for each class symbol and security.

    `option` and `future` are the amounts for one contract of that kind, and `per_basket` is the amount in one basket.
    `in_basket` is false where the class delivers just one share of its underlying.
    """
    components = deliverables.select(*CLASS_KEY, "asset", "security", "quantity")
    rows = classes.select(*CLASS_KEY, "underlying", "lot").filter(pl.col("kind") != "dividend_future")
    rows = rows.join(components, on=CLASS_KEY, how="left").filter(pl.col("asset").ne_missing("cash"))
    quantity = units.units("quantity").fill_null(_QUANTITY_OF_ONE)
    per_contract = units.units("lot") * quantity
    is_other_security = pl.col("security").ne(pl.col("underlying")).fill_null(False)
    return rows.group_by("class_symbol", security=pl.coalesce("security", "underlying")).agg(
        option=per_contract.filter(pl.col("kind") == "option").max(),
        future=per_contract.filter(pl.col("kind") == "future").max(),
        per_basket=quantity.max() * _LOT_OF_ONE,
        in_basket=((quantity != _QUANTITY_OF_ONE) | is_other_security).any(),
    )


def cover(deposits: pl.DataFrame, shorts: pl.DataFrame, needs: pl.DataFrame) -> pl.DataFrame:
    """Return the `calls` and `futures` that each account's deposits cover under each class symbol.

    Calls are covered first. `shortfall` is the largest number of shares that any one security lacks: 5,000 shares
    cover 8 of 10 calls with a lot of 556, and the shortfall is 560. `shorts` has each account's short contracts by
    class symbol and kind, and `needs` is the result of `needs_of`.
    """
    short = {f"{kind}_short": pl.col("short").filter(pl.col("kind") == kind).sum() for kind in ("option", "future")}
    deposited = deposits.group_by(*DEPOSITOR, "security").agg(
        count=pl.coalesce("covering_shares", "shares").cast(pl.Int128).sum()
    )
    whole_baskets = deposited.filter(pl.col("security").is_null()).select(*DEPOSITOR, baskets="count")
    by_security = (
        deposited.lazy()
        .select(DEPOSITOR)
        .unique()
        .join(shorts.lazy().group_by(DEPOSITOR).agg(**short), on=DEPOSITOR, how="left", nulls_equal=True)
        .join(whole_baskets.lazy(), on=DEPOSITOR, how="left", nulls_equal=True)
        .join(needs.lazy(), on="class_symbol")
        .join(deposited.lazy(), on=[*DEPOSITOR, "security"], how="left", nulls_equal=True)
        .with_columns(pl.col(*short, "baskets", "count").fill_null(0).cast(pl.Int128))
        .with_columns(held=pl.col("count") * units.wide(_ONE_SHARE) + pl.col("baskets") * pl.col("per_basket"))
    )
    per_call, per_future = pl.col("option").fill_null(0), pl.col("future").fill_null(0)
    lacking = per_call * pl.col("option_short") + per_future * pl.col("future_short") - pl.col("held")
    return (
        by_security.with_columns(calls=_contracts_covered(pl.col("held"), "option"))
        .with_columns(futures=_contracts_covered(pl.col("held") - pl.col("calls") * per_call, "future"))
        .with_columns(shortfall=units.quotient(pl.max_horizontal(lacking, 0), _ONE_SHARE, "up").cast(pl.Int64))
        .sort("shortfall", "security", descending=[True, False])
        .unique(DEPOSITOR, keep="first")
        .select(
            *DEPOSITOR,
            pl.col("calls", "futures").cast(pl.Int64),
            "shortfall",
            shortfall_security=pl.when(pl.col("shortfall") > 0).then("security"),
        )
        .collect(engine="in-memory")  # The streaming engine takes longer to set up these joins than to do them.
    )


def _contracts_covered(held: pl.Expr, kind: str) -> pl.Expr:
    """Return how many of the account's short contracts of one kind its scarcest security is enough for."""
    enough_for = (held // pl.col(kind)).min().over(DEPOSITOR).fill_null(0)
    return pl.min_horizontal(f"{kind}_short", enough_for)


def warn_of_doubtful_deposits(
    deposits: pl.DataFrame, needs: pl.DataFrame, label: str, diagnostics: Diagnostics
) -> None:
    """Warn of deposits that name no security under a basket class, or name one that their class does not deliver."""
    basket_classes = needs.filter("in_basket")["class_symbol"].implode()
    unnamed = deposits.filter(pl.col("security").is_null() & pl.col("class_symbol").is_in(basket_classes))
    warn_of_rows(diagnostics, label, unnamed, "deposit_as_baskets")
    named = deposits.drop_nulls("security").join(needs, on="class_symbol", how="semi")
    not_delivered = named.filter(~pl.col("indicative")).join(needs, on=["class_symbol", "security"], how="anti")
    warn_of_rows(diagnostics, label, not_delivered, "deposit_covers_nothing")
