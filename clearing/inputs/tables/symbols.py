"""A column of contract symbols where class symbols were expected. Each gives its class, and any term the file lacks."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import IN_A_SYMBOL
from clearing.domain.contract_symbols import (
    MONTH_LETTERS,
    OPTION,
    OptionSymbol,
    SymbolStyle,
    future_symbol,
    option_symbol,
)
from clearing.inputs.tables.header import lacks
from clearing.inputs.tables.other_assets import passed_over
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE
from clearing.support.errors import SHOWN, Fault, InputError
from clearing.support.row_faults import report
from clearing.support.small_frames import Price, frame_of

_SYMBOL = pl.col("class_symbol")
_SHARE = r"^[A-Za-z][A-Za-z. /-]*$"


class Terms(NamedTuple):
    class_symbol: str
    underlying: str | None
    kind: str | None
    expiry: date | None
    put_call: str | None
    strike: Price | None


def from_symbols(source: Source, rows: pl.LazyFrame, reading: Reading) -> tuple[pl.LazyFrame, SymbolStyle | None]:
    """The rows with each contract symbol replaced by its class, and the style of those symbols if there are any."""
    header, names = source.header, list(Terms._fields)
    given = [Terms(*row[:-1]) for row in _suspects(rows, weak="class_symbol" in header.weak).iter_rows()]
    read = [_read(terms) for terms in given]
    style = _style([(terms, style) for terms, style in read if style])
    if style is None:
        if header.lacking:
            raise InputError(Fault(source.label, header.line, message) for message in lacks(header, header.lacking))
        return rows, None
    _report_conflicts(source, rows, given, reading)
    if not (header.has("kind") or header.has("expiry")):
        rows = passed_over(source, rows, _SYMBOL.str.contains(_SHARE).fill_null(False), reading)
    origin = f"the contract symbol in {header.name_of('class_symbol')}"
    reading.notes[source.label].columns |= {name: origin for name in names if name == names[0] or not header.has(name)}
    meant = frame_of(Terms, (terms for terms, _ in read)).rename(lambda name: f"__row_{name}")
    lookup = frame_of(Terms, given).hstack(meant)
    rows = rows.join(lookup.lazy(), on=names, how="left", nulls_equal=True, maintain_order="left")
    return rows.with_columns(pl.coalesce(f"__row_{name}", name).alias(name) for name in names).drop(
        meant.columns
    ), style


def _suspects(rows: pl.LazyFrame, *, weak: bool) -> pl.DataFrame:
    """The distinct terms whose symbol may be a contract's. Under a plain header, only an option's is beyond doubt."""
    symbols = rows.select(_SYMBOL.unique()).collect(engine="streaming").to_series()
    suspects = symbols.filter(symbols.str.contains(rf"{OPTION}|[{MONTH_LETTERS}][0-9]{{1,2}}$" if weak else OPTION))
    found = rows.filter(_SYMBOL.is_in(suspects.implode())) if len(suspects) else rows.clear()
    return found.group_by(Terms._fields).agg(pl.col(LINE).min()).sort(LINE).collect(engine="streaming")


def _read(terms: Terms) -> tuple[Terms, SymbolStyle | None]:
    """The terms with the class in place of the contract. What a column states stands before what the symbol does."""
    if option := option_symbol(terms.class_symbol):
        share = option.root.rstrip("0123456789") or option.root  # OCC numbers an adjusted root
        spelt = (share, "option", option.expiry, option.put_call, option.strike)
        stated = {name: getattr(terms, name) or value for name, value in zip(IN_A_SYMBOL, spelt, strict=True)}
        return terms._replace(class_symbol=option.root, **stated), option.style  # type: ignore[arg-type]
    is_future = terms.kind != "option" and terms.underlying and terms.expiry
    if is_future and (future := future_symbol(terms.class_symbol, str(terms.underlying), terms.expiry)):  # type: ignore[arg-type]
        return terms._replace(class_symbol=future[0]), future[1]
    return terms, None


def _style(read: list[tuple[Terms, SymbolStyle]]) -> SymbolStyle | None:
    """That of the first option and of the first future."""
    option = next((style for terms, style in read if not style.year_digits), None)
    future = next((style for terms, style in read if style.year_digits), None)
    if option and any(style.thousandths for _, style in read if not style.year_digits):
        option = replace(option, thousandths=True)
    if option and future:
        return replace(option, future_prefix=future.future_prefix, year_digits=future.year_digits)
    return option or (future and replace(future, options=False))


def _conflict(terms: Terms, option: OptionSymbol) -> str | None:
    """A symbol has three decimals of a strike, and until 2015 it gave the Saturday after the expiry."""
    agrees = {
        "kind": terms.kind in (None, "option"),
        "expiry": terms.expiry is None or abs((terms.expiry - option.expiry).days) <= 2,
        "put_call": terms.put_call in (None, option.put_call),
        "strike": not terms.strike or abs(terms.strike - option.strike) < Decimal("0.001"),
    }
    return next((name for name, agreed in agrees.items() if not agreed), None)


def _report_conflicts(source: Source, rows: pl.LazyFrame, given: list[Terms], reading: Reading) -> None:
    told = []
    for terms in given:
        if (option := option_symbol(terms.class_symbol)) and (name := _conflict(terms, option)):
            told.append((terms, name))
    first = []
    for terms, name in told[:SHOWN]:
        same = rows.filter(terms.class_symbol == _SYMBOL, pl.col(name) == getattr(terms, name))
        line = same.select(pl.col(LINE).min()).collect(engine="streaming").item()
        first.append((line, f"the symbol {terms.class_symbol} has another {name} than its row. Which is right?"))
    report(reading.diagnostics, source.label, first, len(told))
