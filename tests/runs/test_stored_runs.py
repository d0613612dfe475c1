"""Runs made by a released version open, whole, in every later one. Their books are made up. Never regenerate them."""

from decimal import Decimal

import pytest

import clearing
from clearing.verification import checks
from tests.sampling import sample
from tests.support import ROOT, event, rows, snapshot, table

STORED = sorted((ROOT / "tests" / "stored").glob("*run-v*"))
pytestmark = pytest.mark.slow


def each_of(runs):
    return pytest.mark.parametrize("stored", runs, ids=lambda path: path.name)


@pytest.fixture(autouse=True)
def unchanged(stored):
    before = snapshot(stored)
    yield
    assert snapshot(stored) == before


@each_of(STORED)
def test_it_verifies(stored, verify_once):
    assert [check for check in verify_once(stored).checks if not check.passed] == []


@each_of(sample(STORED, one_in=5, start=4))
def test_it_verifies_with_the_optimiser_as_a_large_run_would(stored, monkeypatch):
    monkeypatch.setattr(checks, "TINY_ROWS", 0)
    assert [check for check in clearing.verify(stored).checks if not check.passed] == []


@each_of(sample(STORED, one_in=5, start=0))
def test_it_exports(stored, tmp_path):
    for format, lang in (("csv", "en"), ("xlsx", "en"), ("txt", "en"), ("html", "it")):
        exported = clearing.export(stored, format, tmp_path / format, lang=lang)
        assert exported.verification.passed
        assert exported.files
        assert all(file.stat().st_size for file in exported.files)


@each_of(sample(STORED, one_in=5, start=1))
def test_it_answers_queries_and_explains(stored, tmp_path):
    count = clearing.sql(stored, "SELECT count(*) FROM series_map", save=tmp_path / "run.duckdb").rows
    assert count == [(table(stored, "series_map").height,)]
    for isin, event_id in rows(stored, "series_map", "isin_cum event_id")[:1]:
        assert any(line.startswith(event_id) for line in clearing.explain(stored, isin))


@each_of(sample(STORED, one_in=5, start=2))
def test_it_reconciles_with_its_own_book_and_itself(stored):
    assert clearing.reconcile(stored, stored / "after").breaks.is_empty()
    assert clearing.reconcile(stored, stored).breaks.is_empty()


@each_of(sample(STORED, one_in=5, start=3))
def test_the_next_evening_starts_from_it(stored, tmp_path):
    underlying = rows(stored, "after.classes", "underlying")[-1][0]
    terms = "[terms]\nshares_before = 1\nshares_after = 2"
    split = event(tmp_path, terms, id="NEXT", type="split", underlying=underlying, cum_date="2026-03-04")
    result = clearing.run(stored / "after", split, tmp_path / "run")
    assert result.events[0].k == Decimal("0.5")
    assert table(result, "before.positions").equals(table(stored, "after.positions"))
    assert rows(result, "after.journal", "event_id") == [*rows(stored, "after.journal", "event_id"), ("NEXT",)]
