"""Works out how to write a flat file back, so that the adjusted file looks like the file that was read."""

import re
from dataclasses import replace

import polars as pl

from clearing.domain.book_symbol_patterns import SymbolReader, date_codes, is_option_pattern
from clearing.domain.flat_layout import BASKET, CONTRACT, FlatShape, Quantity, WrittenPattern
from clearing.inputs.tables.layout.notation import USUAL_DECIMAL_MARK
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.convert import TypedTable
from clearing.inputs.tables.typed.symbols import symbol_reader

_SYMBOLS_SAMPLED = 1_000
_WORDS_FOR_CALL_AND_PUT = ("C/P", "CE/PE", "CALL/PUT", "Call/Put", "call/put", "c/p")


def flat_shape(
    source: Source, typed: TypedTable, kept: pl.Schema, basket_header: str | None, session: ReadSession
) -> FlatShape:
    """Return how a flat file is written, so that the adjusted file can be written the same way.

    That covers the headers, delimiter, decimal mark, unit of quantity and format of contract symbols. `kept` lists the
    columns that remain after the rows were converted.
    """
    layout, header, delimiter = typed.layout, source.header, source.delimiter or ","
    first_words = {side: word for word, side in reversed(typed.side_words.items())}
    quantity: Quantity = "signed" if layout.signed else "by_side" if source.net else "gross"
    style, patterns = layout.symbol_style, tuple[WrittenPattern, ...]()
    if typed.symbol_examples is not None and style is None:
        patterns = _written_patterns(layout.symbols, typed.symbol_examples, session)
    # A spreadsheet runs a cell that starts with a minus as a formula, so Fidelity writes a space before its symbols.
    if style and style.option_prefix == "-" and _has_space_before_minus(source):
        style = replace(style, option_prefix=" -")
    if any(each.pattern.startswith("-") for each in patterns) and _has_space_before_minus(source):
        patterns = tuple(replace(each, pattern=re.sub("^-", " -", each.pattern)) for each in patterns)
    return FlatShape(
        _headers(source, typed, kept, basket_header),
        delimiter,
        layout.decimal_mark or USUAL_DECIMAL_MARK.get(delimiter, "point"),
        quantity=quantity,
        sides=(first_words.get("long", "long"), first_words.get("short", "short")),
        symbols=style,
        has_versions=layout.has_versions,
        patterns=patterns,
        quantity_unit=header.stated.quantity_unit or "contracts",
        has_header=header.is_in_file,
        root_prefixes=session.venue.root_prefixes,
    )


def _headers(source: Source, typed: TypedTable, kept: pl.Schema, basket_header: str | None) -> dict[str, str]:
    header, headers = source.header, {}
    for ours, theirs in zip(header.columns, header.names, strict=True):
        if ours == "class_symbol" and typed.layout.symbols:
            headers[CONTRACT] = theirs
        elif theirs == basket_header:
            headers[BASKET] = theirs
        elif typed.layout.has_versions and theirs == header.extras["version"]:
            headers["version"] = theirs
        elif ours in kept or ours in header.roles:
            headers[ours] = theirs or ours
    # The columns that the mapping supplied are appended, because an event may have changed their values.
    appended = header.supplied
    if not header.is_in_file:
        # A file with no header keeps its width if it can. Only a count of contracts is meaningless without the lot.
        appended = tuple(name for name in appended if name == "lot" and header.stated.quantity_unit != "shares")
    return headers | {name: name for name in appended}


def _has_space_before_minus(source: Source) -> bool:
    if "class_symbol" not in source.header.roles or source.cells.collect_schema()["class_symbol"] != pl.String:
        return False
    starts_so = pl.col("class_symbol").str.starts_with(" -").any()
    return bool(source.cells.head(_SYMBOLS_SAMPLED).select(starts_so).collect().item())


def _written_patterns(
    patterns: tuple[str, ...], examples: pl.DataFrame, session: ReadSession
) -> tuple[WrittenPattern, ...]:
    """Choose the patterns for writing contract symbols in the adjusted file, from those that matched the input file.

    Options use the first option pattern that matched any symbol, and futures the first future pattern. An expiry whose
    date the input wrote in another format, as NSE does for weekly options, keeps the pattern that matched it.
    """
    reader, written = symbol_reader(patterns, session), []
    used = {pattern: rows for pattern in patterns if (rows := examples.filter(pattern=pattern)).height}
    for is_option in (True, False):
        of_kind = [pattern for pattern in used if is_option_pattern(pattern) == is_option]
        fitted = {pattern: _fit_to_examples(pattern, used[pattern]["symbol"], reader) for pattern in of_kind}
        for pattern in of_kind[1:]:
            if date_codes(pattern) != date_codes(of_kind[0]):
                expiries = used[pattern]["expiry"].drop_nulls().unique().sort().cast(pl.String)
                written.append(WrittenPattern(fitted[pattern], tuple(expiries)))
        written += [WrittenPattern(fitted[pattern]) for pattern in of_kind[:1]]
    return tuple(written)


def _fit_to_examples(pattern: str, symbols: pl.Series, reader: SymbolReader) -> str:
    """Refine a contract symbol pattern so that it writes symbols just as the user's own `symbols` are written.

    For example, if their strikes look like 110.00, then `{strike}` becomes `{strike:.2f}`. The words for call and put,
    and upper-case month names, are copied too.
    """
    matches = [
        match.groupdict() for symbol in symbols[:_SYMBOLS_SAMPLED] if (match := reader.regexes[pattern].match(symbol))
    ]
    fractions = [(match.get("strike") or "").partition(".")[2] for match in matches]
    if any(fraction.endswith("0") for fraction in fractions):
        pattern = pattern.replace("{strike}", f"{{strike:.{min(map(len, fractions))}f}}")
    if "{put_call}" in pattern:
        pattern = pattern.replace(
            "{put_call}", f"{{put_call:{_call_and_put([m['put_call'] for m in matches], reader)}}}"
        )
    if all((match.get("month") or "").isupper() for match in matches):
        pattern = pattern.replace("%b", "%^b")
    return pattern


def _call_and_put(words: list[str], reader: SymbolReader) -> str:
    """Return the words for call and put in a file's contract symbols, joined by a slash, such as `CE/PE`.

    If the file has only calls or only puts, the other word is the usual partner of the one found: `CE` implies `PE`.
    """
    first = {reader.put_call_words[word.lower()]: word for word in reversed(words)}
    usual = next((pair for pair in _WORDS_FOR_CALL_AND_PUT if words[0] in pair.split("/")), "C/P")
    call, put = usual.split("/")
    return f"{first.get('C', call)}/{first.get('P', put)}"
