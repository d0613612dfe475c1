"""Reads all the tables of a book, and checks them against one another."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import polars as pl

from clearing.domain.book import Book, StatedDate
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES, TABLES
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.carried_columns import warn_of_carried_terms, warn_of_spelt_terms
from clearing.inputs.books.flat import split_flat
from clearing.inputs.books.plausibility import check_class_symbols, check_expiries, check_spellings, warn_of_shares
from clearing.inputs.books.positions import check_positions, read_positions
from clearing.inputs.books.references import check_references, warn_of_unmatched_holders
from clearing.inputs.books.stated_dates import read_business_dates
from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.layout.layout import BookEvidence
from clearing.inputs.tables.layout.notation import proved_date_orders
from clearing.inputs.tables.read import load_records, small_records
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.convert import TypedTable
from clearing.support import progress
from clearing.support.parquet import scan


@dataclass(frozen=True)
class SmallTables:
    """Holds a book's tables other than the positions, and how each was read.

    `evidence` has the facts from those tables that help to read the positions, such as the order of day and month.
    """

    loaded: dict[str, Loaded]
    typed: dict[str, TypedTable]
    evidence: BookEvidence


def read_book(sources: Mapping[str, Source | None], session: ReadSession, watch: pl.Expr | None = None) -> Book | None:
    """Read and cross-check the opened tables of a book, and return the book.

    `watch` is a filter on the series, and open positions are counted for each series that matches. Faults are added to
    `session.diagnostics`. If only the positions have faults, the book is still returned, so that the events can be
    checked against the book in the same attempt. If another table has faults, return None.
    """
    diagnostics, faults_before = session.diagnostics, len(session.diagnostics.faults)
    progress.stage("Reading the book")
    flat = split_flat(source, session) if (source := sources.get(FLAT.name)) else None
    small = read_small_tables(sources, session)
    tables = flat.tables if flat else small.loaded
    series_source = sources.get(FLAT.name) or sources.get(SERIES.name)
    has_series = {CLASSES.name, SERIES.name} <= tables.keys()
    if series_source and has_series:
        check_spellings(tables, diagnostics)
        check_class_symbols(tables, series_source.header, session)
        check_expiries(tables[SERIES.name], series_source, session)
        warn_of_spelt_terms(series_source, flat.typed.rows if flat else None, tables, session)
    check_references(tables, diagnostics)
    warn_of_carried_terms(sources, session)
    is_sound = has_series and len(diagnostics.faults) == faults_before
    series, dates = tables.get(SERIES.name), list[StatedDate]()
    watched = _watched_isins(tables, watch) if is_sound and watch is not None else pl.Series(dtype=pl.String)
    for name, typed in small.typed.items():
        report, layout = typed.report, typed.layout
        if name == SERIES.name:
            rows = tables[name].rows.lazy()
            dates, report, layout = read_business_dates(rows, report, layout, small.evidence, session)
        session.add_table(report, layout)

    progress.stage("Checking the positions")
    positions, lots = None, _lots(tables)
    if flat:
        order = flat.typed.layout.date_order
        evidence = BookEvidence(date_orders=frozenset([order] if order else []))
        positions = check_positions(flat.positions, flat.typed, series, watched, evidence, session)
    elif source := sources.get(POSITIONS.name):
        with diagnostics.collecting():
            positions = read_positions(source, series, watched, replace(small.evidence, lots=lots), session)
    if not (positions and source and is_sound):
        return None
    survey = positions.survey
    session.add_table(positions.report, positions.layout)
    warn_of_unmatched_holders(tables, survey.holders, diagnostics)
    if source.header.stated.quantity_unit is None:
        warn_of_shares(source, scan(survey.file), lots, diagnostics)
    others = [table for table in TABLES.values() if table is not POSITIONS]
    return Book(
        tables={each.name: tables[each.name].rows if each.name in tables else each.empty() for each in others},
        labels={each.name: tables[each.name].label if each.name in tables else each.name for each in others},
        positions=scan(survey.file),
        positions_file=survey.file,
        series_numbers=survey.numbers,
        is_open=survey.is_open,
        largest_quantity=survey.largest_quantity,
        held=survey.held,
        flat=flat.shape if flat else None,
        net=source.net,
        stated_dates=(*positions.business_dates, *dates),
    )


def read_small_tables(sources: Mapping[str, Source | None], session: ReadSession) -> SmallTables:
    """Read a book's tables other than the positions into memory. The order of `sources` does not affect the result.

    Every table is loaded before any is converted, because a date in one table can settle the order of day and month in
    another. The classes are converted first, because they determine whether the book uses Eurex contract versions.
    """
    diagnostics, records = session.diagnostics, dict[str, Records]()
    for name in (name for name in TABLES if name != POSITIONS.name):
        if source := sources.get(name):
            with diagnostics.collecting():
                records[name] = small_records(source, session)
    headers = {name: each.source.header for name, each in records.items()}
    unversioned = [name for name, each in headers.items() if each.has("class_symbol") and "version" not in each.extras]
    if unversioned:
        session = session.expecting_versions(False)
    evidence = BookEvidence(
        date_orders=frozenset(order for each in records.values() for order in proved_date_orders(each)),
        other_asset_isins=frozenset(isin for each in records.values() for isin in each.other_asset_isins),
    )
    loaded, typed = {}, {}
    for name, each in records.items():
        with diagnostics.collecting():
            loaded[name], typed[name] = load_records(each, evidence, session)
            if name == CLASSES.name:
                evidence = replace(evidence, has_versions=typed[name].layout.has_versions)
            if evidence.has_versions and name in unversioned and loaded[name].rows.height:
                fault = "the classes have versions. Add a column version here too."
                diagnostics.fault(each.source.label, headers[name].line, fault)
    return SmallTables(loaded, typed, evidence)


def _series_with(tables: Mapping[str, Loaded], class_column: str) -> pl.DataFrame:
    """Return the series table with one column of the classes table joined on."""
    classes, series = (tables[each.name].rows if each.name in tables else each.empty() for each in (CLASSES, SERIES))
    return series.select(*SERIES.schema).join(classes.select(*CLASS_KEY, class_column), on=CLASS_KEY)


def _watched_isins(tables: Mapping[str, Loaded], watch: pl.Expr) -> pl.Series:
    return _series_with(tables, "underlying").filter(watch)["isin"]


def _lots(tables: Mapping[str, Loaded]) -> pl.DataFrame:
    return _series_with(tables, "lot").select("isin", "lot")
