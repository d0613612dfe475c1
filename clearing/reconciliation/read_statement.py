"""Reads the file that is to be checked against a run: a book, a list of cash, a list of series, or another run."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from clearing.comparison.compared_terms import TERMS_SCHEMA, canonical_basket, series_terms
from clearing.domain.book_columns import HOLDER
from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES
from clearing.domain.deliverable import parse_basket
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.domain.member_tables import DIFFERENTIALS
from clearing.domain.table_contract import Table
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book, read_small_tables
from clearing.inputs.tables.read import read_rows, refusing_damaged_file
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.reconciliation.delivery_breaks import DELIVERY_TABLES
from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement
from clearing.reconciliation.statement_cash import normalise_cash
from clearing.runs.folder import RunFolder, is_run, open_run
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.messages import message
from clearing.support.parquet import scan, write
from clearing.support.row_faults import report_rows, warn_of_rows


def _with_optional(table: Table, names: Collection[str]) -> Table:
    """Return a copy of a table's definition in which the named columns may be absent."""
    columns = tuple(each.needing("nothing") if each.name in names else each for each in table.columns)
    return replace(table, columns=columns)


_FLAT_POSITIONS = _with_optional(FLAT, ("underlying", "settlement_price"))
"""A single file of positions, in which each row also gives the terms of its series."""
_FLAT_SERIES = replace(_with_optional(_FLAT_POSITIONS, (*HOLDER, "long", "short", "lot")), stand_ins=())
"""A single file of series, in which each row also gives the terms of its class."""
_IDENTIFYING_SCHEMA = {**TERMS_SCHEMA, "isin_cum": pl.String()}
_NOT_STATED = pl.lit(None, pl.String)


def read_holdings(path: Path, session: ReadSession) -> Statement:
    """Read a member's positions or cash from a book, a single file, or a run's folder."""
    if is_run(path):
        return _from_run(open_run(path, whole=False), session.diagnostics)
    sources = open_sources(path, session, alone=(_FLAT_POSITIONS, DIFFERENTIALS, POSITIONS))
    if source := _single_file(sources, session.diagnostics):
        return _from_file(source, session)
    book = read_book(sources, session)
    if book is None or session.diagnostics.faults:
        raise InputError(session.diagnostics.faults)
    series = _without_defaults(series_terms(book["series"], book["classes"], book["deliverables"]), sources)
    positions = book.positions.select(*HOLDER, "long", "short", key="isin")
    net = book.net and not _has_long_and_short(positions)
    return Statement(
        "book",
        path.name,
        series,
        positions,
        holder_columns=_holder_columns(sources["positions"]),
        net=net,
        other_tables={name: book[name].lazy() for name in DELIVERY_TABLES if name in sources},
    )


def read_series_list(path: Path, session: ReadSession) -> Statement:
    """Read the exchange's series from a book, a single file, or a run's folder. Positions are not required."""
    if is_run(path):
        return _from_run(open_run(path, whole=False), session.diagnostics)
    sources = open_sources(path, session, alone=(_FLAT_SERIES,), required=(CLASSES.name, SERIES.name))
    if source := _single_file(sources, session.diagnostics):
        return replace(_from_file(source, session), kind="series", positions=None)
    wanted = {table.name: sources.get(table.name) for table in (CLASSES, SERIES, DELIVERABLES)}
    loaded = read_small_tables(wanted, session).loaded
    tables = {DELIVERABLES.name: DELIVERABLES.empty()} | {name: table.rows for name, table in loaded.items()}
    session.diagnostics.stop_on_faults()
    series = series_terms(tables[SERIES.name], tables[CLASSES.name], tables[DELIVERABLES.name])
    without_class = tables[SERIES.name].join(series, on="isin", how="anti")
    fault = "class {class_symbol} ({kind}) is not among the classes, so the series has no lot. Add the class."
    report_rows(session.diagnostics, str(path), without_class, fault)
    session.diagnostics.stop_on_faults()
    return Statement("series", path.name, _without_defaults(series, sources))


def _single_file(sources: Mapping[str, Source | None], diagnostics: Diagnostics) -> Source | None:
    """Return the only table that was found, or None if there are several tables or one could not be opened."""
    return next(iter(sources.values())) if len(sources) == 1 and not diagnostics.faults else None


def _without_defaults(series: pl.DataFrame, sources: Mapping[str, Source | None]) -> pl.DataFrame:
    """Set the series' currency and deliverable to null if the member's files do not give them.

    Reading a book fills in default values for those two, and a default must not be compared as if the member had stated
    it.
    """
    classes = sources[CLASSES.name]
    if not (classes and classes.header.has("currency")):
        series = series.with_columns(currency=_NOT_STATED)
    if DELIVERABLES.name not in sources:
        series = series.with_columns(deliverable=_NOT_STATED)
    return series.with_columns(key="isin", isin_cum=_NOT_STATED)


def _holder_columns(source: Source | None) -> tuple[str, ...]:
    """Return which of the columns member, account and sub-account a file has. Rows are totalled at that level."""
    return tuple(name for name in HOLDER if source is None or source.header.has(name))


def _has_long_and_short(positions: pl.LazyFrame) -> bool:
    """Return whether any position is both long and short, which shows that the file's quantities are not netted."""
    totals = positions.group_by(*HOLDER, "key").agg(pl.col("long", "short").sum())
    has_both = (pl.col("long") > 0) & (pl.col("short") > 0)
    return bool(totals.select(has_both.any()).collect(engine="streaming").item())


def _from_run(run: RunFolder, diagnostics: Diagnostics) -> Statement:
    """Read a second run's positions and cash. An altered file draws a warning, as its changes may be what is sought."""
    for change in run.altered_files():
        diagnostics.warn(str(run.path), None, message("run_altered", change=change))
    with refusing_damaged_file(str(run.path)):
        figures = Reference.from_run(run)
        listed = figures.series.join(run.read("after.series"), on="isin", how="semi")
    return Statement(
        "run",
        run.path.name,
        series=listed.select(*TERMS_SCHEMA, "isin_cum", key="isin"),
        positions=figures.positions().rename({"isin": "key"}),
        amounts=figures.reported_cash(),
        cash_columns=("currency", "settlement_date"),
        net=figures.net,
        run=run,
        other_tables={name: run.scan(f"after.{name}") for name in DELIVERY_TABLES},
    )


def _from_file(source: Source, session: ReadSession) -> Statement:
    """Read a single file of positions or of cash.

    Rows may give one series different terms. That is not refused here: each version is compared with the run.
    """
    table, label, diagnostics = source.header.table, source.label, session.diagnostics
    scratch_file = session.scratch_file(".parquet")
    with refusing_damaged_file(label):
        converted = read_rows(source, session)
        rows = converted.rows
        diagnostics.stop_on_faults()
        if table is DIFFERENTIALS:
            rows = normalise_cash(rows, source, diagnostics).with_columns(isin=pl.coalesce("isin", "isin_ex"))
        rows = rows.select(*table.schema, LINE, deliverable=_stated_deliverable(source, rows))
        if table is not DIFFERENTIALS and not source.header.has("currency"):
            rows = rows.with_columns(currency=_NOT_STATED)
        write(_add_series_key(rows), scratch_file)
    rows = scan(scratch_file)
    _warn_of_blank_cells(rows, source, diagnostics)
    series = rows.select("key", *_IDENTIFYING_SCHEMA).unique("key").collect(engine="streaming")
    if table is DIFFERENTIALS:
        return _cash_statement(source, series, rows)
    if table is POSITIONS:
        diagnostics.warn(label, None, message("terms_not_compared.no_terms"))
    positions = rows.select(*HOLDER, "long", "short", "key")
    net = source.net and (converted.signed or not _has_long_and_short(positions))
    return Statement("book", label, series, positions, holder_columns=_holder_columns(source), net=net)


def _add_series_key(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Add the column `key`, which is equal in rows that give the same terms. Absent terms are added as null."""
    present = rows.collect_schema()
    absent = {name: pl.lit(None, dtype) for name, dtype in _IDENTIFYING_SCHEMA.items() if name not in present}
    key = pl.concat_str((pl.col(name).cast(pl.String).fill_null("") for name in _IDENTIFYING_SCHEMA), separator="\n")
    return rows.with_columns(**absent).with_columns(key=key)


def _cash_statement(source: Source, series: pl.DataFrame, rows: pl.LazyFrame) -> Statement:
    is_stated = rows.select(pl.col("currency", "settlement_date", "item").is_not_null().any()).collect()
    return Statement(
        "list of differentials",
        source.label,
        series=series.with_columns(currency=_NOT_STATED),  # The file's currency is that of the cash, not of the class.
        amounts=rows,
        holder_columns=_holder_columns(source),
        cash_columns=tuple(name for name in is_stated.columns if is_stated[name].item()),
    )


def _warn_of_blank_cells(rows: pl.LazyFrame, source: Source, diagnostics: Diagnostics) -> None:
    """Warn if a column of the member's file is filled in on some rows and blank on others.

    The blank cells cannot be checked, although the reconciliation will list the column as compared.
    """
    if source.header.table is DIFFERENTIALS:
        columns, row_matters = ["currency", "settlement_date"], pl.col("amount") != 0
    else:
        columns, row_matters = ["underlying"], pl.col("long") + pl.col("short") > 0
    for name in columns:
        is_blank = pl.col(name).is_null()
        if name in rows.collect_schema() and not rows.select(is_blank.all()).collect(engine="streaming").item():
            blanks = rows.filter(is_blank, row_matters).select(LINE, column=pl.lit(name))
            warn_of_rows(diagnostics, source.label, blanks, "terms_not_compared.blank")


def _stated_deliverable(source: Source, rows: pl.LazyFrame) -> pl.Expr:
    """Parse a file's column of baskets into the text by which baskets are compared. An empty cell means no basket."""
    heading = source.header.extras.get("deliverable")
    if heading is None:
        return _NOT_STATED
    text = column(heading).cast(pl.String).fill_null("")
    share = pl.coalesce("underlying", pl.lit(""))
    distinct = rows.group_by(text.alias("text"), share.alias("share")).agg(pl.col(LINE).min())
    canonical = {}
    for cell, underlying, line in distinct.collect(engine="streaming").sort(LINE).iter_rows():
        basket = parse_basket(cell) if cell.strip() else ()
        if basket is None:
            fault = (
                f'{heading} is "{cell}", which is not a basket. Write a basket as 1 ALFA + 0.1 NEWCO + 0.9 EUR cash.'
            )
            raise input_error(source.label, fault, line)
        canonical[f"{cell}\n{underlying}"] = canonical_basket(basket, underlying)
    return pl.concat_str(text, share, separator="\n").replace_strict(canonical, return_dtype=pl.String)
