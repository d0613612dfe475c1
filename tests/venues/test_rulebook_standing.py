"""Each built-in rulebook says how well it knows each type of event, and an event can override the rulebook."""

from datetime import date

import pytest

import clearing
from clearing.domain.actions import ACTIONS
from clearing.inputs.events.read import read_event
from clearing.inputs.rulebooks import built_in, built_in_names
from scripts import make_rulebook_table
from tests.support import D, event, refusal, write

TENDER = "[terms]\ncum_price = 50\noffer_price = 60\nfraction = 0.2"  # K = (50 − 12) ÷ 0.8 ÷ 50 = 0.95
DISTRIBUTION = "[terms]\ncum_price = 20\ndistributed_shares = 0.5\ndistributed_price = 4"  # K = 18 ÷ 20
DIVIDEND = "[terms]\ncum_price = 20\ndividend = 1"


def split(before, after):
    return f"[terms]\nshares_before = {before}\nshares_after = {after}"


def file(folder, rulebook, type, body, cum_date="2024-03-15"):
    return event(folder, f'rulebook = "{rulebook}"\n{body}', type=type, cum_date=cum_date)


def codes(path):
    return [warning.code for warning in clearing.k(path).coded_warnings]


@pytest.mark.parametrize("name", built_in_names())
def test_a_built_in_rulebook_answers_for_every_type_of_event(name):
    assert set(built_in(name).standing) == set(ACTIONS)


def test_the_table_in_the_manual_is_current():
    page = make_rulebook_table.PAGE.read_text(encoding="utf-8")
    assert f"-->\n{make_rulebook_table.table()}<!--" in page, "run scripts/make_rulebook_table.py"


@pytest.mark.parametrize("rulebook", ["idem", "eurex-fractional", "nse", "asx"])
def test_an_assumed_method_warns_unless_the_event_states_one(rulebook, tmp_path):
    assert codes(file(tmp_path, rulebook, "partial_tender", TENDER)) == ["method_assumed"]
    assert codes(file(tmp_path, rulebook, "partial_tender", f'method = "lot"\n{TENDER}')) == []


def test_a_users_own_rulebook_neither_warns_nor_refuses(tmp_path):
    write(tmp_path / "events" / "own.toml", 'name = "own"\nextends = "nse"')
    assert codes(file(tmp_path, "own.toml", "partial_tender", TENDER)) == []
    assert clearing.k(file(tmp_path, "own.toml", "distribution", DISTRIBUTION)).k == D("0.9")


def test_a_rulebook_that_extends_occ_delivers_only_a_security_that_the_event_names(tmp_path):
    write(tmp_path / "events" / "own.toml", 'name = "own"\nextends = "occ"')
    assert clearing.k(file(tmp_path, "own.toml", "distribution", DISTRIBUTION)).k == D("0.9")
    named = read_event(file(tmp_path, "own.toml", "distribution", f'{DISTRIBUTION}\ndistributed_security = "SPN"'))
    assert (named.adjustment.method, named.rulebook.warns_of_missing_deliverable) == ("deliverable", False)


@pytest.mark.parametrize(
    ("rulebook", "type", "body", "method", "k"),
    [
        ("nse", "distribution", DISTRIBUTION, "lot", "0.9"),
        ("occ", "distribution", DISTRIBUTION, "lot", "0.9"),
        ("occ", "partial_tender", TENDER, "lot", "0.95"),
        ("occ", "extraordinary_dividend", "[terms]\ndividend = 0.01", "subtract", "1"),
        ("idem", "extraordinary_dividend", DIVIDEND, "subtract", "1"),
        ("idem", "extraordinary_dividend", DIVIDEND, "deliverable", "1"),
        ("nse", "extraordinary_dividend", DIVIDEND, "nothing", "1"),
        ("idem", "split", split(1, 4), "contracts", "0.25"),
    ],
)
def test_the_events_method_overrides_the_rulebook(rulebook, type, body, method, k, tmp_path):
    read = read_event(file(tmp_path, rulebook, type, f'method = "{method}"\n{body}'))
    assert (read.adjustment.method, read.k, read.warnings) == (method, D(k), ())


@pytest.mark.parametrize(
    ("type", "body", "fault"),
    [
        ("split", f'method = "contracts"\n{split(2, 3)}', "only if 1 ÷ K is 2, 3, 4"),
        ("split", f'method = "subtract"\n{split(1, 2)}', "keeps exactly one share"),
        ("partial_tender", f'method = "deliverable"\n{TENDER}', "gives only its value"),
        ("rename", 'method = "lot"\n[terms]\nnew_underlying = "B"', "Take method out"),
        ("split", f"only_classes = []\n{split(1, 2)}", "only_classes is empty"),
        ("split", f"{split(1, 2)}\n[fx_rates]\nEUR = 0.9", "has no cash to convert"),
        ("extraordinary_dividend", f"{DIVIDEND}\n[fx_rates]\neuros = 0.9", "not a currency code"),
        ("expiry_change", "[terms]\nnew_expiry = 2024-03-14", "before the cum date"),
        ("expiry_change", "[terms]\nnew_expiry = 2024-04-19\nold_expiry = 2024-04-19", "nothing would change"),
        ("expiry_change", '[terms]\nnew_expiry = 2024-04-19\n[classes]\nABC = "X"', "Take classes out"),
        ("expiry_change", "", "new_expiry is missing"),
        ("cash_in_lieu", "", "needs price"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(type, body, fault, tmp_path):
    assert fault in refusal(clearing.k, file(tmp_path, "idem", type, body))


@pytest.mark.parametrize(
    ("cum_date", "type", "figure", "reference", "tick"),
    [
        ("2026-02-12", "extraordinary_dividend", "future.price", "840.90", "0.01"),
        ("2026-02-12", "split", "future.price", "249.99", "0.01"),
        ("2026-02-12", "split", "future.price", "250", "0.05"),
        ("2024-03-15", "split", "future.price", "84.90", "0.05"),
        ("2025-10-31", "split", "option.strike", "80", "0.05"),
        ("2025-11-03", "split", "option.strike", "80", "0.01"),
    ],
)
def test_nses_tick_depends_on_the_price_the_date_and_the_method(cum_date, type, figure, reference, tick, tmp_path):
    read = read_event(file(tmp_path, "nse", type, split(1, 3) if type == "split" else DIVIDEND, cum_date))
    assert read.rulebook.rounding_for(figure, D(reference)).tick == D(tick)


def test_a_day_that_does_not_settle_is_still_the_ex_date(tmp_path):
    found = clearing.k(file(tmp_path, "nse", "split", split(1, 2), "2026-02-18"))
    assert (found.ex_date, found.settlement_date) == (date(2026, 2, 19), date(2026, 2, 20))


@pytest.mark.parametrize(("flag", "expected"), [("true", ["fair_values_indicative"]), ("false", [])])
def test_fair_values_from_a_model_draw_a_warning(flag, expected, tmp_path):
    write(tmp_path / "events" / "values.csv", f"isin,fair_value,indicative\nC1,1.25,{flag}\n")
    assert codes(file(tmp_path, "idem", "close_out", '[terms]\nfair_values = "values.csv"')) == expected
