"""Reads a book, or the adjusted book of a run, together with the columns that only the pricing model uses.

A run carries those columns through as the user wrote them, so that a book with an unrelated column called `volatility`
is never refused for it. They get their types here.
"""

from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal
from math import prod
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.session import read_session
from clearing.runs.folder import RunFolder, is_run, open_run
from clearing.support import progress, spelling
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.row_faults import report_rows
from clearing.support.spelling import Unreadable, folded
from clearing.valuation.contracts import PricedBook

_TABLES = ("classes", "series", "deliverables", "rates", "expected_dividends")
_HIGHEST_VOLATILITY = 5
"""A volatility above 500% is taken for a percentage that lacks its sign."""


def _number(text: str) -> float:
    value = float(spelling.number(text, "comma" if "," in text and "." not in text else "point"))
    if value < 0:
        raise Unreadable("must not be negative")
    return value


def _volatility(text: str) -> float:
    value = _number(text.removesuffix("%").strip()) / (100 if text.endswith("%") else 1)
    if value > _HIGHEST_VOLATILITY:
        raise Unreadable("is too high. Write a volatility of 25% as 0.25")
    return value


def _exercise(text: str) -> str:
    for style, spellings in (("american", ("a", "americana")), ("european", ("e", "europea"))):
        if folded(text) in (style, *spellings):
            return style
    raise Unreadable("is neither american nor european")


class _ModelColumn(NamedTuple):
    table: str
    names: tuple[str, ...]
    parse: Callable[[str], object]
    dtype: pl.DataType


_MODEL_COLUMNS = (
    _ModelColumn("series", ("volatility", "implied volatility", "volatilità"), _volatility, pl.Float64()),
    _ModelColumn("classes", ("exercise", "exercise style"), _exercise, pl.String()),
    _ModelColumn("classes", ("scenario_base",), _number, pl.Float64()),
    _ModelColumn("classes", ("price_date",), spelling.day, pl.Date()),
)


def read_priced_book(
    path: Path, day: date | None, options: ReadOptions | None, diagnostics: Diagnostics, default_day: date | None = None
) -> tuple[PricedBook, list[Path]]:
    """Return the book to price, and the files that were read for it.

    The day of the prices is `day` if given, or else the run's date, the book's own date, or `default_day`.
    """
    progress.outline("Reading the book", "Fitting dividends and rates", "Pricing")
    if is_run(path):
        run = open_run(path)
        tables = {name: run.read(f"after.{name}").with_row_index(LINE, 1) for name in _TABLES}
        tables = _with_model_columns(tables, {name: f"after/{name}.parquet" for name in _TABLES}, diagnostics)
        return PricedBook(tables, day or run.business_date, _price_factors(run)), [path]

    with read_session(options) as session:
        book = read_book(open_sources(path, session), session)
        if book is None or session.diagnostics.faults:
            raise InputError(session.diagnostics.faults)
    diagnostics.add_warnings(session.diagnostics.warnings)
    tables = _with_model_columns({name: book[name] for name in _TABLES}, book.labels, diagnostics)
    stated = {each.day for each in book.stated_dates} or set(tables["classes"]["price_date"].drop_nulls())
    if day is None and len(stated) > 1:
        raise input_error(path, f"has prices of several days, from {min(stated)} to {max(stated)}. Give --date.")
    if (day := day or next(iter(stated), default_day)) is None:
        raise input_error(path, "does not say the day of its prices. Give --date, or a column business_date.")
    return PricedBook(tables, day), list(session.files)


def _price_factors(run: RunFolder) -> dict[str, Decimal]:
    """Map each adjusted series' final ISIN to the factor by which the run multiplied its price.

    The factor is K, or the product of the Ks if several events adjusted the series.
    """
    changes = run.read("series_map").filter(status="adjusted")
    if changes.height and run.version < 3:
        problem = f"has format version {run.version}, which left underlying_price as it was before the event"
        raise input_error(
            run.path, f"{problem}. Run its before/ and its events again into a new folder, and price that."
        )
    final = changes.group_by("isin_before").agg(pl.col("isin_ex").last(), pl.col("k").drop_nulls())
    return {isin: prod(ks, start=Decimal(1)) for isin, ks in final.select("isin_ex", "k").iter_rows()}


def _with_model_columns(
    tables: Mapping[str, pl.DataFrame], labels: Mapping[str, str], diagnostics: Diagnostics
) -> dict[str, pl.DataFrame]:
    """Parse the optional columns that option pricing needs, such as `volatility`, and return the updated tables.

    `_MODEL_COLUMNS` lists those columns. If a table lacks one, the column is added and filled with nulls.
    """
    typed = dict(tables)
    for table, names, parse, dtype in _MODEL_COLUMNS:
        rows = typed[table]
        heading = next((each for name in names for each in rows.columns if folded(each) == folded(name)), None)
        cells = rows.select(LINE, text=(column(heading) if heading else pl.lit(None)).cast(pl.String).str.strip_chars())
        values, problems = {}, {}
        for text in filter(None, cells["text"].unique()):
            try:
                values[text] = parse(text)
            except Unreadable as error:
                problems[text] = error.sentence
        if problems:
            faulty = cells.with_columns(problem=pl.col("text").replace_strict(problems, default=None)).drop_nulls()
            report_rows(diagnostics, labels[table], faulty, f"{names[0]} {{text}} {{problem}}")
        typed[table] = rows.with_columns(pl.Series(names[0], [values.get(text) for text in cells["text"]], dtype))
    diagnostics.stop_on_faults()
    return typed
