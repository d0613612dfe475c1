"""Every column of every table of a run, altered in several ways, fails verification."""

import random
import shutil
from datetime import date, timedelta
from decimal import Decimal

import polars as pl
import pytest

import clearing
from clearing.cli.main import main
from clearing.runs.formats import SCHEMAS
from clearing.verification import checks
from tests.sampling import sample
from tests.support import book, event, tamper, write
from tests.verification.single_checks import single_checks

ARRAYS = "isin,down5,down4,down3,down2,down1,up1,up2,up3,up4,up5,short_adjustment"
UNTOUCHED = 2
"""The last rows of each table of the book are of a share with no event, so that any change in them must show."""


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A corrected run in which no table is empty, and some cash is 0.00. The user has a column of wide decimals."""
    folder = tmp_path_factory.mktemp("full")
    tables = book(
        folder,
        classes="class_symbol,kind,underlying,lot,underlying_price\nABC,option,ABC,500,20\nABC,future,ABC,500,20\n"
        "XYZ,option,XYZ,100,\nTOP,option,TOP,10,\nOUT,future,OUT,10,\nEND,option,END,20,",
        series="C1,ABC,option,2024-09-20,C,10,1.25\nF1,ABC,future,2024-12-20,,,10.5\nX1,XYZ,option,2024-09-20,P,4,0.3\n"
        "O1,OUT,future,2024-09-20,,,2\nE1,END,option,2024-12-20,C,7,0.5",
        positions="A,F,C1,7,0\nB,C,C1,0,7\nZ,F,C1,2,2\nA,F,F1,0,3\nB,C,F1,3,0\nA,F,X1,1,0\nB,C,X1,0,1\nA,F,O1,2,0\nB,C,E1,0,3",
        deliveries="A,F,ABC,C,10,500,2024-06-13,1,0\nA,F,OUT,,,10,2024-06-12,2,0\nB,C,END,C,7,20,2024-06-13,0,1",
        deposits="B,C,ABC,3500\nA,F,ABC,700\nA,F,OUT,20\nB,C,END,60",
        orders="1,C1\n2,X1\n3,O1\n4,E1",
        dividends="ABC,2024-05-20,0.5\nOUT,2024-05-21,0.1\nEND,2024-05-22,0.2",
        deliverables="TOP,option,TOP,1\nTOP,option,ABC,0.5\nOUT,future,OUT,2\nEND,option,END,3",
        risk_arrays=f"{ARRAYS}\nC1,-5,-4,-3,-2,-1,1,2,3,4,5,5\nO1,-9,-7,-5,-3,-1,1,3,5,7,9,9\nE1,-8,-6,-4,-3,-2,2,3,4,6,8,8",
        rates="expiry,rate\n2024-09-20,0.03\n2024-12-20,0.035\n2025-03-21,-0.001",
        expected_dividends="underlying,ex_date,amount\nABC,2024-11-18,0.5\nOUT,2024-11-19,0.1\nEND,2024-11-20,0.2",
        journal="event_id,underlying,type,cum_date,k\nJ1,OUT,split,2024-01-05,0.5\nJ2,END,coefficient,2024-02-05,0.9",
    )
    positions = pl.read_csv(tables / "positions.csv")
    positions.with_columns(fee=pl.lit(0).cast(pl.Decimal(38, 2))).write_parquet(tables / "positions.parquet")
    (tables / "positions.csv").unlink()
    isins = write(folder / "isins.csv", "isin_cum,isin_ex,series_code_ex\nC1,C9,CODE9\nF1,F9,CODE8\n")
    event(folder, "[terms.fair_values]\nX1 = 0.5", id="E2", type="close_out", underlying="XYZ")
    for k in ("0.8", "0.9"):
        event(folder, f'k = {k}\nadjust_paid_dividends = true\n[delivery_classes]\nABC = "ABCA"')
        result = clearing.run(tables, folder / "events", folder / "run", new_isins=isins, replace=True)
    return result.path


@pytest.fixture(scope="module")
def verifier(full, tmp_path_factory):
    with single_checks(full, tmp_path_factory.mktemp("altered")) as verifier:
        yield verifier


def one_unit(value, dtype):
    """Downwards where it can, so that 0.00 becomes −0.01."""
    if dtype == pl.String:
        return (value or "") + "x"
    if dtype == pl.Boolean:
        return not value
    if dtype == pl.Date:
        return (value or date(2024, 6, 14)) - timedelta(days=1)
    return (value or 0) - (Decimal(1).scaleb(-dtype.scale) if dtype.is_decimal() else 1)


def alterations(column, places, rng):
    """Each way in which the column can be changed at those places, as its new values."""
    values = column.to_list()
    places = rng.sample(places, len(places))

    def with_values(new):
        return pl.Series(column.name, [new.get(place, value) for place, value in enumerate(values)], column.dtype)

    place = next((place for place in places if values[place] == 0), places[0])
    yield with_values({place: one_unit(values[place], column.dtype)})
    for place in [place for place in places if column.dtype.is_numeric() and values[place]][:1]:
        yield with_values({place: -values[place]})
    for place in [place for place in places if values[place] is not None][:1]:
        yield with_values({place: None})
    for other in [other for other in places if values[other] != values[places[0]]][:1]:
        yield with_values({places[0]: values[other], other: values[places[0]]})


def altered_tables(run, file, rng):
    rows = pl.read_parquet(run / file)
    assert rows.height, f"{file} is empty"
    places = list(range(rows.height))[-UNTOUCHED if file.startswith("before/") else 0 :]
    for number, column in enumerate(rows):
        tables = (rows.with_columns(changed) for changed in alterations(column, places, rng))
        # Two rows that differ in this column alone have only changed places, and a report has no order.
        altered = [table for table in tables if set(table.rows()) != set(rows.rows())]
        for table in sample(altered, one_in=len(altered), start=number % len(altered)):
            yield column.name, table


def files(part, names):
    return [f"{part}/{name}.parquet" for name in names.split()]


# To save time, tables are altered together where no one's check reads another of them.
BOOK = "classes series positions deliveries deposits orders dividends deliverables risk_arrays journal"
BOOK += " rates expected_dividends"
OF_POSITIONS = files("after", "positions") + files("reports", "rp_ms59 rp_mc10 close_outs")
TOGETHER = {
    "after": files("after", BOOK)
    + files("reports", "rp_ms59 rp_mc10 close_outs cancelled_orders restrictions rp_ms12 delivery_obligations"),
    "before": files(
        "before", "positions deliveries deposits orders dividends risk_arrays journal rates expected_dividends"
    )
    + files("reports", "corrections"),
    "before series": files("before", "series deliverables") + files("reports", "rp_ms11"),
    "before classes": files("before", "classes") + files("inputs", "replaced_cash"),
    "series map": files("reports", "series_map"),
    "other maps": files("reports", "class_map deliverable_changes deposit_cover"),
    "new isins": files("inputs", "new_isins"),
}
CHECK_OF = {"new_isins": "series_map", "replaced_cash": "corrections"}
CHECK_OF_COLUMN = {("replaced_cash", "settlement_date"): "dates", ("replaced_cash", "is_correction"): "dates"}


def sweep(full, group, verifier):
    rng = random.Random(" ".join(group))
    pending = {file: list(altered_tables(full, file, rng)) for file in group}
    for turn in range(max(map(len, pending.values()))):
        altered = {file: each[turn] for file, each in pending.items() if turn < len(each)}
        verifier.alter({file: rows for file, (_, rows) in altered.items()})
        for file, (column, _) in altered.items():
            part, name = file.removesuffix(".parquet").split("/")
            check = f"after_{name}" if part in ("before", "after") else CHECK_OF.get(name, name)
            findings = verifier.findings(CHECK_OF_COLUMN.get((name, column), check))
            assert findings, f"{file}: {column}"
            # An error in a step could be the doing of another altered table.
            assert len(altered) == 1 or not findings[0].startswith("cannot be worked out"), f"{file}: {column}"


def test_no_table_is_left_out():
    assert sorted(file for group in TOGETHER.values() for file in group) == sorted(SCHEMAS)


@pytest.mark.slow
@pytest.mark.parametrize("group", TOGETHER)
def test_any_altered_column_fails(group, full, verifier):
    sweep(full, TOGETHER[group], verifier)


LEAVES_NO_TRACE = {
    "dividends": ["amount"],  # 0.49999999 × 0.9 rounds as 0.5 × 0.9 does
    "risk_arrays": ["indicative"],  # an adjusted array is indicative either way
}


@pytest.mark.slow
@pytest.mark.parametrize("name", sample([name for name in BOOK.split() if name != "journal"], one_in=2))
def test_an_altered_row_of_the_share_with_the_event_fails(name, full, verifier):
    """That is the first row of each table in before/. Which check sees it depends on the column."""
    file = f"before/{name}.parquet"
    rows, unseen = pl.read_parquet(full / file), []
    for column in rows:
        changed = next(alterations(column, [0], random.Random(0)))
        verifier.alter({file: rows.with_columns(changed)})
        if not verifier.any_fails([f"after_{name}", "series_map"]):
            unseen.append(column.name)
    assert unseen == LEAVES_NO_TRACE.get(name, [])


@pytest.mark.slow
def test_the_same_by_the_checksums_of_large_tables(full, verifier, monkeypatch):
    monkeypatch.setattr(checks, "EXACT_ROWS", 0)
    sweep(full, OF_POSITIONS + files("reports", "rp_ms12") + files("after", "series"), verifier)


@pytest.mark.slow
@pytest.mark.parametrize("exact_rows", [checks.EXACT_ROWS, 0])
@pytest.mark.parametrize(
    ("file", "column"), [("reports/rp_ms11", "amount"), ("reports/rp_ms12", "amount"), ("after/positions", "fee")]
)
def test_zero_is_not_taken_for_a_cent_below(file, column, exact_rows, full, tmp_path, monkeypatch, capsys):
    """DuckDB gives a 128-bit 0 and −1 the same hash."""
    monkeypatch.setattr(checks, "EXACT_ROWS", exact_rows)
    run = shutil.copytree(full, tmp_path / "run")
    tamper(run, f"{file}.parquet", lambda rows: rows.with_columns(pl.col(column).replace(Decimal(0), Decimal("-0.01"))))
    assert main(["verify", str(run)]) == 1
    assert f"{column} is -0.01, expected 0.00" in capsys.readouterr().out
