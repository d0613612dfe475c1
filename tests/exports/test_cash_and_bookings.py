"""A member's latest pack shows all the cash that is due and every booking, even after a second correction.

The book is made up. Member A is long 7 calls at 1.25 with a lot of 500, and is due 7 × 1.25 × (500 − K × ex lot):

    K = 0.9   lot  556   −3.50   paid on 18 June
    K = 0.7   lot  714    1.75   a correction of 5.25 on 20 June
    K = 0.8   lot  625    0.00   a further correction of −1.75 on 20 June, which makes 3.50 for that day
"""

import re
from datetime import date, datetime

import openpyxl
import pytest

import clearing
from tests.support import D, book, event, read_csv

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def corrected_twice(tmp_path_factory):
    folder = tmp_path_factory.mktemp("corrected")
    tables = book(folder, positions="A,F,C1,7,0\nOTHER,C,C1,0,7")
    clearing.run(tables, event(folder), folder / "run")
    for k in ("0.7", "0.8"):
        clearing.run(tables, event(folder, f"k = {k}"), folder / "run", replace=True, value_date=date(2024, 6, 20))
    return folder / "run"


def test_every_format_gives_the_whole_amount_for_each_day(corrected_twice, tmp_path):
    for form in ("csv", "xlsx", "txt", "html"):
        clearing.export(corrected_twice, form, tmp_path, member="A")
    due = [(row["value_date"], row["amount"]) for row in read_csv(tmp_path / "cash_due.csv")]
    assert due == [("2024-06-18", "-3.50"), ("2024-06-20", "3.50")]
    entries = [(row["entry"], row["amount"]) for row in read_csv(tmp_path / "cash_ledger.csv")]
    assert entries == [("original", "-3.50"), ("correction", "5.25"), ("correction", "-1.75")]
    assert "earlier_corrections_stand" in [row["code"] for row in read_csv(tmp_path / "about.csv")]

    summary = list(openpyxl.load_workbook(tmp_path / "reports.xlsx")["Summary"].values)
    for report in ("Cash due", "Cash ledger"):
        totals = [row[6:8] for row in summary if row[0] == report]
        assert totals == [(-3.5, datetime(2024, 6, 18)), (3.5, datetime(2024, 6, 20))]

    _, second_day = (tmp_path / "cash_due.txt").read_text().split("\f")
    assert re.search(r"Value date +2024-06-20", second_day)
    assert re.search(r"Total A +0\.00 +3\.50", second_day)

    page = (tmp_path / "sign-off.html").read_text()
    assert "<dt>Net, EUR, 2024-06-18 (already paid)</dt><dd>-3.50</dd>" in page
    assert "<dt>Net, EUR, 2024-06-20</dt><dd>3.50</dd>" in page


def test_each_members_bookings_reverse_the_replaced_run_and_post_the_new_one(corrected_twice, tmp_path):
    clearing.export(corrected_twice, "csv", tmp_path, per_member=True)
    bookings = read_csv(tmp_path / "A" / "bookings.csv")
    assert [(row["action"], row["long"], D(row["lot"]), bool(row["reverses"])) for row in bookings] == [
        ("close", "-7", 714, True),
        ("open", "7", 500, True),
        ("close", "-7", 500, False),
        ("open", "7", 625, False),
    ]
    assert [file.name for file in (tmp_path / "A").rglob("*.csv") if "OTHER" in file.read_text()] == []


def test_a_members_own_run_keeps_what_it_inherits(corrected_twice, tmp_path):
    clearing.export(corrected_twice, "run", tmp_path / "own", member="A")
    for source, out in ((corrected_twice, "direct"), (tmp_path / "own", "indirect")):
        clearing.export(source, "csv", tmp_path / out, member="A")
    for name in ("cash_due.csv", "cash_ledger.csv", "bookings.csv"):
        assert read_csv(tmp_path / "indirect" / name) == read_csv(tmp_path / "direct" / name)
