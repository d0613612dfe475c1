"""Finds the lines of a text file that have more or fewer cells than the header.

Polars would pad or cut such lines without any error, so they are found before polars reads the file.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from clearing.inputs.tables.cells.unpack import PlainText, chunks
from clearing.inputs.tables.header import Header
from clearing.support.columns import LINE
from clearing.support.paths import plain_path

_MOST_IRREGULAR_LINES = 500_000


@dataclass(frozen=True)
class LineSurvey:
    """Holds a text file's number of lines, and the lines that have more or fewer cells than the header.

    `irregular` gives the text of each such line below the header, by line number. Only a file with one row on each line
    gets a survey.
    """

    count: int
    irregular: dict[int, str]
    ends_in_line_end: bool


def survey_lines(text: PlainText, header: Header, delimiter: str) -> LineSurvey | None:
    """Count a text file's lines, and find the irregular ones, which have more or fewer cells than the header.

    Return None if a row may span several lines, or if too many lines are irregular. Such a file is parsed row by row.
    """
    if "\x1a" in text.special_characters or not delimiter.isascii():
        return None
    count, irregular, ended = 0, dict[int, str](), True
    is_quoted = '"' in text.special_characters
    mark = delimiter.encode()
    others = bytes(byte for byte in range(256) if byte not in (mark[0], ord("\n")))
    for block in _whole_lines(text):
        # Once everything but delimiters and line ends is deleted, regular lines all look alike and compare quickly.
        skeleton = block.translate(None, others)
        if "\r" in text.special_characters and block.count(b"\r") != block.count(b"\r\n"):
            return None
        if not is_quoted:
            irregular |= _irregular_by_count(block, skeleton, count, mark, len(header.names))
        count, ended = count + skeleton.count(b"\n"), block.endswith(b"\n")
        if len(irregular) > _MOST_IRREGULAR_LINES:
            return None
    found = _irregular_by_regex(text, header, delimiter) if is_quoted else irregular
    if found is None:
        return None
    in_body = {line: row for line, row in found.items() if line >= header.first_body_line}
    return LineSurvey(count + (not ended), in_body, ended)


def _whole_lines(text: PlainText) -> Iterator[bytes]:
    """Yield the file in blocks that end at a line end."""
    rest = b""
    for chunk in chunks(text.path):
        end = chunk.rfind(b"\n") + 1
        if end or b"\r" in chunk:
            yield rest + chunk[: end or None]
        rest = chunk[end:] if end or b"\r" in chunk else rest + chunk
    if rest:
        yield rest


def _irregular_by_count(block: bytes, skeleton: bytes, lines_above: int, mark: bytes, width: int) -> dict[int, str]:
    """Return, by line number, the lines in a block of unquoted text that do not have `width` cells.

    `skeleton` is the block with only its delimiters (`mark`) and line ends left. If every line of the block ends in one
    extra delimiter, the extra delimiter is allowed.
    """
    row, count = mark * (width - 1), skeleton.count(b"\n")
    if block.endswith(b"\n"):
        if skeleton == (row + b"\n") * count:
            return {}
        if skeleton == (row + mark + b"\n") * count and block.count(mark + b"\n") + block.count(mark + b"\r") == count:
            return {}
    lines = zip(skeleton.split(b"\n"), block.removesuffix(b"\n").split(b"\n"), strict=False)
    return {number: line.decode() for number, (marks, line) in enumerate(lines, lines_above + 1) if marks != row}


def _irregular_by_regex(text: PlainText, header: Header, delimiter: str) -> dict[int, str] | None:
    """Return, by line number, the lines that have more or fewer cells than the header, in a file with quotes.

    Return None if the file must be parsed row by row instead, for example because a quoted cell may span lines.
    """
    mark = f"\\x{ord(delimiter):02x}"
    cell = rf'(?:[^"\r{mark}]*|"(?:[^"\r]|"")*")'
    regular = rf"^\x{{feff}}?{cell}(?:{mark}{cell}){{{len(header.names) - 1}}}\r?$"
    lines = pl.scan_lines(plain_path(text.path), glob=False).with_row_index(LINE, offset=1)
    irregular = lines.filter(pl.col(LINE) >= header.line, ~pl.col("line").str.contains(regular)).head(
        _MOST_IRREGULAR_LINES + 1
    )
    try:
        found = dict(irregular.collect(engine="streaming").iter_rows())
    except pl.exceptions.ComputeError:  # The file has so many columns that the regex is too large.
        return None
    whole_cells = re.compile(rf"\ufeff?{cell}(?:{mark}{cell})*\r?")
    return found if len(found) <= _MOST_IRREGULAR_LINES and all(map(whole_cells.fullmatch, found.values())) else None
