"""Rows that arrive one by one, from irregular text or a sheet, gathered into a frame in bounded memory."""

from pathlib import Path

import polars as pl

from clearing.inputs.tables.header import Header
from clearing.inputs.tables.read_state import Reading
from clearing.support.columns import LINE
from clearing.support.errors import SHOWN
from clearing.support.parquet import scan
from clearing.support.row_faults import report

_BATCH_CELLS = 500_000


class RowCollector:
    def __init__(self, label: str, header: Header, reading: Reading, too_wide_hint: str = "") -> None:
        self._label, self._header, self._reading, self._hint = label, header, reading, too_wide_hint
        self._width = len(header.names)
        required = {column.name for column in header.table.columns_read if column.need == "value"}
        self._needed = max((place for place, role in enumerate(header.roles, 1) if role in required), default=0)
        self._rows: list[list[str]] = []
        self._lines: list[int] = []
        self._batches: list[Path] = []
        self._too_wide: list[tuple[int, str]] = []
        self._too_wide_count = 0
        self._first_short: int | None = None
        self._unused = {i for i, name in enumerate(header.names) if not name}

    def accepts(self, line: int, row: list[str], *, cut_off: bool = False) -> bool:
        """Judge a row's width. `cut_off` marks a last line with no line end: a short row there was truncated."""
        filled = sum(bool(cell.strip()) for cell in row)
        if not filled:
            return False
        if len(row) > self._width and any(cell.strip() for cell in row[self._width :]):
            self._too_wide_count += 1
            if len(self._too_wide) < SHOWN:
                self._too_wide.append(
                    (line, f"the row has {len(row)} cells, but the header has {self._width}.{self._hint}")
                )
            return False
        if len(row) < self._width and filled > 1 and not row[0].strip().lower().startswith("tot"):
            if cut_off:
                message = f"the file ends after {len(row)} of this row's {self._width} cells. Is it complete?"
                self._reading.diagnostics.fault(self._label, line, message)
                return False
            if len(row) >= self._needed:  # a shorter one is a title, or else is refused for what it lacks
                self._first_short = self._first_short or line
        return True

    def add(self, line: int, row: list[str], *, cut_off: bool = False) -> None:
        if not self.accepts(line, row, cut_off=cut_off):
            return
        row = row[: self._width] + [""] * (self._width - len(row))
        self._unused -= {i for i in self._unused if row[i].strip()}
        self._rows.append(row)
        self._lines.append(line)
        if len(self._rows) * self._width >= _BATCH_CELLS:
            self._batches.append(self._reading.scratch_file(".parquet"))
            self._take().write_parquet(self._batches[-1], compression="lz4")

    def _take(self) -> pl.DataFrame:
        frame = pl.DataFrame(self._rows, schema=dict.fromkeys(self._header.columns, pl.String), orient="row")
        frame = frame.with_columns(pl.Series(LINE, self._lines, pl.UInt32))
        self._rows, self._lines = [], []
        return frame

    def report(self) -> None:
        """Tell of the rows that were too wide or too short."""
        report(self._reading.diagnostics, self._label, self._too_wide, self._too_wide_count)
        if self._first_short:
            message = "this row, the first of its kind, is shorter than the header. Its last cells are read as empty."
            self._reading.diagnostics.warn_text("short_rows", self._label, self._first_short, message)

    def frame(self) -> pl.LazyFrame:
        """Every row taken, less the columns that have neither a name nor a value."""
        self.report()
        frames = [scan(batch) for batch in self._batches]
        return pl.concat([*frames, self._take().lazy()]).drop(self._header.columns[i] for i in self._unused)
