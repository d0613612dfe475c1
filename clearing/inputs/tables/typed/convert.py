"""Converts a table's raw values to numbers, dates and so on, and reports each value or row that is refused."""

from collections import defaultdict
from dataclasses import dataclass, replace

import polars as pl

from clearing.domain.book_columns import IN_A_SYMBOL
from clearing.domain.book_tables import CLASSES, FLAT
from clearing.domain.parse_report import ParseReport, PassedOver
from clearing.inputs.tables.cells.other_assets import IS_BARE_TICKER, OTHER_ASSETS, has_no_terms, pass_over_assets
from clearing.inputs.tables.cells.records import SKIPPED, Records, keep
from clearing.inputs.tables.cells.spellings import ParsedColumn, Spelling
from clearing.inputs.tables.layout.layout import BookEvidence, Layout
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import BAD, Source
from clearing.inputs.tables.typed.cell_checks import check_cells, check_rules, check_totals, suggest_skipping
from clearing.inputs.tables.typed.quantities import shares_to_contracts, split_quantity
from clearing.inputs.tables.typed.report import parse_report
from clearing.inputs.tables.typed.symbols import expand_symbols
from clearing.inputs.tables.typed.versions import add_versions_to_symbols
from clearing.inputs.tables.values import ValueParser
from clearing.support.errors import SHOWN, Diagnostics
from clearing.support.row_faults import report_first_faults
from clearing.support.spelling import NATIVE, Ambiguous


@dataclass(frozen=True)
class TypedTable:
    """Holds a table after its values have been converted and checked, with a report on how the table was read.

    `rows` has our typed columns, the user's extra columns, the line number in `LINE`, and `BAD`, which marks a faulty
    row.
    """

    rows: pl.LazyFrame
    layout: Layout
    report: ParseReport
    side_words: dict[str, object]
    """Whether each word in the file's long/short column, such as "Buy", means long or short."""
    symbol_examples: pl.DataFrame | None
    """Each distinct contract `symbol`, if the file has any, with its `expiry` and the `pattern` that read it."""

    @property
    def signed(self) -> bool:
        return self.layout.signed

    def with_report(self, report: ParseReport) -> "TypedTable":
        return replace(self, report=report)


def convert(records: Records, layout: Layout, evidence: BookEvidence, session: ReadSession) -> TypedTable:
    """Convert a table's raw values to numbers, dates and so on, as `layout` says, and check the resulting rows.

    A faulty row is kept, with true in the column `BAD`, and its fault is added to `session.diagnostics`.
    """
    source, diagnostics = records.source, session.diagnostics
    header, faults_before = source.header, len(diagnostics.faults)
    parser = ValueParser(source, layout.decimal_mark, layout.date_order, session)
    columns = {name: spellings.parse(parser) for name, spellings in records.spellings.items()}
    _report_failures(source.label, columns, diagnostics)
    cells = records.cells.with_columns(_has_failed_cell(columns).alias(BAD))
    typed_columns = {name: column.typed for name, column in columns.items()}
    rows = keep(in_table_order(source, cells, typed_columns), records.in_memory)
    if layout.months:
        rows = rows.with_columns(pl.col("expiry").replace(layout.months))
    passed_over, examples = records.passed_over, None
    if layout.symbol_style and has_no_terms(header):
        rows, shares = pass_over_assets(source.label, rows, IS_BARE_TICKER, diagnostics)
        passed_over += shares
    if header.table.contract_symbols and (layout.symbols or header.stated.is_complete):
        expanded = expand_symbols(rows, layout, session)
        for faults in expanded.faults:
            report_first_faults(diagnostics, source.label, faults, len(faults))
        rows, examples = keep(expanded.rows, records.in_memory), expanded.examples if layout.symbols else None
    rows = check_cells(source, rows, diagnostics)
    if records.totals_row and not _total_may_include(passed_over):
        check_totals(source.label, records.totals_row, rows, diagnostics)
    if source.net:
        rows = split_quantity(source, rows, layout.signed, diagnostics)
    if header.stated.quantity_unit == "shares" and "long" in header.table.schema:
        rows = shares_to_contracts(source, rows, evidence.lots, diagnostics)
    if layout.has_versions:
        rows = add_versions_to_symbols(rows, header.extras["version"])
    report = parse_report(source, layout, rows, session.mapping).with_passed_over(*passed_over)
    if examples is not None:
        from_symbol = ["class_symbol", *(name for name in IN_A_SYMBOL if not header.has(name))]
        origin = f"the contract symbol in {header.name_of('class_symbol')}"
        report = replace(report, columns=report.columns | dict.fromkeys(from_symbol, origin))
    if session.venue.currency and header.table.name in (CLASSES.name, FLAT.name):
        rows = rows.with_columns(pl.col("currency").fill_null(session.venue.currency))
    rows = check_rules(source, rows, diagnostics)
    if len(diagnostics.faults) > faults_before and header.table.contract_symbols:
        suggest_skipping(records, rows, diagnostics)
    return TypedTable(rows, layout, report, columns["side"].values if "side" in columns else {}, examples)


def in_table_order(source: Source, cells: pl.LazyFrame, typed: dict[str, pl.Expr]) -> pl.LazyFrame:
    """Return a file's rows with our standard columns first, in their standard order, and the user's columns after.

    `typed` gives the expressions that convert columns from text. A standard column that the file lacks is added as
    null.
    """
    schema, present = source.header.table.schema, cells.collect_schema()
    absent = {name: pl.lit(None, dtype) for name, dtype in schema.items() if name not in present}
    return cells.with_columns(**absent, **typed).select(*schema, pl.exclude(*schema))


def _total_may_include(passed_over: tuple[PassedOver, ...]) -> bool:
    """Return whether a file's totals may include rows that we left out, such as shares, and so cannot be checked."""
    return any(rows.what in (OTHER_ASSETS, SKIPPED) for rows in passed_over)


def _has_failed_cell(columns: dict[str, ParsedColumn]) -> pl.Expr:
    failed = (
        pl.col(name).is_in([spelling.text for spelling, _ in column.failures]).fill_null(False)
        for name, column in columns.items()
        if column.failures
    )
    return pl.any_horizontal(pl.lit(False), *failed)


def _report_failures(label: str, columns: dict[str, ParsedColumn], diagnostics: Diagnostics) -> None:
    """Record faults for the values that could not be parsed, listing only the first few of each column.

    Ambiguous numbers are reported together whatever their column, because `--decimal` settles them all. So are
    ambiguous dates, which `--dates` settles.
    """
    groups: dict[tuple[str, ...], list[tuple[Spelling, str]]] = defaultdict(list)
    for name, column in columns.items():
        for spelling, error in column.failures:
            group = ("ambiguous", spelling.column.type.form) if isinstance(error, Ambiguous) else (name,)
            groups[group].append((spelling, error.sentence))
    for failures in groups.values():
        failures.sort(key=lambda failure: failure[0].line)
        first = [
            (spelling.line, f'{spelling.column.name} "{spelling.text.removeprefix(NATIVE)[:60]}" {reason}')
            for spelling, reason in failures[:SHOWN]
        ]
        report_first_faults(diagnostics, label, first, sum(spelling.rows for spelling, _ in failures))
