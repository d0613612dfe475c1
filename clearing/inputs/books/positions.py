"""Reads and checks the positions, which are kept on disk because they may not fit in memory."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearing.domain.book import StatedDate
from clearing.domain.book_columns import HOLDER
from clearing.domain.book_tables import FLAT, POSITIONS
from clearing.domain.parse_report import ParseReport, PassedOver
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.plain_positions import may_be_plain, plain_rows, typed_parquet_file
from clearing.inputs.books.repeated_positions import possible_repeats
from clearing.inputs.books.stated_dates import read_business_dates
from clearing.inputs.books.summing import sum_rows
from clearing.inputs.books.survey import Survey, survey_positions
from clearing.inputs.tables.cells.other_assets import find_other_assets, pass_over_assets
from clearing.inputs.tables.header import Header, match_header
from clearing.inputs.tables.layout.layout import BookEvidence, Layout
from clearing.inputs.tables.read import read_rows, refusing_damaged_file
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.typed.convert import TypedTable
from clearing.inputs.tables.typed.damaged_codes import check_codes, warn_of_similar_codes
from clearing.inputs.tables.typed.repeats import differing_holder_column, report_repeated_keys, separate_holders_advice
from clearing.inputs.tables.typed.report import parse_report
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.parquet import write
from clearing.support.row_faults import report_rows


@dataclass(frozen=True)
class Positions:
    """Holds the result of reading a book's positions: what a scan of them found, and how their file was read."""

    survey: Survey
    business_dates: list[StatedDate]
    report: ParseReport
    layout: Layout


def read_positions(
    source: Source, series: Loaded | None, watched: pl.Series, evidence: BookEvidence, session: ReadSession
) -> Positions:
    """Convert and check a book's positions table. If `series` is None, because it was refused, ISINs go unchecked."""
    with refusing_damaged_file(source.label):
        if may_be_plain(source, session):
            rows = plain_rows(source)
            survey = survey_positions(typed_parquet_file(source) or _store(rows, session), series, watched)
            if survey.is_clean:
                layout = Layout.of_plain_cells(source)
                report = parse_report(source, layout, rows, session.mapping)
                _report_survey(source.label, source.header, rows, survey, series, session.diagnostics)
                return Positions(survey, *read_business_dates(rows, report, layout, evidence, session))
        typed = read_rows(source, session, evidence)
        rows, other_assets = _remove_other_assets(source, typed.rows.drop(BAD), series, evidence, session)
        typed = typed.with_report(typed.report.with_passed_over(*other_assets))
        return check_positions(rows, typed, series, watched, evidence, session)


def check_positions(
    rows: pl.LazyFrame,
    typed: TypedTable,
    series: Loaded | None,
    watched: pl.Series,
    evidence: BookEvidence,
    session: ReadSession,
) -> Positions:
    """Store converted positions in a Parquet file, and check them for unknown series, duplicates and damaged codes.

    With `--sum-rows`, rows for the same account and series are first added together.
    """
    dates, report, layout = read_business_dates(rows, typed.report, typed.layout, evidence, session)
    if session.options.sum_rows:
        rows, report = sum_rows(rows, report, session.diagnostics, net=layout.signed)
    survey = survey_positions(_store(rows, session), series, watched)
    _report_survey(report.file, layout.header, rows, survey, series, session.diagnostics)
    return Positions(survey, dates, report, layout)


def _remove_other_assets(
    source: Source, rows: pl.LazyFrame, series: Loaded | None, evidence: BookEvidence, session: ReadSession
) -> tuple[pl.LazyFrame, tuple[PassedOver, ...]]:
    """Remove the positions in shares, cash or bonds, with a warning. Return the other rows and a count.

    A position is removed only if its ISIN is not that of a series, and either its own row or another table of the book
    describes it as such an asset.
    """
    if series is None:
        return rows, ()
    as_flat = match_header(FLAT, source.header.line, source.header.names, session.mapping)
    says_so = find_other_assets(rows, as_flat.name_of("kind"), source.header) if "kind" in as_flat.roles else None
    if says_so is None and not evidence.other_asset_isins:
        return rows, ()
    is_listed = pl.col("isin").is_in(pl.Series(list(evidence.other_asset_isins), dtype=pl.String).implode())
    is_series = pl.col("isin").is_in(series.rows["isin"].implode()).fill_null(False)
    is_other_asset = (is_listed if says_so is None else is_listed | says_so) & ~is_series
    return pass_over_assets(source.label, rows, is_other_asset.fill_null(False), session.diagnostics)


def _store(rows: pl.LazyFrame, session: ReadSession) -> Path:
    file = session.scratch_file(".parquet")
    write(rows.drop(LINE), file)
    return file


def _report_survey(
    label: str, header: Header, rows: pl.LazyFrame, survey: Survey, series: Loaded | None, diagnostics: Diagnostics
) -> None:
    """Report the unknown series, duplicate positions and damaged account codes in a table of positions, with lines.

    `survey` says which problems may exist. `rows`, which has the line numbers, is searched only for those problems.
    """
    if series and not survey.all_isins_known:
        is_unknown = ~pl.col("isin").is_in(series.rows["isin"].implode())
        unknown = rows.filter(is_unknown).select("isin", LINE, file=pl.lit(series.label))
        fault = "series {isin} is not in {file}. Add the series, or correct the ISIN."
        report_rows(diagnostics, label, unknown, fault, cause=["isin"])
    if survey.may_repeat:
        repeats = possible_repeats(rows)
        repeated_rows = rows.filter(pl.col(LINE).is_in(repeats[LINE].implode()))
        holder_column = differing_holder_column(repeated_rows, POSITIONS.key, header)
        advice = separate_holders_advice(holder_column, header) if holder_column else None
        report_repeated_keys(diagnostics, label, repeats, POSITIONS, advice)
    for depth, name in enumerate(HOLDER, 1):
        check_codes(label, rows, name, survey.holders[name].unique(), diagnostics)
        warn_of_similar_codes(label, rows, name, survey.holders.select(HOLDER[:depth]).unique(), diagnostics)
