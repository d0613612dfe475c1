"""Parquet's own rules: instants, parts, and types that a book has no use for."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import clearing
from clearing.domain.book_tables import POSITIONS, SERIES
from clearing.inputs.tables.read import read_file
from tests.inputs.flat_files import CALL, HEADER, flat, vrd_event
from tests.support import book, event, refusal, table, write

ROME_MIDNIGHT = datetime(2021, 4, 15, 22, tzinfo=UTC)


def expiry(tmp_path, instant, zone, **options):
    cells = {"isin": ["F"], "class_symbol": ["A"], "kind": ["future"], "settlement_price": [1]}
    table = pa.table({**cells, "expiry": pa.array([instant], pa.timestamp("us", zone))})
    pq.write_table(table, tmp_path / "s.parquet", **options)
    return read_file(tmp_path / "s.parquet", SERIES).rows["expiry"].item()


@pytest.mark.parametrize(
    ("instant", "zone", "options"),
    [
        (ROME_MIDNIGHT, "Etc/UTC", {}),
        (ROME_MIDNIGHT, "+00:00", {}),
        (ROME_MIDNIGHT, "America/New_York", {}),
        (ROME_MIDNIGHT, "Europe/London", {}),
        (ROME_MIDNIGHT, None, {}),
        (ROME_MIDNIGHT, "Europe/Rome", {"store_schema": False}),
        (ROME_MIDNIGHT.replace(hour=18, minute=30), None, {"use_deprecated_int96_timestamps": True}),
    ],
)
def test_a_midnight_in_another_zone_is_not_the_day_before(instant, zone, options, tmp_path):
    assert "may be the next day" in refusal(expiry, tmp_path, instant, zone, **options)


@pytest.mark.parametrize(
    ("hours", "zone"), [(0, "Europe/Rome"), (0, "+02:00"), (2, "Etc/UTC"), (17.5, "UTC"), (22, None)]
)
def test_an_instant_that_leaves_no_doubt(hours, zone, tmp_path):
    assert expiry(tmp_path, ROME_MIDNIGHT + timedelta(hours=hours), zone) == date(2021, 4, 16)


def holders(member=None):
    cells = {"account": ["F"], "isin": ["C1"], "long": [1], "short": [0]}
    return pl.DataFrame(cells | ({"member": [member]} if member else {}))


def parts(folder, frames):
    for name, frame in frames.items():
        frame.write_parquet(write(folder / name, b""))
    write(folder / "_SUCCESS", b"")
    return folder


@pytest.mark.parametrize("name", ["positions", "positions.parquet"])
def test_a_folder_of_parts(name, tmp_path):
    (book(tmp_path) / "positions.csv").unlink()
    parts(tmp_path / "book" / name, {f"member={code}/part-0.parquet": holders() for code in ("00421", "A%2FB")})
    result = clearing.check(tmp_path / "book")
    assert (result.rows["positions"], result.understood[-1].first_row["member"]) == (2, "00421")
    assert read_file(tmp_path / "book" / name, POSITIONS).rows["member"].to_list() == ["00421", "A/B"]


def test_a_flat_file_in_parts(tmp_path):
    cells = pl.read_csv(flat(tmp_path, HEADER, CALL))
    folder = parts(
        tmp_path / "export", {"part-0.parquet": cells, "part-1.parquet": cells.with_columns(member=pl.lit("B"))}
    )
    assert clearing.check(folder).rows["positions"] == 2


def test_parts_that_are_not_one_table(tmp_path):
    folder = parts(tmp_path / "p.parquet", {"a.parquet": holders("A"), "b.parquet": holders(421)})
    assert "b.parquet differs from the parts before it in the column member" in refusal(read_file, folder, POSITIONS)
    (folder / "_temporary").mkdir()
    assert "is still being written" in refusal(read_file, folder, POSITIONS)


def test_a_code_too_long_for_its_float(tmp_path):
    holders(12345678901234567.0).write_parquet(tmp_path / "p.parquet")
    assert "its codes have lost digits" in refusal(read_file, tmp_path / "p.parquet", POSITIONS)


EXTRAS = {
    "list": pa.array([[1, 2]]),
    "binaries": pa.array([[b"\xff"]]),
    "struct": pa.array([{"a": 1, "b": "x"}]),
    "map": pa.array([[("k", 1)]], pa.map_(pa.string(), pa.int32())),
    "array": pa.array([[1.5, 2]], pa.list_(pa.float32(), 2)),
    "null": pa.nulls(1),
    "binary": pa.array([b"\xff\x00"]),
    "fixed": pa.array([b"ab"], pa.binary(2)),
    "uuid": pa.array([b"0123456789abcdef"], pa.uuid()),
    "json": pa.array(['{"a": 1}'], pa.json_()),
    "half": pa.array([1.5], pa.float32()).cast(pa.float16()),
    "nan": pa.array([float("nan")]),
    "wide": pa.array([Decimal("1.5")], pa.decimal256(50, 2)),
    "decimal": pa.array([Decimal("1.5")], pa.decimal128(38, 20)),
    "duration": pa.array([timedelta(days=1)]),
    "time": pa.array([time(1, 2)]),
    "seconds": pa.array([time(1, 2)], pa.time32("s")),
    "instant": pa.array([ROME_MIDNIGHT], pa.timestamp("ns", "Europe/Rome")),
    "offset": pa.array([ROME_MIDNIGHT], pa.timestamp("ms", "+05:30")),
    "dictionary": pa.array(["x"]).dictionary_encode(),
    "numbers": pa.array([7]).dictionary_encode(),
    "unsigned": pa.array([2**64 - 1], pa.uint64()),
    "flag": pa.array([True]),
}


def with_extra_columns(names, form, folder):
    """Write a book whose table `form` is Parquet with those extra columns. Return the file, and a run's two inputs."""
    tables = book(folder, positions="A,F,C1,7,0", series="C1,ABC,option,2024-09-20,C,10,1.25")
    text = flat(folder, HEADER, CALL) if form == "flat" else tables / f"{form}.csv"
    rows = pl.read_csv(text).to_arrow()
    for name in names:
        rows = rows.append_column(f"my_{name}", EXTRAS[name])
    pq.write_table(rows, path := text.with_suffix(".parquet"))
    text.unlink()
    return path, (path, vrd_event(folder)) if form == "flat" else (tables, event(folder))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["positions", "series", "flat"])
def test_an_extra_column_passes_through_or_is_refused_by_name(form, tmp_path):
    accepted = []
    for name in EXTRAS:
        _, (tables, _) = with_extra_columns([name], form, tmp_path / name)
        try:
            clearing.check(tables)
            accepted.append(name)
        except clearing.InputError as error:
            assert f"the column my_{name}" in str(error)
    assert {"list", "struct", "decimal", "flag"} <= set(accepted)

    path, inputs = with_extra_columns(accepted, form, tmp_path / "all")
    kept = table(clearing.run(*inputs, tmp_path / "run"), "after.series" if form == "series" else "after.positions")
    given = pl.read_parquet(path)
    assert [name for name in accepted if not kept[f"my_{name}"].equals(given[f"my_{name}"])] == []
