"""Reads one flat positions file as a whole book, by deriving the classes and series from the file's rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES
from clearing.domain.flat_layout import FlatShape
from clearing.domain.isins import NO_ISIN
from clearing.domain.table_contract import Loaded, Table
from clearing.inputs.books.flat_baskets import read_baskets
from clearing.inputs.books.flat_shape import flat_shape
from clearing.inputs.tables.cells.records import keep
from clearing.inputs.tables.read import read_rows, refusing_damaged_file
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.typed.convert import TypedTable
from clearing.inputs.tables.typed.damaged_codes import check_code_columns
from clearing.support import units
from clearing.support.columns import LINE
from clearing.support.display import cell
from clearing.support.errors import SHOWN, Diagnostics
from clearing.support.parquet import scan, write
from clearing.support.row_faults import report_first_faults

_TERMS = [name for name in FLAT.schema if name in CLASSES.schema or name in SERIES.schema]
_IDENTIFYING_TERMS = ["class_symbol", "kind", "expiry", "put_call", "strike"]
_CODE_FROM_TERMS = pl.concat_str(
    pl.lit(NO_ISIN) + pl.col("class_symbol"),
    pl.col("expiry").cast(pl.String),
    pl.coalesce("put_call", "kind"),
    units.as_text(pl.col("strike")),
    separator=" ",
    ignore_nulls=True,
)
"""Builds the code of a series that has no ISIN, such as `~SPM1 2022-09-16 C 4.2`."""


@dataclass(frozen=True)
class FlatBook:
    """Holds a flat positions file after it has been split into a book's `positions` and other `tables`.

    `shape` records the file's headers and format, so that the adjusted positions can be written the same way.
    """

    tables: dict[str, Loaded]
    positions: pl.LazyFrame
    shape: FlatShape
    typed: TypedTable


def split_flat(source: Source, session: ReadSession) -> FlatBook:
    """Read a flat file, and split its rows into classes, series, baskets and positions. Faulty rows are left out."""
    diagnostics, typed = session.diagnostics, read_rows(source, session)
    with refusing_damaged_file(source.label):
        rows = _store(typed.rows.filter(~pl.col(BAD)).drop(BAD), source, session)
    variants = _distinct_terms(source, rows)
    if variants["isin"].has_nulls():
        codes = variants.select(_IDENTIFYING_TERMS).unique().with_columns(__row_code=_CODE_FROM_TERMS).lazy()
        rows = rows.join(codes, on=_IDENTIFYING_TERMS, how="left", nulls_equal=True, maintain_order="left")
        rows = rows.with_columns(pl.coalesce("isin", "__row_code")).drop("__row_code")
    check_code_columns(source.label, variants, diagnostics)
    variants = variants.with_columns(pl.col("isin").fill_null(_CODE_FROM_TERMS))
    tables = {table.name: _derive_table(source, variants, table, diagnostics) for table in (CLASSES, SERIES)}
    basket_header = None
    if baskets := read_baskets(source, rows, diagnostics):
        basket_header, tables["deliverables"] = baskets
        rows = rows.drop(basket_header)
        typed = typed.with_report(typed.report.with_role("deliverable", basket_header))
    positions = keep(rows.select(*POSITIONS.schema, pl.exclude(*FLAT.schema)), source.fits_in_memory)
    shape = flat_shape(source, typed, rows.collect_schema(), basket_header, session)
    return FlatBook(tables, positions, shape, typed)


def _store(rows: pl.LazyFrame, source: Source, session: ReadSession) -> pl.LazyFrame:
    """Compute the rows once, into memory or into a scratch file, because several queries will read them."""
    if source.fits_in_memory:
        return rows.collect(engine="streaming").lazy()
    file = session.scratch_file(".parquet")
    write(rows, file)
    return scan(file)


def _distinct_terms(source: Source, rows: pl.LazyFrame) -> pl.DataFrame:
    """Return each distinct set of class and series terms, with its first line and its number of rows."""
    varying = [name for name in _TERMS if source.header.has(name) or name in (*_IDENTIFYING_TERMS, "underlying")]
    constant = (pl.col(name).first() for name in _TERMS if name not in varying)
    distinct = rows.group_by(varying).agg(*constant, pl.col(LINE).min(), __rows=pl.len())
    return distinct.sort(LINE).collect(engine="streaming")


def _derive_table(source: Source, variants: pl.DataFrame, table: Table, diagnostics: Diagnostics) -> Loaded:
    """Build the classes table or the series table from the distinct terms (`variants`) in a flat file's rows.

    If rows disagree on the terms of one class or series, keep the commonest terms and report the other rows as faults.
    """
    given = [name for name in table.schema if name in FLAT.schema]
    variants = variants.group_by(given).agg(pl.col(LINE).min(), pl.col("__rows").sum()).sort(LINE)
    usual = variants.sort("__rows", descending=True, maintain_order=True).unique(table.key, keep="first").sort(LINE)
    if usual.height < variants.height:
        unusual = variants.filter(~pl.col(LINE).is_in(usual[LINE].implode()))
        pairs = unusual.head(SHOWN).join(usual, on=table.key, suffix="_usual", maintain_order="left")
        faults = [(row[LINE], _disagreement(source, row, table, given)) for row in pairs.iter_rows(named=True)]
        report_first_faults(diagnostics, source.label, faults, int(unusual["__rows"].sum()))
    return Loaded(source.label, pl.concat([table.empty(), usual.drop("__rows")], how="diagonal"))


def _disagreement(source: Source, row: dict[str, object], table: Table, columns: Sequence[str]) -> str:
    """Return the error message for a flat file's row that disagrees with other rows of the same class or series.

    `row` has its own terms, and the commonest terms in columns such as `lot_usual`.
    """
    code = str(row[table.key[0]])
    subject = f"class {code}" if table is CLASSES else f"series {code.removeprefix(NO_ISIN)}"
    differing = [name for name in columns if name not in table.key and row[name] != row[f"{name}_usual"]]
    here = " and ".join(f"{name} {cell(row[name]) or 'empty'}" for name in differing)
    there = " and ".join(f"{name} {cell(row[f'{name}_usual']) or 'empty'}" for name in differing)
    advice = "If one is wrong, correct it."
    if table is CLASSES:
        advice += " If both are right, give each class its own symbol, or add a column version."
    elif code.startswith(NO_ISIN):
        advice += " If they are two series, add a column isin."
    if "settlement_price" in differing and "settlement_price" in source.header.weak:
        advice += f" If {source.header.name_of('settlement_price')} is the price paid, add a column settlement_price."
    return f"{subject} has {here} here, but {there} on line {row[f'{LINE}_usual']}. {advice}"
