"""What a book's own classes and series show to be wrong with them, though each cell can be read."""

from calendar import FRIDAY, SATURDAY
from collections.abc import Mapping
from datetime import date

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, KIND
from clearing.domain.contract_symbols import spells_terms
from clearing.domain.expiries import friday_of
from clearing.domain.isins import SHAPE
from clearing.domain.table_contract import Loaded
from clearing.inputs.tables.damaged_codes import likeness, twins, warn_of_twins
from clearing.inputs.tables.header import Header
from clearing.inputs.tables.read_state import Reading
from clearing.support.columns import LINE
from clearing.support.errors import SHOWN, Diagnostics
from clearing.support.row_faults import report
from clearing.support.spelling import folded

_LAST_SATURDAY_EXPIRY = date(2015, 12, 19)
"""OCC's standard options expired on the Saturday after the third Friday, if they were listed before late 2013."""
_OR_AS_WRITTEN = "If it is right, give --expiry as-written."


def check_spellings(tables: Mapping[str, Loaded], diagnostics: Diagnostics) -> None:
    """Refuse two spellings of one class or share. Where a share's differ in case alone, the plan warns of it."""
    classes, series = tables["classes"], tables["series"]
    for table, name in ((classes, "class_group"), (classes, "product_group"), (series, "isin")):
        if table.rows[name].str.contains("^[^~]*[a-z]").any():
            warn_of_twins(table.label, table.rows.lazy(), name, table.rows.select(name).unique(), diagnostics)
    rows = classes.rows.drop_nulls(["class_symbol", "underlying"])
    for name in ("underlying", "class_symbol"):
        firsts = {row[name]: row for row in rows.unique(name, keep="first", maintain_order=True).iter_rows(named=True)}
        for first, code in ((first, code) for first, *others in twins(firsts) for code in others):
            by_case = code.casefold() == first.casefold()
            is_one_share = likeness(firsts[code]["underlying"]) == likeness(firsts[first]["underlying"])
            if is_one_share and not (by_case and name == "underlying"):
                here, there = (spelt if by_case else ascii(spelt)[1:-1] for spelt in (code, first))
                message = f"{name} {here} is spelt {there} on line {firsts[first][LINE]}. Use one spelling."
                diagnostics.fault(classes.label, firsts[code][LINE], message)


def check_class_symbols(tables: Mapping[str, Loaded], header: Header, reading: Reading) -> None:
    """A code for each contract would be "moved up one number" like a class, and so become another contract's code."""
    series, terms = tables["series"], ("expiry", "put_call", "strike")
    lone = series.rows.filter(pl.col("class_symbol").is_unique()).drop_nulls([*CLASS_KEY, "expiry"])
    lone = lone.select(*CLASS_KEY, *terms, LINE).join(
        tables["classes"].rows.select(*CLASS_KEY, "underlying"), on=CLASS_KEY
    )
    rows = lone.drop_nulls("underlying").sort(LINE).select(LINE, "class_symbol", "underlying", *terms).rows()
    found = [(line, symbol) for line, symbol, *rest in rows if spells_terms(symbol, *rest)]
    is_weak, name = "class_symbol" in header.weak, header.name_of("class_symbol")
    fix = (
        f'Give the class in a column of its own, or in a --mapping file: [columns] "{name}" = "", with '
        '[same_as] class_symbol = "underlying" if classes go by their share.'
    )
    classes = (
        tables["classes"].rows.drop_nulls(["class_symbol", "underlying"]).select(LINE, "class_symbol", "underlying")
    )
    kinds = [
        (line, code)
        for line, code, share in classes.rows()
        if len(code) > 2 and share not in code and folded(code) in KIND.type.words
    ]
    for line, code in kinds[:1] if folded(name) in ("class", "classe") else ():
        reading.diagnostics.fault(
            tables["classes"].label, line, f"{name} {code} is a kind of contract, not a class. {fix}"
        )
    if found:
        told = [
            (line, f"{name} {symbol} is the code of one contract, not of a class. {fix}") for line, symbol in found[:1]
        ]
        report(reading.diagnostics, series.label, told, len(found), warn=None if is_weak else "contract_code_as_class")
    elif is_weak and (line := _one_series_each(lone, series.rows.height)):
        message = f"{name} differs for every series, so it may be the code of a contract and not of a class. {fix}"
        reading.diagnostics.warn_text("contract_code_as_class", series.label, line, message)


def _one_series_each(lone: pl.DataFrame, all_series: int) -> int | None:
    """The first line of symbols that are neither their share's with a few characters more, nor used twice."""
    symbol = pl.col("class_symbol")
    unlike = ~symbol.str.contains(pl.col("underlying"), literal=True) | (
        symbol.str.len_chars() > pl.col("underlying").str.len_chars() + 4
    )
    long = unlike & (symbol.str.len_chars() > 6) & symbol.str.contains("[0-9]")
    found = lone.filter(symbol.str.contains(SHAPE) | long)
    return int(found.sort(LINE)[LINE][0]) if found.height and lone.height == all_series else None


def check_expiries(series: Loaded, reading: Reading) -> None:
    """A series with a wrong expiry may count as expired, and then keeps its cum terms."""
    if reading.options.expiry == "as-written":
        return
    days = series.rows.group_by("expiry").agg(pl.col(LINE).min()).drop_nulls().sort(LINE).rows()
    all_firsts = (
        len(days) > 1 and all(day.day == 1 for day, _ in days) and any(day.weekday() != FRIDAY for day, _ in days)
    )
    # One date in thirty is a 1st by chance, so a few among many prove nothing.
    many_firsts = 10 * sum(day.day == 1 for day, _ in days) >= len(days)
    half_text = series.label in reading.half_converted_dates
    faults, doubts = list[tuple[int, str]](), list[tuple[int, str]]()
    for day, line in days:
        closed, swapped = _closed(day, reading), _swapped(day)
        said = f"expiry {day} is {closed or f'a {day:%A}'}"
        if day.day == 1 and ((closed and many_firsts) or all_firsts):
            fix = "Give the day, or --expiry third-friday if that is the rule."
            faults.append(
                (line, f"{said}: a spreadsheet may have taken a month for its first day. {fix} {_OR_AS_WRITTEN}")
            )
        elif swapped:
            message = f"{said}. With day and month swapped it would be Friday {swapped}. {_OR_AS_WRITTEN}"
            (faults if closed or half_text else doubts).append((line, message))
        elif closed:
            doubts.append((line, f"{said}, when nothing expires. {_OR_AS_WRITTEN}"))
        elif day.day == 1 and day.weekday() != FRIDAY:
            doubts.append((line, f"{said}, and may be a month taken for its first day. {_OR_AS_WRITTEN}"))
    report(reading.diagnostics, series.label, faults[:SHOWN], len(faults))
    report(reading.diagnostics, series.label, doubts, len(doubts), warn="expiry_suspect")


def _closed(day: date, reading: Reading) -> str | None:
    if day.weekday() == SATURDAY and day <= _LAST_SATURDAY_EXPIRY and (day - friday_of(day, 3)).days == 1:
        return None
    if day.weekday() >= SATURDAY:
        return f"a {day:%A}"
    is_holiday = (day.month, day.day) == (1, 1) or (reading.calendar and day in reading.calendar.closures)
    return "a holiday" if is_holiday else None


def _swapped(day: date) -> date | None:
    """The Friday that a date which is none would be, had its day been meant for its month."""
    other = date(day.year, day.day, day.month) if day.day <= 12 else day
    return other if other.weekday() == FRIDAY != day.weekday() else None
