"""Makes and recognises class symbols. The number at the end of a symbol counts the class's adjustments."""

import re


def _split(symbol: str, underlying: str) -> tuple[str, str]:
    """Split a symbol into its stem and its final number. Digits of the underlying's symbol belong to the stem."""
    for stem in (f".*?{re.escape(underlying)}", ".*?"):
        if match := re.fullmatch(f"({stem})([0-9]{{0,9}})", symbol, re.DOTALL):
            return match[1], match[2]
    raise AssertionError("the second pattern matches any symbol")


def stem_of(symbol: str, underlying: str) -> str:
    """Return a class symbol without the number that counts its adjustments: 2SPM1 → 2SPM."""
    return _split(symbol, underlying)[0]


def next_symbol(symbol: str, underlying: str) -> str:
    """Return a class's symbol after one more adjustment: SPM → SPM1, 2SPM1 → 2SPM2, and B3 → B31 for the share B3."""
    stem, number = _split(symbol, underlying)
    return f"{stem}{int(number or 0) + 1}"


def next_version(symbol: str) -> str:
    """Return the next version of a product code: VRD → VRD v1, and VRD v1 → VRD v2."""
    if match := re.fullmatch(r"(?s)(.*) v([0-9]{1,9})", symbol):
        return f"{match[1]} v{int(match[2]) + 1}"
    return f"{symbol} v1"


def lepo_symbol(symbol: str) -> str:
    """Return the symbol of the separate class for low-exercise-price options whose lot differs from their class's."""
    return f"LEPO {symbol}"


def is_standard(symbol: str, underlying: str) -> bool:
    """Return whether a class has never been adjusted. New series are listed in such a standard class."""
    return symbol.endswith(" v0") or not _split(symbol, underlying)[1]
