"""Reads xlsb files, Excel's binary workbooks. The records follow Microsoft's specification MS-XLSB."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from functools import cached_property

from clearing.inputs.tables.workbooks.number_formats import BUILT_IN_FORMATS
from clearing.inputs.tables.workbooks.package import Package
from clearing.inputs.tables.workbooks.sheet import Cell, Merge, Sheet, build_sheet


class _Record(IntEnum):
    """Lists the type numbers of the records that this reader uses."""

    ROW = 0
    BLANK = 1
    PACKED_NUMBER = 2
    ERROR = 3
    BOOLEAN = 4
    NUMBER = 5
    TEXT = 6
    SHARED_TEXT = 7
    FORMULA_TEXT = 8
    FORMULA_NUMBER = 9
    FORMULA_BOOLEAN = 10
    FORMULA_ERROR = 11
    SHARED_STRING = 19
    FORMAT = 44
    STYLE = 47
    RICH_TEXT = 62
    END_OF_CELLS = 146
    PROPERTIES = 153
    SHEET = 156
    MERGE = 176
    CELL_STYLES = 617


_SHORT_CELL_RECORDS = range(12, 19)
"""These record types are cells like types 1 to 7, but omit the column: each is right of the previous cell."""
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Xlsb:
    """Reads the sheets of one xlsb file."""

    format = "xlsb"

    def __init__(self, package: Package) -> None:
        self._package, main = package, package.main_part()
        related = package.relationships(main)
        self._shared_parts, self._parts, self.counts_from_1904 = dict(related.values()), {}, False
        for kind, body in self._records(main):
            if kind == _Record.PROPERTIES:
                self.counts_from_1904 = bool(body[0] & 1)
            elif kind == _Record.SHEET:
                relation = _text(body, 8)
                if related[relation][0] == "worksheet":
                    self._parts[_text(body, 12 + 2 * len(relation))] = related[relation][1]
        self.sheets = list(self._parts)

    def _records(self, part: str | None) -> Iterator[tuple[int, bytes]]:
        """Yield the type and the bytes of each record in a file of the archive. A missing file has no records."""
        content, offset = self._package.content(part) if part and part in self._package else b"", 0
        while offset < len(content):
            kind, offset = _varint(content, offset)
            size, offset = _varint(content, offset)
            if offset + size > len(content):
                raise EOFError("a record is cut short")
            yield kind, content[offset : offset + size]
            offset += size

    @cached_property
    def _strings(self) -> list[str]:
        """The workbook's table of texts, which cells refer to by index."""
        records = self._records(self._shared_parts.get("sharedStrings"))
        return [_text(body, 1) for kind, body in records if kind == _Record.SHARED_STRING]

    @cached_property
    def _formats(self) -> dict[int, str]:
        """The number format of each cell style, by the style's index."""
        formats, numbers = dict(BUILT_IN_FORMATS), list[int]()
        for kind, body in self._records(self._shared_parts.get("styles")):
            if kind == _Record.FORMAT:
                formats[_unsigned(body[:2])] = _text(body, 2)
            elif kind == _Record.CELL_STYLES:
                numbers.clear()  # The styles before this record are named styles, which cells do not refer to.
            elif kind == _Record.STYLE:
                numbers.append(_unsigned(body[2:4]))
        return {style: formats.get(number, "") for style, number in enumerate(numbers)}

    def read(self, sheet: str, *, top_only: bool) -> Sheet:
        merged: list[Merge] = []
        return build_sheet(self._cells(self._parts[sheet], merged), merged)

    def _cells(self, part: str, merged: list[Merge]) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, column and content of each cell of a sheet, and append its merged ranges to `merged`."""
        row, column, saw_end = 0, -1, False
        for kind, body in self._records(part):
            if kind == _Record.ROW:
                row, column = _unsigned(body[:4]) + 1, -1
            elif kind <= _Record.FORMULA_ERROR or kind == _Record.RICH_TEXT:
                column = _unsigned(body[:4])
                yield row, column, self._cell(kind, _unsigned(body[4:7]), body[8:])
            elif kind in _SHORT_CELL_RECORDS:
                column += 1
                yield row, column, self._cell(kind - _SHORT_CELL_RECORDS.start + 1, _unsigned(body[:3]), body[4:])
            elif kind == _Record.MERGE:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                merged.append(Merge(top + 1, bottom + 1, left, right))
            saw_end |= kind == _Record.END_OF_CELLS
        if not saw_end:
            raise EOFError("a sheet is cut short")

    def _cell(self, kind: int, style: int, value: bytes) -> Cell:
        """Decode the value of one cell record."""
        match kind:
            case _Record.PACKED_NUMBER:
                return Cell(_unpack_number(value), self._formats.get(style, ""))
            case _Record.NUMBER | _Record.FORMULA_NUMBER:
                return Cell(struct.unpack_from("<d", value)[0], self._formats.get(style, ""))
            case _Record.SHARED_TEXT:
                return Cell(self._strings[_unsigned(value[:4])])
            case _Record.TEXT | _Record.FORMULA_TEXT | _Record.RICH_TEXT:
                return Cell(_text(value, int(kind == _Record.RICH_TEXT)))
            case _Record.BOOLEAN | _Record.FORMULA_BOOLEAN:
                return Cell(str(bool(value[0])))
            case _Record.ERROR | _Record.FORMULA_ERROR:
                return Cell(_ERRORS.get(value[0], "#N/A"), flaw="error")
        return Cell("")


def _unsigned(content: bytes) -> int:
    """Decode a little-endian unsigned integer."""
    return int.from_bytes(content, "little")


def _varint(content: bytes, offset: int) -> tuple[int, int]:
    """Decode an integer that is stored 7 bits to a byte, in up to 4 bytes.

    Return it with the offset that follows it.
    """
    number = 0
    for place in range(4):
        number |= (content[offset + place] & 0x7F) << 7 * place
        if content[offset + place] < 0x80:
            break
    return number, offset + place + 1


def _text(body: bytes, offset: int) -> str:
    """Decode the string at an offset, which is stored as a 4-byte length followed by UTF-16."""
    return body[offset + 4 : offset + 4 + 2 * _unsigned(body[offset : offset + 4])].decode("utf-16-le", "replace")


def _unpack_number(value: bytes) -> float:
    """Decode Excel's 4-byte "RK" number.

    The top 30 bits are an integer if bit 1 is set, and otherwise the start of a double. Bit 0 means "divide by 100".
    """
    (bits,) = struct.unpack_from("<i", value)
    number: float = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return number / 100 if bits & 1 else number
