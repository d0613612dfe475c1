"""Decides whether a flat file's class column holds contract symbols, and by which patterns to read them.

A contract symbol, such as `AAPL260619C00200000`, names one series by its class, expiry, call or put, and strike.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from clearing.domain.book_columns import IN_A_SYMBOL
from clearing.domain.book_symbol_patterns import MONTH_LETTERS, date_codes
from clearing.domain.contract_symbols import OPTION, SymbolStyle, future_style, option_style
from clearing.inputs.tables.cells.records import Records
from clearing.inputs.tables.header_checks import missing_column_faults
from clearing.inputs.tables.layout.distinct import DistinctValues
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.typed.symbols import symbol_reader
from clearing.support.errors import Fault, InputError

_SYMBOL = pl.col("class_symbol")
_ENDS_LIKE_A_FUTURE = rf"[{MONTH_LETTERS}][0-9]{{1,2}}$"
_PATTERNS_TO_SUGGEST = (
    "{root} {expiry:%m/%d/%Y} {strike} {put_call}",
    "{root} {expiry:%d/%m/%Y} {strike} {put_call}",
    "{root} {expiry:%m/%d/%y} {put_call}{strike}",
    "{root} {expiry:%Y-%m-%d} {strike} {put_call}",
    "{root} {expiry:%Y-%m-%d} {put_call} {strike}",
    "{root} {expiry:%d%b%y} {strike} {put_call}",
    "{root} {expiry:%b %d %Y} {strike} {put_call}",
    "{root}_{expiry:%m%d%y}{put_call}{strike}",
    "{root}{expiry:%y%b}{strike}{put_call}",
    "{root}{expiry:%y%b}FUT",
)
"""Symbol formats that brokers use. An error suggests them, but none is assumed, as several can fit one symbol."""


def decide_symbols(
    records: Records, values: DistinctValues, months: Mapping[date, date], session: ReadSession
) -> tuple[tuple[str, ...], SymbolStyle | None]:
    """Decide how to parse a flat file's contract symbols, such as `AAPL260619C00200000`, into series terms.

    Return two things. The first is the patterns (format strings) that the symbols follow, which is empty if the file
    has no such symbols. The second is the built-in symbol format that was recognised, such as OCC's, or None if none
    was or the user's mapping gave the patterns.

    Raise `InputError` if terms such as the expiry are given neither by symbols nor by columns.
    """
    header = records.source.header
    if not header.table.contract_symbols:
        return (), None
    if header.stated.symbols:
        return header.stated.symbols, None
    symbols = records.cells.select(_SYMBOL.unique(maintain_order=True)).collect(engine="streaming").to_series()
    styles = (
        [] if header.stated.symbols == () else _built_in_styles(symbols, values, months, "class_symbol" in header.weak)
    )
    if styles:
        main = _main_style(styles)
        return tuple(dict.fromkeys(pattern for style in (main, *styles) for pattern in style.patterns())), main
    if header.absent:
        faults = missing_column_faults(header, header.absent)
        if set(header.absent) & set(IN_A_SYMBOL) and (
            advice := pattern_advice(symbols.drop_nulls().to_list(), session)
        ):
            faults.append(
                f"{header.name_of('class_symbol')} may hold contract symbols, which give those terms. {advice}"
            )
        raise InputError(Fault(records.source.label, header.line, fault) for fault in faults)
    return (), None


def pattern_advice(symbols: Sequence[str], session: ReadSession) -> str | None:
    """Return advice on how to describe unrecognised contract symbols in a mapping file, with likely patterns.

    Return None if no symbol contains a digit, because such symbols cannot include an expiry or a strike.
    """
    examples = [symbol for symbol in symbols[:1_000] if any(map(str.isdigit, symbol))]
    if not examples:
        return None
    reader = symbol_reader(_PATTERNS_TO_SUGGEST, session)
    patterns = list(dict.fromkeys(terms.pattern for symbol in examples if (terms := reader.read(symbol))))
    if _PATTERNS_TO_SUGGEST[1] in patterns and _PATTERNS_TO_SUGGEST[0] in patterns:
        patterns.remove(_PATTERNS_TO_SUGGEST[0])  # Some symbol can only have the day first, so they all have.
    listed = ", ".join(f'"{pattern}"' for pattern in patterns or _PATTERNS_TO_SUGGEST[:1])
    advice = (
        f"Describe their form in a --mapping file{'' if patterns else ', for example'}: [layout] symbols = [{listed}]."
    )
    if any("%d" not in date_codes(pattern) for pattern in patterns):
        advice += ' If no column gives the day of expiry, add its rule, such as expiry = "last-tuesday".'
    return advice


def _built_in_styles(
    symbols: pl.Series, values: DistinctValues, months: Mapping[date, date], may_hold_futures: bool
) -> list[SymbolStyle]:
    """Return the built-in contract symbol formats, such as OCC's, that a file's symbols follow, in file order.

    A future's code can look like a class symbol, so futures are looked for only if `may_hold_futures`. That is true
    when the column has a vague header, such as "Symbol".
    """
    styles = [option_style(symbol) for symbol in symbols.filter(symbols.str.contains(OPTION))]
    if may_hold_futures and symbols.str.contains(_ENDS_LIKE_A_FUTURE).any():
        terms = values(["class_symbol", "underlying", "expiry", "kind"], _SYMBOL.str.contains(_ENDS_LIKE_A_FUTURE))
        for symbol, underlying, expiry, kind, _ in terms.iter_rows():
            if kind != "option" and underlying and expiry and not option_style(symbol):
                styles.append(future_style(symbol, underlying, months.get(expiry, expiry)))
    return list(dict.fromkeys(filter(None, styles)))


def _main_style(styles: Sequence[SymbolStyle]) -> SymbolStyle:
    """Merge the symbol formats found in a file into the one format in which to write the adjusted file's symbols.

    Options are written like the file's first option, and futures like its first future.
    """
    options = [style for style in styles if style.options]
    future = next((style for style in styles if style.year_digits), SymbolStyle())
    if not options:
        return future
    return replace(
        options[0],
        thousandths=any(style.thousandths for style in options),
        future_prefix=future.future_prefix,
        year_digits=future.year_digits,
    )
