"""A spreadsheet's own rules, in each of its formats."""

from datetime import date

import pytest
import xlsxwriter
import xlwt
from python_calamine import CalamineWorkbook

import clearing
from clearing.domain.book_tables import POSITIONS, SERIES
from clearing.inputs.tables.read import read_file
from clearing.inputs.tables.workbooks.markup import is_markup
from clearing.inputs.tables.workbooks.number_formats import as_code
from tests.inputs.flat_files import HEADER
from tests.inputs.tables.spreadsheets import ERROR, Shown, ods, rewritten, serial, strict, xls, xlsb, xlsx
from tests.support import ROOT, D, refusal, write

HOLDINGS = ["member", "account", "sub_account", "isin", "long", "short"]
FUTURES = ["isin", "class_symbol", "kind", "expiry", "settlement_price"]
JUNE = serial(date(2026, 6, 19))


@pytest.fixture(params=[xlsx, strict, xls, xlsb, ods], ids=lambda writer: writer.__name__)
def saved(request, tmp_path):
    suffix = request.param.__name__.replace("strict", "xlsx")
    return lambda *rows, merge=None: request.param(tmp_path / f"s.{suffix}", rows, merge)


def test_values(saved):
    rows = [["S", Shown(421, "00000;@"), "future", JUNE, 4.125], ["T", "1E2", "future", "2026-09-18", 0.07]]
    path = saved(FUTURES, *rows)
    assert read_file(path, SERIES).rows.select("class_symbol", "expiry", "settlement_price").rows() == [
        ("00421", date(2026, 6, 19), D("4.125")),
        ("1E2", date(2026, 9, 18), D("0.07")),
    ]
    # Another reader finds the same, so the files written here are what their formats say.
    _, first, second = CalamineWorkbook.from_path(path).get_sheet_by_index(0).to_python()
    assert (first, second) == (["S", 421, "future", date(2026, 6, 19), 4.125], rows[1])


def test_a_merged_cell_counts_for_each_of_its_rows(saved):
    rows = [["A", "F", "0001", "C1", 1, 0], ["A", "F", None, "C2", 2, 0], [], ["A", "F", None, "C3", 3, 0]]
    found = read_file(saved(HOLDINGS, *rows, ["A", "F", None, "C4", 4, 0], merge=(1, 4, 2, 2)), POSITIONS).rows
    assert found["sub_account"].to_list() == ["0001", "0001", "0001", None]


def test_a_merged_quantity_is_refused(saved):
    path = saved(HOLDINGS, ["A", "F", None, "C1", 5, 0], ["A", "F", None, "C2", None, 0], merge=(1, 2, 4, 4))
    assert ":2: long is one merged cell over several rows" in refusal(read_file, path, POSITIONS)


def test_an_error_is_not_an_empty_cell(saved):
    path = saved(HOLDINGS, ["A", "F", ERROR, "C1", 5, 0])
    assert ":2: sub_account is the spreadsheet error #N/A" in refusal(read_file, path, POSITIONS)


def test_a_month_is_not_its_first_day(saved):
    path = saved(FUTURES, ["S", "A", "future", serial(date(2026, 6, 1), "mmm-yy"), 1], ["T", "A", "future", JUNE, 1])
    assert ':2: expiry "2026-06" is a month with no day' in refusal(read_file, path, SERIES)
    found = read_file(path, SERIES, clearing.ReadOptions(expiry="third-friday")).rows
    assert found["expiry"].to_list() == [date(2026, 6, 19)] * 2


def test_a_month_whose_year_became_a_day(tmp_path):
    path = xlsx(tmp_path / "s.xlsx", [FUTURES, ["S", "A", "future", serial(date(2026, 6, 27), "d-mmm"), 1]])
    assert 'expiry "2027-06" is a month with no day' in refusal(read_file, path, SERIES)


def test_a_file_cut_short_is_refused(saved):
    path = saved(HOLDINGS, ["A", "F", None, "C1", 5, 0])
    assert "is not a readable" in refusal(read_file, write(path, path.read_bytes()[:700]), POSITIONS)


def test_day_and_month_swapped_where_the_spreadsheet_could(tmp_path):
    def row(expiry, strike):
        return ["M1", "F", "VRD", "VRD", "option", expiry, "C", strike, 500, 1.25, 0, 12]

    path = xlsx(tmp_path / "s.xlsx", [HEADER.split(","), row("20/03/2026", 20), row(serial(date(2026, 6, 3)), 21)])
    assert "s.xlsx:3: expiry 2026-06-03 is a Wednesday. With day and month swapped" in refusal(clearing.check, path)


@pytest.mark.parametrize("inline", [False, True])
def test_escapes(inline, tmp_path):
    rows = [HOLDINGS, ["01001\r", "A&B <1>", "_x000D_", "C1", 1, 0]]
    found = read_file(xlsx(tmp_path / "s.xlsx", rows, constant_memory=inline), POSITIONS).rows
    assert found.row(0)[:3] == ("01001", "A&B <1>", "_x000D_")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('<c r="E2">', '<c t="n" r="E2">'),
        ("</row>", "</row>\n  "),
        ('<c r="F2">', '<!-- <c r="E2"><v>9</v></c> --><c r="F2">'),
    ],
)
def test_a_sheet_in_another_writers_spelling(old, new, tmp_path):
    path = rewritten(
        xlsx(tmp_path / "s.xlsx", [HOLDINGS, ["A", "F", None, "C1", 5, 0]]), lambda _, xml: xml.replace(old, new)
    )
    assert read_file(path, POSITIONS).rows.row(0)[:6] == ("A", "F", None, "C1", 5, 0)


def test_dates_counted_from_1904(tmp_path):
    path = xlsx(
        tmp_path / "s.xlsx", [FUTURES, ["S", "A", "future", Shown(JUNE.number - 1462, JUNE.format), 1]], date_1904=True
    )
    assert read_file(path, SERIES).rows["expiry"].item() == date(2026, 6, 19)


@pytest.mark.parametrize(
    ("format", "shown"),
    [
        ("00000_)", "01001"),
        ("[$-410]00000;[Red]\\-00000", "01001"),
        ('"IT"000000', "IT001001"),
        ("000\\-000", "001-001"),
        ("[<=999]000;000000", "001001"),
        ("#,##0", None),
        ("00.00", None),
        ("General", None),
    ],
)
def test_a_code_as_its_format_shows_it(format, shown):
    assert as_code(1001, format) == shown


@pytest.mark.parametrize("suffix", ["ods", "xls"])
def test_number_formats_as_libreoffice_saves_them(suffix):
    folder = ROOT / "tests" / "inputs" / "tables" / "libreoffice"
    assert 'expiry "2026-05" is a month with no day' in refusal(clearing.check, folder / f"month.{suffix}")
    row = clearing.check(folder / f"codes.{suffix}").understood[0].first_row
    assert (row["member"], row["expiry"], row["settlement_price"]) == ("012-34567", "2026-06-19", "1.2345")


@pytest.mark.parametrize("hours", [18.5, 16, 15, 22])
def test_a_midnight_that_was_stored_in_utc_is_not_the_day_before(saved, hours):
    path = saved(FUTURES, ["S", "A", "future", Shown(JUNE.number - 1 + hours / 24, JUNE.format), 1])
    assert "may be the next day" in refusal(read_file, path, SERIES)


def test_a_close_of_trading_that_the_cell_shows_is_that_day(tmp_path):
    path = xlsx(
        tmp_path / "s.xlsx", [FUTURES, ["S", "A", "future", Shown(JUNE.number - 1 + 16 / 24, "d/m/yy h:mm"), 1]]
    )
    assert read_file(path, SERIES).rows["expiry"].item() == date(2026, 6, 18)


def with_formulas(path, longs, shorts):
    """Write two positions whose quantities are formulas with these stored results."""
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, HOLDINGS)
        for row, results in enumerate(zip(longs, shorts, strict=True), 1):
            sheet.write_row(row, 0, ["A", "F", None, f"C{row}"])
            for column, result in enumerate(results, 4):
                sheet.write_formula(row, column, "=Z1", None, result)
    return path


def test_a_formulas_zero_is_real_only_in_a_column_that_has_results(tmp_path):
    rows = read_file(with_formulas(tmp_path / "s.xlsx", [5, 0], [0, 7]), POSITIONS).rows
    assert rows.select("long", "short").rows() == [(5, 0), (0, 7)]
    fault = refusal(read_file, with_formulas(tmp_path / "s.xlsx", [5, 1], [0, 0]), POSITIONS)
    assert "short" in fault
    assert "recalculate all, then save" in fault


def test_an_xls_formula_that_was_never_calculated_is_not_an_empty_cell(tmp_path):
    workbook = xlwt.Workbook()
    workbook.add_sheet("notes").write(0, 0, "made up")
    sheet = workbook.add_sheet("positions")
    for row, cells in enumerate([HOLDINGS, ["A", "F", xlwt.Formula('"S"&"1"'), "C1", 5, 0]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    workbook.save(tmp_path / "s.xls")
    assert ":2: sub_account is a formula with no stored result" in refusal(read_file, tmp_path / "s.xls", POSITIONS)


def test_an_ods_formula_may_give_text_that_starts_with_a_hash():
    checked = clearing.check(ROOT / "tests" / "inputs" / "tables" / "libreoffice" / "hash-text.ods")
    assert checked.understood[0].first_row["account"] == "#C"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_web_page_under_the_name_of_a_spreadsheet(encoding):
    pages = [
        '<meta charset="utf-8">',
        "\r\n<style> td {} </style><div>",
        "<HTML>",
        "MIME-Version: 1.0",
        "<?xml version",
    ]
    assert all(is_markup(page.encode(encoding)) for page in pages)
    assert not any(is_markup(text.encode(encoding)) for text in ["<TICKER>,<PER>", "<PER>,<DATE>", "member,account"])
