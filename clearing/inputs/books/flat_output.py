"""Writes adjusted positions as a flat file like the user's, with the same headers, CSV format and unit of quantity."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from clearing.domain.book import NUMBER
from clearing.domain.book_columns import CLASS_KEY, GROSS, HOLDER
from clearing.domain.book_symbol_patterns import (
    MONTH_CHARACTERS,
    MONTH_LETTERS,
    OCC_STRIKE,
    Part,
    is_option_pattern,
    pattern_parts,
)
from clearing.domain.book_tables import CLASSES, FLAT, SERIES
from clearing.domain.deliverable import Component, format_basket
from clearing.domain.flat_layout import BASKET, CONTRACT, VERSIONED, FlatLayout, FlatShape, WrittenPattern
from clearing.domain.isins import NO_ISIN
from clearing.inputs.books.numbering import with_series_numbers
from clearing.support import limits, units
from clearing.support.columns import column
from clearing.support.csv_cells import FORMULA_START, guarded, guarded_name
from clearing.support.paths import plain_path
from clearing.support.small_frames import frame_of
from clearing.support.spelling import DecimalMark

_ISIN = "__row_isin"
_LONG, _SHORT, _SYMBOL, _EXPIRY = pl.col("long"), pl.col("short"), pl.col("class_symbol"), pl.col("expiry")


class _BasketText(NamedTuple):
    class_symbol: str
    kind: str
    basket: str


def write_flat(positions: pl.LazyFrame, after: Mapping[str, pl.DataFrame], shape: FlatShape, path: Path) -> None:
    """Write each position as one CSV row with the terms of its series and class. `after` holds the adjusted tables."""
    _write(positions, after, shape.layout(after), shape.headers_for(after), path)


def rewrite_flat(
    positions: pl.LazyFrame, after: Mapping[str, pl.DataFrame], layout: FlatLayout, earlier: Path, path: Path
) -> None:
    """Write a run's flat positions file again to `path`, after the run's tables have changed, as with new ISINs.

    `layout` is the format that the run stored. The headers are copied from `earlier`, the file's previous version.
    """
    names = list(layout.columns)
    if layout.has_header:
        with earlier.open(encoding="utf-8-sig", newline="") as file:
            written = next(csv.reader(file, delimiter=layout.delimiter))
        names = [re.sub(f"^'(?={FORMULA_START})", "", name) for name in written]
    _write(positions, after, layout, dict(zip(layout.columns, names, strict=True)), path)


def _write(
    positions: pl.LazyFrame, after: Mapping[str, pl.DataFrame], layout: FlatLayout, headers: dict[str, str], path: Path
) -> None:
    terms = _terms_of_each_series(after, layout)
    mark: DecimalMark = "comma" if layout.decimal_mark == "comma" else "point"
    term_columns = [name for name in terms.columns if name in headers]
    # The terms are turned into text once for each series, and not once for each position.
    term_cells = guarded(terms.lazy().select(term_columns), mark).cast(pl.String).collect().rechunk()
    rows = _with_quantity_and_side(with_series_numbers(positions, terms[_ISIN]), layout)
    if layout.quantity_unit == "shares":
        rows = _in_shares(rows, GROSS if layout.quantity == "gross" else ("quantity",), terms["lot"])
    position_columns = [name for name in headers if name not in term_columns]
    may_be_negative = [name for name in position_columns if name not in HOLDER]
    rows = guarded(rows.select(NUMBER, *map(column, position_columns)), mark, keep=may_be_negative)
    rows = rows.select(
        (pl.lit(term_cells[ours]).gather(NUMBER) if ours in term_columns else column(ours)).alias(guarded_name(theirs))
        for ours, theirs in headers.items()
    )
    # The byte-order mark tells Excel that the file is UTF-8. A file with no header is meant for a program.
    has_mark = layout.delimiter == ";" and layout.has_header
    rows.sink_csv(plain_path(path), separator=layout.delimiter, include_bom=has_mark, include_header=layout.has_header)


def _terms_of_each_series(after: Mapping[str, pl.DataFrame], layout: FlatLayout) -> pl.DataFrame:
    """Return one row for each series, with every term that a flat file may show."""
    series, classes = (
        after[table.name].select(name for name in table.schema if name in FLAT.schema) for table in (SERIES, CLASSES)
    )
    terms = series.join(classes, on=CLASS_KEY, validate="m:1")
    terms = terms.join(_baskets_as_text(after["deliverables"]), on=CLASS_KEY, how="left", maintain_order="left")
    isin = pl.col("isin")
    terms = terms.with_columns(isin.alias(_ISIN), pl.when(~isin.str.starts_with(NO_ISIN)).then(isin))
    if layout.has_versions:
        terms = terms.with_columns(_SYMBOL.str.replace(VERSIONED, "${1}"), version=_SYMBOL.str.extract(VERSIONED, 2))
    patterns = tuple(map(WrittenPattern, layout.symbols.patterns())) if layout.symbols else layout.patterns
    return terms.with_columns(_contract_symbol(patterns).alias(CONTRACT))


def _baskets_as_text(deliverables: pl.DataFrame) -> pl.DataFrame:
    baskets = deliverables.select(*CLASS_KEY, *Component._fields).rows_by_key(CLASS_KEY)
    texts = (
        _BasketText(symbol, kind, format_basket(Component(*row) for row in rows))
        for (symbol, kind), rows in baskets.items()
    )
    return frame_of(_BasketText, texts).rename({"basket": BASKET})


def _contract_symbol(patterns: Sequence[WrittenPattern]) -> pl.Expr:
    """Return an expression that builds each series' contract symbol, such as `AAPL260619C00200000`.

    The first pattern that fits the series' kind and expiry is used. If none fits, the result is the class symbol.
    """
    symbol = _SYMBOL
    for each in reversed(patterns):
        suits = (pl.col("kind") == "option") == is_option_pattern(each.pattern)
        if each.expiries:
            suits &= _EXPIRY.cast(pl.String).is_in(list(each.expiries))
        symbol = pl.when(suits).then(pl.concat_str(map(_spell, pattern_parts(each.pattern)))).otherwise(symbol)
    return symbol


def _spell(part: Part) -> pl.Expr:
    """Return an expression for one piece of each series' contract symbol, such as the expiry or the strike."""
    match part:
        case Part("root", width):
            return _SYMBOL.str.pad_end(int(width or 0))
        case Part("expiry", "%L" | "%1m" as code):
            return pl.lit(MONTH_LETTERS if code == "%L" else MONTH_CHARACTERS).str.slice(_EXPIRY.dt.month() - 1, 1)
        case Part("expiry", "%1y"):
            return _EXPIRY.dt.strftime("%y").str.tail(1)
        case Part("expiry", "%^b"):
            return _EXPIRY.dt.strftime("%b").str.to_uppercase()
        case Part("expiry", code):
            return _EXPIRY.dt.strftime(code)
        case Part("put_call", words):
            call, put = (words or "C/P").split("/")
            return pl.when(put_call="C").then(pl.lit(call)).otherwise(pl.lit(put))
        case Part("strike", strike_format):
            return _spell_strike(strike_format)
    return pl.lit(part.text)


def _spell_strike(strike_format: str) -> pl.Expr:
    """Return an expression that formats the strike for a contract symbol, as `strike_format` says.

    The strike is never rounded: the format `.2f` writes 110 as 110.00, but leaves 18.1125 as it is.
    """
    if strike_format == OCC_STRIKE:
        thousandth = 10 ** (units.PRICE.scale - 3)
        thousandths = units.units("strike") // thousandth
        fits = (units.units("strike") % thousandth == 0) & (thousandths < 10**8)
        return pl.when(fits).then(thousandths.cast(pl.String).str.zfill(8)).otherwise(units.as_text(pl.col("strike")))
    mark, least_decimals = (strike_format[0], int(strike_format[1])) if strike_format else (".", 0)
    return units.as_text(pl.col("strike"), least_decimals).str.replace(".", mark, literal=True)


def _with_quantity_and_side(positions: pl.LazyFrame, layout: FlatLayout) -> pl.LazyFrame:
    """Add the columns `quantity` and `side`, if the file has them in place of long and short."""
    if layout.quantity == "gross":
        return positions
    if layout.quantity == "signed":
        rows = positions.with_columns(quantity=_LONG - _SHORT, __row_short=_SHORT > _LONG)
    else:  # A position that is both long and short becomes two rows.
        sides = pl.when((_LONG > 0) & (_SHORT > 0)).then([False, True]).otherwise(pl.concat_list(_SHORT > 0))
        rows = positions.with_columns(__row_short=sides).explode("__row_short")
        rows = rows.with_columns(quantity=pl.when("__row_short").then(_SHORT).otherwise(_LONG))
    long, short = map(pl.lit, layout.sides)
    return rows.with_columns(side=pl.when("__row_short").then(short).otherwise(long))


def _in_shares(rows: pl.LazyFrame, names: Sequence[str], lots: pl.Series) -> pl.LazyFrame:
    """Multiply counts of contracts by the lot of their series. With a lot of 2,667, 2 contracts are 5,334 shares."""
    lot_units = pl.lit(lots.to_physical()).gather(NUMBER)
    shares_type = pl.Decimal(38, limits.LOT_DECIMALS)
    return rows.with_columns(
        units.decimal(pl.col(name).cast(pl.Int128) * lot_units, shares_type).alias(name) for name in names
    )
