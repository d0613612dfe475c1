"""Joins each live series of a book to the figures that the pricing model needs, and names the series that lack one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.support.errors import Diagnostics
from clearing.support.messages import message

IS_OPTION = pl.col("kind") == "option"


@dataclass(frozen=True)
class PricedBook:
    """Holds the tables of a book or of a run's `after/`, with the day of their prices."""

    tables: Mapping[str, pl.DataFrame]
    day: date
    adjusted_by: Mapping[str, Decimal] = field(default_factory=dict)
    """For a run, the K that multiplied the price of each adjusted series, by that series' new ISIN."""


def live_contracts(book: PricedBook, share_prices: Mapping[str, Decimal] | None = None) -> pl.DataFrame:
    """Return the series that have not expired, each with its class's columns and these added ones.

    - `days`: the calendar days to expiry.
    - `spot`: the value of what the contract delivers, per share of the lot. A basket of 1 ALFA at 10.00, 0.25 NEWCO at
      4.00 and 0.50 in cash is worth 11.50.
    - `securities`: the part of `spot` that is not cash, 11.00 in that example.
    - `unpriced`: the securities that have no price, in which case `spot` is null.

    `share_prices` overrides the book's price of some shares.
    """
    classes = book.tables["classes"]
    values = _deliverable_values(classes, book.tables["deliverables"], share_prices or {})
    class_columns = (
        *("underlying", "currency", "exercise", "margin_interval", "scenario_base"),
        pl.coalesce("class_group", "underlying").alias("class_group"),
    )
    return (
        book.tables["series"]
        .select("isin", *CLASS_KEY, "expiry", "put_call", "strike", "settlement_price", "volatility")
        .filter(pl.col("expiry") >= book.day)
        .join(classes.select(*CLASS_KEY, *class_columns).hstack(values), on=CLASS_KEY, maintain_order="left")
        .with_columns(
            days=(pl.col("expiry") - book.day).dt.total_days(),
            k=pl.col("isin").replace_strict({isin: float(k) for isin, k in book.adjusted_by.items()}, default=None),
        )
        .cast({"k": pl.Float64})
    )


def baskets_of(deliverables: pl.DataFrame) -> dict[tuple[str, str], list[tuple[str, str, Decimal]]]:
    """Group the table `deliverables` into baskets, keyed by class symbol and kind.

    Each basket is a list of components, and each component is a tuple (asset, security, quantity).
    """
    columns = deliverables.select(*CLASS_KEY, "asset", "security", "quantity")
    return columns.rows_by_key(CLASS_KEY)


def _deliverable_values(
    classes: pl.DataFrame, deliverables: pl.DataFrame, given: Mapping[str, Decimal]
) -> pl.DataFrame:
    """Value the shares and cash that each class delivers, per share of its lot.

    `spot` is the whole value, and `securities` is the part that is not cash. `unpriced` names the components that have
    no price. A price in another currency than the class's counts as no price.
    """
    stated = classes.filter(pl.col("underlying_price") > 0, pl.col("kind") != "dividend_future")
    prices = {(row["underlying"], row["currency"]): row["underlying_price"] for row in stated.iter_rows(named=True)}
    baskets = baskets_of(deliverables)
    rows = []
    for symbol, kind, share, currency, own_price in classes.select(
        *CLASS_KEY, "underlying", "currency", "underlying_price"
    ).iter_rows():
        securities, cash, unpriced = Fraction(0), Fraction(0), []
        for asset, name, quantity in baskets.get((symbol, kind), [("security", share, Decimal(1))]):
            price = given.get(name) or (own_price if name == share else None) or prices.get((name, currency))
            if asset == "cash" and name == currency:
                cash += Fraction(quantity)
            elif asset == "security" and price:
                securities += Fraction(quantity) * Fraction(price)
            else:
                unpriced.append(name)
        values = (None, None) if unpriced else (float(securities + cash), float(securities))
        rows.append((*values, ", ".join(unpriced) or None))
    return pl.DataFrame(rows, {"spot": pl.Float64, "securities": pl.Float64, "unpriced": pl.String}, orient="row")


NO_VOLATILITY = IS_OPTION & (pl.col("volatility").fill_null(0) <= 0)
NO_SETTLEMENT_PRICE = pl.col("settlement_price").is_null()
NO_SHARE_PRICE = (pl.col("kind") != "dividend_future") & pl.col("spot").is_null()


def without_incomplete(contracts: pl.DataFrame, gaps: Mapping[str, pl.Expr], diagnostics: Diagnostics) -> pl.DataFrame:
    """Drop the contracts that cannot be priced, and warn of them. Return the remaining contracts.

    Each key of `gaps` is a reason, such as `no_volatility`, and names a message under `series_not_priced`. Its value is
    an expression that is true for the contracts to drop.
    """
    for reason, applies in gaps.items():
        left_out, contracts = contracts.filter(applies), contracts.filter(~applies)
        if left_out.height:
            names = {
                "isins": left_out["isin"].to_list(),
                "classes": left_out["class_symbol"].unique(maintain_order=True).to_list(),
                "securities": left_out["unpriced"].drop_nulls().unique(maintain_order=True).to_list(),
            }
            diagnostics.warn("", None, message(f"series_not_priced.{reason}", count=left_out.height, **names))
    return contracts
