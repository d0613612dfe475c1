"""Parquet columns of a type that polars cannot hold. They are refused by name, before polars fails on the file."""

import base64
import os
import re
from pathlib import Path
from typing import Any

import polars as pl

from clearing.support.errors import input_error
from clearing.support.parquet import scan
from clearing.support.paths import plain_path

_ODD_OFFSET = r"[-+][0-9]{2}:?(?:30|45)"
_MOST_DIGITS = 38
_INTERVAL = b"\x25\x2a"
"""How a footer marks a column as an interval. Other bytes may look the same, which only costs a second opinion."""


def scan_checked(path: Path, label: str) -> pl.LazyFrame:
    """pyarrow is slow to load, so it is asked only once the footer gives cause."""
    try:
        stored = pl.read_parquet_metadata(plain_path(path)).get("ARROW:schema", "")
        if re.search(_ODD_OFFSET.encode(), base64.b64decode(stored + "==")) or _INTERVAL in _start_of_footer(path):
            _refuse_by_name(path, label)
        rows = scan(path)
        rows.clear().collect()
        if any(
            int(digits) > _MOST_DIGITS for digits in re.findall(r"Decimal\(precision=(\d+)", str(rows.collect_schema()))
        ):
            _refuse_by_name(path, label)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        _refuse_by_name(path, label)
        raise
    return rows


def _start_of_footer(path: Path) -> bytes:
    """Where the schema is."""
    with path.open("rb") as file:
        file.seek(-8, os.SEEK_END)
        file.seek(-8 - int.from_bytes(file.read(4), "little"), os.SEEK_END)
        return file.read(4096)


def _footer(path: Path) -> Any:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        return pq.read_metadata(file)


def _refuse_by_name(path: Path, label: str) -> None:
    try:
        schema = _footer(path).schema
        types = {field.name: str(field.type) for field in schema.to_arrow_schema()}
    except (OSError, ValueError):  # damaged, as polars will say
        return
    types |= {column.path.partition(".")[0]: "interval" for column in schema if column.converted_type == "INTERVAL"}
    types |= {name: "variant" for name, kind in types.items() if re.match(r"struct<metadata: binary.*value: ", kind)}
    for name, kind in types.items():
        if re.search(rf"tz={_ODD_OFFSET}|decimal256|^interval$|variant", kind):
            raise input_error(
                label, f"the column {name} has the type {kind}, which cannot be carried. Store it as text."
            )


def is_int96(path: Path, name: str) -> bool:
    """Spark's old type for an instant is in UTC, though polars shows it with no zone."""
    return any(column.path == name and column.physical_type == "INT96" for column in _footer(path).schema)
