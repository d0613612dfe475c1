"""Runs an evening whose positions arrive as an Arrow stream, to compare with the same positions in a Parquet file.

Usage: streams.py INPUTS OUT. The stream is decoded from the book's Parquet file, and the time to do that is included.
"""

import sys
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

import clearing


def main(inputs: Path, out: Path) -> None:
    files = sorted((inputs / "book").glob("*.parquet"))
    book: dict[str, Any] = {file.stem: pl.scan_parquet(file) for file in files}
    positions = pq.ParquetFile(inputs / "book/positions.parquet", pre_buffer=False)
    book["positions"] = pa.RecordBatchReader.from_batches(positions.schema_arrow, positions.iter_batches())
    isins = inputs / "isins.parquet"
    clearing.run(book, inputs / "events", out, new_isins=isins if isins.exists() else None)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
