"""The inputs of a stored run give the same tables today as they gave under the release that stored them."""

import json
import shutil

import polars as pl
import pytest

import clearing
from tests.sampling import sample
from tests.support import ROOT, write

CORRECTED = ("run-v2-occ-tender", "run-v2-asx-rights")
"""The release got these two wrong: OCC adjusts nothing for a tender, and ASX's cash was 1 ÷ K too large."""
STORED = [path for path in sorted((ROOT / "tests" / "stored").glob("run-v2-*")) if path.name not in CORRECTED]
FAIR_VALUES = "isin,fair_value\nC1,1.4\nF1,11\n"
"""The file beside the event of `run-v2-close-out`. A run keeps these values in its manifest alone."""


@pytest.mark.slow
@pytest.mark.parametrize("stored", sample(STORED, one_in=2), ids=lambda path: path.name)
def test_the_same_inputs_give_the_same_tables(stored, tmp_path):
    book = shutil.copytree(stored / "before", tmp_path / "book")
    notice = shutil.copy(stored / "inputs" / "event-1.toml", tmp_path)
    write(tmp_path / "fv.csv", FAIR_VALUES)
    today = clearing.run(book, notice, tmp_path / "run").path
    outputs = json.loads((stored / "manifest.json").read_text())["outputs"]
    different = []
    for file in (file for file in outputs if file.startswith(("after/", "reports/"))):
        then = pl.read_parquet(stored / file)
        if not pl.read_parquet(today / file).select(then.columns).equals(then):
            different.append(file)
    assert different == []
