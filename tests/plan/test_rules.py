"""What an event does, rule by rule. The default book has ABC options and futures of lot 500, and XYZ options."""

from datetime import date

import polars as pl
import pytest
from stdnum import isin as reference

import clearing
from clearing.domain.class_symbols import next_symbol
from clearing.domain.isins import provisional, wrong_check_digit
from tests.plan.planning import plan, plan_events
from tests.support import DEFAULT, D, book, doubts, event, refusal, rows, run, table, write

pytestmark = pytest.mark.slow

TWO_CLASSES = {
    "classes": "ABC,option,ABC,500\nABC1,option,ABC,520",
    "series": """
        NEW,ABC,option,2024-09-20,C,10,1
        OLD,ABC1,option,2024-09-20,C,9.6,1
        DUE,ABC1,option,2024-06-14,C,9.6,1
    """,
}


@pytest.mark.parametrize(
    ("symbol", "underlying", "moved"),
    [
        ("SPM", "SPM", "SPM1"),
        ("2SPM1", "SPM", "2SPM2"),
        ("A2A", "A2A", "A2A1"),
        ("B3", "B3", "B31"),
        ("2B39", "B3", "2B310"),
        ("ENIV", "ENI", "ENIV1"),
        ("OLD9", "NEW", "OLD10"),
        ("A.B", "A.B", "A.B1"),
    ],
)
def test_a_class_moves_up_one_number(symbol, underlying, moved, tmp_path):
    assert next_symbol(symbol, underlying) == moved
    folder = book(
        tmp_path, classes=f"{symbol},future,{underlying},100", series=f"F,{symbol},future,2024-09-20,,,1", positions=""
    )
    planned = plan_events(folder, event(tmp_path, underlying=underlying), verify=underlying in ("B3", "A.B"))
    assert planned.rows("class_map", "class_symbol_ex") == [(moved,)]


@pytest.mark.parametrize(
    ("k", "lot", "price", "lot_ex", "price_ex"),
    [
        ("0.912119", 500, "10.50", 548, "9.5772"),
        ("0.8", 50, "1", 63, "0.8"),
        ("0.56", 35, "1", 63, "0.56"),
        ("0.5", 100, "0.0001", 200, "0.0001"),
    ],
)
def test_each_figure_is_rounded_once_with_ties_away_from_zero(k, lot, price, lot_ex, price_ex, tmp_path):
    result = plan(
        tmp_path,
        f"k = {k}",
        classes=f"ABC,future,ABC,{lot}",
        series=f"F1,ABC,future,2024-09-20,,,{price}",
        positions="",
    )
    assert result.rows("series_map", "lot_ex settlement_price_ex") == [(lot_ex, D(price_ex))]


def test_a_tie_in_cash_rounds_a_debit_as_its_credit(tmp_path):
    # 50 ÷ 0.8 → 63; 0.0125 × (50 − 50.4) = −0.005
    tables = {
        "classes": "ABC,option,ABC,50",
        "series": "C1,ABC,option,2024-09-20,C,10,0.0125",
        "positions": "A,F,C1,1,0\nB,F,C1,0,1",
    }
    assert rows(run(tmp_path, "k = 0.8", **tables), "rp_mc10", "amount") == [(D("-0.01"),), (D("0.01"),)]


def test_two_events_in_order_each_start_from_the_rounded_result(tmp_path):
    events = [event(tmp_path, f"k = 0.9\norder = {n}", id=f"E{3 - n}") for n in (1, 2)]
    result = clearing.run(book(tmp_path), events, tmp_path / "run")
    assert ("ABC2", "option", 618) in rows(result, "after.classes", "class_symbol kind lot")  # 556, then 617.8
    # 7 × 1.25 × (500 − 500.4) = −3.50; 7 × 1.125 × (556 − 556.2) = −1.575
    assert rows(result, "rp_mc10", "event_id amount")[:2] == [("E2", D("-3.50")), ("E1", D("-1.58"))]
    assert rows(result, "rp_ms12", "member amount") == [("A", D("-5.08")), ("B", D("5.08"))]


def test_unheld_series_under_a_symbol_that_changes_meaning_are_delisted(tmp_path):
    result = run(tmp_path, 'k = 0.9\nseries = "open_interest"', positions="A,F,NEW,1,0\nA,F,OLD,0,0", **TWO_CLASSES)
    assert rows(result, "series_map", "isin_cum status") == [
        ("NEW", "adjusted"),
        ("OLD", "delisted"),
        ("DUE", "delisted"),
    ]
    assert rows(result, "after.classes", "class_symbol lot") == [("ABC", 500), ("ABC1", 556)]
    assert table(result, "after.positions").height == 1
    assert any("0 long and 0 short" in warning for warning in doubts(result))


def test_held_expired_series_keep_their_terms_under_the_delivery_class(tmp_path):
    assert "[delivery_classes] ABC1" in refusal(run, tmp_path, positions="A,F,DUE,1,0", **TWO_CLASSES)
    result = run(tmp_path, 'k = 0.9\n[delivery_classes]\nABC1 = "ABCA"', positions="A,F,DUE,1,0", **TWO_CLASSES)
    assert rows(result, "after.series", "isin class_symbol strike")[2] == ("DUE", "ABCA", D("9.6"))
    assert ("ABCA", 520) in rows(result, "after.classes", "class_symbol lot")


def test_a_new_standard_lot_displaces_the_series_left_behind(tmp_path):
    series = DEFAULT["series"] + "\nF0,ABC,future,2024-06-14,,,10"
    result = run(tmp_path, "k = 0.9\n[standard_lots]\nfuture = 100", series=series)
    assert ("F0", "delisted") in rows(result, "series_map", "isin_cum status")
    assert ("ABC", "future", 100) in rows(result, "after.classes", "class_symbol kind lot")


def test_open_interest_alone_qualifies_a_series(tmp_path):
    series = (
        "isin,class_symbol,kind,expiry,put_call,strike,settlement_price,open_interest\nC1,ABC,option,2024-09-20,C,10,,4"
    )
    result = plan(tmp_path, 'k = 0.9\nseries = "open_interest"', series=series, positions="")
    assert result.rows("series_map", "status strike_ex settlement_price_ex") == [("adjusted", 9, None)]


@pytest.mark.parametrize(
    ("body", "tables", "message"),
    [
        (
            'k = 0.9\n[classes]\nABC = "ABC5"',
            TWO_CLASSES | {"positions": "A,F,OLD,1,0"},
            "E1.toml:6: class ABC1 holds 1 position but is not in [classes]",
        ),
        ('k = 0.9\n[classes]\nABC = "N"\nABC1 = "N"', TWO_CLASSES | {"positions": ""}, "ABC and ABC1 both land on N"),
        (
            'k = 0.9\n[classes]\nABC = "ABC1"',
            TWO_CLASSES | {"positions": ""},
            "would land on ABC1, a class of ABC that stays",
        ),
        ('k = 0.9\n[classes]\nABC = "XYZ"', {}, "would land on XYZ, a class of XYZ that stays"),
        ("k = 0.9\nexpect_lot = 21", {}, "E1.toml:6: expect_lot is 21, but class ABC (option) has lot 500"),
        ("k = 2000", {}, "rounds to 0"),
        ("k = 0.000004", {}, "series.csv:2: the strike of series C1, 10 × 0.000004, rounds to zero"),
        ("k = 0.9", {"series": DEFAULT["series"].replace("1.25", "")}, "series.csv:2: series C1 is held"),
        (
            "k = 0.9",
            {"series": DEFAULT["series"].replace("1.25", "99999999"), "positions": "A,F,C1,999999999999,0"},
            "past the limit",
        ),
        ("k = 20", {"series": DEFAULT["series"].replace("10.5", "99999999")}, "past the limit"),
    ],
)
def test_refusals(body, tables, message, tmp_path):
    assert message in refusal(run, tmp_path, body, **tables)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["book", "events"]


def test_a_listed_class_that_the_book_lacks_is_fine(tmp_path):
    result = plan(tmp_path, 'k = 0.9\n[classes]\nABC = "ABC7"\nABC1 = "ABC8"')
    assert set(result.rows("class_map", "class_symbol_ex")) == {("ABC7",)}


def test_k_of_1_adjusts_nothing_and_says_why(tmp_path):
    result = run(tmp_path, "[terms]\ncum_price = 1\nnew = 1\nheld = 2\nsubscription_price = 1.2", type="rights_issue")
    assert result.events[0].not_adjusted == "K is 1 and the deliverable is unchanged"
    assert table(result, "after.series").equals(table(result, "before.series"))
    assert rows(result, "after.journal", "event_id k") == [("E1", 1)]


def test_an_underlying_that_the_book_lacks_is_a_loud_warning(tmp_path):
    result = clearing.run(book(tmp_path), event(tmp_path, underlying="ABD"), dry_run=True)
    assert doubts(result) == ("E1.toml:3: NOTHING IS ADJUSTED: the book has no underlying ABD. Did you mean ABC?",)


def test_colliding_strikes_stay_apart(tmp_path):
    series = "A,ABC,option,2024-09-20,C,1.0001,1\nB,ABC,option,2024-09-20,C,1.0002,1"
    result = plan(tmp_path, "k = 0.1", series=series, positions="")
    assert result.rows("after.series", "strike") == [(D("0.1"),)] * 2
    assert result.table("after.series")["isin"].n_unique() == 2
    assert "A and B (ABC1 at 0.1)" in result.warnings[0]


def test_suffixes(tmp_path):
    lines = "\n".join(f"S{n},ABC,future,2024-09-20,,,1,F{suffix}" for n, suffix in enumerate(["", *"XYZQR"]))
    result = run(
        tmp_path,
        series=f"isin,class_symbol,kind,expiry,put_call,strike,settlement_price,series_code\n{lines}",
        positions="",
    )
    assert [code for (code,) in rows(result, "after.series", "series_code")] == [f"F{suffix}" for suffix in "XYZQRS"]
    assert doubts(result) == (
        "E1.toml: no notice states the suffix after Z, so it is assumed: FZ → FQ, FQ → FR, FR → FS.",
    )


def test_provisional_isins_are_valid_unique_and_repeatable():
    seeds, none = [str(n) for n in range(3000)], pl.Series(dtype=pl.String)
    made = provisional(seeds, none)
    assert made.n_unique() == 3000
    assert all(isin[:2] == "ZZ" and reference.calc_check_digit(isin[:11]) == isin[11] for isin in made)
    assert made.equals(provisional(seeds, none))
    assert provisional(seeds[:1], made)[0] not in made


def test_check_digits_agree_with_an_independent_library():
    codes = [
        f"{body}{digit}" for body in ("IT001207135", "XC000A1DKC8", "ZZZZZZZZZZZ", "US037833100") for digit in range(10)
    ]
    wrong = [reference.calc_check_digit(code[:11]) != code[11] for code in codes]
    assert wrong_check_digit(pl.Series([*codes, "my own", "é" * 30])).to_list() == [*wrong, False, False]


def test_the_exchanges_isin_holds_through_two_events(tmp_path):
    events = [event(tmp_path, f"k = 0.9\norder = {n}", id=f"E{n}") for n in (1, 2)]
    isins = write(tmp_path / "new.csv", "isin_cum,isin_ex,series_code_ex\nC1,C2,CODE\nGONE,G2,\n")
    result = clearing.run(book(tmp_path), events, tmp_path / "run", new_isins=isins)
    assert rows(result, "after.series", "isin series_code")[0] == ("C2", "CODE")
    assert result.provisional_isins == 1
    assert any("new.csv:3: GONE is not a series that this run adjusts" in warning for warning in doubts(result))


@pytest.mark.parametrize(
    ("lines", "message"),
    [("C1,X1", "new.csv:2: X1 is already in the book"), ("C1,N\nF1,N", "new.csv:3: isin_ex N is repeated")],
)
def test_bad_new_isins(lines, message, tmp_path):
    isins = write(tmp_path / "new.csv", f"isin_cum,isin_ex\n{lines}\n")
    assert message in refusal(clearing.check, book(tmp_path), event(tmp_path), new_isins=isins)


def test_exercise_on_the_cum_date_is_valid_when_a_series_of_the_class_expires(tmp_path):
    result = run(tmp_path, deliveries="A,F,ABC1,C,9.6,520,2024-06-14,1,0", positions="", **TWO_CLASSES)
    assert "deliveries.csv:2: this delivery stays under ABC1, a symbol that now means other terms" in doubts(result)[0]


def test_a_deposit_follows_the_class_that_it_covers(tmp_path):
    result = run(tmp_path, 'k = 0.9\ncontracts = ["future"]', deposits="A,F,ABC,1500\nB,C,ABC,3500")
    assert rows(result, "after.deposits", "class_symbol") == [("ABC1",), ("ABC",)]  # A is short futures, B calls
    assert rows(result, "deposit_cover", "covered_contracts_ex shortfall_shares") == [
        (2, 168),
        (7, 0),
    ]  # 3 × 556 − 1500


def test_a_merged_class_is_reached_by_its_new_underlyings_events(tmp_path):
    first = run(tmp_path, '[terms]\nnew_underlying = "XYZ"\nexchange_ratio = 2', type="merger")
    assert set(rows(first, "after.classes", "class_symbol underlying lot")) == {
        ("ABC1", "XYZ", 1000),
        ("XYZ", "XYZ", 100),
    }
    later = event(tmp_path, "k = 0.5", id="E2", underlying="XYZ", cum_date="2024-07-01")
    second = clearing.run(first.path / "after", later, tmp_path / "second")
    assert rows(second, "after.series", "class_symbol strike") == [("ABC2", D("2.5")), ("ABC2", None), ("XYZ1", 2)]


def test_a_demerger_on_a_basket_replaces_the_share_in_it(tmp_path):
    held = "ABC,option,ABC,2\nABC,option,OLD,1"
    result = run(tmp_path, "[terms.basket]\nABC = 1\nNEW = 0.25", type="basket", deliverables=held)
    basket = table(result, "after.deliverables").filter(class_symbol="ABC1", kind="option")
    assert dict(basket.select("security", "quantity").rows()) == {"ABC": 2, "NEW": D("0.5"), "OLD": 1}


@pytest.mark.parametrize(
    "values",
    [
        'fair_values = "values.csv"',
        "fair_values = { C1 = 1.5, F1 = 10.25 }",
        'fair_values = [{ isin = "C1", fair_value = 1.5 }, ["F1", "10,25"]]',
    ],
)
def test_close_out(values, tmp_path):
    write(tmp_path / "events" / "values.csv", "ISIN;Valore teorico\nC1;1,5\nF1;10,25\n")
    result = run(tmp_path, f"[terms]\n{values}", type="close_out")
    # 7 × 500 × 1.5 = 5250; −3 × 500 × (10.25 − 10.5) = 375
    assert rows(result, "close_outs", "member amount") == [("A", 5250), ("B", -5250), ("A", 375), ("B", -375)]
    assert rows(result, "rp_ms11", "item settlement_date amount")[0] == (
        "Chiusura a fair value",
        date(2024, 6, 18),
        5625,
    )
    assert rows(result, "after.positions", "isin") == [("X1",)] * 2
    assert set(rows(result, "series_map", "status")) == {("closed_out",)}


def test_a_held_series_needs_its_fair_value(tmp_path):
    assert "series.csv:3: series F1 is held, but E1.toml gives it no fair value" in refusal(
        run, tmp_path, "[terms.fair_values]\nC1 = 1", type="close_out"
    )


def test_eurex_pays_for_whole_option_lots_and_keeps_futures_fractional(tmp_path):
    result = run(
        tmp_path,
        'k = 0.9\nrulebook = "eurex"',
        cum_date="2025-11-14",
        series=DEFAULT["series"].replace("2024-09-20", "2026-09-18"),
    )
    assert rows(result, "class_map", "kind lot_ex") == [("option", 556), ("future", D("555.5556"))]
    assert rows(result, "rp_ms12", "amount") == [(D("-3.50"),), (D("3.50"),)]
    assert doubts(result) == ()


@pytest.mark.parametrize(
    ("k", "tables"),
    [
        ("0.2", {"series": DEFAULT["series"].replace("C,10,", "C,0.01,")}),
        ("5", {"series": DEFAULT["series"].replace("C,10,", "C,0.01,")}),
        (
            "0.9",
            {
                "classes": "class_symbol,kind,underlying,lot,description\n"
                + DEFAULT["classes"].replace("500", "500,ABC LEPO")
                + ","
            },
        ),
    ],
)
def test_low_exercise_price_options_are_refused_by_name(k, tables, tmp_path):
    assert "series C1 is a low-exercise-price option" in refusal(
        run, tmp_path, f'k = {k}\nrulebook = "eurex-fractional"', **tables
    )


def test_unknown_columns_pass_through(tmp_path):
    result = run(
        tmp_path,
        positions='member,account,isin,long,short,*,^x$,run\nA,F,C1,1,0, a ,"b,c",007',
        orders="order_id,isin,event_id,side\n1,C1,theirs,buy\n2,X1,,sell",
    )
    assert table(result, "after.positions").row(0)[-3:] == (" a ", "b,c", "007")
    assert table(result, "cancelled_orders").rows() == [("E1", "1", "C1", "theirs", "buy")]
    assert clearing.sql(result.path, "SELECT run, run_1 FROM after.positions").rows == [("run", "007")]


def test_ties_on_either_side_of_what_verification_does_in_64_bits(tmp_path):
    cases = [
        ("0.0125", 9_999, "-50.00"),  # × −0.4 = −49.995
        ("0.0125", 10_001, "-50.01"),  # −50.005
        ("0.01249999", 1, "0.00"),  # −0.004999996
        ("24999.9875", 9_999, "-99989950.01"),  # −9999.995 a contract: −99,989,950.005
        ("25000.0125", 1, "-10000.01"),  # −10000.005
    ]
    series = "\n".join(f"C{n},ABC,option,2024-09-20,C,1{n},{case[0]}" for n, case in enumerate(cases))
    positions = "\n".join(f"A,F,C{n},{case[1]},0\nB,F,C{n},0,{case[1]}" for n, case in enumerate(cases))
    result = run(tmp_path, series=series, positions=positions)
    assert rows(result, "rp_mc10", "amount") == [(sign * D(case[2]),) for case in cases for sign in (1, -1)]


def test_the_largest_quantities_are_exact(tmp_path):
    result = run(tmp_path, "k = 0.912119", positions="A,F,C1,999999999999,0\nB,F,C1,0,99999999")
    # 1.25 × (500 − 548 × 0.912119) = 0.198485
    assert rows(result, "rp_mc10", "amount") == [(D("198484999999.80"),), (D("-19848499.80"),)]


def test_an_underlying_that_differs_only_in_case_is_a_loud_warning(tmp_path):
    result = plan(tmp_path, classes=DEFAULT["classes"].replace("future,ABC", "future,abc"))
    assert "the classes of abc are NOT ADJUSTED" in result.warnings[0]


MERGER = '[terms]\nnew_underlying = "XYZ"\nexchange_ratio = 2'


@pytest.mark.parametrize(
    ("given", "warning"),
    [
        ({"body": "k = 1.02", "type": "extraordinary_dividend"}, "Is it the inverse?"),
        ({"cum_date": "2025-06-13"}, "series C1 is held, but expired on 2024-09-20"),
        ({"deposits": "A,F,abc,500"}, "abc is in the classes only in another letter case"),
        (
            {"body": f"adjust_paid_dividends = true\n{MERGER}", "type": "merger", "dividends": "ABC,2024-05-20,0.1"},
            "this dividend stays under ABC",
        ),
    ],
)
def test_what_an_event_leaves_in_doubt_is_a_warning(given, warning, tmp_path):
    assert warning in "\n".join(plan(tmp_path, **given).warnings)


def test_the_faults_of_several_events_come_together(tmp_path):
    folder = book(tmp_path, series=DEFAULT["series"].replace("1.25", ""), deliveries="A,F,XYZ,P,4,100,2024-06-14,1,0")
    events = event(tmp_path), event(tmp_path, "k = 0.9\nexpect_lot = 7", id="E2", underlying="XYZ")
    faults = refusal(clearing.check, folder, events)
    assert [words in faults for words in ("expect_lot is 7", "no settlement_price", "early exercise")] == [True] * 3


def test_fair_values_are_read_with_the_options_of_the_run(tmp_path):
    write(tmp_path / "events/values.csv", "isin;Valore\nC1;1.000\nF1;11\n")
    mapping = write(tmp_path / "map.toml", '[columns]\nValore = "fair_value"')
    closing = event(tmp_path, '[terms]\nfair_values = "values.csv"', type="close_out")
    options = clearing.ReadOptions(decimal="comma", mapping=mapping)
    result = clearing.run(book(tmp_path), closing, tmp_path / "run", options=options)
    assert set(table(result, "close_outs")["fair_value"]) == {1000, 11}
