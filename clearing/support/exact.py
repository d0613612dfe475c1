"""Rounds and formats exact numbers, one value at a time. `units.py` does the same for whole columns."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, get_args

Mode = Literal["half_up", "half_even", "half_down", "up", "down"]
MODES: tuple[Mode, ...] = get_args(Mode)


@dataclass(frozen=True)
class Rounding:
    """Rounds a value to a multiple of `tick`. With a tick of 0.05 and the mode `half_up`, 84.925 becomes 84.95.

    In every mode "up" means away from zero, so a debit and the matching credit round to the same size.
    """

    tick: Decimal
    mode: Mode

    @classmethod
    def to(cls, decimals: int, mode: Mode) -> "Rounding":
        """Return the rounding to a number of decimal places."""
        return cls(Decimal(f"1e-{decimals}"), mode)

    @property
    def decimals(self) -> int:
        return decimals_of(self.tick)

    def __call__(self, value: Fraction | Decimal) -> Decimal:
        ticks, rest = divmod(abs(Fraction(value)) / Fraction(self.tick), 1)
        ticks += {
            "half_up": 2 * rest >= 1,
            "half_even": 2 * rest > 1 or (2 * rest == 1 and ticks % 2 == 1),
            "half_down": 2 * rest > 1,
            "up": rest > 0,
            "down": False,
        }[self.mode]
        units = ticks * to_units(self.tick, self.decimals)
        return Decimal(f"{-units if value < 0 else units}e-{self.decimals}")

    def __str__(self) -> str:
        if self.tick == 1:
            grid = "a whole number"
        elif to_units(self.tick, self.decimals) == 1:
            grid = f"{self.decimals} decimals"
        else:
            grid = f"a tick of {plain(self.tick)}"
        return f"to {grid}, {self.mode.replace('_', ' ')}"


CENT = Rounding.to(2, "half_up")


def plain(value: Decimal, min_decimals: int = 0) -> str:
    """Format a decimal with no exponent, dropping trailing zeros beyond `min_decimals`: 4.2000 gives '4.2'."""
    whole, _, fraction = f"{value if value else Decimal(0):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(min_decimals, "0")
    return f"{whole}.{fraction}" if fraction else whole


def decimals_of(value: Decimal) -> int:
    """Return how many decimal places a value needs: 4.2000 needs 1."""
    return len(plain(value).partition(".")[2])


def to_units(value: Decimal, decimals: int) -> int:
    """Convert a decimal to a whole number of its smallest unit: 4.2 at 4 decimal places is 42000."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * int(10**decimals), denominator)
    if rest:
        raise ArithmeticError(f"{value} has more than {decimals} decimals")
    return units


def unrounded(value: Fraction, decimals: int = 12) -> str:
    """Format a fraction as a decimal for people to read. One that does not end is cut and marked: '0.333333333333…'."""
    cut = Rounding.to(decimals, "down")(value)
    return plain(cut) if cut == value else f"{cut:f}…"


def format_ratio(value: Fraction | Decimal) -> str:
    """Format a number exactly: as a decimal if ten places are enough, and otherwise as a ratio such as '74/149'."""
    if isinstance(value, Decimal):
        return plain(value)
    cut = Rounding.to(10, "down")(value)
    return plain(cut) if cut == value else f"{value.numerator}/{value.denominator}"
