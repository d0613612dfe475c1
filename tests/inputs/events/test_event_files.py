import json
import re
import tomllib
from datetime import date, timedelta

import pytest

import clearing
from clearing.domain.actions import ACTIONS
from clearing.inputs.rulebooks import built_in
from scripts.make_calendars import FROM_QUANTLIB, ql
from tests.support import ROOT, SAIPEM, D, book, cli, doubts, event, refusal, write
from tests.venues.shared_run import Case, SharedRun

DIVIDEND = "[terms]\ncum_price = 15.262\ndividend = 0.32"


FORMULAS = [
    ("rights_issue", "cum_price=10, ex_price=9.5", "0.95", "9.5 ÷ 10"),
    (
        "rights_issue",
        "cum_price=10, new=1, held=3, subscription_price=5, dividend_gap=1",
        "0.9",
        "(10 × 3 + (5 + 1) × 1) ÷ (3 + 1)",
    ),
    ("rights_issue", "cum_price=10, new=1, held=3, subscription_price=11", "1", "worthless"),
    ("extraordinary_dividend", "cum_price=11, dividend=2, ordinary_dividend=1", "0.8", "(11 − 1 − 2) ÷ (11 − 1)"),
    ("basket_to_shares", "share_price=3, right_price=1", "0.75", "3 ÷ (3 + 1)"),
    ("split", "shares_before=1, shares_after=3", "0.333333", "1 ÷ 3"),
    ("bonus_issue", "new=1, held=2", "0.666667", "2 ÷ (2 + 1)"),
    (
        "distribution",
        "cum_price=10, distributed_shares=0.5, distributed_price=3, cash=0.5",
        "0.8",
        "(10 − 0.5 × 3 − 0.5) ÷ 10",
    ),
    ("capital_return", "cum_price=10, cash=4, shares_before=3, shares_after=2", "0.9", "(10 − 4) ÷ 10 × 3 ÷ 2"),
    ("merger", "new_underlying='N', exchange_ratio=1.5, cash=2, acquirer_price=4", "0.5", "1 ÷ (1.5 + 2 ÷ 4)"),
    ("conversion", "new_underlying='N', exchange_ratio=0.8", "1.25", "1 ÷ 0.8"),
    ("partial_tender", "cum_price=10, offer_price=12, fraction=0.2", "0.95", "(10 − 0.2 × 12) ÷ (1 − 0.2) ÷ 10"),
    ("partial_tender", "cum_price=13, offer_price=12, fraction=0.2", "1", "is not above 13"),
]


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    cases = {
        (kind, terms): Case(kind, f"terms = {{ {terms} }}".replace("'N'", "'@N'")) for kind, terms, _, _ in FORMULAS
    }
    return SharedRun(tmp_path_factory.mktemp("formulas"), cases)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "terms", "k", "filled_in"), FORMULAS)
def test_k_and_its_formula(kind, terms, k, filled_in, evening, tmp_path):
    path = event(tmp_path, f"terms = {{ {terms} }}", type=kind)
    found = clearing.k(path)
    assert found.k == D(k)
    assert filled_in in "\n".join(found.steps)
    assert evening.event((kind, terms)).k == D(k)  # and the SQL agrees


def test_k_as_json():
    assert json.loads(cli("k", SAIPEM[1], "--json").stdout)["k"] == "0.703297"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(encoding, tmp_path):
    text = (
        '# società\r\nID = 12256\r\ntype = "Extraordinary Dividend"\r\nunderlying = "STLA"\r\n'
        'cum_date = "16/04/2021"\r\n'
    )
    found = clearing.k(
        write(tmp_path / "e.toml", f'{text}[terms]\r\ncum_price = "15.262"\r\ndividend = "0,32"\r\n'.encode(encoding))
    )
    assert (found.event_id, found.cum_date, found.k) == ("12256", date(2021, 4, 16), D("0.979033"))


@pytest.mark.parametrize(
    ("body", "more", "message"),
    [
        (
            DIVIDEND.replace("dividend", "divident"),
            {},
            "E1.toml:7: unknown key divident in [terms]. Did you mean dividend?",
        ),
        (f"serie = 'all'\n{DIVIDEND}", {}, "E1.toml:5: unknown key serie. Did you mean series?"),
        (f"k = 1.021416\n{DIVIDEND}", {}, "k = 1.021416 is the inverse of its terms, which give 0.979033"),
        (f"k = 0.979032\n{DIVIDEND}", {}, "does not agree with the terms"),
        ("k = 0.97903289", {}, "is finer than rulebook idem"),
        ("k = 0", {}, "k = 0 must be positive"),
        ("k = nan", {}, "is not a number"),
        ("k = 1e999999", {}, "past the limit"),
        ("k = 1e-999999", {}, "more than 10 decimals"),
        ("[terms]\ndividend = 0.32", {}, "needs cum_price"),
        (DIVIDEND.replace("0.32", "16"), {}, "K is not positive"),
        (DIVIDEND.replace("0.32", "0,32"), {}, "E1.toml:7: not valid TOML"),
        (DIVIDEND.replace("15.262", '"15,262"'), {}, "can be 15262 or 15.262"),
        (f"{DIVIDEND}\nseries = 'all'", {}, "E1.toml:8: series is in the wrong place"),
        (f"{DIVIDEND}\n[standard_lots]\nfuture = 10.000", {}, "may hold a thousands mark"),
        (f"contracts = ['futurs']\n{DIVIDEND}", {}, "Did you mean future?"),
        (f"rulebook = 'eurx'\n{DIVIDEND}", {}, "Did you mean eurex?"),
        (f"no_new_series = [2024-02-01, 2024-01-01]\n{DIVIDEND}", {}, "the first day of the ban and then the last"),
        (DIVIDEND, {"cum_date": "2022-08-15"}, "2022-08-15 is not a trading day"),
        (DIVIDEND, {"cum_date": "2024-06-15"}, "a weekend"),
        (DIVIDEND, {"cum_date": "1999-06-15"}, "outside the calendar"),
        (DIVIDEND, {"cum_date": '"05/07/2022"'}, "can be 2022-07-05 or 2022-05-07"),
        ("#" * 2**20, {}, "past the limit of 1 MiB"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_each_fault_is_told_once(body, more, message, tmp_path):
    faults = refusal(clearing.k, event(tmp_path, body, type="extraordinary_dividend", **more))
    assert message in faults
    assert len(faults.splitlines()) == 1


def test_a_highly_dilutive_rights_issue_is_a_warning(tmp_path):
    assert "two-step method" in doubts(clearing.k(event(tmp_path, "k = 0.3", type="rights_issue")))[0]
    assert doubts(clearing.k(event(tmp_path, "k = 0.300001", type="rights_issue"))) == ()


@pytest.mark.parametrize("kind", ACTIONS)
def test_a_new_file_is_refused_until_it_is_filled_in(kind, tmp_path):
    text = clearing.new(kind)
    assert tomllib.loads(text)["type"] == kind
    assert "id is missing" in refusal(clearing.k, write(tmp_path / "e.toml", text))
    write(tmp_path / "f.csv", "isin,fair_value\nA,1\n")
    values = {
        "id": "1",
        "underlying": "'A'",
        "cum_date": "2024-06-14",
        "cum_price": "10",
        "fair_values": "'f.csv'",
        "new_underlying": "'B'",
        "new_expiry": "2024-06-21",
    }
    filled = re.sub(
        r"(?m)^# (?!expect_lot)(\w+) = +# (?!optional)", lambda m: f"{m[1]} = {values.get(m[1], '0.5')} # ", text
    )
    assert clearing.k(write(tmp_path / "e.toml", filled)).type == kind


@pytest.mark.parametrize(("rulebook", "name"), [("idem", "milan"), ("eurex", "eurex")])
def test_the_calendars_are_quantlibs(rulebook, name):
    ours = built_in(rulebook).calendar
    days = [ours.first + timedelta(days=n) for n in range((ours.last - ours.first).days + 1)]
    assert [
        day for day in days if ours.is_open(day) != FROM_QUANTLIB[name][1].isBusinessDay(ql.Date.from_date(day))
    ] == []


def test_settlement_skips_closures_and_users_can_add_them(tmp_path):
    assert clearing.k(event(tmp_path, cum_date="2022-08-12")).settlement_date == date(2022, 8, 17)  # over Ferragosto
    write(tmp_path / "events" / "ours.toml", 'name = "ours"\nextends = "idem"\ncalendar.closures = [2022-08-16]')
    found = clearing.k(event(tmp_path, 'k = 0.9\nrulebook = "ours.toml"', cum_date="2022-08-12"))
    assert (found.ex_date, found.settlement_date) == (date(2022, 8, 17), date(2022, 8, 18))


@pytest.mark.slow
def test_an_old_run_verifies_after_its_rulebook_changes(tmp_path):
    rules = write(tmp_path / "events" / "ours.toml", (ROOT / "data/rulebooks/idem.toml").read_text())
    result = clearing.run(book(tmp_path), event(tmp_path, 'k = 0.912119\nrulebook = "ours.toml"'), tmp_path / "run")
    rules.write_text(rules.read_text().replace("decimals = 4", "decimals = 2"))
    assert clearing.verify(result.path).passed
    assert "other inputs" in refusal(clearing.run, tmp_path / "book", tmp_path / "events", tmp_path / "run")


def test_the_rulebook_in_the_docs_works(tmp_path):
    write(
        tmp_path / "events" / "milan.toml",
        re.search(r"```toml\n(name = .*?)```", (ROOT / "docs/rulebooks.md").read_text(), re.DOTALL)[1],
    )
    assert clearing.k(event(tmp_path, 'k = 0.12345678\nrulebook = "milan.toml"')).k == D("0.12345678")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('k = { decimals = 6, mode = "nearest" }', "is not one of half_up"),
        ("k = { decimals = 6 }", "mode is missing"),
        ('option.lot = { decimals = 6, mode = "up" }', "past the limit"),
        ('option.lot = { decimals = 0, tick = 1, mode = "up" }', "either decimals or tick"),
        ("setlement_lag = 1", "Did you mean settlement_lag?"),
        ('suffixes = ["X", "X"]', "each listed once"),
    ],
)
def test_bad_rulebooks(line, message, tmp_path):
    write(tmp_path / "events" / "ours.toml", f'name = "ours"\nextends = "idem"\n{line}')
    faults = refusal(clearing.k, event(tmp_path, 'k = 0.9\nrulebook = "ours.toml"'))
    assert faults.startswith("ours.toml:3: ")
    assert message in faults


def test_the_largest_terms_are_verified_exactly(tmp_path):
    terms = "cum_price=999999.1234567891, cash=499999.1234567891, shares_before=99999999997, shares_after=99999999989"
    result = clearing.run(
        book(tmp_path), event(tmp_path, f"terms = {{ {terms} }}", type="capital_return"), dry_run=True
    )
    assert result.events[0].k == D("0.5")  # 500000 ÷ 999999.12… = 0.50000044
