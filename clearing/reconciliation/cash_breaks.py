"""Compares a member's cash with the run's differentials and close-out payments, one currency at a time.

Cash is compared as finely as the member's file allows. `level` names the columns that identify one compared amount:
the member, and if stated the account, sub-account, series and item.
"""

import polars as pl

from clearing.comparison.breaks import BREAK_SCHEMA, SERIES_DESCRIPTION, as_breaks
from clearing.reconciliation.cash_causes import diagnose_cash
from clearing.reconciliation.matching import Matches, relabel_series
from clearing.reconciliation.position_breaks import match_series_of_cash
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement
from clearing.support import limits, units

_EXACT_AMOUNT = pl.Decimal(38, limits.PRICE_DECIMALS)
_EXPECTED, _ACTUAL = pl.col("expected"), pl.col("actual")
_TOTALS = pl.col("expected", "actual", "net", "net_stated", "rows", "rows_stated").sum()


def cash_breaks(
    reference: Reference,
    statement: Statement,
    run_cash: pl.LazyFrame,
    stated_cash: pl.LazyFrame,
    matches: Matches,
    position_breaks: pl.DataFrame,
) -> pl.DataFrame:
    """Return the breaks between the member's cash and the run's: wrong amounts, and wrong settlement dates.

    A wrong amount on a position that is already in `position_breaks` is given the cause of that earlier break.
    """
    run_rows, stated_rows, term_breaks = _label_by_series(reference, statement, run_cash, stated_cash, matches)
    level = [*statement.holder_columns, "series"]
    if "item" in statement.cash_columns and not stated_rows.select(pl.col("item").has_nulls()).collect().item():
        level.append("item")
    has_dates = "settlement_date" in statement.cash_columns
    totals = _totals_where_sides_differ(run_rows, stated_rows, level, by_date=has_dates)

    known_breaks = pl.concat([position_breaks, term_breaks])
    amounts = _add_causes(reference, statement, _wrong_amounts(totals, level), level, known_breaks)
    figures_as_text = units.as_text(pl.col("expected", "actual", "difference"), limits.CASH_DECIMALS)
    found = [amounts.with_columns(figures_as_text, field=pl.lit("amount"))]
    if has_dates:
        found.append(_wrong_settlement_dates(totals, level))
    return pl.concat([term_breaks, *(_describe_as_breaks(reference, statement, rows) for rows in found)])


def _label_by_series(
    reference: Reference, statement: Statement, run_rows: pl.LazyFrame, stated_rows: pl.LazyFrame, matches: Matches
) -> tuple[pl.LazyFrame, pl.LazyFrame, pl.DataFrame]:
    """Give the run's cash and the member's cash a column `series` in which the same series has the same name.

    Returns the run's rows, the member's rows, and a break for each wrong term by which the member named a series.
    """
    no_breaks = pl.DataFrame(schema=BREAK_SCHEMA)
    if not statement.run and not statement.identifies_series:
        return run_rows.with_columns(series=pl.lit("")), stated_rows.with_columns(series=pl.lit("")), no_breaks

    series_by_cum_isin = reference.series.select("isin_cum", "series")
    run_rows = relabel_series(run_rows, "isin_cum", series_by_cum_isin)
    run_rows = relabel_series(run_rows, "series", matches.merged)
    if statement.run:
        matched = statement.series.join(matches.pairs, on="key").select("isin_cum", "series").drop_nulls()
        names = pl.concat([matched, series_by_cum_isin]).unique("isin_cum", keep="first")
        return run_rows, relabel_series(stated_rows, "isin_cum", names), no_breaks

    stated_rows = relabel_series(stated_rows, "key", matches.pairs)
    near_matches, term_breaks = match_series_of_cash(reference, statement, matches.pairs, run_rows, stated_rows)
    return run_rows, relabel_series(stated_rows, "series", near_matches), term_breaks


def _totals_where_sides_differ(
    run_rows: pl.LazyFrame, stated_rows: pl.LazyFrame, level: list[str], *, by_date: bool
) -> pl.DataFrame:
    """Total the run's cash and the member's cash for each position, and return the positions on which they differ.

    `level` names the columns that identify a position. There is one total for each currency, and with `by_date` for
    each settlement date. If any total of a position differs, all the totals of that position are returned.
    """
    key = [*level, "currency", *(["settlement_date"] if by_date else [])]
    amount, net = pl.col("amount").cast(_EXACT_AMOUNT), pl.col("long") - pl.col("short")
    both_sides = [
        run_rows.select(*key, expected=amount, net=net, rows=1),
        stated_rows.select(*key, actual=amount, net_stated=net.fill_null(0), rows_stated=1),
    ]
    totals = pl.concat(both_sides, how="diagonal").group_by(key).agg(_TOTALS).collect(engine="streaming")
    if totals["currency"].has_nulls():
        totals = _assume_run_currency(totals, level).group_by(key).agg(_TOTALS)
    return totals.join(totals.filter(_EXPECTED != _ACTUAL), on=level, how="semi", nulls_equal=True)


def _assume_run_currency(totals: pl.DataFrame, level: list[str]) -> pl.DataFrame:
    """Fill in a currency that the member did not state, if the run pays that position in a single currency."""
    in_run = totals.filter(pl.col("rows") > 0)
    paid = in_run.filter((_EXPECTED != 0) | (_EXPECTED == 0).all().over(level))
    only_currency = paid.select(*level, only_currency="currency").unique().unique(level, keep="none")
    totals = totals.join(only_currency, on=level, how="left", nulls_equal=True)
    return totals.with_columns(pl.coalesce("currency", "only_currency"))


def _wrong_amounts(totals: pl.DataFrame, level: list[str]) -> pl.DataFrame:
    """Return the amounts that differ, with a flag `wrong_currency` where the currency is the likely mistake.

    The flag is set if each side uses a currency that the other does not, or if the figures agree once their currencies
    are ignored.
    """
    rows = totals.group_by(*level, "currency").agg(_TOTALS).filter(_EXPECTED != _ACTUAL)
    rows = rows.with_columns(difference=_ACTUAL - _EXPECTED)
    run_lacks_a_currency = (pl.col("rows") == 0).any().over(level)
    member_lacks_a_currency = (pl.col("rows_stated") == 0).any().over(level)
    differences_cancel = pl.col("difference").sum().over(level) == 0
    return rows.with_columns(wrong_currency=differences_cancel | (run_lacks_a_currency & member_lacks_a_currency))


def _add_causes(
    reference: Reference, statement: Statement, amounts: pl.DataFrame, level: list[str], known_breaks: pl.DataFrame
) -> pl.DataFrame:
    """Give each wrong amount a cause: its currency, another break on the same position, or a miscalculation."""
    position = [*statement.holder_columns, "series"]
    known_causes = known_breaks.select(*position, "cause", "their_k").unique(position, keep="first")
    amounts = amounts.join(known_causes, on=position, how="left", nulls_equal=True).with_columns(
        cause=pl.when("wrong_currency").then(pl.lit("currency")).otherwise("cause"),
        their_k=pl.when(~pl.col("wrong_currency")).then("their_k"),
    )
    explained = amounts.drop_nulls("cause")
    remaining = amounts.filter(pl.col("cause").is_null()).sort(*level, "currency")

    # The differential's formula can be retraced only for a series that a single event adjusted.
    adjusted_once = reference.adjusted_rows.filter(pl.col("isin_before").is_unique())
    ks = adjusted_once.select("k", isin_cum="isin_before")
    terms = reference.series.drop("currency").join(ks, on="isin_cum", how="left")
    with_terms = remaining.join(terms, on="series", how="left", maintain_order="left")
    diagnoses = diagnose_cash(reference, with_terms.to_dicts())
    remaining = remaining.with_columns(
        cause=pl.Series([diagnosis.cause for diagnosis in diagnoses], dtype=pl.String),
        their_k=pl.Series([diagnosis.k_text for diagnosis in diagnoses], dtype=pl.String),
    )
    return pl.concat([explained, remaining]).sort(*level, "currency")


def _wrong_settlement_dates(totals: pl.DataFrame, level: list[str]) -> pl.DataFrame:
    """Return the cash that both sides have but settle on different days. A row with a blank date is not judged."""
    day = pl.col("settlement_date")

    def days_with(amount: pl.Expr) -> pl.Expr:
        return day.filter(amount != 0).sort().cast(pl.String).str.join(", ")

    rows = totals.group_by(*level, "currency").agg(
        expected=days_with(_EXPECTED),
        actual=days_with(_ACTUAL),
        has_blank_date=day.has_nulls(),
        split_differently=(_EXPECTED.sum() == _ACTUAL.sum()) & (_EXPECTED != _ACTUAL).any(),
        has_day_not_in_run=(day.is_not_null() & (pl.col("rows") == 0) & (_ACTUAL != 0)).any(),
    )
    days_differ = (_EXPECTED != _ACTUAL) & (_EXPECTED != "") & (_ACTUAL != "")
    is_wrong = (
        pl.when("has_blank_date")
        .then(days_differ & pl.col("has_day_not_in_run"))
        .otherwise(days_differ | pl.col("split_differently"))
    )
    return rows.filter(is_wrong).with_columns(field=pl.lit("settlement_date"), cause=pl.lit("settlement_date"))


def _describe_as_breaks(reference: Reference, statement: Statement, rows: pl.DataFrame) -> pl.DataFrame:
    """Turn rows of wrong cash into breaks. A series that the run does not know is named as the member named it."""
    run_names = reference.series.select("series", "isin_cum", description=SERIES_DESCRIPTION)
    stated_names = statement.series.select(series="key", name=pl.coalesce("isin", "isin_cum", SERIES_DESCRIPTION))
    rows = rows.join(run_names, on="series", how="left").join(stated_names, on="series", how="left")
    series = pl.when(pl.col("isin_cum").is_null()).then(pl.coalesce("name", "series")).otherwise("series")
    description = pl.coalesce("description", "item") if "item" in rows.columns else pl.col("description")
    return as_breaks(rows.with_columns(series=series, description=description))
