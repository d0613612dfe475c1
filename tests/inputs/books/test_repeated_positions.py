"""A repeated position is found wherever its two rows stand, and none is seen where there is none."""

import random

import polars as pl
import pytest

from clearing.domain.book import NUMBER
from clearing.inputs.books import repeated_positions
from clearing.inputs.books.repeated_positions import holders_of, may_repeat

SCHEMA = {"member": pl.String, "account": pl.String, "sub_account": pl.String, NUMBER: pl.UInt32}


@pytest.mark.parametrize("by_holder", [True, False])
def test_against_a_set(by_holder, monkeypatch):
    monkeypatch.setattr(repeated_positions, "_ROWS_IN_CACHE", 7)
    rng, answers = random.Random(1), set()
    for _ in range(60):
        holders = [(member, "F", sub) for member in "ABC" for sub in (None, "1")]
        rows = [(*holder, number) for holder in holders for number in rng.sample(range(12), rng.randrange(10))]
        rows += rng.sample(rows, rng.randrange(2))
        rng.shuffle(rows)
        if by_holder:
            rows.sort(key=lambda row: holders.index(row[:3]))
        frame = pl.DataFrame(rows, schema=SCHEMA, orient="row")
        found = may_repeat(frame.lazy(), frame[NUMBER], holders_of(frame.lazy()))
        assert found == (len(set(rows)) < len(rows)), rows
        answers.add(found)
    assert answers == {True, False}


def test_no_positions():
    frame = pl.DataFrame(schema=SCHEMA)
    assert not may_repeat(frame.lazy(), frame[NUMBER], holders_of(frame.lazy()))
