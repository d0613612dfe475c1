"""Adjusts the deposits: each deposit follows its class to the ex symbol, and is converted as its share is."""

import polars as pl

from clearing.apply.affected import AffectedPositions
from clearing.apply.cover import COVERABLE, DEPOSITOR
from clearing.apply.cover_report import cover_report
from clearing.apply.deposit_conversion import convert_deposits
from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.delivery_tables import DEPOSITS
from clearing.domain.reports import REPORTS
from clearing.plan.deposits import conversions, exchanges_shares, symbol_changes
from clearing.plan.make import Plan
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows, warn_of_rows


def move_deposits(
    book: Book, affected: AffectedPositions, plan: Plan, diagnostics: Diagnostics
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the deposits table after the evening, and the report `deposit_cover`."""
    deposits, label = book["deposits"], book.labels["deposits"]
    empty_report = pl.DataFrame(schema=REPORTS["deposit_cover"])
    if deposits.is_empty():
        return deposits, empty_report
    changes = symbol_changes(plan.outcomes)
    _check_unmoved_deposits(book, affected, plan, changes, diagnostics)
    class_changes = pl.col("class_symbol").is_in(changes["class_symbol"].implode())
    cum = deposits.select(*DEPOSITS.schema, LINE).filter(class_changes)
    if cum.is_empty():
        return deposits, empty_report

    shorts = _coverable_shorts(book, affected, plan, cum)
    ex = convert_deposits(_with_kind(cum, shorts, book), changes, conversions(plan.outcomes), label, diagnostics)
    after = _merge_into_table(deposits, ex, class_changes, label, diagnostics)
    return after, cover_report(book, plan, cum, ex, shorts, diagnostics)


def _check_unmoved_deposits(
    book: Book, affected: AffectedPositions, plan: Plan, changes: pl.DataFrame, diagnostics: Diagnostics
) -> None:
    """Check the share deposits under classes that no event changes, which keep their class symbol and their count.

    The user is warned if an adjusted class takes over the deposit's symbol, or if an event such as a split replaces the
    deposited shares. If both happen, the old shares could be counted as cover for contracts on new shares, and that is
    reported as an error.
    """
    label, symbol = book.labels["deposits"], pl.col("class_symbol")
    unmoved = book["deposits"].select(*DEPOSITS.schema, LINE).join(changes, on="class_symbol", how="anti")
    symbol_is_taken = symbol.is_in(changes["class_symbol_ex"].implode())
    warn_of_rows(diagnostics, label, unmoved.filter(symbol_is_taken), "deposit_stranded")

    exchanging = [outcome for outcome in plan.outcomes if exchanges_shares(outcome.event)]
    if not exchanging or unmoved.is_empty():
        return
    old_shares = unmoved.filter(symbol.is_in([cum.symbol for outcome in exchanging for cum in outcome.scope]))
    warn_of_rows(diagnostics, label, old_shares.filter(~symbol_is_taken), "deposit_not_converted.class_not_adjusted")

    at_risk = old_shares.filter(symbol_is_taken)
    if at_risk.height:
        moving_shorts = _coverable_shorts(book, affected, plan, at_risk).filter(symbol != pl.col("class_symbol_ex"))
        arriving = moving_shorts.select(*HOLDER, class_symbol="class_symbol_ex")
        problem = (
            "these {shares} old shares would stay under {class_symbol}, and count as new ones for the contracts that "
            "move onto that symbol. Put the deposit under the class that it is to cover, or take it out."
        )
        report_rows(diagnostics, label, at_risk.join(arriving, on=DEPOSITOR, how="semi", nulls_equal=True), problem)


def _coverable_shorts(book: Book, affected: AffectedPositions, plan: Plan, deposits: pl.DataFrame) -> pl.DataFrame:
    """Return the short calls and physical futures of the accounts in `deposits`, by kind and by cum and ex symbol."""
    final = plan.final.select("class_symbol_ex", "contracts_ex", isin="isin_before", in_scope=True)
    symbols = pl.concat([deposits["class_symbol"], plan.reports["class_map"]["class_symbol_ex"]]).implode()
    series = (
        book["series"]
        .select("isin", *CLASS_KEY, "put_call", "expiry")
        .with_row_index(NUMBER)
        .join(book["classes"].select(*CLASS_KEY, "settlement"), on=CLASS_KEY)
        .filter(COVERABLE & (pl.col("expiry") > plan.outcomes[0].event.cum_date))
        .join(final, on="isin", how="left")
        .select(
            NUMBER,
            "kind",
            "class_symbol",
            class_symbol_ex=pl.when("in_scope").then("class_symbol_ex").otherwise("class_symbol"),
            contracts=pl.col("contracts_ex").fill_null(1),
        )
        .filter(pl.col("class_symbol").is_in(symbols) | pl.col("class_symbol_ex").is_in(symbols))
    )
    return (
        affected.rows.select(*HOLDER, NUMBER, "short")
        .filter(pl.col(NUMBER).is_in(series[NUMBER].implode()) & (pl.col("short") > 0))
        .filter(pl.col("member").is_in(deposits["member"].unique().implode()))
        .join(deposits.lazy().select(HOLDER).unique(), on=HOLDER, how="semi", nulls_equal=True)
        .join(series.lazy(), on=NUMBER)
        .group_by(*HOLDER, "kind", "class_symbol", "class_symbol_ex", "contracts")
        .agg(pl.col("short").cast(pl.Int128).sum())
        .collect(engine="streaming")
    )


def _with_kind(deposits: pl.DataFrame, shorts: pl.DataFrame, book: Book) -> pl.DataFrame:
    """Add the `kind` of the class that each deposit follows.

    An option class and a futures class can share a symbol and then move to different symbols. A deposit follows the
    options, unless the account is short only futures or the symbol has no option class.
    """
    short_calls = shorts.group_by(DEPOSITOR).agg(has_calls=(pl.col("kind") == "option").any())
    option_symbols = book["classes"].filter(kind="option")["class_symbol"].implode()
    follows_options = pl.coalesce("has_calls", pl.col("class_symbol").is_in(option_symbols))
    return (
        deposits.join(short_calls, on=DEPOSITOR, how="left", nulls_equal=True, maintain_order="left")
        .with_columns(kind=pl.when(follows_options).then(pl.lit("option")).otherwise(pl.lit("future")))
        .drop("has_calls")
    )


def _merge_into_table(
    deposits: pl.DataFrame, ex: pl.DataFrame, was_converted: pl.Expr, label: str, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return the whole deposits table, with the converted rows `ex` in place of the rows that they come from.

    Each converted row keeps the user's extra columns. Reports a fault if one account's deposits under two symbols end
    up under the same symbol.
    """
    extra_columns = deposits.drop(*DEPOSITS.schema)
    converted = ex.select(*DEPOSITS.schema, LINE, __row_origin="class_symbol_cum").join(extra_columns, on=LINE)
    others = deposits.filter(~was_converted).with_columns(__row_origin="class_symbol")
    after = pl.concat([others, converted.select(map(column, others.columns))]).sort(LINE, "security")
    clashes = after.filter(pl.col("__row_origin") != pl.col("__row_origin").first().over(DEPOSITOR))
    problem = "two deposits of member {member} would both be under {class_symbol}. Merge them, or take one out."
    report_rows(diagnostics, label, clashes, problem)
    return after.drop("__row_origin")
