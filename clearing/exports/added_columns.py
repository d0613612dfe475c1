"""Computes the columns and tables that exports add to a run's stored reports.

For example, the stored RP-MC10 names a series only by its ISIN. The export adds the class, expiry and strike, so that
the report can be read without the series map.
"""

from collections import defaultdict

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.deliverable import Basket, Component, format_basket
from clearing.runs.folder import RunFolder

SERIES_TERMS = {
    "rp_ms59": (
        *("kind", "expiry", "put_call", "settlement_price_cum", "settlement_price_ex"),
        *("underlying_cum", "underlying_ex", "deliverable_cum", "deliverable_ex", "isin_provisional", "expiry_ex"),
    ),
    "rp_mc10": (
        "class_symbol_cum",
        "class_symbol_ex",
        "expiry",
        "put_call",
        "strike_cum",
        "strike_ex",
        "isin_provisional",
    ),
    "close_outs": ("expiry", "put_call", "strike_cum"),
}
"""The columns that are copied from the series map into each of these reports."""


def _basket_texts(components: pl.DataFrame, key: list[str], quantity_column: str) -> pl.DataFrame:
    """Combine rows of basket components into one row for each `key`, with a `basket` such as `1 ALFA + 0.1 NEWCO`."""
    baskets = defaultdict[tuple[object, ...], Basket](tuple)
    for row in components.drop_nulls(quantity_column).select(*key, "asset", "security", quantity_column).iter_rows():
        *key_values, asset, security, quantity = row
        baskets[tuple(key_values)] += (Component(asset, security, quantity),)
    schema = {**{name: components.schema[name] for name in key}, "basket": pl.String()}
    rows = [(*key_values, format_basket(basket)) for key_values, basket in baskets.items()]
    return pl.DataFrame(rows, schema, orient="row")


def with_deliverables(run: RunFolder, changes: pl.DataFrame) -> pl.DataFrame:
    """Add the columns `deliverable_cum` and `deliverable_ex` to a run's report of changed series or classes.

    Each says what the contract delivers per share of its lot, before or after the event. The basket comes from the
    report `deliverable_changes` if the event changed it, and otherwise from the book. Without a basket, the contract
    delivers one share of its underlying.
    """
    reported = run.read("deliverable_changes")
    key = ["event_id", "kind", "class_symbol_cum", "class_symbol_ex"]
    # From format version 2, an adjusted class with a basket is always reported, so the book is not consulted for it.
    is_series_map = "isin_before" in changes.columns
    is_unadjusted = pl.col("status") != "adjusted" if is_series_map else pl.lit(False)
    consult_book = pl.lit(run.version == 1) | is_unadjusted
    for side, book in (("cum", "before"), ("ex", "after")):
        symbol = f"class_symbol_{side}"
        in_report = _basket_texts(reported, key, f"quantity_{side}")
        in_book = _basket_texts(run.read(f"{book}.deliverables"), list(CLASS_KEY), "quantity")
        in_book = in_book.rename({"class_symbol": symbol, "basket": "basket_in_book"})
        one_share = pl.concat_str(pl.lit("1 "), f"underlying_{side}")
        deliverable = pl.coalesce("basket", pl.when(consult_book).then("basket_in_book"), one_share)
        changes = (
            changes.join(in_report, on=key, how="left", maintain_order="left")
            .join(in_book, on=[symbol, "kind"], how="left", maintain_order="left")
            .with_columns(deliverable.alias(f"deliverable_{side}"))
            .drop("basket", "basket_in_book")
        )
    # `expiry_ex` goes last, so that the columns of earlier releases keep their places.
    return changes.select(pl.exclude("expiry_ex"), "expiry_ex") if is_series_map else changes


def changed_baskets(run: RunFolder) -> pl.DataFrame:
    """Return each class whose basket an event changed, with the basket before and after as text.

    This includes classes on another underlying whose basket holds the event's share.
    """
    reported = run.read("deliverable_changes")
    key = ["event_id", "kind", "class_symbol_ex"]
    before = _basket_texts(reported, key, "quantity_cum").rename({"basket": "deliverable_cum"})
    after = _basket_texts(reported, key, "quantity_ex").rename({"basket": "deliverable_ex"})
    return before.join(after, on=key, maintain_order="left")


def with_series_terms(report: str, rows: pl.LazyFrame, series_map: pl.DataFrame) -> pl.LazyFrame:
    """Add columns that describe each row's series, such as its expiry and strike, to a report of positions."""
    terms = series_map.lazy().select("event_id", "isin_cum", *SERIES_TERMS[report])
    key = ["event_id", "isin" if report == "close_outs" else "isin_cum"]
    return rows.join(terms, left_on=key, right_on=["event_id", "isin_cum"], how="left", maintain_order="left")


def converted_deposits(before: pl.LazyFrame, after: pl.LazyFrame) -> pl.LazyFrame:
    """Return the share deposits that the run's events changed, as they stand after the adjustment.

    A deposit has changed if its class, its security or its number of shares differs between `before` and `after`.
    """
    columns = [*HOLDER, "class_symbol", "security", "shares", "covering_shares", "indicative"]
    return after.select(columns).join(before, on=columns, how="anti", nulls_equal=True, maintain_order="left")


def positions_with_terms(run: RunFolder, positions: pl.LazyFrame, series_map: pl.DataFrame) -> pl.LazyFrame:
    """Return the adjusted positions as one table, with the strike, lot, deliverable and other terms on each row."""
    series = run.scan("after.series").select("isin", *CLASS_KEY, "expiry", "put_call", "strike", "settlement_price")
    classes = run.scan("after.classes").select(*CLASS_KEY, "underlying", "lot", "currency", "settlement")
    baskets = _basket_texts(run.read("after.deliverables"), list(CLASS_KEY), "quantity").lazy()
    terms = series.join(classes, on=CLASS_KEY).join(baskets, on=CLASS_KEY, how="left")
    terms = terms.with_columns(
        deliverable=pl.coalesce("basket", pl.concat_str(pl.lit("1 "), "underlying")),
        isin_provisional=pl.col("isin").is_in(series_map.filter("isin_provisional")["isin_ex"].implode()),
    ).select(pl.exclude("basket", "settlement"), "settlement")
    return positions.select(*HOLDER, "isin", "long", "short").join(terms, on="isin", maintain_order="left")
