"""Delimited text. A file with one row to a line streams through polars; any other is parsed row by row."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table
from clearing.inputs.tables.header import HEADER_WITHIN, Header, best_header, checked
from clearing.inputs.tables.line_survey import Lines, survey_lines
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.rows import RowCollector
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.unpack import PlainText, plain_text
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.csv_cells import FORMULA_START
from clearing.support.errors import input_error
from clearing.support.paths import plain_path

DELIMITERS = ",;\t|"
_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_GUARDED_CODE = r'^="([\w ./-]+)"$'


def open_text(path: Path, label: str, tables: Sequence[Table], reading: Reading) -> Source:
    text = plain_text(path, label, reading)
    with text.path.open(encoding="utf-8-sig", newline="") as file:
        top = list(islice(file, HEADER_WITHIN))
    declared = re.match(r'"?sep=(.)', top[0], re.IGNORECASE) if top else None
    candidates = [
        (header, delimiter)
        for delimiter in (declared[1] if declared else DELIMITERS)
        if (header := best_header(_loose_rows(top, delimiter), tables, reading))
    ]
    found, delimiter = max(candidates, key=lambda pair: pair[0].score, default=(None, ","))
    header = checked(label, found, tables, reading)
    lines = survey_lines(text, header, delimiter)
    if lines and all(header.names) and lines.count > header.line:
        cells, height = _scanned(text, lines, label, header, delimiter, reading), lines.count
    else:
        lines = None
        cells, height = _parsed(text, label, header, delimiter, reading)
    kept = [name for name in cells.collect_schema() if name != LINE]
    if {"=", '"'} <= text.present:
        cells = cells.with_columns(column(name).str.replace(_GUARDED_CODE, "${1}") for name in kept)
    if "'" in text.present:
        unguarded = rf"^'({FORMULA_START})"
        cells = cells.with_columns(column(name).str.replace(unguarded, "${1}") for name in kept)
    return Source(
        label,
        header,
        cells,
        delimiter,
        tidy=bool(lines) and text.is_ascii and not (text.present & {" ", "\t", "\f", "\v"}) - {delimiter},
        empty_is_null=bool(lines) and '"' not in text.present,
        height=height,
        dressed=header.line > 1 or bool(lines and any(map(str.strip, lines.odd.values()))),
        dialect={"format": "text", "encoding": text.encoding, "delimiter": _DELIMITER_NAMES.get(delimiter, delimiter)},
    )


def _loose_rows(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The first rows one line at a time, so that a stray quote in a title cannot swallow the header."""
    for index, line in enumerate(lines):
        try:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if row and row[-1].endswith(("\n", "\r")):  # a header cell with a line break in it
                row = next(csv.reader(lines[index:], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        yield index + 1, row


def _collector(label: str, header: Header, delimiter: str, reading: Reading) -> RowCollector:
    hint = " If it has a decimal comma, put the number in quotes." if delimiter == "," else ""
    return RowCollector(label, header, reading, hint)


def _scanned(
    text: PlainText, lines: Lines, label: str, header: Header, delimiter: str, reading: Reading
) -> pl.LazyFrame:
    """polars reads every line. The odd ones are also judged one by one, and those that are no rows are left out."""
    judge, left_out = _collector(label, header, delimiter, reading), []
    for line, content in lines.odd.items():
        try:
            row = next(csv.reader([content], delimiter=delimiter), [])
        except csv.Error:
            raise input_error(
                label, f"a field is past the limit of {limits.FIELD_CHARACTERS:,} characters.", line
            ) from None
        if not judge.accepts(line, row, cut_off=line == lines.count and not lines.ends_in_line_end):
            left_out.append(line)
    judge.report()
    places = [f"c{i}" for i in range(len(header.names))]
    cells = pl.scan_csv(
        plain_path(text.path),
        has_header=False,
        skip_lines=header.line - 1,  # the header's own line stays, so that the first line has every cell
        separator=delimiter,
        quote_char='"' if '"' in text.present else None,
        schema=dict.fromkeys(places, pl.String),
        truncate_ragged_lines=True,
        extra_columns="ignore",
        glob=False,
    )
    cells = cells.with_row_index(LINE, offset=header.line).rename(dict(zip(places, header.columns, strict=True)))
    return cells.slice(1).filter(~pl.col(LINE).is_in(left_out)) if left_out else cells.slice(1)


def _parsed(text: PlainText, label: str, header: Header, delimiter: str, reading: Reading) -> tuple[pl.LazyFrame, int]:
    rows = _collector(label, header, delimiter, reading)
    line, last = header.line, ""

    def lines(file: Iterator[str]) -> Iterator[str]:
        nonlocal last
        for last in islice(file, header.line - 1, None):
            yield last.rstrip("\x1a")

    with text.path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(lines(file), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            next(reader)
            line = header.line + reader.line_num
            for row in reader:
                rows.add(line, row, cut_off=not last.endswith(("\n", "\r", "\x1a")))
                line = header.line + reader.line_num
        except csv.Error as error:
            if "field limit" in str(error):
                message = (
                    f"a field is past the limit of {limits.FIELD_CHARACTERS:,} characters, or a quote is left open."
                )
            else:
                message = "a quote is left open, or text follows its closing quote. Double any quote inside a cell."
            raise input_error(label, message, line) from None
    return rows.frame(), line
