"""Decides how a table is written (decimal mark, date order and so on), from the user's mapping or else the data."""

from dataclasses import replace

from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.layout.distinct import distinct_values
from clearing.inputs.tables.layout.layout import BookEvidence, Layout
from clearing.inputs.tables.layout.months import decide_months
from clearing.inputs.tables.layout.notation import decide_date_order, decide_decimal_mark
from clearing.inputs.tables.layout.sides import decide_signed
from clearing.inputs.tables.layout.symbols import decide_symbols
from clearing.inputs.tables.layout.titles import refuse_constant_over_sections
from clearing.inputs.tables.layout.unread_columns import warn_of_unread_columns
from clearing.inputs.tables.layout.versions import decide_versions
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.values import ValueParser


def decide_layout(records: Records, evidence: BookEvidence, session: ReadSession) -> Layout:
    """Return a table's layout: its decimal mark, date order, symbol patterns and so on. Warn of each guess."""
    source = records.source
    refuse_constant_over_sections(records, session.diagnostics)
    mark, order = decide_decimal_mark(records, session), decide_date_order(records, evidence, session)
    values = distinct_values(records, ValueParser(source, mark, order, session))
    months = decide_months(source, values, session)
    symbols, symbol_style = decide_symbols(records, values, months, session)
    warn_of_unread_columns(records, session)
    layout = replace(
        Layout.of_plain_cells(source),
        decimal_mark=mark,
        date_order=order,
        months=months,
        symbols=symbols,
        symbol_style=symbol_style,
        signed=source.net and decide_signed(records, values, session.diagnostics),
    )
    return replace(layout, has_versions=decide_versions(source, values, layout, evidence, session))
