"""A small made-up desk, and an upstream system that hands each run's result back as a fresh book."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from clearing.desk.end_of_day import desk_request
from clearing.desk.settings import open_desk
from clearing.evening.read_and_plan import read_and_plan
from clearing.runs.history import read_history
from tests.support import D, book, event, table

THU, FRI, MON, TUE, WED = (date(2022, 6, day) for day in (9, 10, 13, 14, 15))
CLASSES = "ALFA,option,ALFA,500\nALFA,future,ALFA,500\nBETA,option,BETA,100"
SERIES = """\
A-C10,ALFA,option,2022-09-16,C,10,1.25
A-P9,ALFA,option,2022-09-16,P,9,0.40
A-F,ALFA,future,2022-09-16,,,10.80
B-C20,BETA,option,2022-09-16,C,20,2.{day:02}"""
POSITIONS = """\
M1,F,A-C10,100,0
M2,F,A-C10,0,100
M1,F,A-P9,0,40
M2,F,A-P9,40,0
M1,F,A-F,10,0
M2,F,A-F,0,10
M1,F,B-C20,7,0
M2,F,B-C20,0,7"""
DIVIDEND = "[terms]\ncum_price = 10.77\ndividend = 0.85"
"""K = 0.921077 and lot 543. M1 pays 100 × 1.25 × 0.144811 = 18.10 and gets 40 × 0.40 × 0.144811 = 2.32."""


def cum_book(folder, day, **tables):
    """The book before any event. BETA's price moves every day."""
    given = {"classes": CLASSES, "series": SERIES, "positions": POSITIONS} | tables
    return book(folder / str(day), **{name: text.format(day=day.day) for name, text in given.items()})


def notice(desk, body=DIVIDEND, *, id="N100", type="extraordinary_dividend", underlying="ALFA", cum_date=FRI):
    return event(desk, body, id=id, type=type, underlying=underlying, cum_date=cum_date)


def fresh_book(folder, day, run, *, change=None):
    """A run's `after/` with the exchange's ISINs and the day's prices, but no journal and no baskets."""
    tables = {name: table(run, f"after.{name}") for name in ("classes", "series", "positions", "deliveries")}
    for name in ("series", "positions"):
        tables[name] = tables[name].with_columns(pl.col("isin").str.replace("^ZZ", "EX-"))
    tables["series"] = tables["series"].with_columns(pl.col("settlement_price") + D(day.day) / 1000)
    (target := folder / f"{day}-fresh").mkdir(parents=True, exist_ok=True)
    for name, rows in (change(tables) if change else tables).items():
        rows.write_parquet(target / f"{name}.parquet")
    return target


def flat_book(source, day):
    """The same positions as one file with no ISINs, as a member has them."""
    read = {file.stem: pl.read_csv(file, infer_schema=False) for file in source.glob("*.csv")}
    read |= {file.stem: pl.read_parquet(file) for file in source.glob("*.parquet")}
    rows = read["positions"].join(read["series"], on="isin").join(read["classes"], on=["class_symbol", "kind"])
    names = "member account class_symbol underlying kind expiry put_call strike lot settlement_price long short"
    rows.select(names.split()).write_parquet(file := source.with_name(f"{source.name}-{day}.parquet"))
    return file


def planned(desk, tonight, day):
    """An evening as far as its guards, which is much cheaper than a run. Gives its inputs and its warnings' codes."""
    request = desk_request(open_desk(desk), read_history(desk), tonight, day)
    with TemporaryDirectory() as scratch:
        return read_and_plan(request, Path(scratch)), [warning.code for warning in request.diagnostics.warnings]


def doubted(desk, tonight, day):
    return {doubt.code for doubt in planned(desk, tonight, day)[0].alerts}


def cash(summary):
    return {each.member: str(each.amount) for each in summary.cash}
