"""What one member may see of a run: its own rows, and what the whole market is told."""

import re
from collections.abc import Iterable

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.runs.folder import RunFolder
from clearing.runs.formats import SCHEMAS
from clearing.support.encodings import decode
from clearing.support.errors import InputWarning

WITHHELD = "warnings_withheld"
_PUBLIC_WARNINGS = (
    *("basket_without_share", "below_threshold", "highly_dilutive", "k_above_one"),
    *("rulebook_assumed", "rulebook_out_of_date", "replaced_run_damaged"),
)
"""These owe nothing to the book. Any other may quote a row of it."""
_SERIES_COLUMN = {
    "before/series": ("before", "isin"),
    "after/series": ("after", "isin"),
    "reports/series_map": ("before", "isin_before"),
}
_TOML_STRINGS = (
    r'"{3}(?:\\.|[^\\])*?"{3,5}',  # of several lines
    r"'{3}.*?'{3,5}",  # the same, with no escapes
    r'"(?:\\.|[^"\\])*"',  # "notice #12"
    r"'[^']*'",  # 'notice #12'
)
_STRING_OR_COMMENT = re.compile(rf"(?P<string>{'|'.join(_TOML_STRINGS)})|#[^\n]*", re.DOTALL)


def own_rows(run: RunFolder, file: str, rows: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """The rows of one of the run's tables, with only our own columns: one of the user's could name a counterparty."""
    if run.manifest.extract:
        return rows  # they are already cut, and its orders no longer say whose they are
    schema, contract, table = rows.collect_schema(), SCHEMAS[file], file.removesuffix(".parquet")
    side = "after" if table.startswith("after/") else "before"
    if "member" in contract:
        rows = rows.filter(pl.col("member") == member)
    elif "order_id" in contract:
        rows = rows.filter(pl.col("member") == member) if _names_members(rows) else rows.clear()
    elif table.endswith("/deliverables"):
        rows = _of_known_classes(run, side, rows, member)
    elif run.manifest.flat:
        rows = _of_a_flat_file(run, table, side, rows, member)
    if "open_interest" in contract:
        rows = rows.with_columns(open_interest=pl.lit(None, pl.Int64))  # it would give away the other side
    return rows.select(name for name in schema if name in contract)


def _names_members(orders: pl.LazyFrame) -> bool:
    """A code stored as a number may have lost its zeros, and so be another member's."""
    return orders.collect_schema().get("member") == pl.String


def has_unowned_orders(run: RunFolder) -> bool:
    """Whether orders were cancelled that no member's pack can list."""
    if run.manifest.extract:
        return run.manifest.extract.orders_withheld
    orders = run.scan("cancelled_orders")
    return not _names_members(orders) and not orders.head(1).collect().is_empty()


def without_comments(event_file: bytes) -> str:
    """The desk's notes in an event file may name a member. Each line keeps its number."""
    return _STRING_OR_COMMENT.sub(lambda found: found["string"] or "", decode(event_file))


def _own(run: RunFolder, name: str, member: str) -> pl.LazyFrame:
    return own_rows(run, f"{name.replace('.', '/')}.parquet", run.scan(name), member)


def _of_known_classes(run: RunFolder, side: str, rows: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """A delivery class has a basket only because someone has exercised."""
    symbols = pl.concat(
        _own(run, f"{side}.{name}", member).select("class_symbol") for name in ("classes", "deliveries")
    )
    return rows.join(symbols, on="class_symbol", how="semi", maintain_order="left")


def _of_a_flat_file(run: RunFolder, table: str, side: str, rows: pl.LazyFrame, member: str) -> pl.LazyFrame:
    """A flat file's series and classes are there only because someone holds them. A notice makes its classes public."""
    if table in _SERIES_COLUMN:
        side, column = _SERIES_COLUMN[table]
        held = _own(run, f"{side}.positions", member)
        return rows.join(held, left_on=column, right_on="isin", how="semi", maintain_order="left")
    if table == "inputs/new_isins":
        own = _own(run, "before.series", member).select(isin_before="isin")
        changes = run.scan("series_map").join(own, on="isin_before", how="semi")
        return rows.join(changes, on="isin_cum", how="semi", maintain_order="left")
    if table.endswith("/classes"):
        symbol = "class_symbol_ex" if side == "after" else "class_symbol_cum"
        noticed = pl.col("underlying").is_in([event.underlying for event in run.events])
        known = [
            _own(run, f"{side}.series", member).select(CLASS_KEY),
            rows.filter(noticed).select(CLASS_KEY),
            *(run.scan(name).select(class_symbol=symbol, kind="kind") for name in ("class_map", "deliverable_changes")),
        ]
        return rows.join(pl.concat(known), on=CLASS_KEY, how="semi", maintain_order="left")
    return rows


def public_warnings(cautions: Iterable[InputWarning]) -> list[InputWarning]:
    return [caution for caution in cautions if caution.code in _PUBLIC_WARNINGS]
