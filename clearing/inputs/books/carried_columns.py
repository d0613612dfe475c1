"""Warns of the user's extra columns that hold a contract term, such as a strike, since a run copies them unadjusted."""

import re
from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import CLASSES, FLAT, POSITIONS, SERIES
from clearing.domain.contract_symbols import OPTION
from clearing.domain.series_terms import FIGURES
from clearing.domain.table_contract import Loaded
from clearing.inputs.tables.header import match_header
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.exact import plain
from clearing.support.messages import message

_ROWS_SAMPLED = 100
_ROWS_SEARCHED_FOR_OPTIONS = 5_000


def warn_of_carried_terms(sources: Mapping[str, Source | None], session: ReadSession) -> None:
    """Warn of a contract term in a table where we do not expect it, such as a strike column in the positions.

    A run copies such a column to its output without adjusting the values.
    """
    for source in filter(None, (sources.get(SERIES.name), sources.get(POSITIONS.name))):
        header = source.header
        roles_if_flat = match_header(FLAT, header.line, header.names, session.mapping).roles
        names = [
            name
            for name, role, role_if_flat in zip(header.names, header.roles, roles_if_flat, strict=True)
            if not role and role_if_flat in ("class_symbol", *FIGURES)
        ]
        if names:
            session.diagnostics.warn(source.label, header.line, message("terms_not_adjusted.columns", names=names))


def warn_of_spelt_terms(
    source: Source, flat_rows: pl.LazyFrame | None, tables: Mapping[str, Loaded], session: ReadSession
) -> None:
    """Warn of an extra column whose text includes the contract's terms, such as "PCAR MAY 19 2023 $110 CALL".

    A run copies that text unchanged, so the text would still give the old strike. `flat_rows` are a flat file's
    converted rows. For any other book, the series table is examined. Only the first rows are read, because a column of
    this kind has the terms in every row.
    """
    rows = tables[SERIES.name].rows.lazy() if flat_rows is None else flat_rows
    schema = rows.collect_schema()
    names = [name for name in source.header.own if schema.get(name) == pl.String]
    if not names:
        return
    top = rows.head(_ROWS_SEARCHED_FOR_OPTIONS).collect()
    with_symbols = [
        name for name in names if flat_rows is not None and top[name][:_ROWS_SAMPLED].str.contains(OPTION).any()
    ]
    if with_symbols:
        warning = message("terms_not_adjusted.symbols", names=with_symbols)
        session.diagnostics.warn(source.label, source.header.line, warning)
    affected = tables[CLASSES.name].rows.filter(pl.col("underlying").is_in(list(session.event_shares)), kind="option")
    if affected.is_empty():
        return
    options = top.drop_nulls("strike")
    affected_options = options.join(affected, on=CLASS_KEY, how="semi", maintain_order="left")
    sample = (options if affected_options.is_empty() else affected_options).head(_ROWS_SAMPLED)
    for name in (name for name in names if name not in with_symbols):
        cells = sample.select(LINE, pl.col("strike").alias("__row_strike"), column(name)).drop_nulls().rows()
        spelling = [(line, strike, text) for line, strike, text in cells if _spells_strike(text, strike)]
        # A bare number, such as the price paid, can equal one strike by chance.
        has_words = any(re.search(r"[^\W\d]", text) for _, _, text in spelling)
        if 2 * len(spelling) > len(cells) and (has_words or len({strike for _, strike, _ in spelling}) > 1):
            line, strike, text = spelling[0]
            warning = message("terms_not_adjusted.strike", name=name, text=text[:60], strike=plain(strike))
            session.diagnostics.warn(source.label, line, warning)


def _spells_strike(text: str, strike: Decimal) -> bool:
    """Return whether a text holds the strike as a number of its own, and not as part of a date or a longer number."""
    whole, _, fraction = plain(strike).partition(".")
    digits = "[,.]?".join(re.findall(r"\d{1,3}(?=(?:\d{3})*$)", whole))
    decimals = rf"[.,]{fraction}0*" if fraction else r"(?:[.,]0+)?"
    return re.search(rf"(?<![\d/])(?<!\d[.,:-]){digits}{decimals}(?![\d/]|[.,:-]\d)", text) is not None
