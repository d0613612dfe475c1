"""Builds the report that shows a user how one table was read."""

import polars as pl

from clearing.domain.parse_report import ParseReport, PassedOver
from clearing.inputs.tables.layout.layout import Layout
from clearing.inputs.tables.layout.notation import DATE_ORDER_NAMES
from clearing.inputs.tables.mapping import FeedMapping
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE
from clearing.support.display import cell
from clearing.support.spelling import NATIVE


def parse_report(source: Source, layout: Layout, rows: pl.LazyFrame, mapping: FeedMapping) -> ParseReport:
    """Return the report on how a table was read: its file format, the source of each column, and its first row."""
    header, dialect = source.header, dict(source.dialect)
    if header.stated.section:
        dialect["section"] = header.stated.section
    if layout.decimal_mark:
        dialect["decimal mark"] = layout.decimal_mark
    if layout.date_order:
        dialect["dates"] = DATE_ORDER_NAMES[layout.date_order]
    title_indexes = [index for index, title in enumerate(header.titles) if title.strip()]
    first_title_line = max(1, header.line - len(header.titles) + min(title_indexes, default=0))
    first = next(rows.select(LINE, *header.table.schema).head(1).collect().iter_rows(named=True), {})
    report = ParseReport(
        file=source.label,
        table=header.table.name,
        dialect=dialect,
        columns=_origins(source, mapping),
        ignored=tuple(header.own),
        passed_over=(PassedOver("titles", len(title_indexes), first_title_line),) if title_indexes else (),
        first_line=first.get(LINE),
        first_row={name: cell(value) for name, value in first.items() if name != LINE and value is not None},
        signed_quantity=source.net and not header.has("side"),
    )
    return report.with_role("version", header.extras["version"]) if layout.has_versions else report


def _origins(source: Source, mapping: FeedMapping) -> dict[str, str]:
    """Return where each of our columns came from: a header, a constant, or a calculation from other columns."""
    header = source.header
    origins = {role: name for role, name in zip(header.roles, header.names, strict=True) if role}
    for name in header.supplied:
        if name in mapping.constants:
            origins[name] = f'the constant "{mapping.constants[name].removeprefix(NATIVE)}"'
        else:
            origins[name] = header.name_of(mapping.same_as[name])
    if source.net:
        rule = f"by {header.name_of('side')}" if header.has("side") else "by its sign"
        origins = {role: origin for role, origin in origins.items() if role not in ("quantity", "side")}
        origins |= dict.fromkeys(("long", "short"), f"{header.name_of('quantity')}, {rule}")
    if header.stated.quantity_unit == "shares":
        origins |= {side: f"{origins[side]}, in shares ÷ lot" for side in ("long", "short") if side in origins}
    return origins
