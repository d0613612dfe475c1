"""The cash that positions pay or receive, and its totals for settlement."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.reports import CLOSE_OUT_ITEM, DIFFERENTIAL_ITEM, REPORTS
from clearing.domain.statuses import ADJUSTED, CLOSED_OUT
from clearing.plan.make import Plan
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.exact import CENT
from clearing.support.parquet import scan
from clearing.support.row_faults import report_rows
from clearing.support.small_frames import frame_of

PAYS = ADJUSTED & (pl.col("kind") == "option") & (pl.col("differentials") != "none")
SOURCES = {"amount": "rate"} | {name: f"{name}_cum" for name in ("isin", "class_symbol", "lot", "settlement_price")}
"""The columns of the cash reports that have another name among the `rates`."""

_CODES = ("member", "account", "currency")
_DECIMALS = limits.PRICE_DECIMALS + limits.LOT_DECIMALS + limits.K_DECIMALS
"""A rate, the cash for one long contract, is a price × a lot × K, and so is exact at this many decimals."""
_WHOLE_K = units.wide(10**limits.K_DECIMALS)
_WHOLE_LOT = units.units("lot_cum") * _WHOLE_K


class _EventDates(NamedTuple):
    step: int
    available_date: date
    settlement_date: date


def rates(book: Book, plan: Plan, diagnostics: Diagnostics) -> pl.DataFrame:
    """The changes that reach positions, each with its event's dates and its `rate`, the cash for one long contract.

    For a differential that is cum price × (cum lot − ex lot × K). For a close-out it is lot × fair value, less the
    last settlement price if the series is a future.
    """
    dates = frame_of(
        _EventDates, (_EventDates(o.step, o.event.ex_date, o.event.settlement_date) for o in plan.outcomes)
    )
    last = pl.when(pl.col("kind") != "option").then(units.units("settlement_price_cum")).otherwise(units.wide(0))
    price = (
        pl.when(CLOSED_OUT).then(units.units("fair_value") - last).when(PAYS).then(units.units("settlement_price_cum"))
    )
    rows = plan.changes.filter(pl.col("named") & (ADJUSTED | CLOSED_OUT)).join(dates, on="step", maintain_order="left")
    # Only a position of 0 long and 0 short can be without a price here: the plan has refused any other.
    rows = rows.with_columns(price=price.fill_null(0), business_date="cum_date")
    _require_room(rows, book, diagnostics)
    formulas = (pl.when(PAYS & (pl.col("differentials") == name)).then(rate) for name, rate in _formulas(plan).items())
    return rows.with_columns(rate=pl.coalesce(*formulas, pl.col("price") * _WHOLE_LOT))


def _formulas(plan: Plan) -> dict[str, pl.Expr]:
    """The rate of a differential, by each formula that the evening's rulebooks use."""

    def to_the_cent(value: pl.Expr) -> pl.Expr:
        return units.rounded(value, _DECIMALS, CENT, _DECIMALS)

    price, k = pl.col("price"), units.units("k_class")
    cent = units.wide(10 ** (_DECIMALS - limits.CASH_DECIMALS))
    over_k = units.quotient(price * _WHOLE_LOT, k * cent // _WHOLE_K, CENT.mode) * cent
    formulas = {
        "per_position": price * pl.col("lot_gap"),
        "per_contract": to_the_cent(price * pl.col("lot_gap")),
        "per_leg": to_the_cent(price * _WHOLE_LOT) - to_the_cent(price * k * units.units("lot_ex")),
        "per_leg_over_k": over_k - to_the_cent(price * _WHOLE_K * units.units("lot_ex")),
    }
    used = {outcome.event.adjustment.differentials for outcome in plan.outcomes}
    return {name: rate for name, rate in formulas.items() if name in used}


def _require_room(rows: pl.DataFrame, book: Book, diagnostics: Diagnostics) -> None:
    legs = pl.max_horizontal(_WHOLE_LOT, units.units("lot_ex") * _WHOLE_K)
    shares = pl.when(CLOSED_OUT).then(_WHOLE_LOT).when(pl.col("differentials").str.starts_with("per_leg")).then(legs)
    room = units.wide(limits.CASH * 10**_DECIMALS // max(book.largest_quantity, 1)) // pl.col("contracts_cum")
    too_large = rows.filter(pl.col("price").abs() > room // pl.max_horizontal(shares.otherwise("lot_gap").abs(), 1))
    message = (
        f"the cash for {book.largest_quantity:,} contracts of {{isin_cum}}, the book's largest quantity, "
        f"would be past the limit of {limits.CASH:,}."
    )
    report_rows(diagnostics, book.labels["series"], too_large, message)


def with_amount(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Positions with their cash: (long − short) × the rate that stands in `amount`, to the cent."""
    exact = rows.with_columns(amount=(pl.col("long") - pl.col("short")).cast(pl.Int128) * pl.col("amount"))
    cents = units.rounded(pl.col("amount"), _DECIMALS, CENT, limits.CASH_DECIMALS)
    return exact.with_columns(amount=cents.reinterpret(dtype=units.CASH))  # `rates` has seen that it fits


def settlement(reports: Path) -> dict[str, pl.DataFrame]:
    """RP-MS11 and RP-MS12, summed from the written cash reports."""
    items = pl.concat(
        scan(reports / f"{name}.parquet")
        .cast(dict.fromkeys(_CODES, pl.Categorical()))  # read as the file's dictionary has them, which groups faster
        .group_by("settlement_date", *_CODES)
        .agg(pl.col("amount").cast(units.CASH_TOTAL).sum())
        .with_columns(pl.col(_CODES).cast(pl.String), item=pl.lit(item))
        for name, item in (("rp_mc10", DIFFERENTIAL_ITEM), ("close_outs", CLOSE_OUT_ITEM))
    ).collect(engine="streaming")
    keys = {name: list(REPORTS[name])[:-1] for name in ("rp_ms11", "rp_ms12")}
    return {name: items.group_by(key).agg(pl.col("amount").sum()).sort(key) for name, key in keys.items()}
