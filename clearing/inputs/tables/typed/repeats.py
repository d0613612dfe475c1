"""Reports duplicate rows, such as two for one account and series, and advises how to fix them without losing data."""

import re
from collections.abc import Sequence

import polars as pl

from clearing.domain.table_contract import Table
from clearing.inputs.tables.header import Header
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows
from clearing.support.spelling import folded

_HEADER_OF_A_HOLDER = re.compile(
    r"client|clnt|cust|account|acct|conto|holder|owner|portfolio|portafoglio|trader|member|mmb|broker|fund|dossier"
)


def report_repeated_keys(
    diagnostics: Diagnostics, label: str, rows: pl.DataFrame, table: Table, advice: str | None = None
) -> None:
    """Record a fault for each row whose key already appears on an earlier line. `advice` replaces the usual advice."""
    if rows.select(table.key).n_unique() == rows.height:
        return
    named = [pl.lit(f"{name} ") + pl.col(name).cast(pl.String) for name in table.key]
    repeats = rows.with_columns(
        __first=pl.col(LINE).min().over(table.key),
        __key=pl.concat_str(named, separator=", ", ignore_nulls=True),
    )
    escaped_advice = (advice or _usual_advice(table)).replace("{", "{{").replace("}", "}}")
    fault = f"{{__key}} is repeated: it is on line {{__first}} too. {escaped_advice} If one is a copy, take it out."
    report_rows(diagnostics, label, repeats.filter(pl.col(LINE) != pl.col("__first")), fault)


def differing_holder_column(rows: pl.LazyFrame, key: Sequence[str], header: Header) -> str | None:
    """Return the name of an unread column that may show duplicate positions to have different owners, or None.

    The column must have a header such as "Client Code", and different values on rows that share the same `key`.
    """
    schema = rows.collect_schema()
    names = [name for name in header.unmapped if name in schema and _HEADER_OF_A_HOLDER.search(folded(name))]
    if not names:
        return None
    counts = rows.group_by(key).agg(column(name).n_unique() for name in names)
    most = counts.select(column(name).max() for name in names).collect(engine="streaming").row(0)
    return next((name for name, count in zip(names, most, strict=True) if count and count > 1), None)


def separate_holders_advice(name: str, header: Header) -> str:
    """Return advice to map the column `name` to account or sub-account, so that duplicate positions become distinct."""
    role = "account" if "account" in header.weak or "account" in header.supplied else "sub_account"
    if role == "sub_account" and role in header.roles:
        return f"The rows differ in {name}, so they may be two holders'. Give each its own account or sub_account."
    return (
        f"The rows differ in {name}, so they may be two holders'. "
        f'If so, say it in a --mapping file: [columns] "{name}" = "{role}". If not, state "{name}" = "".'
    )


def _usual_advice(table: Table) -> str:
    if "long" in table.schema:
        return "If both are parts of one position, give --sum-rows."
    if table.schema.keys() & {"shares", "amount", "quantity"}:
        return "If both count, write their sum in one row."
    if "lot" in table.schema:
        return "If they are two classes, give each its own symbol or version."
    return "If they are two, give each its own code."
