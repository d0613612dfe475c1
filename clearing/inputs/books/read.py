"""Read a book, and check its tables against one another."""

from collections.abc import Mapping

import polars as pl

from clearing.domain.book import Book, StatedDate
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.book_tables import FLAT, POSITIONS, SERIES, TABLES
from clearing.domain.isins import wrong_check_digit
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.flat import split_flat
from clearing.inputs.books.positions import finished, read_positions
from clearing.inputs.books.stated_dates import stated_dates
from clearing.inputs.books.suspects import check_class_symbols, check_expiries, check_spellings
from clearing.inputs.tables.damaged_codes import loosely
from clearing.inputs.tables.header import as_header
from clearing.inputs.tables.read import load
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support import progress
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.parquet import scan
from clearing.support.row_faults import report_rows

_LOOSE_REFERENCES = (
    ("deposits", "class_symbol", "class_symbol"),
    ("deposits", "security", "underlying"),
    ("deliveries", "class_symbol", "class_symbol"),
    ("dividends", "underlying", "underlying"),
    ("deliverables", "security", "underlying"),
)
"""A table, its column, and the column of the classes that it should match."""


def read_book(sources: Mapping[str, Source | None], reading: Reading, watch: pl.Expr | None = None) -> Book | None:
    """Read the tables that `open_sources` found, counting the positions of the series that `watch` selects.

    Faults go to the findings. Where they leave the tables other than the positions sound, the book is given all the
    same, so that the events can be checked against it in the same attempt.
    """
    diagnostics, flat, survey = reading.diagnostics, None, None
    progress.stage("Reading the book")
    sound = len(diagnostics.faults)
    tables: dict[str, Loaded] = {}
    positions = sources.get(FLAT.name) or sources.get(POSITIONS.name)
    if source := sources.get(FLAT.name):
        flat = split_flat(source, reading)
        tables = flat.tables
    tables |= _small_tables({name: s for name, s in sources.items() if s and s is not positions}, reading)
    if (terms := sources.get(FLAT.name) or sources.get(SERIES.name)) and {"classes", "series"} <= tables.keys():
        check_spellings(tables, diagnostics)
        check_class_symbols(tables, terms.header, reading)
        check_expiries(tables["series"], reading)
    _check_references(tables, diagnostics)
    _warn_of_other_case(tables, diagnostics)
    _warn_of_stray_terms(sources, reading)
    is_sound = len(diagnostics.faults) == sound and {"classes", "series"} <= tables.keys()
    series, watched = tables.get("series"), pl.Series(dtype=pl.String)
    if series and is_sound and watch is not None:
        underlyings = tables["classes"].rows.select(*CLASS_KEY, "underlying")
        watched = series.rows.select(*SERIES.schema).join(underlyings, on=CLASS_KEY).filter(watch)["isin"]

    progress.stage("Checking the positions")
    dates: list[StatedDate] = []
    if positions and flat:
        survey, dates = finished(
            positions, flat.positions, series, watched, reading, net=flat.shape.quantity == "signed"
        )
    elif positions:
        with diagnostics.collecting():
            survey, dates = read_positions(positions, series, watched, reading)
    if series and (source := sources.get(SERIES.name)):
        dates += stated_dates(source, series.rows.lazy(), reading)
    if not (survey and is_sound):
        return None
    _warn_of_other_holders(tables, survey.holders, diagnostics)
    small = [table for table in TABLES.values() if table is not POSITIONS]
    return Book(
        tables={t.name: tables[t.name].rows if t.name in tables else t.empty() for t in small},
        labels={t.name: tables[t.name].label if t.name in tables else t.name for t in small},
        positions=scan(survey.file),
        positions_file=survey.file,
        series_numbers=survey.numbers,
        is_open=survey.is_open,
        largest_quantity=survey.largest_quantity,
        held=survey.held,
        flat=flat.shape if flat else None,
        net=bool(positions and positions.net),
        stated_dates=tuple(dates),
    )


def _small_tables(sources: Mapping[str, Source], reading: Reading) -> dict[str, Loaded]:
    """If the classes have versions, then so must every table that names one."""
    unversioned = [n for n, s in sources.items() if s.header.has("class_symbol") and "version" not in s.header.extras]
    reading.expects_versions &= not unversioned
    tables = {}
    for name, source in sources.items():
        with reading.diagnostics.collecting():
            tables[name] = load(source, reading)
            if reading.has_versions and name in unversioned and tables[name].rows.height:
                message = "the classes have versions. Add a column version here too."
                reading.diagnostics.fault(source.label, source.header.line, message)
    return tables


def _warn_of_other_holders(tables: Mapping[str, Loaded], holders: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """A deposit of member 421 covers nothing of member 00421's."""
    for table in filter(None, map(tables.get, ("deposits", "deliveries"))):
        unknown = table.rows.join(holders, on=HOLDER, how="anti", nulls_equal=True)
        if unknown.height:
            slips = unknown.filter(loosely(*HOLDER).is_in(holders.select(loosely(*HOLDER)).to_series().implode()))
            message = "the positions spell this holder ({member}, {account}) with another case or other zeros."
            report_rows(
                diagnostics, table.label, slips, f"{message} If they are one, spell them alike.", warn="codes_alike"
            )


def _check_references(tables: Mapping[str, Loaded], diagnostics: Diagnostics) -> None:
    classes, series, orders = tables.get("classes"), tables.get("series"), tables.get("orders")
    for table in (series, tables.get("deliverables")):
        if table and classes:
            # A class whose kind was refused answers for either kind: that fault is already told.
            unread = classes.rows.filter(pl.col("kind").is_null())
            orphans = table.rows.select(*CLASS_KEY, LINE).drop_nulls().join(classes.rows, on=CLASS_KEY, how="anti")
            if table is not series and (deliveries := tables.get("deliveries")):  # a delivery class keeps its basket
                orphans = orphans.join(deliveries.rows, on="class_symbol", how="anti")
            orphans = orphans.join(unread, on="class_symbol", how="anti").with_columns(file=pl.lit(classes.label))
            message = "class {class_symbol} ({kind}) is not in {file}. Add the class, or correct the row."
            report_rows(diagnostics, table.label, orphans.sort(LINE), message, cause=CLASS_KEY)
    if series:
        wrong = series.rows.filter(wrong_check_digit(series.rows["isin"]))
        report_rows(
            diagnostics,
            series.label,
            wrong,
            "{isin} looks like an ISIN, but its check digit is wrong.",
            warn="wrong_check_digit",
        )
    if series and orders:
        stray = orders.rows.drop_nulls("isin").join(series.rows, on="isin", how="anti")
        message = "order {order_id} is on {isin}, which is no series of the book, so no event will cancel it."
        report_rows(diagnostics, orders.label, stray, message, warn="order_without_series")


def _warn_of_other_case(tables: Mapping[str, Loaded], diagnostics: Diagnostics) -> None:
    """These tables may name a code that the classes lack, but one that differs in case alone is a slip."""
    for name, code, in_classes in _LOOSE_REFERENCES:
        if (
            (table := tables.get(name))
            and (classes := tables.get("classes"))
            and table.rows.height
            and table.rows.schema.get(code) == pl.String
        ):
            known = classes.rows[in_classes]
            twin = pl.col(code).str.to_uppercase().is_in(known.str.to_uppercase().implode())
            message = f"{{{code}}} is in the classes only in another letter case, so no event will reach this row."
            slips = table.rows.filter(twin & ~pl.col(code).is_in(known.implode()))
            report_rows(diagnostics, table.label, slips, message, warn="code_in_other_case")


def _warn_of_stray_terms(sources: Mapping[str, Source | None], reading: Reading) -> None:
    """A lot among the series, or a strike among the positions, is the user's own and comes out as it went in."""
    for source in filter(None, (sources.get(SERIES.name), sources.get(POSITIONS.name))):
        header = source.header
        as_flat = as_header(FLAT, header.line, header.names, reading)
        adjusted = ("class_symbol", "strike", "settlement_price", "lot")
        stray = [
            name
            for name, ours, flat in zip(header.names, header.roles, as_flat.roles, strict=True)
            if not ours and flat in adjusted
        ]
        if stray:
            message = f"{', '.join(stray)}: carried along in this table, but neither read nor adjusted."
            reading.diagnostics.warn_text("terms_not_adjusted", source.label, header.line, message)
