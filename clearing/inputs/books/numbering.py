"""The number of each position's series, which is its row in the series table. Every later step goes by that number."""

import polars as pl

from clearing.domain.book import NUMBER

_SLOTS_PER_SERIES = 8


def numbered(positions: pl.LazyFrame, isins: pl.Series) -> pl.LazyFrame:
    """Positions with the `NUMBER` of their ISIN in `isins`, or null if it is not there.

    A join that keeps the order takes three times as long. Here the ISIN's hash picks a slot that suggests a series,
    and the text itself confirms it. The few series that lost their slot to another are looked up as text.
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
