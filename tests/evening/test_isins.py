"""The exchange's ISINs are attached to a run, and nothing else changes."""

import shutil

import polars as pl
import pytest

import clearing
from clearing.runs.folder import open_run
from tests.desk.desks import DIVIDEND, FRI, WED, cum_book, flat_book, notice
from tests.sampling import sample
from tests.support import ROOT, refusal, rows, snapshot, table, write

pytestmark = pytest.mark.slow

ISINS = "isin_cum,isin_ex,series_code_ex\nA-C10,IT0000000015,NEW\nA-P9,IT0000000023,\nA-F,IT0000000031,"


def tables(run):
    files = (name for name in open_run(run).manifest.outputs if name.endswith(".parquet"))
    return {name: pl.read_parquet(run / name) for name in files if "new_isins" not in name}


def test_in_two_parts_it_gives_what_a_run_with_them_would(tmp_path):
    write(tmp_path / "events/ours.toml", 'name = "ours"\nextends = "idem"')
    notice(tmp_path, f'rulebook = "ours.toml"\norder = 1\n{DIVIDEND}')
    notice(tmp_path, "order = 2\nk = 0.5", id="N101", type="coefficient")
    book, file = cum_book(tmp_path, FRI), write(tmp_path / "isins.csv", ISINS)
    direct = clearing.run(book, tmp_path / "events", tmp_path / "direct", new_isins=file).path
    run = clearing.run(book, tmp_path / "events", tmp_path / "run").path
    shutil.rmtree(book)
    shutil.rmtree(tmp_path / "events")
    first = clearing.isins(run, write(tmp_path / "first.csv", "\n".join(ISINS.splitlines()[:2])))
    assert (first.provisional_isins, first.replaced.name) == (2, "run.replaced-1")
    second = clearing.isins(run, file)
    assert (second.provisional_isins, second.warnings) == (0, ())
    ours, theirs = tables(run), tables(direct)
    assert [name for name in theirs if not ours[name].equals(theirs[name])] == []
    assert clearing.isins(run, file).status == "unchanged"


@pytest.mark.parametrize("name", sample(["basket-deliveries", "demerger", "eurex"], one_in=3))
def test_a_run_of_version_1_keeps_every_figure(name, tmp_path):
    stored = ROOT / "tests/stored" / f"run-v1-{name}"
    run = shutil.copytree(stored, tmp_path / "run")
    isin = table(run, "series_map").filter("isin_provisional")["isin_before"][0]
    clearing.isins(run, write(tmp_path / "isins.csv", f"isin_cum,isin_ex\n{isin},IT0005495657"))
    assert "IT0005495657" in table(run, "after.series")["isin"]
    figures = pl.exclude("^.*isin.*$")
    assert all(rows.select(figures).equals(tables(stored)[file].select(figures)) for file, rows in tables(run).items())


def test_a_correction_stays_payable_and_the_evening_repeatable(tmp_path):
    book, file = cum_book(tmp_path, FRI), write(tmp_path / "isins.csv", ISINS)
    clearing.run(book, notice(tmp_path), tmp_path / "run")
    event = notice(tmp_path, DIVIDEND.replace("10.77", "10.87"))
    run = clearing.run(book, event, tmp_path / "run", replace=True, value_date=WED)
    due = rows(run, "corrections", "member amount settlement_date")
    assert rows(clearing.isins(run.path, file), "corrections", "member amount settlement_date") == due != []
    assert clearing.run(book, event, run.path).status == "unchanged"


def test_what_is_refused_changes_nothing(tmp_path):
    run = clearing.run(flat_book(cum_book(tmp_path, FRI), FRI), notice(tmp_path), tmp_path / "run").path
    before, (first, second, *_) = snapshot(run), table(run, "series_map")["isin_ex"]
    for lines, said in (
        ("OTHER,IT0000000015", "names no series"),
        (f"{first},IT0000000015\n{second},IT0000000015", "IT0000000015"),
    ):
        assert said in refusal(clearing.isins, run, write(tmp_path / "i.csv", f"isin_cum,isin_ex\n{lines}"))
    assert snapshot(run) == before
    assert (
        clearing.isins(run, write(tmp_path / "i.csv", f"isin_cum,isin_ex\n{first},IT0000000015")).provisional_isins == 2
    )
