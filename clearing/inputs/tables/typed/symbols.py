"""Parses contract symbols, such as `AAPL260619C00200000`, into a class symbol and the terms that the file lacks."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import IN_A_SYMBOL, PUT_CALL
from clearing.domain.book_symbol_patterns import ContractSymbol, SymbolReader, date_codes
from clearing.domain.contract_symbols import OPTION, option_style, share_of_root
from clearing.inputs.tables.layout.layout import Layout
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import BAD
from clearing.inputs.tables.values import expiry_in_month
from clearing.support.columns import LINE
from clearing.support.small_frames import Price, frame_of
from clearing.support.spelling import Unreadable, folded

_SYMBOL = pl.col("class_symbol")


class _Terms(NamedTuple):
    class_symbol: str
    underlying: str | None
    kind: str | None
    expiry: date | None
    put_call: str | None
    strike: Price | None


class _Example(NamedTuple):
    symbol: str
    expiry: date | None
    pattern: str


@dataclass(frozen=True)
class Expanded:
    """Holds a table's rows after each contract symbol has been split into class, expiry, strike and other terms.

    `examples` lists the symbols with the pattern that matched each. `faults` has two lists of line and message: the
    symbols that contradict their row, and the symbols that could not be read.
    """

    rows: pl.LazyFrame
    examples: pl.DataFrame
    faults: tuple[list[tuple[int, str]], ...]


def symbol_reader(patterns: tuple[str, ...], session: ReadSession) -> SymbolReader:
    """Return a parser for the contract symbols that follow `patterns`.

    For call and put, the parser accepts our usual words and those that the user's mapping lists in `[values.put_call]`.
    """
    known = PUT_CALL.type.words
    mapped = {
        word.lower(): known.get(folded(ours)) for word, ours in session.mapping.values.get("put_call", {}).items()
    }
    return SymbolReader(patterns, {word: str(value) for word, value in {**known, **mapped}.items() if word and value})


def expand_symbols(rows: pl.LazyFrame, layout: Layout, session: ReadSession) -> Expanded:
    """Replace each contract symbol in the class column by its class, and fill in the terms that the symbol encodes.

    `AAPL260619C00200000` gives the class AAPL, the expiry 2026-06-19, a call and the strike 200. Each distinct
    combination of symbol and terms is parsed once, and the result is joined back to the rows.
    """
    reader, header = symbol_reader(layout.symbols, session), layout.header
    are_stated = header.stated.symbols is not None
    must_all_fit = are_stated and bool(header.absent)
    given, expanded, examples = list[_Terms](), list[_Terms](), list[_Example]()
    conflicts, unreadable = list[tuple[int, str]](), list[tuple[int, str]]()
    refused_symbols = set()
    for *values, line in _candidates(rows, reader, every_symbol=must_all_fit).iter_rows():
        terms = _Terms(*values)
        spelt = reader.read(terms.class_symbol)
        try:
            if spelt is None or _is_really_a_class(terms, spelt):
                if must_all_fit or (are_stated and option_style(terms.class_symbol)):
                    raise Unreadable(_no_pattern_fits(terms.class_symbol, layout))
                continue
            completed = _complete(terms, spelt, session)
        except Unreadable as error:
            unreadable.append((line, str(error)))
            refused_symbols.add(terms.class_symbol)
            continue
        if name := _conflicting_term(terms, spelt):
            conflicts.append(
                (line, f"the symbol {terms.class_symbol} has another {name} than its row. Which is right?")
            )
        given.append(terms)
        expanded.append(completed)
        examples.append(_Example(terms.class_symbol, completed.expiry, spelt.pattern))
    if refused_symbols and BAD in rows.collect_schema():
        rows = rows.with_columns(pl.col(BAD) | _SYMBOL.is_in(list(refused_symbols)).fill_null(False))
    if given:
        replacements = frame_of(_Terms, expanded).rename(lambda name: f"__row_{name}")
        lookup = frame_of(_Terms, given).hstack(replacements).lazy()
        rows = rows.join(lookup, on=_Terms._fields, how="left", nulls_equal=True, maintain_order="left")
        rows = rows.with_columns(pl.coalesce(f"__row_{name}", name).alias(name) for name in _Terms._fields)
        rows = rows.drop(replacements.columns)
    return Expanded(rows, frame_of(_Example, examples), (conflicts, unreadable))


def _candidates(rows: pl.LazyFrame, reader: SymbolReader, *, every_symbol: bool) -> pl.DataFrame:
    """Return each distinct combination of symbol and terms, with its first line, that may hold a contract symbol."""
    terms = rows.group_by(_Terms._fields).agg(pl.col(LINE).min()).drop_nulls("class_symbol")
    if not every_symbol:
        regexes = (OPTION, *(regex.pattern for regex in reader.regexes.values()))
        terms = terms.filter(pl.any_horizontal(_SYMBOL.str.contains(regex) for regex in regexes))
    return terms.sort(LINE).collect(engine="streaming")


def _is_really_a_class(terms: _Terms, spelt: ContractSymbol) -> bool:
    """Return whether a symbol that looks like a future's code is in fact an ordinary class symbol.

    SPM1 can be read as the June (M) future on SP. It is a class symbol if its row says that the contract is an option,
    or gives another underlying (SPM) or another month.
    """
    if spelt.strike is not None or "%L" not in date_codes(spelt.pattern):
        return False
    names_another_share = terms.underlying not in (None, terms.class_symbol) and str(terms.underlying) not in spelt.root
    names_another_month = terms.expiry is not None and not spelt.is_in_month_of(terms.expiry)
    return terms.kind == "option" or names_another_share or names_another_month


def _no_pattern_fits(symbol: str, layout: Layout) -> str:
    fault = feed_changed(f'the symbol "{symbol[:60]}" fits none of the patterns under [layout] symbols')
    return (
        f'{fault} If the row is no derivative: [layout.skip] "{layout.header.name_of("class_symbol")}" = ["{symbol}"].'
    )


def _complete(terms: _Terms, spelt: ContractSymbol, session: ReadSession) -> _Terms:
    """Return a row's terms with the gaps filled from its parsed contract symbol, `spelt`.

    The symbol's root, such as AAPL, becomes the class. A term that has its own column takes priority over the symbol.
    """
    expiry = terms.expiry or spelt.day
    if expiry is None and spelt.year and spelt.month and len(spelt.year) > 1:
        try:
            expiry = expiry_in_month(date(2000 + int(spelt.year[-2:]), spelt.month, 1), session)
        except Unreadable as error:
            raise Unreadable(f"the expiry in the symbol {terms.class_symbol} {error.sentence}") from None
    if terms.underlying == terms.class_symbol:  # The mapping copied the class column, so the root is the share.
        terms = terms._replace(underlying=spelt.root)
    share = share_of_root(spelt.root, session.venue.root_prefixes)
    from_symbol = (share, "future" if spelt.strike is None else "option", expiry, spelt.put_call, spelt.strike)
    merged = {name: getattr(terms, name) or value for name, value in zip(IN_A_SYMBOL, from_symbol, strict=True)}
    return terms._replace(class_symbol=spelt.root, **merged)  # type: ignore[arg-type]


def _conflicting_term(terms: _Terms, spelt: ContractSymbol) -> str | None:
    """Return the name of a term on which a symbol contradicts the other columns of its row, or None.

    Two small differences are allowed. OCC's symbol has only three decimals of the strike, and until 2015 that symbol
    gave the Saturday after the expiry.
    """
    if terms.kind and (terms.kind == "option") != (spelt.strike is not None):
        return "kind"
    if terms.expiry and (
        abs((terms.expiry - spelt.day).days) > 2 if spelt.day else not spelt.is_in_month_of(terms.expiry)
    ):
        return "expiry"
    if terms.put_call and spelt.put_call and terms.put_call != spelt.put_call:
        return "put_call"
    if terms.strike and spelt.strike is not None and abs(terms.strike - spelt.strike) >= Decimal("0.001"):
        return "strike"
    return None
