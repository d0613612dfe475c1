"""Reads the table of fair values that an exchange publishes for a close-out."""

from decimal import Decimal
from pathlib import Path

from clearing.domain.book_tables import FAIR_VALUES
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import read_file
from clearing.support.errors import Diagnostics


def read_fair_values(path: Path, options: ReadOptions | None, diagnostics: Diagnostics) -> dict[str, Decimal]:
    """Return the fair value of each series in the file, by ISIN."""
    rows = read_file(path, FAIR_VALUES, options, diagnostics).rows
    return dict(rows.select("isin", "fair_value").iter_rows())
