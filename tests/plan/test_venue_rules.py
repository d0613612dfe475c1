"""Rules that only some venues or event types need. Books are made up, and the figures are worked by hand."""

from datetime import date

import pytest

import clearing
from tests.plan.planning import plan, plan_events
from tests.support import D, book, event, refusal, rows

OCC = 'rulebook = "occ"\n'
REVERSE = OCC + "[terms]\nshares_before = 4\nshares_after = 1"
TWO_CLASSES = {
    "classes": "ABC,option,ABC,100\nABC1,option,ABC,100",
    "series": "NEW,ABC,option,2024-09-20,C,10,1\nOLD,ABC1,option,2024-09-20,C,20,1",
    "positions": "A,F,NEW,1,0\nA,F,OLD,1,0",
    "orders": "1,NEW\n2,OLD",
}


def with_basket(*components, **tables):
    return TWO_CLASSES | {"deliverables": "\n".join(f"ABC1,option,{each}" for each in components)} | tables


def test_only_classes_leaves_the_other_classes_as_they_are(tmp_path):
    planned = plan(tmp_path, 'k = 0.5\nonly_classes = ["ABC1", "TYPO"]', verify=True, **TWO_CLASSES)
    assert planned.rows("after.series", "class_symbol strike") == [("ABC", 10), ("ABC2", 10)]
    assert planned.rows("after.orders", "isin") == [("NEW",)]
    assert planned.warns("only_classes names TYPO")


EXPIRIES = {
    "series": """
        JUN,ABC,option,2024-06-14,C,10,1
        JUL,ABC,option,2024-07-19,C,10,1
        SEP,ABC,option,2024-09-20,C,10,2
        DEC,ABC,future,2024-12-20,,,10
    """,
    "positions": "A,F,SEP,1,0",
    "orders": "1,SEP",
}


@pytest.mark.parametrize(
    ("terms", "moved", "alike"),
    [
        ("new_expiry = 2024-07-19", {"SEP": date(2024, 7, 19), "DEC": date(2024, 7, 19)}, True),
        ("new_expiry = 2024-09-19\nold_expiry = 2024-09-20", {"SEP": date(2024, 9, 19)}, False),
        ("new_expiry = 2024-06-17\nold_expiry = 2024-06-14", {"JUN": date(2024, 6, 17)}, False),
        ("new_expiry = 2025-01-17", {}, False),
    ],
)
def test_an_expiry_change_moves_dates_and_nothing_else(terms, moved, alike, tmp_path):
    planned = plan(tmp_path, f"[terms]\n{terms}", type="expiry_change", verify=alike, **EXPIRIES)
    cum = {"JUN": date(2024, 6, 14), "JUL": date(2024, 7, 19), "SEP": date(2024, 9, 20), "DEC": date(2024, 12, 20)}
    assert dict(planned.rows("after.series", "isin expiry")) == cum | moved
    assert dict(planned.rows("series_map", "isin_ex expiry_ex")) == moved
    assert planned.rows("after.series", "class_symbol settlement_price") == [("ABC", p) for p in (1, 1, 2, 10)]
    assert (planned.table("class_map").height, planned.table("after.orders").height) == (0, 1)
    assert planned.warns("series JUL, SEP now expire on 2024-07-19 with the same terms") == alike
    assert (planned.reasons[0] is None) == bool(moved)


@pytest.mark.parametrize(
    ("lot", "components", "terms", "becomes"),
    [
        (100, ["ABC,0.125"], "price = 104.44", "0.12 ABC + 0.5222 EUR"),  # GE's 12 shares and 52.22
        (100, ["ABC,0.005"], "price = 10", "0.05 EUR"),
        # 33.333333 shares: 0.333333 × 60 = 19.99998 → 20.00
        (100, ["ABC,1", "SPN,0.33333333"], 'price = 60\nsecurity = "SPN"', "1 ABC + 0.33 SPN + 0.2 EUR"),
        (300, ["ABC,1", "SPN,0.33333333"], 'price = 60\nsecurity = "SPN"', None),  # 100 shares, but for rounding
    ],
)
def test_cash_in_lieu_pays_the_fraction_of_each_contract(lot, components, terms, becomes, tmp_path):
    tables = with_basket(*components, classes=f"ABC,option,ABC,100\nABC1,option,ABC,{lot}")
    planned = plan(tmp_path, f"{OCC}[terms]\n{terms}", type="cash_in_lieu", verify=len(components) == 1, **tables)
    assert planned.baskets == {"ABC1": becomes or "1 ABC + 0.33333333 SPN"}
    assert planned.reasons == [None if becomes else "no class delivers a fraction of SPN"]
    assert planned.rows("after.series", "isin class_symbol") == [("NEW", "ABC"), ("OLD", "ABC1")]
    assert planned.table("after.orders").height == 2


def test_cash_in_lieu_also_reaches_deliveries_and_series_that_expire_tonight(tmp_path):
    tables = with_basket(
        "ABC,0.125",
        series=TWO_CLASSES["series"] + "\nDUE,ABC1,option,2024-06-14,C,20,1",
        positions="B,C,DUE,0,1\nB,C,OLD,0,1",
        deliveries="A,F,ABC1,C,20,100,2024-06-13,1,0",
        deposits="B,C,ABC1,100",
    )
    planned = plan(tmp_path, f"{OCC}[terms]\nprice = 104.44", type="cash_in_lieu", verify=True, **tables)
    assert planned.baskets == {"ABC1": "0.12 ABC + 0.5222 EUR"}
    assert planned.rows("after.deliveries", "class_symbol") == [("ABC1",)]


def test_cash_in_lieu_reaches_a_fractional_lot_with_no_basket(tmp_path):
    tables = TWO_CLASSES | {
        "classes": "ABC,option,ABC,100\nABC1,option,ABC,12.5",
        "positions": "B,C,OLD,0,2",
        "deposits": "B,C,ABC1,24",
        "deliveries": "A,F,ABC1,C,20,12.5,2024-06-13,1,0",
    }
    planned = plan(tmp_path, f"{OCC}[terms]\nprice = 104.44", type="cash_in_lieu", verify=True, **tables)
    assert planned.baskets == {"ABC1": "0.96 ABC + 4.1776 EUR"}  # 12 ÷ 12.5 and 52.22 ÷ 12.5
    assert planned.rows("after.classes", "class_symbol lot") == [("ABC", 100), ("ABC1", D("12.5"))]


def test_at_occ_an_adjusted_class_keeps_its_symbol(tmp_path):
    planned = plan(tmp_path, REVERSE, type="split", verify=True, **with_basket("ABC,1", "WBT,1"))
    assert planned.baskets == {"ABC1": "0.25 ABC + 1 WBT", "ABC2": "0.25 ABC"}
    assert planned.warnings == ()


def test_at_occ_a_merged_class_is_named_for_the_acquirer(tmp_path):
    tables = with_basket("ABC,2", classes=TWO_CLASSES["classes"] + "\nBIG1,option,BIG,150")
    merger = OCC + '[terms]\nnew_underlying = "BIG"\nexchange_ratio = 0.5'
    planned = plan(tmp_path, merger, type="merger", verify=True, **tables)
    assert planned.rows("class_map", "class_symbol_cum class_symbol_ex") == [("ABC", "BIG2"), ("ABC1", "BIG3")]


def test_at_occ_a_root_has_no_punctuation(tmp_path):
    merger = OCC + '[terms]\nnew_underlying = "BRK.B"\nexchange_ratio = 0.5'
    planned = plan(tmp_path, merger, type="merger", verify=True, **with_basket("ABC,2"))
    assert planned.rows("class_map", "class_symbol_ex underlying_ex") == [("BRKB1", "BRK.B"), ("BRKB2", "BRK.B")]


@pytest.mark.parametrize(
    ("type", "terms", "warning"),
    [
        ("cash_in_lieu", "price = 10", "class ABC1 has an adjusted symbol but a lot of 100"),
        ("cash_in_lieu", 'price = 10\nsecurity = "SPM"', "no class in the book delivers SPM"),
        ("expiry_change", "new_expiry = 2024-07-04", "is not a trading day"),
    ],
)
def test_a_new_type_of_event_that_looks_mistaken_draws_a_warning(type, terms, warning, tmp_path):
    assert plan(tmp_path, f"{OCC}[terms]\n{terms}", type=type, **TWO_CLASSES).warns(warning)


def test_at_occ_an_adjusted_root_with_no_deliverable_is_doubted(tmp_path):
    assert plan(tmp_path, REVERSE, type="split", **TWO_CLASSES).warns("class ABC1 has an adjusted symbol but a lot of")


def test_at_nse_the_tick_depends_on_the_price(tmp_path):
    series = "LOW,ABC,option,2026-03-30,C,100,1\nHIGH,ABC,option,2026-03-30,C,250,1\nF,ABC,future,2026-03-30,,,84.91"
    dividend = 'rulebook = "nse"\n[terms]\ndividend = 2.52'
    tables = {"series": series, "positions": "", "cum_date": "2026-02-12"}
    planned = plan(tmp_path, dividend, type="extraordinary_dividend", verify=True, **tables)
    expected = [(D("97.48"), 1), (D("247.50"), 1), (None, D("82.39"))]
    assert planned.rows("after.series", "strike settlement_price") == expected
    planned = plan(tmp_path, f"{dividend}\ncum_price = 84", type="extraordinary_dividend", verify=True, **tables)
    assert planned.rows("after.series", "strike") == [(D("97.48"),), (D("247.48"),), (None,)]


STEP_TWO = "[terms]\nshare_price = 5\nright_price = 15\n"


def test_step_two_leaves_a_class_that_delivers_no_right(tmp_path):
    planned = plan(tmp_path, STEP_TWO, type="basket_to_shares", verify=True, **with_basket("ABC,1", "R,1"))
    assert planned.rows("after.classes", "class_symbol lot") == [("ABC", 100), ("ABC2", 400)]
    assert planned.rows("after.series", "class_symbol strike") == [("ABC", 10), ("ABC2", 5)]
    assert planned.rows("after.orders", "isin") == [("NEW",)]


def test_step_two_cannot_give_a_new_lot_to_series_that_it_leaves(tmp_path):
    body = STEP_TWO + "[standard_lots]\noption = 500"
    fault = refusal(plan, tmp_path, body, type="basket_to_shares", **with_basket("ABC,1", "R,1"))
    assert "class ABC delivers no right, so its series keep their terms" in fault


def test_step_two_never_takes_a_demerged_share_for_the_right(tmp_path):
    tables, prices = with_basket("ABC,1", "SPN,1", "R,0.4"), "[terms]\nshare_price = 10\nright_price = 4\n"
    assert "unclear which is the right" in refusal(plan, tmp_path, prices, type="basket_to_shares", **tables)
    planned = plan(tmp_path, prices + 'right = "R"', type="basket_to_shares", **tables)
    # K = 0.714286 and the lot is 140. A contract delivers 116 ABC and 100 SPN: K + 0.4 × (1 − K) = 0.8285716.
    assert planned.baskets == {"ABC2": "0.8285716 ABC + 0.714286 SPN"}


IN_CURRENCY = "class_symbol,kind,underlying,lot,currency\n"


def test_cash_is_converted_for_each_class(tmp_path):
    tables = TWO_CLASSES | {"classes": IN_CURRENCY + "ABC,option,ABC,100,USD\nABC1,option,ABC,150,EUR"}
    dividend = OCC + "[terms]\ndividend = 2\n"
    assert "[fx_rates]" in refusal(plan, tmp_path, dividend, type="extraordinary_dividend", **tables)
    planned = plan(tmp_path, dividend + "[fx_rates]\nEUR = 0.9", type="extraordinary_dividend", verify=True, **tables)
    assert planned.rows("after.series", "strike") == [(8,), (D("18.2"),)]


@pytest.mark.parametrize(("currency", "rates", "cash"), [("GBP", "", "2.125 GBP"), ("EUR", "EUR = 0.0112", "2.38 EUR")])
def test_pence_do_not_become_pounds_or_euros(currency, rates, cash, tmp_path):
    classes = f"{IN_CURRENCY}ABC,option,ABC,100,{currency}\nABC1,option,ABC,100,{currency}\nSPN,option,SPN,100,GBX"
    tables = with_basket("ABC,1", "SPN,0.25", classes=classes)
    offer = "[terms]\noffer_price = 850\n"
    if rates:
        assert "[fx_rates]" in refusal(plan, tmp_path, offer, type="close_out", underlying="SPN", **tables)
        offer += f"[fx_rates]\n{rates}"
    planned = plan(tmp_path, offer, type="close_out", underlying="SPN", verify=not rates, **tables)
    assert planned.baskets == {"ABC1": f"1 ABC + {cash}"}


def dividend_on(folder, currency, terms, **options):
    tables = TWO_CLASSES | {"classes": f"{IN_CURRENCY}ABC,option,ABC,100,{currency}\nABC1,option,ABC,150,{currency}"}
    return plan(folder, terms, type="extraordinary_dividend", **tables, **options)


@pytest.mark.parametrize(
    ("currency", "terms"),
    [
        ("GBX", 'cum_price = 500\ndividend = 0.5\ncash_currency = "GBP"'),
        ("GBP", 'cum_price = 5\ndividend = 50\ncash_currency = "GBX"'),
        ("EUR", 'cum_price = 18\ndividend = 2\ncash_currency = "USD"\n[fx_rates]\nEUR = 0.9'),
    ],
)
def test_k_needs_no_fx_rate_where_the_event_implies_one(currency, terms, tmp_path):
    planned = dividend_on(tmp_path, currency, f"[terms]\n{terms}", verify=currency == "GBX")
    assert planned.rows("after.series", "strike") == [(9,), (18,)]  # The dividend is a tenth of the price.


@pytest.mark.parametrize(
    ("currency", "cash"),
    [
        ("EUR", '"GBP"'),
        ("GBP", '"GBP"'),
        ("GBX", '"USD"\n[fx_rates]\nGBP = 0.8'),
        ("USD", '"USD"\n[fx_rates]\nEUR = 0.9'),
    ],
)
def test_an_implied_rate_to_another_currency_than_the_shares_is_refused(currency, cash, tmp_path):
    terms = f"[terms]\ncum_price = 500\ndividend = 2\ncash_currency = {cash}"
    assert f"ABC has classes in {currency}. Under [terms], give fx_rate" in refusal(
        dividend_on, tmp_path, currency, terms
    )


def test_a_published_k_needs_no_rate(tmp_path):
    terms = 'k = 0.9\n[terms]\ncum_price = 18\ndividend = 2\ncash_currency = "USD"'
    assert dividend_on(tmp_path, "EUR", terms, verify=True).rows("after.series", "strike") == [(9,), (18,)]


def test_cash_in_the_currency_of_its_class_needs_no_rate(tmp_path):
    terms = f'{OCC}[terms]\ndividend = 2\ncash_currency = "USD"'
    assert dividend_on(tmp_path, "USD", terms, verify=True).rows("after.series", "strike") == [(8,), (18,)]
    assert "[fx_rates]" in refusal(dividend_on, tmp_path, "EUR", terms)


def test_an_implied_rate_serves_no_third_currency(tmp_path):
    terms = f'{OCC}[terms]\ncum_price = 20\ndividend = 2\ncash_currency = "USD"\n[fx_rates]\nEUR = 0.9'
    assert "reaches a class in CHF" in refusal(dividend_on, tmp_path, "CHF", terms)


DIVIDEND_FUTURE = {
    "classes": "1ABC1,dividend_future,ABC,1000",
    "series": "DF,1ABC1,dividend_future,2024-12-20,,,1",
    "positions": "A,F,DF,10,0",
    "deliverables": "1ABC1,dividend_future,ABC,1\n1ABC1,dividend_future,SPN,0.25",
    "dividends": "ABC,2024-02-01,0.6\nSPN,2024-02-15,0.8",
}


def test_accrued_dividends_survive_a_split_of_any_component(tmp_path):
    event(tmp_path, "order = 1\n[terms]\nshares_before = 1\nshares_after = 2", type="split", underlying="SPN")
    event(tmp_path, f"order = 2\n{REVERSE}", id="E2", type="split")
    planned = plan_events(book(tmp_path, **DIVIDEND_FUTURE), tmp_path / "events", verify=True)
    assert planned.baskets == {"1ABC1": "0.25 ABC + 0.5 SPN"}
    assert planned.rows("after.dividends", "underlying amount") == [("ABC", D("2.4")), ("SPN", D("0.4"))]


def test_a_class_that_delivers_only_cash_stays_covered(tmp_path):
    tables = with_basket("ABC,0.1", positions="B,C,OLD,0,10\nA,F,OLD,10,0", deposits="B,C,ABC1,1000")
    offer = event(tmp_path, "[terms]\noffer_price = 210", type="close_out")
    result = clearing.run(book(tmp_path, **tables), offer, tmp_path / "run")
    assert rows(result, "deposit_cover", "covered_contracts_cum covered_contracts_ex shortfall_shares") == [(10, 10, 0)]
    assert not {"cover_falls", "cover_left_behind"} & {warning.code for warning in result.coded_warnings}


def test_obligations_say_that_their_shares_are_cum(tmp_path):
    body = '[terms]\nshares_before = 10\nshares_after = 1\n[delivery_classes]\nABC = "ABCA"'
    planned = plan(tmp_path, body, type="split", deliveries="A,F,ABC,C,10,200,2024-06-13,1,0")
    expected = [("ABC", 200, "cum"), ("EUR", -2000, None)]
    assert planned.rows("delivery_obligations", "security quantity shares_basis") == expected
