"""Works out the cash that each position pays or receives, and adds it up for settlement."""

from collections.abc import Collection
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.apply import rate_columns
from clearing.apply.rate_columns import CUM_LOT, RATE_DECIMALS
from clearing.domain.adjustment import Differentials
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

HAS_DIFFERENTIAL = ADJUSTED & (pl.col("kind") == "option") & (pl.col("differentials") != "none")
RATE_COLUMN_OF = {
    "amount": "rate",
    **{name: f"{name}_cum" for name in ("isin", "class_symbol", "lot", "settlement_price")},
}
"""For each column of a cash report that has a different name in the result of `rates`, that other name."""

_CODES = ("member", "account", "currency")


class _EventDates(NamedTuple):
    step: int
    available_date: date
    settlement_date: date


def rates(book: Book, plan: Plan, diagnostics: Diagnostics) -> pl.DataFrame:
    """Return each adjusted or closed-out series that may have positions, with the cash per contract in `rate`.

    `rate` is what one long contract receives, as a differential or as a close-out payment. Each row also has its
    event's ex date and settlement date. Reports an error if a position's cash could be too large to store.
    """
    dates = (_EventDates(each.step, each.event.ex_date, each.event.settlement_date) for each in plan.outcomes)
    price = (
        pl.when(CLOSED_OUT)
        .then(rate_columns.close_out_per_share())
        .when(HAS_DIFFERENTIAL)
        .then(units.units("settlement_price_cum"))
    )
    rows = (
        plan.changes.filter(pl.col("named") & (ADJUSTED | CLOSED_OUT))
        .join(frame_of(_EventDates, dates), on="step", maintain_order="left")
        # Only a position of 0 long and 0 short can lack a price here, because the plan has refused any other.
        .with_columns(price=price.fill_null(0), business_date="cum_date")
    )
    formulas = sorted({outcome.event.adjustment.differentials for outcome in plan.outcomes})
    _require_cash_within_limit(rows, formulas, book, diagnostics)
    differentials = [
        pl.when(HAS_DIFFERENTIAL & _uses(formula)).then(rate_columns.differential(formula, pl.col("price")))
        for formula in formulas
    ]
    close_out = pl.when(CLOSED_OUT).then(pl.col("price") * CUM_LOT)
    no_cash = pl.when(~HAS_DIFFERENTIAL).then(units.wide(0))
    return rows.with_columns(rate=pl.coalesce(*differentials, close_out, no_cash))


def _uses(formula: Differentials) -> pl.Expr:
    return pl.col("differentials") == formula


def _require_cash_within_limit(
    rows: pl.DataFrame, formulas: Collection[Differentials], book: Book, diagnostics: Diagnostics
) -> None:
    """Report the series on which a position as large as the book's largest would have too much cash to store.

    The test divides the limit instead of multiplying the price, because the product itself could overflow.
    """
    shares = pl.coalesce(
        pl.when(CLOSED_OUT).then(CUM_LOT),
        *(pl.when(_uses(formula)).then(rate_columns.largest_multiplier(formula)) for formula in formulas),
    )
    limit_per_contract = units.wide(limits.CASH * 10**RATE_DECIMALS // max(book.largest_quantity, 1))
    highest_price = limit_per_contract // pl.col("contracts_cum") // pl.max_horizontal(shares, 1)
    problem = (
        f"the cash for {book.largest_quantity:,} contracts of {{isin_cum}}, the book's largest quantity, "
        f"would be past the limit of {limits.CASH:,}. Check that quantity, and the series' price and lot."
    )
    report_rows(diagnostics, book.labels["series"], rows.filter(pl.col("price").abs() > highest_price), problem)


def with_amount(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Turn each position's `amount` from cash per contract into its total cash, as `rules.position_cash` does."""
    exact = rows.with_columns(amount=(pl.col("long") - pl.col("short")).cast(pl.Int128) * pl.col("amount"))
    cents = units.rounded(pl.col("amount"), RATE_DECIMALS, CENT, limits.CASH_DECIMALS)
    return exact.with_columns(amount=cents.reinterpret(dtype=units.CASH))  # `rates` has checked that the cash fits.


def settlement(reports: Path) -> dict[str, pl.DataFrame]:
    """Return the cash totals by account (RP-MS11) and by member (RP-MS12), from the cash reports in `reports`."""
    by_account = pl.concat(
        scan(reports / f"{name}.parquet")
        .cast(dict.fromkeys(_CODES, pl.Categorical()))  # Parquet stores the codes as a dictionary, which groups faster.
        .group_by("settlement_date", *_CODES)
        .agg(pl.col("amount").cast(units.CASH_TOTAL).sum())
        .with_columns(pl.col(_CODES).cast(pl.String), item=pl.lit(item))
        for name, item in (("rp_mc10", DIFFERENTIAL_ITEM), ("close_outs", CLOSE_OUT_ITEM))
    ).collect(engine="streaming")
    totals = {}
    for name in ("rp_ms11", "rp_ms12"):
        key = [column for column in REPORTS[name] if column != "amount"]
        totals[name] = by_account.group_by(key).agg(pl.col("amount").sum()).sort(key)
    return totals
