"""Desks, previews and packs that a release wrote still open, and a desk goes on from where that release left it."""

import shutil
from datetime import date

import pytest

import clearing
from clearing.cli.summary import summary_lines
from tests.sampling import sample
from tests.support import DEMO, ROOT, D, event, refusal, rows, snapshot

STORED = ROOT / "tests" / "stored"
pytestmark = pytest.mark.slow


def copy_of(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / name)


def test_the_second_step_uses_the_basket_that_the_old_desk_remembered(tmp_path):
    desk = copy_of("desk-v2-basket", tmp_path)
    old_runs = snapshot(desk / "runs")
    with (desk / "events" / "step-2.toml").open("a") as step_two:
        step_two.write("share_price = 3.20\nright_price = 1.35\n")
    result = clearing.eod(desk, DEMO / "saipem-desk" / "batch" / "2022-07-05", date(2022, 7, 5))
    assert result.events[0].k == D("0.703297")
    assert ("SPM1", "SPM-RIGHT", 1) in rows(result, "before.deliverables", "class_symbol security quantity")
    assert clearing.verify(desk).passed
    assert old_runs.items() <= snapshot(desk / "runs").items()


def test_attached_isins_are_not_provisional():
    assert clearing.status(STORED / "desk-v2-basket", date(2022, 6, 28)).provisional_isins == ()


def test_an_old_correction_is_still_due_and_can_be_corrected_again(tmp_path):
    """A holds 7 calls at 1.25 with a lot of 500, and is due 7 × 1.25 × (500 − ex lot × K).

    It was paid 0.83 (529 × 0.945), then corrected to −3.50 (556 × 0.9). K = 0.8 gives 625 × 0.8 = 500, so nothing.
    """
    desk = copy_of("desk-v2-corrected", tmp_path)

    def due_to_a():
        cash = clearing.status(desk, date(2023, 3, 9)).cash
        assert {each.settlement_date for each in cash} == {date(2023, 3, 14)}
        return sum(each.amount for each in cash if each.member == "A")

    assert due_to_a() == D("-4.33")
    event(desk, 'k = 0.8\nreplaces = "E2"', id="E3", cum_date="2023-03-06")
    book = shutil.copytree(desk / "runs" / "2023-03-06" / "before", tmp_path / "book")
    result = clearing.eod(desk, book, date(2023, 3, 6), replace=True, value_date=date(2023, 3, 14))
    assert due_to_a() == D("-0.83")
    assert "  A        -0.83  EUR  2023-03-14  Trasferim.Contante/Buy-in" in summary_lines(result)
    assert clearing.verify(desk).passed


def test_an_old_preview_verifies_and_is_still_no_book(tmp_path):
    preview = STORED / "preview-v2"
    assert "INDICATIVE" in clearing.export(preview, "html", tmp_path / "page").files[0].read_text()
    assert "preview" in refusal(clearing.run, preview / "after", [], tmp_path / "run", date=date(2022, 7, 6))


@pytest.mark.parametrize("form", sample(["en-csv", "it-csv", "en-xlsx", "it-xlsx"], one_in=3))
@pytest.mark.parametrize(
    ("kind", "run", "member", "warning"),
    [
        ("plain", "run-v2-lot", "01001", None),
        ("preview", "preview-v2", "01001", "preview"),
        ("correction", "desk-v2-corrected/runs/2023-03-06", "A", None),
        ("replaced", "desk-v2-corrected/runs/2023-03-06.replaced-1", "A", None),
    ],
)
def test_an_old_pack_reconciles_and_says_if_it_does_not_count(kind, run, member, warning, form):
    pack = STORED / "packs-v2" / f"{kind}-{form}"
    theirs = STORED / run / "after"
    result = clearing.reconcile(pack / "reports.xlsx" if form.endswith("xlsx") else pack, theirs, member=member)
    assert result.breaks.is_empty()
    said = " ".join(result.warnings).replace(str(pack), "").replace(pack.name, "")
    assert ("preview" in said) == (warning == "preview")
