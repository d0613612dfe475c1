"""Scans the converted positions to find each row's series, and whether any row is faulty or duplicated.

The scan does not find which lines are faulty. A slower search does that, and only if the scan finds a problem.
"""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.domain.book_tables import POSITIONS
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.numbering import with_series_numbers
from clearing.inputs.books.repeated_positions import holders_of, may_repeat
from clearing.support import limits
from clearing.support.columns import column
from clearing.support.parquet import scan
from clearing.support.spelling import BLANKS


@dataclass(frozen=True)
class Survey:
    """Holds what a scan of the positions found: each row's series, the accounts, and whether any row may be faulty.

    The fields `numbers`, `is_open` and `held` are passed on to `Book`, which documents them.
    """

    file: Path
    numbers: pl.Series
    is_open: pl.Series
    largest_quantity: int
    held: pl.DataFrame
    is_clean: bool
    """Whether every ISIN is known and no cell is empty, padded, negative or past a limit."""
    all_isins_known: bool
    may_repeat: bool
    holders: pl.DataFrame


def survey_positions(file: Path, series: Loaded | None, watched: pl.Series) -> Survey:
    """Scan a Parquet file of converted positions for unknown ISINs, bad values and duplicates.

    Also count the open positions in each series whose ISIN is in `watched`. Three separate queries read the ISINs, the
    accounts and the other columns, because that is faster, and needs less memory, than one shared scan.
    """
    positions, isins = scan(file), series.rows["isin"] if series else pl.Series(dtype=pl.String)
    is_open = (pl.col("long") > 0) | (pl.col("short") > 0)
    keys = with_series_numbers(positions, isins).select(NUMBER, open=is_open).collect(engine="streaming")
    numbers, stretches = keys[NUMBER], holders_of(positions)
    # An ISIN that is in the series table has already been checked there.
    others = positions.drop(HOLDER) if numbers.has_nulls() else positions.drop(*HOLDER, "isin")
    most = pl.max_horizontal(pl.col(GROSS).max()).fill_null(0)
    largest, has_bad_cell = (
        others.select(most, _has_bad_cell(others.collect_schema())).collect(engine="streaming").row(0)
    )
    holders = stretches.select(HOLDER)
    padded = pl.any_horizontal((pl.all() == "") | (pl.all() != pl.all().str.strip_chars(BLANKS))).any()
    has_bad_cell = (
        has_bad_cell or largest >= limits.QUANTITY or holders.select(padded | _has_bad_cell(holders.schema)).item()
    )
    all_isins_known = not series or not numbers.has_nulls()
    return Survey(
        file=file,
        numbers=numbers,
        is_open=keys["open"],
        largest_quantity=largest,
        held=_count_watched(keys, isins, watched),
        is_clean=all_isins_known and not has_bad_cell,
        all_isins_known=all_isins_known,
        may_repeat=may_repeat(positions, numbers, stretches),
        holders=holders,
    )


def _has_bad_cell(columns: pl.Schema) -> pl.Expr:
    """Return an expression for whether any cell in these columns is empty, too long or negative."""
    needed = (c.name for c in POSITIONS.columns if c.need == "value" and c.name in columns)
    texts = (name for name in columns if columns[name] == pl.String)
    return pl.any_horizontal(
        *(pl.col(name).null_count() > 0 for name in needed),
        *(column(name).str.len_bytes().max() > limits.FIELD_CHARACTERS for name in texts),
        *(pl.col(name).min() < 0 for name in GROSS if name in columns),
    ).alias("has_bad_cell")


def _count_watched(keys: pl.DataFrame, isins: pl.Series, watched: pl.Series) -> pl.DataFrame:
    """Return the number of open positions in each series whose ISIN is in `watched`. The result becomes `Book.held`.

    The count is a separate step because grouping during the scan would keep about 25 bytes for each position.
    """
    rows = keys.lazy().filter(pl.col(NUMBER).is_in(isins.is_in(watched.implode()).arg_true().implode()))
    counts = rows.group_by(NUMBER).agg(positions=pl.col("open").sum()).collect(engine="streaming")
    counts = counts.select("positions", isin=isins.gather(counts[NUMBER]))
    held = watched.to_frame("isin").join(counts, on="isin", how="left")
    return held.with_columns(named=pl.col("positions").is_not_null())
