"""An event changes a basket of another underlying once, in a known order, or is refused. Books are made up."""

import pytest

import clearing
from tests.plan.test_baskets import DEMERGED, SPLIT, baskets, on, refused
from tests.support import D, book, doubts, event, refusal, run

pytestmark = pytest.mark.slow

BOTH_KINDS = {
    "classes": "ABC1,option,ABC,100\nABC1,future,ABC,100",
    "series": "C1,ABC1,option,2024-09-20,C,20,1.25\nF1,ABC1,future,2024-09-20,,,20",
    "deliverables": "ABC1,option,ABC,1\nABC1,option,SPN,0.25\nABC1,future,ABC,1\nABC1,future,SPN,0.25",
}
DIVIDEND = "[terms]\ncum_price = 10\ndividend = 2"


def notice(folder, kind, order):
    return event(folder, f'contracts = ["{kind}"]\norder = {order}\n{SPLIT}', id=kind, type="split", underlying="SPN")


def test_a_notice_for_each_kind_changes_each_basket_once(tmp_path):
    notices = [notice(tmp_path, "option", 1), notice(tmp_path, "future", 2)]
    result = clearing.run(book(tmp_path, **DEMERGED | BOTH_KINDS), notices, tmp_path / "run")
    assert baskets(result) == {"ABC1": {"ABC": 1, "SPN": D("0.5")}}


def test_so_do_the_same_notices_in_two_runs(tmp_path):
    first = clearing.run(book(tmp_path, **DEMERGED), notice(tmp_path, "option", 1), tmp_path / "first")
    second = clearing.run(first.path / "after", notice(tmp_path, "future", 2), tmp_path / "second")
    assert baskets(second) == {"ABC1": {"ABC": 1, "SPN": D("0.5")}}


def test_a_split_cannot_pass_a_basket_by_but_a_dividend_can(tmp_path):
    futures = 'contracts = ["future"]\n'
    assert "Add option to contracts" in refused(tmp_path, "SPN", "split", futures + SPLIT)
    result = on(tmp_path, "SPN", "extraordinary_dividend", futures + DIVIDEND)
    assert baskets(result)["ABC1"]["SPN"] == D("0.25")
    assert "leaves that basket as it is" in "".join(doubts(result))


def test_a_basket_cannot_change_for_series_past_last_expiry(tmp_path):
    fault = refused(tmp_path, "SPN", "extraordinary_dividend", f"last_expiry = 2024-07-19\n{DIVIDEND}")
    assert "series C1 expires after last_expiry" in fault


def test_a_share_that_enters_a_basket_on_the_evening_of_its_own_event_needs_an_order(tmp_path):
    def evening(first, second):
        event(tmp_path, f"{first}\n[terms.basket]\nABC = 1\nXYZ = 0.25", id="B", type="basket")
        return event(tmp_path, f"{second}\n{SPLIT}", id="S", type="split", underlying="XYZ").parent

    assert "Give each event its own order" in refusal(clearing.check, book(tmp_path), evening("", ""))
    result = clearing.run(book(tmp_path), evening("order = 1", "order = 2"), tmp_path / "run")
    assert baskets(result)["ABC1"]["XYZ"] == D("0.5")


def test_classes_cannot_move_the_class_of_another_underlying(tmp_path):
    fault = refused(tmp_path, "SPN", "split", f'{SPLIT}\n[classes]\nABC1 = "ABC2"')
    assert "[classes] would be ignored for ABC1" in fault


def test_a_close_out_says_that_it_ignores_new_symbols(tmp_path):
    result = run(tmp_path, '[terms.fair_values]\nC1 = 1\nF1 = 11\n[classes]\nABC = "NEW"', type="close_out")
    assert "the new symbols in [classes] are ignored" in "".join(doubts(result))


def test_a_rename_onto_another_share_is_doubted(tmp_path):
    result = run(tmp_path, '[terms]\nnew_underlying = "XYZ"', type="rename")
    assert "already has classes on XYZ" in "".join(doubts(result))


def test_a_worthless_right_may_keep_the_classes_of_its_notice(tmp_path):
    result = run(tmp_path, 'k = 1\n[classes]\nABC = "ABC1"', type="rights_issue")
    assert "[classes] is ignored" in "".join(doubts(result))
