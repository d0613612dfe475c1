"""Converts the daily derivatives file of India's National Stock Exchange (the UDiFF bhavcopy) into a book."""

import shutil
import zipfile
import zlib
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import CLASSES, SERIES
from clearing.domain.table_contract import DATE, LOT, PRICE, QUANTITY, TEXT, Column, Rule, Table, word
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import ReadSession, read_session
from clearing.inputs.venues.imported import Imported, write_book
from clearing.support import limits, units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, input_error
from clearing.support.row_faults import report_rows, warn_of_rows

_IS_OPTION = pl.col("instrument").is_in(["STO", "IDO"])
_DAILY_FILE = Table(
    "daily file",
    (
        Column("business_date", DATE, aliases="TradDt"),
        # STO and STF are stock options and futures. IDO and IDF are index options and futures.
        Column("instrument", word(STO="STO", STF="STF", IDO="IDO", IDF="IDF"), aliases="FinInstrmTp"),
        Column("instrument_id", TEXT, aliases="FinInstrmId"),
        Column("underlying", TEXT, aliases="TckrSymb"),
        Column("expiry", DATE, aliases="XpryDt"),
        Column("actual_expiry", DATE, "nothing", "FininstrmActlXpryDt"),
        Column("strike", PRICE, "column", "StrkPric"),
        Column("put_call", word(C="CE", P="PE"), "column", "OptnTp"),
        Column("underlying_price", PRICE, "nothing", "UndrlygPric"),
        Column("settlement_price", PRICE, "column", "SttlmPric"),
        Column("open_shares", QUANTITY, aliases="OpnIntrst"),
        Column("lot", LOT, aliases="NewBrdLotQty"),
    ),
    key=("instrument_id",),
    rules=(
        Rule(pl.col("lot") == 0, "NewBrdLotQty is 0, but a lot must be positive."),
        Rule(
            _IS_OPTION & (pl.col("put_call").is_null() | (pl.col("strike").fill_null(0) == 0)),
            "the option has no OptnTp or no StrkPric.",
        ),
        Rule(~_IS_OPTION & pl.col("put_call").is_not_null(), "the future has an OptnTp."),
    ),
)


def import_nse(file: str | PathLike[str], out: str | PathLike[str], *, options: ReadOptions | None = None) -> Imported:
    """Convert one day's NSE derivatives file into a book in the new folder `out`.

    The book has classes, series and open interest, but no positions. The exchange's instrument id is used as the ISIN.

    Example:
      with open("day.csv", "w") as file:  # one made-up future
          file.write("TradDt,FinInstrmTp,FinInstrmId,TckrSymb,XpryDt,StrkPric,OptnTp,SttlmPric,OpnIntrst,NewBrdLotQty")
          print(file=file)
          file.write("2026-02-03,STF,12,ALFA,2026-02-24,,,317.80,1500,500")
      print(clearing.import_nse("day.csv", "nse-book").open_interest)
    """
    with read_session(options) as session:
        daily = load(open_file(_unzip(Path(file), session), [_DAILY_FILE], session), session)
        session.diagnostics.stop_on_faults()
        if daily.rows.is_empty():
            raise input_error(daily.label, "has no series.")
        rows = _derive_series(daily.rows, daily.label, session.diagnostics)
        session.diagnostics.stop_on_faults()
    classes = rows.unique(CLASS_KEY, keep="first", maintain_order=True)
    tables = {
        "classes": _select_columns(CLASSES, classes),
        "series": _select_columns(SERIES, rows).with_columns(rows["business_date"]),
    }
    return write_book(tables, Path(out), session.diagnostics)


def _unzip(path: Path, session: ReadSession) -> Path:
    """Return the path of the daily file, first unpacking it if `path` is a zip archive."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return path
    try:
        with zipfile.ZipFile(path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) != 1 or members[0].file_size > limits.WORKBOOK_UNPACKED_BYTES:
                raise input_error(path.name, "is not an archive of one daily file. Unpack it, and give the CSV file.")
            (folder := session.scratch_file("")).mkdir()
            with archive.open(members[0]) as packed, (folder / path.stem).open("wb") as plain:
                shutil.copyfileobj(packed, plain)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, NotImplementedError) as error:
        raise input_error(path.name, f"is damaged or incomplete ({error}).") from None
    return folder / path.stem


def _derive_series(daily: pl.DataFrame, label: str, diagnostics: Diagnostics) -> pl.DataFrame:
    """Add the columns of a book's series and classes to the rows of the daily file."""
    other_day = daily.filter(pl.col("business_date") != pl.col("business_date").first())
    fault = "this row is of {business_date}, but the first is not. Give one day's file."
    report_rows(diagnostics, label, other_day, fault)
    # The file gives open interest in shares, and a book gives it in contracts.
    shares, lot = pl.col("open_shares").cast(pl.Int128) * 10**limits.LOT_DECIMALS, units.units("lot")
    warn_of_rows(diagnostics, label, daily.filter(shares % lot != 0), "open_interest_rounded")
    # When the exchange brings an expiry forward, XpryDt keeps the date with which the series was listed.
    expiry = pl.coalesce("actual_expiry", "expiry")
    is_on_index = pl.col("instrument").str.starts_with("ID")
    rows = daily.with_columns(
        isin="instrument_id",
        kind=pl.when(_IS_OPTION).then(pl.lit("option")).otherwise(pl.lit("future")),
        expiry=expiry,
        listed_expiry="expiry",
        settlement_price=_settlement_price(expires_today=expiry == pl.col("business_date")),
        strike=pl.when(_IS_OPTION).then("strike"),
        open_interest=units.quotient(shares, lot, "up").cast(pl.Int64),
        settlement=pl.when(is_on_index).then(pl.lit("cash")).otherwise(pl.lit("physical")),
        currency=pl.lit("INR"),
    )
    return _with_class_symbols(rows, label, diagnostics)


def _settlement_price(*, expires_today: pl.Expr) -> pl.Expr:
    """Return each series' own settlement price, which for an option on its expiry day is its intrinsic value.

    On that day the file gives the share's final price instead. With the share at 84.70, a call struck at 100 is worth
    0, and a put struck at 100 is worth 15.30.
    """
    price, strike = pl.col("settlement_price"), pl.col("strike")
    in_the_money = pl.when(pl.col("put_call") == "C").then(price - strike).otherwise(strike - price)
    intrinsic_value = in_the_money.clip(0).cast(SERIES.schema["settlement_price"])
    return pl.when(_IS_OPTION & expires_today).then(intrinsic_value).otherwise(price)


def _with_class_symbols(rows: pl.DataFrame, label: str, diagnostics: Diagnostics) -> pl.DataFrame:
    """Add each series' class symbol, which is its underlying unless the exchange is revising the lot.

    A revised lot applies to the far expiries first, but a class can have only one lot. Those expiries therefore get a
    class of their own, such as `ABC from 2026-06-25`. An adjustment does not change such a symbol.
    """
    product = ("underlying", "kind")
    is_revised = pl.col("lot") != pl.col("lot").sort_by("listed_expiry", LINE).first().over(product)
    since = pl.col("listed_expiry").min().over(*product, "lot").dt.strftime(" from %Y-%m-%d")
    rows = rows.with_columns(class_symbol=pl.col("underlying") + pl.when(is_revised).then(since).otherwise(pl.lit("")))
    two_lots = rows.filter(pl.col("lot") != pl.col("lot").first().over(*product, "listed_expiry"))
    report_rows(diagnostics, label, two_lots, "{underlying} has the lot {lot} here, but another in the same expiry.")
    return rows


def _select_columns(table: Table, rows: pl.DataFrame) -> pl.DataFrame:
    """Select the columns that `table` declares, filling with nulls any column that the rows lack."""
    return rows.select(
        name if name in rows else pl.lit(None, dtype).alias(name) for name, dtype in table.schema.items()
    )
