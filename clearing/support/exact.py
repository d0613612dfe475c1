"""Exact figures and their rounding, one value at a time. `clearing.units` does the same for columns."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Literal, get_args

Mode = Literal["half_up", "half_even", "half_down", "up", "down"]
MODES: tuple[Mode, ...] = get_args(Mode)


@dataclass(frozen=True)
class Rounding:
    """A figure's grid and how values reach it. `up` is away from zero, so a debit rounds as its credit does."""

    tick: Decimal
    mode: Mode

    @classmethod
    def to(cls, decimals: int, mode: Mode) -> "Rounding":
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
    """Every digit of a value, with no exponent and no trailing zero beyond `min_decimals`."""
    whole, _, fraction = f"{value if value else Decimal(0):f}".partition(".")
    fraction = fraction.rstrip("0").ljust(min_decimals, "0")
    return f"{whole}.{fraction}" if fraction else whole


def decimals_of(value: Decimal) -> int:
    """How many decimals a value needs."""
    return len(plain(value).partition(".")[2])


def to_units(value: Decimal, decimals: int) -> int:
    """A value as a whole number of its smallest unit: 4.2 at 4 decimals is 42000."""
    numerator, denominator = value.as_integer_ratio()
    units, rest = divmod(numerator * int(10**decimals), denominator)
    if rest:
        raise ArithmeticError(f"{value} has more than {decimals} decimals")
    return units


def unrounded(value: Fraction, decimals: int = 12) -> str:
    """A quotient for people to read: exact where it ends, otherwise cut and marked with an ellipsis."""
    cut = Rounding.to(decimals, "down")(value)
    return plain(cut) if cut == value else f"{cut:f}…"


def format_ratio(value: Fraction | Decimal) -> str:
    """A figure in full: as a decimal where ten places hold it, otherwise as a ratio such as 74/149."""
    if isinstance(value, Decimal):
        return plain(value)
    cut = Rounding.to(10, "down")(value)
    return plain(cut) if cut == value else f"{value.numerator}/{value.denominator}"
