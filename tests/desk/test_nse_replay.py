"""Takes 66 of NSE's real daily files through one desk. The events are the exchange's own; the positions are made up."""

from datetime import date
from itertools import pairwise, product
from zipfile import ZipFile

import polars as pl
import pytest

import clearing
from tests.desk.desks import notice, planned
from tests.sampling import FULL, sample
from tests.support import shared, write

pytestmark = pytest.mark.slow

SPLIT = "shares_before = 1\nshares_after = {}"
EVENTS = {
    date(2025, 1, 3): ("ITC", "expiry_change", "new_expiry = 2025-01-03", None),
    date(2025, 1, 9): ("SHRIRAMFIN", "split", SPLIT.format(5), SPLIT.format(4)),
    date(2026, 1, 1): ("MCX", "split", SPLIT.format(5), SPLIT.format(2)),
    date(2026, 1, 23): ("WIPRO", "extraordinary_dividend", "dividend = 6", "dividend = 60"),
    date(2026, 1, 30): ("BPCL", "extraordinary_dividend", "dividend = 10", "dividend = 1"),
    date(2026, 2, 3): ("ITC", "extraordinary_dividend", "dividend = 6.50", "dividend = 5.60"),
    date(2026, 2, 4): ("GAIL", "extraordinary_dividend", "dividend = 5", "dividend = 50"),
}
"""By cum date: the share, the event's type, its published terms, and the same terms mistyped."""


def enter(desk, day, *, mistyped=False):
    share, type, right, wrong = EVENTS[day]
    body = f"[terms]\n{wrong if mistyped else right}"
    return notice(desk, body, id=f"{share}-{day}", type=type, underlying=share, cum_date=day)


def new_desk(folder):
    desk = write(folder / "desk/desk.toml", 'rulebook = "nse"\nwhole_market = true').parent
    (desk / "events").mkdir()
    return desk


def as_flat_file(book):
    """The open series as one file without ISINs, in which one member is long the open interest and another is short."""
    series, classes = (pl.read_parquet(book / f"{name}.parquet") for name in ("series", "classes"))
    terms = ["class_symbol", "underlying", "kind", "expiry", "put_call", "strike", "lot", "settlement_price"]
    # ITC's three expiries were all brought forward to one day, so only the listed expiry tells its series apart.
    with ZipFile(shared("replays", "nse-daily", f"{book.name}.csv.zip")) as archive:
        daily = pl.read_csv(archive.read(archive.namelist()[0]), infer_schema=False)
    listed = daily.select(isin="FinInstrmId", expiry=pl.col("XpryDt").str.to_date())
    series = series.drop("expiry").join(listed, on="isin")
    rows = series.filter(pl.col("open_interest") > 0).join(classes, on=["class_symbol", "kind"])
    sides = (
        rows.select(
            *terms,
            member=pl.lit(member),
            account=pl.lit("F"),
            long=pl.col("open_interest") * long,
            short=pl.col("open_interest") * (1 - long),
        )
        for member, long in (("M1", 1), ("M2", 0))
    )
    pl.concat(sides).write_parquet(file := book.with_suffix(".parquet"))
    return file


@pytest.fixture(scope="module")
def books(tmp_path_factory):
    """The imported books by day. The sample has the first two days, and each event's evening with the one after."""
    folder, files = tmp_path_factory.mktemp("nse"), sorted(shared("replays", "nse-daily").glob("*.csv.zip"))
    assert len(files) == 66
    days = [date.fromisoformat(file.name[:10]) for file in files]
    sampled = {*days[:2], *EVENTS, *(next_day for day, next_day in pairwise(days) if day in EVENTS)}
    return {
        day: clearing.import_nse(file, folder / str(day)).path
        for day, file in zip(days, files, strict=True)
        if FULL or day in sampled
    }


@pytest.mark.parametrize("flat", [False, True])
def test_with_the_events_entered_no_evening_is_refused_and_no_warning_is_false(flat, books, tmp_path):
    desk = new_desk(tmp_path)
    for day in EVENTS:
        enter(desk, day)
    warnings = []
    for day, book in books.items():
        run = clearing.eod(desk, as_flat_file(book) if flat else book, day)
        assert run.doubts == ()
        assert [event.underlying for event in run.events] == ([EVENTS[day][0]] if day in EVENTS else [])
        warnings += [(day, warning) for warning in run.coded_warnings]

    # The collection lacks some trading days. FINNIFTY's expiry dates did move on 2 January 2025. In the flat files,
    # ITC's demerger gives three expiries one date, which makes series of the same strike alike.
    skipped = [each.message.arguments["days"] for _, each in warnings if each.code == "days_skipped"]
    assert skipped
    assert not {date.fromisoformat(day) for days in skipped for day in days} & books.keys()
    others = {
        (day, each.code, each.message.arguments.get("share")) for day, each in warnings if each.code != "days_skipped"
    }
    true = {
        (date(2025, 1, 2), "expiry_moved", "FINNIFTY"),
        *([(date(2025, 1, 3), "series_alike", None)] if flat else []),
    }
    assert others <= true


# ITC's demerger is not among these. The files state the early expiry from the first day, so no book shows a change.
@pytest.mark.parametrize(
    ("mistyped", "day"), sample(product([False, True], list(EVENTS)[1:]), one_in=3, start=1), ids=str
)
def test_with_an_event_left_out_or_mistyped_the_next_evening_names_the_share(day, mistyped, books, tmp_path):
    desk, next_day = new_desk(tmp_path), min(each for each in books if each > day)
    if mistyped:
        enter(desk, day, mistyped=True)
    clearing.eod(desk, books[day], day)
    alerts = planned(desk, books[next_day], next_day)[0].alerts
    code = "event_contradicted" if mistyped else "unexplained_change"
    assert {(alert.code, alert.share) for alert in alerts} == {(code, EVENTS[day][0])}
    assert all(EVENTS[day][0] in alert.message for alert in alerts)
