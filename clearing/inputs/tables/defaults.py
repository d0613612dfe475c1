"""A file with no currency or settlement is in euros and delivers shares, unless it says otherwise in words not read."""

import re
from typing import NamedTuple

import polars as pl

from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.row_faults import report_rows
from clearing.support.spelling import folded


class _Default(NamedTuple):
    """A column's default `value`, the folded `headers` that may stand for it, and the cells that tell against it."""

    name: str
    value: str
    headers: str
    against: pl.Expr


_CELL = pl.col("cell").str.to_uppercase()
_DEFAULTS = (
    _Default(
        "currency",
        "EUR",
        r"^(?!base|account|acct|report|home|local)(?:.*(?:currency|ccy|valuta|divisa)|curr?$)",
        _CELL.str.contains("^[A-Z]{3}$") & (_CELL != "EUR"),
    ),
    _Default("settlement", "physical", r"^(?:settl|deliv).*(?:type|method|style|mode)$", _CELL.str.contains("^CASH")),
)


def doubt_defaults(source: Source, rows: pl.LazyFrame, reading: Reading) -> None:
    header, schema = source.header, rows.collect_schema()
    mapped = reading.mapping.headers_of(header.table)
    texts = [name for name in header.own if schema.get(name) in (pl.String, pl.Categorical)]
    for default in _DEFAULTS:
        if default.name not in header.table.schema or header.has(default.name):
            continue
        for name in (name for name in texts if re.search(default.headers, folded(name)) and folded(name) not in mapped):
            cells = rows.select(LINE, cell=column(name).cast(pl.String).str.strip_chars(), header=pl.lit(name))
            message = (
                f"the {default.name} is taken as {default.value}, though {{header}} is {{cell}}. Say which in a "
                f'--mapping file: [columns] "{{header}}" = "{default.name}", or "{{header}}" = "".'
            )
            report_rows(
                reading.diagnostics, source.label, cells.filter(default.against), message, warn="column_not_read"
            )
    if "currency" in header.table.schema and not header.has("currency"):
        for name in [name for name in map(header.name_of, ("strike", "settlement_price")) if re.search("[$£]", name)][
            :1
        ]:
            message = (
                f"the currency is taken as EUR, though the header says {name}. Add a column currency, "
                "or give it under [constants] in a --mapping file."
            )
            reading.diagnostics.warn_text("column_not_read", source.label, header.line, message)
