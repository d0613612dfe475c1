"""Without a desk, `run` warns of what it can see, and `--strict` refuses."""

import shutil

import pytest

import clearing
from clearing.cli.summary import summary_lines
from clearing.domain.book_tables import TABLES
from clearing.runs.folder import open_run
from clearing.support.hashing import sha256
from tests.desk.desks import CLASSES, DIVIDEND, FRI, MON, SERIES, THU, cum_book, flat_book, notice
from tests.support import ROOT, D, edit_manifest, refusal, rows, table, write

WITHDRAWAL = 'id = "W1"\ntype = "withdrawal"\nreplaces = "N100"'


@pytest.mark.slow
def test_a_doubt_warns_refuses_or_is_accepted(tmp_path):
    given = (cum_book(tmp_path, FRI), notice(tmp_path, DIVIDEND.replace("10.77", "107.7")), tmp_path / "run")
    run = clearing.run(*given)
    assert "cum_price is 107.7, but for ALFA its futures imply 10.8" in run.warnings[0]
    assert any("IN DOUBT: implausible_price" in line for line in summary_lines(run))
    assert "implausible_price" in refusal(clearing.run, *given, strict=True)
    run = clearing.run(*given, strict=True, accept=["implausible_price"], replace=True)
    assert [doubt.accepted for doubt in open_run(run.path).manifest.doubts] == [True]
    assert run.checks_passed == len(clearing.verify(run.path).checks)


def test_a_flat_file_that_this_event_wrote(tmp_path):
    header = "member,account,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short"
    event = notice(tmp_path, "k = 0.5", type="coefficient")
    for lot, expected in ((200, 1), (217, 0)):
        file = write(tmp_path / "book.csv", f"{header}\nM1,F,ALFA1,ALFA,option,2022-09-16,C,10,{lot},0.75,10,0")
        assert sum("already_adjusted" in text for text in clearing.check(file, event).warnings) == expected


def test_provisional_isins_with_no_journal(tmp_path):
    book = cum_book(tmp_path, FRI, series=f"{SERIES}\nZZKMDPCCMNZ6,BETA,option,2022-09-16,C,9,1")
    assert "is a provisional ISIN" in clearing.check(book, notice(tmp_path)).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "body", ["[terms]\ndividend = 1", "[terms]\ndividnd = 1", "[terms]\ncum_price =", 'unresolved = ["its date"]']
)
def test_an_event_that_is_not_due_never_blocks(body, tmp_path):
    folder, book = notice(tmp_path).parent, cum_book(tmp_path, FRI)
    notice(tmp_path, body, id="N102", underlying="BETA", cum_date=MON)
    assert clearing.check(book, folder, date=FRI).events == ("N100",)
    assert "N102.toml" in refusal(clearing.check, book, folder, date=MON)


def test_a_later_notice_cancels_tonights_even_if_incomplete_but_not_if_broken(tmp_path):
    folder, book = notice(tmp_path).parent, cum_book(tmp_path, FRI)
    notice(tmp_path, 'replaces = "N100"', id="N102", cum_date=MON)
    assert clearing.check(book, folder, date=FRI).events == ()
    notice(tmp_path, 'replace = "N100"', id="N102", cum_date=MON)
    assert "Did you mean replaces?" in refusal(clearing.check, book, folder, date=FRI)


def test_missed_and_unread_events_are_named(tmp_path):
    folder, book = notice(tmp_path).parent, cum_book(tmp_path, FRI)
    assert "N100 on ALFA was due on 2022-06-10" in clearing.check(book, folder, date=MON).warnings[0]
    assert "events/N100.toml" in clearing.check(book, tmp_path, date=THU).warnings[0]
    assert "was not loaded" in refusal(clearing.run, book, tmp_path, date=FRI, strict=True, dry_run=True)


@pytest.mark.slow
def test_a_withdrawal_does_nothing_else(tmp_path):
    write(notice(tmp_path).with_name("w.toml"), WITHDRAWAL)
    run = clearing.run(cum_book(tmp_path, FRI, orders="1,A-C10"), tmp_path / "events", tmp_path / "run")
    assert (run.business_date, run.events, run.skipped) == (FRI, (), ("N100 is not applied: W1 withdraws it.",))
    assert (table(run, "restrictions").height, table(run, "after.orders").height) == (0, 1)


def test_a_withdrawal_of_nothing_is_remarked(tmp_path):
    write(notice(tmp_path).with_name("w.toml"), WITHDRAWAL.replace("N100", "N10O"))
    assert "withdraws N10O" in clearing.check(cum_book(tmp_path, FRI), tmp_path / "events").warnings[0]


def test_two_replacements_of_one_notice(tmp_path):
    for id, underlying in (("B", "ALFA"), ("C", "BETA")):
        notice(tmp_path, 'k = 0.9\nreplaces = "A"', id=id, type="coefficient", underlying=underlying)
    told = refusal(clearing.check, cum_book(tmp_path, FRI), tmp_path / "events", date=FRI)
    assert "B and C both replace A: let the later replace the earlier" in told


def test_a_series_listed_during_a_ban_in_the_journal(tmp_path):
    event = notice(tmp_path, f"no_new_series = [{MON}, {MON}]\n{DIVIDEND}")
    journal = "event_id,underlying,type,cum_date,k\nN100,ALFA,extraordinary_dividend,2022-06-10,0.921077"
    series = SERIES.replace(",ALFA,option", ",ALFA1,option")
    book = cum_book(tmp_path, MON, classes=f"{CLASSES}\nALFA1,option,ALFA,543", series=series, journal=journal)
    (warning,) = clearing.check(book, event, date=MON).warnings
    assert "A-F of class ALFA seems newly listed" in warning


@pytest.mark.slow
def test_a_replacement_says_what_changed(tmp_path):
    stored = shutil.copytree(ROOT / "tests/stored/run-v1-basket-deliveries", tmp_path / "run")
    run = clearing.run(cum_book(tmp_path, FRI), notice(tmp_path), stored, replace=True)
    told = " ".join(run.replaces.changes)
    assert all(words in told for words in ("The book is different", "and is 2022-06-10", "no longer applied", "N100"))
    assert rows(run, "corrections", "member amount_old amount_new amount")[0] == (
        "M1",
        D("-9.77"),
        D("-15.78"),
        D("-6.01"),
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["basket-deliveries", "eurex"])
def test_the_same_inputs_leave_a_run_of_version_1_unchanged(name, tmp_path):
    """The stored runs' books were not kept, so each is made to name its own before/ as its book."""
    run = shutil.copytree(ROOT / "tests/stored" / f"run-v1-{name}", tmp_path / "run")
    book, events = (shutil.copytree(run / part, tmp_path / part) for part in ("before", "inputs"))
    paths = (book / f"{table}.parquet" for table in TABLES)
    files = [{"file": path.name, "sha256": sha256(path)} for path in paths if path.exists()]
    edit_manifest(run, lambda manifest: manifest.update(inputs=[*files, manifest["inputs"][-1]]))
    assert clearing.run(book, events, run).status == "unchanged"


@pytest.mark.slow
def test_the_summary_names_what_an_event_does(tmp_path):
    merger = 'rulebook = "occ"\n[terms]\nnew_underlying = "GAMMA"\nexchange_ratio = 0.5\ncash = 2'
    notice(tmp_path, f'{merger}\n[delivery_classes]\nALFA = "ALFAA"', type="merger")
    split = 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 3'
    notice(tmp_path, split, id="S", type="split", underlying="BETA")
    book = cum_book(tmp_path, FRI, deliveries="M1,F,ALFA,C,10,500,2022-06-09,2,0")
    text = "\n".join(summary_lines(clearing.run(book, tmp_path / "events", dry_run=True)))
    for words in ("on ALFA into GAMMA", "0.5 GAMMA + 2 EUR cash", "multiplied by 3", "Pending deliveries", "10000"):
        assert words in text


@pytest.mark.slow
def test_a_runs_own_flat_file_though_the_event_left_no_mark_on_it(tmp_path):
    event = notice(tmp_path, 'rulebook = "occ"\n[terms]\nshares_before = 1\nshares_after = 2', type="split")
    run = clearing.run(flat_book(cum_book(tmp_path, FRI), FRI), event, tmp_path / "run")
    told = refusal(clearing.run, run.path / "flat/positions.csv", event, dry_run=True, strict=True)
    assert "already_adjusted" in told


@pytest.mark.slow
@pytest.mark.parametrize(("basket", "doubts"), [("1 ALFA + 1 ALFA-R", 0), ("1 ALFA + 0.1 NEWCO", 1)])
def test_provisional_isins_are_no_sign_of_a_second_step_while_the_right_is_there(basket, doubts, tmp_path):
    header = "member,account,isin,class_symbol,underlying,kind,expiry,put_call,strike,lot,settlement_price,long,short"
    row = "M1,F,ZZKMDPCCMNZ6,ALFA1,ALFA,option,2022-09-16,C,10,500,0.75,10,0"
    book = write(tmp_path / "book.csv", f"{header},deliverable\n{row},{basket}")
    event = notice(tmp_path, "[terms]\nshare_price = 4\nright_price = 6", type="basket_to_shares")
    if doubts:
        assert "already_adjusted" in refusal(clearing.run, book, event, dry_run=True, strict=True)
    else:
        run = clearing.run(book, event, dry_run=True, strict=True)
        assert [warning.code for warning in run.coded_warnings] == ["provisional_without_journal"]
