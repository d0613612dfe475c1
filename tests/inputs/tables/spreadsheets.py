"""One small sheet in each format. A cell is text, a number, `Shown(number, format)`, `ERROR` or None."""

import re
import struct
import zipfile
from datetime import date, datetime, timedelta
from typing import NamedTuple

import xlsxwriter
import xlwt

ERROR = "#N/A"


class Shown(NamedTuple):
    number: float
    format: str


def serial(day, format="dd/mm/yyyy"):
    return Shown((day - date(1899, 12, 30)).days, format)


def cells(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None)


def archive(path, parts):
    with zipfile.ZipFile(path, "w") as file:
        for name, content in parts.items():
            file.writestr(name, content)
    return path


def rewritten(path, change):
    """An archive with `change` applied to each XML part."""
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name).decode() for name in file.namelist()}
    return archive(path, {name: change(name, text) for name, text in parts.items()})


def xlsx(path, rows, merge=None, **options):
    """`merge` is the first and last row, and the first and last column, from 0."""
    with xlsxwriter.Workbook(path, options) as workbook:
        sheet = workbook.add_worksheet()
        if merge:
            sheet.merge_range(merge[0], merge[2], merge[1], merge[3], "")
        for r, c, cell in cells(rows):
            if isinstance(cell, Shown):
                sheet.write_number(r, c, cell.number, workbook.add_format({"num_format": cell.format}))
            elif cell == ERROR:
                sheet.write_formula(r, c, "=NA()", None, ERROR)
            else:
                sheet.write(r, c, cell)
    return path


def strict(path, rows, merge=None):
    """Strict OOXML with prefixed elements and no cell references, which takes the general parser."""

    def change(name, text):
        text = text.replace("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml")
        text = text.replace("schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument")
        if "worksheets/sheet" in name:
            text = re.sub(r"<(/?)(?=\w)", r"<\1x:", text.replace("xmlns=", "xmlns:x=")).replace(' r="A1"', "")
        return text

    return rewritten(xlsx(path, rows, merge), change)


def xls(path, rows, merge=None):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Sheet1", cell_overwrite_ok=True)
    if merge:
        sheet.merge(*merge)
    for r, c, cell in cells(rows):
        if isinstance(cell, Shown):
            sheet.write(r, c, cell.number, xlwt.easyxf(num_format_str=cell.format))
        elif cell == ERROR:
            sheet.row(r).set_cell_error(c, 42)
        else:
            sheet.write(r, c, cell)
    workbook.save(path)
    return path


def _record(kind, body=b""):
    def varint(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return varint(kind) + varint(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _relations(**targets):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    each = (f'<Relationship Id="{name}" Type="{kind}{name}" Target="{target}"/>' for name, target in targets.items())
    return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{"".join(each)}</Relationships>'


def xlsb(path, rows, merge=None):
    formats = ["General", *{cell.format: 0 for _, _, cell in cells(rows) if isinstance(cell, Shown)}]
    strings = list({cell: 0 for _, _, cell in cells(rows) if isinstance(cell, str)})
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + _record(145)
    for r, row in enumerate(rows):
        sheet += _record(0, struct.pack("<I", r) + bytes(13))
        for _, c, cell in cells([row]):
            place = struct.pack("<II", c, formats.index(cell.format) if isinstance(cell, Shown) else 0)
            value = cell.number if isinstance(cell, Shown) else cell
            if value == ERROR:
                sheet += _record(3, place + bytes([42]))
            elif isinstance(value, str):
                sheet += _record(7, place + struct.pack("<I", strings.index(value)))
            elif round(value, 2) == value:
                sheet += _record(2, place + struct.pack("<i", round(value * 100) << 2 | 3))
            else:
                sheet += _record(5, place + struct.pack("<d", value))
    sheet += _record(146) + (_record(176, struct.pack("<4I", *merge)) if merge else b"") + _record(130)
    count = struct.pack("<I", len(formats))
    styles = _record(615, count) + b"".join(
        _record(44, struct.pack("<H", 164 + n) + _wide(f)) for n, f in enumerate(formats)
    )
    styles += _record(617, count) + b"".join(
        _record(47, struct.pack("<HH", 0, 164 + n) + bytes(12)) for n in range(len(formats))
    )
    shared = _record(159, struct.pack("<II", *[len(strings)] * 2)) + b"".join(
        _record(19, b"\0" + _wide(s)) for s in strings
    )
    workbook = (
        _record(156, struct.pack("<II", 0, 1) + _wide("worksheet") + _wide("Sheet1")) + _record(144) + _record(132)
    )
    related = _relations(worksheet="worksheets/sheet1.bin", styles="styles.bin", sharedStrings="sharedStrings.bin")
    parts = {
        "workbook.bin": workbook,
        "worksheets/sheet1.bin": sheet,
        "styles.bin": styles,
        "sharedStrings.bin": shared,
    }
    parts = {f"xl/{name}": content for name, content in {**parts, "_rels/workbook.bin.rels": related}.items()}
    return archive(path, {"_rels/.rels": _relations(officeDocument="xl/workbook.bin"), **parts})


_ODS_STYLES = {
    "00000;@": ("number", '<number:number number:min-integer-digits="5"/>'),
    "dd/mm/yyyy": ("date", "<number:day/><number:month/><number:year/>"),
    "mmm-yy": ("date", "<number:month/><number:text>-</number:text><number:year/>"),
}


def _ods_cell(cell, span):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, str):
        stated = 'office:value-type="string"' + ' table:formula="of:=NA()"' * (cell == ERROR)
        return f"<table:table-cell {stated}{span}><text:p>{cell}</text:p></table:table-cell>"
    number, format = cell if isinstance(cell, Shown) else (cell, "")
    stated = f'office:value-type="float" office:value="{number}"'
    if "y" in format:
        when = (datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))).isoformat()
        stated = f'office:value-type="date" office:date-value="{when.removesuffix("T00:00:00")}"'
    return f'<table:table-cell table:style-name="c{format}" {stated}{span}/>'


def ods(path, rows, merge=None):
    styles = "".join(
        f'<number:{kind}-style style:name="{format}">{parts}</number:{kind}-style>'
        f'<style:style style:name="c{format}" style:data-style-name="{format}"/>'
        for format, (kind, parts) in _ODS_STYLES.items()
    )
    spans = {(merge[0], merge[2]): f' table:number-rows-spanned="{merge[1] - merge[0] + 1}"'} if merge else {}
    rest = '<table:table-cell table:number-columns-repeated="16000"/>'
    lines = [
        "".join(_ods_cell(cell, spans.get((r, c), "")) for c, cell in enumerate(row)) for r, row in enumerate(rows)
    ]
    body = "".join(f"<table:table-row>{line}{rest}</table:table-row>" for line in lines)
    body += f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
    spaces = " ".join(
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text", "style", "number")
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
        f'<office:spreadsheet><table:table table:name="Sheet1">{body}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return archive(path, {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})
