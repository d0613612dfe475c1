"""Keeps a table's data rows, here called records, and drops the other rows, such as titles and totals.

The constants and word translations of the user's mapping file are then applied to the data rows.
"""

from dataclasses import dataclass

import polars as pl

from clearing.domain.parse_report import PassedOver
from clearing.inputs.tables.cells.non_records import TotalsRow, remove_non_records
from clearing.inputs.tables.cells.other_assets import IS_BARE_TICKER, find_other_assets, has_no_terms, pass_over_assets
from clearing.inputs.tables.cells.spellings import ColumnSpellings, survey_spellings
from clearing.inputs.tables.mapping import FeedMapping
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.spelling import BLANKS, NATIVE

SKIPPED = "skipped by the mapping"


@dataclass(frozen=True)
class Records:
    """Holds a table's data rows as the file gives them, before any value is converted to a number or a date.

    This is the result of the first stage of reading a table. Titles, totals and other such rows are already removed.
    """

    source: Source
    cells: pl.LazyFrame
    in_memory: bool
    spellings: dict[str, ColumnSpellings]
    """The distinct texts in each column that has to be parsed, such as a column of dates."""
    passed_over: tuple[PassedOver, ...]
    totals_row: TotalsRow | None
    page_titles: tuple[tuple[int, str], ...]
    """The line and text of each title below the first header."""
    other_asset_isins: frozenset[str]
    """The ISINs of the rows that were left out because they hold shares, cash or bonds."""


def select_records(source: Source, session: ReadSession, *, in_memory: bool) -> Records:
    """Return a table's data rows, without titles, totals, shares, cash, or rows that the mapping file skips."""
    header, label, diagnostics = source.header, source.label, session.diagnostics
    cells, skipped = _remove_skipped_rows(source, keep(trimmed_cells(source), in_memory))
    remaining = remove_non_records(source, cells, diagnostics)
    cells = _apply_mapping(source, remaining.cells, session.mapping)
    is_other_asset = find_other_assets(cells, "kind", header) if "kind" in header.table.schema else None
    if header.stated.symbols and has_no_terms(header):
        is_other_asset = IS_BARE_TICKER
    isins, other_assets = frozenset[str](), tuple[PassedOver, ...]()
    if is_other_asset is not None:
        if "isin" in header.roles:
            isins = frozenset(cells.filter(is_other_asset).select(pl.col("isin").unique()).collect().to_series())
        cells, other_assets = pass_over_assets(label, cells, is_other_asset, diagnostics)
    cells = keep(cells, in_memory)
    return Records(
        source,
        cells,
        in_memory,
        survey_spellings(header, cells),
        passed_over=(*skipped, *remaining.passed_over, *other_assets),
        totals_row=remaining.totals_row,
        page_titles=remaining.page_titles,
        other_asset_isins=isins,
    )


def keep(rows: pl.LazyFrame, in_memory: bool) -> pl.LazyFrame:
    """Return `rows` computed and held in memory if `in_memory` is true, and otherwise return `rows` unchanged.

    Holding the rows saves later queries from repeating the work.
    """
    return rows.collect(engine="streaming").lazy() if in_memory else rows


def trimmed_cells(source: Source) -> pl.LazyFrame:
    """Return a table's rows with empty text turned into null, and spaces trimmed in the columns that we read."""
    if source.is_trimmed and source.empty_is_null:
        return source.cells
    text_columns = [name for name, dtype in source.cells.collect_schema().items() if dtype == pl.String]
    read = [name for name in text_columns if name in source.header.roles]
    cells = source.cells if source.is_trimmed else source.cells.with_columns(pl.col(read).str.strip_chars(BLANKS))
    to_empty = read if source.parquet else text_columns
    return cells.with_columns(pl.when(column(name) != "").then(column(name)).name.keep() for name in to_empty)


def _remove_skipped_rows(source: Source, cells: pl.LazyFrame) -> tuple[pl.LazyFrame, tuple[PassedOver, ...]]:
    """Remove the rows that the mapping file lists under `[layout.skip]`. Return the other rows and a count."""
    header, present = source.header, cells.collect_schema()
    matches = [
        column(name).cast(pl.String).str.strip_chars(BLANKS + NATIVE).fill_null("").is_in(list(values))
        for index, values in header.skipped_values.items()
        if (name := header.columns[index]) in present
    ]
    if not matches:
        return cells, ()
    is_skipped = pl.any_horizontal(matches)
    count, line = cells.filter(is_skipped).select(pl.len(), pl.col(LINE).min()).collect(engine="streaming").row(0)
    return cells.filter(~is_skipped), (PassedOver(SKIPPED, count, line),) if count else ()


def _apply_mapping(source: Source, cells: pl.LazyFrame, mapping: FeedMapping) -> pl.LazyFrame:
    """Add the columns that the user's mapping file supplies, and replace the words that the mapping translates."""
    header, supplied = source.header, {}
    for name in header.supplied:
        if name in mapping.constants:
            supplied[name] = pl.lit(mapping.constants[name] or None, pl.String)
        else:
            supplied[name] = pl.col(mapping.same_as[name]).cast(pl.String)
    cells = cells.with_columns(**supplied)
    schema = cells.collect_schema()
    return cells.with_columns(
        mapping.translated(each).alias(each.name)
        for each in header.table.columns_read
        if each.name in mapping.values and header.has(each.name) and schema.get(each.name) == pl.String
    )
