"""Reads a notice's table of class symbols, whose rows end in the ex symbol, the class group and the product group."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from clearing.notices.prose.phrase import COMPANY
from clearing.notices.statements import Statement

_HEADING = (
    r"(?:up to|(?:starting )?from) the (?:last cum|first ex) trading day|\(included\)|description|descrizione"
    r"|number of underlying shares|shares|(?:class|cum|ex) symbol|(?:class|product) group|gruppo di "
    r"(?:class[ei]|prodott[oi])"
)
_HEADINGS = re.compile(rf"(?i)(?:\b|(?=\())(?:(?:{_HEADING}) ){{2,20}}")
"""Matches a run of column headings, such as "Cum symbol Ex symbol Class group Product group"."""
_ROW_END = re.compile(r"\b(?P<ex>\d?(?P<group>[A-Z][A-Z0-9]{0,5}?)[A-Z]?\d{1,2}) (?P=group) [A-Z0-9]{1,6}\b")
"""Matches the last three cells of a row, such as "2SPM1 SPM SPM"."""
_CELL = re.compile(
    rf"(?i)1 {COMPANY} share \+ 1 (?:{COMPANY} )?(?:pre-emptive )?right|(?:\d ?\^ ?)?adjusted|\(only option\)"
    r"|\b(?:shares|basket|stock futures(?: cash)?)\b"
)
"""Matches the words that describe a class in a row, such as "1 Alfa share + 1 right" or "2^ Adjusted"."""
_LONGEST_ROW = 400


@dataclass(frozen=True)
class Table:
    """Holds one table of class symbols.

    `moves` pairs each cum symbol with its ex symbol. `read` has the spans of text that were understood.
    """

    moves: list[tuple[str, Statement]]
    read: list[tuple[int, int]]


def class_tables(text: str, masked: str) -> Iterator[Table]:
    """Yield each table in a notice that maps cum class symbols to ex class symbols.

    `masked` is the same text with the names of the company and the venue blanked out.
    """
    for head in _HEADINGS.finditer(text):
        if not re.search(r"(?i)class group|gruppo di class", head[0]):
            continue
        swapped = re.search(r"(?i)\bex\b.*\bcum\b", head[0]) is not None
        table, start = Table([], [head.span()]), head.end()
        while row := _ROW_END.search(text, start, start + _LONGEST_ROW):
            table.read.extend((row.span(), *(cell.span() for cell in _CELL.finditer(masked, start, row.start()))))
            if cum := _cum_symbol(text, start, row):
                table.read.append(cum.span())
                problem = "the table gives the ex symbol first" if swapped else None
                table.moves.append((cum[0], Statement(row["ex"], f"{cum[0]} … {row[0]}", problem)))
            else:
                table.moves.append((f"?{row['ex']}", Statement(None, row[0], "the cum symbol of this row is garbled")))
            start = row.end()
        if table.moves:
            yield table


def _cum_symbol(text: str, start: int, row: re.Match[str]) -> re.Match[str] | None:
    """Find the cum class symbol in one row of a notice's table of classes, or return None.

    `row` matches the end of the row, which gives the class group, such as SPM. The cum symbol is the last symbol before
    that which is built on the group's name. A symbol that ends in a digit, such as SPM1, is preferred.
    """
    # A company's name may equal its symbol, so "ENI" in "1 ENI share" must not count as a class.
    as_name = r"(?! (?i:shares?|azion|stock|pre-|rights?|diritt|ordinar|futures?|options?|basket))"
    symbol = re.compile(rf"(?<!(?i:shares) )(?<!(?i:azioni) )\b\d?{row['group']}[A-Z]?\d{{0,2}}\b{as_name}")
    before = list(symbol.finditer(text, start, row.start()))
    numbered = [match for match in before if match[0][-1].isdigit()]
    return (numbered or before)[-1] if before else None
