"""An open workbook, and a table's raw cells from one of its sheets. Formulas are read for their stored results."""

import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table
from clearing.inputs.tables.header import HEADER_WITHIN, Header, best_header, checked
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.unpack import too_large_unpacked
from clearing.inputs.tables.workbooks.cell_text import BARE_NUMBER, doubt_of_code, moment, text_of
from clearing.inputs.tables.workbooks.merges import filled
from clearing.inputs.tables.workbooks.ods import Ods
from clearing.inputs.tables.workbooks.package import Package
from clearing.inputs.tables.workbooks.sheet import Cell, Sheet, Spreadsheet, Unusable
from clearing.inputs.tables.workbooks.xlsb import Xlsb
from clearing.inputs.tables.workbooks.xlsx import Xlsx
from clearing.support import limits, spelling
from clearing.support.columns import LINE
from clearing.support.errors import input_error
from clearing.support.row_faults import report_rows

_COUNTED = ("long", "short", "quantity", "shares", "amount", "exercised", "assigned")
"""A merged cell here may be each row's figure, or their sum."""
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    LookupError,
    ValueError,
    TypeError,
    OverflowError,
    SyntaxError,
    RuntimeError,
)


class Workbook:
    def __init__(self, label: str, file: Spreadsheet) -> None:
        self._label, self._file, self.sheets = label, file, file.sheets
        if not self.sheets:
            raise input_error(label, "has no sheet of cells.")

    def _text(self, cell: Cell, form: str) -> str:
        return text_of(cell, form, from_1904=self._file.counts_from_1904)

    def _header(self, sheet: Sheet, places: pl.DataFrame, tables: Sequence[Table], reading: Reading) -> Header | None:
        rows = [[""] * (limits.COLUMNS + 1) for _ in range(HEADER_WITHIN)]
        for row, column, cell in places.filter(pl.col("row").is_between(1, HEADER_WITHIN)).iter_rows():
            rows[row - 1][min(column, limits.COLUMNS)] = self._text(sheet.cells[cell], "own")
        return best_header(enumerate(rows, 1), tables, reading)

    def only_sheet(self, tables: Sequence[Table], reading: Reading) -> str:
        """The one sheet that holds one of the tables."""
        if len(self.sheets) == 1:
            return self.sheets[0]
        tops = ((name, self._file.read(name, top_only=True)) for name in self.sheets)
        headers = {name: self._header(top, filled(top), tables, reading) for name, top in tops}
        scores = {name: header.score if header else (False, False, 0) for name, header in headers.items()}
        best = max(scores, key=scores.__getitem__)
        complete = [name for name, score in scores.items() if score[1] and score[0] == scores[best][0]]
        if len(complete) > 1:
            raise input_error(
                self._label,
                f"the sheets {' and '.join(complete)} each hold such a table. "
                "Put their rows in one sheet, or if one is a copy, take it out.",
            )
        return best

    def open_sheet(self, name: str, tables: Sequence[Table], reading: Reading) -> Source:
        label = f"{self._label}[{name}]" if len(self.sheets) > 1 else self._label
        sheet = self._file.read(name, top_only=False)
        places = filled(sheet)
        header = checked(label, self._header(sheet, places, tables, reading), tables, reading)
        body, width = places.filter(pl.col("row") > header.line).rename({"row": LINE}), len(header.names)
        too_wide = body.filter(pl.col("column") >= width).group_by(LINE).agg(cells=pl.col("column").max() + 1)
        report_rows(reading.diagnostics, label, too_wide, f"the row has {{cells}} cells, but the header has {width}.")
        body = body.join(too_wide, on=LINE, how="anti") if too_wide.height else body
        _refuse_merged_figures(label, sheet, header, body, reading)
        lines = body[LINE].unique().sort()
        columns = body.partition_by("column", as_dict=True)
        cells = {
            name: self._column(label, sheet, header, place, columns.get((place,), body.clear()), lines, reading)
            for place, name in enumerate(header.columns)
            if header.names[place] or (place,) in columns
        }
        rows = pl.DataFrame({**cells, LINE: lines}).lazy()
        dialect = {"format": self._file.format, "sheet": name}
        return Source(
            label, header, rows, tidy=True, empty_is_null=True, height=len(lines), dressed=True, dialect=dialect
        )

    def _column(
        self,
        label: str,
        sheet: Sheet,
        header: Header,
        place: int,
        found: pl.DataFrame,
        lines: pl.Series,
        reading: Reading,
    ) -> pl.Series:
        """One column's text for each of the `lines`."""
        role, numbers = header.roles[place], found["cell"].unique()
        forms: dict[str, str] = {column.name: column.type.form for column in header.table.columns_read}
        if reading.options.expiry != "as-written":
            forms["expiry"] = "expiry"
        form = forms[role] if role else "own"
        cells = {number: sheet.cells[number] for number in numbers}
        if form == "text":
            _report_codes(label, str(role), cells, found, reading)
        elif form in ("date", "expiry"):
            self._note_half_converted(label, str(role), list(cells.values()), header.line, reading)
        texts = [self._text(cell, form) for cell in cells.values()]
        distinct = pl.Series(
            [(text.strip(spelling.BLANKS) if role else text) or None for text in texts], dtype=pl.String
        )
        index = pl.zeros(len(sheet.cells), pl.UInt32, eager=True).scatter(
            numbers, pl.int_range(len(numbers), dtype=pl.UInt32, eager=True)
        )
        chosen = index.gather(found["cell"])
        if not found[LINE].equals(lines):
            chosen = pl.repeat(None, len(lines), dtype=pl.UInt32, eager=True).scatter(
                lines.search_sorted(found[LINE]), chosen
            )
        return distinct.gather(chosen)

    def _note_half_converted(self, label: str, role: str, cells: list[Cell], line: int, reading: Reading) -> None:
        """A spreadsheet set to the other order swaps day and month where it can, and leaves the rest as text."""
        days = [when for cell in cells if (when := moment(cell, from_1904=self._file.counts_from_1904))]
        one_way = any(
            len(spelling.date_readings(cell.value[:100])) == 1 for cell in cells if isinstance(cell.value, str)
        )
        swappable = [day for day in days if day.day != day.month]
        if one_way and swappable and all(day.day <= 12 for day in days):
            reading.half_converted_dates.add(label)
            message = (
                f"{role} has date cells only where day and month can be swapped, such as {swappable[0].date()}, and "
                "text elsewhere. The spreadsheet may have swapped them: check them against their source."
            )
            reading.diagnostics.warn_text("dates_half_converted", label, line, message)


def _report_codes(label: str, role: str, cells: dict[int, Cell], found: pl.DataFrame, reading: Reading) -> None:
    doubts = defaultdict(list)
    for number, cell in cells.items():
        if doubt := doubt_of_code(cell):
            doubts[doubt].append(number)
    for doubt, numbers in sorted(doubts.items()):
        rows = found.filter(pl.col("cell").is_in(numbers)).with_columns(doubt=pl.lit(doubt))
        code = "codes_stored_as_numbers" if doubt == BARE_NUMBER else None
        report_rows(reading.diagnostics, label, rows, f"{role} is {{doubt}}.", warn=code)


def _refuse_merged_figures(label: str, sheet: Sheet, header: Header, body: pl.DataFrame, reading: Reading) -> None:
    counted = {place: role for place, role in enumerate(header.roles) if role in _COUNTED}
    for merge in sheet.merged:
        if merge.first_column in counted and header.line < merge.first_row < merge.last_row:
            spanned = body.filter(pl.col(LINE).is_between(merge.first_row, merge.last_row), column=merge.first_column)
            if spanned.height > 1:
                message = (
                    f"{counted[merge.first_column]} is one merged cell over several rows. Give each row its own figure."
                )
                reading.diagnostics.fault(label, merge.first_row, message)
                return


@contextmanager
def open_workbook(path: Path, label: str) -> Iterator[Workbook]:
    try:
        with ExitStack() as stack:
            yield Workbook(label, _spreadsheet(path, label, stack))
    except Unusable as error:
        raise input_error(label, str(error)) from None
    except _DAMAGE as error:
        suffix = path.suffix.lower()[1:]
        what = suffix if suffix in ("xls", "xlsb", "ods") else "xlsx"
        raise input_error(
            label, f"is not a readable {what} workbook ({str(error)[:80]}). Save it again as xlsx."
        ) from error


def _spreadsheet(path: Path, label: str, stack: ExitStack) -> Spreadsheet:
    file, size = stack.enter_context(path.open("rb")), path.stat().st_size
    if file.read(2) != b"PK":
        from clearing.inputs.tables.workbooks.xls import Xls  # xlrd is slow to load

        if error := too_large_unpacked(label, size, size, limits.WORKBOOK_UNPACKED_BYTES):
            raise error
        return Xls(path.read_bytes())
    archive = stack.enter_context(zipfile.ZipFile(file))
    unpacked = sum(part.file_size for part in archive.infolist())
    if error := too_large_unpacked(label, unpacked, size, limits.WORKBOOK_UNPACKED_BYTES):
        raise error
    package = Package(archive)
    if "content.xml" in package:
        return Ods(package)
    return Xlsb(package) if package.main_part().endswith(".bin") else Xlsx(package)
