"""Tonight's book against the latest run. All made up; strikes and lots are worked by hand."""

from datetime import date

import polars as pl
import pytest

import clearing
from clearing.comparison.overnight import compare_overnight
from clearing.domain.book_tables import CLASSES, SERIES
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.runs.folder import open_run
from tests.support import D, book, event

STRIKES = (100, 105, 110, 115)
EXPIRY, NEXT_DAY = date(2024, 9, 20), date(2024, 6, 17)


def make_run(folder, body, type):
    """ABC has the event and XYZ has none. Every series is held, except XYZ's at 115."""
    codes = [(f"{share}{strike}", share, strike) for share in ("ABC", "XYZ") for strike in STRIKES]
    tables = {
        "classes": "ABC,option,ABC,500\nXYZ,option,XYZ,100",
        "series": "\n".join(f"{code},{share},option,{EXPIRY},C,{strike},9" for code, share, strike in codes),
        "positions": "\n".join(f"A,F,{code},7,0" for code, _, _ in codes[:-1]),
    }
    return open_run(clearing.run(book(folder, **tables), event(folder, body, type=type), folder / "run").path)


@pytest.fixture(scope="module")
def subtracted(tmp_path_factory):
    return make_run(tmp_path_factory.mktemp("a"), 'rulebook = "nse"\n[terms]\ndividend = 5.6', "extraordinary_dividend")


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """K = 0.8: class ABC1, lot 625, strikes 80 to 92, and provisional ISINs."""
    return make_run(tmp_path_factory.mktemp("b"), "k = 0.8", "coefficient")


def ladder(share, lot, times=1, less=0, *, symbol=None, prefix=None, expiry=EXPIRY, strikes=STRIKES, underlying=None):
    """A share's series, under their old ISINs unless `prefix` gives them other codes."""
    return [
        {
            "isin": f"{prefix or ''}{share}{strike}",
            "class_symbol": symbol or share,
            "kind": "option",
            "underlying": underlying or share,
            "expiry": expiry,
            "put_call": "C",
            "strike": strike * D(times) - D(less),
            "lot": D(lot),
        }
        for strike in strikes
    ]


def changes(run, rows, *, whole_market=False, day=NEXT_DAY, baskets=None):
    def table(contract):
        return pl.DataFrame([{name: row.get(name) for name in contract.schema} for row in rows], contract.schema)

    classes = table(CLASSES).unique(["class_symbol", "kind"])
    return compare_overnight(run, table(SERIES), classes, baskets, day, whole_market=whole_market)


def told(found):
    return [(change.kind, change.implied.describe(change.share).text()) for change in found]


ABC_EX, XYZ = ladder("ABC", 500, less="5.6"), ladder("XYZ", 100)
LOWER = "every strike of XYZ is 6.50 lower"
SPLIT = "the series of XYZ have changed as if K were 0.2"


@pytest.mark.parametrize(
    ("xyz", "whole_market", "expected"),
    [
        (XYZ, True, []),
        (ladder("XYZ", 100, prefix="~"), True, []),
        (ladder("XYZ", 100, symbol="XYZ from June"), True, []),
        ([*XYZ[:3], *ladder("XYZ", 100, less=1)[3:]], True, []),  # only the series that nobody holds differs
        ([*XYZ[1:], *ladder("XYZ", 100, strikes=[101], prefix="~")], True, []),
        (ladder("XYZ", 100, less="6.5"), False, [("unexplained", LOWER)]),
        (ladder("XYZ", 100, less="6.5", prefix="~"), True, [("unexplained", LOWER)]),
        (ladder("XYZ", 100, less="6.5", prefix="~"), False, []),  # a member may have rolled its positions
        (ladder("XYZ", 500, "0.2"), False, [("unexplained", SPLIT)]),
        (ladder("XYZ", 500, "0.2", prefix="~"), False, [("unexplained", SPLIT)]),
        (ladder("XYZ", 100, "0.2", prefix="~"), True, [("unexplained", SPLIT)]),
        (
            ladder("XYZ", 500, "0.2", prefix="N", symbol="XYZ1"),
            False,
            [("unexplained", f"{SPLIT}, under the class XYZ1")],
        ),
        (ladder("XYZ", 100, underlying="NEW"), False, [("unexplained", "the series of XYZ are now on NEW")]),
        (
            ladder("XYZ", 100, expiry=date(2024, 9, 18)),
            True,
            [("expiry_moved", "series of XYZ now expire on 2024-09-18")],
        ),
        (
            ladder("XYZ", 100, expiry=date(2024, 9, 18), prefix="~"),
            True,
            [("expiry_moved", "series of XYZ now expire on 2024-09-18")],
        ),
        ([], False, []),
        (XYZ[3:], True, [("gone", "series of XYZ have other terms")]),
    ],
)
def test_a_share_with_no_event(xyz, whole_market, expected, subtracted):
    assert told(changes(subtracted, [*ABC_EX, *xyz], whole_market=whole_market)) == expected


@pytest.mark.parametrize("prefix", [None, "~"])
def test_a_mistyped_dividend_is_set_against_the_book(prefix, subtracted):
    (change,) = changes(subtracted, [*ladder("ABC", 500, less="6.5", prefix=prefix), *XYZ])
    assert (change.kind, change.share, change.count, change.implied.amount) == ("contradicted", "ABC", 4, D("6.5"))
    assert change.applied.text() == f"event {change.event_id} subtracted 5.60"
    assert change.implied.describe("ABC").text("it") == "ogni prezzo di esercizio di ABC è inferiore di 6,50"


@pytest.mark.parametrize(
    ("abc", "expected"),
    [
        (ladder("ABC", 625, "0.8", symbol="ABC1", prefix="N"), []),
        ([*ladder("ABC", 625, "0.8", symbol="ABC1", prefix="N"), *ladder("ABC", 500, prefix="S")], []),
        (ladder("ABC", 500), [("not_adjusted", None)]),
        (ladder("ABC", 1000, "0.5", symbol="ABC1", prefix="N"), [("contradicted", D("0.5"))]),
    ],
)
def test_a_share_that_moved_class(abc, expected, moved):
    assert [(change.kind, change.implied.k) for change in changes(moved, [*abc, *XYZ])] == expected


def test_another_basket_is_a_change(subtracted):
    rows = [("XYZ", "option", "security", "XYZ", D(1)), ("XYZ", "option", "security", "SPN", D("0.25"))]
    names = ("class_symbol", "kind", "asset", "security", "quantity")
    baskets = pl.DataFrame(rows, {name: DELIVERABLES.schema[name] for name in names}, orient="row")
    found = changes(subtracted, [*ABC_EX, *XYZ], baskets=baskets)
    assert told(found) == [("unexplained", "the series of XYZ now deliver 1 XYZ + 0.25 SPN")]


def test_the_code_of_an_expired_series_may_be_used_again(subtracted):
    relisted = ladder("XYZ", 200, less=30, expiry=date(2024, 12, 20))
    assert changes(subtracted, relisted, whole_market=True, day=date(2024, 9, 23)) == []


def test_a_finding_keeps_its_fingerprint_until_it_changes(subtracted):
    def fingerprint(less, strikes):
        return changes(subtracted, [*ABC_EX, *ladder("XYZ", 100, less=less, strikes=strikes)])[0].fingerprint

    assert fingerprint("6.5", STRIKES) == fingerprint("6.5", STRIKES[1:]) != fingerprint("7", STRIKES)
