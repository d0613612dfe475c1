"""After `archive`, a desk verifies and behaves as if it still had its runs, even with the archive gone."""

import shutil
from datetime import date

import pytest

import clearing
from clearing.desk import archiving
from tests.support import D, book, event, refusal, rows, snapshot

pytestmark = pytest.mark.slow
FIRST, SECOND, THIRD, FOURTH = (date(2023, 3, day) for day in (6, 7, 8, 9))
CASH = "SELECT entry_id, value_date, amount FROM cash_ledger ORDER BY ALL"


def evening_book(folder, price, *, adjusted=True):
    """ABC is split into ABC and SPN on the first evening. XYZ is adjusted by 0.9 that evening too."""
    abc, xyz, lot, strike = ("ABC1", "XYZ1", 111, 3.6) if adjusted else ("ABC", "XYZ", 100, 4)
    return book(
        folder / str(price),
        classes=f"{abc},option,ABC,100\n{xyz},option,XYZ,{lot}",
        series=f"C{abc},{abc},option,2023-09-15,C,10,{price}\nP{xyz},{xyz},option,2023-09-15,P,{strike},0.3",
        positions=f"A,F,C{abc},7,0\nB,C,C{abc},0,7\nA,F,P{xyz},100,0\nB,C,P{xyz},0,100",
    )


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """A desk with three evenings, the first of which was corrected after the second."""
    folder = tmp_path_factory.mktemp("archive")
    desk, first = folder / "desk", evening_book(folder, 1.2, adjusted=False)
    event(desk, "[terms.basket]\nABC = 1\nSPN = 0.25", id="DEMERGER", type="basket", cum_date=FIRST)
    event(desk, "k = 0.9", id="K", underlying="XYZ", cum_date=FIRST)
    clearing.eod(desk, first, FIRST)
    clearing.eod(desk, evening_book(folder, 1.3), SECOND)
    clearing.eod(desk, evening_book(folder, 1.25, adjusted=False), FIRST, replace=True)
    clearing.eod(desk, evening_book(folder, 1.4), THIRD)
    return desk


@pytest.fixture
def desk(whole, tmp_path):
    return shutil.copytree(whole, tmp_path / "desk")


def test_the_desk_forgets_nothing_and_both_sides_verify(desk, whole, tmp_path):
    result = clearing.archive(desk, date(2030, 1, 1), tmp_path / "old")
    assert (result.days, result.remaining) == ((FIRST, SECOND), 1)
    assert [path.name for path in (desk / "runs").iterdir()] == [str(THIRD)]
    assert not list((desk / "archived").rglob("positions.parquet"))
    assert snapshot(tmp_path / "old" / "runs").items() < snapshot(whole / "runs").items()
    assert clearing.verify(tmp_path / "old").passed
    count = "SELECT count(*) FROM before.positions"
    assert clearing.sql(desk, count).rows == [(12,)]

    shutil.rmtree(tmp_path / "old")
    assert clearing.verify(desk).passed
    assert clearing.sql(desk, CASH).rows == clearing.sql(whole, CASH).rows != []
    before, after = (clearing.status(each, THIRD) for each in (whole, desk))
    assert (after.cash, after.warnings) == (before.cash, before.warnings)
    assert [(each.id, each.status) for each in after.events] == [("DEMERGER", "applied"), ("K", "applied")]

    # The basket takes the dividend as 1 ÷ 0.9 shares. A desk that forgot the basket would make the lot 111.
    terms = "[terms]\ncum_price = 10\ndividend = 1"
    event(desk, terms, id="DIVIDEND", type="extraordinary_dividend", cum_date=FOURTH)
    run = clearing.eod(desk, evening_book(tmp_path, 1.5), FOURTH)
    assert ([cash.amount for cash in run.cash], run.warnings) == ([0, 0], ())
    assert rows(run, "after.deliverables", "security quantity") == [("ABC", D("1.11111111")), ("SPN", D("0.25"))]


def test_each_of_two_archives_verifies_and_misses_a_run_that_is_removed(desk, tmp_path):
    clearing.archive(desk, SECOND, tmp_path / "one")
    clearing.archive(desk, THIRD, tmp_path / "two")
    assert clearing.verify(tmp_path / "two").passed
    shutil.rmtree(tmp_path / "one" / "runs" / str(FIRST))
    assert not clearing.verify(tmp_path / "one").passed
    (desk / "archived" / str(FIRST) / "reports" / "rp_ms11.parquet").write_bytes(b"")
    assert [check.name for check in clearing.verify(desk).checks if not check.passed] == [str(FIRST)]


@pytest.mark.parametrize("step", ["_copy_whole", "add_record", "_exchange_for_stub"])
def test_an_interrupted_archive_loses_nothing_and_can_be_finished(step, desk, whole, tmp_path, monkeypatch):
    real = getattr(archiving, step)

    def then_die(*arguments):
        real(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(archiving, step, then_die)
        clearing.archive(desk, THIRD, tmp_path / "old")
    assert clearing.status(desk, THIRD).warnings == clearing.status(whole, THIRD).warnings
    clearing.archive(desk, THIRD, tmp_path / "old")
    assert snapshot(tmp_path / "old" / "runs") | snapshot(desk / "runs") == snapshot(whole / "runs")


def test_an_archived_evening_is_corrected_only_after_it_is_copied_back(desk, tmp_path):
    clearing.archive(desk, THIRD, tmp_path / "old")
    tonight = evening_book(tmp_path, 1.35)
    assert "first copy" in refusal(clearing.eod, desk, tonight, SECOND, replace=True)
    shutil.copytree(tmp_path / "old" / "runs" / str(SECOND), desk / "runs" / str(SECOND))
    assert clearing.eod(desk, tonight, SECOND, replace=True).status == "written"


def test_it_refuses_a_bad_target_and_an_altered_run(desk, tmp_path):
    (tmp_path / "full").mkdir()
    (tmp_path / "full" / "mine.txt").touch()
    assert "is not an archive" in refusal(clearing.archive, desk, THIRD, tmp_path / "full")
    assert "part of the desk" in refusal(clearing.archive, desk, THIRD, desk / "runs" / "old")
    (desk / "runs" / str(SECOND) / "after" / "positions.parquet").write_bytes(b"")
    assert "has changed" in refusal(clearing.archive, desk, THIRD, tmp_path / "old")
    assert not (tmp_path / "old").exists()
