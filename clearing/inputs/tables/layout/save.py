"""Saves how a book's files were read as a mapping file, so that later files like them are read with no guessing."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from clearing.domain.book_columns import NOT_A_DERIVATIVE
from clearing.domain.book_tables import FLAT, MAPPABLE, TABLES
from clearing.domain.flat_layout import BASKET_HEADERS
from clearing.domain.parse_report import ParseReport
from clearing.inputs.tables.layout.layout import Layout
from clearing.inputs.tables.mapping import EVERY_TABLE, IGNORED, FeedMapping
from clearing.inputs.tables.session import ReadSession
from clearing.support.spelling import NATIVE, folded
from clearing.support.staging import new_file, require_no_input

_INTRODUCTION = (
    "Written by `clearing check --save-mapping`. Review each line, then give this file with --mapping. Nothing is then "
    "inferred, and a file that no longer fits is refused with feed_changed."
)


def save_mapping(path: Path, session: ReadSession) -> None:
    """Write a mapping file that states how each table of the book was read in this session."""
    require_no_input(path, session.files)
    book = [(report, layout) for report, layout in session.tables_read if report.table in (*TABLES, FLAT.name)]
    lines = [*_comment(_INTRODUCTION), *_warnings_to_review(book, session), "", "[layout]"]
    if session.options.expiry:
        lines.append(_entry("expiry", session.options.expiry, "how an expiry that looks like a month is read"))
    if session.options.sum_rows:
        lines.append(_entry("sum_rows", True, "the rows of one position are added up"))
    for report, layout in book:
        lines += _table_lines(report, layout)
    lines += _users_own_lines(session.mapping, [layout for _, layout in book])
    with new_file(path) as file:
        file.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _warnings_to_review(book: list[tuple[ParseReport, Layout]], session: ReadSession) -> Iterator[str]:
    """Yield the warnings from reading a book as comment lines for the mapping file that is being saved.

    The user should review them there, because the saved mapping turns guesses into settings, which draw no warning.
    """
    files = {report.file for report, _ in book}
    for warning in session.diagnostics.warnings:
        if warning.file in files:
            yield "#"
            yield from _comment(f"TO REVIEW ({warning.code}): {warning.text}")


def _table_lines(report: ParseReport, layout: Layout) -> Iterator[str]:
    header, stated = layout.header, layout.header.stated
    heading = "layout" if report.table == FLAT.name else f"layout.{report.table}"
    if report.table != FLAT.name:
        yield from ("", f"[{heading}]")
    yield from _comment(f"How {report.file} is laid out.")
    if not header.is_in_file:
        yield _entry("header", header.names, "the file has no header row")
    yield _entry("columns", [name for name in header.names if name], "a column that comes or goes is refused")
    if stated.section:
        yield _entry("section", stated.section, "the title above the table")
    if layout.delimiter:
        yield _entry("delimiter", layout.delimiter)
    if layout.encoding:
        yield _entry("encoding", layout.encoding)
    if mark := layout.decimal_mark or ("point" if layout.delimiter == "," else None):
        yield _entry("decimal", mark, '"point" for 1,000.5 or "comma" for 1.000,5')
    if layout.date_order:
        yield _entry("dates", layout.date_order, '"dmy" for day first or "mdy" for month first')
    if header.table.stand_ins:
        yield _entry("quantity_unit", stated.quantity_unit or "contracts", '"contracts", or "shares": contracts × lot')
    if "quantity" in header.roles and (header.has("side") or stated.signed):
        yield _entry("signed", layout.signed, "whether a short quantity has a minus sign")
    if header.table.contract_symbols:
        yield _entry("symbols", layout.symbols, "the forms of contract symbol in the class column, if any")
    yield from _section(f"{heading}.skip", stated.skip)
    yield from ("", f"[{report.table}]")
    yield from _comment('The meaning of each column, and its value in the first record. "" is carried along unread.')
    for name, role in _roles(layout).items():
        yield _entry(name, role, report.first_row.get(role, ""))


def _roles(layout: Layout) -> dict[str, str]:
    """Return, for each of a file's headers, the name of our column that a saved mapping should translate it to.

    An unread column gets "". Headers that differ only in case or punctuation share one entry.
    """
    header = layout.header
    extras = {name: role for role, name in header.extras.items() if role != "version" or layout.has_versions}
    entries: dict[str, tuple[str, str]] = {}
    for name, role in zip(header.names, header.roles, strict=True):
        key = folded(name[:200])
        # A basket column is left unstated, so that it is still checked on the night when it first holds a basket.
        may_hold_baskets = header.table is FLAT and key in map(folded, BASKET_HEADERS) and key not in header.mapped
        if role or (name and key not in entries and not may_hold_baskets):
            entries[key] = (name, role or extras.get(name, IGNORED))
    return dict(entries.values())


def _users_own_lines(mapping: FeedMapping, layouts: list[Layout]) -> Iterator[str]:
    """Yield the TOML lines that carry the user's existing mapping, such as its constants, into a newly saved one.

    Header translations that the new mapping already lists under a table are left out.
    """
    saved_tables = {layout.header.table.name for layout in layouts}
    saved_headers = {folded(name[:200]) for layout in layouts for name in layout.header.names}
    general = mapping.headers.get(EVERY_TABLE, {})
    # An ISIN or an amount may have the same header in a file of new ISINs, fair values or cash.
    others = [table for name, table in MAPPABLE.items() if name not in (*TABLES, FLAT.name)]
    shared_roles = {name for table in others for name in table.schema}
    yield from _section(
        "columns", {name: role for name, role in general.items() if name not in saved_headers or role in shared_roles}
    )
    for table, headers in mapping.headers.items():
        if table not in (EVERY_TABLE, *saved_tables):
            yield from _section(table, headers)
    for name, words in mapping.values.items():
        yield from _section(f"values.{name}", words)
    yield from _section("constants", mapping.constants)
    yield from _section("same_as", mapping.same_as)


def _section(heading: str, entries: Mapping[str, object]) -> Iterator[str]:
    if entries:
        yield from ("", f"[{heading}]", *(_entry(key, value) for key, value in entries.items()))


def _entry(key: str, value: object, comment: str = "") -> str:
    name = key if re.fullmatch(r"[A-Za-z0-9_]+", key) else _toml(key)
    entry = f"{name} = {_toml(value)}"
    return f"{entry:<44}  # {_printable(comment)}" if comment else entry


def _toml(value: object) -> str:
    if isinstance(value, str) and value.startswith(NATIVE):
        return value.removeprefix(NATIVE)
    return json.dumps("other" if value == NOT_A_DERIVATIVE else value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(_printable(text), 116)]


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
