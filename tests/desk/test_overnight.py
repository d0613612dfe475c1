"""Tonight's book is compared with the previous run. All books here are made up, and expected terms are by hand."""

import json
import re
import shlex
import shutil
from datetime import date, timedelta

import pytest

import clearing
from clearing.cli.main import main
from clearing.desk.findings import open_findings, status_warnings
from clearing.desk.settings import open_desk
from clearing.runs.folder import open_run
from clearing.runs.history import read_history
from tests.desk.desks import FRI, MON, THU, TUE, WED, doubted, notice, planned
from tests.support import D, refusal, rows, snapshot, write

HEADER = "member,account,isin,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short"
ALFA, BETA = "A1,ALFA,ALFA,100,100", "B1,BETA,BETA,20,100"
ALFA_SPLIT, BETA_SPLIT = "A1,ALFA,ALFA,20,500", "B1,BETA,BETA,10,200"
SPLIT = "[terms]\nshares_before = 1\nshares_after = {}"
WITHDRAWAL = 'id = "W1"\ntype = "withdrawal"\nreplaces = "N100"'


def book(desk, day, *series, expiry="2022-12-16"):
    """A balanced flat book. Each series is `isin,class,underlying,strike,lot`, and prices move with the day."""
    lines = [HEADER]
    for each in series:
        isin, symbol, share, strike, lot, *own_expiry = each.split(",")
        terms = f"{isin},{symbol},{share},option,{(own_expiry or [expiry])[0]},C,{strike},{lot},1.{day.day:02}"
        lines += [f"M1,C,{terms},100,0", f"M2,C,{terms},0,100"]
    return write(desk.parent / f"{day}.csv", "\n".join(lines))


def eod(desk, day, *series, **options):
    return clearing.eod(desk, book(desk, day, *series), day, **options)


def refused(desk, day, *series, **options):
    return refusal(clearing.eod, desk, book(desk, day, *series), day, **options)


def alerts(desk, day, *series):
    return doubted(desk, book(desk, day, *series), day)


def warnings(desk, day, *series, **options):
    return planned(desk, book(desk, day, *series, **options), day)[1]


def findings(desk):
    found = open_findings(open_desk(desk), read_history(desk))
    return [(finding.code, finding.share, finding.evenings) for finding in found]


def run_suggested_command(told):
    assert main(shlex.split(re.search("`clearing (.*?)`", told)[1])) == 0


@pytest.fixture(scope="module")
def _nse_thursday(tmp_path_factory):
    desk = write(tmp_path_factory.mktemp("nse") / "desk/desk.toml", 'whole_market = true\nrulebook = "nse"').parent
    eod(desk, THU, ALFA, BETA)
    return desk


@pytest.fixture
def desk(_nse_thursday, tmp_path):
    """A whole market under NSE's rules, which keep a series' code, after a quiet Thursday."""
    return shutil.copytree(_nse_thursday, tmp_path / "desk")


@pytest.fixture
def milan(tmp_path):
    return write(tmp_path / "milan/desk/desk.toml", "whole_market = true").parent


def test_a_notice_left_out_is_refused_shown_and_corrected_by_the_command_given(desk):
    before = snapshot(desk)
    assert "as if K were 0.2" in refused(desk, FRI, ALFA_SPLIT, BETA, dry_run=True)
    assert snapshot(desk) == before
    told = refused(desk, FRI, ALFA_SPLIT, BETA)
    assert told.startswith("unexplained_change: the series of ALFA")
    assert findings(desk) == [("unexplained_change", "ALFA", (THU,))]

    notice(desk, SPLIT.format(5), type="split", cum_date=THU)
    run_suggested_command(told)
    assert (findings(desk), alerts(desk, FRI, ALFA_SPLIT, BETA)) == ([], set())
    assert not (desk / "findings.json").exists()


def test_a_share_that_has_gone_matters_only_in_a_whole_market(desk):
    assert "all open series of ALFA have gone" in refused(desk, FRI, BETA)
    write(desk / "desk.toml", 'rulebook = "nse"')
    assert alerts(desk, FRI, BETA) == set()


def test_an_expiry_that_moves_is_only_a_warning(desk):
    tonight = book(desk, FRI, ALFA, BETA, expiry="2022-12-15")
    assert (doubted(desk, tonight, FRI), set(planned(desk, tonight, FRI)[1])) == (set(), {"expiry_moved"})


def test_a_mistyped_dividend_is_contradicted(desk):
    notice(desk, "[terms]\ndividend = 5.6")
    eod(desk, FRI, ALFA, BETA)
    told = refused(desk, MON, "A1,ALFA,ALFA,93.5,100", BETA)
    assert told.startswith("event_contradicted: every strike of ALFA is 6.50 lower, but event N100 subtracted 5.60")
    assert "upstream" not in told
    assert alerts(desk, MON, "A1,ALFA,ALFA,94.4,100", BETA) == set()


def test_a_mistyped_k_says_whether_its_cash_has_settled(milan):
    """K = 0.9 gives strike 9 and lot 111. Friday's differentials settle on Tuesday."""
    notice(milan, "k = 0.89", type="coefficient")
    eod(milan, FRI, "A1,ALFA,ALFA,10,100", BETA)
    right = "A2,ALFA1,ALFA,9,111"
    early, late = refused(milan, MON, right, BETA), refused(milan, TUE, right, BETA)
    assert ("has not settled yet, and is due on 2022-06-14" in early, "--value-date" in early) == (True, False)
    assert ("has already settled, on 2022-06-14" in late, "--value-date 2022-06-15" in late) == (True, True)
    assert findings(milan) == [("event_contradicted", "ALFA", (FRI,))]

    notice(milan, "k = 0.9", type="coefficient")
    run_suggested_command(late)
    assert (findings(milan), alerts(milan, TUE, right, BETA)) == ([], set())


def test_an_acceptance_covers_one_finding_and_a_late_event_is_not_applied_twice(desk):
    told = refused(desk, FRI, ALFA_SPLIT, BETA_SPLIT, accept="unexplained_change:ALFA")
    assert re.findall(r"--accept (\S+)\.", told) == ["unexplained_change:BETA"]
    assert "has no subject" in refused(desk, FRI, ALFA_SPLIT, BETA, accept="unexplained_change:")
    run = eod(desk, FRI, ALFA_SPLIT, BETA, accept="unexplained_change:ALFA", reason="asked the exchange")
    assert [(alert.subject, alert.reason) for alert in run.doubts] == [("ALFA", "asked the exchange")]
    assert (findings(desk), open_run(run.path).manifest.desk.reason) == ([], "asked the exchange")
    assert "come se" in run.doubts[0].translated("it")

    notice(desk, SPLIT.format(5), type="split", cum_date=MON)
    assert alerts(desk, MON, ALFA_SPLIT, BETA) == {"already_adjusted"}


def test_an_acceptance_with_a_subject_lasts_and_hides_nothing_else(desk):
    notice(desk, SPLIT.format(5), type="split")
    eod(desk, FRI, ALFA, BETA)
    eod(desk, MON, ALFA, BETA, accept="not_adjusted:N100", reason="upstream is late")
    (carried,) = planned(desk, book(desk, TUE, ALFA, BETA), TUE)[0].alerts
    assert (carried.accepted, carried.accepted_on, carried.reason) == (True, MON, "upstream is late")
    assert re.findall(r"(?m)^\w+", refused(desk, TUE, ALFA, BETA_SPLIT)) == ["unexplained_change"]
    assert alerts(desk, TUE, ALFA_SPLIT, BETA) == set()  # The upstream system has caught up.


def test_an_old_code_that_is_listed_again_beside_the_adjusted_series(milan):
    cum, ex = "A1,ALFA,ALFA,10,100", "A2,ALFA1,ALFA,9,111"
    notice(milan, "k = 0.9", type="coefficient")
    eod(milan, FRI, cum, BETA)
    eod(milan, MON, ex, BETA)
    assert alerts(milan, TUE, ex, cum, BETA) == set()
    assert "not_adjusted" in alerts(milan, TUE, cum, BETA)


@pytest.mark.slow
def test_a_correction_names_only_the_evenings_that_it_makes_stale(desk):
    """ALFA splits 5 for 1, entered as 4 for 1. BETA's split is unaffected, and ALFA's dividend of 1 is not."""
    wrong = "A1,ALFA,ALFA,25,400"
    notice(desk, SPLIT.format(4), type="split")
    notice(desk, SPLIT.format(2), id="B", type="split", underlying="BETA", cum_date=MON)
    notice(desk, "[terms]\ndividend = 1", id="D", cum_date=TUE)
    eod(desk, FRI, ALFA, BETA)
    eod(desk, MON, wrong, BETA)
    eod(desk, TUE, wrong, BETA_SPLIT)

    notice(desk, SPLIT.format(5), type="split")
    run = eod(desk, FRI, ALFA, BETA, replace=True)
    (warning,) = (each for each in run.coded_warnings if each.code == "later_runs_stand")
    assert warning.message.arguments == {"days": (str(TUE),), "shares": ("ALFA",)}
    assert findings(desk) == [("stale_run", "ALFA", (TUE,))]
    assert alerts(desk, WED, "A1,ALFA,ALFA,24,400", BETA_SPLIT) == {"stale_run"}

    run = eod(desk, TUE, ALFA_SPLIT, BETA_SPLIT, replace=True)
    assert rows(run, "series_map", "strike_ex") == [(D(19),)]
    assert (findings(desk), alerts(desk, WED, "A1,ALFA,ALFA,19,500", BETA_SPLIT)) == ([], set())


@pytest.mark.slow
def test_a_stale_basket_stands_until_its_evening_is_run_again_from_its_own_book(milan):
    """The demerger is corrected from 0.25 to 0.4 SPN after SPN has split 2 for 1, so the class delivers 0.8 SPN."""
    cum, ex = "A1,ALFA,ALFA,10,100", "A2,ALFA1,ALFA,10,100"
    notice(milan, "[terms.basket]\nALFA = 1\nSPN = 0.25", type="basket")
    notice(milan, SPLIT.format(2), id="S", type="split", underlying="SPN", cum_date=MON)
    eod(milan, FRI, cum, BETA)
    eod(milan, MON, ex, BETA)
    notice(milan, "[terms.basket]\nALFA = 1\nSPN = 0.4", type="basket")
    eod(milan, FRI, cum, BETA, replace=True)
    assert alerts(milan, TUE, ex, BETA) == {"stale_run"}
    run = clearing.eod(milan, milan / f"runs/{MON}/before", MON, replace=True)
    assert ("SPN", D("0.8")) in rows(run, "after.deliverables", "security quantity")
    assert alerts(milan, TUE, ex, BETA) == set()


def test_an_expected_event_whose_file_is_deleted_is_missed_unless_withdrawn(desk):
    file = notice(desk, "[terms]\ndividend = 1", cum_date=MON)
    eod(desk, FRI, ALFA, BETA)
    file.unlink()
    assert [warning.code for warning in eod(desk, MON, ALFA, BETA).coded_warnings] == ["event_vanished"]
    assert "missed_event: events: N100 on ALFA was due on 2022-06-13, but its file is gone" in refused(
        desk, TUE, ALFA, BETA
    )
    assert [event.id for event in clearing.status(desk, TUE).missed] == ["N100"]
    write(desk / "events/w.toml", WITHDRAWAL)
    assert warnings(desk, TUE, ALFA, BETA) == []


def test_a_new_event_dated_before_the_start(milan):
    write(milan / "desk.toml", f"start = {THU}")
    notice(milan, id="HISTORY", cum_date=date(2021, 3, 1))
    assert eod(milan, THU, ALFA, BETA).warnings == ()
    notice(milan, cum_date=date(2021, 6, 10))
    assert warnings(milan, FRI, ALFA, BETA) == ["event_before_start"]
    assert "N100 is new at the desk but is dated 2021-06-10" in " ".join(clearing.status(milan, FRI).warnings)


def test_skipped_days_and_a_misspelt_share_are_seen_ahead(desk):
    assert (warnings(desk, FRI, ALFA, BETA), warnings(desk, TUE, ALFA, BETA)) == ([], ["days_skipped"])
    notice(desk, "[terms]\ndividend = 1", underlying="BETTA", cum_date=WED)
    skipped, misspelt = status_warnings(open_desk(desk), read_history(desk), TUE)
    assert "2 trading days after 2022-06-09 have no run: 2022-06-10, 2022-06-13" in skipped
    assert "Did you mean BETA?" in misspelt


def test_a_date_after_today(milan):
    day = date(date.today().year + 1, 6, 10)
    day += timedelta(days=-day.weekday() % 7)  # Milan trades on every Monday of mid-June.
    assert warnings(milan, day, ALFA, expiry=str(day + timedelta(days=4))) == ["date_in_future"]


def test_positions_that_expired_do_not_make_the_book_shrink(desk):
    eod(desk, FRI, ALFA, BETA, *(f"X{n},ALFA,ALFA,{n},100,{FRI}" for n in range(1, 6)))
    assert warnings(desk, MON, ALFA, BETA) == []


def test_a_closed_day_is_skipped_only_on_request_and_never_with_an_event(desk, capsys):
    saturday, before = FRI + timedelta(days=1), snapshot(desk)
    command = ["eod", str(desk), str(desk / "no book yet"), "--date", str(saturday)]
    assert main([*command, "--skip-closed", "--json"]) == 0
    assert (json.loads(capsys.readouterr().out)["status"], snapshot(desk)) == ("closed", before)
    assert main(command) == 2
    assert main([*command[:-1], str(FRI), "--skip-closed"]) == 2
    notice(desk, "[terms]\ndividend = 1", cum_date=saturday)
    assert main([*command, "--skip-closed"]) == 2
