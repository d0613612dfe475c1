"""Converts a file's quantities into two columns, long and short, that count contracts.

The file may give a signed quantity, a quantity with a long/short column, or a number of shares.
"""

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.inputs.tables.source import BAD, Source
from clearing.support import limits, units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, input_error
from clearing.support.row_faults import report_rows

_QUANTITY, _SIDE = pl.col("quantity"), pl.col("side")
_LOT = "__row_lot"


def split_quantity(source: Source, rows: pl.LazyFrame, signed: bool, diagnostics: Diagnostics) -> pl.LazyFrame:
    """Replace the columns `quantity` and `side` by `long` and `short`. A quantity of −12 becomes short 12."""
    if source.header.has("side"):
        _check_sides(source.label, rows, signed, diagnostics)
        is_short = _SIDE.eq_missing("short")
    else:
        is_short = _QUANTITY < 0
    size = _QUANTITY.abs()
    return rows.with_columns(long=size * ~is_short, short=size * is_short).drop("quantity", "side", strict=False)


def shares_to_contracts(
    source: Source, rows: pl.LazyFrame, lots: pl.DataFrame | None, diagnostics: Diagnostics
) -> pl.LazyFrame:
    """Divide long and short by the lot, and refuse a remainder. With a lot of 150, 300 shares are 2 contracts.

    A flat file has the lot in each row. For a positions table, `lots` gives the lot of each ISIN.
    """
    if source.header.has("lot"):
        rows = rows.with_columns(pl.col("lot").alias(_LOT))
    elif lots is not None:
        rows = rows.join(lots.lazy().rename({"lot": _LOT}), on="isin", how="left", maintain_order="left")
    else:
        fault = 'the mapping says quantity_unit = "shares", but the file has no lot to divide by. Add a column lot.'
        raise input_error(source.label, fault, source.header.line)
    # A lot of 0, or the missing lot of an unknown series, is reported by another check.
    lot_units = pl.when(units.units(_LOT) > 0).then(units.units(_LOT))
    share_units = {side: pl.col(side).cast(pl.Int128) * 10**limits.LOT_DECIMALS for side in GROSS}
    contracts = {side: share_units[side] // lot_units for side in GROSS}
    is_refused = {
        side: ((share_units[side] % lot_units != 0) | (contracts[side] >= limits.QUANTITY)).fill_null(False)
        for side in GROSS
    }
    for side in GROSS:
        refused = rows.filter(is_refused[side], ~pl.col(BAD)).select(LINE, shares=side, lot=_LOT)
        fault = (
            f"{side} is {{shares}} shares, which is not a multiple of the lot of {{lot}}. "
            'Correct the quantity or the lot, or if the file counts contracts, state quantity_unit = "contracts".'
        )
        report_rows(diagnostics, source.label, refused, fault)
    converted = {side: contracts[side].cast(pl.Int64, strict=False).fill_null(pl.col(side)) for side in GROSS}
    return rows.with_columns(pl.any_horizontal(BAD, *is_refused.values()).alias(BAD), **converted).drop(_LOT)


def _check_sides(label: str, rows: pl.LazyFrame, signed: bool, diagnostics: Diagnostics) -> None:
    """Record a fault for each position whose long/short column is empty, or contradicts the sign of its quantity.

    Signs are compared only if `signed`, which means that the file writes short quantities as negative.
    """
    held = rows.filter(~pl.col(BAD), _QUANTITY != 0)
    report_rows(diagnostics, label, held.filter(_SIDE.is_null()), "side is empty. Write long or short.")
    if signed:
        fault = "quantity is {quantity} and side is {side}, in a file where a minus sign means short. Which is right?"
        report_rows(diagnostics, label, held.filter((_QUANTITY < 0) != (_SIDE == "short")), fault)
