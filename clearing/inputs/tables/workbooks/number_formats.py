"""Interprets Excel number formats, which show whether a number is a date, a month, or a code with leading zeros."""

import operator
import re
from functools import lru_cache

BUILT_IN_FORMATS = {
    1: "0",
    11: "0.00E+00",
    **dict.fromkeys((14, 15, *range(27, 32), *range(34, 37), *range(50, 59)), "dd/mm/yy"),
    16: "d-mmm",
    17: "mmm-yy",
    **dict.fromkeys((18, 19, 20, 21, 32, 33, 45, 47), "h:mm:ss"),
    22: "dd/mm/yy h:mm",
    48: "##0.0E+0",
}
"""Gives the formats that a file refers to by number only. Formats that cannot affect a code or a date are omitted."""
_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|(?i:general)|.', re.DOTALL)
"""Matches one element of a format: `"M"`, `[Red]`, an escaped character, `General`, or any single character."""
_CONDITION = re.compile(r"\[(<=|>=|<|>|=)([0-9]+)\]")
"""Matches the condition of a format's section, such as `[<=9999]`."""
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "=": operator.eq}


@lru_cache(maxsize=1024)
def _sections(format: str) -> list[list[str]]:
    """Split a format at its semicolons into sections, and each section into its elements."""
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(format):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections


@lru_cache(maxsize=1024)
def date_parts(format: str) -> frozenset[str]:
    """Return which of d, m, y, h and s a format shows: `mmm-yy` gives m and y, and `0.00` gives an empty set."""
    return frozenset(token.lower() for token in _sections(format)[0]) & frozenset("dmyhs")


def is_scientific(format: str) -> bool:
    """Return whether a format shows numbers with an exponent, as `0.00E+00` does."""
    return "E+" in "".join(token for token in _sections(format)[0] if len(token) == 1).upper()


def as_code(number: int, format: str) -> str | None:
    """Return a whole number as Excel displays it, if its number format adds leading zeros or a prefix. Else None.

    Such formats are used for codes: 42 is `00042` under the format `00000`, and `M042` under `"M"000`.
    """
    section = next((tokens for tokens in _sections(format) if _applies(tokens, number)), [])
    shown = [token for token in section if token[0] not in "[_*"]
    digit_places = [i for i, token in enumerate(shown) if token in "0#"]
    literals = [token.strip('"').removeprefix("\\") for token in shown]
    has_prefix = bool(digit_places) and any(text.isalnum() for text in literals[: digit_places[0]])
    is_for_quantities_or_text = bool({".", ",", "%", "?", "@"} & set(shown))
    pads_with_zeros = shown.count("0") > 1
    if number < 0 or is_for_quantities_or_text or not (pads_with_zeros or has_prefix):
        return None
    digits = str(number).zfill(shown.count("0"))
    # Fill the placeholders from the right. The first placeholder takes all the digits that are left.
    for place in reversed(digit_places[1:]):
        digits, literals[place] = digits[:-1], digits[-1:]
    literals[digit_places[0]] = digits
    return "".join(literals).strip()


def _applies(section: list[str], number: int) -> bool:
    """Return whether a number meets the conditions of a format's section, such as `[<=9999]`."""
    conditions = filter(None, map(_CONDITION.fullmatch, section))
    return all(_COMPARISONS[condition[1]](number, int(condition[2])) for condition in conditions)
