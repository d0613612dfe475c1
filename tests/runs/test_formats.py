"""Runs of every format version read as new ones do, whatever the wording of the release that wrote them."""

import re
from dataclasses import replace

import pytest

from clearing.inputs.events.read import read_event
from clearing.runs import formats
from clearing.runs.derivation import derivation_messages
from clearing.runs.event_record import differences, record_event
from clearing.runs.folder import open_run
from clearing.support.messages import message
from tests.support import ROOT

STORED = ROOT / "tests" / "stored"
STORED_RUNS = sorted(path.parent for path in STORED.glob("run-*/manifest.json"))


def without_trailing_zeros(line):
    return re.sub(r"\d+\.\d+", lambda number: number[0].rstrip("0").rstrip("."), line)


@pytest.mark.parametrize("path", STORED_RUNS, ids=lambda path: path.name)
def test_a_stored_event_is_derived_again_as_its_release_derived_it(path):
    run = open_run(path, whole=False)
    for event in run.events:
        lines = derivation_messages(event)
        assert lines
        assert all(line.text("it") for line in lines)
        if run.version >= 2:
            again = [without_trailing_zeros(line.text()) for line in lines]
            assert again == [without_trailing_zeros(line) for line in event.derivation]


def test_migrations_apply_in_a_chain(monkeypatch):
    added = "reports/restrictions.parquet"
    later = formats.Migration(
        files_added=(added,),
        columns_added={"deliverables": {"quantity": "1"}},
        upgrade_manifest=lambda manifest: manifest.update(upgraded=True),
    )
    newest = formats.FORMAT_VERSION
    monkeypatch.setitem(formats.MIGRATIONS, newest + 1, later)
    assert list(formats.later_columns(1, "after/deliverables.parquet")) == ["asset", "quantity"]
    assert list(formats.later_columns(newest, "after/deliverables.parquet")) == ["quantity"]
    assert [added in formats.table_files(version) for version in (1, newest, newest + 1)] == [False, False, True]
    manifest = {"format_version": 1, "events": []}
    formats.upgrade_manifest(manifest)
    assert manifest == {"format_version": 1, "events": [], "upgraded": True}


def test_a_stored_event_is_compared_by_its_figures_and_not_its_words(tmp_path):
    file = tmp_path / "split.toml"
    heading = 'id = "E1"\ntype = "split"\nunderlying = "ABC"\ncum_date = 2024-03-15\n'
    file.write_text(f"{heading}[terms]\nshares_before = 3\nshares_after = 4\n")
    record = record_event(read_event(file), 1, None)

    def differing(**changes):
        return differences(replace(record, **changes), record, formats.FORMAT_VERSION)

    assert differing(derivation=("3 shares become 4, so K is 0.750000.",), derivation_messages=()) == []
    assert differing(derivation=("K = 3 ÷ 5",)) == ["derivation"]
    assert differing(derivation_messages=(message("derivation.k", value="0.6"),)) == ["derivation_messages"]
    assert differing(underlying="XYZ") == ["underlying"]
