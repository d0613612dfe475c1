"""What the passes over typed positions find. None of it names a line: that is done only for what is amiss."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.domain.book_tables import POSITIONS
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.numbering import numbered
from clearing.inputs.books.repeated_positions import holders_of, may_repeat
from clearing.support import limits
from clearing.support.columns import column
from clearing.support.parquet import scan
from clearing.support.spelling import BLANKS


@dataclass(frozen=True)
class Survey:
    """See `Book` for `numbers`, `is_open` and `held`."""

    file: Path
    numbers: pl.Series
    is_open: pl.Series
    largest_quantity: int
    held: pl.DataFrame
    clean: bool
    all_known: bool
    may_repeat: bool
    holders: pl.DataFrame


def surveyed(file: Path, series: Loaded | None, watched: pl.Series) -> Survey:
    """Three queries read a typed file: for the series, the holders and the other cells.

    Only the sides are read twice, which takes less time and memory than to hand one scan to all three.
    """
    positions, isins = scan(file), series.rows["isin"] if series else pl.Series(dtype=pl.String)
    is_open = (pl.col("long") > 0) | (pl.col("short") > 0)
    keys = numbered(positions, isins).select(NUMBER, open=is_open).collect(engine="streaming")
    numbers, stretches = keys[NUMBER], holders_of(positions)
    # An ISIN that the series table has was checked there.
    others = positions.drop(HOLDER) if numbers.has_nulls() else positions.drop(*HOLDER, "isin")
    most = pl.max_horizontal(pl.col(GROSS).max()).fill_null(0)
    largest, is_amiss = others.select(most, _amiss(others.collect_schema())).collect(engine="streaming").row(0)
    holders = stretches.select(HOLDER)
    padded = pl.any_horizontal((pl.all() == "") | (pl.all() != pl.all().str.strip_chars(BLANKS))).any()
    is_amiss = is_amiss or largest >= limits.QUANTITY or holders.select(padded | _amiss(holders.schema)).item()
    all_known = not series or not numbers.has_nulls()
    return Survey(
        file=file,
        numbers=numbers,
        is_open=keys["open"],
        largest_quantity=largest,
        held=_held(keys, isins, watched),
        clean=all_known and not is_amiss,
        all_known=all_known,
        may_repeat=may_repeat(positions, numbers, stretches),
        holders=holders,
    )


def _amiss(columns: pl.Schema) -> pl.Expr:
    """Whether any cell in some columns of the positions needs the general converter."""
    needed = (c.name for c in POSITIONS.columns if c.need == "value" and c.name in columns)
    texts = (name for name in columns if columns[name] == pl.String)
    return pl.any_horizontal(
        *(pl.col(name).null_count() > 0 for name in needed),
        *(column(name).str.len_bytes().max() > limits.FIELD_CHARACTERS for name in texts),
        *(pl.col(name).min() < 0 for name in GROSS if name in columns),
    ).alias("amiss")


def _held(keys: pl.DataFrame, isins: pl.Series, watched: pl.Series) -> pl.DataFrame:
    """Counted after the pass, since a grouping within it holds on to some 25 bytes a position."""
    rows = keys.lazy().filter(pl.col(NUMBER).is_in(isins.is_in(watched.implode()).arg_true().implode()))
    counts = rows.group_by(NUMBER).agg(positions=pl.col("open").sum()).collect(engine="streaming")
    counts = counts.select("positions", isin=isins.gather(counts[NUMBER]))
    held = watched.to_frame("isin").join(counts, on="isin", how="left")
    return held.with_columns(named=pl.col("positions").is_not_null())
