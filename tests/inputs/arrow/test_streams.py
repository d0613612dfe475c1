"""Tables from Python are copied to Parquet with no change to any value. The rows are made up."""

from datetime import date

import duckdb
import polars as pl
import pyarrow as pa
import pytest

import clearing
from clearing.inputs.arrow import streams
from clearing.inputs.arrow.book_tables import book_as_path
from tests.support import D, refusal

ROWS = pl.DataFrame(
    {
        "member": ["00421", "00777", None],
        "expiry": [date(2026, 6, 19)] * 3,
        "strike": pl.Series([D("1234567890.12345678"), D("1.2"), None], dtype=pl.Decimal(18, 8)),
        "long": [2**53 + 1, 0, 7],
    }
)
KINDS = {
    "polars": lambda rows: rows,
    "lazy": lambda rows: rows.lazy(),
    "categorical": lambda rows: rows.cast({"member": pl.Categorical}),
    "pyarrow": lambda rows: rows.to_arrow(),
    "stream": lambda rows: rows.to_arrow().to_reader(max_chunksize=1),
    "pandas": lambda rows: rows.to_pandas(use_pyarrow_extension_array=True).set_axis([9, 4, 5]),
    "duckdb": lambda rows: duckdb.connect().from_arrow(rows.to_arrow()),
}


def saved(table):
    with book_as_path(table) as path:
        return path.read_bytes()


@pytest.mark.parametrize("kind", KINDS)
def test_every_library_gives_the_same_values_and_the_same_hash(kind, monkeypatch):
    monkeypatch.setattr(streams, "ROWS_PER_GROUP", 2)
    content = saved(KINDS[kind](ROWS))
    assert pl.read_parquet(content).to_dicts() == ROWS.to_dicts()
    assert content == saved(ROWS)


def test_the_size_of_batches_does_not_change_the_hash_of_a_large_table():
    rows = pl.select(long=pl.int_range(300_000)).with_columns(isin=pl.format("IT{}", "long")).to_arrow()
    assert saved(rows.to_reader(max_chunksize=777)) == saved(rows)


def test_a_sum_of_128_bit_integers_keeps_its_digits():
    assert pl.read_parquet(saved(pl.DataFrame({"long": pl.Series([10**30 + 1], dtype=pl.Int128)}))).item() == 10**30 + 1


def test_the_temporary_copy_is_removed():
    with book_as_path({"Positions": ROWS}) as path:
        assert [file.name for file in path.iterdir()] == ["positions.parquet"]
    assert not path.parent.exists()


def test_a_stream_that_was_already_read_is_not_an_empty_book():
    stream = ROWS.to_arrow().to_reader()
    saved(stream)
    assert "can be read only once" in refusal(saved, stream)


def test_a_stream_that_breaks_is_not_a_shorter_book():
    def batches():
        yield from ROWS.to_arrow().to_batches()
        raise ConnectionError("the server went away")

    fault = refusal(saved, pa.RecordBatchReader.from_batches(ROWS.to_arrow().schema, batches()))
    assert "table: failed after 3 rows" in fault


@pytest.mark.parametrize(
    ("book", "fault"),
    [
        ([1, 2], "table: is a list, which is not a table"),
        ({"positions": "p.csv"}, "positions: is a str, which is not a table"),
        ({"positons": ROWS}, "Did you mean positions?"),
        ({"../positions/x": ROWS}, "is not the name of a table"),
        ({"positions": ROWS, "Positions": ROWS}, "Join them in one table"),
        (pa.table([[1], [2]], names=["long", "long"]), "two columns called long"),
        (ROWS.lazy().select("nothing"), "table: "),
    ],
)
def test_what_is_not_a_book(book, fault):
    assert fault in refusal(saved, book)


def test_a_fault_names_the_table_and_its_row():
    def check(book):
        with book_as_path(book) as path:
            clearing.check(path)

    assert "book: the book has no series table" in refusal(check, {"classes": ROWS, "positions": ROWS})
