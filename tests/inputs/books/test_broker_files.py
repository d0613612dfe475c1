"""Ordinary brokers' exports. With K = 0.9 a lot of 500 becomes 556, which leaves 500 − 500.4 = −0.4 shares."""

import json
from datetime import date

import pytest

import clearing
from clearing.domain.book import StatedDate
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.tables.session import read_session
from tests.inputs.flat_files import CALL, HEADER, PUT, adjusted, cash, checked, first_row, flat, vrd_event
from tests.support import D, book, event, mend_hash, refusal, rows

TERMS = HEADER.removesuffix(",long,short")
CALL_TERMS, PUT_TERMS = (row.rsplit(",", 2)[0] for row in (CALL, PUT))
CALL_EX, PUT_EX = "M1,F,VRD1,VRD,option,2026-06-19,C,18,556,1.1250", "M1,F,VRD1,VRD,option,2026-06-19,P,16.2,556,0.36"


def read(path):
    with read_session() as session:
        return read_book(open_sources(path, session), session), session.diagnostics.warning_texts


def failed_checks(run, old, new):
    """What verification says once the flat file has been changed, and its hash mended."""
    run.flat_file.write_text(run.flat_file.read_text().replace(old, new))
    mend_hash(run.path, "flat/positions.csv")
    return [check.name for check in clearing.verify(run.path).checks if not check.passed]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "short", "long"),
    [("Position", "-12", "7"), ("Qty,Buy/Sell", "12,Sell", "7,Buy"), ("quantity,side", "-12,Short", "7,Long")],
)
def test_one_quantity_stands_for_long_and_short_and_is_written_back_so(columns, short, long, tmp_path):
    run, lines = adjusted(tmp_path, f"{TERMS},{columns}", f"{CALL_TERMS},{short}", f"{PUT_TERMS},{long}")
    assert cash(run) == ["4.88 EUR"]  # −12 × 1.25 × −0.4 + 7 × 0.4 × −0.4
    assert lines == [f"{TERMS},{columns}", f"{CALL_EX},{short}", f"{PUT_EX},{long}"]
    assert failed_checks(run, f",{short}", f",{long.replace('7', '12')}") == ["flat"]


@pytest.mark.parametrize(
    ("columns", "cells", "fault"),
    [
        ("quantity,side", "-12,long", "quantity is -12 and side is long"),
        ("quantity,side", "12,", "side is empty"),
        ("quantity,Operazione", "12,Vendita", 'Operazione "Vendita" may mean short'),
        ("quantity", "-1.000", "is read as -1, not -1000"),
        ("quantity", "", "quantity is empty"),
        ("quantity,Net Position", "12,-12", "either of the columns quantity and Net Position"),
    ],
)
def test_a_quantity_in_doubt(columns, cells, fault, tmp_path):
    try:
        said = checked(tmp_path, f"{TERMS},{columns}", f"{CALL_TERMS},{cells}").warnings[0]
    except clearing.InputError as error:
        said = str(error)
    assert fault in said


def test_a_quantity_beside_long_and_short_is_the_users_own(tmp_path):
    assert checked(tmp_path, f"{HEADER},quantity,side", f"{CALL},x,y").understood[0].ignored == ("quantity", "side")


def test_a_folders_positions_may_be_net_and_dated(tmp_path):
    found, _ = read(
        book(tmp_path, positions="member,account,isin,Qtà,COB Date\nA,F,C1,(7),14/06/2024\nB,F,C1,7,20240613")
    )
    assert found.net
    assert found.stated_dates == (
        StatedDate(date(2024, 6, 14), "positions.csv", 2),
        StatedDate(date(2024, 6, 13), "positions.csv", 3),
    )


def test_a_business_date_that_cannot_be_read_is_a_warning(tmp_path):
    found, warnings = read(flat(tmp_path, f"{HEADER},business_date", f"{CALL},02/03/2026"))
    assert (found.stated_dates, found.net) == ((), False)
    assert 'flat.csv:2: business_date "02/03/2026" is ambiguous' in warnings[0]


@pytest.mark.slow
def test_shares_are_passed_over_and_purchase_lots_added_up(tmp_path):
    lots = [f"{CALL_TERMS},0,5,0.80", f"{CALL_TERMS},0,7,0.95"]
    lines = [f"{HEADER},paid", "M1,F,VRD,VRD,STK,,,0,1,20,6000.5,0,19", "M1,F,EUR,,Cash,,,,,,-3,,", *lots]
    assert "give --sum-rows" in refusal(checked, tmp_path, *lines)
    run, written = adjusted(tmp_path, *lines, sum_rows=True)
    assert (cash(run), written[1:]) == (["6.00 EUR"], [f"{CALL_EX},0,12,"])
    manifest = json.loads((run.path / "manifest.json").read_text())
    assert manifest["read_options"]["sum_rows"] == "true"
    assert manifest["understood"][0]["passed_over"] == [
        {"what": "not derivatives", "rows": 2, "first_line": 2},
        {"what": "added to an earlier row", "rows": 1, "first_line": 5},
    ]


@pytest.mark.slow
def test_signed_rows_offset_each_other_and_sides_stay_gross(tmp_path):
    run, _ = adjusted(tmp_path / "a", f"{TERMS},qty", f"{CALL_TERMS},5", f"{CALL_TERMS},-7", sum_rows=True)
    assert rows(run, "after.positions", "long short") == [(0, 2)]
    run, lines = adjusted(tmp_path, f"{TERMS},qty,side", f"{CALL_TERMS},5,L", f"{CALL_TERMS},7,S", sum_rows=True)
    assert rows(run, "after.positions", "long short") == [(5, 7)]
    assert lines[1:] == [f"{CALL_EX},5,L", f"{CALL_EX},7,S"]


def test_an_option_that_is_called_equity_is_not_passed_over(tmp_path):
    assert 'kind "Equity" is not one of' in refusal(checked, tmp_path, HEADER, CALL.replace("option", "Equity"))


def test_a_share_among_a_folders_positions(tmp_path):
    positions = "member,account,isin,long,short,Asset Class\nA,F,C1,7,0,Equity\nA,F,SHARE,900,0,Equity"
    result = clearing.check(book(tmp_path, positions=positions))
    assert result.rows["positions"] == 1
    assert "positions.csv:3: passed over 1 row" in result.warnings[0]


@pytest.mark.parametrize("month", ["202606", "2026-06", "JUN26", "giu-26", "06/2026", "June 2026", "01/06/2026"])
def test_an_expiry_given_as_a_month(month, tmp_path):
    lines = [
        HEADER,
        CALL.replace("2026-06-19", month),
        PUT.replace("2026-06-19", "2026-03-01" if "01/" in month else month),
    ]
    assert "--expiry third-friday" in refusal(checked, tmp_path, *lines, dates="dmy")
    assert first_row(tmp_path, *lines, expiry="third-friday", dates="dmy")["expiry"] == "2026-06-19"


def test_first_days_among_full_dates(tmp_path):
    lines = HEADER, CALL.replace("06-19", "03-01"), PUT, PUT.replace("06-19", "05-01")
    found = checked(tmp_path, *lines, expiry="third-friday")
    assert found.warnings == (
        "flat.csv:2: expiry 2026-03-01 is read as a month, and so as 2026-03-20, though it may be a full date.",
    )
    weekly = first_row(tmp_path, HEADER, *reversed(lines[1:]), expiry="third-friday")
    assert weekly["expiry"] == "2026-05-01"


def test_a_third_friday_on_which_milan_is_closed(tmp_path):
    good_friday = CALL.replace("2026-06-19", "APR25")
    assert first_row(tmp_path, HEADER, good_friday, expiry="third-friday")["expiry"] == "2025-04-17"


@pytest.mark.slow
def test_contract_symbols_give_their_class_and_are_spelt_anew(tmp_path):
    run, lines = adjusted(
        tmp_path,
        HEADER.replace("class_symbol", "Symbol"),
        "M1,F,VRD   260619C00020000,VRD,OPT,2026-06-19,C,20,500,1.25,0,5",
        "M1,F,VRDM6,VRD,FUT,2026-06-19,,,500,20,0,5",
    )
    assert rows(run, "class_map", "class_symbol_cum class_symbol_ex") == [("VRD", "VRD1")] * 2
    assert [line.split(",")[2] for line in lines] == ["Symbol", "VRD1  260619C00018000", "VRD1M6"]
    assert clearing.check(run.flat_file).understood[0].first_row["class_symbol"] == "VRD1"
    assert failed_checks(run, "C00018000", "C00020000") == ["flat"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cum", "ex"), [(".VRD260619C22.5", ".VRD1260619C20.25"), ("VRD260619C00020125", "VRD1260619C18.1125")]
)
def test_a_symbol_and_a_mapping_give_what_a_file_lacks(cum, ex, tmp_path):
    mapping = '[constants]\nmember = "007"\naccount = "F"\nlot = 500'
    run, lines = adjusted(tmp_path, "Symbol,Quantity,Mark", "VRD,6000,20", f"{cum},-12,1.25", mapping=mapping)
    assert cash(run) == ["6.00 EUR"]
    assert lines == ["Symbol,Quantity,Mark,member,account,lot", f"{ex},-12,1.1250,007,F,556"]
    again = clearing.check(run.flat_file, options=clearing.ReadOptions(mapping=tmp_path / "mapping.toml"))
    assert [again.understood[0].first_row[name] for name in ("class_symbol", "underlying", "lot")] == [
        "VRD1",
        "VRD",
        "556",
    ]


def test_a_symbol_that_contradicts_its_row(tmp_path):
    row = CALL.replace("VRD,VRD", "VRD   260619C00021000,VRD")
    assert "flat.csv:2: the symbol VRD   260619C00021000 has another strike" in refusal(checked, tmp_path, HEADER, row)


@pytest.mark.parametrize("code", ["VRD 19JUN26 20 C", "VRD 06/19/2026 20.00 C", "VRD26JUN20CE", "VRD6F20"])
def test_another_venues_contract_code_is_not_taken_for_a_class(code, tmp_path):
    lines = [HEADER.replace("class_symbol", "Simbolo"), CALL.replace("VRD,VRD", f"{code},VRD")]
    assert f"Simbolo {code} is the code of one contract" in refusal(checked, tmp_path, *lines)
    mapping = '[columns]\nSimbolo = ""\n[same_as]\nclass_symbol = "underlying"'
    assert first_row(tmp_path, *lines, mapping=mapping)["class_symbol"] == "VRD"


def test_a_class_that_only_looks_like_a_futures_code(tmp_path):
    row = "M1,F,SPM1,SPM,future,2021-06-18,,,500,2,1,0"
    assert first_row(tmp_path, HEADER.replace("class_symbol", "Symbol"), row)["class_symbol"] == "SPM1"


VERSION_1 = "M1,F,VRD,VRD,option,2026-06-19,C,19.2,104.1667,1.7,5,0,1"
EUREX = 'k = 0.9\nrulebook = "eurex-fractional"'


@pytest.mark.slow
def test_eurex_versions_under_one_code(tmp_path):
    run, lines = adjusted(tmp_path, f"{HEADER},version", CALL.replace("500", "100") + ",0", VERSION_1, body=EUREX)
    assert rows(run, "class_map", "class_symbol_cum class_symbol_ex lot_ex") == [
        ("VRD v0", "VRD v1", D("111.1111")),
        ("VRD v1", "VRD v2", D("115.7408")),
    ]
    assert lines[2] == "M1,F,VRD,VRD,option,2026-06-19,C,17.28,115.7408,1.53,5,0,2"
    assert failed_checks(run, "5,0,2", "5,0,1") == ["flat"]


def test_a_version_needs_evidence(tmp_path):
    path = flat(tmp_path, f"{HEADER},version", f"{CALL},3", f"{PUT},3")
    for body, symbol in (("k = 0.9", "VRD"), (EUREX, "VRD v3")):
        assert clearing.check(path, vrd_event(tmp_path, body)).understood[0].first_row["class_symbol"] == symbol
    edits = flat(tmp_path, f"{HEADER},version", f"{CALL},3", f"{PUT},1")
    assert clearing.check(edits, vrd_event(tmp_path, EUREX)).rows["classes"] == 1


def test_versions_in_a_folder(tmp_path):
    classes = "class_symbol,kind,underlying,lot,version\nABC,option,ABC,100,0\nABC,option,ABC,104,1"
    series = "isin,class_symbol,kind,expiry,put_call,strike,settlement_price,version\nC1,ABC,option,2024-09-20,C,10,1,1"
    folder = book(tmp_path, classes=classes, series=series, positions="A,F,C1,1,0")
    assert clearing.check(folder, event(tmp_path)).understood[1].first_row["class_symbol"] == "ABC v1"
    folder = book(tmp_path, classes=classes, series=series, positions="A,F,C1,1,0", deposits="A,F,ABC,100")
    assert "deposits.csv:1: the classes have versions" in refusal(clearing.check, folder)


@pytest.mark.parametrize(
    "between",
    [["Pagina 2", HEADER], ["Banca Alfa,,,,,,,,,,2 marzo,", "", "Posizioni", HEADER], ["\fPosizioni aperte 3"]],
)
def test_a_title_on_every_page(between, tmp_path):
    result = checked(tmp_path, "Posizioni aperte 1", HEADER, CALL, *between, PUT)
    assert result.rows["positions"] == 2
    assert "flat.csv:4: this is a page's title" in result.warnings[0]


def test_a_broken_record_above_a_repeated_header_is_no_title(tmp_path):
    assert "flat.csv:3: account is empty" in refusal(checked, tmp_path, HEADER, CALL, "M1,,,,,,,,,,5,", HEADER, PUT)


def test_a_mapping_gives_an_empty_value(tmp_path):
    mapping = (
        '[values.put_call]\n"F0" = ""\n[values.kind]\nWAR = "other"\n[values.long]\n"" = 0\n[values.member]\nm1 = "M1"'
    )
    lines = [HEADER, "m1,F,VRD,VRD,future,2026-06-19,f0,,500,20,,3", "M1,F,W,VRD,WAR,2027-01-15,C,3,1,0.1,5,0"]
    row = first_row(tmp_path, *lines, mapping=mapping)
    assert (row["member"], row["long"], "put_call" in row) == ("M1", "0", False)
    assert 'is not one of C, P. For an empty cell, write ""' in refusal(
        checked, tmp_path, *lines, mapping='[values.put_call]\nX = "None"'
    )


@pytest.mark.slow
def test_a_flat_file_carries_its_basket_out_and_back_in(tmp_path):
    demerger = vrd_event(tmp_path, "[terms]\ncash = 0.9\n[terms.basket]\nVRD = 1\nNEWCO = 0.1", type="basket")
    other = "M1,F,XYZ,XYZ,future,2026-06-19,,,100,4,1,0"
    path = flat(tmp_path, f"{HEADER},deliverable", f"{CALL},physical", f"{other},100 shares")
    run = clearing.run(path, demerger, tmp_path / "run")
    header, call, future = run.flat_file.read_text().splitlines()
    assert (header, future) == (f"{HEADER},deliverable,basket", f"{other},100 shares,")
    assert sorted(call.rpartition(",")[2].split(" + ")) == ["0.1 NEWCO", "0.9 EUR cash", "1 VRD"]
    again, _ = read(run.flat_file)
    assert sorted(again["deliverables"].select("class_symbol", "security", "quantity", "asset").rows()) == [
        ("VRD1", "EUR", D("0.9"), "cash"),
        ("VRD1", "NEWCO", D("0.1"), "security"),
        ("VRD1", "VRD", D(1), "security"),
    ]
    assert failed_checks(run, "0.1 NEWCO", "0.2 NEWCO") == ["flat"]


@pytest.mark.parametrize(
    ("first", "second", "fault"),
    [
        ("1 VRD + 0.1 NEW", "", 'flat.csv:3: deliverable "" differs from "1 VRD + 0.1 NEW" on line 2'),
        ("1 VRD + 0.1 NEW", "VRD and NEW", "is no basket"),
        ("500 VRD + 50 NEW", "500 VRD + 50 NEW", "looks like what a whole contract delivers"),
    ],
)
def test_baskets_that_cannot_be_read(first, second, fault, tmp_path):
    assert fault in refusal(checked, tmp_path, f"{HEADER},deliverable", f"{CALL},{first}", f"{PUT},{second}")
