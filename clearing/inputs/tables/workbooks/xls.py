"""Reads xls files, the format of Excel 97 to 2003, with the xlrd library."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd  # type: ignore[import-untyped]

from clearing.inputs.tables.workbooks.number_formats import BUILT_IN_FORMATS
from clearing.inputs.tables.workbooks.sheet import Cell, Merge, Sheet, UnusableWorkbookError, build_sheet

_FORMULA, _RECALCULATION_ID, _START_OF_SECTION = 0x0006, 0x01C1, 0x0809
"""The type numbers of three records in Microsoft's specification MS-XLS."""
_WORKSHEET_SECTION = b"\x10\x00"
_PLACEHOLDER_RESULTS = (bytes(8), b"\x03\x00\x00\x00\x00\x00\xff\xff")
"""The stored results 0 and empty text, which libraries write for a formula that they cannot calculate."""


class Xls:
    """Reads the sheets of one xls file."""

    format = "xls"

    def __init__(self, content: bytes) -> None:
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise UnusableWorkbookError("is encrypted. Save it without its password.")
        try:
            self._book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
            self._uncalculated = _uncalculated_formulas(content)
        except (xlrd.XLRDError, xlrd.compdoc.CompDocError, AssertionError, AttributeError) as error:
            raise ValueError(str(error)) from error
        self.sheets: list[str] = self._book.sheet_names()
        self.counts_from_1904 = bool(self._book.datemode)

    def read(self, sheet: str, *, top_only: bool) -> Sheet:
        found = self._book.sheet_by_name(sheet)
        merged = [Merge(top + 1, bottom, left, right - 1) for top, bottom, left, right in found.merged_cells]
        return build_sheet(self._cells(found), merged)

    def _cells(self, sheet: Any) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, column and content of each cell of an xlrd sheet that is not empty."""
        custom = {key: each.format_str for key, each in self._book.format_map.items()}
        formats = [
            custom.get(style.format_key) or BUILT_IN_FORMATS.get(style.format_key, "") for style in self._book.xf_list
        ]
        for row, cells in enumerate(sheet.get_rows(), 1):
            for column, cell in enumerate(cells):
                if self._uncalculated and (sheet.number, row, column) in self._uncalculated:
                    yield row, column, Cell("", flaw="no_result")
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, Cell(xlrd.error_text_from_code.get(cell.value, "#N/A"), flaw="error")
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    yield row, column, Cell(str(bool(cell.value)))
                elif cell.value != "":
                    yield row, column, Cell(cell.value, formats[cell.xf_index])


def _uncalculated_formulas(content: bytes) -> set[tuple[int, int, int]]:
    """Return the sheet, row and column of every formula, if the workbook was never calculated. Otherwise return none.

    xlrd gives a formula's stored result like any other value, so the file's records are inspected here. A workbook was
    calculated if it names the calculation engine, as Excel and LibreOffice do, or if any formula has a real result.
    """
    formulas, sheet = set(), -1
    for kind, body in _records(content):
        if kind == _RECALCULATION_ID or (kind == _FORMULA and body[6:14] not in _PLACEHOLDER_RESULTS):
            return set()
        if kind == _START_OF_SECTION and body[2:4] == _WORKSHEET_SECTION:
            sheet += 1
        elif kind == _FORMULA:
            row, column = struct.unpack_from("<HH", body)
            formulas.add((sheet, row + 1, column))
    return formulas


def _records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the type and bytes of each record in an xls file that concerns formulas or starts a sheet."""
    document = xlrd.compdoc.CompDoc(content, logfile=io.StringIO())
    stream = document.get_named_stream("Workbook") or document.get_named_stream("Book") or b""
    offset = 0
    while offset + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, offset)
        offset += 4 + size
        if kind in (_FORMULA, _RECALCULATION_ID, _START_OF_SECTION):
            yield kind, stream[offset - size : offset]
