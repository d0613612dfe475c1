"""Opens a workbook of any format, and reads a table's cells from one sheet. A formula gives its stored result."""

import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import polars as pl

from clearing.domain.table_contract import Table
from clearing.inputs.tables.cells.sections import missing_section_error, section_lines
from clearing.inputs.tables.cells.unpack import too_large_unpacked
from clearing.inputs.tables.header import HEADER_WITHIN, Header, find_or_supply_header
from clearing.inputs.tables.header_checks import check_header
from clearing.inputs.tables.mapping import StatedLayout
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.workbooks.cell_text import cell_datetime, cell_text, may_have_lost_zeros, why_not_a_code
from clearing.inputs.tables.workbooks.merges import visible_cells
from clearing.inputs.tables.workbooks.ods import Ods
from clearing.inputs.tables.workbooks.package import Package
from clearing.inputs.tables.workbooks.sheet import Cell, Sheet, Spreadsheet, UnusableWorkbookError
from clearing.inputs.tables.workbooks.xlsb import Xlsb
from clearing.inputs.tables.workbooks.xlsx import Xlsx
from clearing.support import limits, spelling
from clearing.support.columns import LINE
from clearing.support.errors import input_error
from clearing.support.messages import message
from clearing.support.row_faults import report_rows, warn_of_rows

_QUANTITY_COLUMNS = ("long", "short", "quantity", "shares", "amount", "exercised", "assigned")
"""The columns in which a merged cell is refused, because it could mean each row's figure or the rows' total."""
_ERRORS_OF_A_DAMAGED_FILE = (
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
    """Finds and reads tables in the sheets of an open workbook."""

    def __init__(self, label: str, file: Spreadsheet) -> None:
        self._label, self._file, self.sheets = label, file, file.sheets
        if not self.sheets:
            raise input_error(label, "has no sheet of cells.")

    def _text(self, cell: Cell, form: str) -> str:
        return cell_text(cell, form, from_1904=self._file.counts_from_1904)

    def _rows_as_text(self, sheet: Sheet, grid: pl.DataFrame) -> list[tuple[int, list[str]]]:
        """Return the number and the cells of each row in part of a sheet's grid, leaving out blank rows."""
        rows: dict[int, list[str]] = defaultdict(list)
        for row, column, cell in grid.filter(pl.col("row") >= 1).iter_rows():
            index = min(column, limits.COLUMNS)
            rows[row] += [""] * (index + 1 - len(rows[row]))
            rows[row][index] = self._text(sheet.cells[cell], "own")
        return sorted(rows.items())

    def _find_header(
        self, sheet: Sheet, grid: pl.DataFrame, tables: Sequence[Table], session: ReadSession, first_row: int = 1
    ) -> Header | None:
        """Return the row near the top of a table that best matches the header of one of the tables, if any."""
        top = dict(self._rows_as_text(sheet, grid.filter(pl.col("row") < first_row + HEADER_WITHIN)))
        rows = ((row, top.get(row, [])) for row in range(first_row, first_row + HEADER_WITHIN))
        return find_or_supply_header(rows, tables, session.mapping)

    def _section(self, label: str, sheet: Sheet, grid: pl.DataFrame, stated: StatedLayout) -> tuple[pl.DataFrame, int]:
        """Return the cells of the titled table that the user's mapping names as `section`, and its first row's number.

        If the mapping names no section, return the whole sheet.
        """
        if not stated.section:
            return grid, 1
        lines = section_lines(label, self._rows_as_text(sheet, grid), stated.section)
        if not lines:
            raise missing_section_error(label, stated)
        return grid.filter(pl.col("row").is_in(list(lines))), min(lines)

    def only_sheet(self, tables: Sequence[Table], session: ReadSession) -> str:
        """Return the name of the sheet that holds one of the tables. Raises `InputError` if several sheets do."""
        if len(self.sheets) == 1:
            return self.sheets[0]
        tops = ((name, self._file.read(name, top_only=True)) for name in self.sheets)
        headers = {name: self._find_header(top, visible_cells(top), tables, session) for name, top in tops}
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

    def open_sheet(self, name: str, tables: Sequence[Table], session: ReadSession) -> Source:
        """Find the header in the named sheet, and return the rows below the header as text."""
        label = f"{self._label}[{name}]" if len(self.sheets) > 1 else self._label
        sheet = self._file.read(name, top_only=False)
        grid, first_row = self._section(label, sheet, visible_cells(sheet), session.mapping.layout_of(tables[0]))
        header = check_header(label, self._find_header(sheet, grid, tables, session, first_row), tables, session)
        body, width = grid.filter(pl.col("row") >= header.first_body_line).rename({"row": LINE}), len(header.names)
        too_wide = body.filter(pl.col("column") >= width).group_by(LINE).agg(cells=pl.col("column").max() + 1)
        report_rows(session.diagnostics, label, too_wide, f"the row has {{cells}} cells, but the header has {width}.")
        body = body.join(too_wide, on=LINE, how="anti") if too_wide.height else body
        _refuse_merged_quantities(label, sheet, header, body, session)
        lines = body[LINE].unique().sort()
        columns = body.partition_by("column", as_dict=True)
        cells = {
            name: self._column_texts(label, sheet, header, place, columns.get((place,), body.clear()), lines, session)
            for place, name in enumerate(header.columns)
            if header.names[place] or (place,) in columns
        }
        date_roles = {column.name for column in header.table.columns_read if column.type.form == "date"}
        swapped = [
            self._warn_of_swapped_dates(label, str(role), sheet, columns[place,], header.line, session)
            for place, role in enumerate(header.roles)
            if role in date_roles and (place,) in columns
        ]
        return Source(
            label,
            header,
            pl.DataFrame({**cells, LINE: lines}).lazy(),
            is_trimmed=True,
            empty_is_null=True,
            height=len(lines),
            is_report=True,
            dates_half_converted=any(swapped),
            dialect={"format": self._file.format, "sheet": name},
        )

    def _column_texts(
        self,
        label: str,
        sheet: Sheet,
        header: Header,
        place: int,
        found: pl.DataFrame,
        lines: pl.Series,
        session: ReadSession,
    ) -> pl.Series:
        """Return one column of a sheet as text, with a value or null for each row number in `lines`.

        `place` is the column's index, and `found` holds the rows of `sheet.grid` that are in that column.
        """
        role, numbers = header.roles[place], found["cell"].unique()
        forms: dict[str, str] = {column.name: column.type.form for column in header.table.columns_read}
        if session.options.expiry != "as-written":
            forms["expiry"] = "expiry"
        form = forms[role] if role else "own"
        cells = {number: sheet.cells[number] for number in numbers}
        if form == "text":
            _check_codes(label, str(role), cells, found, session)
        texts = [self._text(cell, form) for cell in cells.values()]
        distinct = pl.Series(
            [(text.strip(spelling.BLANKS) if role else text) or None for text in texts], dtype=pl.String
        )
        # Each distinct content was converted once. Now look up the text of each row's cell.
        index = pl.zeros(len(sheet.cells), pl.UInt32, eager=True).scatter(
            numbers, pl.int_range(len(numbers), dtype=pl.UInt32, eager=True)
        )
        chosen = index.gather(found["cell"])
        if not found[LINE].equals(lines):
            chosen = pl.repeat(None, len(lines), dtype=pl.UInt32, eager=True).scatter(
                lines.search_sorted(found[LINE]), chosen
            )
        return distinct.gather(chosen)

    def _warn_of_swapped_dates(
        self, label: str, role: str, sheet: Sheet, found: pl.DataFrame, line: int, session: ReadSession
    ) -> bool:
        """Warn if a spreadsheet seems to have swapped day and month in a column of dates, and return whether it has.

        A spreadsheet that expects month/day reads 03/06/2026 as 6 March, but leaves 19/06/2026 as text. The sign is
        therefore a column that mixes text dates with date cells whose day is never above 12.
        """
        cells = [sheet.cells[number] for number in found["cell"].unique()]
        days = [when for cell in cells if (when := cell_datetime(cell, from_1904=self._file.counts_from_1904))]
        has_unambiguous_text = any(
            len(spelling.date_readings(cell.value[:100])) == 1 for cell in cells if isinstance(cell.value, str)
        )
        swappable = [day for day in days if day.day != day.month]
        if not (has_unambiguous_text and swappable and all(day.day <= 12 for day in days)):
            return False
        warning = message("dates_half_converted", column=role, example=swappable[0].date())
        session.diagnostics.warn(label, line, warning)
        return True


def _check_codes(label: str, role: str, cells: dict[int, Cell], found: pl.DataFrame, session: ReadSession) -> None:
    """Refuse codes that the spreadsheet has destroyed, and warn of codes that may have lost leading zeros."""
    refused = defaultdict(list)
    for number, cell in cells.items():
        if reason := why_not_a_code(cell):
            refused[reason].append(number)
    for reason, numbers in sorted(refused.items()):
        rows = found.filter(pl.col("cell").is_in(numbers)).with_columns(reason=pl.lit(reason))
        report_rows(session.diagnostics, label, rows, f"{role} is {{reason}}.")
    if plain_numbers := [number for number, cell in cells.items() if may_have_lost_zeros(cell)]:
        rows = found.filter(pl.col("cell").is_in(plain_numbers)).with_columns(name=pl.lit(role))
        warn_of_rows(session.diagnostics, label, rows, "codes_stored_as_numbers.number_cell")


def _refuse_merged_quantities(
    label: str, sheet: Sheet, header: Header, body: pl.DataFrame, session: ReadSession
) -> None:
    """Report a fault if a quantity is one merged cell that spans several rows of the table."""
    quantities = {place: role for place, role in enumerate(header.roles) if role in _QUANTITY_COLUMNS}
    for merge in sheet.merged:
        if merge.first_column in quantities and header.line < merge.first_row < merge.last_row:
            spanned = body.filter(pl.col(LINE).is_between(merge.first_row, merge.last_row), column=merge.first_column)
            if spanned.height > 1:
                column = quantities[merge.first_column]
                fault = f"{column} is one merged cell over several rows. Give each row its own figure."
                session.diagnostics.fault(label, merge.first_row, fault)
                return


@contextmanager
def open_workbook(path: Path, label: str) -> Iterator[Workbook]:
    """Open a workbook for a `with` block. A damaged file raises `InputError`, even if found inside the block."""
    try:
        with ExitStack() as stack:
            yield Workbook(label, _open_by_format(path, label, stack))
    except UnusableWorkbookError as error:
        raise input_error(label, str(error)) from None
    except _ERRORS_OF_A_DAMAGED_FILE as error:
        suffix = path.suffix.lower()[1:]
        what = suffix if suffix in ("xls", "xlsb", "ods") else "xlsx"
        raise input_error(
            label, f"is not a readable {what} workbook ({str(error)[:80]}). Save it again as xlsx."
        ) from error


def _open_by_format(path: Path, label: str, stack: ExitStack) -> Spreadsheet:
    """Return the reader for a file's format, which is told from the file's content and not from its name."""
    file, size = stack.enter_context(path.open("rb")), path.stat().st_size
    if file.read(2) != b"PK":
        from clearing.inputs.tables.workbooks.xls import Xls  # Imported late, as xlrd is slow to load.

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
