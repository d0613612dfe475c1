"""What every importer gives: a book of classes and series, with no positions, since those are not public."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from clearing.domain.book_tables import POSITIONS
from clearing.support.errors import Diagnostics
from clearing.support.staging import new_folder


@dataclass(frozen=True)
class Imported:
    """The result of an import. `open_interest` is in contracts."""

    path: Path
    classes: int
    series: int
    open_interest: int
    warnings: tuple[str, ...]


def write_book(tables: Mapping[str, pl.DataFrame], out: Path, diagnostics: Diagnostics) -> Imported:
    with new_folder(out) as folder:
        for name, table in {**tables, "positions": pl.DataFrame(schema=POSITIONS.schema)}.items():
            table.write_parquet(folder / f"{name}.parquet")
    series = tables["series"]
    open_interest = int(series["open_interest"].sum())
    return Imported(out, tables["classes"].height, series.height, open_interest, diagnostics.warning_texts)
