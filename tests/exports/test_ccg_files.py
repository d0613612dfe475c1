"""`import ccg` of the files that `export --format ccg` writes gives the adjusted book back."""

import shutil
from datetime import date

import polars as pl
import pytest

import clearing
from clearing.domain.book_tables import CLASSES, RISK_ARRAYS, SERIES
from tests.support import DEMO, SAIPEM, event, refusal, shared, table

pytestmark = pytest.mark.slow


def round_trip(run, folder):
    class_file, risk_array = clearing.export(run.path, "ccg", folder / "files").files
    assert (class_file.name, risk_array.name) == ("class_file.xml", "risk_array.csv")
    book = clearing.import_ccg(class_file, risk_array, folder / "again").path
    return lambda name: pl.read_parquet(book / f"{name}.parquet")


def test_the_real_market_comes_back_and_unchanged_rows_are_the_published_ones(idem_held, tmp_path):
    day = date(2015, 11, 26)
    merger = '[terms]\nnew_underlying = "G"\nexchange_ratio = 0.31'
    event(tmp_path, merger, id="M", type="merger", underlying="ENI", cum_date=day)
    event(tmp_path, "k = 0.912119", id="K", underlying="ISP", cum_date=day)
    run = clearing.run(idem_held, tmp_path / "events", tmp_path / "run")
    again = round_trip(run, tmp_path)
    for name, columns in {
        "classes": [*CLASSES.schema, "exercise", "scenario_base"],
        "series": [*SERIES.schema, "volatility"],
        "risk_arrays": [column for column in RISK_ARRAYS.schema if column != "indicative"],
    }.items():
        assert again(name).select(columns).equals(table(run, f"after.{name}").select(columns)), name

    def unchanged_rows(file):
        rows = pl.read_csv(file, infer_schema=False).filter(pl.col("Market-Id") == "2", pl.col("Year") != "0")
        rows = rows.filter(~pl.col("Symbol").str.contains("^[12]?(ENI|ISP)")).sort("Isin-Code")
        return rows.with_columns(pl.exclude("Class-Type", "Symbol", "P-C", "Isin-Code").cast(pl.Decimal(20, 8)))

    published, ours = shared("ccg", "riskarray_20151126.csv"), tmp_path / "files" / "risk_array.csv"
    assert unchanged_rows(ours).equals(unchanged_rows(published))


def test_what_the_layout_cannot_say_still_comes_back(tmp_path):
    book = shutil.copytree(DEMO / "margin" / "book", tmp_path / "book")
    (book / "series.csv").write_text((book / "series.csv").read_text().replace("2023-09-15", "2023-09-13"))
    terms = "[terms]\ncash = 0.5\n[terms.basket]\nALFA = 1\n'NEW <&>' = 0.25"
    run = clearing.run(
        book, event(tmp_path, terms, type="basket", underlying="ALFA", cum_date="2023-06-15"), tmp_path / "run"
    )
    again = round_trip(run, tmp_path)
    assert again("deliverables").equals(table(run, "after.deliverables"))
    assert again("series")["expiry"].equals(table(run, "after.series")["expiry"])


def test_a_series_with_no_risk_array_is_refused(tmp_path):
    book = shutil.copytree(SAIPEM[0], tmp_path / "book")
    (book / "risk_arrays.csv").unlink()
    run = clearing.run(book, SAIPEM[1], tmp_path / "run")
    assert "has no risk array" in refusal(clearing.export, run.path, "ccg", tmp_path / "files")
    assert not (tmp_path / "files").exists()
