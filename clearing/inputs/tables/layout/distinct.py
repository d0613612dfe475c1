"""Looks up the distinct values of some columns, so that a layout can be inferred without converting every row."""

from collections.abc import Sequence
from typing import Protocol

import polars as pl

from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.values import ValueParser
from clearing.support.columns import LINE, column


class DistinctValues(Protocol):
    def __call__(self, names: Sequence[str], where: pl.Expr | None = None) -> pl.DataFrame:
        """Return each distinct combination of values in the named columns, parsed, with its first line in `LINE`.

        The result is in file order. `where` filters the rows before they are parsed. A column that the file lacks, or a
        value that cannot be parsed, is null.
        """


def distinct_values(records: Records, parser: ValueParser) -> DistinctValues:
    """Return a function that takes column names, and gives the distinct parsed values of those columns in a table."""
    present, types = records.cells.collect_schema(), records.source.header.table.schema

    def look_up(names: Sequence[str], where: pl.Expr | None = None) -> pl.DataFrame:
        given = [name for name in names if name in present]
        if where is None and len(given) == 1 and given[0] in records.spellings:
            cells = records.spellings[given[0]].distinct.select(LINE, pl.col("text").alias(given[0]))
        else:
            rows = records.cells if where is None else records.cells.filter(where)
            cells = rows.group_by(map(column, given)).agg(pl.col(LINE).min()).collect(engine="streaming")
        typed = {name: records.spellings[name].parse(parser).typed for name in given if name in records.spellings}
        absent = {name: pl.lit(None, types[name]) for name in names if name not in present}
        values = cells.with_columns(**typed, **absent).sort(LINE)
        return values.filter(pl.struct(map(column, names)).is_first_distinct()).select(*map(column, names), LINE)

    return look_up
