"""A member's cash and book against a run that corrects an earlier one. All made up, and worked by hand.

A holds 7 calls at 1.25 with a lot of 500. K = 0.9 gives a lot of 556, and A pays 7 × 1.25 × −0.4 = −3.50 on 18 June.
The right K = 0.7 gives 714, and 7 × 1.25 × 0.2 = 1.75. So a correction of 5.25 settles on 21 June.
"""

from datetime import date

import pytest

import clearing
from tests.support import ROOT, D, event, run, write

pytestmark = pytest.mark.slow

PAID, CORRECTION = "2024-06-18,-3.50", "2024-06-21,5.25"
FLAT = "member,account,class_symbol,kind,expiry,put_call,strike,lot,long,short\n"
TABLES = {"positions": "A,F,C1,7,0\nB,C,C1,0,7"}


@pytest.fixture(scope="module")
def corrected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corrected")
    run(folder, **TABLES)
    right = event(folder, 'k = 0.7\nreplaces = "E1"', id="E2")
    return clearing.run(folder / "book", right, folder / "run", replace=True, value_date=date(2024, 6, 21)).path


@pytest.fixture(scope="module", params=["run", "csv-en", "xlsx-it"])
def pack(request, corrected, tmp_path_factory):
    form, _, language = request.param.partition("-")
    folder = tmp_path_factory.mktemp("pack") / "pack"
    clearing.export(corrected, form, folder, member="A", lang=language or "en")
    return folder


def cash(folder, *rows):
    return write(folder / "cash.csv", "member,isin,value_date,amount\n" + "".join(f"A,C1,{row}\n" for row in rows))


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([PAID, CORRECTION], set()),
        ([CORRECTION], set()),
        ([PAID], {"replaced_notice", "settlement_date"}),
        (["2024-06-18,1.75"], {"settlement_date"}),
        (["2024-06-24,5.25"], {"settlement_date"}),
        ([PAID, "2024-06-18,1.75", CORRECTION], {"adjusted_twice"}),
    ],
)
def test_cash_is_compared_by_value_date(rows, expected, corrected, tmp_path):
    result = clearing.reconcile(corrected, cash(tmp_path, *rows))
    assert set(result.breaks["cause"]) == expected
    assert ("earlier_value_dates" in result.not_compared) == (rows[0] >= CORRECTION)


def test_a_pack_has_the_ledger_too(pack, tmp_path):
    assert clearing.reconcile(pack, cash(tmp_path, CORRECTION)).breaks.is_empty()
    assert set(clearing.reconcile(pack, cash(tmp_path, PAID)).breaks["cause"]) == {"replaced_notice", "settlement_date"}


def test_the_exported_ledger_reconciles(corrected, tmp_path):
    clearing.export(corrected, "csv", tmp_path, member="A")
    result = clearing.reconcile(corrected, tmp_path / "cash_ledger.csv")
    assert (result.breaks.height, result.warnings) == (0, ())


def test_a_released_pack_of_a_correction_says_that_it_has_no_ledger(tmp_path):
    pack = ROOT / "tests" / "stored" / "packs-v2" / "correction-en-csv"
    result = clearing.reconcile(pack, write(tmp_path / "cash.csv", "member,amount\nA,-3.50\n"))
    assert "has no cash ledger" in result.warnings[0]


def test_cash_with_no_dates_is_compared_with_the_total(corrected, tmp_path):
    result = clearing.reconcile(corrected, write(tmp_path / "cash.csv", "member,amount\nA,1.75\n"))
    assert result.breaks.is_empty()
    assert "a correction that settles on 2024-06-21" in result.warnings[0]


def test_a_book_that_follows_the_replaced_notice_is_told_so(pack, tmp_path):
    result = clearing.reconcile(pack, write(tmp_path / "book.csv", FLAT + "A,F,ABC1,option,2024-09-20,C,9,556,7,0\n"))
    assert result.breaks.select("field", "cause").rows() == [("strike", "replaced_notice"), ("lot", "replaced_notice")]
    assert "has the figures that an earlier run gave for event E1" in result.warnings[0]


def test_another_k_is_not_blamed_on_the_replaced_notice(corrected, tmp_path):
    other = write(tmp_path / "other.csv", FLAT + "A,F,ABC1,option,2024-09-20,C,8,625,7,0\n")
    assert set(clearing.reconcile(corrected, other).breaks["cause"]) == {"other_k"}


def test_a_book_that_follows_a_withdrawn_split_is_told_so(tmp_path):
    run(tmp_path, 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 2', type="split", **TABLES)
    other_share = event(tmp_path, id="E2", underlying="XYZ")
    ours = clearing.run(tmp_path / "book", other_share, tmp_path / "run", replace=True).path
    result = clearing.reconcile(ours, write(tmp_path / "book.csv", FLAT + "A,F,ABC,option,2024-09-20,C,5,500,14,0\n"))
    assert set(result.breaks.select("field", "cause").rows()) == {
        ("strike", "replaced_notice"),
        ("long", "replaced_notice"),
    }


def test_the_named_queries_show_each_movement_on_its_own_day(corrected):
    days = [(date(2024, 6, 18), D("-3.50")), (date(2024, 6, 21), D("5.25"))]
    rows = clearing.sql(corrected, name="differentials_by_member").rows
    assert [(row[1], row[-1]) for row in rows if row[2] == "A"] == days
    assert [(row[0], row[-1]) for row in clearing.sql(corrected, name="cash_due").rows if row[1] == "A"] == days
