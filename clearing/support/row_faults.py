"""Reports a fault or warning that many rows share, by spelling out the first few rows and counting the rest."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from clearing.support.columns import LINE
from clearing.support.display import cell
from clearing.support.errors import SHOWN, Diagnostics, InputWarning, counted
from clearing.support.messages import Message, message, placeholders


def report_first_faults(diagnostics: Diagnostics, label: str, first: Sequence[tuple[int, str]], rows: int) -> None:
    """Record errors for the first few input rows that share a problem, and say how many more rows have it.

    `first` has the line number and the text for each of those first rows. `rows` is the total number of faulty rows.
    """
    shown = first[:SHOWN]
    for index, (line, text) in enumerate(shown, 1):
        more = f" (and {counted(rows - index, 'more row')})" if index == len(shown) < rows else ""
        diagnostics.fault(label, line, text + more)


def report_rows(
    diagnostics: Diagnostics,
    label: str,
    rows: pl.DataFrame | pl.LazyFrame,
    message: str,
    *,
    cause: Sequence[str] = (),
) -> None:
    """Record an error for each of the first few faulty input `rows`, and say how many more there are.

    `message` is a template that may name columns in braces, such as `{isin}`. `label` is the file's name.

    Rows that agree in the `cause` columns are shown only once.
    """
    if isinstance(rows, pl.DataFrame) and rows.is_empty():
        return
    count = rows.lazy().select(pl.len()).collect(engine="streaming").item()
    if count:
        causes = rows.lazy().unique(cause, keep="first", maintain_order=True) if cause else rows.lazy()
        first = causes.bottom_k(SHOWN, by=LINE).sort(LINE).collect(engine="streaming").iter_rows(named=True)
        faults = [(row[LINE], message.format_map(_as_short_texts(row))) for row in first]
        report_first_faults(diagnostics, label, faults, count)


def _as_short_texts(row: dict[str, object]) -> dict[str, str]:
    return {name: cell(value)[:160] for name, value in row.items()}


def report_repeats(diagnostics: Diagnostics, label: str, rows: pl.DataFrame, key: Sequence[str]) -> None:
    """Record a fault for each row whose key already appears on an earlier line."""
    if rows.select(key).n_unique() == rows.height:
        return
    repeats = rows.with_columns(__first=pl.col(LINE).min().over(key)).filter(pl.col(LINE) != pl.col("__first"))
    named = pl.concat_str(
        [pl.lit(f"{name} ") + pl.col(name).cast(pl.String) for name in key], separator=", ", ignore_nulls=True
    )
    message = "{__key} is repeated: it is on line {__first} too. Correct one of the two."
    report_rows(diagnostics, label, repeats.with_columns(__key=named), message)


def warn_of_rows(diagnostics: Diagnostics, label: str, rows: pl.DataFrame | pl.LazyFrame, code: str) -> None:
    """Give one warning for several input rows with the same problem. It describes the first and counts the rest.

    `code` names the message template, whose placeholders are filled from the first row's columns. `label` is the file.
    """
    if isinstance(rows, pl.DataFrame) and rows.is_empty():
        return
    count = rows.lazy().select(pl.len()).collect(engine="streaming").item()
    if count:
        row = rows.lazy().bottom_k(1, by=LINE).collect(engine="streaming").row(0, named=True)
        first = message(code, **{name: cell(row[name])[:160] for name in placeholders(code)})
        warn_of_first_row(diagnostics, label, row[LINE], first, count)


def warn_of_first_row(diagnostics: Diagnostics, label: str, line: int | None, first: Message, rows: int) -> None:
    """Give one warning for several input rows with the same problem.

    `first` describes the first such row, and `rows` is their total number. The warning says how many more there are.
    """
    whole = first if rows == 1 else message("and_more_rows", first=first, rows=rows - 1)
    warning = replace(InputWarning.at(label, line, whole), code=InputWarning.at(label, line, first).code)
    diagnostics.add_warnings([warning])
