"""A fresh book does not say what a class delivers. The desk does, for as long as that holds."""

import shutil
from datetime import date

import polars as pl
import pytest

import clearing
from tests.desk.desks import FRI, MON, TUE, WED, cum_book, doubted, fresh_book, notice, planned
from tests.support import D, rows, write

pytestmark = pytest.mark.slow

BASKET = {("ALFA1", kind, security, D(1)) for kind in ("option", "future") for security in ("ALFA", "RIGHT")}
COLUMNS = "class_symbol kind security quantity"


@pytest.fixture(scope="module")
def _first_step(tmp_path_factory):
    folder = tmp_path_factory.mktemp("basket")
    notice(folder / "desk", "[terms.basket]\nALFA = 1\nRIGHT = 1", type="basket")
    clearing.eod(folder / "desk", cum_book(folder, FRI), FRI)
    return folder / "desk"


@pytest.fixture
def desk(_first_step, tmp_path):
    return shutil.copytree(_first_step, tmp_path / "desk")


def book_of(desk, day, change=None, after=FRI):
    return fresh_book(desk.parent, day, desk / "runs" / str(after), change=change)


def baskets(desk, book, day):
    return set(planned(desk, book, day)[0].book["deliverables"].select(COLUMNS.split()).rows())


def test_the_second_step_finds_the_right_and_ends_the_basket(desk):
    def exercised(tables):
        row = {"member": "M1", "account": "F", "class_symbol": "ALFA1", "put_call": "C", "strike": 10, "lot": 500}
        return tables | {"deliveries": pl.DataFrame([row | {"exercise_date": FRI, "exercised": 1, "assigned": 0}])}

    body = '[terms]\nshare_price = 8\nright_price = 2.8\n[delivery_classes]\nALFA1 = "ALFAA"'
    notice(desk, body, id="N2", type="basket_to_shares", cum_date=MON)
    run = clearing.eod(desk, book_of(desk, MON, exercised), MON)
    assert (set(rows(run, "before.deliverables", COLUMNS)), run.warnings) == (BASKET, ())
    pending = {("ALFAA", "option", security, D(1)) for security in ("ALFA", "RIGHT")}
    assert baskets(desk, book_of(desk, TUE, after=MON), TUE) == pending
    delivered = book_of(desk, WED, lambda tables: tables | {"deliveries": tables["deliveries"].clear()}, after=MON)
    assert baskets(desk, delivered, WED) == set()


def test_a_class_that_one_evenings_book_lacks_is_not_forgotten(desk):
    def without_alfa(tables):
        series = tables["series"].filter(class_symbol="BETA")
        positions = tables["positions"].join(series, on="isin", how="semi")
        return {"classes": tables["classes"].filter(class_symbol="BETA"), "series": series, "positions": positions}

    clearing.eod(desk, book_of(desk, MON, without_alfa), MON)
    assert baskets(desk, book_of(desk, TUE), TUE) == BASKET


def test_a_symbol_that_comes_to_mean_other_contracts(desk):
    def relisted(tables):
        return tables | {"series": tables["series"].with_columns(expiry=date(2022, 12, 16))}

    def other_lot(tables):
        return tables | {"classes": tables["classes"].with_columns(pl.col("lot") * 2)}

    assert baskets(desk, book_of(desk, day := date(2022, 10, 3), relisted), day) == set()
    assert baskets(desk, book_of(desk, MON, other_lot), MON) == set()


def test_a_basket_is_not_forgotten_in_silence(desk):
    def other_lot(tables):
        return tables | {"classes": tables["classes"].with_columns(pl.col("lot") + 1)}

    alerts = planned(desk, book_of(desk, MON, other_lot), MON)[0].alerts
    assert {(each.code, each.share) for each in alerts} == {
        ("event_contradicted", "ALFA"),
        ("unexplained_change", "BETA"),
    }
    clearing.eod(desk, book_of(desk, MON), MON)
    assert set(planned(desk, book_of(desk, TUE, other_lot), TUE)[1]) == {"unexplained_change", "lot_differs"}


def test_a_book_that_states_its_own_basket_is_believed(desk):
    book = book_of(desk, MON)
    write(book / "deliverables.csv", "class_symbol,kind,security,quantity\nALFA1,option,ALFA,2")
    assert baskets(desk, book, MON) == {("ALFA1", "option", "ALFA", D(2))} | {b for b in BASKET if b[1] == "future"}
    assert planned(desk, book, MON)[1] == ["event_contradicted", "basket_differs"]


def test_an_event_on_a_component_changes_the_basket_in_place(desk):
    def stating(day, quantity):
        book = book_of(desk, day)
        write(
            book / "deliverables.csv",
            f"{COLUMNS.replace(' ', ',')}\nALFA1,option,ALFA,1\nALFA1,option,RIGHT,{quantity}",
        )
        return book

    write(desk / "desk.toml", "whole_market = true")
    notice(desk, "[terms]\nshares_before = 1\nshares_after = 3", id="S", type="split", underlying="RIGHT", cum_date=MON)
    clearing.eod(desk, book_of(desk, MON), MON)
    assert ("ALFA1", "future", "RIGHT", D(3)) in baskets(desk, book_of(desk, TUE), TUE)
    assert doubted(desk, stating(MON, 3), MON) == {"already_adjusted"}
    assert doubted(desk, stating(TUE, 1), TUE) == {"not_adjusted"}
    assert doubted(desk, stating(TUE, 3), TUE) == set()


def test_a_correction_reaches_past_the_runs_that_only_remembered(desk, tmp_path):
    clearing.eod(desk, book_of(desk, MON), MON)
    notice(desk, "[terms.basket]\nALFA = 1\nRIGHT = 2", type="basket")
    clearing.eod(desk, cum_book(tmp_path, FRI), FRI, replace=True)
    assert ("ALFA1", "option", "RIGHT", D(2)) in baskets(desk, book_of(desk, TUE), TUE)


@pytest.mark.parametrize(("security", "expected"), [("RIGHT", {"repeated_event"}), ("OTHER", set())])
def test_a_basket_is_not_given_twice_however_late(security, expected, desk):
    day = date(2022, 8, 1)
    notice(desk, f"[terms.basket]\nALFA = 1\n{security} = 1", id="N2", type="basket", cum_date=day)
    assert doubted(desk, book_of(desk, day), day) == expected
    warnings = clearing.check(desk / "runs" / str(FRI) / "after", desk / "events/N2.toml").warnings
    assert any("repeated_event" in text for text in warnings) == bool(expected)


def test_a_preview_has_the_desks_baskets_and_only_its_coming_events(desk, tmp_path):
    """K = 8 ÷ 10 = 0.8, so the lot of 500 becomes 625."""
    notice(desk / "events/july", "", id="N2", type="basket_to_shares", cum_date=WED)
    assume = {"share_price": 8, "right_price": 2}
    run = clearing.preview(book_of(desk, MON), desk / "events", tmp_path / "preview", assume=assume)
    assert set(rows(run, "before.deliverables", COLUMNS)) == BASKET
    assert (set(rows(run, "class_map", "lot_ex")), run.warnings) == ({(D(625),)}, ())
