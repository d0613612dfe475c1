"""Each guard stops its fault, with its evidence, and lets its clean neighbours pass."""

import shutil
from datetime import date

import polars as pl
import pytest

import clearing
from clearing.guards.unknown_underlying import is_near
from tests.desk.desks import (
    CLASSES,
    DIVIDEND,
    FRI,
    MON,
    POSITIONS,
    SERIES,
    THU,
    TUE,
    WED,
    cum_book,
    doubted,
    flat_book,
    fresh_book,
    notice,
    planned,
)
from tests.support import D, refusal, snapshot, write


def friday(desk):
    return desk / "runs" / str(FRI)


def test_a_refusal_names_its_guard_and_writes_nothing(quiet, tmp_path):
    write(quiet / "events/2022/june/n.toml", notice(tmp_path).read_text())
    before = snapshot(quiet)
    told = refusal(clearing.eod, quiet, cum_book(tmp_path, MON), MON)
    assert "missed_event: n.toml:4: N100 on ALFA was due on 2022-06-10" in told
    assert "--accept missed_event" in told
    assert "missed_event" in refusal(clearing.eod, quiet, cum_book(tmp_path, MON), MON, accept=["stale_book"])
    assert "Did you mean missed_event?" in refusal(clearing.eod, quiet, cum_book(tmp_path, MON), MON, accept="missed")
    assert snapshot(quiet) == before


@pytest.mark.slow
def test_an_accepted_miss_is_waived_once_and_for_all(quiet, tmp_path):
    notice(quiet)
    run = clearing.eod(quiet, cum_book(tmp_path, MON), MON, accept=["missed_event"])
    assert [(doubt.code, doubt.accepted, doubt.event_id) for doubt in run.doubts] == [("missed_event", True, "N100")]
    assert clearing.eod(quiet, cum_book(tmp_path, MON), MON).status == "unchanged"
    assert [event.status for event in clearing.status(quiet, TUE).events] == ["waived"]
    assert doubted(quiet, cum_book(tmp_path, TUE), TUE) == set()


def test_events_before_the_start_are_history(quiet, tmp_path):
    notice(quiet, cum_date=date(2022, 6, 1))
    write(quiet / "desk.toml", "start = 2022-06-02")
    assert doubted(quiet, cum_book(tmp_path, FRI), FRI) == set()
    assert clearing.status(quiet, FRI).events == ()


@pytest.mark.parametrize(
    ("body", "type", "day", "expected"),
    [
        (DIVIDEND, "extraordinary_dividend", MON, True),
        ("k = 0.921077", "coefficient", date(2022, 7, 11), True),
        ("[terms]\ncum_price = 9.92\ndividend = 0.85", "extraordinary_dividend", date(2022, 6, 24), True),
        ("[terms]\ncum_price = 9.92\ndividend = 0.85", "extraordinary_dividend", date(2022, 6, 27), False),
        ("[terms]\ncum_price = 9.92\ndividend = 0.5", "extraordinary_dividend", MON, False),
    ],
)
def test_one_event_under_two_ids(body, type, day, expected, desk, tmp_path):
    notice(desk, body, id="N101", type=type, cum_date=day)
    assert doubted(desk, fresh_book(tmp_path, day, friday(desk)), day) == ({"repeated_event"} if expected else set())


def test_two_ids_for_one_event_on_one_evening(quiet, tmp_path):
    notice(quiet)
    notice(quiet, id="N101")
    assert "repeated_event: N101.toml:1: N101 looks like N100" in refusal(
        clearing.eod, quiet, cum_book(tmp_path, FRI), FRI
    )


@pytest.mark.parametrize(("id", "more"), [("N100", ""), ("N103", 'replaces = "N100"\n')])
def test_no_acceptance_applies_a_notice_twice(id, more, desk, tmp_path):
    notice(desk, more + DIVIDEND, id=id, cum_date=MON)
    book = fresh_book(tmp_path, MON, friday(desk))
    assert "applied on 2022-06-10" in refusal(clearing.eod, desk, book, MON, accept=["repeated_event"])


def test_an_event_is_remembered_after_its_file_is_put_away(desk, tmp_path):
    (desk / "events/N100.toml").unlink()
    assert doubted(desk, cum_book(tmp_path, MON), MON) == {"not_adjusted"}
    assert [(event.id, event.status) for event in clearing.status(desk, MON).events] == [("N100", "applied")]


def test_one_series_or_one_lot_left_behind(desk, tmp_path):
    def old_lot(tables):
        return tables | {"classes": tables["classes"].with_columns(pl.col("lot").replace(D(543), D(500)))}

    def old_strike(tables):
        return tables | {"series": tables["series"].with_columns(pl.col("strike").replace(D("8.2897"), D(9)))}

    for change in (old_lot, old_strike):
        assert doubted(desk, fresh_book(tmp_path, MON, friday(desk), change=change), MON) == {"not_adjusted"}


def test_a_members_part_of_the_book_passes(desk, tmp_path):
    def part(tables):
        return tables | {"positions": tables["positions"].filter(member="M1").tail(2)}

    book = fresh_book(tmp_path, MON, friday(desk), change=part)
    notice(desk, id="N101", underlying="GAMMA", cum_date=MON)
    assert doubted(desk, book, MON) == set()
    write(desk / "desk.toml", "whole_market = true")
    assert doubted(desk, book, MON) == {"unbalanced", "unknown_underlying"}


def test_a_book_adjusted_before_the_desks_first_evening(desk, tmp_path):
    book = fresh_book(tmp_path, FRI, friday(desk))
    shutil.rmtree(desk / "runs")
    assert doubted(desk, book, FRI) == {"already_adjusted"}


def test_a_book_whose_journal_has_tonights_event(desk, tmp_path):
    assert "already_adjusted" in doubted(desk, shutil.copytree(friday(desk) / "after", tmp_path / "after"), FRI)


def test_an_earlier_evenings_file_however_it_is_saved(quiet, tmp_path):
    assert doubted(quiet, cum_book(tmp_path, THU), FRI) == {"stale_book"}
    reordered = "\n".join(reversed(POSITIONS.splitlines()))
    assert doubted(quiet, cum_book(tmp_path, THU, positions=reordered), FRI) == {"stale_book"}
    assert doubted(quiet, cum_book(tmp_path, FRI), FRI) == set()  # a quiet day: no trade, but a price has moved


@pytest.mark.parametrize(("stated", "expected"), [(FRI, set()), (THU, {"stale_book"}), (MON, {"stale_book"})])
def test_a_book_that_states_its_date(stated, expected, quiet, tmp_path):
    rows = "member,account,isin,long,short,business_date\n" + "\n".join(f"{row},{stated}" for row in POSITIONS.split())
    assert doubted(quiet, cum_book(tmp_path, THU, positions=rows), FRI) == expected


@pytest.mark.parametrize(
    ("expiry", "held", "expected"),
    [("2022-05-31", True, set()), ("2022-05-30", True, {"stale_book"}), ("2022-03-18", False, set())],
)
def test_series_long_expired(expiry, held, expected, quiet, tmp_path):
    tables = {
        "series": f"{SERIES}\nOLD,BETA,option,{expiry},C,9,0",
        "positions": f"{POSITIONS}\nM1,F,OLD,{int(held)},0",
    }
    assert doubted(quiet, cum_book(tmp_path, FRI, **tables), FRI) == expected


@pytest.mark.parametrize(
    ("first", "second", "near"),
    [
        *(
            (a, b, True)
            for a, b in (("ALPHA", "ALFA"), ("alfa", "ALFA"), ("SMP", "SPM"), ("LAFA", "ALFA"), ("SPM.MI", "SPM"))
        ),
        *(
            (a, b, False)
            for a, b in (("ENEL", "ENI"), ("ZETA", "BETA"), ("DELTA", "BETA"), ("S01", "S02"), ("G", "GE"))
        ),
    ],
)
def test_near_spellings(first, second, near):
    assert is_near(first, second) == is_near(second, first) == near


OPTIONS_ONLY = {
    "series": SERIES.replace("A-F,ALFA,future,2022-09-16,,,10.80", "B-P20,BETA,option,2022-09-16,P,20,1"),
    "positions": POSITIONS.replace("A-F", "B-P20"),
}
FAIR = "[terms.fair_values]\nA-C10 = {}\nA-P9 = {}\nA-F = {}"
MERGER = '[terms]\nnew_underlying = "{}"\nexchange_ratio = 0.4\ncash = 2\nacquirer_price = {}'
RIGHTS = "[terms]\ncum_price = 10.77\nnew = 1\nheld = 5\nsubscription_price = {}"


@pytest.mark.parametrize(
    ("type", "body", "tables", "expected"),
    [
        *(
            ("extraordinary_dividend", f"[terms]\ncum_price = {price}\ndividend = 0.85", tables, expected)
            for price, expected in (
                ("107.7", True),
                ("1.077", True),
                ("17.07", True),
                ("12.96", False),
                ("8.64", False),
            )
            for tables in ({}, OPTIONS_ONLY)
        ),
        ("close_out", FAIR.format("12.5", "0.4", "10.8"), {}, True),
        ("close_out", FAIR.format("1.25", "4", "10.8"), {}, True),
        ("close_out", FAIR.format("1.25", "0.4", "0"), {}, True),
        ("close_out", FAIR.format("3.1", "0", "12.96"), {}, False),
        ("merger", MERGER.format("BETA", "215"), {}, True),
        ("merger", MERGER.format("BETA", "21.5"), {}, False),
        ("merger", MERGER.format("OTHER", "215"), {}, True),
        ("merger", MERGER.format("OTHER", "21.5"), {}, False),
        ("rights_issue", RIGHTS.format("80"), {}, True),
        ("rights_issue", RIGHTS.format("11"), {}, False),
        ("basket_to_shares", "[terms]\nshare_price = 80\nright_price = 2.8", {}, True),
        ("basket_to_shares", "[terms]\nshare_price = 2\nright_price = 8.8", {}, False),
    ],
)
def test_prices_against_the_books_own(type, body, tables, expected, quiet, tmp_path):
    notice(quiet, body, type=type)
    assert doubted(quiet, cum_book(tmp_path, FRI, **tables), FRI) == ({"implausible_price"} if expected else set())


def test_a_second_event_may_be_priced_after_the_first(quiet, tmp_path):
    notice(quiet, "order = 1\n[terms]\nshares_before = 1\nshares_after = 10", id="S", type="split")
    notice(quiet, "order = 2\n[terms]\ncum_price = 1.077\ndividend = 0.1")
    assert doubted(quiet, cum_book(tmp_path, FRI), FRI) == set()


@pytest.mark.slow
def test_a_series_listed_during_a_ban(quiet, tmp_path):
    notice(quiet, f"no_new_series = [{MON}, {MON}]\n{DIVIDEND}")
    run = clearing.eod(quiet, cum_book(tmp_path, FRI), FRI)

    def listing(tables):
        new = tables["series"].head(1).with_columns(isin=pl.lit("NEW"), class_symbol=pl.lit("ALFA"))
        return tables | {"series": pl.concat([tables["series"], new])}

    assert planned(quiet, fresh_book(tmp_path, MON, run), MON)[1] == []
    assert planned(quiet, fresh_book(tmp_path, MON, run, change=listing), MON)[1] == ["series_listed_in_ban"]
    assert planned(quiet, fresh_book(tmp_path, TUE, run, change=listing), TUE)[1] == ["days_skipped"]


def test_an_older_adjusted_class_is_no_sign_of_tonights_event(tmp_path):
    """ALFA1 has the very lot that the split gives ALFA, but ALFA is held too."""
    notice(tmp_path / "desk", "k = 0.5", type="coefficient")
    tables = {
        "classes": f"{CLASSES}\nALFA1,option,ALFA,1000",
        "series": f"{SERIES}\nOLD,ALFA1,option,2022-09-16,C,5,6",
        "positions": f"{POSITIONS}\nM1,F,OLD,1,0",
    }
    assert doubted(tmp_path / "desk", cum_book(tmp_path, FRI, **tables), FRI) == set()


@pytest.mark.slow
def test_a_past_evening_is_not_run_from_a_later_evenings_book(quiet, tmp_path):
    clearing.eod(quiet, cum_book(tmp_path, MON), MON)
    notice(quiet)
    assert "is that of the evening of 2022-06-13" in refusal(
        clearing.eod, quiet, cum_book(tmp_path, MON), FRI, replace=True
    )
    assert doubted(quiet, cum_book(tmp_path, FRI), FRI) == set()


@pytest.mark.slow
def test_an_evenings_own_book_stays_its_own_though_a_later_one_took_it(quiet, tmp_path):
    clearing.eod(quiet, cum_book(tmp_path, THU), FRI, accept="stale_book")
    assert doubted(quiet, cum_book(tmp_path, THU), THU) == set()


@pytest.mark.slow
def test_a_file_with_no_isins_is_doubted_until_it_shows_the_event(quiet, tmp_path):
    def cum(day):
        return flat_book(cum_book(tmp_path, day), day)

    clearing.eod(quiet, cum(MON), MON)
    notice(quiet)
    clearing.eod(quiet, cum(FRI), FRI, replace=True)
    assert doubted(quiet, cum(TUE), TUE) == {"not_adjusted"}
    clearing.eod(quiet, cum(TUE), TUE, accept="not_adjusted")
    assert doubted(quiet, cum(WED), WED) == {"not_adjusted"}
    assert doubted(quiet, flat_book(fresh_book(tmp_path, WED, friday(quiet)), WED), WED) == set()


def test_an_event_filed_outside_events_is_named_but_an_archive_is_not(desk, tmp_path):
    book = fresh_book(tmp_path, MON, friday(desk))
    shutil.move(desk / "events", desk / "archive")
    notice(desk / "archive", id="OLD", underlying="BETA", cum_date=THU)
    assert planned(desk, book, MON)[1] == []
    notice(desk / "inbox", id="N101", underlying="BETA", cum_date=MON)
    assert planned(desk, book, MON)[1] == ["file_not_read"]
    assert clearing.status(desk, MON).warnings[0].startswith("inbox/events/N101.toml: is not read")
