"""The rows that leave a book are counted rightly wherever they stand, so that the rest get their new numbers."""

import random

import duckdb
import pytest

from clearing.verification.sql_rules import checksum_file

ROWS = 200
LEAVING = {
    "none": [],
    "the first": [0],
    "the last": [ROWS - 1],
    "either side of a block's end": [31, 32],
    "whole blocks": list(range(20, 140)),
    "scattered": random.Random(1).sample(range(ROWS), 30),
}


@pytest.mark.parametrize("leaving", LEAVING.values(), ids=LEAVING)
def test_each_block_knows_its_own_and_the_earlier_ones(leaving):
    db = duckdb.connect()
    db.execute(f"""
        CREATE SCHEMA given; CREATE SCHEMA step;
        CREATE TABLE given.before_positions AS FROM range({ROWS});
        CREATE TABLE step.series_changes AS FROM (VALUES ('GONE', NULL), ('KEPT', 'NEW')) t(isin_before, isin_ex);
        CREATE TABLE step.open_positions AS
            FROM (VALUES ('GONE', {leaving}::BIGINT[]), ('KEPT', [5])) t(isin, removable_rows)
    """)
    expected = [
        (
            block,
            sum(1 << row % 32 for row in leaving if row // 32 == block) or None,
            sum(row // 32 < block for row in leaving),
        )
        for block in (range(min(leaving) // 32, ROWS // 32 + 1) if leaving else ())
    ]
    assert sorted(db.execute(checksum_file("removed_rows").text).fetchall()) == expected
