"""Writes the book that an import produces. The book has no positions, because venues do not publish them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearing.domain.book_tables import POSITIONS
from clearing.support.errors import Diagnostics
from clearing.support.staging import new_folder


@dataclass(frozen=True)
class Imported:
    """Describes the book that an import wrote: its folder, its size, and its total open interest in contracts."""

    path: Path
    classes: int
    series: int
    open_interest: int
    warnings: tuple[str, ...]


def write_book(tables: Mapping[str, pl.DataFrame], out: Path, diagnostics: Diagnostics) -> Imported:
    """Write the tables, and an empty table of positions, as Parquet files in the new folder `out`."""
    with new_folder(out) as folder:
        for name, table in {**tables, "positions": pl.DataFrame(schema=POSITIONS.schema)}.items():
            table.write_parquet(folder / f"{name}.parquet")
    series = tables["series"]
    open_interest = int(series["open_interest"].sum())
    return Imported(out, tables["classes"].height, series.height, open_interest, diagnostics.warning_texts)
