"""An expiry change and cash in lieu work in each command that reads a run. The book is made up."""

import pytest

import clearing
from tests.support import book, event

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("new-types")
    event(folder, "[terms]\nnew_expiry = 2024-07-19", type="expiry_change")
    event(folder, "[terms]\nprice = 104.44", type="cash_in_lieu", id="E2", underlying="XYZ")
    return clearing.run(book(folder, deliverables="XYZ,option,XYZ,0.125"), folder / "events", folder / "run").path


def test_the_run_verifies_and_reconciles_with_its_own_result(run):
    assert clearing.verify(run).passed
    assert clearing.reconcile(run, run / "after").breaks.is_empty()


def test_a_book_that_missed_both_events_does_not_reconcile(run):
    assert set(clearing.reconcile(run, run / "before").breaks["isin_cum"]) == {"C1", "F1", "X1"}


@pytest.mark.parametrize(("isin", "figure"), [("C1", "2024-07-19"), ("X1", "104.44")])
def test_explain_shows_the_change(run, isin, figure):
    assert figure in "\n".join(clearing.explain(run, isin))


@pytest.mark.parametrize(("language", "figures"), [("en", ("2024-07-19", "104.44")), ("it", ("19/07/2024", "104,44"))])
def test_the_sign_off_page_shows_both_events(run, language, figures, tmp_path):
    clearing.export(run, "html", tmp_path / "page", lang=language)
    page = (tmp_path / "page" / "sign-off.html").read_text(encoding="utf-8")
    assert [figure for figure in figures if figure not in page] == []


@pytest.mark.parametrize("language", ["en", "it"])
@pytest.mark.parametrize("format", ["csv", "xlsx", "txt"])
def test_a_members_pack_is_written(run, format, language, tmp_path):
    clearing.export(run, format, tmp_path / "pack", member="A", lang=language)
    assert any(path.is_file() and path.stat().st_size for path in tmp_path.rglob("*"))


def test_a_members_own_run_verifies(run, tmp_path):
    clearing.export(run, "run", tmp_path / "own", member="A")
    assert clearing.verify(tmp_path / "own").passed
