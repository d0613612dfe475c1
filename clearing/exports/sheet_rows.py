"""Writes the data rows of a workbook directly as XML, which is much faster than XlsxWriter's one call for each cell.

XlsxWriter first makes a skeleton workbook with the headers, widths and formats, and one blank row on each sheet. This
module replaces that blank row by the data. Text is written as inline strings, which are never taken for formulas.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from xml.sax.saxutils import escape

import polars as pl

from clearing.exports.language import Language, format_distinct, is_cash
from clearing.support.exact import plain

STYLES = ("text", "date", "cash")
"""The cell formats of the blank row, in order. The data rows take their style numbers from those cells."""
_EXCEL_DIGITS = 15
_MAX_CELL_LENGTH = 32_767
_DAY_ZERO = date(1899, 12, 30)
_FIRST_DAY = date(1900, 3, 1)
"""Earlier dates are written as text, because Excel wrongly counts a 29 February 1900."""
_ROWS_PER_BATCH = 100_000
_EMPTY = "<c/>"
_BLANK_ROW = re.compile(r'<row r="\d+"[^>]*>((?:<c r="\w+" s="\d+"/>)+)</row>(?=</sheetData>)')
_NOT_IN_XML = re.compile("_(?=x[0-9A-Fa-f]{4}_)|[\ufffe\uffff]")


def fill_sheets(skeleton: Path, target: Path, sheets: Sequence[pl.DataFrame], language: Language) -> None:
    """Write the finished Excel workbook to `target`, by inserting the data rows into a copy of `skeleton`.

    `skeleton` is a workbook with headers and formats. Each of its sheets has one blank row where the data belongs.
    """
    rows_by_part = {f"xl/worksheets/sheet{number}.xml": rows for number, rows in enumerate(sheets, 1) if rows.height}
    with (
        zipfile.ZipFile(skeleton) as source,
        zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in source.namelist():
            if name not in rows_by_part:
                archive.writestr(name, source.read(name))
                continue
            rows = rows_by_part[name]
            head, blank_cells, tail = _BLANK_ROW.split(source.read(name).decode())
            styles = dict(zip(STYLES, re.findall(r's="(\d+)"', blank_cells), strict=True))
            with archive.open(name, "w", force_zip64=rows.height * rows.width > 10**7) as part:
                part.write(head.encode())
                part.writelines(_rows_as_xml(rows, styles, language))
                part.write(tail.encode())


def _rows_as_xml(rows: pl.DataFrame, styles: Mapping[str, str], language: Language) -> Iterator[bytes]:
    """Yield the `<row>` elements of a sheet in batches. The header is row 1, so the data starts at row 2."""
    for start in range(0, rows.height, _ROWS_PER_BATCH):
        columns = rows.slice(start, _ROWS_PER_BATCH).get_columns()
        cells = pl.DataFrame(_cells(column, styles, language).alias(str(index)) for index, column in enumerate(columns))
        number = pl.int_range(pl.len()) + start + 2
        lines = pl.concat_str(pl.lit('<row r="'), number, pl.lit('">'), pl.all(), pl.lit("</row>"))
        yield cells.select(lines.str.join("").cast(pl.Binary)).item()


def _cells(values: pl.Series, styles: Mapping[str, str], language: Language) -> pl.Series:
    """Return the `<c>` element for each value of a column: a date, a number, or else text."""
    dtype = values.dtype
    number = f'<c s="{styles["cash"]}"><v>' if is_cash(dtype) else "<c><v>"

    def cell(value: object) -> str:
        if type(value) is date and value >= _FIRST_DAY:
            return f'<c s="{styles["date"]}"><v>{(value - _DAY_ZERO).days}</v></c>'
        if isinstance(value, int | Decimal) and not isinstance(value, bool) and _fits_in_excel(Decimal(value)):
            return f"{number}{plain(Decimal(value))}</v></c>"
        text = language.text(value, values.name)[:_MAX_CELL_LENGTH]
        text = escape(_NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
        space = ' xml:space="preserve"' if text != text.strip() else ""
        return f'<c s="{styles["text"]}" t="inlineStr"><is><t{space}>{text}</t></is></c>'

    if is_cash(dtype) or dtype.is_integer():
        # Amounts and quantities seldom repeat, so the whole column is converted at once.
        digits = values.cast(pl.String)
        if not (digits.str.len_bytes() > _EXCEL_DIGITS).any():
            return (number + digits + "</v></c>").fill_null(_EMPTY)
    if dtype.is_nested() or dtype in (pl.Object, pl.Null, pl.Binary) or isinstance(dtype, pl.BaseExtension):
        return pl.Series([_EMPTY if value is None else cell(value) for value in values.to_list()], dtype=pl.String)
    return format_distinct(values, cell, null_text=_EMPTY)


def _fits_in_excel(value: Decimal) -> bool:
    """Return whether Excel can store a number exactly, which allows 15 digits. A longer number is written as text."""
    return len(plain(value).replace(".", "").lstrip("-0")) <= _EXCEL_DIGITS
