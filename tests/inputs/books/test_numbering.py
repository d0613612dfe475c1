"""Each position gets the row of its own series, whichever series share a slot."""

import polars as pl
import pytest

from clearing.inputs.books import numbering


def numbers(positions, series):
    rows = pl.LazyFrame({"isin": positions}, schema={"isin": pl.String})
    return numbering.with_series_numbers(rows, pl.Series(series, dtype=pl.String)).collect()[numbering.NUMBER].to_list()


@pytest.mark.parametrize("slots", [0, 1, 8])
def test_every_series_is_found_and_no_other_code(slots, monkeypatch):
    monkeypatch.setattr(numbering, "_SLOTS_PER_SERIES", slots)  # with 0, all share one slot
    series = [f"IT{n:010}" for n in range(3000)] + [f"a code too long to be stored inline {n}" for n in range(3000)]
    strangers = [None, "", *(f"{isin} " for isin in series), *(isin.swapcase() for isin in series)]
    assert numbers(series[::-1] + strangers, series) == [*range(5999, -1, -1), *[None] * len(strangers)]


def test_a_series_table_that_is_empty_or_has_faults():
    assert numbers(["A"], []) == [None]
    assert numbers([], ["A"]) == []
    assert numbers(["B", "A", "C"], ["A", None, "A", "B", None]) == [3, 0, None]
