"""Reads a clean table of positions quickly, by two short cuts. docs/performance.md lists them.

The short cuts only cast long and short to integers. If a later scan finds any bad value, the positions are read again
by the general reader, which reports the line.
"""

from pathlib import Path

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.domain.book_tables import POSITIONS
from clearing.inputs.tables.cells.records import trimmed_cells
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.convert import in_table_order
from clearing.support.parquet import scan


def may_be_plain(source: Source, session: ReadSession) -> bool:
    """Return whether a positions table looks simple enough to try the fast reader, which only casts the quantities.

    The table must have long and short columns, and no titles or footers. Neither the user's mapping nor `--sum-rows`
    may call for any change to its rows.
    """
    header = source.header
    is_translated = header.supplied or session.mapping.values.keys() & POSITIONS.schema.keys()
    is_rearranged = header.skipped_values or header.stated.quantity_unit == "shares" or session.options.sum_rows
    return not (source.is_report or source.net or is_translated or is_rearranged)


def plain_rows(source: Source) -> pl.LazyFrame:
    """Return the positions with long and short cast to integers. A cell that is not an integer becomes null."""
    quantities = {side: pl.col(side).cast(pl.Int64, strict=False) for side in GROSS}
    return in_table_order(source, trimmed_cells(source), quantities)


def typed_parquet_file(source: Source) -> Path | None:
    """Return the user's own Parquet file if it already has our columns and types, so that it needs no copy."""
    if source.parquet is None or not source.parquet.is_file():
        return None
    columns = list(scan(source.parquet).collect_schema().items())
    return source.parquet if columns[: len(POSITIONS.schema)] == list(POSITIONS.schema.items()) else None
