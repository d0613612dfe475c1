"""Refuses a Parquet column whose type polars cannot hold, with a message that names the column."""

import base64
import os
import re
from pathlib import Path
from typing import Any

import polars as pl

from clearing.support.errors import input_error
from clearing.support.parquet import scan
from clearing.support.paths import plain_path

_PART_HOUR_OFFSET = r"[-+][0-9]{2}:?(?:30|45)"
_MOST_DIGITS = 38
_INTERVAL = b"\x25\x2a"
"""The bytes that mark an interval column in a Parquet footer. A chance match only costs a second check by pyarrow."""


def scan_checked(path: Path, label: str) -> pl.LazyFrame:
    """Scan a Parquet file, and raise `InputError` if a column has an unsupported type.

    Pyarrow names such a column but is slow to import, so pyarrow is used only if the file's footer looks suspect.
    """
    try:
        stored = pl.read_parquet_metadata(plain_path(path)).get("ARROW:schema", "")
        if re.search(_PART_HOUR_OFFSET.encode(), base64.b64decode(stored + "==")) or _INTERVAL in _start_of_footer(
            path
        ):
            _refuse_unsupported_column(path, label)
        rows = scan(path)
        rows.clear().collect()
        precisions = re.findall(r"Decimal\(precision=(\d+)", str(rows.collect_schema()))
        if any(int(digits) > _MOST_DIGITS for digits in precisions):
            _refuse_unsupported_column(path, label)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        _refuse_unsupported_column(path, label)
        raise
    return rows


def _start_of_footer(path: Path) -> bytes:
    """Return the first bytes of a Parquet file's footer, which hold the schema."""
    with path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
        return file.read(4096)


def _footer(path: Path) -> Any:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        return pq.read_metadata(file)


def _refuse_unsupported_column(path: Path, label: str) -> None:
    try:
        schema = _footer(path).schema
        types = {field.name: str(field.type) for field in schema.to_arrow_schema()}
    except (OSError, ValueError):  # The file is damaged, which polars will report.
        return
    types |= {column.path.partition(".")[0]: "interval" for column in schema if column.converted_type == "INTERVAL"}
    types |= {name: "variant" for name, kind in types.items() if re.match(r"struct<metadata: binary.*value: ", kind)}
    for name, kind in types.items():
        if re.search(rf"tz={_PART_HOUR_OFFSET}|decimal256|^interval$|variant", kind):
            raise input_error(
                label, f"the column {name} has the type {kind}, which cannot be carried. Store it as text."
            )


def is_int96(path: Path, name: str) -> bool:
    """Return whether a column has Spark's old timestamp type, which is in UTC although polars shows no time zone."""
    return any(column.path == name and column.physical_type == "INT96" for column in _footer(path).schema)
