"""Writes an Arrow stream to a Parquet file, a few rows at a time, without changing any value.

The file's bytes depend only on the rows, their order and their types, and not on the library that supplied them or the
size of its batches. The same rows therefore have the same hash, which is how a repeated run is recognised.
"""

import re
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from clearing.support.errors import input_error

ROWS_PER_GROUP = 131_072
_PANDAS_ROW_NUMBERS = re.compile(r"__index_level_\d+__")
"""Matches the column that pandas adds for an index with no name, such as `__index_level_0__`."""


def save_stream(table: object, path: Path, label: str, *, needs_rows: bool) -> None:
    """Write a table to a Parquet file. Raises `InputError`, naming `label`, if the table cannot be read to its end.

    With `needs_rows`, a stream that gives no rows is refused, because a stream that was already read looks the same.
    """
    reader = _open_stream(table, label)
    kept = [index for index, name in enumerate(reader.schema.names) if not _PANDAS_ROW_NUMBERS.fullmatch(name)]
    fields = [reader.schema.field(index) for index in kept]
    schema = pa.schema([(field.name, _plain_type(field.type)) for field in fields])
    if repeated := [name for name in schema.names if schema.names.count(name) > 1]:
        raise input_error(label, f"has two columns called {repeated[0]}. Rename or drop one of them.")
    try:
        batches = (_plain_batch(batch.select(kept), fields, schema) for batch in _batches(reader, label))
        rows = _write(_row_groups(batches, schema), schema, path)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise input_error(label, f"has a column that cannot be stored ({_cause(error)}). Give it as text.") from error
    if needs_rows and not rows and isinstance(table, pa.RecordBatchReader):
        raise input_error(
            label,
            "is a stream that gave no rows. A stream can be read only once, so run its query again. "
            "If there really are no positions, give an empty table instead.",
        )


def _open_stream(table: Any, label: str) -> Any:
    """Return a `pyarrow.RecordBatchReader` for any supported kind of table."""
    try:
        if isinstance(table, pl.DataFrame | pl.LazyFrame):
            # Arrow has no 128-bit integer, so polars exports that type in a form that only polars reads.
            table = table.cast({pl.Int128: pl.Decimal(38, 0)})
        if isinstance(table, pl.LazyFrame):
            table = table.collect_batches(chunk_size=ROWS_PER_GROUP)
        if hasattr(table, "__arrow_c_stream__"):
            return pa.RecordBatchReader.from_stream(table)
    except Exception as error:  # Each library and database driver has exceptions of its own.
        raise input_error(label, f"cannot be read as a table ({_cause(error)}).") from error
    raise input_error(
        label,
        f"is a {type(table).__name__}, which is not a table. Give a polars, pandas, pyarrow or DuckDB table, "
        "or any other object that has __arrow_c_stream__.",
    )


def _batches(reader: Any, label: str) -> Iterator[Any]:
    """Yield a stream's batches. A failure on the way, such as a lost connection, raises `InputError`."""
    rows = 0
    try:
        for batch in reader:
            rows += batch.num_rows
            yield batch
    except Exception as error:
        raise input_error(label, f"failed after {rows:,} rows, so nothing was used ({_cause(error)}).") from error


def _plain_type(data_type: Any) -> Any:
    """Return the type to store. Arrow's several encodings of text all become one, and so do those of decimals."""
    if isinstance(data_type, pa.BaseExtensionType):
        return _plain_type(data_type.storage_type)
    if pa.types.is_dictionary(data_type) or pa.types.is_run_end_encoded(data_type):
        return _plain_type(data_type.value_type)
    if data_type in (pa.string(), pa.string_view(), pa.null()):
        return pa.large_string()
    if pa.types.is_decimal(data_type) and data_type.precision <= 38:
        return pa.decimal128(38, data_type.scale)
    return data_type


def _plain_batch(batch: Any, fields: list[Any], schema: Any) -> Any:
    """Convert a batch to the stored types. `fields` describes the batch's columns as the stream gave them."""
    columns = []
    for column, given, stored in zip(batch.columns, fields, schema, strict=True):
        if isinstance(column, pa.ExtensionArray):
            column = column.storage
        if isinstance(column, pa.DictionaryArray):
            column = column.dictionary.cast(stored.type).take(column.indices)
        if isinstance(column, pa.RunEndEncodedArray):
            column = pc.run_end_decode(column)
        column = column.cast(stored.type)
        columns.append(_with_certain_decimal_point(column) if _is_numeric_as_text(given) else column)
    return pa.record_batch(columns, schema=schema)


def _is_numeric_as_text(field: Any) -> bool:
    """Return whether a column is a PostgreSQL `numeric`, which ADBC delivers as text in order to keep every digit."""
    if isinstance(field.type, pa.OpaqueType):
        return bool(field.type.type_name == "numeric")
    return (field.metadata or {}).get(b"ADBC:postgresql:typname") == b"numeric"


def _with_certain_decimal_point(numbers: Any) -> Any:
    """Write 1.200 as 1.2000, because the reader of text could take three decimals for a group of thousands."""
    return pc.replace_substring_regex(numbers, r"(\.\d\d\d)$", r"\10")


def _row_groups(batches: Iterable[Any], schema: Any) -> Iterator[Any]:
    """Regroup batches of any size into tables of `ROWS_PER_GROUP` rows. The last may be shorter."""
    pending: list[Any] = []
    rows = 0
    for batch in batches:
        while rows + batch.num_rows >= ROWS_PER_GROUP:
            room = ROWS_PER_GROUP - rows
            yield pa.Table.from_batches([*pending, batch.slice(0, room)], schema)
            pending, rows, batch = [], 0, batch.slice(room)
        pending.append(batch)
        rows += batch.num_rows
    if rows:
        yield pa.Table.from_batches(pending, schema)


def _write(groups: Iterable[Any], schema: Any, path: Path) -> int:
    """Write row groups to a file, each while the next is being fetched. Return the number of rows."""
    rows = 0
    with (
        path.open("wb") as file,
        # Without statistics and dictionaries, writing takes about half the time.
        pq.ParquetWriter(file, schema, compression="lz4", write_statistics=False, use_dictionary=False) as writer,
        ThreadPoolExecutor(1) as background,
    ):
        writing: Future[None] | None = None
        for group in groups:
            # Pages would otherwise end where the stream's batches do, which would change the file's hash.
            contiguous = group.combine_chunks()
            if writing:
                writing.result()
            writing = background.submit(writer.write_table, contiguous)
            rows += group.num_rows
        if writing:
            writing.result()
    return rows


def _cause(error: Exception) -> str:
    """Return the start of a library's error message, on one line."""
    return " ".join(" ".join(map(str, error.args)).split())[:200] or type(error).__name__
