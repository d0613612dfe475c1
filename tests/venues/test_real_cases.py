"""Cases that a rulebook once got wrong, run from their files to the adjusted book.

The terms of the named companies are real. Positions, prices, and the shares XYZ, ALFA, PAR, SPN and BIG are made up.
"""

from datetime import date
from pathlib import Path

import pytest

import clearing
from tests.support import D, event, read_csv, refusal, rows, shared, write

pytestmark = pytest.mark.slow
CASES = Path(__file__).parent / "cases"


@pytest.fixture
def run(tmp_path):
    def run_case(case, book, event_file, *, keys="", terms=""):
        """Run a case, with some lines added above its event file and some below."""
        text = (CASES / case / event_file).read_text(encoding="utf-8")
        file = (
            write(tmp_path / event_file, f"{keys}\n{text}\n{terms}\n") if keys or terms else CASES / case / event_file
        )
        return clearing.run(CASES / case / book, file, tmp_path / "run")

    return run_case


def series(result):
    return sorted(rows(result, "after.series", "class_symbol strike"))


def delivered(result, class_symbol):
    """Return what a class delivers for each share of its lot, by security or currency."""
    baskets = rows(result, "after.deliverables", "class_symbol security quantity")
    return {security: quantity for symbol, security, quantity in baskets if symbol == class_symbol}


def test_occ_does_not_adjust_for_a_tender(run):
    result = run("occ-tender", "positions.csv", "event.toml")
    assert (series(result), result.positions_adjusted) == ([("XYZ", 50)], 0)


def test_occ_delivers_gamestops_warrants(run):
    case = ("occ-distribution", "positions.csv", "dist.toml")
    assert "needs distributed_security" in refusal(run, *case)
    result = run(*case, terms='distributed_security = "GME WS"')
    assert series(result) == [("GME1", 25), ("GME1", 25)]
    assert delivered(result, "GME1") == {"GME": 1, "GME WS": D("0.1")}


def test_occ_pays_ges_half_share_in_cash_and_leaves_the_standard_class(tmp_path):
    body = 'rulebook = "occ"\n[terms]\nprice = 104.44'
    file = event(tmp_path, body, type="cash_in_lieu", underlying="GE", cum_date="2021-08-09")
    result = clearing.run(CASES / "occ-cash-in-lieu" / "week.csv", file, tmp_path / "run")
    assert series(result) == [("GE", 100), ("GE1", 17)]
    assert (delivered(result, "GE1"), delivered(result, "GE")) == ({"GE": D("0.12"), "USD": D("0.5222")}, {})


def test_only_classes_leaves_the_standard_class(tmp_path):
    body = 'rulebook = "occ"\nonly_classes = ["GE1"]\n[terms]\ncash = 4.1776\n[terms.basket]\nGE = 0.96'
    file = event(tmp_path, body, type="basket", underlying="GE", cum_date="2021-08-09")
    result = clearing.run(CASES / "occ-cash-in-lieu" / "week.csv", file, tmp_path / "run")
    assert series(result) == [("GE", 100), ("GE1", 17)]
    assert (delivered(result, "GE1"), delivered(result, "GE")) == ({"GE": D("0.12"), "USD": D("0.5222")}, {})


def test_at_occ_an_adjusted_class_keeps_its_symbol(run):
    result = run("occ-further-adjustment", "positions.csv", "event.toml")
    assert series(result) == [("MTW1", 20), ("MTW2", 10)]
    assert delivered(result, "MTW1") == {"MTW": D("0.25"), "WBT": 1}


def test_at_occ_a_merged_class_is_named_for_the_acquirer(run):
    """OCC's own symbol was VIAC2, because CBS's options took VIAC1. This book has none of those."""
    result = run("occ-merger-symbol", "positions.csv", "event.toml")
    assert (series(result), delivered(result, "VIAC1")) == ([("VIAC1", 15)], {"VIAC": D("0.59625")})


def test_a_root_with_a_leading_digit_is_adjusted_with_its_share(run):
    result = run("occ-flex-root", "positions.csv", "event.toml")
    assert [(row["symbol"], row["quantity"]) for row in read_csv(result.flat_file)] == [
        ("AAPL  201016C00100000", "4"),
        ("2AAPL 201016C00100000", "-12"),
    ]


def test_an_adjusted_root_without_a_deliverable_draws_a_warning(run):
    result = run("occ-adjusted-root-no-deliverable", "b2023.csv", "gehc.toml")
    assert [text for text in result.warnings if "GE1" in text and "deliverable" in text]


def test_a_demerger_at_nse_is_refused_as_a_distribution_and_expires_every_contract(run, tmp_path):
    assert "expiry_change" in refusal(run, "nse-demerger", "positions.csv", "event.toml")
    body = 'rulebook = "nse"\n[terms]\nnew_expiry = 2023-07-19'
    file = event(tmp_path, body, type="expiry_change", underlying="RELIANCE", cum_date="2023-07-19")
    result = clearing.run(CASES / "nse-demerger" / "positions.csv", file, tmp_path / "run")
    terms = [(row["expiry"], row["strike"], row["lot"]) for row in read_csv(result.flat_file)]
    assert terms == [("2023-07-19", "2800", "250"), ("2023-07-19", "", "250")]


@pytest.mark.parametrize("case", ["nse-future-tick", "mumbai-budget-sunday"])
def test_nse_carries_a_future_forward_at_its_price_less_the_dividend(run, case):
    assert rows(run(case, "book.csv", "event.toml"), "after.series", "settlement_price") == [(D("82.41"),)]


@pytest.mark.parametrize(("file", "strike", "future"), [("a.toml", "16.5", "18.5"), ("b.toml", "17.2", "19.2")])
def test_nse_subtracts_the_ordinary_dividend_too(run, file, strike, future):
    found = rows(run("nse-ordinary-dividend", "book", file), "after.series", "strike settlement_price")
    assert set(found) == {(D(strike), D("3.1")), (None, D(future))}


def test_cash_at_nse_skips_a_day_that_does_not_settle(run):
    result = run("nse-settlement-holiday", "book.csv", "event.toml")
    assert {cash.settlement_date for cash in result.cash} == {date(2026, 2, 20)}


def test_asx_pays_what_a_rights_issue_takes_from_a_contract(run):
    # 3.10 × 100 − 3.10 × 0.675 × 148 = 310.00 − 309.69, on 100 contracts.
    result = run("asx-rights-cash", "book", "e.toml")
    assert {cash.member: cash.amount for cash in result.cash} == {"A": 31, "B": -31}


@pytest.mark.parametrize("book", ["held", "unheld", "stated"])
def test_the_second_step_of_a_rights_issue_leaves_a_class_without_the_right(run, book):
    assert series(run("step-two-plain-class", book, "e.toml")) == [("PAR", 5), ("PAR2", D("4.5"))]


def test_the_second_step_asks_which_security_is_the_right(run):
    case = ("step-two-takes-demerged-share", "book", "e.toml")
    assert "right" in refusal(run, *case)
    result = run(*case, terms='right = "PAR-RIGHT"')
    lot = dict(rows(result, "after.classes", "class_symbol lot"))["PAR3"]
    per_contract = {security: round(quantity * lot, 4) for security, quantity in delivered(result, "PAR3").items()}
    assert per_contract == {"PAR": 116, "SPN": 100}  # 40 rights at 4 are worth 16 shares at 10.


def test_pence_enter_a_euro_basket_only_at_a_rate(run):
    case = ("basket-cash-wrong-currency", "book", "close.toml")
    assert "[fx_rates]" in refusal(run, *case)
    baskets = rows(run(*case, terms="[fx_rates]\nEUR = 0.0113"), "after.deliverables", "security quantity")
    assert dict(baskets) == {"PAR": 1, "EUR": D("2.40125")}  # 0.25 × 850 × 0.0113


@pytest.mark.parametrize(
    ("file", "terms"), [("fx.toml", ""), ("div.toml", 'cash_currency = "USD"\n[fx_rates]\nEUR = 0.9')]
)
def test_a_dividend_comes_off_each_strike_in_the_currency_of_its_class(run, file, terms):
    case = ("basket-cash-wrong-currency", "book2")
    assert "cash_currency" in refusal(run, *case, "div.toml")
    assert series(run(*case, file, terms=terms)) == [("ABC1", D("16.2")), ("BIG", 16)]


def test_itcs_demerger_passes_through_a_desk_on_nses_own_files(tmp_path):
    desk = tmp_path / "desk"
    write(desk / "desk.toml", 'rulebook = "nse"')
    event(desk, "[terms]\nnew_expiry = 2025-01-03", type="expiry_change", underlying="ITC", cum_date="2025-01-03")
    runs = {}
    for day in (date(2025, 1, 2), date(2025, 1, 3), date(2025, 1, 6), date(2025, 1, 7)):
        book = clearing.import_nse(shared("replays", "nse-daily", f"{day}.csv.zip"), tmp_path / str(day)).path
        runs[day.day] = clearing.eod(desk, book, day)
    assert [run.doubts for run in runs.values()] == [()] * 4
    expiries = {expiry for symbol, expiry in rows(runs[3], "after.series", "class_symbol expiry") if symbol == "ITC"}
    assert expiries == {date(2025, 1, 3)}
