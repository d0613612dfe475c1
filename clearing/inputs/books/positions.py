"""The positions table, which is never held in memory.

A clean file is converted, unless it is typed Parquet already, and then surveyed. Line numbers, and the general
converter, are called on only when the survey finds something amiss.
"""

from pathlib import Path

import polars as pl

from clearing.domain.book import StatedDate
from clearing.domain.book_columns import GROSS, HOLDER
from clearing.domain.book_tables import FLAT, POSITIONS
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.repeated_positions import suspects
from clearing.inputs.books.stated_dates import stated_dates
from clearing.inputs.books.summing import summed
from clearing.inputs.books.survey import Survey, surveyed
from clearing.inputs.tables.convert import arranged, convert, describe, trimmed
from clearing.inputs.tables.damaged_codes import check_codes, warn_of_twins
from clearing.inputs.tables.header import as_header
from clearing.inputs.tables.other_assets import is_other_asset, passed_over
from clearing.inputs.tables.read import blaming
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.repeats import report_repeated_keys
from clearing.inputs.tables.source import BAD, Source
from clearing.support.columns import LINE
from clearing.support.parquet import scan, write
from clearing.support.row_faults import report_rows


def read_positions(
    source: Source, series: Loaded | None, watched: pl.Series, reading: Reading
) -> tuple[Survey, list[StatedDate]]:
    """Type and check the positions. Without `series`, whose file was refused, their ISINs go unchecked."""
    with blaming(source.label):
        if _may_be_plain(source, reading):
            rows = arranged(source, trimmed(source), {n: pl.col(n).cast(pl.Int64, strict=False) for n in GROSS})
            survey = surveyed(_typed_file(source) or _stored(rows, reading), series, watched)
            if survey.clean:
                describe(source, reading)
                reading.notes[source.label].show_first(rows, list(POSITIONS.schema))
                report_survey(source.label, rows, survey, series, reading)
                return survey, stated_dates(source, rows, reading)
        converted = convert(source, reading, small=False)
        rows = _of_derivatives(source, converted.rows.drop(BAD), series, reading)
        return finished(source, rows, series, watched, reading, net=converted.signed)


def finished(
    source: Source, rows: pl.LazyFrame, series: Loaded | None, watched: pl.Series, reading: Reading, *, net: bool
) -> tuple[Survey, list[StatedDate]]:
    """Survey converted rows, first adding up those of one position if the user has asked for that."""
    dates = stated_dates(source, rows, reading)
    if reading.options.sum_rows:
        rows = summed(rows, POSITIONS.key, source.label, reading, net=net)
    survey = surveyed(_stored(rows, reading), series, watched)
    report_survey(source.label, rows, survey, series, reading)
    return survey, dates


def _may_be_plain(source: Source, reading: Reading) -> bool:
    translated = source.header.supplied or reading.mapping.values.keys() & POSITIONS.schema.keys()
    return not (source.dressed or source.net or translated or reading.options.sum_rows)


def _of_derivatives(source: Source, rows: pl.LazyFrame, series: Loaded | None, reading: Reading) -> pl.LazyFrame:
    """Less the holdings of what is no series, and which the series table or a column of kinds calls another asset."""
    as_flat = as_header(FLAT, source.header.line, source.header.names, reading)
    other = is_other_asset(rows, as_flat.name_of("kind")) if "kind" in as_flat.roles else None
    if series is None or (other is None and not reading.other_assets):
        return rows
    known, listed = series.rows["isin"].implode(), pl.Series(list(reading.other_assets), dtype=pl.String).implode()
    other = pl.any_horizontal(pl.col("isin").is_in(listed), pl.lit(False) if other is None else other)
    return passed_over(source, rows, (other & ~pl.col("isin").is_in(known).fill_null(False)).fill_null(False), reading)


def _typed_file(source: Source) -> Path | None:
    file = source.parquet if source.parquet and source.parquet.is_file() else None
    columns = list(scan(file).collect_schema().items()) if file else []
    return file if columns[: len(POSITIONS.schema)] == list(POSITIONS.schema.items()) else None


def _stored(rows: pl.LazyFrame, reading: Reading) -> Path:
    write(rows.drop(LINE), file := reading.scratch_file(".parquet"))
    return file


def report_survey(label: str, rows: pl.LazyFrame, survey: Survey, series: Loaded | None, reading: Reading) -> None:
    """Name the lines behind what a survey found. `rows` are the surveyed rows with their lines."""
    if series and not survey.all_known:
        unknown = rows.filter(~pl.col("isin").is_in(series.rows["isin"].implode())).select("isin", LINE)
        message = "series {isin} is not in {file}. Add the series, or correct the ISIN."
        report_rows(
            reading.diagnostics, label, unknown.with_columns(file=pl.lit(series.label)), message, cause=["isin"]
        )
    if survey.may_repeat:
        report_repeated_keys(reading.diagnostics, label, suspects(rows), POSITIONS)
    for place, name in enumerate(HOLDER, 1):
        check_codes(label, rows, name, survey.holders[name].unique(), reading.diagnostics)
        warn_of_twins(label, rows, name, survey.holders.select(HOLDER[:place]).unique(), reading.diagnostics)
