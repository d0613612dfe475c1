"""Rewording the catalogues must lose no warning about a pack, whether the pack is new or came from a release."""

import pytest

import clearing
from clearing.reconciliation.released_wording import STATUS_NOTICES
from clearing.support import messages
from tests.support import ROOT

pytestmark = pytest.mark.slow

STORED = ROOT / "tests" / "stored"
CASES = [
    ("preview", "preview-v2", "01001", ["against_a_preview"]),
    ("replaced", "desk-v2-corrected/runs/2023-03-06.replaced-1", "A", ["against_a_replaced_run"]),
    ("correction", "desk-v2-corrected/runs/2023-03-06", "A", []),
]


def reword(monkeypatch, language, code, template):
    monkeypatch.setitem(messages.catalogue(language), code, template)


def warning_codes(pack, run, member, monkeypatch):
    """Reconcile a pack with its run's own book, and return the codes of the warnings about the pack's status."""
    codes = ("against_a_preview", "against_a_replaced_run")
    for code in codes:
        reword(monkeypatch, "en", code, code)
    result = clearing.reconcile(pack, STORED / run / "after", member=member)
    assert result.breaks.is_empty()
    return [code for code in codes for warning in result.warnings if warning.endswith(code)]


@pytest.mark.parametrize(("language", "form"), [("en", "csv"), ("it", "xlsx")])
@pytest.mark.parametrize(("kind", "run", "member", "expected"), CASES)
def test_a_released_pack_is_read_when_every_word_has_changed(kind, run, member, expected, language, form, monkeypatch):
    for each in messages.LANGUAGES:
        for number, code in enumerate(messages.catalogue(each)):
            reword(monkeypatch, each, code, f"reworded {number}")
    assert warning_codes(STORED / "packs-v2" / f"{kind}-{language}-{form}", run, member, monkeypatch) == expected


@pytest.mark.parametrize(
    ("kind", "run", "member", "expected", "language", "form"), [(*CASES[0], "en", "xlsx"), (*CASES[1], "it", "csv")]
)
def test_a_new_pack_is_recognised_whatever_its_notices_say(
    kind, run, member, expected, language, form, monkeypatch, tmp_path
):
    with monkeypatch.context() as while_exporting:
        for code, template in messages.catalogue(language).items():
            if template.endswith("."):
                reword(while_exporting, language, code, "Other words.")
        clearing.export(STORED / run, form, tmp_path / "pack", member=member, lang=language)
    if form == "csv":
        about = (tmp_path / "pack" / "about.csv").read_text(encoding="utf-8")
        assert "Other words." in about
        assert not any(sentence in about for sentences in STATUS_NOTICES.values() for sentence in sentences)
    assert warning_codes(tmp_path / "pack", run, member, monkeypatch) == expected
