"""Reads xls files, the format of Excel 97 to 2003, with the xlrd library."""

import io
from collections.abc import Iterator
from typing import Any

import xlrd  # type: ignore[import-untyped]

from clearing.inputs.tables.workbooks.number_formats import BUILT_IN_FORMATS
from clearing.inputs.tables.workbooks.sheet import Cell, Merge, Sheet, UnusableWorkbookError, build_sheet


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
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, Cell(xlrd.error_text_from_code.get(cell.value, "#N/A"), flaw="error")
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    yield row, column, Cell(str(bool(cell.value)))
                elif cell.value != "":
                    yield row, column, Cell(cell.value, formats[cell.xf_index])
