"""Formats rows for CSV so that they read back unchanged and a spreadsheet cannot run any cell as a formula."""

import re
from collections.abc import Collection

import polars as pl

from clearing.support import limits, units
from clearing.support.columns import column
from clearing.support.spelling import DecimalMark

FORMULA_START = r"'*[=+\-@\t\r]"
"""Matches text that a spreadsheet would run as a formula. We write an apostrophe first, and our readers remove it."""


def guarded(rows: pl.LazyFrame, mark: DecimalMark = "point", *, keep: Collection[str] = ()) -> pl.LazyFrame:
    """Return the rows ready for CSV: decimals written in full, and an apostrophe before text that looks like a formula.

    `mark` is the decimal mark. In the text columns named in `keep`, a negative number gets no apostrophe.
    """
    columns = []
    extensions = (name for name, dtype in rows.collect_schema().items() if isinstance(dtype, pl.BaseExtension))
    rows = rows.with_columns(column(name).ext.storage() for name in extensions)
    for name, dtype in rows.collect_schema().items():
        cells = column(name)
        if isinstance(dtype, pl.Decimal):
            cells = units.as_text(cells, dtype.scale if dtype.scale == limits.CASH_DECIMALS else 0)
            cells = cells.str.replace(r"^(-?[1-9]\d{0,2}\.\d{3})$", "${1}0")  # 4.125 alone could be read as 4125
        elif dtype.is_nested():
            cells = pl.struct(cells).struct.json_encode().name.keep()
        elif dtype in (pl.String, pl.Categorical, pl.Enum):
            text = cells.cast(pl.String)
            cells = text.str.replace(f"^({FORMULA_START})", "'${1}")
            if name in keep:
                cells = pl.when(text.str.contains(r"^-[0-9][0-9.,]*$")).then(text).otherwise(cells)
        elif dtype == pl.Binary:
            cells = cells.bin.encode("hex")
        elif dtype == pl.Duration:
            cells = cells.dt.to_string()
        if mark == "comma" and (dtype.is_decimal() or dtype.is_float()):
            cells = cells.cast(pl.String).str.replace(".", ",", literal=True)
        columns.append(cells)
    return rows.select(columns)


def can_be_written(dtype: pl.DataType) -> bool:
    """Tell whether a column of this type can go into CSV. Lists and structs become JSON, which cannot hold bytes."""
    return not (dtype.is_nested() and re.search(r"\b(Binary|Extension)\b", str(dtype)))


def guarded_name(name: str) -> str:
    """Return a column heading with an apostrophe in front if a spreadsheet would run the heading as a formula."""
    return f"'{name}" if re.match(FORMULA_START, name) else name
