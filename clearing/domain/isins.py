"""Checks the check digit of ISINs, and makes provisional ISINs for use until the exchange publishes the real ones."""

import hashlib
import string
from collections.abc import Iterable
from functools import cache

import polars as pl

PROVISIONAL = "ZZ"
SHAPE = r"^[A-Z]{2}[A-Z0-9]{9}[0-9]$"
NO_ISIN = "~"
"""The first character of the made-up code that identifies a series when a flat file gives the series no ISIN."""

_DOUBLED = (0, 2, 4, 6, 8, 1, 3, 5, 7, 9)
_CONSONANTS = b"BCDFGHJKLMNPQRSTVWXZ"
_TO_CONSONANT = bytes(_CONSONANTS[byte % len(_CONSONANTS)] for byte in range(256))
# The check digit is a Luhn sum in which a letter counts as two digits (A is 10). In a code of letters alone, a letter
# therefore adds the same amount in any position.
_LETTER_WEIGHT = bytes((byte - 55) // 10 + _DOUBLED[(byte - 55) % 10] if 65 <= byte <= 90 else 0 for byte in range(256))


def provisional(seeds: Iterable[str], taken: pl.Series) -> pl.Series:
    """Return a valid ISIN that starts with ZZ for each seed, avoiding the ISINs in `taken`.

    Each ISIN is a hash of its seed, so a rerun gives the same ISINs.
    """
    used = set(taken.filter(taken.str.starts_with(PROVISIONAL)))
    prefix, isins = PROVISIONAL.encode(), []
    for seed in seeds:
        digest = seed.encode()
        while True:
            digest = hashlib.blake2s(digest, digest_size=9).digest()
            body = prefix + digest.translate(_TO_CONSONANT)
            isin = f"{body.decode()}{-sum(body.translate(_LETTER_WEIGHT)) % 10}"
            if isin not in used:
                break
        used.add(isin)
        isins.append(isin)
    return pl.Series(isins, dtype=pl.String)


@cache
def _luhn_sums() -> pl.Series:
    """Return a lookup table of the Luhn sum of every four-digit number, from 0000 to 9999."""
    pairs = [_DOUBLED[tens] + ones for tens in range(10) for ones in range(10)]
    return pl.Series([high + low for high in pairs for low in pairs], dtype=pl.UInt8)


def wrong_check_digit(codes: pl.Series) -> pl.Series:
    """Return true for each code that is shaped like an ISIN but has the wrong check digit.

    A code of any other shape is taken to be the user's own identifier, and gives false.
    """
    code, digits = pl.col("code"), pl.col("digits")
    as_digits = code.str.replace_many(list(string.ascii_uppercase), [str(n) for n in range(10, 36)]).str.zfill(24)
    # The 24 digits do not fit one integer, so they are summed in two halves, four digits at a time.
    halves = {str(start): digits.str.slice(start, 12).cast(pl.UInt64, strict=False).fill_null(0) for start in (0, 12)}
    total = pl.sum_horizontal(
        pl.lit(_luhn_sums()).gather(pl.col(half) // power % 10**4) for half in halves for power in (1, 10**4, 10**8)
    )
    rows = codes.to_frame("code").lazy().with_columns(digits=as_digits).with_columns(**halves)
    is_wrong = code.str.contains(SHAPE).fill_null(False) & (total % 10 != 0)
    return rows.select(is_wrong).collect(engine="streaming")["code"]
