"""The cash ledger and the bookings, through corrections of corrections. The books are made up.

Member A is long 1,000 calls at 3.10 with a lot of 100, and B is short. By hand, A's differential is
1000 × 3.1 × (100 − 106 × 0.945) = −527.00 under K = 0.945, 1000 × 3.1 × (100 − 111 × 0.9) = 310.00 under K = 0.9, and
1000 × 3.1 × (100 − 105 × 0.95) = 775.00 under K = 0.95.
"""

import shutil
from collections import Counter
from datetime import date

import polars as pl
import pytest

import clearing
from clearing.runs.cash_ledger import cash_due, read_view, view_query
from clearing.runs.folder import open_run
from clearing.support.database import connect
from tests.support import ROOT, D, book, event, run, tamper, write

SETTLED, FIRST_VALUE_DATE, SECOND_VALUE_DATE = date(2024, 6, 18), date(2024, 6, 20), date(2024, 6, 21)
TABLES = {
    "classes": "ABC,option,ABC,100",
    "series": "C1,ABC,option,2024-09-20,C,10,3.1",
    "positions": "A,F,C1,1000,0\nB,C,C1,0,1000",
}
STORED_DESK = ROOT / "tests" / "stored" / "desk-v2-corrected" / "runs"


@pytest.fixture(scope="module")
def revisions(tmp_path_factory):
    """Return a copy of each of three runs of one evening: the first, and two corrections with value dates."""
    folder = tmp_path_factory.mktemp("revisions")
    tables, copies = book(folder, **TABLES), []
    for k, value_date in (("0.945", None), ("0.9", FIRST_VALUE_DATE), ("0.95", SECOND_VALUE_DATE)):
        notice = event(folder, f"k = {k}", id=f"E{k}")
        clearing.run(tables, notice, folder / "run", replace=True, value_date=value_date)
        copies.append(shutil.copytree(folder / "run", folder / k / "run"))
    return [open_run(copy) for copy in copies]


def entries(stored, member="A"):
    return read_view(stored, "cash_ledger", member).select("value_date", "entry", "amount").rows()


def posted(bookings, positions):
    """Return the positions, by member and ISIN, that result from posting `bookings` in order to `positions`."""
    held = Counter({(member, isin): long - short for member, isin, long, short in positions})
    for member, isin, long, short in bookings.select("member", "isin", "long", "short").rows():
        held[member, isin] += long - short
    return {key: net for key, net in held.items() if net}


def positions(stored, side):
    return stored.read(f"{side}.positions").select("member", "isin", "long", "short").rows()


def test_the_latest_run_alone_has_everything_that_moves(revisions):
    assert entries(revisions[2]) == [
        (SETTLED, "original", D("-527.00")),
        (FIRST_VALUE_DATE, "correction", D("837.00")),
        (SECOND_VALUE_DATE, "correction", D("465.00")),
    ]
    totals = cash_due(revisions[2]).filter(member="A")
    assert totals.select("value_date", "entry", "amount").rows() == entries(revisions[2])


def test_a_paid_entry_never_changes(revisions):
    first, second, third = (set(read_view(each, "cash_ledger").rows()) for each in revisions)
    assert first < second < third
    assert len({entry_id for entry_id, *_ in third}) == 6


def test_bookings_posted_in_order_give_each_revision_of_the_book(revisions):
    issued = []
    for stored in revisions:
        issued.append(read_view(stored, "bookings"))
        after = posted(issued[0].clear(), positions(stored, "after"))
        assert posted(pl.concat(issued), positions(stored, "before")) == after
    assert issued[2].filter(member="A").select("action", "long", "strike").rows() == [
        ("close", -1000, D(9)),
        ("open", 1000, D(10)),
        ("close", -1000, D(10)),
        ("open", 1000, D("9.5")),
    ]
    assert set(issued[2]["reverses"].drop_nulls()) == set(issued[1].filter(pl.col("reverses").is_null())["booking_id"])
    with connect() as db:
        history = db.execute(view_query(revisions[2], "bookings", with_history=True)).fetchall()
    assert history == pl.concat(issued).rows()


def test_without_a_value_date_the_entries_give_way_and_ids_survive_the_exchanges_isins(revisions, tmp_path):
    folder = shutil.copytree(revisions[0].path, tmp_path / "run")
    clearing.run(book(tmp_path, **TABLES), event(tmp_path), folder, replace=True)
    assert entries(open_run(folder)) == [(SETTLED, "original", D("310.00"))]

    def ids():
        return [read_view(open_run(folder), view).to_series().to_list() for view in ("cash_ledger", "bookings")]

    before = ids()
    clearing.isins(folder, write(tmp_path / "isins.csv", "isin_cum,isin_ex\nC1,IT0000000015\n"))
    assert ids() == before
    assert read_view(open_run(folder), "bookings")["isin"][-1] == "IT0000000015"


def test_a_position_whose_basket_alone_changed_is_amended_and_the_reversal_restores_it(tmp_path):
    basket = {"deliverables": "XYZ,option,XYZ,1\nXYZ,option,ABC,0.25"}
    first = run(tmp_path, "[terms]\nshares_before = 1\nshares_after = 2", type="split", **basket)
    notice = event(tmp_path, "[terms]\nshares_before = 1\nshares_after = 4", type="split")
    clearing.run(tmp_path / "book", notice, first.path, replace=True)
    bookings = read_view(open_run(first.path), "bookings", "A").filter(isin="X1")
    assert bookings.select("action", "long", "short", "previous_deliverable", "deliverable").rows() == [
        ("amend", 0, 0, "0.5 ABC + 1 XYZ", "0.25 ABC + 1 XYZ"),
        ("amend", 0, 0, "0.25 ABC + 1 XYZ", "1 ABC + 1 XYZ"),
    ]


def test_a_correction_of_format_2_has_a_ledger_with_or_without_the_run_that_it_replaced(tmp_path):
    beside = open_run(STORED_DESK / "2023-03-06")
    first = set(read_view(open_run(STORED_DESK / "2023-03-06.replaced-1"), "cash_ledger").rows())
    assert first < set(read_view(beside, "cash_ledger").rows())
    ((paid, due, correction),) = beside.read("corrections").filter(member="A").select("^amount.*$").rows()
    assert [amount for *_, amount in entries(beside)] == [paid, correction]

    alone = read_view(open_run(shutil.copytree(beside.path, tmp_path / "run")), "cash_ledger", "A")
    by_day = alone.group_by("value_date").agg(pl.col("amount").sum()).sort("value_date")
    assert by_day["amount"].to_list() == [paid, correction]
    assert alone.drop_nulls("isin_cum")["amount"].sum() == due


@pytest.mark.parametrize(
    ("file", "change", "finding"),
    [
        ("earlier_entries", lambda rows: rows[1:], "inherited_in_excess 527.00"),
        ("earlier_entries", lambda rows: rows.with_columns(entry_id=pl.lit("C1")), "is missing or repeated"),
        ("earlier_bookings", lambda rows: rows.with_columns(pl.col("long").abs()), "is not the opposite of"),
    ],
)
def test_altered_inherited_rows_fail_verification(file, change, finding, revisions, tmp_path):
    tamper(copy := shutil.copytree(revisions[2].path, tmp_path / "run"), f"inputs/{file}.parquet", change)
    (failed,) = (check for check in clearing.verify(copy).checks if not check.passed)
    assert failed.name == "cash_ledger"
    assert finding in "\n".join(failed.findings)
