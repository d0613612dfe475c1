"""Writes the format `csv`: a file for each report, and the adjusted book in a folder that `run` can read as a book.

Programs read these files, so column names and values such as `option` stay in English in an Italian export too.
"""

from pathlib import Path

import polars as pl

from clearing.domain.book_tables import TABLES
from clearing.exports.pack import Pack
from clearing.support.csv_cells import guarded, guarded_name
from clearing.support.paths import plain_path


def write(pack: Pack, folder: Path) -> None:
    """Write one recipient's reports into `folder` as CSV files. Italian files use semicolons and decimal commas."""
    files = {f"{report.name}.csv": _with_notice_column(pack, pack.rows(report.name)) for report in pack.reports}
    for table in TABLES:
        rows = pack.rows(f"after.{table}")
        # A preview's book must not be mistaken for tomorrow's book. The book of a correction is valid as it is.
        files[f"book/{table}.csv"] = _with_notice_column(pack, rows) if pack.run.manifest.indicative else rows
    files["about.csv"] = pack.about_table()

    (folder / "book").mkdir()
    is_italian = pack.language.code == "it"
    for file, rows in files.items():
        cells = guarded(rows, pack.language.decimal_mark).rename(guarded_name)
        cells.sink_csv(plain_path(folder / file), separator=";" if is_italian else ",", include_bom=is_italian)


def _with_notice_column(pack: Pack, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Add a last column with a warning sentence, if the run is a preview, is a correction, or was replaced.

    Every CSV file carries the warning, because one file may be forwarded without the others.

    For a preview the column is named `INDICATIVE_notice`, so that even a file with no rows is marked.
    """
    if not pack.status_lines:
        return rows
    name = f"{pack.language.say('indicative_mark')}_notice" if pack.run.manifest.indicative else "notice"
    while name in rows.collect_schema():
        name += "_"
    return rows.with_columns(pl.lit(" ".join(pack.status_lines)).alias(name))
