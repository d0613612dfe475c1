"""NSE's daily file as a book. The rows here are made up, in the exchange's layout."""

import zipfile
from datetime import date

import polars as pl
import pytest

import clearing
from tests.support import D, cli, refusal, write

HEADER = "TradDt,FinInstrmTp,FinInstrmId,ISIN,TckrSymb,XpryDt,StrkPric,OptnTp,SttlmPric,OpnIntrst,NewBrdLotQty\n"
ROWS = """\
2026-02-03,STO,11,,M&M,2026-02-24,312.50,PE,4.35,1500,500
2026-02-03,STF,12,,M&M,2026-02-24,,,317.80,0,500
2026-02-03,STF,13,,M&M,2026-04-28,,,320.00,800,400
2026-02-03,IDO,14,,INDEX,2026-02-10,25000.00,CE,90.00,130,65
"""


def imported(folder, name, columns):
    return pl.read_parquet(folder / f"{name}.parquet").select(columns.split()).rows()


def test_series_classes_and_open_interest_in_contracts(tmp_path):
    done = cli("import", "nse", write(tmp_path / "day.csv", HEADER + ROWS), "--out", tmp_path / "book")
    assert (done.returncode, done.stderr) == (0, "")
    assert "4 classes and 4 series, with an open interest of 7 contracts" in done.stdout
    assert imported(tmp_path / "book", "series", "isin put_call expiry open_interest")[0] == (
        "11",
        "P",
        date(2026, 2, 24),
        3,
    )
    assert imported(tmp_path / "book", "classes", "class_symbol kind underlying lot settlement currency") == [
        ("M&M", "option", "M&M", 500, "physical", "INR"),
        ("M&M", "future", "M&M", 500, "physical", "INR"),
        ("M&M from 2026-04-28", "future", "M&M", 400, "physical", "INR"),
        ("INDEX", "option", "INDEX", 65, "cash", "INR"),
    ]


def test_the_file_as_the_exchange_zips_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.csv.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("day.csv", HEADER + ROWS)
    assert clearing.import_nse(tmp_path / "day.csv.zip", tmp_path / "book").series == 4
    write(tmp_path / "cut.zip", (tmp_path / "day.csv.zip").read_bytes()[:-30])
    assert "cut.zip: is damaged" in refusal(clearing.import_nse, tmp_path / "cut.zip", tmp_path / "other")


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ("2026-02-04,STF,15,,M&M,2026-03-30,,,1,0,500", "day.csv:6: this row is of 2026-02-04"),
        ("2026-02-03,STF,12,,M&M,2026-03-30,,,1,0,500", "day.csv:6: instrument_id 12 is repeated"),
        ("2026-02-03,STO,15,,M&M,2026-03-30,,CE,1,0,500", "day.csv:6: the option has no OptnTp or no StrkPric"),
        ("2026-02-03,STO,15,,M&M,2026-02-24,300,CE,1,0,250", "day.csv:6: M&M has the lot 250 here, but another"),
        ("2026-02-03,STK,15,,M&M,2026-03-30,,,1,0,1", "day.csv:6: instrument"),
    ],
)
def test_a_row_that_cannot_be_right(row, fault, tmp_path):
    file = write(tmp_path / "day.csv", f"{HEADER}{ROWS}{row}\n")
    assert fault in refusal(clearing.import_nse, file, tmp_path / "book")
    assert not (tmp_path / "book").exists()


def test_an_option_is_worth_its_intrinsic_value_on_the_day_it_actually_expires(tmp_path):
    rows = """\
2026-01-27,STO,1,,ALFA,2026-01-27,100.00,CE,84.70,0,500,2026-01-27
2026-01-27,STO,2,,ALFA,2026-03-30,100.00,PE,84.70,0,400,2026-01-27
2026-01-27,STF,3,,ALFA,2026-01-27,,,84.70,0,500,2026-01-27
2026-01-27,STO,4,,BETA,2026-02-24,100.00,PE,16.10,0,500,2026-02-24
"""
    clearing.import_nse(write(tmp_path / "d.csv", f"{HEADER[:-1]},FininstrmActlXpryDt\n{rows}"), tmp_path / "book")
    assert imported(tmp_path / "book", "series", "class_symbol expiry settlement_price") == [
        ("ALFA", date(2026, 1, 27), 0),
        ("ALFA from 2026-03-30", date(2026, 1, 27), D("15.30")),
        ("ALFA", date(2026, 1, 27), D("84.70")),
        ("BETA", date(2026, 2, 24), D("16.10")),
    ]
