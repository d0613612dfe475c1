"""`eod`, `preview` and `reconcile` take tables from Python as they take files. The book is made up."""

from datetime import date

import polars as pl
import pytest

import clearing
from tests.support import D, book, event, table

pytestmark = pytest.mark.slow

# A lot of 500 ÷ 0.9 is rounded to 556. Seven long calls at 1.25 pay 7 × 1.25 × (556 × 0.9 − 500) = 3.50.
CASH = {"A": D("-3.50"), "B": D("3.50")}


@pytest.fixture
def tables(tmp_path):
    return {file.stem: pl.read_csv(file, infer_schema=False) for file in book(tmp_path).iterdir()}


def test_an_evening_at_a_desk_takes_a_stream_and_reconciles_with_tables(tables, tmp_path):
    event(tmp_path / "desk")
    streamed = tables | {"positions": tables["positions"].to_arrow().to_reader(max_chunksize=2)}
    result = clearing.eod(tmp_path / "desk", streamed, date(2024, 6, 14))
    assert {each.member: each.amount for each in result.cash} == CASH

    theirs = {name: table(result, f"after.{name}") for name in ("classes", "series", "positions")}
    theirs["classes"] = theirs["classes"].with_columns(pl.col("lot").replace(D(556), D(555)))
    breaks = clearing.reconcile(result.path, theirs).breaks
    assert set(breaks.select("field", "expected", "actual", "cause").rows()) == {("lot", "556", "555", "rounding")}


def test_a_preview_takes_tables(tables, tmp_path):
    notice = event(tmp_path, "[terms]\ndividend = 1", type="extraordinary_dividend")
    result = clearing.preview(tables, notice, assume={"cum_price": "10"})
    assert {each.member: each.amount for each in result.cash} == CASH
