"""Formats values as text, tables and JSON. Control characters in users' text are escaped before printing."""

import json
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from clearing.support.exact import plain

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Return the text with control characters escaped, so that it cannot move a terminal's cursor or reverse a line."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def cell(value: object) -> str:
    """Format one value as text. A cash amount keeps its two decimals (5.00), and a price drops padding zeros (4.2)."""
    if isinstance(value, Decimal):
        return f"{value:f}" if value.as_tuple().exponent in (-1, -2) else plain(value)
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def table(header: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> list[str]:
    """Return the lines of a text table with aligned columns. Numbers are aligned to the right."""
    body = list(rows)
    right = [any(isinstance(row[i], int | float | Decimal) for row in body) for i in range(len(header))]
    texts = [[printable(cell(value)) for value in row] for row in (header, *body)]
    widths = [max(len(row[i]) for row in texts) for i in range(len(header))]
    return [
        (
            indent + "  ".join(t.rjust(w) if r else t.ljust(w) for t, w, r in zip(row, widths, right, strict=True))
        ).rstrip()
        for row in texts
    ]


def as_json(value: object) -> str:
    """Format a value as JSON, with decimals and dates as strings so that no program reads a decimal as a float."""
    try:
        return json.dumps(value, indent=2, default=cell, allow_nan=False)
    except ValueError:  # a query can give a float's NaN, which becomes a string too
        return json.dumps(json.loads(json.dumps(value, default=cell), parse_constant=str), indent=2)
