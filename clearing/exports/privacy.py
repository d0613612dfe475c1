"""Decides which rows, columns and warnings of a run one member may see.

A member sees its own rows, and what the whole market is told: events, series, classes and baskets. A member must not
be able to learn anything about another member's positions, orders, deposits or deliveries.
"""

from collections.abc import Iterable, Iterator

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.runs.folder import RunFolder
from clearing.runs.formats import SCHEMAS
from clearing.support.errors import InputWarning
from clearing.support.messages import Message, message

PUBLIC_WARNINGS = {
    "basket_without_share": {"share"},
    "below_threshold": {"amount", "percentage", "rulebook"},
    "fair_values_indicative": {"series"},
    "highly_dilutive": {"k", "limit"},
    "k_above_one": {"k", "type"},
    "method_assumed": {"rulebook", "type", "assumption"},
    "rulebook_assumed": {"rulebook", "caution"},
    "rulebook_out_of_date": {"rulebook", "first", "last", "day"},
    "replaced_run_damaged": {"day"},
}
"""The codes of the warnings that any member may see, each with the arguments that its message may have.

These warnings concern the event, the rulebook or the run as a whole. Any other warning may quote a member's row.
"""
_SERIES_COLUMN = {
    "before/series": ("before", "isin"),
    "after/series": ("after", "isin"),
    "reports/series_map": ("before", "isin_before"),
}
"""For each table that lists series: the book whose positions decide if a member holds a series, and its ISIN column."""
_MARKET_COLUMNS = ("volatility", "exercise", "scenario_base", "price_date")
"""Optional columns that describe a contract and not its holder. A member needs them to compute risk arrays."""
_MARKET_TABLES = ("/series", "/classes", "/risk_arrays")


def rows_for_member(run: RunFolder, file: str, rows: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """Return the rows and columns of one of the run's Parquet files that a member may see.

    Columns that the user added to the book are dropped, because such a column could name a counterparty.
    """
    if run.manifest.extract:
        return rows  # A member's own run is already filtered, and its orders no longer have a member column.
    table, standard_columns = file.removesuffix(".parquet"), SCHEMAS[file]
    market_columns = _MARKET_COLUMNS if table.endswith(_MARKET_TABLES) else ()
    kept_columns = [name for name in rows.collect_schema() if name in standard_columns or name in market_columns]
    book = "after" if table.startswith("after/") else "before"
    if "member" in standard_columns:
        rows = rows.filter(pl.col("member") == member)
    elif "order_id" in standard_columns:
        rows = rows.filter(pl.col("member") == member) if _has_member_column(rows) else rows.clear()
    elif table.endswith("/deliverables"):
        rows = _visible_baskets(run, book, rows, member)
    elif run.manifest.flat:
        rows = _visible_rows_of_flat_book(run, table, book, rows, member)
    if "open_interest" in standard_columns:
        # Open interest less the member's own position would reveal what the other members hold.
        rows = rows.with_columns(open_interest=pl.lit(None, pl.Int64))
    return rows.select(kept_columns)


def _has_member_column(orders: pl.LazyFrame) -> bool:
    """Return whether orders name their member as text. As a number, member 01001 would look like member 1001."""
    return orders.collect_schema().get("member") == pl.String


def has_orders_without_member(run: RunFolder) -> bool:
    """Return whether the run cancelled orders whose member is unknown. No member's reports can list such orders."""
    if run.manifest.extract:
        return run.manifest.extract.orders_withheld
    orders = run.scan("cancelled_orders")
    return not _has_member_column(orders) and not orders.head(1).collect().is_empty()


def visible_isins(run: RunFolder, member: str) -> set[str] | None:
    """Return the ISINs of the series that a member holds, including any ISIN given between two events of the run.

    Returns None if the member may see every series. That is so unless the book was a single file of positions.
    """
    if not run.manifest.flat:
        return None
    held = _book_table_for_member(run, "before.series", member).select("isin").collect()["isin"]
    changes = run.read("series_map").filter(pl.col("isin_before").is_in(held.implode()))
    return {*held, *changes["isin_cum"]}


def _book_table_for_member(run: RunFolder, name: str, member: str) -> pl.LazyFrame:
    """Return the rows and columns that a member may see of one table of the book, such as `before.series`."""
    return rows_for_member(run, f"{name.replace('.', '/')}.parquet", run.scan(name), member)


def _visible_baskets(run: RunFolder, book: str, baskets: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """Keep only the baskets of classes that the member may see, or in which it has a pending delivery.

    The basket of any other class would reveal that another member has exercised options.
    """
    classes = _book_table_for_member(run, f"{book}.classes", member).select("class_symbol")
    deliveries = _book_table_for_member(run, f"{book}.deliveries", member).select("class_symbol")
    return baskets.join(pl.concat([classes, deliveries]), on="class_symbol", how="semi", maintain_order="left")


def _visible_rows_of_flat_book(run: RunFolder, table: str, book: str, rows: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """Keep only the series and classes that a member may see, when the book was a single file of positions.

    Such a file lists a series only because someone holds it. So a member sees just the series that it holds, their
    classes, and the classes that an event affects, which the exchange's notice has made public.
    """
    if table in _SERIES_COLUMN:
        book, isin_column = _SERIES_COLUMN[table]
        positions = _book_table_for_member(run, f"{book}.positions", member)
        return rows.join(positions, left_on=isin_column, right_on="isin", how="semi", maintain_order="left")
    if table == "inputs/new_isins":
        held = _book_table_for_member(run, "before.series", member).select(isin_before="isin")
        changes = run.scan("series_map").join(held, on="isin_before", how="semi")
        return rows.join(changes, on="isin_cum", how="semi", maintain_order="left")
    if table.endswith("/classes"):
        symbol = "class_symbol_ex" if book == "after" else "class_symbol_cum"
        is_on_an_events_share = pl.col("underlying").is_in([event.underlying for event in run.events])
        visible = [
            _book_table_for_member(run, f"{book}.series", member).select(CLASS_KEY),
            rows.filter(is_on_an_events_share).select(CLASS_KEY),
            *(run.scan(name).select(class_symbol=symbol, kind="kind") for name in ("class_map", "deliverable_changes")),
        ]
        return rows.join(pl.concat(visible), on=CLASS_KEY, how="semi", maintain_order="left")
    return rows


def public_warnings(warnings: Iterable[InputWarning]) -> list[InputWarning]:
    """Return the warnings that any member may see, judging each by its code and the names of its arguments.

    A warning with a public code but an unlisted argument is replaced by the general sentence for its code. Runs of
    format version 2 stored no arguments, so their warnings are judged by code alone.
    """
    public = []
    for warning in warnings:
        if warning.code not in PUBLIC_WARNINGS:
            continue
        if set(_argument_names(warning.message)) <= PUBLIC_WARNINGS[warning.code]:
            public.append(warning)
        else:
            general = Message(f"meaning.{warning.code}")
            public.append(InputWarning(warning.code, general.text(), message=general))
    return public


def _argument_names(value: object) -> Iterator[str]:
    """Yield the names of a message's arguments, including those of any message nested in an argument."""
    if isinstance(value, Message):
        yield from value.arguments
        yield from _argument_names(tuple(value.arguments.values()))
    elif isinstance(value, tuple):
        for item in value:
            yield from _argument_names(item)


def warnings_withheld() -> InputWarning:
    """Return the warning that tells a member that the run had further warnings, which the member may not see."""
    return InputWarning.at("", None, message("warnings_withheld"))
