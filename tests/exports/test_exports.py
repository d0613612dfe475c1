import re
import zipfile
from datetime import date, datetime

import openpyxl
import polars as pl
import pytest

import clearing
from clearing.domain.book_tables import SCENARIOS, TABLES
from clearing.exports import sign_off_page, workbook
from tests.browser import in_browser
from tests.sampling import sample
from tests.support import D, book, cli, event, read_csv, refusal, run, snapshot, table, tamper, write

pytestmark = pytest.mark.slow

FORMATS = ["csv", "xlsx", "txt", "html"]
HOSTILE = [
    "=1+1",
    "@SUM(A1)",
    "'-x",
    "<script>document.title='ran'</script>",
    "../../out",
    "\x1b[31mred",
    "con",
    "a",
    "A",
]


def everything_in(folder):
    texts = []
    for path in sorted(folder.rglob("*.*")):
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as archive:
                texts += [archive.read(name).decode() for name in archive.namelist() if "theme" not in name]
        elif path.is_file():
            texts.append(path.read_text())
    return "\n".join(texts)


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    tables = book(folder)
    (tables / "positions.csv").unlink()
    rows = {"member": HOSTILE, "account": HOSTILE[::-1], "isin": "C1", "long": 1000, "short": 0, "=note": 'a;"b"\nc'}
    pl.DataFrame(rows).write_parquet(tables / "positions.parquet")
    return clearing.run(tables, event(folder, "k = 0.4125"), folder / "run").path


@pytest.mark.parametrize("lang", sample(["en", "it"], one_in=2))
def test_totals_agree_across_all_four_formats(lang, saipem, tmp_path):
    for form in FORMATS:
        clearing.export(saipem.path, form, tmp_path, lang=lang)
    sheets = openpyxl.load_workbook(tmp_path / "reports.xlsx")

    def totals(amounts):
        amounts = [D(str(amount).replace(",", ".")) for amount in amounts]
        return [-sum(a for a in amounts if a < 0), sum(a for a in amounts if a > 0)]

    def figures(text):
        return [D(figure.replace(",", ".")) for figure in re.findall(r"\d+[.,]\d\d", text)][:2]

    for name in ("rp_mc10", "rp_ms11", "rp_ms12"):
        header, *body = sheets[name.upper().replace("_", "-")].values
        section = (tmp_path / "sign-off.html").read_text().partition(f'id="{name}"')[2]
        assert (
            totals(row["amount"] for row in read_csv(tmp_path / f"{name}.csv", ";" if lang == "it" else ","))
            == totals(row[header.index("Importo" if lang == "it" else "Amount")] for row in body)
            == figures(re.search("(Grand total|Totale generale).*", (tmp_path / f"{name}.txt").read_text())[0])
            == figures(section.partition('class="total"')[2])
            == [D("77.06"), D("77.07")]
        )


def test_the_tabulato_has_its_heading_subtotals_and_columns(saipem, tmp_path):
    assert cli("export", saipem.path, "--format", "txt", "--out", tmp_path).returncode == 0
    _, second = (tmp_path / "rp_mc10.txt").read_text().split("\f")
    words = " ".join(second.split())
    assert words.startswith(
        "RP-MC10 DIFFERENTIALS Business date 2022-07-05 Available date 2022-07-06 Settlement date 2022-07-07 "
        "Member 02002"
    )
    assert "Subtotal class SPM2 0.00 66.83" in words
    assert "Subtotal account C 0.00 77.07" in words
    assert len({len(line) for line in second.splitlines() if re.search(r"\d\.\d\d$|Credit$", line)}) == 1


def test_the_workbook_has_real_values_and_goes_on_past_the_row_limit(saipem, tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "ROWS_PER_SHEET", 4)
    sheets = openpyxl.load_workbook(clearing.export(saipem.path, "xlsx", tmp_path).files[0])
    parts = [sheets[name] for name in ("RP-MC10", "RP-MC10 (2)", "RP-MC10 (3)")]
    assert [(part.max_row, part.freeze_panes, part.auto_filter.ref[:3]) for part in parts] == [
        (5, "A2", "A1:"),
        (5, "A2", "A1:"),
        (2, "A2", "A1:"),
    ]
    row = dict(zip(*list(parts[0].values)[:2], strict=True))
    assert (row["Member"], row["Amount"], row["K"], row["Settlement date"]) == (
        "01001",
        -9.64,
        0.703297,
        datetime(2022, 7, 7),
    )


@pytest.mark.parametrize("lang", sample(["en", "it"], one_in=2, start=1))
def test_an_exported_book_reads_back_as_the_same_book(lang, saipem, hostile, tmp_path):
    for number, source in enumerate((saipem.path, hostile)):
        clearing.export(source, "csv", tmp_path / f"csv{number}", lang=lang)
        again = clearing.run(tmp_path / f"csv{number}" / "book", [], tmp_path / f"run{number}", date=date(2024, 7, 1))
        for name in TABLES:
            assert table(again, f"before.{name}").equals(table(source, f"after.{name}"))


@pytest.mark.parametrize("form", FORMATS)
def test_a_members_pack_holds_nothing_of_another(form, tmp_path):
    result = run(
        tmp_path,
        positions="member,account,isin,long,short,counterparty\nMINE,F,C1,7,0,OTHER\nOTHER,C,C1,0,86421,MINE\nTHIRD,F,C1,86414,0,",
        deposits="OTHER,C,ABC,97531",
        deliveries="OTHER,C,ABC,C,10,500,2024-06-13,1,0",
        orders="order_id,isin,trader\n13579,C1,OTHER\n13578,X1,OTHER",
        risk_arrays="isin,down5,down4,down3,down2,down1,up1,up2,up3,up4,up5,short_adjustment\nC1,-1,-1,-1,-1,-1,1,1,1,1,1,1",
    )
    clearing.export(result.path, form, tmp_path / "all")
    clearing.export(result.path, form, tmp_path / "one", member="MINE")
    clearing.export(result.path, form, tmp_path / "each", per_member=True)
    assert sorted(path.name for path in (tmp_path / "each").iterdir()) == ["MINE", "OTHER", "THIRD"]
    secrets = r"OTHER|THIRD|86421|86414|97531|1357\d|43210\.5|43207"
    assert re.search(secrets, everything_in(tmp_path / "all"))
    for pack in (tmp_path / "one", tmp_path / "each" / "MINE"):
        assert re.findall(secrets, everything_in(pack)) == []
        assert "3.5" in everything_in(pack)


def test_users_text_stays_text(hostile, tmp_path):
    for form in FORMATS:
        clearing.export(hostile, form, tmp_path / "out")
    assert not any(
        cell.startswith(tuple("=@"))
        for row in read_csv(tmp_path / "out/book/positions.csv")
        for cell in (*row, *row.values())
    )
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out/reports.xlsx")["RP-MC10"] for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s", "s"]
    assert "\x1b" not in (tmp_path / "out/rp_mc10.txt").read_text()
    assert (tmp_path / "out/sign-off.html").read_text().count("<script>") == 1
    files = clearing.export(hostile, "txt", tmp_path / "a" / "packs", per_member=True).files
    assert {file.resolve().parent.parent for file in files} == {tmp_path / "a" / "packs"}
    assert len({file.parent.name.lower() for file in files}) == len(HOSTILE)


def test_a_run_that_fails_its_checks_gives_only_a_page_that_says_so(saipem_copy, tmp_path):
    tamper(saipem_copy, "reports/rp_mc10.parquet", lambda rows: rows[1:])
    assert cli("export", saipem_copy, "--format", "csv", "--out", tmp_path / "out").returncode == 1
    assert not (tmp_path / "out").exists()
    text = clearing.export(saipem_copy, "html", tmp_path / "out").files[0].read_text()
    assert "checks FAILED" in text
    assert "isin_cum IT0000000015: the row is missing" in text


def test_a_large_run_shows_totals_and_the_largest_rows_and_says_so(tmp_path, monkeypatch):
    result = run(tmp_path, positions="\n".join(f"M{n},F,C1,{n},0" for n in range(1, 2001)))
    monkeypatch.setattr(sign_off_page, "MAX_BYTES", 300_000)
    text = clearing.export(result.path, "html", tmp_path / "out").files[0].read_text()
    assert len(text.encode()) <= 300_000
    assert re.search(r"Showing the \d+ largest of 2,000 rows", text)
    assert (">M2000<" in text, ">M1<" in text, "<b>1,000,500.00</b>" in text) == (
        True,
        False,
        True,
    )  # 0.50 × 2000 × 2001 ÷ 2


def test_the_page_in_a_browser(saipem, tmp_path):
    script = """
        const box = document.querySelector("#rp_mc10 input"), visible = () =>
            [...document.querySelectorAll("#rp_mc10 tbody tr")].filter((row) => row.offsetHeight).length;
        const before = visible();
        box.value = "02002 spm2";
        box.dispatchEvent(new Event("input"));
        return [before, visible(), performance.getEntriesByType("resource").length,
            document.querySelector("#attention").getBoundingClientRect().bottom < 500,
            document.documentElement.scrollWidth <= innerWidth,
            document.querySelector("rect.pays").getBBox().width > 100,
            document.querySelector("#verdict h2").innerText, document.querySelector("#attention").innerText].join("|");
    """
    *facts, verdict, attention = in_browser(
        clearing.export(saipem.path, "html", tmp_path).files[0], script, tmp_path
    ).split("|")
    assert facts == ["9", "2", "0", "true", "true", "true"]
    assert "checks passed" in verdict
    for need in ("Provisional ISINs: 5", "Cover shortfalls: 1", "Residual of rounding: 0.01 EUR"):
        assert need in attention


def test_markup_in_a_code_does_not_run_in_a_browser(hostile, tmp_path):
    script = "return [document.title, document.querySelector('#rp_ms12').innerText.includes(\"title='ran'\")].join('|')"
    assert (
        in_browser(clearing.export(hostile, "html", tmp_path).files[0], script, tmp_path)
        == "Corporate actions: evening of 2024-06-14|true"
    )


def test_an_export_never_writes_over_a_book(tmp_path):
    result = run(tmp_path)
    before = snapshot(tmp_path)
    assert "holds a book" in refusal(clearing.export, result.path, "csv", tmp_path)
    assert snapshot(tmp_path) == before
    for _ in range(2):  # an earlier export is replaced, until a run has taken it as its book
        clearing.export(result.path, "csv", tmp_path / "out")
    later = clearing.run(tmp_path / "out/book", [], tmp_path / "later", date=date(2024, 6, 17))
    assert "holds a book" in refusal(clearing.export, later.path, "csv", tmp_path / "out")


def test_a_members_margin_neither_depends_on_another_member_nor_stays_in_its_pack(tmp_path):
    arrays = f"isin,{','.join(SCENARIOS)},short_adjustment\nF1,-5,-4,-3,-2,-1,1,2,3,4,5,0"
    result = run(tmp_path, risk_arrays=arrays, positions="A,F,F1,1,0\nB,C,C1,0,7")
    clearing.export(result.path, "csv", tmp_path / "out", per_member=True)
    assert read_csv(tmp_path / "out/A/margin.csv")[0]["total_margin_before"] == "2500.00"  # 500 shares lose 5
    assert not (tmp_path / "out/B/margin.csv").exists()
    assert "left from another export" in refusal(clearing.export, result.path, "csv", tmp_path / "out/A", member="B")


def test_a_pack_from_a_flat_file_lacks_the_series_that_only_others_hold(tmp_path):
    flat = """
        member,account,isin,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short
        A,F,OURS,ABC,ABC,future,2024-09-20,,,500,10.5,1,0
        B,F,THEIRS,ABC,ABC,future,2024-12-20,,,500,10.5,1,0
    """
    result = clearing.run(write(tmp_path / "flat.csv", flat), event(tmp_path), tmp_path / "run")
    text = "".join(file.read_text() for file in clearing.export(result.path, "csv", tmp_path / "out", member="A").files)
    assert ("2024-09-20" in text, "2024-12-20" in text) == (True, False)


def test_the_page_finds_a_series_that_it_does_not_show(tmp_path):
    series = "\n".join(f"S{n}N,ABC,option,2024-09-20,C,{n},1" for n in range(1, 701))
    result = run(tmp_path, series=series, positions="A,F,S1N,1,0")
    script = """
        const box = document.querySelector("#series_map input");
        const rows = document.querySelector("#series_map tbody").rows, before = rows.length;
        box.value = "s700n";
        box.dispatchEvent(new Event("input"));
        return [before, rows.length, rows[0].cells[4].innerText, rows[0].cells[9].innerText].join("|");
    """
    file = clearing.export(result.path, "html", tmp_path / "out").files[0]
    assert in_browser(file, script, tmp_path) == "500|1|S700N|630.0000"
