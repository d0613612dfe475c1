"""Reads the table of fair values that an exchange publishes for a close-out."""

from decimal import Decimal
from pathlib import Path

from clearing.domain.book_tables import FAIR_VALUES
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import read_file
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.paths import as_text


def read_fair_values(path: Path, options: ReadOptions | None, diagnostics: Diagnostics) -> dict[str, Decimal]:
    """Return the fair value of each series in the file, by ISIN. Warn if the values come from our own model."""
    rows = read_file(path, FAIR_VALUES, options, diagnostics).rows
    if count := rows["indicative"].sum():
        diagnostics.warn(as_text(path.name), None, message("fair_values_indicative", series=int(count)))
    return dict(rows.select("isin", "fair_value").iter_rows())
