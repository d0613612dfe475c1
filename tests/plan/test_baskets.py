"""What a contract delivers, followed through events on any of its components. Made-up books, hand arithmetic."""

import re

import pytest

import clearing
from tests.support import D, book, doubts, event, refusal, rows, run, table

pytestmark = pytest.mark.slow

DEMERGED = {
    "classes": "ABC1,option,ABC,100",
    "series": "C1,ABC1,option,2024-09-20,C,20,1.25",
    "positions": "A,F,C1,0,12\nB,C,C1,12,0",
    "deliverables": "ABC1,option,ABC,1\nABC1,option,SPN,0.25",
}
SPLIT = "[terms]\nshares_before = 1\nshares_after = 2"


def baskets(result):
    """By class symbol, what it delivers afterwards."""
    found = {}
    for symbol, asset, security, quantity in rows(result, "after.deliverables", "class_symbol asset security quantity"):
        found.setdefault(symbol, {})[security + (" cash" if asset == "cash" else "")] = quantity
    return found


def on(folder, underlying, type, body, **tables):
    made = event(folder, body, type=type, underlying=underlying)
    return clearing.run(book(folder, **DEMERGED | tables), made, folder / "run")


def refused(folder, underlying, type, body, **tables):
    made = event(folder, body, type=type, underlying=underlying)
    return refusal(clearing.check, book(folder, **DEMERGED | tables), made)


ON_SPUN_OFF_SHARE = [
    ("split", SPLIT, {"SPN": "0.5"}),
    ("split", "[terms]\nshares_before = 3\nshares_after = 1", {"SPN": "0.08333333"}),
    ("bonus_issue", "[terms]\nnew = 1\nheld = 5", {"SPN": "0.3"}),  # not 0.25 ÷ 0.833333
    ("extraordinary_dividend", "[terms]\ncum_price = 10\ndividend = 2", {"SPN": "0.3125"}),  # ÷ 0.8
    ("merger", '[terms]\nnew_underlying = "BIG"\nexchange_ratio = 0.5', {"BIG": "0.125"}),
    (
        "merger",
        '[terms]\nnew_underlying = "BIG"\nexchange_ratio = 0.486\ncash = 0.9\nacquirer_price = 30',
        {"BIG": "0.1215", "EUR cash": "0.225"},
    ),
    ("merger", '[terms]\nnew_underlying = "ABC"\nexchange_ratio = 2', {"ABC": "1.5"}),
    ("merger", 'k = 4\n[terms]\nnew_underlying = "BIG"', {"BIG": "0.0625"}),
    (
        "basket",
        "[terms]\ncash = 2\nbasket = { SPN = 1, TINY = 0.1 }",
        {"SPN": "0.25", "TINY": "0.025", "EUR cash": "0.5"},
    ),
    ("close_out", "[terms]\noffer_price = 25", {"EUR cash": "6.25"}),
    ("rename", '[terms]\nnew_underlying = "NEW"', {"NEW": "0.25"}),
]


@pytest.fixture(scope="module")
def spun_off(tmp_path_factory):
    """Run every case in one evening. Case 0 has the shares ABCA and SPNA, case 1 ABCB and SPNB, and so on."""
    folder, tables = tmp_path_factory.mktemp("spun-off"), dict.fromkeys(DEMERGED, "")
    for case, (type, body, _) in enumerate(ON_SPUN_OFF_SHARE):
        method = 'method = "lot"\n' if type == "merger" else ""  # `idem` only assumes this, and would warn.
        event(folder, method + for_case(body, case), id=f"E{case}", type=type, underlying=for_case("SPN", case))
        tables = {name: f"{text}{for_case(DEMERGED[name], case)}\n" for name, text in tables.items()}
    return clearing.run(book(folder, **tables), folder / "events", folder / "run")


def for_case(text, case):
    return re.sub(r"\b(ABC|SPN|BIG|NEW|TINY|C(?=1))", rf"\1{chr(ord('A') + case)}", text)


@pytest.mark.parametrize("case", range(len(ON_SPUN_OFF_SHARE)))
def test_an_event_on_a_spun_off_share_changes_that_component_alone(case, spun_off):
    becomes = {"ABC": "1"} | ON_SPUN_OFF_SHARE[case][2]
    expected = {for_case(name, case): D(quantity) for name, quantity in becomes.items()}
    assert baskets(spun_off)[for_case("ABC1", case)] == expected


def test_events_on_spun_off_shares_change_nothing_but_baskets(spun_off):
    assert len(baskets(spun_off)) == len(ON_SPUN_OFF_SHARE)
    for name in ("classes", "series", "positions"):
        assert table(spun_off, f"after.{name}").equals(table(spun_off, f"before.{name}"))
    assert ({each.not_adjusted for each in spun_off.events}, spun_off.cash) == ({None}, ())
    assert doubts(spun_off) == ()


@pytest.mark.parametrize(
    ("type", "body", "underlying", "becomes"),
    [
        ("split", SPLIT, "ABC", {"ABC": "2"}),
        ("extraordinary_dividend", "[terms]\ncum_price = 9\ndividend = 1", "ABC", {"ABC": "1.12499986"}),  # ÷ 0.888889
        ("conversion", '[terms]\nnew_underlying = "NEW"\nexchange_ratio = 1', "NEW", {"NEW": "1"}),
        ("close_out", "[terms]\noffer_price = 25", "ABC", {"EUR cash": "25"}),
    ],
)
def test_an_event_on_the_parent_moves_the_class_and_keeps_its_strike_and_lot(type, body, underlying, becomes, tmp_path):
    result = on(tmp_path, "ABC", type, body)
    assert baskets(result) == {"ABC2": {"SPN": D("0.25")} | {name: D(quantity) for name, quantity in becomes.items()}}
    assert rows(result, "after.classes", "class_symbol underlying lot") == [("ABC2", underlying, 100)]
    assert rows(result, "series_map", "k strike_ex settlement_price_ex isin_provisional") == [(1, 20, D("1.25"), True)]
    assert not any(cash.amount for cash in result.cash)


def test_a_plain_class_beside_a_basket_still_takes_k(tmp_path):
    classes, series = (
        DEMERGED["classes"] + "\nABC,option,ABC,100",
        DEMERGED["series"] + "\nC2,ABC,option,2024-09-20,C,20,1",
    )
    result = on(tmp_path, "ABC", "split", SPLIT, classes=classes, series=series)
    assert rows(result, "series_map", "class_symbol_ex strike_ex lot_ex") == [("ABC2", 20, 100), ("ABC1", 10, 200)]
    assert baskets(result) == {"ABC2": {"ABC": 2, "SPN": D("0.25")}}


def test_a_basket_whose_fair_value_is_published_is_closed(tmp_path):
    result = on(tmp_path, "ABC", "close_out", "[terms]\noffer_price = 25\nfair_values = { C1 = 6 }")
    assert rows(result, "close_outs", "amount") == [(-7200,), (7200,)]
    assert baskets(result) == {}


def test_a_rights_issue_after_a_demerger_keeps_the_spun_off_share(tmp_path):
    event(tmp_path, "order = 1\n[terms.basket]\nABC = 1\nABC-R = 1", type="basket")
    step_two = 'order = 2\n[terms]\nshare_price = 3\nright_price = 9\nright = "ABC-R"'
    event(tmp_path, step_two, id="E2", type="basket_to_shares")
    result = clearing.run(book(tmp_path, **DEMERGED), tmp_path / "events", tmp_path / "run")
    assert rows(result, "after.classes", "class_symbol lot") == [("ABC3", 400)]  # K = 0.25
    assert baskets(result) == {"ABC3": {"ABC": 1, "SPN": D("0.0625")}}  # 25 SPN a contract, as before


def test_the_right_of_a_spun_off_share_turns_into_more_of_it(tmp_path):
    deliverables = DEMERGED["deliverables"] + "\nABC1,option,SPN-R,0.25"
    result = on(
        tmp_path, "SPN", "basket_to_shares", "[terms]\nshare_price = 3\nright_price = 9", deliverables=deliverables
    )
    assert baskets(result) == {"ABC1": {"ABC": 1, "SPN": 1}}


def test_a_right_that_is_unclear_must_be_named(tmp_path):
    deliverables, prices = (
        "ABC1,option,ABC,1\nABC1,option,SPN,1\nABC1,option,R,1",
        "[terms]\nshare_price = 3\nright_price = 3",
    )
    assert "unclear which is the right" in refused(
        tmp_path, "ABC", "basket_to_shares", prices, deliverables=deliverables
    )
    result = on(tmp_path, "ABC", "basket_to_shares", f'{prices}\nright = "R"', deliverables=deliverables)
    assert baskets(result) == {"ABC2": {"ABC": 1, "SPN": D("0.5")}}


@pytest.mark.parametrize(
    ("underlying", "type", "body", "tables", "advice"),
    [
        ("ABC", "basket_to_shares", "[terms]\nshare_price = 3\nright_price = 1", {}, "unclear which is the right"),
        ("ABC", "basket_to_shares", 'k = 0.5\n[terms]\nright = "R"', {}, "with no R. Check that the first step"),
        ("SPN", "close_out", "[terms.fair_values]\nS1 = 1", {}, "Give that cash per share as [terms] offer_price"),
        ("ABC", "merger", "[terms]\ncash = 25", {}, 'Use type = "close_out"'),
        ("ABC", "merger", '[terms]\nnew_underlying = "X"\nexchange_ratio = 0\ncash = 25', {}, 'Use type = "close_out"'),
        ("ABC", "coefficient", 'k = 1\n[classes]\nABC1 = "BRK"', {}, "[classes] would be ignored, since K is 1"),
        (
            "SPN",
            "split",
            SPLIT,
            {"deliveries": "A,F,ABC1,C,20,100,2024-06-13,0,1"},
            "deliveries.csv:2: this delivery is of 1 ABC + 0.25 SPN, but would stand under ABC1, which then delivers",
        ),
        (
            "SPN",
            "split",
            SPLIT,
            {"series": DEMERGED["series"] + "\nC0,ABC1,option,2024-06-14,C,20,1", "positions": "A,F,C0,1,0"},
            "series C0 is held and expires tonight, but the basket of its class ABC1 changes",
        ),
    ],
)
def test_what_cannot_be_applied_rightly_is_refused_with_its_own_advice(
    underlying, type, body, tables, advice, tmp_path
):
    assert advice in refused(tmp_path, underlying, type, body, **tables)


def test_a_symbol_with_a_dot_and_a_quantity_as_a_ratio(tmp_path):
    result = run(tmp_path, '[terms.basket]\nABC = 1\nSPN.A = 0.5\nNEW = "74/149"', type="basket")
    assert baskets(result)["ABC1"] == {"ABC": 1, "SPN.A": D("0.5"), "NEW": D("0.4966443")}  # 0.496644295…


def test_explain_shows_a_basket_that_changes_in_place(tmp_path):
    lines = clearing.explain(on(tmp_path, "SPN", "split", SPLIT).path, "C1")
    assert "  delivers 1 ABC + 0.25 SPN → 1 ABC + 0.5 SPN, for each share of the lot" in lines
