"""Warns when a column that we do not read contradicts the currency or settlement type that we assume for a file."""

import re

import polars as pl

from clearing.domain.book_columns import DEFAULT_CURRENCY
from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.session import ReadSession
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.row_faults import warn_of_rows
from clearing.support.spelling import folded

_CURRENCY_HEADER = r"^(?!base|account|acct|report|home|local)(?:.*(?:currency|ccy|valuta|divisa)|curr?$)"
_SETTLEMENT_HEADER = r"^(?:settl|deliv).*(?:type|method|style|mode)$"
_CURRENCY_SIGNS = {"$": "USD", "£": "GBP"}
_CELL = pl.col("cell").str.to_uppercase()


def warn_of_unread_columns(records: Records, session: ReadSession) -> None:
    """Warn if an unread column, such as "Price Currency", contradicts the currency or settlement that we assume.

    A file with no recognised column for them is assumed to be in the venue's currency and physically settled.
    """
    header, diagnostics = records.source.header, session.diagnostics
    if "currency" in header.table.schema and not header.has("currency"):
        currency = session.venue.currency or DEFAULT_CURRENCY
        is_other_currency = _CELL.str.contains("^[A-Z]{3}$") & (currency != _CELL)
        _warn_of_cells(records, "currency", currency, _CURRENCY_HEADER, is_other_currency, diagnostics)
        for name in map(header.name_of, ("strike", "settlement_price")):
            if any(sign in name and code != currency for sign, code in _CURRENCY_SIGNS.items()):
                warning = message("column_not_read.currency_sign", currency=currency, header=name)
                diagnostics.warn(records.source.label, header.line, warning)
                break
    if "settlement" in header.table.schema and not header.has("settlement"):
        _warn_of_cells(records, "settlement", "physical", _SETTLEMENT_HEADER, _CELL.str.contains("^CASH"), diagnostics)


def _warn_of_cells(
    records: Records, role: str, default: str, header_regex: str, contradicts: pl.Expr, diagnostics: Diagnostics
) -> None:
    schema = records.cells.collect_schema()
    for name in records.source.header.unmapped:
        if schema.get(name) in (pl.String, pl.Categorical) and re.search(header_regex, folded(name)):
            cells = records.cells.select(
                LINE,
                cell=column(name).cast(pl.String).str.strip_chars(),
                header=pl.lit(name),
                role=pl.lit(role),
                default=pl.lit(default),
            )
            warn_of_rows(diagnostics, records.source.label, cells.filter(contradicts), "column_not_read.default")
