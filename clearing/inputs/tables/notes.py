"""What the readers note about a table while they read it."""

from dataclasses import dataclass, field

import polars as pl

from clearing.domain.understanding import ParseReport, PassedOver
from clearing.support.columns import LINE
from clearing.support.display import cell


@dataclass
class Notes:
    """An `ParseReport` in the making."""

    table: str = ""
    dialect: dict[str, str] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    passed_over: dict[str, PassedOver] = field(default_factory=dict)
    page_titles: list[tuple[int, str]] = field(default_factory=list)
    """The line and the words of each title below the first header."""
    first_line: int | None = None
    first_row: dict[str, str] = field(default_factory=dict)

    def pass_over(self, what: str, rows: int, first_line: int) -> None:
        if rows:
            self.passed_over[what] = PassedOver(what, rows, first_line)

    def take(self, role: str, header: str) -> None:
        """A column has earned its role by its values."""
        self.columns[role] = header
        self.ignored = [name for name in self.ignored if name != header]

    def show_first(self, rows: pl.LazyFrame, names: list[str]) -> None:
        """Keep the first of the typed rows."""
        for row in rows.select(LINE, *names).head(1).collect().iter_rows(named=True):
            self.first_line = row.pop(LINE)
            self.first_row = {name: cell(value) for name, value in row.items() if value is not None}

    def understanding(self, file: str) -> ParseReport:
        passed_over = tuple(sorted(self.passed_over.values(), key=lambda rows: rows.first_line))
        return ParseReport(
            file,
            self.table,
            self.dialect,
            self.columns,
            tuple(self.ignored),
            passed_over,
            self.first_line,
            self.first_row,
        )
