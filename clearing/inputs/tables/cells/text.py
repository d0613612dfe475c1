"""Reads the header and the unconverted rows of a delimited text file, such as a CSV file.

A file with one row on each line is streamed by polars. Any other file is parsed row by row, which is slower.
"""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table
from clearing.inputs.tables.cells.line_survey import LineSurvey, survey_lines
from clearing.inputs.tables.cells.row_collector import RowCollector
from clearing.inputs.tables.cells.sections import missing_section_error, section_lines, suggest_section
from clearing.inputs.tables.cells.unpack import PlainText, plain_text
from clearing.inputs.tables.header import HEADER_WITHIN, Header, find_or_supply_header, usual_width
from clearing.inputs.tables.header_checks import check_header
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.csv_cells import FORMULA_START
from clearing.support.errors import Fault, InputError, input_error
from clearing.support.paths import plain_path

_DELIMITER_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", "|": "pipe"}
_CODE_AS_FORMULA = r'^="([\w ./-]+)"$'
"""Matches `="00421"`, which exports write so that a spreadsheet keeps the zeros."""
_LINES_SEARCHED_FOR_ADVICE = 20_000
_FIELD_TOO_LONG = f"a field is past the limit of {limits.FIELD_CHARACTERS:,} characters"


def open_text(path: Path, label: str, tables: Sequence[Table], session: ReadSession) -> Source:
    """Find the delimiter and the header of a text file, and return the rows below the header as unconverted text."""
    stated = session.mapping.layout_of(tables[0])
    text = plain_text(path, label, stated.encoding, session)
    if stated.section:
        text, header, delimiter = _open_section(text, label, tables, session)
    else:
        header, delimiter = _find_header_and_delimiter(text, label, tables, session)
    survey = survey_lines(text, header, delimiter)
    if survey and _can_be_streamed(survey, header):
        cells, height = _stream(text, survey, label, header, delimiter, session), survey.count
    else:
        survey = None
        cells, height = _parse_row_by_row(text, label, header, delimiter, session)
    has_blanks = bool((text.special_characters & {" ", "\t", "\f", "\v"}) - {delimiter})
    return Source(
        label,
        header,
        _remove_formula_guards(cells, text),
        delimiter,
        is_trimmed=bool(survey) and text.is_ascii and not has_blanks,
        text_file=text.path,
        empty_is_null=bool(survey) and '"' not in text.special_characters,
        height=height,
        is_report=header.line > 1 or bool(survey and any(map(str.strip, survey.irregular.values()))),
        dialect={"format": "text", "encoding": text.encoding, "delimiter": _delimiter_name(delimiter)},
    )


def section_advice(source: Source, session: ReadSession) -> list[Fault]:
    """Return advice on choosing one table, if a text file that was refused holds several titled tables.

    The advice is one fault, which suggests the `section` line to put in a mapping file. Otherwise the list is empty.
    """
    if source.text_file is None or source.delimiter is None:
        return []
    return _section_advice(source.text_file, source.label, source.delimiter, [source.header.table], session)


def _section_advice(
    path: Path, label: str, delimiter: str, tables: Sequence[Table], session: ReadSession
) -> list[Fault]:
    if session.mapping.layout_of(tables[0]).section:
        return []
    rows = _split_lines(_read_lines(path, _LINES_SEARCHED_FOR_ADVICE), delimiter)
    return suggest_section(label, rows, tables, session.mapping)


def _read_lines(path: Path, count: int | None = None) -> list[str]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(islice(file, count))


def _delimiter_name(delimiter: str) -> str:
    return _DELIMITER_NAMES.get(delimiter, delimiter)


def _possible_delimiters(lines: Sequence[str], stated: str | None) -> list[str]:
    """Return the delimiters to try on a text file, in order of preference.

    If the file's first line declares a delimiter, as Excel's `sep=;` does, only that delimiter is returned.
    """
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE) if lines else None:
        return [declared[1]]
    return list(dict.fromkeys([stated or ",", *_DELIMITER_NAMES]))


def _find_header_and_delimiter(
    text: PlainText, label: str, tables: Sequence[Table], session: ReadSession
) -> tuple[Header, str]:
    lines = _read_lines(text.path, HEADER_WITHIN)
    delimiters = _possible_delimiters(lines, session.mapping.layout_of(tables[0]).delimiter)
    rows = {delimiter: list(_split_lines(lines, delimiter)) for delimiter in delimiters}
    header, delimiter, width = _best_header(rows, label, tables, session)
    try:
        return check_header(label, header, tables, session, width=width), delimiter
    except InputError as error:
        raise InputError([*error.faults, *_section_advice(text.path, label, delimiter, tables, session)]) from None


def _best_header(
    rows: dict[str, list[tuple[int, list[str]]]], label: str, tables: Sequence[Table], session: ReadSession
) -> tuple[Header | None, str, int]:
    """Try each delimiter on a file's first rows, and choose the one that gives the most recognisable header.

    Return that header, the delimiter, and the usual number of cells in a row. `rows` holds the first rows of the table
    as each possible delimiter splits them.
    """
    stated = session.mapping.layout_of(tables[0])
    widths = {delimiter: usual_width(row for _, row in split) for delimiter, split in rows.items()}
    widest = max(widths, key=widths.__getitem__)
    if stated.header is None:
        delimiters = list(rows)
    else:
        delimiters = [next((each for each in rows if widths[each] == len(stated.header)), widest)]
    headers = [(find_or_supply_header(rows[each], tables, session.mapping), each) for each in delimiters]
    found = [(header, delimiter) for header, delimiter in headers if header]
    if not found:
        return None, widest, widths[widest]
    header, delimiter = max(found, key=lambda pair: pair[0].score)
    if stated.delimiter not in (None, delimiter) and widths[delimiter]:
        expected = _delimiter_name(str(stated.delimiter))
        difference = f"the delimiter is now {_delimiter_name(delimiter)}, but the mapping says {expected}"
        raise input_error(label, feed_changed(difference), header.line)
    return header, delimiter, widths[delimiter]


def _open_section(
    text: PlainText, label: str, tables: Sequence[Table], session: ReadSession
) -> tuple[PlainText, Header, str]:
    """Extract from a text file the one table whose title the user's mapping gives as `section`.

    Return a copy of the file that has only that table, with the table's header and delimiter. The other lines are left
    blank in the copy, so that messages still give the line numbers of the user's file.
    """
    stated, lines = session.mapping.layout_of(tables[0]), _read_lines(text.path)
    sections = {}
    for delimiter in _possible_delimiters(lines, stated.delimiter):
        rows = list(_split_lines(lines, delimiter))
        if kept := section_lines(label, rows, str(stated.section)):
            sections[delimiter] = [(line, row) for line, row in rows if line in kept]
    if not sections:
        # A run writes the section's table alone, with no title, and the same mapping must read that file.
        tops = {each: list(_split_lines(lines[:1], each)) for each in _possible_delimiters(lines, stated.delimiter)}
        header, delimiter, _ = _best_header(tops, label, tables, session)
        if header is None or header.missing or not header.is_in_file:
            raise missing_section_error(label, stated)
        return text, check_header(label, header, tables, session), delimiter
    tops = {delimiter: rows[:HEADER_WITHIN] for delimiter, rows in sections.items()}
    header, delimiter, width = _best_header(tops, label, tables, session)
    header = check_header(label, header, tables, session, width=width)
    kept = {line for line, _ in sections[delimiter]}
    copy = session.scratch_file(".txt")
    with copy.open("w", encoding="utf-8", newline="") as file:
        file.writelines(line if number in kept else "\n" for number, line in enumerate(lines[: max(kept)], 1))
    return replace(text, path=copy), header, delimiter


def _split_lines(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and cells. Lines are split singly, so that a stray quote cannot swallow later lines."""
    for index, line in enumerate(lines):
        try:
            row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            if row and row[-1].endswith(("\n", "\r")):  # The last cell is quoted, and has a line break inside.
                row = next(csv.reader(islice(lines, index, None), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        yield index + 1, row


def _can_be_streamed(survey: LineSurvey, header: Header) -> bool:
    """Return whether polars' CSV reader can read a text file, so that slow row-by-row parsing is not needed.

    Every column must have a name, there must be a line of data, and the first line that polars sees must have every
    column.
    """
    return all(header.names) and survey.count >= header.first_body_line and header.line not in survey.irregular


def _remove_formula_guards(cells: pl.LazyFrame, text: PlainText) -> pl.LazyFrame:
    """Remove the wrapping that exports put around a value to stop a spreadsheet from reinterpreting the value.

    `="00421"` becomes `00421`, and `'=x` becomes `=x`.
    """
    names = [name for name in cells.collect_schema() if name != LINE]
    if {"=", '"'} <= text.special_characters:
        cells = cells.with_columns(column(name).str.replace(_CODE_AS_FORMULA, "${1}") for name in names)
    if "'" in text.special_characters:
        cells = cells.with_columns(column(name).str.replace(rf"^'({FORMULA_START})", "${1}") for name in names)
    return cells


def _row_collector(label: str, header: Header, delimiter: str, session: ReadSession) -> RowCollector:
    hint = " If it has a decimal comma, put the number in quotes." if delimiter == "," else ""
    return RowCollector(label, header, session, hint)


def _stream(
    text: PlainText, survey: LineSurvey, label: str, header: Header, delimiter: str, session: ReadSession
) -> pl.LazyFrame:
    """Return a text file's rows as a lazy polars scan, without blank lines or lines refused for their cell count."""
    collector, left_out = _row_collector(label, header, delimiter, session), []
    for line, content in survey.irregular.items():
        try:
            row = next(csv.reader([content], delimiter=delimiter), [])
        except csv.Error:
            raise input_error(label, f"{_FIELD_TOO_LONG}.", line) from None
        if not collector.accepts(line, row, is_unterminated=line == survey.count and not survey.ends_in_line_end):
            left_out.append(line)
    collector.report_widths()
    placeholders = [f"c{index}" for index in range(len(header.names))]
    cells = pl.scan_csv(
        plain_path(text.path),
        has_header=False,
        skip_lines=header.line - 1,  # The header's own line is scanned too, so that the first line has every cell.
        separator=delimiter,
        quote_char='"' if '"' in text.special_characters else None,
        schema=dict.fromkeys(placeholders, pl.String),
        truncate_ragged_lines=True,
        extra_columns="ignore",
        glob=False,
    )
    cells = cells.with_row_index(LINE, offset=header.line).rename(dict(zip(placeholders, header.columns, strict=True)))
    body = cells.slice(1) if header.is_in_file else cells
    return body.filter(~pl.col(LINE).is_in(left_out)) if left_out else body


def _parse_row_by_row(
    text: PlainText, label: str, header: Header, delimiter: str, session: ReadSession
) -> tuple[pl.LazyFrame, int]:
    """Parse a text file with Python's `csv` module. Return its rows as text, and its number of lines."""
    collector = _row_collector(label, header, delimiter, session)
    line, latest_text = header.line, ""

    def lines_from_header(file: Iterator[str]) -> Iterator[str]:
        nonlocal latest_text
        for latest_text in islice(file, header.line - 1, None):
            yield latest_text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z.

    with text.path.open(encoding="utf-8-sig", newline="") as file:
        reader = csv.reader(lines_from_header(file), delimiter=delimiter, skipinitialspace=True, strict=True)
        try:
            if header.is_in_file:
                next(reader)
            line = header.line + reader.line_num
            for row in reader:
                collector.add(line, row, is_unterminated=not latest_text.endswith(("\n", "\r", "\x1a")))
                line = header.line + reader.line_num
        except csv.Error as error:
            if "field limit" in str(error):
                fault = f"{_FIELD_TOO_LONG}, or a quote is left open."
            else:
                fault = "a quote is left open, or text follows its closing quote. Double any quote inside a cell."
            raise input_error(label, fault, line) from None
    return collector.frame(), line
