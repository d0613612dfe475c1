"""Approval by typing an event's figures again, and the audit view."""

import os
import stat
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

import clearing
from clearing.cli.main import main
from clearing.runs import operator
from tests.support import book, event, refusal, write

DAY = date(2023, 3, 6)
FIGURES = {"cum_date": "2023-03-06", "cum_price": "10.50", "dividend": "0.65"}


def dividend(desk, amount="0.65"):
    return event(desk, f"[terms]\ncum_price = 10.5\ndividend = {amount}", type="extraordinary_dividend", cum_date=DAY)


@pytest.fixture
def desk(tmp_path):
    dividend(tmp_path / "desk")
    return write(tmp_path / "desk" / "desk.toml", "approvals = 2").parent


@pytest.fixture
def approve_as(monkeypatch):
    def approve(name, desk, figures=FIGURES):
        with monkeypatch.context() as patched:
            patched.setattr(operator, "current_operator", lambda: name)
            return clearing.approve(desk, "E1", figures)

    return approve


def test_the_operator_is_the_account_whatever_the_environment_says(desk, monkeypatch):
    pwd = pytest.importorskip("pwd")
    for variable in ("USER", "LOGNAME", "USERNAME", "LNAME"):
        monkeypatch.setenv(variable, "somebody-else")
    assert clearing.approve(desk, "E1", FIGURES).approved_by == (pwd.getpwuid(os.geteuid()).pw_name,)


def test_one_account_counts_once_and_an_edit_voids_every_approval(desk, approve_as):
    assert [approve_as(name, desk).approved_by for name in ("one", "one", "two")] == [
        ("one",),
        ("one",),
        ("one", "two"),
    ]
    dividend(desk, "0.650")
    assert approve_as("two", desk).approved_by == ("two",)


@pytest.mark.parametrize(
    ("typed", "key"),
    [("dividend=6.5", "dividend"), ("cum_date=2023-03-07", "cum_date"), ("ordinary_dividend=0.1", "ordinary_dividend")],
)
def test_a_difference_names_the_key_but_not_the_value(typed, key, desk, capsys):
    others = [f"{name}={value}" for name, value in FIGURES.items() if name != key]
    assert main(["approve", str(desk), "E1", typed, *others]) == 1
    said = "".join(capsys.readouterr())
    assert key in said
    assert not any(figure in said for figure in ("0.65", "10.5", "03-06"))
    assert not (desk / "records").exists()


def test_every_figure_must_be_typed(desk):
    assert "also type dividend" in refusal(clearing.approve, desk, "E1", {"cum_date": DAY, "cum_price": "10,50"})
    event(desk, "k = 1\n[terms]\ncash = 2\n[terms.basket]\nABC = 1\nSPN = '1/4'", id="B", type="basket", cum_date=DAY)
    assert "also type k, cash, basket.SPN" in refusal(clearing.approve, desk, "B", {"cum_date": DAY, "ABC": 1})
    figures = {"cum_date": DAY, "k": 1, "terms.cash": "2.00", "ABC": 1, "basket.SPN": "0.25"}
    assert clearing.approve(desk, "B", figures).differences == ()


def test_an_unknown_or_incomplete_event_cannot_be_approved(desk):
    assert "has no event E2" in refusal(clearing.approve, desk, "E2", FIGURES)
    event(desk, "[terms]\ndividend = 0.65", type="extraordinary_dividend", cum_date=DAY)
    assert "cum_price" in refusal(clearing.approve, desk, "E1", FIGURES)


def test_approvals_made_at_once_are_all_kept_and_readable_by_colleagues(desk, monkeypatch):
    names = iter(range(6))
    monkeypatch.setattr(operator, "current_operator", lambda: f"account{next(names)}")
    desk.chmod(0o777)
    umask = os.umask(0o077)
    try:
        with ThreadPoolExecutor(6) as pool:
            results = list(pool.map(lambda _: clearing.approve(desk, "E1", FIGURES), range(6)))
    finally:
        os.umask(umask)
    assert max(len(result.approved_by) for result in results) == 6
    assert {stat.S_IMODE(path.stat().st_mode) for path in (desk / "records", *(desk / "records").iterdir())} == {
        0o777,
        0o644,
    }


@pytest.mark.slow
def test_an_evening_waits_for_its_approvals_and_the_audit_view_has_each_action(desk, approve_as, tmp_path):
    tonight = book(tmp_path)
    approve_as("one", desk)
    assert "not_approved" in refusal(clearing.eod, desk, tonight, DAY)
    waiting = clearing.status(desk, DAY)
    assert [(each.event_id, each.approved_by) for each in waiting.awaiting_approval] == [("E1", ("one",))]
    assert waiting.needs_action
    approve_as("two", desk)
    clearing.eod(desk, tonight, DAY)
    dividend(desk, "0.56")
    clearing.eod(desk, tonight, DAY, replace=True, accept="not_approved:E1", reason="approvers away")
    clearing.eod(
        desk,
        book(tmp_path / "next", positions="A,F,X1,1,0\nB,C,X1,0,1", series="X1,XYZ,option,2024-09-20,P,4,0.4"),
        date(2023, 3, 7),
    )
    clearing.archive(desk, date(2023, 3, 7), tmp_path / "old")
    me = operator.current_operator()
    assert clearing.sql(
        desk, "SELECT operator, action, subject, reason FROM audit ORDER BY time, action DESC"
    ).rows == [
        ("one", "approval", "E1", None),
        ("two", "approval", "E1", None),
        (me, "run", "2023-03-06", None),
        (me, "replacement", "2023-03-06", "approvers away"),
        (me, "acceptance", "not_approved:E1", "approvers away"),
        (me, "run", "2023-03-07", None),
        (me, "archive", "2023-03-06 to 2023-03-06", str(tmp_path / "old")),
    ]
