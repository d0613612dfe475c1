"""Books from Python tables and databases, through the public functions. The book is made up."""

import re

import duckdb
import polars as pl
import pytest

import clearing
from tests.support import ROOT, D, refusal, write

BOOK = """
CREATE TABLE classes (class_symbol text, kind text, underlying text, lot numeric(9, 3));
CREATE TABLE series (
    isin text, class_symbol text, kind text, expiry date, put_call text, strike numeric(12, 3),
    settlement_price numeric(18, 8)
);
CREATE TABLE positions (member text, account text, sub_account text, isin text, "long" integer, "short" bigint);
INSERT INTO classes VALUES ('ABC', 'option', 'ABC', 500);
INSERT INTO series VALUES ('IT0000000015', 'ABC', 'option', '2026-06-19', 'C', 1.200, 0.12345678);
INSERT INTO positions VALUES ('00421', 'C', NULL, 'IT0000000015', 7, 0), ('00777', 'F', NULL, 'IT0000000015', 0, 7)
"""
FLAT = "SELECT * FROM positions JOIN series USING (isin) JOIN classes USING (class_symbol, kind) ORDER BY member"
EVENT = 'id = "1"\ntype = "coefficient"\nunderlying = "ABC"\ncum_date = 2026-03-13\nk = 0.5\n'


@pytest.fixture
def event(tmp_path):
    return write(tmp_path / "event.toml", EVENT)


@pytest.fixture
def database():
    with duckdb.connect() as connection:
        yield connection.execute(BOOK)


def assert_is_halved(run):
    """With K = 0.5 the strike of 1.2 becomes 0.6, and the lot of 500 becomes 1,000."""
    assert pl.read_parquet(run / "before/series.parquet")["settlement_price"].item() == D("0.12345678")
    assert pl.read_parquet(run / "after/series.parquet")["strike"].to_list() == [D("0.6")]
    assert 1000 in pl.read_parquet(run / "after/classes.parquet")["lot"].to_list()
    positions = pl.read_parquet(run / "after/positions.parquet").select("member", "long", "short")
    assert positions.rows() == [("00421", 7, 0), ("00777", 0, 7)]


def test_a_dict_of_tables_is_run_and_the_same_rows_are_the_same_run(database, event, tmp_path):
    names = ("classes", "series", "positions")
    clearing.run({name: database.table(name) for name in names}, event, tmp_path / "run")
    assert_is_halved(tmp_path / "run")
    manifest = (tmp_path / "run/manifest.json").read_bytes()
    clearing.run({name: database.table(name).pl() for name in names}, event, tmp_path / "run")
    assert (tmp_path / "run/manifest.json").read_bytes() == manifest

    after = pl.read_parquet(tmp_path / "run/after/positions.parquet")
    assert clearing.reconcile(tmp_path / "run", {"positions": after}).breaks.is_empty()
    assert not clearing.reconcile(tmp_path / "run", after.with_columns(pl.col("long") + 1)).breaks.is_empty()


def test_a_flat_table_gets_the_checks_of_a_file(database):
    flat = database.sql(FLAT).df()
    assert clearing.check(flat).rows["positions"] == 2
    assert "stored as numbers" in clearing.check(flat.assign(member=[421, 777])).warnings[0]
    assert "table:2: long" in refusal(clearing.check, flat.assign(long=[7, 0.5]))
    assert "table: cannot be read as a table" in refusal(clearing.check, flat.assign(member=["00421", 777]))


def test_a_duckdb_file_is_a_book(tmp_path):
    path = tmp_path / "book.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute(f"{BOOK}; CREATE TABLE staff (name text)")
    assert clearing.check(path).rows == {"classes": 1, "series": 1, "positions": 2}
    assert "cannot be read as a DuckDB database" in refusal(clearing.check, write(path, b"made up"))


def test_a_view_in_a_duckdb_file_cannot_read_other_files(tmp_path):
    other = write(tmp_path / "other.csv", "member\nM1\n")
    with duckdb.connect(tmp_path / "book.duckdb") as connection:
        connection.execute(f"CREATE VIEW positions AS FROM read_csv('{other}')")
    assert "disabled by configuration" in refusal(clearing.check, tmp_path / "book.duckdb")


@pytest.mark.slow
def test_the_manuals_function_adjusts_a_book_in_postgresql(postgresql, event, tmp_path):
    import adbc_driver_postgresql.dbapi

    with adbc_driver_postgresql.dbapi.connect(postgresql, autocommit=True) as connection, connection.cursor() as cursor:
        for statement in BOOK.split(";"):
            cursor.execute(statement)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/databases.md").read_text(encoding="utf-8"), re.DOTALL)
    manual = {}
    exec(next(block for block in blocks if "adbc" in block), manual)
    manual["adjust_tonight"](postgresql, event, tmp_path / "run")
    assert_is_halved(tmp_path / "run")
