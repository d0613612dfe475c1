"""The short calls and physical futures that deposited securities cover."""

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows

COVERABLE = pl.col("settlement").ne_missing("cash") & (
    pl.col("put_call").eq_missing("C") | (pl.col("kind") == "future")
)
"""Series whose short side must deliver shares."""
DEPOSITOR = (*HOLDER, "class_symbol")
"""The deposits of one account under one symbol cover together."""

_WHOLE_LOT, _WHOLE_QUANTITY = 10**limits.LOT_DECIMALS, 10**limits.PRICE_DECIMALS
_ONE_SHARE = _WHOLE_LOT * _WHOLE_QUANTITY


def needs_of(classes: pl.DataFrame, deliverables: pl.DataFrame) -> pl.DataFrame:
    """By symbol and security: what one `option` and one `future` deliver of it, and what one whole basket holds."""
    parts = deliverables.select(*CLASS_KEY, "asset", "security", "quantity")
    rows = classes.select(*CLASS_KEY, "underlying", "lot").filter(pl.col("kind") != "dividend_future")
    rows = rows.join(parts, on=CLASS_KEY, how="left").filter(pl.col("asset").ne_missing("cash"))
    quantity = units.units("quantity").fill_null(_WHOLE_QUANTITY)
    return rows.group_by("class_symbol", security=pl.coalesce("security", "underlying")).agg(
        *(
            (units.units("lot") * quantity).filter(pl.col("kind") == kind).max().alias(kind)
            for kind in ("option", "future")
        ),
        per_basket=quantity.max() * _WHOLE_LOT,
        in_basket=((quantity != _WHOLE_QUANTITY) | pl.col("security").ne(pl.col("underlying")).fill_null(False)).any(),
    )


def cover(deposits: pl.DataFrame, shorts: pl.DataFrame, needs: pl.DataFrame) -> pl.DataFrame:
    """For each depositor, the `calls` and then the `futures` covered, and the largest `shortfall` of any security.

    `shorts` has the depositors' short contracts by kind. A basket is covered as far as every security in it is.
    """
    short = {f"{kind}_short": pl.col("short").filter(pl.col("kind") == kind).sum() for kind in ("option", "future")}
    counted = deposits.group_by(*DEPOSITOR, "security").agg(
        count=pl.coalesce("covering_shares", "shares").cast(pl.Int128).sum()
    )
    baskets = counted.filter(pl.col("security").is_null()).select(*DEPOSITOR, baskets="count")
    rows = (
        counted.lazy()
        .select(DEPOSITOR)
        .unique()
        .join(shorts.lazy().group_by(DEPOSITOR).agg(**short), on=DEPOSITOR, how="left", nulls_equal=True)
        .join(baskets.lazy(), on=DEPOSITOR, how="left", nulls_equal=True)
        .join(needs.lazy(), on="class_symbol")
        .join(counted.lazy(), on=[*DEPOSITOR, "security"], how="left", nulls_equal=True)
        .with_columns(pl.col(*short, "baskets", "count").fill_null(0).cast(pl.Int128))
        .with_columns(held=pl.col("count") * units.wide(_ONE_SHARE) + pl.col("baskets") * pl.col("per_basket"))
    )
    call, future = pl.col("option").fill_null(0), pl.col("future").fill_null(0)
    lacking = call * pl.col("option_short") + future * pl.col("future_short") - pl.col("held")
    return (
        rows.with_columns(calls=_as_many_as(pl.col("held"), "option"))
        .with_columns(futures=_as_many_as(pl.col("held") - pl.col("calls") * call, "future"))
        .with_columns(shortfall=units.quotient(pl.max_horizontal(lacking, 0), _ONE_SHARE, "up").cast(pl.Int64))
        .sort("shortfall", "security", descending=[True, False])
        .unique(DEPOSITOR, keep="first")
        .select(
            *DEPOSITOR,
            pl.col("calls", "futures").cast(pl.Int64),
            "shortfall",
            shortfall_security=pl.when(pl.col("shortfall") > 0).then("security"),
        )
        .collect()
    )


def _as_many_as(held: pl.Expr, kind: str) -> pl.Expr:
    return pl.min_horizontal(f"{kind}_short", (held // pl.col(kind)).min().over(DEPOSITOR).fill_null(0))


def warn_of_doubtful_deposits(
    deposits: pl.DataFrame, needs: pl.DataFrame, label: str, diagnostics: Diagnostics
) -> None:
    basket_classes = needs.filter("in_basket")["class_symbol"].implode()
    unnamed = deposits.filter(pl.col("security").is_null() & pl.col("class_symbol").is_in(basket_classes))
    message = (
        "{class_symbol} delivers a basket, and this deposit names no security, so it counts as {shares} whole baskets. "
        "If it is of shares alone, it covers nothing: give each security a row."
    )
    report_rows(diagnostics, label, unnamed, message, warn="deposit_as_baskets")
    known = deposits.drop_nulls("security").join(needs, on="class_symbol", how="semi")
    stray = known.filter(~pl.col("indicative")).join(needs, on=["class_symbol", "security"], how="anti")
    message = "{class_symbol} does not deliver {security}, so this deposit covers nothing."
    report_rows(diagnostics, label, stray, message, warn="deposit_covers_nothing")
