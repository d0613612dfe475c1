"""Builds small polars frames from Python values.

Polars imports NumPy when it is handed rows or a `Decimal`, which takes a tenth of a small run. These functions avoid
that import.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

import polars as pl

from clearing.support import units

DataType = pl.DataType | type[pl.DataType]
Row = TypeVar("Row", bound=tuple[Any, ...])

Price = Annotated[Decimal, units.PRICE]
Lot = Annotated[Decimal, units.LOT]
Coefficient = Annotated[Decimal, units.K]
Wide = Annotated[int, pl.Int128()]
RowNumber = Annotated[int, pl.UInt32()]
_PLAIN: dict[type, DataType] = {str: pl.String(), bool: pl.Boolean(), int: pl.Int64(), date: pl.Date()}


def from_values(values: Sequence[Any], dtype: DataType) -> pl.Series:
    """Return the values as a polars column of the given type. Decimals must fit that type's scale."""
    if isinstance(dtype, pl.Decimal):
        return pl.Series([None if value is None else f"{value:f}" for value in values], dtype=pl.String).cast(dtype)
    return pl.Series(values, dtype=dtype)


def frame_of(row_type: type[Row], rows: Iterable[Row]) -> pl.DataFrame:
    """Return NamedTuple rows as a frame, with one column for each field of `row_type`."""
    schema = schema_of(row_type)
    columns = list(zip(*rows, strict=True)) or [()] * len(schema)
    return pl.DataFrame({name: from_values(values, schema[name]) for name, values in zip(schema, columns, strict=True)})


def schema_of(row_type: type[Row]) -> dict[str, DataType]:
    """Return the polars column types that match the annotations of a NamedTuple."""
    return {name: _dtype(hint) for name, hint in get_type_hints(row_type, include_extras=True).items()}


def _dtype(hint: Any) -> DataType:
    if get_origin(hint) is Annotated:
        dtype: DataType = hint.__metadata__[0]
        return dtype
    return _PLAIN.get(hint) or _dtype(get_args(hint)[0])  # the X of `X | None`
