"""Checks typed rows: required values, limits, the table's own rules, and the file's totals."""

import json
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.inputs.tables.cells.non_records import TotalsRow
from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.source import BAD, Source
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.exact import plain
from clearing.support.messages import message
from clearing.support.row_faults import report_rows
from clearing.support.spelling import NATIVE, readings

_MOST_VALUES_SUGGESTED = 10


class _CellCheck(NamedTuple):
    column: str
    broken: pl.Expr
    fault: str


def check_cells(source: Source, rows: pl.LazyFrame, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Report missing values, forbidden negatives and values past a limit. Return all rows, the faulty marked `BAD`."""
    checks = list(_cell_checks(source, rows.collect_schema()))
    outcomes = _any_row(rows, [check.broken for check in checks])
    failed = [check for check, is_broken in zip(checks, outcomes, strict=True) if is_broken]
    for check in failed:
        faulty = rows.filter(check.broken).select(LINE, column(check.column).alias("__value"))
        report_rows(diagnostics, source.label, faulty, check.fault)
    return rows.with_columns(pl.any_horizontal(BAD, *(check.broken.fill_null(False) for check in failed)).alias(BAD))


def check_rules(source: Source, rows: pl.LazyFrame, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Fill in a table's default values, and report each row that breaks one of the table's validation rules.

    Return all the rows, with the column `BAD` set to true on the faulty ones.
    """
    table = source.header.table
    rows = rows.with_columns(table.defaults)
    if not table.rules:
        return rows
    # A rule that evaluates to null counts as broken, so that a missing value can never pass a rule.
    broken = [rule.broken.fill_null(True) & ~pl.col(BAD) for rule in table.rules]
    for rule, condition, is_broken in zip(table.rules, broken, _any_row(rows, broken), strict=True):
        if is_broken:
            report_rows(diagnostics, source.label, rows.filter(condition), rule.message)
    return rows.with_columns(pl.any_horizontal(BAD, *broken).alias(BAD))


def check_totals(label: str, totals: TotalsRow, rows: pl.LazyFrame, diagnostics: Diagnostics) -> None:
    """Warn if a file's totals row differs from the sum of its data rows, which suggests that rows are missing.

    If the totals row has no label such as "Total", a difference is a fault instead. That row is then probably a data
    row whose member, ISIN and other codes are missing.
    """
    for name, cell in totals.cells.items():
        stated = readings(str(cell).removeprefix(NATIVE)).values()
        if cell is None or (totals.has_label and not stated):
            continue
        summed = rows.select(pl.col(name).cast(pl.Decimal(38, 8)).sum()).collect(engine="streaming").item()
        if any(abs(value - summed) < Decimal("0.005") for value in stated):
            continue
        if not totals.has_label:
            fault = f"this row has no codes, and its {name} is not the rows' sum. Fill it in, or take it out."
            diagnostics.fault(label, totals.line, fault)
            return
        diagnostics.warn(label, totals.line, message("totals_differ", column=name, total=plain(summed)))


def suggest_skipping(records: Records, rows: pl.LazyFrame, diagnostics: Diagnostics) -> None:
    """Advise the user how to skip refused rows that seem not to be positions, such as a broker's cash balance.

    Such rows have no expiry, strike or quantity. The advice is a fault that gives the `[layout.skip]` line to put in a
    mapping file.
    """
    header = records.source.header
    is_no_position = pl.col(BAD) & pl.all_horizontal(pl.col("expiry", "strike", *GROSS).is_null())
    lines = rows.filter(is_no_position).select(LINE).head(1_000).collect(engine="streaming")[LINE]
    if lines.is_empty() or "class_symbol" not in header.roles:
        return
    is_refused = pl.col(LINE).is_in(lines.implode())
    symbols = records.cells.group_by("class_symbol").agg(pl.col(LINE).min(), only_refused=is_refused.all())
    found = symbols.filter("only_refused").drop_nulls().sort(LINE).collect(engine="streaming")
    if 0 < found.height <= _MOST_VALUES_SUGGESTED:
        values = json.dumps(found["class_symbol"].to_list(), ensure_ascii=False)
        advice = (
            "this row has no quantity, expiry or strike. If such rows are not positions, pass them over with "
            f'--mapping: [layout.skip] "{header.name_of("class_symbol")}" = {values}.'
        )
        diagnostics.fault(records.source.label, found[LINE][0], advice)


def _any_row(rows: pl.LazyFrame, conditions: Sequence[pl.Expr]) -> tuple[bool, ...]:
    """Return, for each condition, whether any row meets the condition. The rows are read only once."""
    tests = (condition.any().alias(str(index)) for index, condition in enumerate(conditions))
    return rows.select(tests).collect(engine="streaming").row(0)


def _cell_checks(source: Source, schema: pl.Schema) -> Iterator[_CellCheck]:
    table = source.header.table
    in_use = [each for each in table.columns_read if each.name not in GROSS] if source.net else table.columns
    for each in (each for each in in_use if each.name in schema):
        name, kind, value = each.name, each.type, pl.col(each.name)
        if each.need == "value":
            remedy = "Write 0 if there is none." if kind.form == "number" and not kind.decimals else "Fill it in."
            yield _CellCheck(name, value.is_null() & ~pl.col(BAD), f"{name} is empty. {remedy}")
        if kind.form == "number":
            too_large = (value >= kind.limit) | (value <= -kind.limit)
            yield _CellCheck(name, too_large, f"{name} {{__value}} is past the limit: it must be below {kind.limit:,}.")
            if not kind.signed:
                yield _CellCheck(name, (value < 0) & ~too_large, f"{name} is {{__value}}, but cannot be negative.")
    too_long = f"a cell is past the limit of {limits.FIELD_CHARACTERS:,} characters: {{__value}}…"
    for name in (name for name, dtype in schema.items() if dtype == pl.String):
        yield _CellCheck(name, column(name).str.len_chars() > limits.FIELD_CHARACTERS, too_long)
