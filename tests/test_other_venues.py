"""Figures that NSE, BSE, OCC, ASX and Euronext published, and their methods by hand, each through a real run."""

import json
from datetime import date
from fractions import Fraction as F

import pytest

import clearing
from tests.model import to
from tests.support import ROOT, D, book, event, refusal, rows, run, shared, table, write
from tests.venues.shared_run import Case, SharedRun

pytestmark = pytest.mark.slow

CASES = json.loads((ROOT / "tests" / "published-other-venues.json").read_text(encoding="utf-8"))
RULEBOOKS = {"Euronext Amsterdam": "euronext", "ASX": "asx", "NSE": "nse", "BSE": "nse", "OCC": "occ"}
OLDER_RULES = {
    "euronext-ing-rights": 5,  # Euronext then gave the ratio 5 decimals, where it now has 8
    "bse-wipro-2019": 4,  # BSE gave the factor 4 decimals, where NSE's has 6
}


def as_event(case):
    """A case in our words: its type, its terms, and whether its published ratio is 1 ÷ K."""
    terms, kind = dict(case["terms"]), case["event_type"]
    if "bonus_new" in terms:
        return "bonus_issue", {"new": terms["bonus_new"], "held": terms["held"]}, True
    if kind == "capital_return_with_consolidation":
        return "capital_return", {"cash": terms.pop("capital_return"), **terms}, False
    if kind.startswith("special_dividend"):
        paid = D(terms.pop("special_dividend")) + D(terms.pop("capital_return", 0))
        return "extraordinary_dividend", {"dividend": paid, **terms}, False
    return "split" if "shares_after" in terms else kind, terms, False


def as_case(case, folder):
    published, rulebook, (kind, terms, _) = case["published"], RULEBOOKS[case["venue"]], as_event(case)
    if case["id"] in OLDER_RULES:
        older = (
            f'name = "older"\nextends = "{rulebook}"\nk = {{ decimals = {OLDER_RULES[case["id"]]}, mode = "half_up" }}'
        )
        rulebook = write(folder / f"{case['id']}.toml", older).as_posix()
    lots, strikes = published.get("lots", []), published.get("strikes", [])
    classes = [f"@L{chr(65 + n)},option,@,{cum}" for n, (cum, _) in enumerate(lots or [(100, None)])]
    series = [f"@O{n},@LA,option,2031-12-19,C,{cum},1" for n, (cum, _) in enumerate(strikes)]
    series += [f"@L{n},@L{chr(65 + n)},option,2031-12-19,P,1000,1" for n in range(len(classes))]
    # Reliance's cum price was not published with the rest, so its ratio is taken as given.
    body = f'rulebook = "{rulebook}"\n'
    if kind == "rights_issue" and "cum_price" not in terms:
        body += f"k = {published['ratio']}\n"
    body += "[terms]\n" + "".join(f'{name} = "{value}"\n' for name, value in terms.items())
    return Case(kind, body, "\n".join(classes), "\n".join(series), "A,F,@L0,1,0")


@pytest.fixture(scope="module")
def published_evening(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    return SharedRun(folder, {case["id"]: as_case(case, folder) for case in CASES})


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_published_case(case, published_evening):
    published, (_, _, is_inverse) = case["published"], as_event(case)
    lots, strikes = published.get("lots", []), published.get("strikes", [])
    ex, found = published_evening.series_map(case["id"]), published_evening.event(case["id"])
    assert [ex[f"O{n}"]["strike_ex"] for n in range(len(strikes))] == [D(value) for _, value in strikes]
    assert [ex[f"L{n}"]["lot_ex"] for n in range(len(lots))] == [D(value) for _, value in lots]
    if "ratio" in published:
        assert (to(F(1, 10**8), 1 / F(found.k)) if is_inverse else found.k) == D(published["ratio"]), case["source"]
    for lot in published.get("theoretical_lots", [])[:1]:
        assert f"→ {lot} " in "\n".join(found.derivation)


def test_every_shared_case_is_kept_here():
    def figures(cases):
        return {case["id"]: (case["terms"], case["published"], case["source"]) for case in cases}

    assert figures(json.loads(shared("cases", "other-venues.json").read_text())).items() <= figures(CASES).items()


HUNDRED = {
    "classes": "ABC,option,ABC,100\nABC,future,ABC,100",
    "series": "isin,class_symbol,kind,expiry,put_call,strike,settlement_price,open_interest\n"
    "C1,ABC,option,2024-09-20,C,50,1.25,7\nF1,ABC,future,2024-09-20,,,52,3",
    "positions": "A,F,C1,7,2\nB,C,C1,0,5\nA,F,F1,0,3\nB,C,F1,3,0",
}
TERMS = "class_symbol_ex strike_ex settlement_price_ex lot_ex"


def under(rulebook, folder, type, terms, **tables):
    return run(folder, f'rulebook = "{rulebook}"\n[terms]\n{terms}', type=type, **HUNDRED | tables)


def split(before, after):
    return f"shares_before = {before}\nshares_after = {after}"


@pytest.mark.parametrize("rulebook", ["occ", "euronext"])
def test_a_whole_split_multiplies_contracts(rulebook, tmp_path):
    result = under(rulebook, tmp_path, "split", split(1, 7), deposits="B,C,ABC,300")
    assert rows(result, "series_map", TERMS) == [("ABC", D("7.14"), D("0.1786"), 100), ("ABC", None, D("7.4286"), 100)]
    assert rows(result, "after.positions", "isin long short") == [
        ("C1", 49, 14),
        ("C1", 0, 35),
        ("F1", 0, 21),
        ("F1", 21, 0),
    ]
    assert rows(result, "rp_ms59", "long short long_ex short_ex")[0] == (7, 2, 49, 14)
    assert rows(result, "after.series", "open_interest") == [(49,), (21,)]
    assert rows(result, "deposit_cover", "shares_ex covered_contracts_cum covered_contracts_ex") == [(2100, 3, 21)]
    assert (result.cash, result.provisional_isins) == ((), 0)


def test_a_later_event_pays_on_the_multiplied_contracts(tmp_path):
    event(tmp_path, f'rulebook = "euronext"\norder = 1\n[terms]\n{split(1, 2)}', type="split")
    event(tmp_path, 'rulebook = "euronext"\norder = 2\nk = 0.9', id="E2")
    result = clearing.run(book(tmp_path, **HUNDRED), tmp_path / "events", tmp_path / "run")
    assert rows(result, "rp_mc10", "long short amount")[0] == (14, 4, D("0.63"))  # 10 × 0.625 × (100 − 111 × 0.9)


def test_another_split_takes_the_lot_and_a_reverse_one_the_deliverable(tmp_path):
    assert rows(under("occ", tmp_path / "a", "split", split(2, 3)), "series_map", TERMS)[0] == (
        "ABC1",
        D("33.33"),
        D("0.8333"),
        150,
    )
    reverse = under("occ", tmp_path / "b", "split", split(10, 1))
    assert rows(reverse, "series_map", TERMS)[0] == ("ABC1", 50, D("1.25"), 100)
    assert rows(reverse, "after.deliverables", "class_symbol security quantity") == [("ABC1", "ABC", D("0.1"))] * 2


def test_a_rounded_k_cannot_choose_the_method(tmp_path):
    made = event(tmp_path, 'rulebook = "occ"\nk = 0.142857', type="split")
    assert "split needs shares_before, shares_after" in refusal(clearing.k, made)


@pytest.mark.parametrize(("rulebook", "strike", "price"), [("occ", "48.77", "50.77"), ("nse", "48.75", "50.77")])
def test_a_dividend_comes_off_strikes_and_futures_prices(rulebook, strike, price, tmp_path):
    result = under(rulebook, tmp_path, "extraordinary_dividend", "dividend = 1.23")
    assert rows(result, "series_map", TERMS) == [("ABC", D(strike), D("1.25"), 100), ("ABC", None, D(price), 100)]
    assert table(result, "after.positions").equals(table(result, "before.positions"))
    assert "  strike  50 − 1.23 = 48.77 → " in "\n".join(clearing.explain(result.path, "C1"))


@pytest.mark.parametrize(
    ("rulebook", "terms", "adjusts"),
    [
        ("occ", "dividend = 0.12", False),
        ("occ", "dividend = 0.125", True),
        ("nse", "dividend = 1\ncum_price = 50.05", False),
        ("nse", "dividend = 1\ncum_price = 50", True),
    ],
)
def test_a_dividend_below_the_threshold_adjusts_nothing_and_says_so(rulebook, terms, adjusts, tmp_path):
    found = clearing.k(event(tmp_path, f'rulebook = "{rulebook}"\n[terms]\n{terms}', type="extraordinary_dividend"))
    assert [warning.code for warning in found.coded_warnings] == ([] if adjusts else ["below_threshold"])
    assert ("fall by" in found.steps[0]) == adjusts


def test_a_dividend_that_leaves_no_strike_is_refused(tmp_path):
    assert "leaves nothing of the strike" in refusal(under, "occ", tmp_path, "extraordinary_dividend", "dividend = 50")


@pytest.mark.parametrize(
    ("type", "terms", "lot", "per_contract"),
    [
        # TC = 104.5351 and the factor 0.956616: 1.25 × 100 − 1.25 × 0.956616 × 104 = 125.00 − 124.36
        ("extraordinary_dividend", "cum_price = 5.9931\ndividend = 0.26", 104, "0.64"),
        # TC = 100.5134 goes back to 100: 125.00 − 1.25 × 0.994892 × 100 = 125.00 − 124.36
        ("extraordinary_dividend", "cum_price = 3.9753\ndividend = 0.02\nordinary_dividend = 0.06", 100, "0.64"),
        # TC = 111.1111 and the factor 0.9: 1.25 × 100 − 1.25 × 0.9 × 111 = 125.00 − 124.88
        ("rights_issue", "cum_price = 10\nex_price = 9", 111, "0.12"),
        # The lot follows TC = 600, and not 100 ÷ 0.166667, which would be cut to 599.
        ("split", split(1, 6), 600, "0.00"),
    ],
)
def test_asx_pays_the_taker_for_what_is_cut(type, terms, lot, per_contract, tmp_path):
    result = under("asx", tmp_path, type, terms)
    assert rows(result, "rp_mc10", "lot_ex amount") == [(lot, 5 * D(per_contract)), (lot, -5 * D(per_contract))]
    assert f"= {per_contract}" in "\n".join(clearing.explain(result.path, "C1"))


@pytest.mark.parametrize(("class_of_lepo", "symbol"), [("ABC", "LEPO ABC1"), ("LOW", "LOW1")])
def test_a_lepo_keeps_its_strike_and_takes_its_own_lot(class_of_lepo, symbol, tmp_path):
    series = f"C1,ABC,option,2024-09-20,C,50,1.25\nL1,{class_of_lepo},option,2024-09-20,C,0.01,1.99"
    tables = {"classes": "ABC,option,ABC,100\nLOW,option,ABC,100", "series": series, "positions": "A,F,L1,1,0"}
    result = under("eurex-fractional", tmp_path, "extraordinary_dividend", "cum_price = 2\ndividend = 1.2", **tables)
    # R = 0.4, and 100 × (2 − 0.01) ÷ (2 × 0.4 − 0.01) = 251.89873…
    assert rows(result, "series_map", TERMS) == [
        ("ABC1", 20, D("0.5"), 250),
        (symbol, D("0.01"), D("0.79"), D("251.8987")),
    ]


def test_versions_are_raised_where_a_rulebook_says_so(tmp_path):
    write(tmp_path / "events" / "own.toml", 'name = "own"\nextends = "eurex-fractional"\nidentity = "versions"')
    classes, series = (
        "B3,option,ABC,100\nB3 v1,option,ABC,104",
        "C1,B3,option,2024-09-20,C,50,1\nC2,B3 v1,option,2024-09-20,C,48,1",
    )
    result = run(tmp_path, 'k = 0.5\nrulebook = "own.toml"', classes=classes, series=series, positions="A,F,C1,1,0")
    assert rows(result, "class_map", "class_symbol_ex lot_ex") == [("B3 v1", 200), ("B3 v2", 208)]


def test_eurex_pays_a_close_out_the_next_day(tmp_path):
    closing = event(tmp_path, 'rulebook = "eurex-fractional"\n[terms.fair_values]\nC1 = 1', type="close_out")
    assert clearing.k(closing).settlement_date == date(2024, 6, 17)


@pytest.mark.parametrize(
    ("rulebook", "cum_date", "codes"),
    [
        ("idem", "2024-03-22", []),
        ("idem", "2024-03-25", ["rulebook_out_of_date"]),
        ("euronext", "2024-03-25", ["rulebook_assumed", "method_assumed"]),
    ],
)
def test_a_rulebook_says_where_it_is_not_known_to_hold(rulebook, cum_date, codes, tmp_path):
    found = clearing.k(event(tmp_path, f'k = 0.9\nrulebook = "{rulebook}"', cum_date=cum_date))
    assert [warning.code for warning in found.coded_warnings] == codes


@pytest.mark.parametrize(
    ("rulebook", "cum_date", "ex_date"),
    [
        ("nse", "2026-01-23", date(2026, 1, 27)),  # Republic Day
        ("nse", "2025-01-31", date(2025, 2, 1)),  # the Saturday of the budget
        ("occ", "2024-07-03", date(2024, 7, 5)),
        ("asx", "2024-04-24", date(2024, 4, 26)),  # Anzac Day
        ("euronext", "2024-08-14", date(2024, 8, 15)),  # when Milan is closed
    ],
)
def test_each_venue_has_its_calendar(rulebook, cum_date, ex_date, tmp_path):
    assert clearing.k(event(tmp_path, f'k = 0.9\nrulebook = "{rulebook}"', cum_date=cum_date)).ex_date == ex_date


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            '[[methods]]\ntypes = ["split"]\nmethod = "lot"\n'
            '[[methods]]\ntypes = ["rights_issue"]\nmethod = "subtract"',
            "own.toml:7: types",
        ),
        ('[[methods]]\ntypes = ["split"]\nmethod = "contract"', 'own.toml:5: method = "contract" is not one of'),
        ('k_from = "theoretical_lot"', "need standard_lot"),
    ],
)
def test_a_rulebook_that_cannot_work_is_refused_at_its_line(text, fault, tmp_path):
    write(tmp_path / "events" / "own.toml", f'name = "own"\nextends = "idem"\n{text}')
    assert fault in refusal(clearing.k, event(tmp_path, 'k = 0.9\nrulebook = "own.toml"'))


ASX_LOTS = {"0.952381": 105, "0.666667": 150, "0.952382": 104}
STRIKES_AFTER_DOLLARS = {"idem": "9.7224", "eurex": "9.72", "asx": "9.72", "occ": "9.43"}
DOLLARS = 'cum_price = 20.37\ndividend = 0.61234567\ncash_currency = "USD"\nfx_rate = 0.92345679'  # 0.565474…
EURONEXT_LOTS_AND_LONGS = {"10": (50, 7), "0.5": (500, 14)}


@pytest.fixture(scope="module")
def evening(tmp_path_factory):
    hundred = "@,option,@,100\n@,future,@,100"
    cases = {k: Case("coefficient", f'rulebook = "asx"\nk = {k}', classes=hundred) for k in ASX_LOTS}
    cases |= {k: Case("split", f'rulebook = "euronext"\nk = {k}') for k in EURONEXT_LOTS_AND_LONGS}
    for name in STRIKES_AFTER_DOLLARS:
        cases[name] = Case("extraordinary_dividend", f'rulebook = "{name}"\n[terms]\n{DOLLARS}')
    return SharedRun(tmp_path_factory.mktemp("evening"), cases)


@pytest.mark.parametrize(("k", "lot"), ASX_LOTS.items())
def test_asx_does_not_cut_a_share_off_a_whole_theoretical_size_given_by_k(k, lot, evening):
    assert evening.rows(k, "class_map", "lot_ex") == [(lot,), (lot,)]


@pytest.mark.parametrize(("rulebook", "strike"), STRIKES_AFTER_DOLLARS.items())
def test_a_dividend_and_its_rate_may_each_have_eight_decimals(rulebook, strike, evening):
    assert evening.series_map(rulebook)["C1"]["strike_ex"] == D(strike)


@pytest.mark.parametrize(("k", "lot_and_long"), EURONEXT_LOTS_AND_LONGS.items())
def test_a_k_that_leaves_no_doubt_chooses_the_method(k, lot_and_long, evening):
    assert evening.rows(k, "rp_ms59", "lot_ex long_ex")[0] == lot_and_long
