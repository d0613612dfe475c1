"""A run restates the share's price, the margin rates and the expected dividends. Figures are made up."""

import pytest

from tests.plan.planning import plan, plan_events
from tests.support import D, book, event

HEADER = "class_symbol,kind,underlying,lot,underlying_price,margin_interval,class_group,minimum_rate\n"
BOOK = {
    "classes": HEADER + "ABC,option,ABC,500,20,10,GA,50\nXYZ,option,XYZ,100,8,15,GX,7",
    "series": "C1,ABC,option,2024-09-20,C,10,1.25",
    "positions": "A,F,C1,1,0",
    "expected_dividends": "underlying,ex_date,amount\nABC,2024-11-18,0.5",
    "rates": "expiry,rate\n2024-09-20,-0.003",
}
OCC = 'rulebook = "occ"\n'


def split(before, after):
    return f"[terms]\nshares_before = {before}\nshares_after = {after}\n"


@pytest.mark.parametrize(
    ("type", "body", "classes", "dividend"),
    [
        # 50 × 556 × 0.9 ÷ 500 = 50.04
        ("coefficient", "k = 0.9", {"ABC": (18, 50), "ABC1": (18, D("50.04"))}, "0.45"),
        # The new standard contract is 50 × 100 × 10 ÷ 500 = 100.
        ("split", split(10, 1) + "[standard_lots]\noption = 100", {"ABC": (200, 100), "ABC1": (200, 50)}, "5"),
        ("split", OCC + split(1, 2), {"ABC": (10, 25)}, "0.25"),
        ("split", OCC + split(8, 1), {"ABC": (160, 50), "ABC1": (160, 50)}, "4"),
        ("extraordinary_dividend", OCC + "[terms]\ndividend = 1.5", {"ABC": (D("18.5"), 50)}, "0.5"),
        # 20 − 1 − 0.25 × 8 = 17
        ("basket", "[terms]\ncash = 1\nbasket = { ABC = 1, XYZ = 0.25 }", {"ABC": (17, 50), "ABC1": (17, 50)}, "0.5"),
        ("basket", "[terms.basket]\nABC = 1\nNEW = 0.25", {"ABC": (None, 50), "ABC1": (None, 50)}, "0.5"),
        ("basket_to_shares", "k = 0.5", {"ABC": (20, 50), "ABC1": (20, 50)}, "0.5"),
    ],
)
def test_prices_rates_and_dividends_are_restated(type, body, classes, dividend, tmp_path):
    planned = plan(tmp_path, body, type=type, verify=type == "split", **BOOK)
    found = planned.rows("after.classes", "class_symbol underlying_price minimum_rate")
    assert {symbol: tuple(rest) for symbol, *rest in found} == classes | {"XYZ": (8, 7)}
    assert planned.rows("after.expected_dividends", "amount") == [(D(dividend),)]
    assert planned.rows("after.rates", "rate") == [(D("-0.003"),)]


@pytest.mark.parametrize(("acquirer", "parameters"), [("XYZ", (8, 15, "GX")), ("BIG", (10, 10, "GA"))])
def test_a_merged_class_takes_the_acquirers_parameters_if_the_book_has_them(acquirer, parameters, tmp_path):
    merger = f'[terms]\nnew_underlying = "{acquirer}"\nexchange_ratio = 2'
    planned = plan(tmp_path, merger, type="merger", verify=acquirer == "XYZ", **BOOK)
    merged = planned.rows("after.classes", "class_symbol underlying_price margin_interval class_group")[0]
    assert merged == ("ABC1", *parameters)
    assert planned.rows("after.expected_dividends", "underlying amount") == [("ABC", D("0.5"))]


def test_a_notice_for_each_kind_restates_the_share_once(tmp_path):
    tables = BOOK | {"classes": BOOK["classes"] + "\nABC,future,ABC,500,20,10,GA,50"}
    for order, kind in enumerate(("option", "future"), 1):
        event(tmp_path, f'order = {order}\ncontracts = ["{kind}"]\n{split(1, 2)}', id=kind, type="split")
    planned = plan_events(book(tmp_path, **tables), tmp_path / "events", verify=True)
    assert set(planned.rows("after.classes", "underlying underlying_price")) == {("ABC", 10), ("XYZ", 8)}
    assert planned.rows("after.expected_dividends", "amount") == [(D("0.25"),)]
