"""Filters on the series map's `status` column, which says what an event did to each series in its scope."""

import polars as pl

ADJUSTED = pl.col("status") == "adjusted"
CLOSED_OUT = pl.col("status") == "closed_out"
GONE = pl.col("status").is_in(["delisted", "closed_out"])
"""Selects the series that are no longer in the book after the event."""
UNCHANGED = "unchanged"
"""The status of a series under an event that changes nothing. Such rows are left out of the series map."""
