"""Recognises the built-in forms of contract symbol: OCC's `VRD   260619C00020000`, and a future's `VRDM6`.

A contract symbol names one series, whereas a class symbol names all the series of a class. Each form that is
recognised becomes a pattern (see `book_symbol_patterns`), by which the symbols are then read and written.
"""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from clearing.domain.book_symbol_patterns import MONTH_LETTERS, OCC_STRIKE
from clearing.support.exact import plain
from clearing.support.spelling import MONTHS

_STRIKE = r"[0-9]{8}|(?:0|[1-9][0-9]{0,6})(?:\.[0-9]{1,8})?"  # 00022500 or 22.5
OPTION = (
    rf"^(?P<prefix>[.-]|O:)?(?P<root>\w[\w./ ]*?)(?P<gap> *)(?P<day>[0-9]{{6}})(?P<right>[CP])(?P<strike>{_STRIKE})$"
)
"""Matches an option's symbol in OCC's form, or in one of the shortened forms that brokers use."""
_OPTION = re.compile(OPTION)
_FUTURE = re.compile(rf"(?P<prefix>/?)(?P<root>\w[\w ]*?)(?<! )(?P<month>[{MONTH_LETTERS}])(?P<year>[0-9]{{1,2}})")


@dataclass(frozen=True)
class SymbolStyle:
    """Describes which variant of the built-in forms a file uses. A run's manifest stores these fields."""

    options: bool = True
    """Whether options have contract symbols. If not, an option's row gives only its class symbol."""
    option_prefix: str = ""
    padded: bool = True
    """Whether an option's root is padded with spaces to six characters, as OCC does."""
    gap: str = ""
    """The spaces that follow a root which is not padded."""
    thousandths: bool = True
    """Whether a strike is written as eight digits. A strike that does not fit is written with a decimal point."""
    future_prefix: str = ""
    year_digits: int = 0
    """The digits of the year in a future's code. With 0, a future's row gives only its class symbol."""

    def patterns(self) -> tuple[str, ...]:
        """Return the symbol patterns that spell options and futures in this style."""
        patterns = []
        if self.options:
            root = "{root:6}" if self.padded else "{root}" + self.gap
            strike = f"{{strike:{OCC_STRIKE}}}" if self.thousandths else "{strike}"
            patterns.append(self.option_prefix + root + "{expiry:%y%m%d}{put_call:C/P}" + strike)
        if self.year_digits:
            patterns.append(self.future_prefix + "{root}{expiry:%L" + ("%1y}" if self.year_digits == 1 else "%y}"))
        return tuple(patterns)


def option_style(symbol: str) -> SymbolStyle | None:
    """Return the style of an option's contract symbol, or None if the symbol has none of the built-in forms."""
    if not (match := _OPTION.match(symbol)):
        return None
    try:
        date.fromisoformat(f"20{match['day']}")
    except ValueError:
        return None
    padded = len(match["root"] + match["gap"]) == 6
    thousandths = len(match["strike"]) == 8 and "." not in match["strike"]
    return SymbolStyle(True, match["prefix"] or "", padded, "" if padded else match["gap"], thousandths)


def future_style(symbol: str, underlying: str, expiry: date) -> SymbolStyle | None:
    """Return the format of a future's contract symbol, such as `VRDM6`, or None if the symbol has no built-in format.

    The share, month and year that the symbol spells must match `underlying` and `expiry`. Otherwise the class symbol
    SPM1 would be misread as share SP, month M (June) and year 1 (2021).
    """
    match = _FUTURE.fullmatch(symbol)
    if not match or underlying not in match["root"]:
        return None
    if match["month"] != MONTH_LETTERS[expiry.month - 1] or not str(expiry.year).endswith(match["year"]):
        return None
    return SymbolStyle(options=False, future_prefix=match["prefix"], year_digits=len(match["year"]))


def share_of_root(root: str, prefixes: tuple[str, ...] = ()) -> str:
    """Return the share that an option root stands for. PCAR1 is an adjusted class on PCAR, and 2AAPL is on AAPL."""
    share = root.rstrip("0123456789") or root
    return share[1:] if share[:1] in prefixes and share[1:2].isalpha() else share


def spells_terms(symbol: str, underlying: str, expiry: date, put_call: str | None, strike: Decimal | None) -> bool:
    """Return whether a symbol contains its series' expiry or strike, in any of the ways that venues and brokers use."""
    rest = symbol.upper().replace(underlying.upper(), " ", 1)
    digits, year = re.sub(r"[-/.]", "", rest), f"{expiry:%y}"
    if any(f"{expiry:{form}}" in digits for form in ("%y%m", "%m%d%y", "%m%d%Y", "%d%m%y", "%m%Y")):
        return True
    if year in rest and any(name.upper() in rest for name, month in MONTHS.items() if month == expiry.month):
        return True
    if strike is not None:
        figure = re.escape(plain(strike)).replace(r"\.", "[.,]?")
        return bool(re.search(rf"(?:\d[A-X]|[CP] ?){figure}|{figure}[.,]?0* ?{put_call}", rest))
    milan_code = f" {year[1]}{chr(ord('A') + expiry.month - 1)}"  # Milan writes June 2026 as 6F.
    return milan_code in rest or bool(re.search(rf"{MONTH_LETTERS[expiry.month - 1]}(?:{year}|{year[1]})\b", rest))
