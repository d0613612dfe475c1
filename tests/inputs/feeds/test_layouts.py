"""Real layouts of position files, read as they are. The accounts and prices in `samples/` are made up.

PACCAR split 3 for 2 (OCC memo 51729): the class becomes PCAR1 with a multiplier of 150, and the strikes 110 and 100
become 73.33 and 66.67. GAIL's 1:3 bonus took its lot from 2,000 to 2,667, and HDFCAMC's 1:1 bonus from 150 to 300.
"""

import csv
import gzip
import re
from pathlib import Path

import pytest

import clearing
from tests.inputs.flat_files import CALL, HEADER, PUT, adjusted, cash, checked, first_row, flat, options, vrd_event
from tests.inputs.tables.spreadsheets import xlsx
from tests.support import book, mend_hash, refusal, write
from tests.support import rows as stored

SAMPLES = Path(__file__).parent / "samples"
BROKER = '[constants]\nmember = "ME"\naccount = "1"\nlot = 100\ncurrency = "USD"\n'
SCHWAB = f"""
[layout]
symbols = ["{{root}} {{expiry:%m/%d/%Y}} {{strike}} {{put_call}}"]
[columns]
"Qty (Quantity)" = "quantity"
[values.kind]
"--" = "other"
{BROKER}"""
FIDELITY = f'[columns]\n"Last Price" = "settlement_price"\nType = ""\n{BROKER}'
THINKORSWIM = f"""{BROKER}kind = "option"
[columns]
"Option Code" = "class_symbol"
Symbol = "underlying"
Type = "put_call"
Exp = "expiry"
"""
PS03_ROLES = {4: "member", 8: "account", 9: "kind", 10: "class_symbol", 11: "expiry", 12: "strike", 13: "put_call"}
PS03_ROLES |= {29: "long", 31: "short", 33: "settlement_price"}
PS03_VALUES = '[values.put_call]\nFF = ""\n[constants]\nlot = 2000\n[same_as]\nunderlying = "class_symbol"\n'
PS03_HEADER = [PS03_ROLES.get(number, "") for number in range(1, 38)]
PS03 = f'[layout]\nheader = {PS03_HEADER}\nquantity_unit = "shares"\n{PS03_VALUES}'
SHARES = '[layout]\nquantity_unit = "shares"'


def run_sample(folder, file, event, mapping):
    run = clearing.run(SAMPLES / file, SAMPLES / event, folder / "run", options=options(folder, mapping))
    return run, list(csv.reader(run.flat_file.read_text().splitlines()))


def check_sample(folder, file, mapping):
    return clearing.check(SAMPLES / file, options=options(folder, mapping))


def suggested(fault, heading):
    """Return the first mapping line that a refusal suggests under a heading, as TOML."""
    line = re.search(rf'{re.escape(heading)} (\S+|"[^"]*") = (\[.*?\]|"[^"]*")(?=[.,])', fault)
    return f"{heading}\n{line[1]} = {line[2]}\n"


@pytest.mark.slow
def test_schwabs_symbols_are_read_and_written_by_a_pattern(tmp_path):
    run, rows = run_sample(tmp_path, "schwab.csv", "paccar.toml", SCHWAB)
    assert [(row[0], row[2], row[rows[0].index("lot")]) for row in rows[1:]] == [
        ("PCAR1 05/19/2023 73.33 C", "-2", "150"),
        ("PCAR1 05/19/2023 66.67 P", "3", "150"),
    ]
    assert any("Description spells the strike 110" in warning for warning in run.warnings)
    run.flat_file.write_text(run.flat_file.read_text().replace("73.33 C", "73.34 C"))
    mend_hash(run.path, "flat/positions.csv")
    assert [check.name for check in clearing.verify(run.path).checks if not check.passed] == ["flat"]


def test_the_lines_that_are_suggested_for_schwab_work(tmp_path):
    assert '[columns] "Qty (Quantity)" = "quantity"' in refusal(check_sample, tmp_path, "schwab.csv", None)
    without = SCHWAB[SCHWAB.index("[columns]") :]
    advice = suggested(refusal(check_sample, tmp_path, "schwab.csv", without), "[layout]")
    assert check_sample(tmp_path, "schwab.csv", advice + without).understood[0].first_row["strike"] == "110"


@pytest.mark.slow
def test_fidelitys_cash_rows_are_skipped_as_the_refusal_suggests(tmp_path):
    advice = suggested(refusal(check_sample, tmp_path, "fidelity.csv", FIDELITY), "[layout.skip]")
    _, rows = run_sample(tmp_path, "fidelity.csv", "paccar.toml", advice + FIDELITY)
    assert [row[2] for row in rows[1:]] == [" -PCAR1230519C73.33", " -PCAR1230519P66.67"]


def test_skipped_rows_are_counted(tmp_path):
    mapping = '[layout.skip]\nSymbol = ["SPAXX**", "Pending Activity"]\n' + FIDELITY
    skipped = check_sample(tmp_path, "fidelity.csv", mapping).understood[0].passed_over[0]
    assert (skipped.what, skipped.rows, skipped.first_line) == ("skipped by the mapping", 2, 2)


@pytest.mark.parametrize("trades", [1, 60])
def test_one_section_of_a_statement_is_read_as_the_refusal_suggests(trades, tmp_path):
    statement = re.sub(r"(?m)^,2/7/23.*\n", lambda trade: trade[0] * trades, (SAMPLES / "thinkorswim.csv").read_text())
    path = write(tmp_path / "statement.csv", statement)
    advice = suggested(refusal(clearing.check, path, options=options(tmp_path, THINKORSWIM)), "[layout]")
    assert advice == '[layout]\nsection = "Options"\n'
    result = clearing.check(path, options=options(tmp_path, advice + THINKORSWIM))
    assert (result.rows["positions"], result.understood[0].first_line) == (2, 12 + trades)


@pytest.mark.slow
def test_a_section_is_written_back_alone_and_the_same_mapping_reads_it(tmp_path):
    mapping = '[layout]\nsection = "Options"\n' + THINKORSWIM
    run, rows = run_sample(tmp_path, "thinkorswim.csv", "paccar.toml", mapping)
    assert [(row[1], row[3]) for row in rows[1:]] == [("PCAR1230519C73.33", "73.33"), ("PCAR1230519P66.67", "66.67")]
    assert clearing.check(run.flat_file, options=options(tmp_path, mapping)).understood[0].first_row["lot"] == "150"


@pytest.mark.parametrize(
    ("lines", "positions"),
    [
        (["Open", HEADER, CALL, "", PUT, "", "Cash", "date,amount", "2026-03-02,5"], 2),
        (["Open", HEADER, CALL, "", "Open", HEADER, PUT], 2),
        (["Open", HEADER, CALL, "", "Closed", HEADER, PUT], 1),
        (["Cash,date,amount", "Cash,2026-03-02,5", f"Open,{HEADER}", f"Open,{CALL}", f"Open,{PUT}", "Fees,1"], 2),
    ],
)
def test_where_a_section_ends(lines, positions, tmp_path):
    assert checked(tmp_path, *lines, mapping='[layout]\nsection = "Open"').rows["positions"] == positions


def test_a_section_that_is_missing_or_repeated_is_refused(tmp_path):
    mapping, other = '[layout]\nsection = "Open"', ["", "Cash", "date,amount", ""]
    assert 'no section with the title "Open"' in refusal(checked, tmp_path, "Closed", HEADER, CALL, mapping=mapping)
    twice = ["Open", HEADER, CALL, *other, "Open", HEADER, PUT]
    assert "flat.csv:8: a second section" in refusal(checked, tmp_path, *twice, mapping=mapping)


@pytest.mark.slow
def test_a_file_with_no_header_counts_shares_before_and_after(tmp_path):
    packed = tmp_path / "F_PS03.CSV.gz"
    packed.write_bytes(gzip.compress((SAMPLES / "nse-ps03.csv").read_bytes()))
    run, rows = run_sample(tmp_path, packed, "gail.toml", PS03)
    assert [(len(row), row[7], row[28], row[30]) for row in rows] == [
        (37, "A101", "5334", "0"),
        (37, "A102", "0", "2667"),
    ]
    assert stored(run, "after.positions", "long short") == [(2, 0), (0, 1)]


def test_a_file_with_no_header_is_told_how_to_get_one(tmp_path):
    advice = suggested(refusal(check_sample, tmp_path, "nse-ps03.csv", None), "[layout]")
    columns = "".join(f'column_{number} = "{role}"\n' for number, role in PS03_ROLES.items())
    result = check_sample(tmp_path, "nse-ps03.csv", f"{advice}[columns]\n{columns}{PS03_VALUES}")
    assert (result.rows["positions"], result.understood[0].first_line) == (2, 1)
    assert "may count shares" in result.warnings[0]


@pytest.mark.parametrize("change", [lambda row: f"{row},1", lambda row: row.partition(",")[2]])
def test_a_file_with_no_header_is_refused_when_its_width_changes(change, tmp_path):
    rows = map(change, (SAMPLES / "nse-ps03.csv").read_text().splitlines())
    assert "flat.csv:1: feed_changed: the row has" in refusal(checked, tmp_path, *rows, mapping=PS03)


def test_two_clients_are_not_told_to_sum_their_rows(tmp_path):
    mapping = f"""{PS03_VALUES}[columns]
        "Settlement Type" = ""
        "Clearing Member Code" = "member"
        "Post Ex / Asgmnt Long Quantity" = "long"
        "Post Ex / Asgmnt Short Quantity" = "short"
    """
    fault = refusal(check_sample, tmp_path, "nse-ps03-two-clients.csv", mapping)
    assert "--sum-rows" not in fault
    mapping += suggested(fault, "[columns]").removeprefix("[columns]")
    assert check_sample(tmp_path, "nse-ps03-two-clients.csv", mapping).rows["positions"] == 3


@pytest.mark.slow
def test_the_built_in_mapping_reads_nses_position_file(tmp_path):
    nse = clearing.ReadOptions(mapping="nse-positions")
    run = clearing.run(SAMPLES / "nse-udiff.csv", SAMPLES / "hdfcamc.toml", tmp_path / "bonus", options=nse)
    names = ("NewBrdLotQty", "StrkPric", "PstExrcAssgndLngQty", "PstExrcAssgndShrtQty")
    rows = [tuple(map(row.get, names)) for row in csv.DictReader(run.flat_file.read_text().splitlines())]
    assert rows == [("300", "", "600", "0"), ("300", "2700", "0", "300"), ("75", "26000", "75", "0")]
    assert clearing.reconcile(run.path, SAMPLES / "nse-udiff-adjusted.csv", options=nse).breaks.is_empty()
    assert clearing.check(run.path / "after", options=nse).understood[-1].first_row["long"] == "2"
    closed = clearing.run(SAMPLES / "nse-udiff.csv", SAMPLES / "hdfcamc-close-out.toml", tmp_path / "co", options=nse)
    assert cash(closed) == ["-13500.00 INR"]  # 300 × 10 − 150 × 110


def test_an_unknown_built_in_mapping_is_refused():
    assert "nse-positions" in refusal(
        clearing.check, SAMPLES / "nse-udiff.csv", options=clearing.ReadOptions(mapping="nse")
    )


def test_shares_must_be_a_multiple_of_the_lot(tmp_path):
    assert first_row(tmp_path, HEADER, CALL.replace(",12", ",1500"), mapping=SHARES)["short"] == "3"
    fault = refusal(checked, tmp_path, HEADER, CALL.replace(",12", ",750"), mapping=SHARES)
    assert "flat.csv:2: short is 750 shares, which is not a multiple of the lot of 500" in fault


def test_a_folders_positions_in_shares_take_the_lot_from_the_classes(tmp_path):
    classes = "class_symbol,kind,underlying,lot\nABC,option,ABC,250\nXYZ,option,XYZ,100\nABC,future,ABC,250"
    folder = book(tmp_path, classes=classes, positions="A,F,C1,750,0")
    assert clearing.check(folder, options=options(tmp_path, SHARES)).understood[-1].first_row["long"] == "3"


@pytest.mark.parametrize(
    ("short", "long", "unit", "warns"),
    [(1000, 1500, None, True), (1000, 1500, "contracts", False), (1000, 7, None, False), (500, 0, None, False)],
)
def test_quantities_that_may_be_shares(short, long, unit, warns, tmp_path):
    lines = HEADER, CALL.replace(",12", f",{short}"), PUT.replace(",7,", f",{long},")
    warnings = checked(tmp_path, *lines, mapping=unit and f'[layout]\nquantity_unit = "{unit}"').warnings
    assert ["may count shares" in warning for warning in warnings] == [True] * warns


@pytest.mark.slow
def test_monthly_and_weekly_symbols_keep_their_own_forms(tmp_path):
    mapping = f"""{BROKER}[layout]
        symbols = [
            "{{root}}{{expiry:%y%b}}{{strike}}{{put_call}}",
            "{{root}}{{expiry:%y%1m%d}}{{strike}}{{put_call}}",
            "{{root}}{{expiry:%y%b}}FUT",
        ]
        expiry = "last-tuesday"
        quantity_unit = "shares"
    """
    symbols = "VRD26JUN20CE,-200,1", "VRD2660930PE,100,1", "VRD26JUNFUT,300,20", "VRD,10.5,20"
    run, lines = adjusted(tmp_path, "Symbol,Quantity,Mark", *symbols, mapping=mapping)
    # With K = 0.9 the lot of 100 becomes 111, and the strikes 20 and 30 become 18 and 27.
    assert [line.split(",")[:2] for line in lines[1:]] == [
        ["VRD126JUN18CE", "-222"],
        ["VRD12660927PE", "111"],
        ["VRD126JUNFUT", "333"],
    ]
    assert {str(day) for (day,) in stored(run, "after.series", "expiry")} == {"2026-06-30", "2026-06-09"}


@pytest.mark.parametrize(("rule", "expiry"), [("last-tuesday", "2026-06-30"), ("last-thursday", "2026-06-25")])
def test_a_month_expires_by_the_rule(rule, expiry, tmp_path):
    assert first_row(tmp_path, HEADER, CALL.replace("2026-06-19", "JUN26"), expiry=rule)["expiry"] == expiry


def test_a_symbol_that_fits_no_pattern_is_refused(tmp_path):
    lines = "Symbol,Quantity,Mark", "VRD 06/19/2026 20 C,1,1", "VRD 19JUN26 20 C,1,1"
    assert 'flat.csv:3: feed_changed: the symbol "VRD 19JUN26 20 C"' in refusal(
        checked, tmp_path, *lines, mapping=SCHWAB
    )


@pytest.mark.parametrize(
    ("pattern", "fault"),
    [
        ("{expiry:%y%m}", "no {root}"),
        ("{root}{price}", "has the field {price}"),
        ("{root}{expiry:%q}", "unknown date code %q"),
        ("{root}{strike}{strike}", "spells one term twice"),
        ("{root}{expiry:%m%d}", "lacks its year"),
        ("{root}{expiry:%y%-m%d}", "next to other digits"),
        ("{root", "not closed"),
    ],
)
def test_a_faulty_pattern_is_refused_with_its_line(pattern, fault, tmp_path):
    said = refusal(checked, tmp_path, HEADER, CALL, mapping=f'[layout]\nsymbols = ["{pattern}"]')
    assert said.startswith("mapping.toml:2:")
    assert fault in said


@pytest.mark.parametrize(("note", "warns"), [("VRD $20 CALL", True), ("bought 2026-01-20", False), ("20", False)])
def test_a_carried_column_that_spells_the_strike(note, warns, tmp_path):
    path = flat(tmp_path, f"{HEADER},Note", f"{CALL},{note}")
    assert any("spells the strike" in each for each in clearing.check(path, vrd_event(tmp_path)).warnings) == warns
    assert clearing.check(path).warnings == ()


def test_tuesday_is_no_suspect_expiry_at_nse(tmp_path):
    path = flat(tmp_path, HEADER, CALL.replace("2026-06-19", "2026-02-10"))
    assert "swapped" in clearing.check(path).warnings[0]
    warnings = clearing.check(path, SAMPLES / "hdfcamc.toml").warnings
    assert not any("swapped" in warning for warning in warnings)


def test_a_sheet_may_have_sections_or_no_header(tmp_path):
    header, call, put = (line.split(",") for line in (HEADER, CALL, PUT))
    statement = [["Cash"], ["date", "amount"], [], ["Open"], header, call, put, [], ["Summary"], ["Value", 5]]
    for rows, layout, first_line in ((statement, 'section = "Open"', 6), ([call, put], f"header = {header}", 1)):
        xlsx(tmp_path / "book.xlsx", rows)
        result = clearing.check(tmp_path / "book.xlsx", options=options(tmp_path, f"[layout]\n{layout}"))
        assert (result.rows["positions"], result.understood[0].first_line) == (2, first_line)
