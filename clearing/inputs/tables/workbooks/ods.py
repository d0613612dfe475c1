"""Reads OpenDocument spreadsheets (ods), as LibreOffice saves them."""

from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from clearing.inputs.tables.workbooks.package import Package, attributes, local_name, with_tag
from clearing.inputs.tables.workbooks.sheet import Cell, Merge, Sheet, UnusableWorkbookError, build_sheet
from clearing.support import limits

_STYLES = ("style", "number-style", "date-style", "text-style")
_EXCEL_FORMAT_PARTS = {
    "day": "d",
    "month": "m",
    "year": "y",
    "hours": "h",
    "scientific-number": "0E+0",
    "text-content": "@",
}
_BLANK = Cell("")


class Ods:
    """Reads the sheets of one ods file. They share one XML document, so all are parsed when the file is opened."""

    format = "ods"
    counts_from_1904 = False

    def __init__(self, package: Package) -> None:
        if "META-INF/manifest.xml" in package and b"encryption-data" in package.content("META-INF/manifest.xml"):
            raise UnusableWorkbookError("is encrypted. Save it without its password.")
        self._data_styles: dict[str, str] = {}
        self._formats: dict[str, str] = {}
        for style in package.elements("styles.xml", *_STYLES) if "styles.xml" in package else ():
            self._record_style(style)
        self._sheets: dict[str, Sheet] = {}
        elements = package.elements("content.xml", *_STYLES, "table-column", "table-row", "table")
        while True:
            names, merged = list[str](), list[Merge]()
            sheet = build_sheet(self._next_sheet(elements, names, merged), merged)
            if not names:
                break
            self._sheets[names[0]] = sheet
        self.sheets = list(self._sheets)

    def read(self, sheet: str, *, top_only: bool) -> Sheet:
        return self._sheets[sheet]

    def _record_style(self, style: Element) -> None:
        """Remember a style: which number format a cell style uses, or a number format in Excel's notation."""
        values, kind = attributes(style), local_name(style.tag)
        if kind == "style":
            inherited = self._data_styles.get(values.get("parent-style-name", ""), "")
            self._data_styles[values.get("name", "")] = values.get("data-style-name", inherited)
        else:
            # For a format with several sections, this style is the last section, and each <map> names another.
            sections = [self._conditional_section(attributes(link)) for link in with_tag(style, "map")]
            self._formats[values.get("name", "")] = ";".join([*sections, "".join(map(_format_part, style))])

    def _conditional_section(self, link: dict[str, str]) -> str:
        """Return one conditional section of a number format in Excel's notation, such as `[<=9999]0000`.

        A comparison with 0 is omitted, because Excel implies it by the order of the sections.
        """
        test = link.get("condition", "").removeprefix("value()")
        condition = "" if test.lstrip("<=>") == "0" else f"[{test}]"
        return condition + self._formats.get(link.get("apply-style-name", ""), "")

    def _next_sheet(
        self, elements: Iterator[Element], names: list[str], merged: list[Merge]
    ) -> Iterator[tuple[int, int, Cell]]:
        """Yield the row, column and content of each cell of the next sheet.

        The sheet's name is appended to `names`, and its merged ranges to `merged`. `names` stays empty if no sheet is
        left.
        """
        row, column_styles = 1, list[str]()
        for element in elements:
            kind, values = local_name(element.tag), attributes(element)
            if kind == "table":
                names.append(values.get("name", ""))
                return
            if kind == "table-column":
                times = min(int(values.get("number-columns-repeated", 1)), limits.COLUMNS - len(column_styles))
                column_styles += [values.get("default-cell-style-name", "")] * times
            elif kind == "table-row":
                cells = list(self._row(element, row, column_styles, merged))
                times = int(values.get("number-rows-repeated", 1))
                for repeat in range(times if cells else 0):
                    yield from ((row + repeat, column, cell) for column, cell in cells)
                row += times
            else:
                self._record_style(element)

    def _row(
        self, cells: Element, row: int, column_styles: list[str], merged: list[Merge]
    ) -> Iterator[tuple[int, Cell]]:
        """Yield the column and content of each cell in a row that is not blank, expanding repeated cells."""
        column = 0
        for element in cells:
            values = attributes(element)
            times = int(values.get("number-columns-repeated", 1))
            height, width = (int(values.get(f"number-{way}-spanned", 1)) for way in ("rows", "columns"))
            if height * width > 1:
                merged.append(Merge(row, row + height - 1, column, column + width - 1))
            cell = _cell(element, values)
            # A cell may repeat up to the sheet's last column. Stop one past our limit, which gets the row refused.
            for place in range(column, column + min(times, limits.COLUMNS + 1)) if cell != _BLANK else ():
                style = values.get("style-name") or "".join(column_styles[place : place + 1])
                yield place, cell._replace(format=self._formats.get(self._data_styles.get(style, ""), ""))
            column += times


def _format_part(part: Element) -> str:
    """Return one element of an OpenDocument number format in Excel's notation, such as `00000` or `d`."""
    kind, values = local_name(part.tag), attributes(part)
    if kind == "number":
        width = min(int(values.get("min-integer-digits", 1)), 30)
        # Text among the digits, as in 000-00000, is placed by the number of digits to its right.
        texts = {int(attributes(t).get("position", 0)): f'"{t.text or ""}"' for t in with_tag(part, "embedded-text")}
        digits = "".join("0" * (left < width) + texts.get(left, "") for left in range(width, -1, -1))
        return digits + ".0" * (values.get("decimal-grid", "0") != "0" or values.get("grouping") == "true")
    return f'"{part.text or ""}"' if kind == "text" else _EXCEL_FORMAT_PARTS.get(kind, "")


def _cell(element: Element, values: dict[str, str]) -> Cell:
    """Decode a cell from its element and that element's attributes."""
    shown = "\n".join(map(_text, with_tag(element, "p")))
    # A formula whose result is the text "#C" stores that text in string-value. A formula that failed stores none.
    formula_failed = "formula" in values and shown.startswith(("#", "Err:")) and not values.get("string-value")
    if values.get("value-type") == "error" or formula_failed:
        return Cell(shown, flaw="error")
    if values.get("value-type") != "string" and "value" in values:
        return Cell(float(values["value"]))
    if "date-value" in values:
        return Cell(datetime.fromisoformat(values["date-value"]).replace(tzinfo=None))
    if "boolean-value" in values:
        return Cell(values["boolean-value"].title())
    if "formula" in values and "value-type" not in values and not len(element):
        return Cell("", flaw="no_result")
    return Cell(values.get("string-value") or shown)


def _text(element: Element) -> str:
    """Return the text of a paragraph, expanding the elements that stand for spaces, tabs and line breaks."""
    kind = local_name(element.tag)
    if kind == "s":
        return " " * min(int(attributes(element).get("c", 1)), limits.FIELD_CHARACTERS + 1)
    inner = "".join(_text(child) + (child.tail or "") for child in element)
    return {"tab": "\t", "line-break": "\n"}.get(kind, (element.text or "") + inner)
