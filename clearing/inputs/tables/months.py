"""`--expiry third-friday`, where a spreadsheet has already turned each month into its first day."""

import re
from calendar import FRIDAY

import polars as pl

from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.values import third_friday
from clearing.support.columns import LINE
from clearing.support.spelling import folded

_GIVES_THE_DAY = re.compile(r"(exp(iry|iration)?|maturity)day|lasttrad(e|ing)(day|date)|giorno(di)?scadenza")


def with_months_as_fridays(source: Source, rows: pl.LazyFrame, reading: Reading) -> pl.LazyFrame:
    """Among full dates, Friday the 1st is a weekly option's own expiry, and stays."""
    if reading.options.expiry != "third-friday" or "expiry" not in source.header.roles:
        return rows
    _warn_of_stated_day(source, reading)
    found = rows.group_by("expiry").agg(pl.col(LINE).min()).drop_nulls().sort(LINE).collect(engine="streaming")
    firsts = {day: line for day, line in found.iter_rows() if day.day == 1}
    is_mixed = len(firsts) < found.height
    months = {day: third_friday(day, reading) for day in firsts if not (is_mixed and day.weekday() == FRIDAY)}
    if not months:
        return rows
    if is_mixed or all(day.weekday() == FRIDAY for day in months):
        day = next(iter(months))
        message = f"expiry {day} is read as a month, and so as {months[day]}, though it may be a full date."
        reading.diagnostics.warn_text("expiry_suspect", source.label, firsts[day], message)
    return rows.with_columns(pl.col("expiry").replace(months))


def _warn_of_stated_day(source: Source, reading: Reading) -> None:
    """A weekly option has its month's code, and its own day in another column."""
    mapped = reading.mapping.headers_of(source.header.table)
    for name in source.header.own:
        if _GIVES_THE_DAY.fullmatch(folded(name)) and folded(name) not in mapped:
            message = (
                f"a month is read as its third Friday, though {name} may give the day. Say which in a --mapping file: "
                f'[columns] "{name}" = "expiry" if it holds whole dates, or "{name}" = "".'
            )
            reading.diagnostics.warn_text("rival_column", source.label, source.header.line, message)
