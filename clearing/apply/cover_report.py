"""Builds the report `deposit_cover`, which compares each account's covered contracts before and after the evening."""

import polars as pl

from clearing.apply.cover import DEPOSITOR, cover, needs_of, warn_of_doubtful_deposits
from clearing.apply.deposit_conversion import CUM_DEPOSITOR
from clearing.domain.book import Book
from clearing.domain.book_columns import HOLDER
from clearing.plan.make import Plan
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import warn_of_rows


def cover_report(
    book: Book, plan: Plan, cum: pl.DataFrame, ex: pl.DataFrame, shorts: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return the report, and warn of deposits that cover fewer contracts than before.

    `cum` and `ex` are the deposits under the changed classes, before and after their conversion.
    """
    label = book.labels["deposits"]
    needs_cum = needs_of(book["classes"], book["deliverables"])
    needs_ex = needs_of(plan.after["classes"], plan.after["deliverables"])
    warn_of_doubtful_deposits(cum, needs_cum, label, diagnostics)
    shorts_ex = shorts.with_columns(class_symbol="class_symbol_ex", short=pl.col("short") * pl.col("contracts"))
    before = _cover_by_account(cum, shorts, needs_cum, book["classes"]).rename({"class_symbol": "class_symbol_cum"})
    after = _cover_by_account(ex, shorts_ex, needs_ex, plan.after["classes"])
    after = after.rename({"class_symbol": "class_symbol_ex"})
    rows = (
        ex.group_by(CUM_DEPOSITOR)
        .agg(pl.col(LINE).min(), class_symbol_ex=pl.col("class_symbol").first())
        .join(before, on=CUM_DEPOSITOR, nulls_equal=True)
        .join(after, on=[*HOLDER, "class_symbol_ex"], nulls_equal=True, suffix="_ex")
        .rename({"covered": "covered_contracts_cum", "covered_ex": "covered_contracts_ex"})
        .with_columns(
            shortfall_shares_cum="shortfall",
            shortfall_shares="shortfall_ex",
            shortfall_security="shortfall_security_ex",
        )
        .sort(LINE)
    )
    covers_less = rows.filter(pl.col("covered_contracts_ex") < pl.col("covered_contracts_cum"))
    warn_of_rows(diagnostics, label, covers_less.filter(pl.col("shortfall_shares") > 0), "cover_falls.shortfall")
    warn_of_rows(diagnostics, label, covers_less.filter(shortfall_shares=0), "cover_left_behind")
    warn_of_rows(diagnostics, label, ex.drop_nulls("covering_shares"), "deposit_not_converted.only_k_given")
    return rows


def _cover_by_account(
    deposits: pl.DataFrame, shorts: pl.DataFrame, needs: pl.DataFrame, classes: pl.DataFrame
) -> pl.DataFrame:
    """Return the deposited shares, short contracts, covered contracts and shortfall of each account and symbol.

    Cash needs no deposit, so every contract of a class that delivers only cash is covered.
    """
    delivers_securities = pl.col("class_symbol").is_in(needs["class_symbol"].implode())
    covered = pl.when(delivers_securities).then(pl.col("calls") + pl.col("futures")).otherwise("short_contracts")
    underlyings = classes.group_by("class_symbol").agg(pl.col("underlying").min())
    is_underlying = pl.col("security").is_null() | (pl.col("security") == pl.col("underlying"))
    short_contracts = shorts.group_by(DEPOSITOR).agg(short_contracts=pl.col("short").sum().cast(pl.Int64))
    return (
        deposits.join(underlyings, on="class_symbol", how="left")
        .group_by(DEPOSITOR)
        .agg(pl.col("shares").filter(is_underlying).sum())
        .join(short_contracts, on=DEPOSITOR, how="left", nulls_equal=True)
        .join(cover(deposits, shorts, needs), on=DEPOSITOR, how="left", nulls_equal=True)
        .with_columns(covered=covered)
        .with_columns(pl.col("short_contracts", "covered", "shortfall").fill_null(0))
    )
