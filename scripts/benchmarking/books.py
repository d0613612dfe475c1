"""Seeded, made-up books: 200,000 series in 400 classes, and any number of positions."""

import itertools
import os
import shutil
import string
from datetime import date, timedelta
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from clearing.domain.book_tables import SCENARIOS
from clearing.domain.isins import wrong_check_digit
from clearing.inputs.rulebooks import built_in, default_name
from clearing.support import units
from clearing.support.shipped_files import DATA
from scripts.make_positions import holder, noise

SERIES, CLASSES, EVENTS, MEMBERS = 200_000, 400, 40, 100
CUM_DATE = date(2023, 6, 16)
_PER_HOLDER, _BATCH = 1_000, 5_000_000
_N = pl.col("n")
SYMBOLS = [f"C{a}{b}" for a in string.ascii_uppercase for b in string.ascii_uppercase][:CLASSES]


def _numbers(start: int, stop: int) -> pl.DataFrame:
    return pl.select(n=pl.int_range(start, stop))


def _isins(prefix: str) -> pl.Series:
    bodies = _numbers(0, SERIES).select(prefix + _N.cast(pl.String).str.zfill(9)).to_series()
    candidates = [bodies + str(digit) for digit in range(10)]
    return pl.select(isin=pl.coalesce(pl.when(~wrong_check_digit(each)).then(each) for each in candidates)).to_series()


def _kind(number: pl.Expr) -> pl.Expr:
    return pl.when(number % 10 == 9).then(pl.lit("future")).otherwise(pl.lit("option"))


def _price(ten_thousandths: pl.Expr) -> pl.Expr:
    return units.decimal(ten_thousandths * 10_000, units.PRICE)


def _expiries() -> list[date]:
    """Every fourth Friday that is no holiday, one for each future of a class."""
    closures = built_in(default_name()).calendar.closures
    fridays = (CUM_DATE + timedelta(weeks=4 * number) for number in itertools.count(1))
    open_days = (day for day in fridays if day not in closures and (day.month, day.day) != (1, 1))
    return list(itertools.islice(open_days, SERIES // CLASSES))


def series(seed: int) -> pl.DataFrame:
    """Consecutive series are in different classes, so the affected rows are spread through the whole book."""
    of_class, place = _N % CLASSES, _N // CLASSES
    is_option = _kind(of_class) == "option"
    return _numbers(0, SERIES).select(
        isin=_isins("IT"),
        class_symbol=pl.lit(pl.Series(SYMBOLS)).gather(of_class),
        kind=_kind(of_class),
        expiry=pl.lit(pl.Series(_expiries())).gather(pl.when(is_option).then(place % 10).otherwise(place)),
        put_call=pl.when(is_option).then(pl.when(place // 10 % 2 == 0).then(pl.lit("C")).otherwise(pl.lit("P"))),
        strike=pl.when(is_option).then(_price(50_000 + place // 20 * 2_500)),
        settlement_price=_price(noise(_N, seed) % 60_000),
    )


def write_positions(path: Path, count: int, seed: int) -> None:
    """Each holder has a thousand series from all over the market. Rows come by holder, as from a back office.

    Holders come in pairs, each the other side of the other's positions, so that the book is balanced.
    """
    isins, stride, writer = _isins("IT"), SERIES // _PER_HOLDER, None
    for start in range(0, count, _BATCH):
        trade = _N // (2 * _PER_HOLDER) * _PER_HOLDER + _N % _PER_HOLDER
        size, is_long = noise(trade, seed + 2) % 500 + 1, noise(trade, seed + 3) % 2 == _N // _PER_HOLDER % 2
        batch = _numbers(start, min(start + _BATCH, count)).select(
            **holder(_N // _PER_HOLDER, MEMBERS),
            isin=pl.lit(isins).gather(_N % _PER_HOLDER * stride + noise(trade, seed + 1) % stride),
            long=pl.when(is_long).then(size).otherwise(0),
            short=pl.when(is_long).then(0).otherwise(size),
        )
        table = batch.to_arrow()
        writer = writer or pq.ParquetWriter(path, table.schema, compression="zstd")
        writer.write_table(table, row_group_size=250_000)
    if writer:
        writer.close()


def write_case(
    folder: Path, positions: Path, seed: int, *, events: int = EVENTS, affected: int = EVENTS, arrays: bool = False
) -> Path:
    """A `book`, `events` that share the first `affected` classes between them, and the exchange's `isins.parquet`."""
    book = folder / "book"
    book.mkdir(parents=True)
    number = pl.int_range(CLASSES)
    share = pl.when(number < affected).then(number % events).otherwise(number)
    pl.select(
        class_symbol=pl.Series(SYMBOLS),
        kind=_kind(number),
        underlying="U" + pl.lit(pl.Series(SYMBOLS)).gather(share),
        lot=(100 * (1 + noise(number, seed) % 10)).cast(units.LOT),
    ).write_parquet(book / "classes.parquet")
    table = series(seed)
    table.write_parquet(book / "series.parquet")
    if arrays:
        sign = pl.when(pl.col("put_call") == "P").then(-1).otherwise(1)
        step = noise(pl.int_range(SERIES), seed) % 2_000
        moves = {
            name: _price(sign * step * (int(name[-1]) if name[0] == "u" else -int(name[-1]))) for name in SCENARIOS
        }
        table.select("isin", **moves, short_adjustment=_price(step * 6)).write_parquet(book / "risk_arrays.parquet")
    try:
        os.link(positions, book / f"positions{positions.suffix}")
    except OSError:
        shutil.copyfile(positions, book / f"positions{positions.suffix}")
    new = table.select(isin_cum="isin", isin_ex=_isins("XS")).filter(pl.int_range(SERIES) % CLASSES < affected)
    new.write_parquet(folder / "isins.parquet")
    write_events(folder / "events", [f"U{symbol}" for symbol in SYMBOLS[:events]], CUM_DATE)
    return folder


def write_events(folder: Path, underlyings: list[str], cum_date: date) -> None:
    folder.mkdir(parents=True)
    for number, underlying in enumerate(underlyings):
        keys = f'id = "{underlying}"\ntype = "coefficient"\nunderlying = "{underlying}"\ncum_date = {cum_date}'
        (folder / f"{underlying}.toml").write_text(f"{keys}\nk = 0.{700_001 + 7_001 * number}\n")


def add_complications(case: Path) -> None:
    """All that makes a run look at the positions once more: open interest, deposits and a close-out."""
    closed, *others = sorted((case / "events").iterdir())
    for event in others:
        event.write_text(f'{event.read_text()}series = "open_interest"\n')
    series = pl.read_parquet(case / "book" / "series.parquet").filter(class_symbol=SYMBOLS[0])
    isins, fair_values = series["isin"], series.select(pl.format("{} = {}", "isin", "settlement_price")).to_series()
    keys = closed.read_text().replace("coefficient", "close_out").partition("\nk =")[0]
    closed.write_text("\n".join([keys, "[terms.fair_values]", *fair_values]))
    new = pl.read_parquet(case / "isins.parquet")
    new.filter(~pl.col("isin_cum").is_in(isins.implode())).write_parquet(case / "isins.parquet")
    holders = _numbers(0, 1_000).select(**holder(_N, MEMBERS))
    deposits = holders.with_columns(class_symbol=pl.lit(SYMBOLS[1]), shares=pl.lit(10**9, pl.Int64))
    deposits.write_parquet(case / "book" / "deposits.parquet")


def write_small_case(folder: Path, count: int) -> None:
    """Write the demo's Saipem evening with its positions repeated for more members, up to `count` positions."""
    book = shutil.copytree(DATA / "demo" / "saipem" / "book", folder / "book")
    (folder / "events").mkdir()
    shutil.copy(DATA / "demo" / "saipem" / "event.toml", folder / "events")
    positions = pl.read_csv(book / "positions.csv", infer_schema=False)
    copies = (positions.with_columns(pl.col("member") + "X" * copy) for copy in range(count // positions.height))
    pl.concat(copies).write_csv(book / "positions.csv")
