"""An evening that the release ran counts as unchanged today, unless a rule has been corrected since."""

import shutil

import pytest

import clearing
from clearing.runs.compare_inputs import compare_inputs, is_corrected_since
from clearing.runs.folder import open_run
from tests.support import ROOT


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "event_differs", "terms_differ"),
    [
        ("run-v2-subtract", False, False),
        ("run-v2-deliverable", False, False),
        ("run-v1-basket-deliveries", False, False),
        ("run-v2-asx-rights", True, False),  # Only the formula of the cash was corrected.
        ("run-v2-occ-tender", True, True),
    ],
)
def test_a_revised_rulebook_matters_only_if_the_result_changes(name, event_differs, terms_differ, tmp_path):
    old = open_run(ROOT / "tests" / "stored" / name)
    book = shutil.copytree(old.path / "before", tmp_path / "book")
    notice = shutil.copy(old.path / "inputs" / "event-1.toml", tmp_path)
    new = open_run(clearing.run(book, notice, tmp_path / "run").path)
    after = {table: new.read(f"after.{table}") for table in ("classes", "series", "deliverables", "dividends")}
    codes = {change.code for change in compare_inputs(old.manifest, new.manifest)}
    assert ("input_change.other_terms" in codes, is_corrected_since(old, after)) == (event_differs, terms_differ)
