"""The runs are the only ledger: repeats, corrections, status, and a desk that was tampered with."""

import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

import clearing
from clearing.cli.main import main
from clearing.runs.folder import open_run
from tests.desk.desks import DIVIDEND, FRI, MON, THU, TUE, WED, cash, cum_book, doubted, fresh_book, notice, planned
from tests.support import ROOT, D, cli, refusal, rows, snapshot, write

CORRECTED = 'replaces = "N100"\n[terms]\ncum_price = 10.87\ndividend = 0.85'
"""K = 0.921803 and lot 542: M1 gets 100 × 1.25 × 0.382774 = 47.85 and pays 6.12."""
BOTH_ENTRIES = [(TUE, "-15.78"), (WED, "57.51")]
"""The original cash, and the correction of 41.73 + 15.78."""
WITHDRAWAL = 'id = "W1"\ntype = "withdrawal"\nreplaces = "{}"'


def statuses(desk, day):
    return {event.id: event.status for event in clearing.status(desk, day).events}


def to_settle(desk, day):
    return [(p.settlement_date, str(p.amount)) for p in clearing.status(desk, day).cash if p.member == "M1"]


def failures(desk):
    return " ".join(finding for check in clearing.verify(desk).checks for finding in check.findings)


@pytest.mark.slow
def test_repeating_an_evening_changes_nothing(desk, tmp_path):
    before = snapshot(desk / "runs")
    again = clearing.eod(desk, cum_book(tmp_path, FRI), FRI)
    assert (again.status, cash(again)) == ("unchanged", {"M1": "-15.78", "M2": "15.78"})
    assert "give --replace" in refusal(clearing.eod, desk, cum_book(tmp_path, THU), THU)
    notice(desk, CORRECTED, id="N103")
    assert "Give --replace" in refusal(clearing.eod, desk, cum_book(tmp_path, FRI), FRI)
    assert clearing.eod(desk, cum_book(tmp_path, FRI), FRI, replace=True, dry_run=True).corrections[0].amount == D(
        "57.51"
    )
    assert snapshot(desk / "runs") == before


def test_a_mistyped_desk_is_not_made(tmp_path):
    assert "is not a desk" in refusal(clearing.eod, tmp_path / "dsek", cum_book(tmp_path, FRI), FRI)


def test_settings_are_checked_and_used(quiet, tmp_path):
    write(quiet / "desk.toml", 'whole_markt = true\nrulebook = "eurx"')
    told = refusal(clearing.status, quiet)
    assert "Did you mean whole_market?" in told
    assert "Did you mean eurex?" in told
    write(quiet / "desk.toml", 'rulebook = "ours.toml"')
    write(quiet / "ours.toml", 'name = "ours"\nextends = "eurex"')
    notice(quiet)
    assert planned(quiet, cum_book(tmp_path, FRI), FRI)[0].agenda.events[0].rulebook.name == "ours"


def test_every_status(desk):
    notice(desk, "[terms]\ndividend = 1", id="A", underlying="BETA", cum_date=WED)
    notice(desk, id="B", cum_date=TUE)
    notice(desk, id="C", underlying="BETA", cum_date=MON)
    notice(desk, id="D", cum_date=MON)
    notice(desk, f'replaces = "D"\n{DIVIDEND}', id="E", cum_date=MON)
    write(desk / "events/w.toml", WITHDRAWAL.format("E"))
    assert statuses(desk, TUE) == {
        "N100": "applied", "A": "incomplete", "B": "pending", "C": "missed", "D": "replaced", "E": "withdrawn"
    }  # fmt: skip
    status = clearing.status(desk, TUE)
    assert (status.events[-1].missing, status.provisional_isins[0].series) == (("cum_price",), 3)
    assert (to_settle(desk, TUE), to_settle(desk, WED)) == ([(TUE, "-15.78")], [])


def test_status_on_the_command_line(desk, tmp_path, capsys):
    notice(desk, id="<b>", underlying="BETA", cum_date=MON)
    assert main(["status", str(desk), "--date", str(MON), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["events"][1]["status"] == "pending"
    assert main(["status", str(desk), "--date", str(TUE), "--page", str(tmp_path / "s.html")]) == 1
    assert "MISSED" in capsys.readouterr().out
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert "Missed: &lt;b&gt;" in page
    assert "-15.78" in page


@pytest.mark.slow
def test_corrections_with_a_value_date_pay_each_cent_once(desk, tmp_path):
    book = cum_book(tmp_path, FRI)
    notice(desk, CORRECTED, id="N103")
    assert statuses(desk, MON) == {"N100": "applied", "N103": "missed"}
    run = clearing.eod(desk, book, FRI, replace=True, value_date=WED)
    assert "K 0.921077 → 0.921803" in run.replaces.changes[0]
    columns = "member amount_old amount_new amount settlement_date"
    assert rows(run, "corrections", columns)[0] == ("M1", D("-15.78"), D("41.73"), D("57.51"), WED)
    assert (statuses(desk, MON), to_settle(desk, MON)) == ({"N100": "replaced", "N103": "applied"}, BOTH_ENTRIES)
    assert clearing.eod(desk, book, FRI, replace=True, value_date=WED).status == "unchanged"

    write(desk / "events/w.toml", WITHDRAWAL.format("N103"))
    assert statuses(desk, MON)["W1"] == "missed"
    assert "missed_event" in doubted(desk, fresh_book(tmp_path, MON, run), MON)
    assert "would pay twice" in refusal(clearing.eod, desk, book, FRI, replace=True)
    run = clearing.eod(desk, book, FRI, replace=True, value_date=date(2022, 6, 16))
    assert (run.events, run.cash) == ((), ())
    assert to_settle(desk, MON) == [*BOTH_ENTRIES, (date(2022, 6, 16), "-41.73")]
    assert statuses(desk, MON) == {"N100": "replaced", "N103": "withdrawn"}
    assert doubted(desk, cum_book(tmp_path, MON), MON) == set()


@pytest.mark.slow
def test_a_value_date_can_be_added_to_a_correction(desk, tmp_path):
    book = cum_book(tmp_path, FRI)
    notice(desk, CORRECTED, id="N103")
    superseded = clearing.eod(desk, book, FRI, replace=True).replaced
    assert set(planned(desk, fresh_book(tmp_path, MON, superseded), MON)[1]) == {"event_contradicted"}
    assert to_settle(desk, MON) == [(TUE, "41.73")]
    assert "not a trading day" in refusal(clearing.eod, desk, book, FRI, replace=True, value_date=date(2022, 6, 18))
    assert "needs --replace" in refusal(clearing.eod, desk, book, FRI, value_date=WED)
    clearing.eod(desk, book, FRI, replace=True, value_date=WED)
    assert to_settle(desk, MON) == BOTH_ENTRIES


def test_an_applied_event_whose_file_was_edited(desk, tmp_path):
    notice(desk, f"# a comment changes nothing\n{DIVIDEND}")
    book = fresh_book(tmp_path, MON, desk / "runs" / str(FRI))
    assert planned(desk, book, MON)[1] == []
    notice(desk, DIVIDEND.replace("10.77", "10.87"))
    assert planned(desk, book, MON)[1] == ["event_changed"]


@pytest.mark.slow
def test_verify_notices_a_removed_or_swapped_run(desk, tmp_path):
    friday, book = desk / "runs" / str(FRI), cum_book(tmp_path, FRI)
    clearing.eod(desk, fresh_book(tmp_path, MON, friday), MON)
    notice(desk, CORRECTED, id="N103")
    corrected = clearing.eod(desk, book, FRI, replace=True)
    clearing.eod(desk, fresh_book(tmp_path, TUE, corrected), TUE)
    assert failures(desk) == ""
    assert clearing.sql(desk, "SELECT run, event_id FROM events").rows == [(str(FRI), "N103")]
    assert len(clearing.sql(desk, "FROM manifests").rows) == 4

    shutil.move(friday, tmp_path / "aside")
    assert "2022-06-10 has been REMOVED" in failures(desk)
    assert "Rename it" in refusal(clearing.eod, desk, book, FRI, replace=True)
    shutil.copytree(corrected.replaced, friday)
    assert "2022-06-10 has been SWAPPED" in failures(desk)


def test_a_desk_that_cannot_read_a_run_does_not_go_on(desk, tmp_path):
    shutil.copytree(desk / "runs" / str(FRI), desk / "runs" / str(MON))
    assert "holds the run of 2022-06-10" in refusal(clearing.eod, desk, cum_book(tmp_path, TUE), TUE)
    write(desk / "runs" / str(MON) / "manifest.json", "{")
    assert "damaged" in refusal(clearing.status, desk)


@pytest.mark.slow
def test_a_run_of_version_1_counts_as_applied(tmp_path):
    stored = ROOT / "tests/stored/run-v1-demerger"
    day = date.fromisoformat(json.loads((stored / "manifest.json").read_text())["business_date"])
    run = shutil.copytree(stored, tmp_path / "desk/runs" / str(day))
    shutil.copytree(run / "inputs", tmp_path / "desk/events")
    following = date.fromisoformat(json.loads((stored / "manifest.json").read_text())["events"][0]["ex_date"])
    assert set(statuses(tmp_path / "desk", following).values()) == {"applied"}
    assert "not_adjusted" in doubted(tmp_path / "desk", run / "before", following)
    inputs, _ = planned(tmp_path / "desk", fresh_book(tmp_path, following, run), following)
    assert inputs.alerts == ()
    columns = "class_symbol kind security quantity"
    assert set(inputs.book["deliverables"].select(columns.split()).rows()) == set(
        rows(run, "after.deliverables", columns)
    )


@pytest.mark.slow
def test_lineage_follows_a_series_to_its_real_isin(desk, tmp_path):
    ends = clearing.sql(desk, name="lineage", isin="A-C10")
    assert "ends at the provisional ISIN" in ends.warnings[0]
    notice(desk, "k = 0.5", id="N110", type="coefficient", cum_date=MON)
    clearing.eod(desk, fresh_book(tmp_path, MON, desk / "runs" / str(FRI)), MON)
    found = clearing.sql(desk, name="lineage", isin="A-C10")
    assert [row[found.columns.index("strike_ex")] for row in found.rows] == [D("9.2108"), D("4.6054")]
    assert clearing.sql(desk, name="lineage", isin=found.rows[1][found.columns.index("isin_cum")]).rows == found.rows
    assert "NOPE is no series" in refusal(clearing.sql, desk, name="lineage", isin="NOPE")


@pytest.mark.slow
def test_two_processes_write_one_run(quiet, tmp_path):
    notice(quiet)
    command = ("eod", quiet, cum_book(tmp_path, FRI), "--date", FRI, "--json")
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda _: cli(*command), range(2)))
    assert sorted(json.loads(result.stdout)["status"] for result in results) == ["unchanged", "written"]
    assert sorted(path.name for path in (quiet / "runs").iterdir()) == [str(THU), str(FRI)]


@pytest.mark.slow
def test_a_kill_while_writing_leaves_the_old_state(quiet, tmp_path):
    notice(quiet)
    command = [sys.executable, "-m", "clearing", "eod", quiet, book := cum_book(tmp_path, FRI), "--date", str(FRI)]
    with subprocess.Popen(command, cwd=ROOT) as process:
        while process.poll() is None and not any((quiet / "runs").glob(".*/work/run/before")):
            time.sleep(0.002)
        process.kill()
    assert statuses(quiet, FRI) == {"N100": "pending"}
    assert clearing.eod(quiet, book, FRI).status == "written"
    assert sorted(path.name for path in (quiet / "runs").iterdir()) == [str(THU), str(FRI)]


def codes(run):
    return {caution.code for caution in open_run(run.path).manifest.coded_warnings}


@pytest.mark.slow
def test_a_correction_after_the_cash_has_settled_is_told_until_it_has_a_value_date(desk, tmp_path):
    book, friday = cum_book(tmp_path, FRI), desk / "runs" / str(FRI)
    for day in (MON, TUE):
        clearing.eod(desk, fresh_book(tmp_path, day, friday), day)
    notice(desk, CORRECTED, id="N103")
    assert "N103 cancels N100, which was APPLIED" in clearing.status(desk, WED).warnings[0]
    assert "settlement_passed" in codes(clearing.eod(desk, book, FRI, replace=True))
    assert "is dated 2022-06-14" in clearing.status(desk, WED).warnings[0]

    clearing.isins(friday, write(tmp_path / "isins.csv", "isin_cum,isin_ex\nA-F,IT0000000015"))
    run = clearing.eod(desk, book, FRI, replace=True, value_date=WED)
    assert codes(run) == {"isins_provisional_again"}  # The later evenings were quiet, so neither is stale.
    assert (clearing.status(desk, WED).warnings, to_settle(desk, WED)) == ((), [(WED, "57.51")])


@pytest.mark.slow
def test_a_value_date_after_two_sets_of_amounts_says_which_it_takes_as_paid(desk, tmp_path):
    book = cum_book(tmp_path, FRI)
    notice(desk, CORRECTED, id="N103")
    clearing.eod(desk, book, FRI, replace=True)
    notice(desk, f'replaces = "N103"\n{DIVIDEND}', id="N104")
    run = clearing.eod(desk, book, FRI, replace=True, value_date=WED)
    assert (codes(run), to_settle(desk, WED)) == ({"later_cash_taken_as_paid"}, [(WED, "-57.51")])


@pytest.mark.slow
def test_a_lost_run_is_not_paid_again_unawares(desk, tmp_path):
    friday = desk / "runs" / str(FRI)
    clearing.eod(desk, fresh_book(tmp_path, MON, friday), MON)
    shutil.rmtree(friday)
    assert "its cash may have been paid" in clearing.status(desk, TUE).missed[0].note
    assert "replaced_run_damaged" in codes(clearing.eod(desk, cum_book(tmp_path, FRI), FRI, replace=True))


def test_an_event_that_came_after_its_evenings_run(quiet):
    notice(quiet, cum_date=THU)
    (event,) = clearing.status(quiet, THU).events
    assert (event.status, "was made without it" in event.note) == ("pending", True)


@pytest.mark.slow
def test_lineage_outlasts_isins_that_came_after_upstream_took_the_provisional_ones(desk, tmp_path):
    friday = desk / "runs" / str(FRI)
    notice(desk, "k = 0.5", id="N110", type="coefficient", cum_date=MON)
    clearing.eod(desk, friday / "after", MON)
    clearing.isins(friday, write(tmp_path / "isins.csv", "isin_cum,isin_ex\nA-C10,IT0000000015"))
    for isin in ("A-C10", "IT0000000015"):
        found = clearing.sql(desk, name="lineage", isin=isin)
        assert [row[found.columns.index("strike_ex")] for row in found.rows] == [D("9.2108"), D("4.6054")]
