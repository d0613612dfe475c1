"""Writes the adjusted positions, and the three reports that have a row for each position.

No rule is decided here: the plan has the ex terms, and `cash.rates` has the cash for one contract. For speed, each
position carries the row number of its series and looks its terms up by that number, so no ISIN is compared again.
The files are written one at a time, to save memory.
"""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import polars as pl

from clearing.apply import cash
from clearing.apply.affected import AffectedPositions
from clearing.domain.book import NUMBER, Book
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.domain.reports import REPORTS
from clearing.domain.statuses import ADJUSTED, CLOSED_OUT
from clearing.support.columns import column
from clearing.support.parquet import coded, write

_POSITION_COLUMNS = (*HOLDER, *GROSS)
_SERIES_IN_REPORT = {"rp_ms59": ADJUSTED, "rp_mc10": cash.HAS_DIFFERENTIAL, "close_outs": CLOSED_OUT}


def write_positions(
    book: Book, affected: AffectedPositions, final: pl.DataFrame, rates: pl.DataFrame, after: Path, reports: Path
) -> None:
    """Write the adjusted positions into `after`, and RP-MS59, RP-MC10 and the close-outs into `reports`."""
    series = book["series"].select(isin_before="isin").with_row_index(NUMBER)
    write(_adjusted_positions(book, series, final), after / "positions.parquet", texts=["isin"])
    for name, rows in _position_reports(affected, series, rates):
        write(rows.select(*REPORTS[name]), reports / f"{name}.parquet", texts=REPORTS[name])


def _adjusted_positions(book: Book, series: pl.DataFrame, final: pl.DataFrame) -> pl.LazyFrame:
    """Return every position with its ex ISIN and quantities, except those on closed or delisted series."""
    changed = final.select("isin_before", "isin_ex", "contracts_ex").join(series, on="isin_before").sort(NUMBER)
    ex_isins = series["isin_before"].alias("isin").scatter(changed[NUMBER], changed["isin_ex"])
    rows = _look_up(book.numbered_positions, coded(ex_isins, len(book.series_numbers)).to_frame())
    if (changed["contracts_ex"] > 1).any():
        multipliers = pl.ones(series.height, pl.Int64, eager=True).scatter(changed[NUMBER], changed["contracts_ex"])
        rows = rows.with_columns(pl.col(*GROSS) * pl.lit(multipliers).gather(NUMBER))
    if ex_isins.has_nulls():  # A series that is closed out or delisted has no ex ISIN.
        rows = rows.drop_nulls("isin")
    return rows.select(map(column, book.positions.collect_schema()))


def _position_reports(
    affected: AffectedPositions, series: pl.DataFrame, rates: pl.DataFrame
) -> Iterator[tuple[str, pl.LazyFrame]]:
    """Yield the name and the rows of each report that has a row for each position and event."""
    rates = rates.join(series, on="isin_before", maintain_order="left")

    @cache
    def series_column(name: str) -> pl.Series:
        return coded(rates[cash.RATE_COLUMN_OF.get(name, name)], affected.size)

    for report, is_reported in _SERIES_IN_REPORT.items():
        reported = rates.select(is_reported).to_series().arg_true()
        if reported.is_empty():
            yield report, pl.LazyFrame(schema=REPORTS[report])
            continue
        from_series = [name for name in REPORTS[report] if name.removesuffix("_ex") not in _POSITION_COLUMNS]
        terms = pl.DataFrame({name: series_column(name).gather(reported) for name in from_series})
        rows = _renumber(affected.rows, rates[NUMBER].gather(reported), series.height)
        rows = _with_quantities(_look_up(rows, terms), rates.select("contracts_cum", "contracts_ex")[reported])
        yield report, cash.with_amount(rows) if "amount" in from_series else rows


def _with_quantities(rows: pl.LazyFrame, contracts: pl.DataFrame) -> pl.LazyFrame:
    """Set `long` and `short` to the quantities just before the row's event, and add `long_ex` and `short_ex`."""

    def multiplied_by(multipliers: pl.Series) -> pl.Expr:
        return pl.col(*GROSS) * pl.lit(multipliers).gather(NUMBER) if (multipliers > 1).any() else pl.col(*GROSS)

    cum, ex = multiplied_by(contracts["contracts_cum"]), multiplied_by(contracts["contracts_ex"])
    return rows.with_columns(cum, ex.name.suffix("_ex"))


def _renumber(rows: pl.LazyFrame, series_numbers: pl.Series, series_count: int) -> pl.LazyFrame:
    """Keep the positions on `series_numbers`, and replace each position's series number with its index in that list.

    A series that two events adjust is in the list twice, so its positions come out twice. Only that case needs a join.
    """
    indexed = series_numbers.to_frame().with_row_index("row")
    if series_numbers.is_unique().all():
        lookup = pl.repeat(None, series_count, dtype=pl.UInt32, eager=True).scatter(indexed[NUMBER], indexed["row"])
        return rows.with_columns(pl.lit(lookup).gather(NUMBER).alias(NUMBER)).drop_nulls(NUMBER)
    return rows.join(indexed.lazy(), on=NUMBER, maintain_order="left_right").drop(NUMBER).rename({"row": NUMBER})


def _look_up(rows: pl.LazyFrame, terms: pl.DataFrame) -> pl.LazyFrame:
    """Add the columns of `terms` to each position, using the position's `NUMBER` as a row index into `terms`."""
    return rows.with_columns(pl.lit(values).gather(NUMBER) for values in terms.rechunk())
