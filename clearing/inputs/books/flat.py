"""One flat positions file as a whole book: its classes and series are derived from its rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES
from clearing.domain.contract_symbols import OPTION
from clearing.domain.flat_layout import BASKET, CONTRACT, FlatShape
from clearing.domain.isins import NO_ISIN
from clearing.domain.table_contract import Loaded, Table
from clearing.inputs.books.flat_baskets import read_baskets
from clearing.inputs.tables.convert import Converted, convert
from clearing.inputs.tables.read import blaming, check_code_columns, checked_rows
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import BAD, Source
from clearing.support import units
from clearing.support.columns import LINE, column
from clearing.support.display import cell
from clearing.support.errors import SHOWN, Diagnostics
from clearing.support.parquet import scan, write
from clearing.support.row_faults import report

_TERMS = [name for name in FLAT.schema if name in CLASSES.schema or name in SERIES.schema]
_NAMING = ["class_symbol", "kind", "expiry", "put_call", "strike"]
_TERMS_CODE = pl.concat_str(
    pl.lit(NO_ISIN) + pl.col("class_symbol"),
    pl.col("expiry").cast(pl.String),
    pl.coalesce("put_call", "kind"),
    units.as_text(pl.col("strike")),
    separator=" ",
    ignore_nulls=True,
)


@dataclass(frozen=True)
class Flat:
    """The tables that the rows describe, the positions with their lines, and the file's shape."""

    tables: dict[str, Loaded]
    positions: pl.LazyFrame
    shape: FlatShape


def split_flat(source: Source, reading: Reading) -> Flat:
    with blaming(source.label):
        converted = convert(source, reading, small=False)
        rows = checked_rows(source, converted.rows, reading).filter(~pl.col(BAD)).drop(BAD)
        if source.fits_in_memory:
            rows = rows.collect(engine="streaming").lazy()
        else:
            write(rows, file := reading.scratch_file(".parquet"))
            rows = scan(file)
    variants = _variants(source, rows)
    if variants["isin"].has_nulls():
        codes = variants.select(_NAMING).unique().with_columns(__row_code=_TERMS_CODE).lazy()
        rows = rows.join(codes, on=_NAMING, how="left", nulls_equal=True, maintain_order="left")
        rows = rows.with_columns(pl.coalesce("isin", "__row_code")).drop("__row_code")
    check_code_columns(source.label, variants, reading.diagnostics)
    variants = variants.with_columns(pl.col("isin").fill_null(_TERMS_CODE))
    tables = {table.name: _derived(source, variants, table, reading.diagnostics) for table in (CLASSES, SERIES)}
    basket_header = None
    if baskets := read_baskets(source, rows, reading):
        basket_header, tables["deliverables"] = baskets
        rows = rows.drop(basket_header)
    _warn_of_stale_symbols(source, rows, reading.diagnostics)
    positions = rows.select(*POSITIONS.schema, pl.exclude(*FLAT.schema))
    if source.fits_in_memory:
        positions = positions.collect(engine="streaming").lazy()
    return Flat(tables, positions, _shape(source, converted, rows.collect_schema(), basket_header))


def _variants(source: Source, rows: pl.LazyFrame) -> pl.DataFrame:
    """Each distinct set of terms, with its first line and its number of rows."""
    varying = [name for name in _TERMS if source.header.has(name) or name in (*_NAMING, "underlying")]
    constant = (pl.col(name).first() for name in _TERMS if name not in varying)
    found = rows.group_by(varying).agg(*constant, pl.col(LINE).min(), __rows=pl.len())
    return found.sort(LINE).collect(engine="streaming")


def _derived(source: Source, variants: pl.DataFrame, table: Table, diagnostics: Diagnostics) -> Loaded:
    given = [name for name in table.schema if name in FLAT.schema]
    variants = variants.group_by(given).agg(pl.col(LINE).min(), pl.col("__rows").sum()).sort(LINE)
    # Where rows disagree, the commonest version stands and the others are named.
    usual = variants.sort("__rows", descending=True, maintain_order=True).unique(table.key, keep="first").sort(LINE)
    if usual.height < variants.height:
        odd = variants.filter(~pl.col(LINE).is_in(usual[LINE].implode()))
        pairs = odd.head(SHOWN).join(usual, on=table.key, suffix="_usual", maintain_order="left")
        told = [(row[LINE], _disagreement(source, row, table, given)) for row in pairs.iter_rows(named=True)]
        report(diagnostics, source.label, told, int(odd["__rows"].sum()))
    return Loaded(source.label, pl.concat([table.empty(), usual.drop("__rows")], how="diagonal"))


def _disagreement(source: Source, row: dict[str, object], table: Table, columns: Sequence[str]) -> str:
    code = str(row[table.key[0]])
    what = f"class {code}" if table is CLASSES else f"series {code.removeprefix(NO_ISIN)}"
    names = [name for name in columns if name not in table.key and row[name] != row[f"{name}_usual"]]
    here, there = (" and ".join(f"{n} {cell(row[n + side]) or 'empty'}" for n in names) for side in ("", "_usual"))
    advice = ["If one is wrong, correct it."]
    if table is CLASSES:
        advice.append("If both are right, give each class its own symbol, or add a column version.")
    elif code.startswith(NO_ISIN):
        advice.append("If they are two series, add a column isin.")
    if "settlement_price" in names and "settlement_price" in source.header.weak:
        advice.append(
            f"If {source.header.name_of('settlement_price')} is the price paid, add a column settlement_price."
        )
    return f"{what} has {here} here, but {there} on line {row[f'{LINE}_usual']}. {' '.join(advice)}"


def _warn_of_stale_symbols(source: Source, rows: pl.LazyFrame, diagnostics: Diagnostics) -> None:
    top = rows.head(100).collect()
    texts = (name for name in source.header.own if top.schema.get(name) == pl.String)
    if stale := [name for name in texts if top.select(column(name).str.contains(OPTION).any()).item()]:
        message = f"{', '.join(stale)}: its contract symbols are carried along as they are, and not adjusted."
        diagnostics.warn_text("terms_not_adjusted", source.label, source.header.line, message)


def _shape(source: Source, converted: Converted, kept: pl.Schema, basket_header: str | None) -> FlatShape:
    header, headers = source.header, {}
    for ours, theirs in zip(header.columns, header.names, strict=True):
        if ours == "class_symbol" and converted.symbols:
            headers[CONTRACT] = theirs
        elif theirs == basket_header:
            headers[BASKET] = theirs
        elif converted.has_versions and theirs == header.extras["version"]:
            headers["version"] = theirs
        elif ours in kept or ours in header.roles:
            headers[ours] = theirs or ours
    # What the mapping supplied is written out, since an event may have changed it.
    headers |= {name: name for name in header.supplied}
    words = {side: word for word, side in reversed(converted.sides.items())}
    delimiter = source.delimiter or ","
    return FlatShape(
        headers,
        delimiter,
        converted.decimal_mark or ("comma" if delimiter == ";" else "point"),
        quantity=("signed" if converted.signed else "by_side") if source.net else "gross",
        sides=(words.get("long", "long"), words.get("short", "short")),
        symbols=converted.symbols,
        has_versions=converted.has_versions,
    )
