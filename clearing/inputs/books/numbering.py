"""Finds the row number of each position's series in the series table. Later steps use that number, not the ISIN."""

import polars as pl

from clearing.domain.book import NUMBER

_SLOTS_PER_SERIES = 8


def with_series_numbers(positions: pl.LazyFrame, isins: pl.Series) -> pl.LazyFrame:
    """Add the column `NUMBER`, which is the index of each position's ISIN in `isins`, or null for an unknown ISIN.

    This is a short cut: an ordinary join that keeps the order takes three times as long. The ISIN's hash selects a
    slot in a table of series numbers, and comparing the ISINs then confirms the match. The few series that collide
    with another in that table are looked up by their text.
    """
    if isins.is_empty():
        return positions.with_columns(pl.lit(None, pl.UInt32).alias(NUMBER))
    isins, isin, number = isins.rechunk(), pl.col("isin"), pl.col(NUMBER)
    size = 1 << (len(isins) * _SLOTS_PER_SERIES).bit_length()
    slot = (isin.hash() & (size - 1)).cast(pl.UInt32, wrap_numerical=True)
    series = isins.to_frame("isin").with_row_index(NUMBER).with_columns(slot=slot)
    wins = pl.col("slot").is_first_distinct()
    winners, losers = series.filter(wins), series.filter(~wins).drop_nulls().unique("isin", maintain_order=True)
    slots = pl.zeros(size, pl.UInt32, eager=True).scatter(winners["slot"], winners[NUMBER])

    missed = pl.col("__row_missed")
    otherwise = pl.when(missed).then(isin).replace_strict(losers["isin"], losers[NUMBER], default=None)
    return (
        positions.with_columns(pl.lit(slots).gather(slot).alias(NUMBER))
        .with_columns(__row_missed=pl.lit(isins).gather(number).ne_missing(isin))
        .with_columns(pl.when(~missed).then(number).otherwise(otherwise))
        .drop("__row_missed")
    )
