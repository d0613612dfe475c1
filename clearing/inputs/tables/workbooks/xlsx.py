"""Reads xlsx files, both ordinary and strict.

There are two parsers. Nearly every program starts a cell with `<c r="B7"`, so the fast parser splits a sheet at that
text and parses each distinct cell only once. The general parser reads any other sheet element by element.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from xml.etree.ElementTree import Element, ParseError, fromstring

import polars as pl

from clearing.inputs.tables.workbooks.number_formats import BUILT_IN_FORMATS
from clearing.inputs.tables.workbooks.package import Package, attributes, local_name, with_tag
from clearing.inputs.tables.workbooks.sheet import GRID_SCHEMA, Cell, Merge, Sheet, build_sheet, row_limit_error
from clearing.support import limits

_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
"""Matches an escaped character, such as `_x000D_`."""
_REFERENCE = re.compile(r"\$?([A-Za-z]{1,3})\$?([0-9]+)")
"""Matches a cell reference, such as `B7` or `$AB$12`."""
_CELL, _ROW_END, _START, _END = b'<c r="', b"</row>", b"<sheetData>", b"</sheetData>"
_BLOCK_BYTES = 16 * limits.MIB


class _NeedsGeneralParserError(Exception):
    """Raised when the fast parser cannot handle a sheet's XML, so that the general parser is used."""


class Xlsx:
    """Reads the sheets of one xlsx file."""

    format = "xlsx"

    def __init__(self, package: Package) -> None:
        self._package, main = package, package.main_part()
        related, workbook = package.relationships(main), package.xml(main)
        self._shared_parts = dict(related.values())
        sheets = (
            (sheet["name"], related.get(sheet.get("id", "")))
            for sheet in map(attributes, with_tag(workbook.iter(), "sheet"))
        )
        self._parts = {name: part[1] for name, part in sheets if part and part[0] == "worksheet"}
        self.sheets = list(self._parts)
        self.counts_from_1904 = _is_set(workbook, "workbookPr", "date1904")
        self._never_calculated = _is_set(workbook, "calcPr", "fullCalcOnLoad")

    @cached_property
    def _strings(self) -> list[str]:
        """The workbook's table of texts, which cells refer to by index."""
        part = self._shared_parts.get("sharedStrings", "xl/sharedStrings.xml")
        return [_rich_text(item) for item in self._package.elements(part, "si")] if part in self._package else []

    @cached_property
    def _formats(self) -> dict[str, str]:
        """The number format of each cell style, by the style's index."""
        part = self._shared_parts.get("styles", "xl/styles.xml")
        if part not in self._package:
            return {}
        styles = self._package.xml(part)
        custom = {
            int(each.attrib["numFmtId"]): each.get("formatCode", "")
            for group in with_tag(styles, "numFmts")
            for each in group
        }
        numbers = [int(style.get("numFmtId", 0)) for group in with_tag(styles, "cellXfs") for style in group]
        return {
            str(style): custom.get(number, BUILT_IN_FORMATS.get(number, "")) for style, number in enumerate(numbers)
        }

    def read(self, sheet: str, *, top_only: bool) -> Sheet:
        found = self._read_part(self._parts[sheet], top_only=top_only)
        return _without_placeholder_zeros(found) if self._never_calculated else found

    def _read_part(self, part: str, *, top_only: bool) -> Sheet:
        """Read a sheet with the fast parser if its XML allows, and otherwise with the general parser."""
        with suppress(_NeedsGeneralParserError, ParseError, pl.exceptions.PolarsError):
            return self._read_fast(part, top_only=top_only)
        merged: list[Merge] = []
        return build_sheet(self._read_general(part, merged), merged)

    def _cell(self, element: Element) -> Cell:
        """Decode a `<c>` element. Its type is n (number), s (shared text), b (boolean), d (date), e (error) or text."""
        kind, text, has_formula = element.get("t", "n"), "", False
        for child in element:
            name = local_name(child.tag)
            has_formula |= name == "f"
            if name == "is":
                text = _rich_text(child)
            elif name == "v":
                text = _unescape(child.text or "")
        if not text:
            return Cell("", flaw="no_result" if has_formula and kind != "str" else None)
        if kind == "s":
            return Cell(self._strings[int(text)])
        if kind == "b":
            return Cell(str(text.strip() in ("1", "true")))
        if kind not in ("n", "d"):
            return Cell(text, flaw="error" if kind == "e" else None)
        format = self._formats.get(element.get("s", "0"), "")
        if kind == "d":
            return Cell(datetime.fromisoformat(text).replace(tzinfo=None) if "-" in text[:5] else text, format)
        number = int(text) if text.isdigit() else float(text)
        return Cell(number, format, is_unverified_formula=has_formula and self._never_calculated)

    def _read_general(self, part: str, merged: list[Merge]) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, column and content of each cell of a sheet, and append its merged ranges to `merged`."""
        row = 0
        for element in self._package.elements(part, "row", "mergeCell"):
            if local_name(element.tag) == "mergeCell":
                merged.append(_merged_range(element))
                continue
            row, column = int(float(element.get("r", row + 1))), -1
            for cell in with_tag(element, "c"):
                row, column = _row_and_column(reference) if (reference := cell.get("r")) else (row, column + 1)
                yield row, column, self._cell(cell)

    def _read_fast(self, part: str, *, top_only: bool) -> Sheet:
        """Read a sheet with the fast parser, or raise `_NeedsGeneralParserError` if the sheet's XML is unusual."""
        outside_rows: list[bytes] = []
        cells: list[Cell] = []
        frames = [pl.DataFrame(schema=GRID_SCHEMA)]
        for block in self._row_blocks(part, outside_rows, limits.LINE_BYTES if top_only else _BLOCK_BYTES):
            grid, contents = _split_cells(block)
            frames.append(grid.with_columns(pl.col("cell") + len(cells)))
            elements = fromstring("<x>" + "".join(f"<c {content}" for content in contents) + "</x>")
            if len(elements) != len(contents):
                raise _NeedsGeneralParserError
            cells += map(self._cell, elements)
            if top_only:
                return Sheet(pl.concat(frames), cells, [])
        merged = [
            _merged_range(element) for element in with_tag(fromstring(b"".join(outside_rows)).iter(), "mergeCell")
        ]
        return Sheet(pl.concat(frames), cells, merged)

    def _row_blocks(self, part: str, outside_rows: list[bytes], size: int) -> Iterator[bytes]:
        """Yield the XML of a sheet's rows in blocks of about `size` bytes, never splitting a row.

        The XML before the first row and after the last row is appended to `outside_rows`.
        """
        chunks = self._package.xml_chunks(part)
        head, start, first = next(chunks, b"").partition(_START)
        if not start or re.search(rb"""encoding=["'](?!utf-8)""", head[:100], re.IGNORECASE):
            raise _NeedsGeneralParserError
        pending = bytearray(first)
        for chunk in chunks:
            pending += chunk
            if len(pending) >= size and (end := pending.rfind(_ROW_END)) > 0:
                yield bytes(pending[:end])
                del pending[:end]
        rows, end_mark, tail = bytes(pending).rpartition(_END)
        if not end_mark:
            raise _NeedsGeneralParserError
        outside_rows += [head, tail]
        yield rows


def _without_placeholder_zeros(sheet: Sheet) -> Sheet:
    """Return the sheet with formulas marked as uncalculated in each column where every formula's stored result is 0.

    A program that writes formulas without calculating them stores 0 for each. If another formula in the same column has
    a result such as 7, the program did supply that column's results, and its 0 is real.
    """
    formulas = [index for index, cell in enumerate(sheet.cells) if cell.is_unverified_formula]
    zeros = [index for index in formulas if not sheet.cells[index].value]
    if not zeros:
        return sheet
    is_zero = pl.col("cell").is_in(zeros)
    column_has_results = (pl.col("cell").is_in(formulas) & ~is_zero).any().over("column")
    no_result = pl.lit(len(sheet.cells), pl.UInt32)
    grid = sheet.grid.with_columns(cell=pl.when(is_zero & ~column_has_results).then(no_result).otherwise("cell"))
    return Sheet(grid, [*sheet.cells, Cell("", flaw="no_result")], sheet.merged)


def _split_cells(block: bytes) -> tuple[pl.DataFrame, list[str]]:
    """Split the XML of some rows of a sheet into cells, keeping the XML of identical cells only once.

    Return a table of each cell's row, column and index into a list, and that list of distinct pieces of XML.
    """
    if b"!" in block and b"<!" in block:
        raise _NeedsGeneralParserError
    # Start a CSV line at each cell, with the bytes 1 and 2 as delimiters, because XML cannot contain them.
    # The XML between two rows becomes a line with an empty reference.
    marked = b'"\x01"' + block.replace(_CELL, b"\x01").replace(_ROW_END, b'\x01"')
    pieces = pl.read_csv(
        marked, has_header=False, separator="\x02", eol_char="\x01", quote_char=None, schema={"piece": pl.String}
    )
    parts = pl.col("piece").str.splitn('"', 2).struct.rename_fields(["reference", "content"])
    found = pieces.lazy().select(parts.struct.unnest()).collect(engine="streaming")
    if found.filter(reference="")["content"].str.contains(r"<(\w+:)?c[\s/>]").any():
        raise _NeedsGeneralParserError
    found = found.filter(pl.col("reference") != "")
    reference, contents = pl.col("reference"), found["content"].unique()
    letters = reference.str.strip_chars_end("0123456789")
    grid = (
        found.lazy()
        .select(
            row=reference.str.slice(letters.str.len_bytes()).cast(pl.UInt32),
            column=letters,
            cell=pl.col("content").cast(pl.Enum(contents)).to_physical().cast(pl.UInt32),
        )
        .collect(engine="streaming")
    )
    columns = {name: _row_and_column(f"{name}1")[1] for name in grid["column"].unique()}
    if (grid["row"] > limits.SHEET_ROWS).any():
        raise row_limit_error()
    numbered = grid.with_columns(pl.col("column").replace_strict(columns, return_dtype=pl.UInt32))
    return numbered if columns else pl.DataFrame(schema=GRID_SCHEMA), contents.to_list()


def _is_set(workbook: Element, element: str, attribute: str) -> bool:
    """Return whether a boolean setting of the workbook is on, such as `<workbookPr date1904="1">`."""
    return any(each.get(attribute) in ("1", "true") for each in with_tag(workbook, element))


def _unescape(text: str) -> str:
    """Restore the control characters that Excel escapes in XML: `_x000D_` becomes a carriage return."""
    if "_x" not in text:
        return text
    units = _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def _rich_text(item: Element) -> str:
    """Return the plain text of a formatted string, leaving out any phonetic guide."""
    runs = (item, *with_tag(item, "r"))
    return _unescape("".join(text.text or "" for run in runs for text in with_tag(run, "t")))


def _row_and_column(reference: str) -> tuple[int, int]:
    """Convert a cell reference into a row (from 1) and a column (from 0): `B7` gives (7, 1)."""
    if not (match := _REFERENCE.fullmatch(reference)):
        raise ValueError(f"{reference} is no cell")
    column = 0
    for letter in match[1].upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]), column - 1


def _merged_range(element: Element) -> Merge:
    """Return the range of a `<mergeCell ref="A2:A5">` element."""
    first, _, last = element.attrib["ref"].partition(":")
    (top, left), (bottom, right) = _row_and_column(first), _row_and_column(last or first)
    return Merge(top, bottom, left, right)
