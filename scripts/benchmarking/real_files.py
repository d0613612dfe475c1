"""The IDEM market with made-up positions, saved as members save it: a dressed Italian CSV, a flat file, a workbook."""

import shutil
from collections.abc import Sequence
from datetime import date
from pathlib import Path

import polars as pl
import xlsxwriter

import clearing
from clearing.domain.book_columns import CLASS_KEY, GROSS
from clearing.support import units
from scripts.benchmarking.books import write_events
from scripts.make_positions import spread

_MEMBERS, _MANY_SUB_ACCOUNTS = 60, 20_000
_ITALIAN = {
    "member": "Aderente",
    "account": "Conto",
    "sub_account": "Sottoconto",
    "isin": "Codice ISIN",
    "long": "Quantità lunga",
    "short": "Quantità corta",
}


def make(form: str, folder: Path, count: int, ccg: Path, seed: int, shares: Sequence[str] = ("BMPS", "ENI")) -> None:
    """Write a `book` and its `events`, with the positions saved in the given form.

    The forms are `parquet`, `sub-accounts` (Parquet, with many holders), `clean`, `italian`, `flat` and `workbook`.
    """
    book = clearing.import_ccg(next(ccg.glob("*.XML")), next(ccg.glob("*.csv")), folder / "book").path
    series, classes = (pl.read_parquet(book / f"{name}.parquet") for name in ("series", "classes"))
    positions = spread(series, count, _MEMBERS, seed, _MANY_SUB_ACCOUNTS if form == "sub-accounts" else 0)
    (book / "positions.parquet").unlink()
    if form in ("parquet", "sub-accounts"):
        positions.write_parquet(book / "positions.parquet")
    elif form == "clean":
        positions.write_csv(book / "positions.csv")
    elif form == "italian":
        _write_italian(positions, book / "posizioni.csv")
    elif form == "workbook":
        _write_workbook(positions, book / "positions.xlsx")
    else:
        shutil.rmtree(book)
        book.mkdir()
        _flat(positions, series, classes).write_csv(book / "positions.csv")
    write_events(folder / "events", list(shares), date(2015, 11, 26))


def _write_italian(positions: pl.DataFrame, path: Path) -> None:
    """Windows-1252 with semicolons and thousands marks, between a title and a totals row with its footer."""
    grouped = pl.col(GROSS).cast(pl.String).str.replace(r"(\d)(\d{3})$", "${1}.${2}")
    rows = positions.with_columns(grouped).rename(_ITALIAN).write_csv(separator=";", line_terminator="\r\n")
    long, short = (f"{positions[name].sum():,}".replace(",", ".") for name in GROSS)
    title, footer = "Posizioni aperte al 26/11/2015\r\n\r\n", "\r\nStampato il 26/11/2015 alle 19:05\r\n"
    path.write_bytes(f"{title}{rows}Totale;;;;{long};{short}\r\n{footer}".encode("cp1252"))


def _write_workbook(positions: pl.DataFrame, path: Path) -> None:
    with xlsxwriter.Workbook(path) as workbook:
        sheet = workbook.add_worksheet()
        for line, row in enumerate((positions.columns, *positions.iter_rows())):
            sheet.write_row(line, 0, row)


def _flat(positions: pl.DataFrame, series: pl.DataFrame, classes: pl.DataFrame) -> pl.DataFrame:
    terms = series.join(classes.select(*CLASS_KEY, "underlying", "lot"), on=CLASS_KEY)
    figures = (units.as_text(pl.col(name)) for name in ("strike", "lot", "settlement_price"))
    terms = terms.select("isin", "class_symbol", "underlying", "kind", "expiry", "put_call", *figures)
    return positions.join(terms, on="isin", maintain_order="left")
