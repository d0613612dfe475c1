"""From raw cells to typed rows: the steps that every table goes through, in their order."""

from dataclasses import dataclass, field

import polars as pl

from clearing.domain.contract_symbols import SymbolStyle
from clearing.inputs.tables.cell_checks import checked_cells
from clearing.inputs.tables.defaults import doubt_defaults
from clearing.inputs.tables.months import with_months_as_fridays
from clearing.inputs.tables.other_assets import OTHER_ASSETS, derivatives
from clearing.inputs.tables.quantities import as_long_and_short
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.symbols import from_symbols
from clearing.inputs.tables.totals import compare_totals, records
from clearing.inputs.tables.typed_columns import typed
from clearing.inputs.tables.versions import with_versions
from clearing.support.columns import column
from clearing.support.spelling import BLANKS, NATIVE, DecimalMark


@dataclass(frozen=True)
class Converted:
    """The contract's columns with their types, then the user's own, `LINE` and `BAD`; and how the file had put them."""

    rows: pl.LazyFrame
    decimal_mark: DecimalMark | None
    signed: bool = False
    sides: dict[str, object] = field(default_factory=dict)
    """The file's words for long and for short."""
    symbols: SymbolStyle | None = None
    has_versions: bool = False


def convert(source: Source, reading: Reading, *, small: bool) -> Converted:
    """Convert a table and report its bad cells. A `small` table is held in memory, and any other if it fits."""

    def held(rows: pl.LazyFrame) -> pl.LazyFrame:
        return rows.collect(engine="streaming").lazy() if small or source.fits_in_memory else rows

    describe(source, reading)
    cells, total = records(source, held(trimmed(source)), reading)
    cells = held(derivatives(source, _as_mapped(source, cells, reading), reading))
    found = typed(source, cells, reading)
    rows = held(arranged(source, cells.with_columns(found.unread.alias(BAD)), found.columns))
    rows = with_months_as_fridays(source, rows, reading)
    symbols, signed = None, False
    if source.header.table.contract_symbols:
        rows, symbols = from_symbols(source, rows, reading)
    rows = checked_cells(source, held(rows), reading)
    if OTHER_ASSETS not in reading.notes[source.label].passed_over:  # or the total may well include them
        compare_totals(source.label, total, rows, reading.diagnostics)
    doubt_defaults(source, rows, reading)
    if source.net:
        rows, signed = as_long_and_short(source, rows, reading)
    rows, has_versions = with_versions(source, rows, reading)
    reading.notes[source.label].show_first(rows, list(source.header.table.schema))
    return Converted(rows, found.decimal_mark, signed, found.words.get("side", {}), symbols, has_versions)


def describe(source: Source, reading: Reading) -> None:
    """Note what the header and the format have settled."""
    header, notes, mapping = source.header, reading.notes[source.label], reading.mapping
    notes.table, notes.ignored, notes.dialect = header.table.name, header.own, dict(source.dialect)
    notes.columns = {role: name for role, name in zip(header.roles, header.names, strict=True) if role}
    for name in header.supplied:
        if name in mapping.constants:
            notes.columns[name] = f'the constant "{mapping.constants[name].removeprefix(NATIVE)}"'
        else:
            notes.columns[name] = header.name_of(mapping.same_as[name])
    titles = [line for line, title in enumerate(header.titles, 1) if title.strip()]
    notes.pass_over("titles", len(titles), titles[0] if titles else 1)


def trimmed(source: Source) -> pl.LazyFrame:
    """The cells with no blanks around the contract's values, and with null for every empty text."""
    if source.tidy and source.empty_is_null:
        return source.cells
    texts = [name for name, dtype in source.cells.collect_schema().items() if dtype == pl.String]
    read = [name for name in texts if name in source.header.roles]
    cells = source.cells if source.tidy else source.cells.with_columns(pl.col(read).str.strip_chars(BLANKS))
    emptied = read if source.parquet else texts
    return cells.with_columns(pl.when(column(name) != "").then(column(name)).name.keep() for name in emptied)


def _as_mapped(source: Source, cells: pl.LazyFrame, reading: Reading) -> pl.LazyFrame:
    """The cells with the columns that the mapping supplies, and with the values that it translates."""
    mapping, header = reading.mapping, source.header
    cells = cells.with_columns(
        (
            pl.lit(mapping.constants[name] or None, pl.String)
            if name in mapping.constants
            else pl.col(mapping.same_as[name]).cast(pl.String)
        ).alias(name)
        for name in header.supplied
    )
    schema = cells.collect_schema()
    translated = [c for c in header.table.columns_read if c.name in mapping.values and header.has(c.name)]
    return cells.with_columns(
        mapping.translated(c).alias(c.name) for c in translated if schema.get(c.name) == pl.String
    )


def arranged(source: Source, cells: pl.LazyFrame, typed: dict[str, pl.Expr]) -> pl.LazyFrame:
    """The contract's columns in order, absent ones as null, followed by all the others."""
    schema, present = source.header.table.schema, cells.collect_schema()
    absent = {name: pl.lit(None, dtype) for name, dtype in schema.items() if name not in present}
    return cells.with_columns(**absent, **typed).select(*schema, pl.exclude(*schema))
