"""Gathers rows that are parsed one at a time into a frame, and checks that each row is as wide as the header."""

from pathlib import Path

import polars as pl

from clearing.inputs.tables.header import Header
from clearing.inputs.tables.mapping import feed_changed
from clearing.inputs.tables.session import ReadSession
from clearing.support.columns import LINE
from clearing.support.errors import SHOWN
from clearing.support.messages import message
from clearing.support.parquet import scan
from clearing.support.row_faults import report_first_faults

_CELLS_PER_BATCH = 500_000


class RowCollector:
    """Collects the rows of one table. Full batches are written to disk, so that memory use stays bounded."""

    def __init__(self, label: str, header: Header, session: ReadSession, too_wide_hint: str = "") -> None:
        self._label, self._header, self._session, self._too_wide_hint = label, header, session, too_wide_hint
        self._width = len(header.names)
        required = {column.name for column in header.table.columns_read if column.need == "value"}
        self._least_width = max((number for number, role in enumerate(header.roles, 1) if role in required), default=0)
        self._rows: list[list[str]] = []
        self._lines: list[int] = []
        self._batches: list[Path] = []
        self._width_faults: list[tuple[int, str]] = []
        self._width_fault_count = 0
        self._first_short_line: int | None = None
        self._blank_columns = {index for index, name in enumerate(header.names) if not name}

    def accepts(self, line: int, row: list[str], *, is_unterminated: bool = False) -> bool:
        """Return whether a parsed row belongs in the table, and record a fault if it has the wrong number of cells.

        `is_unterminated` marks a last line with no line end. A short row on such a line means the file was cut off.
        """
        filled = sum(bool(cell.strip()) for cell in row)
        if not filled:
            return False
        if len(row) == self._width or self._is_skipped(row):
            return True
        if len(row) > self._width:
            if not any(cell.strip() for cell in row[self._width :]):
                return True
            self._refuse_width(line, row)
            return False
        if filled == 1 or row[0].strip().lower().startswith("tot"):
            return True  # This may be a title, a footer or a totals row, which a later step judges.
        if is_unterminated:
            fault = f"the file ends after {len(row)} of this row's {self._width} cells. Is it complete?"
            self._session.diagnostics.fault(self._label, line, fault)
            return False
        if not self._header.is_in_file:  # With no header row, the width is the only sign that columns have moved.
            self._refuse_width(line, row)
            return False
        if len(row) >= self._least_width:  # A shorter row is a title, or else is refused for its empty cells.
            self._first_short_line = self._first_short_line or line
        return True

    def add(self, line: int, row: list[str], *, is_unterminated: bool = False) -> None:
        """Add a parsed row to the table, padded to the header's width, unless the row is blank or is refused."""
        if not self.accepts(line, row, is_unterminated=is_unterminated):
            return
        row = row[: self._width] + [""] * (self._width - len(row))
        self._blank_columns -= {index for index in self._blank_columns if row[index].strip()}
        self._rows.append(row)
        self._lines.append(line)
        if len(self._rows) * self._width >= _CELLS_PER_BATCH:
            self._batches.append(self._session.scratch_file(".parquet"))
            self._take_batch().write_parquet(self._batches[-1], compression="lz4")

    def report_widths(self) -> None:
        """Report the rows that had too many or too few cells."""
        report_first_faults(self._session.diagnostics, self._label, self._width_faults, self._width_fault_count)
        if self._first_short_line:
            self._session.diagnostics.warn(self._label, self._first_short_line, message("short_rows"))

    def frame(self) -> pl.LazyFrame:
        """Return all the collected rows, without any column that has neither a header nor a value."""
        self.report_widths()
        rows = pl.concat([*map(scan, self._batches), self._take_batch().lazy()])
        return rows.drop(self._header.columns[index] for index in self._blank_columns)

    def _is_skipped(self, row: list[str]) -> bool:
        skipped = self._header.skipped_values
        return any(index < len(row) and row[index].strip() in values for index, values in skipped.items())

    def _refuse_width(self, line: int, row: list[str]) -> None:
        self._width_fault_count += 1
        if len(self._width_faults) == SHOWN:
            return
        if self._header.is_in_file:
            fault = f"the row has {len(row)} cells, but the header has {self._width}.{self._too_wide_hint}"
        else:
            fault = feed_changed(f"the row has {len(row)} cells, but the mapping's header has {self._width}")
            fault += f' If the row is no record, skip it: [layout.skip] "{self._header.names[0]}" = ["{row[0][:60]}"].'
        self._width_faults.append((line, fault))

    def _take_batch(self) -> pl.DataFrame:
        batch = pl.DataFrame(self._rows, schema=dict.fromkeys(self._header.columns, pl.String), orient="row")
        batch = batch.with_columns(pl.Series(LINE, self._lines, pl.UInt32))
        self._rows, self._lines = [], []
        return batch
