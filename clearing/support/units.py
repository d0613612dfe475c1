"""Does exact arithmetic on polars columns, holding each figure as a 128-bit whole number of its smallest unit.

Polars rounds the product of two decimals, so decimal columns are only stored and never multiplied. Integer columns
overflow silently, so callers must keep their figures within `limits.py`.
"""

import polars as pl

from clearing.support import limits
from clearing.support.exact import Mode, Rounding, to_units

PRICE = pl.Decimal(18, limits.PRICE_DECIMALS)
LOT = pl.Decimal(18, limits.LOT_DECIMALS)
K = pl.Decimal(18, limits.K_DECIMALS)
CASH = pl.Decimal(18, limits.CASH_DECIMALS)
DELIVERED = pl.Decimal(38, limits.LOT_DECIMALS + limits.PRICE_DECIMALS)
"""The type of a quantity delivered, which is a lot multiplied by a quantity per share."""
CASH_TOTAL = pl.Decimal(38, limits.CASH_DECIMALS)


def wide(value: int) -> pl.Expr:
    """Return a whole number as a 128-bit polars literal."""
    return pl.lit(value, dtype=pl.Int128)


def units(column: str) -> pl.Expr:
    """Return a decimal column as whole numbers of its smallest unit: 4.20 with two decimal places gives 420."""
    return pl.col(column).to_physical()


def decimal(whole_units: pl.Expr, dtype: pl.Decimal) -> pl.Expr:
    """Convert whole numbers of the smallest unit back to a decimal column: 420 gives 4.20. Overflow is an error."""
    unit = pl.lit(f"1e-{dtype.scale}").cast(pl.Decimal(38, dtype.scale))
    return (whole_units.cast(pl.Decimal(38, 0)) * unit).cast(dtype)


def quotient(value: pl.Expr, divisor: pl.Expr | int, mode: Mode) -> pl.Expr:
    """Divide a column by a positive divisor, and round the result once to a whole number."""
    size, by = value.abs(), wide(divisor) if isinstance(divisor, int) else divisor
    lift = {
        "half_up": by // 2,
        "half_down": (by - 1) // 2,
        "half_even": (by - 1) // 2 + (size // by) % 2 * (1 - by % 2),
        "up": by - 1,
        "down": wide(0),
    }[mode]
    return (size + lift) // by * value.sign()


def rounded(value: pl.Expr, decimals: int, rule: Rounding, decimals_out: int) -> pl.Expr:
    """Round a column of scaled integers once, by `rule`.

    The input has `decimals` implied decimal places, and the result has `decimals_out`. Rounding 12345 at 3 places
    (12.345) half up to the cent gives 1235 at 2 places.
    """
    return quotient(value, to_units(rule.tick, decimals), rule.mode) * wide(to_units(rule.tick, decimals_out))


def price_times_k(price: pl.Expr, k: pl.Expr, rule: Rounding) -> pl.Expr:
    """Multiply a column of prices by K, and round once by `rule`.

    The figures are scaled integers. Prices and the result count units of 10⁻⁸, and K counts units of 10⁻¹⁰.
    """
    return rounded(price * k, PRICE.scale + K.scale, rule, PRICE.scale)


def as_text(column: pl.Expr, min_decimals: int = 0) -> pl.Expr:
    """Format a decimal column as text, dropping trailing zeros beyond `min_decimals`."""
    return column.cast(pl.String).str.replace(rf"(\.\d{{{min_decimals}}}\d*?)0*$", "${1}").str.strip_suffix(".")
