"""Every format tells a member what changed, and whether its cash is to be settled. All data is made up."""

import html
import re
from datetime import date

import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import clearing
from clearing.domain.book_tables import SCENARIOS
from clearing.domain.reports import REPORTS
from clearing.exports import sign_off_page
from clearing.support.messages import catalogue
from tests.sampling import sample
from tests.support import ROOT, book, edit_manifest, event, read_csv, run, write

pytestmark = pytest.mark.slow

FORMATS = ("csv", "xlsx", "txt", "html")
DAY = "2023-06-09"


def parts(source, out, **options):
    """Return the text of each file and sheet of all four formats."""
    found = {}
    for file in (file for form in FORMATS for file in clearing.export(source, form, out, **options).files):
        if file.suffix == ".xlsx":
            found |= {sheet.title: str(list(sheet.values)) for sheet in openpyxl.load_workbook(file)}
        else:
            found[file.relative_to(out).as_posix()] = html.unescape(file.read_text())
    return found


def visible(path):
    return html.unescape(re.sub(r"(?s)<(style|script)>.*?</\1>|<[^>]*>", " ", path.read_text()))


def test_a_demerger_can_be_read_from_every_format(tmp_path):
    result = run(
        tmp_path,
        "[terms]\ncash = 0.9\n[terms.basket]\nABC = 1\nNEWCO = 0.1",
        type="basket",
        deposits="A,F,ABC,5000\nB,C,ABC,7770",
        deliveries="A,F,ABC,C,10,500,2024-06-13,3,0\nB,C,ABC,C,10,500,2024-06-13,0,3",
    )
    found = parts(result.path, tmp_path / "out", member="A")
    for name in ("rp_ms59.txt", "rp_ms59.csv", "RP-MS59", "sign-off.html"):
        assert "1 ABC + 0.1 NEWCO + 0.9 EUR cash" in found[name]
    row = " ".join(next(line for line in found["rp_ms59.txt"].splitlines() if " F1 " in line).split())
    assert row.endswith("500 500 0 3 E1 future 2024-09-20 10.5000 10.5000 1 ABC 1 ABC + 0.1 NEWCO + 0.9 EUR cash yes")
    assert list(read_csv(tmp_path / "out/rp_ms59.csv")[0])[: len(REPORTS["rp_ms59"])] == list(REPORTS["rp_ms59"])
    for name in ("converted_deposits.txt", "converted_deposits.csv", "Deposits after the events"):
        assert re.search(r"NEWCO\W+500\b", found[name])  # 5,000 × 0.1
    for name in ("delivery_obligations.txt", "delivery_obligations.csv", "Delivery obligations"):
        assert re.search(r"ABC\W+1500\b", found[name])
        assert re.search(r"EUR\W+15000\b", found[name])
    assert [name for name, text in found.items() if re.search(r"\b(777|7,?770)\b", text)] == []


def test_a_merger_names_the_acquirer(tmp_path):
    result = run(tmp_path, '[terms]\nnew_underlying = "BUYER"\nexchange_ratio = 0.5', type="merger")
    found = parts(result.path, tmp_path / "out")
    for name in ("rp_ms59.txt", "events.txt", "events.csv", "Events", "sign-off.html"):
        assert "merger of ABC into BUYER" in found[name]


def test_a_basket_of_a_stored_run_is_shown(tmp_path):
    stored = ROOT / "tests" / "stored" / "run-v1-demerger"
    clearing.export(stored, "csv", tmp_path)
    assert all(" + " in row["deliverable_ex"] for row in read_csv(tmp_path / "rp_ms59.csv"))


def test_rows_of_zero_are_left_out_and_counted(tmp_path):
    result = run(tmp_path, positions="A,F,C1,7,0\nFLAT,C,C1,4,4\nB,C,C1,0,7")
    found = parts(result.path, tmp_path / "out", omit_zero=True)
    assert ["FLAT" in found[name] for name in ("rp_mc10.csv", "rp_mc10.txt", "RP-MC10", "RP-MS59")] == [0, 0, 0, 1]
    for name in ("about.csv", "rp_mc10.txt", "About", "sign-off.html"):
        assert "Rows of 0.00 left out of RP-MC10: 1." in found[name]


@pytest.mark.parametrize(("lang", "word"), sample([("en", "INDICATIVE"), ("it", "INDICATIVO")], one_in=2, start=1))
def test_every_part_of_a_preview_is_marked(lang, word, tmp_path):
    notice = event(tmp_path, "[terms]\ndividend = 1", type="extraordinary_dividend")
    clearing.preview(book(tmp_path), notice, tmp_path / "run", assume={"cum_price": "10"})
    found = parts(tmp_path / "run", tmp_path / "out", lang=lang, member="A")
    assert [name for name, text in found.items() if word not in text] == []
    clearing.export(tmp_path / "run", "run", tmp_path / "own", member="A", lang=lang)
    assert word in (tmp_path / "own" / "NOTICE.txt").read_text()
    assert word in clearing.export(tmp_path / "own", "txt", tmp_path / "again", lang=lang).files[0].read_text()
    for pack in (tmp_path / "out", tmp_path / "out" / "reports.xlsx"):
        assert "INDICATIVE preview" in clearing.reconcile(pack, tmp_path / "run").warnings[0]


@pytest.mark.parametrize(
    ("value_date", "settles"), [(date(2024, 6, 20), "NOT TO BE SETTLED AGAIN"), (None, "supersede the earlier ones")]
)
def test_a_reissue_says_what_it_replaces_and_what_settles(value_date, settles, tmp_path):
    run(tmp_path)
    notice = event(tmp_path, 'k = 0.7\nreplaces = "E1"', id="E2")
    result = clearing.run(tmp_path / "book", notice, tmp_path / "run", replace=True, value_date=value_date)
    found = parts(result.path, tmp_path / "out", member="A")
    for name in ("rp_mc10", "rp_ms11", "rp_ms12", "corrections"):
        sheet = "Corrections" if name == "corrections" else name.upper().replace("_", "-")
        for text in (found[f"{name}.txt"], found[f"{name}.csv"], found[sheet], found["sign-off.html"]):
            assert "REPLACES the run of 2024-06-14 (E1, " in text
            assert settles in text
    assert re.search(r"-3\.50 +1\.75 +5\.25", found["corrections.txt"])
    clearing.export(result.path, "run", tmp_path / "own", member="A")
    assert settles in (tmp_path / "own" / "NOTICE.txt").read_text()
    assert "Do not settle on it" in clearing.export(result.replaced, "txt", tmp_path / "old").files[0].read_text()


@pytest.mark.parametrize("lang", sample(["en", "it"], one_in=2))
def test_a_pack_gives_its_status_as_codes_that_survive_rewording(lang, tmp_path, monkeypatch):
    for code in ("indicative", "was_replaced"):
        monkeypatch.setitem(catalogue(lang), f"export.notice.{code}", "Other words.")
    run(tmp_path)
    notice = event(tmp_path, "k = 0.7")
    correction = clearing.run(tmp_path / "book", notice, tmp_path / "run", replace=True, value_date=date(2024, 6, 20))
    clearing.preview(tmp_path / "book", notice, tmp_path / "preview")
    cases = [
        (correction.path, ["replaces", "earlier_cash_paid"], None),
        (correction.replaced, ["was_replaced"], "REPLACED by a later run"),
        (tmp_path / "preview", ["indicative"], "INDICATIVE preview"),
    ]
    for source, codes, warning in cases:
        out = tmp_path / codes[0]
        for form in ("csv", "xlsx"):
            clearing.export(source, form, out, member="A", lang=lang)
        about = read_csv(out / "about.csv", ";" if lang == "it" else ",")
        assert list(about[0])[1:] == ["member", "net", "notice", "supersedes", "code"]
        assert [row["code"] for row in about] == [*codes, "amount_sign"]
        sheet = openpyxl.load_workbook(out / "reports.xlsx").worksheets[-1]
        assert [cell.value for cell in sheet["F"]] == ["code", *codes, "amount_sign"]
        if warning:
            for pack in (out, out / "reports.xlsx"):
                assert warning in clearing.reconcile(pack, source / "after").warnings[0]


def test_the_reissue_of_a_damaged_run_still_says_that_it_is_one(tmp_path):
    (run(tmp_path).path / "reports" / "rp_ms11.parquet").unlink()
    result = clearing.run(tmp_path / "book", event(tmp_path, "k = 0.7"), tmp_path / "run", replace=True)
    assert "Check what was paid" in clearing.export(result.path, "txt", tmp_path / "out").files[0].read_text()


def test_attached_isins_are_no_reason_to_pay_again(tmp_path):
    result = run(tmp_path)
    clearing.isins(result.path, write(tmp_path / "isins.csv", "isin_cum,isin_ex\nC1,C2\nF1,F2\n"))
    clearing.export(result.path, "txt", tmp_path / "out")
    assert "Cash is unchanged: do not settle twice" in (tmp_path / "out" / "rp_ms11.txt").read_text()


def test_the_page_leads_with_alerts_and_is_calm_only_without_any(tmp_path):
    quiet = clearing.run(book(tmp_path), [], tmp_path / "run", date=date.fromisoformat(DAY)).path

    def text(**options):
        return visible(clearing.export(quiet, "html", tmp_path / "out", **options).files[0])

    assert "Nothing needs attention" in text()
    edit_manifest(quiet, lambda manifest: manifest.update(warnings=["positions.csv:3: member B is odd."]))
    for said in (text(), text(member="A")):
        assert "Nothing needs attention" not in said
    assert "member B" not in said
    doubt = {"code": "missed_event", "message": "N1 was never applied to B.", "accepted": True, "event_id": "N1"}
    edit_manifest(quiet, lambda manifest: manifest.update(warnings=[], doubts=[doubt]))
    for said in (text(), text(member="A")):
        assert said.index("missed_event") < said.index("accepted by the operator") < said.index("checks passed")
        assert "Nothing needs attention" not in said
    assert "applied to B" not in said


def test_an_accepted_alert_is_shown_with_its_reason_and_the_cash_in_question(tmp_path):
    result = run(tmp_path, positions="A,F,C1,7,0\nB,C,C1,0,7")
    alert = {"code": "not_approved", "message": "No approval.", "accepted": True, "event_id": "E1", "reason": "B rang"}
    desk = {"follows": [], "series_digest": "", "signature": {"operator": "night", "time": "2024-06-14T18:30:00Z"}}
    edit_manifest(result.path, lambda manifest: manifest.update(doubts=[alert], desk=desk))
    house = visible(clearing.export(result.path, "html", tmp_path / "house").files[0])
    for words in ("Run by night on 2024-06-14 at 18:30 UTC", "Accepted by night.", "Reason: B rang"):
        assert words in house
    assert "Cash in question, due on 2024-06-18: debit 3.50, credit 3.50 EUR." in house
    member = visible(clearing.export(result.path, "html", tmp_path / "member", member="A").files[0])
    assert "debit 3.50, credit 0.00 EUR." in member
    assert re.findall(r"\bnight\b|B rang", member) == []


def test_an_events_card_draws_the_margin_by_scenario(tmp_path):
    arrays = f"isin,{','.join(SCENARIOS)},short_adjustment\nF1,-5,-4,-3,-2,-1,1,2,3,4,5,0"
    result = run(tmp_path, risk_arrays=arrays, positions="A,F,F1,1,0")
    page = clearing.export(result.path, "html", tmp_path / "out").files[0].read_text()
    chart = re.search(r'(?s)<svg class="scenarios".*?</svg>', page)[0]
    # In the worst fall, 500 shares lose 5 each before the event, and 556 shares lose 5 × 0.9 after it.
    assert re.findall(r">(-?[\d,]+\.\d\d)<", chart)[:2] == ["2,500.00", "2,502.00"]
    assert re.search(r'class="after" x="51" y="27" width="27" height="85"', chart)


def test_the_notes_on_an_older_run_need_attention(tmp_path):
    stored = ROOT / "tests" / "stored" / "run-v1-reverse-split"
    assert "was not converted with the share" in visible(clearing.export(stored, "html", tmp_path).files[0])


def test_the_italian_page_has_no_english(tmp_path):
    notices = {
        "rights_issue": "[terms]\ncum_price = 10\nnew = 2\nheld = 5\nsubscription_price = 3",
        "extraordinary_dividend": 'rulebook = "asx"\n[terms]\ncum_price = 10\ndividend = 1\ncash_currency = "USD"\nfx_rate = 0.9',  # noqa: E501
        "split": 'rulebook = "nse"\n[terms]\nshares_before = 1\nshares_after = 3',
        "bonus_issue": 'rulebook = "occ"\n[terms]\nnew = 1\nheld = 1',
        "basket": "[terms]\ncash = 0.5\n[terms.basket]\nS4 = 1\nNEWCO = 0.1",
        "close_out": "[terms.fair_values]\nC5 = 1",
        "rename": '[terms]\nnew_underlying = "NEW"',
        "partial_tender": "[terms]\ncum_price = 10\noffer_price = 9\nfraction = 0.2",
    }
    for n, (type, body) in enumerate(notices.items()):
        event(tmp_path, body, id=f"E{n}", type=type, underlying=f"S{n}")
    tables = {
        "classes": "\n".join(f"S{n},option,S{n},100" for n in range(8)),
        "series": "\n".join(f"C{n},S{n},option,2024-09-20,C,10,1.25" for n in range(8)),
        "positions": "\n".join(f"A,F,C{n},70000,0" for n in range(8)),
        "deposits": "A,F,S4,500",
        "deliveries": "A,F,S4,C,10,100,2024-06-13,3,0",
    }
    result = clearing.run(book(tmp_path, **tables), tmp_path / "events", tmp_path / "run")
    said = visible(clearing.export(result.path, "html", tmp_path / "out", lang="it").files[0])
    english = r"\b(?:the|of|is|to|and|not|each|for|with|share|shares|price|cash|lot|rulebook|strike|\w+_\w+)\b"
    assert re.findall(english, said) == []
    for words in (
        "E0.toml",
        "e non per il 14/06/2024",
        "K = prezzo ex ÷ prezzo cum",
        "Il lotto teorico",
        "70.000",
    ):
        assert words in said
    assert f"Tutti i {result.checks_passed} controlli" in said


def test_a_page_too_small_for_every_series_keeps_some_of_each_event(tmp_path, monkeypatch):
    series = [f"{share}{n}N,{share},option,2024-09-20,C,{n},1" for share in ("ABC", "XYZ") for n in range(1, 1501)]
    event(tmp_path), event(tmp_path, id="E2", underlying="XYZ")
    folder = book(tmp_path, series="\n".join(series), positions="A,F,ABC1N,1,0")
    result = clearing.run(folder, tmp_path / "events", tmp_path / "run")
    assert "XYZ1500N" in clearing.export(result.path, "html", tmp_path / "out").files[0].read_text()
    monkeypatch.setattr(sign_off_page, "MAX_BYTES", 200_000)
    text = clearing.export(result.path, "html", tmp_path / "out").files[0].read_text()
    assert (len(text.encode()) <= 200_000, "XYZ400N" in text, "XYZ1500N" in text) == (True, True, False)
    assert re.search(r"of 3,000 rows, some of each event\. The search covers [\d,]+\.", text)


def test_awkward_text_reaches_the_workbook_whole(tmp_path):
    codes = ["a&b<c>", "_x0041_", "<r><t>x</t></r>", "=1+1", "007", "é\uffff"]
    result = run(tmp_path, positions="\n".join(f"{code},F,C1,7,0" for code in codes))
    file = clearing.export(result.path, "xlsx", tmp_path / "out").files[0]
    assert [row[1] for row in CalamineWorkbook.from_path(file).get_sheet_by_name("RP-MS59").to_python()[1:-1]] == codes[
        :-1
    ]
    assert openpyxl.load_workbook(file, read_only=True)["RP-MS59"].max_row == 7


def test_an_events_card_names_a_basket_on_another_share(tmp_path):
    baskets = "XYZ,option,XYZ,1\nXYZ,option,ABC,0.25"
    done = run(tmp_path, "[terms]\nshares_before = 1\nshares_after = 2", type="split", deliverables=baskets)
    page = clearing.export(done.path, "html", tmp_path / "page").files[0].read_text()
    assert "XYZ: <b>1 XYZ + 0.5 ABC</b> <small>(until now 1 XYZ + 0.25 ABC)" in page
