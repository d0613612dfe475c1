"""Codes that a spreadsheet has turned into something else, and spellings that split one thing in two."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows
from clearing.support.spelling import MONTHS

CODES = ("member", "account", "sub_account", "isin", "class_symbol", "underlying", "order_id", "isin_cum", "isin_ex")
_MONTH = f"(?i:{'|'.join(name for name in MONTHS if len(name) == 3)})"
_SHORTENED = r"^[0-9](?:[.,][0-9]+)?E\+[0-9]{2,3}$"  # 1.23457E+11
_IN_FULL = r"(?:[0-9]{1,2}[/.][0-9]{1,2}[/.]20[0-9]{2}|20[0-9]{2}-[0-9]{2}-[0-9]{2})(?: 0?0:00(?::00)?)?"
_A_DATE = rf"^(?:[0-9]{{1,2}}-{_MONTH}(?:-[0-9]{{2,4}})?|{_MONTH}-[0-9]{{2}}|{_IN_FULL})$"  # 01-Mar, from MAR1
_AN_ERROR = (
    r"^(?:#{3,}|Err:5[0-9]{2}|#N/[AD](?: .*)?|#NV|#(?:REF|RIF|BEZUG|VALUE|VALORE|WERT|NUM|DIV/0|NULLO?|SPILL)!"
    r"|#N[AO]ME\?)$"
)
"""What a spreadsheet in English, Italian or German exports for a failed look-up, or for a column too narrow."""
_A_NUMBER = r"^(?:[0-9]+\.0|[1-9][0-9]{0,2}(?:[,\xa0][0-9]{3})+|[1-9][0-9]{14}0+)$"  # 421.0, 1,001, or past 15 digits
_AGAIN = "Export the column as text, from where the codes are whole."


def check_codes(label: str, rows: pl.LazyFrame, name: str, codes: pl.Series, diagnostics: Diagnostics) -> None:
    """`codes` has every value of the column `name`. The `rows` are only asked for the lines of those found wanting."""
    suspects = codes.filter(codes.str.contains(f"{_SHORTENED}|{_A_DATE}|{_A_NUMBER}|{_AN_ERROR}"))

    def having(pattern: str) -> pl.DataFrame | pl.LazyFrame:
        found = suspects.filter(suspects.str.contains(pattern))
        return (
            rows.filter(pl.col(name).is_in(found.implode())).select(LINE, code=name) if len(found) else pl.DataFrame()
        )

    if len(suspects):
        message = f"{name} is the spreadsheet error {{code}}. Mend the cell, and export the file again."
        report_rows(diagnostics, label, having(_AN_ERROR), message)
        message = f"{name} {{code}} is a code that a spreadsheet took for a number, and has lost digits. {_AGAIN}"
        report_rows(diagnostics, label, having(_SHORTENED), message)
        message = f"{name} {{code}} looks like a code that a spreadsheet took for a date. {_AGAIN}"
        is_symbol = name in ("class_symbol", "underlying")  # an account may well be called after a month
        report_rows(diagnostics, label, having(_A_DATE), message, warn=None if is_symbol else "code_looks_like_date")
        message = f"{name} {{code}} was stored as a number, so the code may have lost zeros or digits."
        report_rows(diagnostics, label, having(_A_NUMBER), message, warn="codes_stored_as_numbers")


def likeness(code: str) -> str:
    """A code without its case, its width or the characters that do not show."""
    seen = (c for c in unicodedata.normalize("NFKC", code) if unicodedata.category(c) != "Cf")
    return " ".join("".join(seen).casefold().split())


def twins(codes: Iterable[str]) -> list[list[str]]:
    """The groups of distinct codes that look alike."""
    groups = defaultdict(list)
    for code in codes:
        groups[likeness(code)].append(code)
    return [group for group in groups.values() if len(group) > 1]


def loosely(*names: str) -> pl.Expr:
    """Codes without their case, their width or their leading zeros."""
    codes = (pl.col(name).fill_null("").str.normalize("NFKC").str.to_uppercase() for name in names)
    return pl.concat_str((code.str.replace(r"^0+(.)", "${1}") for code in codes), separator="\n")


def warn_of_twins(label: str, rows: pl.LazyFrame, name: str, codes: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Codes are kept as written, so `m1` and `M1`, or `421` and `00421`, are two. They seldom are meant to be.

    `codes` has the distinct values of the column `name`, beside any columns within which they count.
    """
    within = [other for other in codes.columns if other != name]
    key = pl.struct(*within, __row_key=loosely(name))
    alike = codes.drop_nulls(name).filter(key.is_duplicated())
    if alike.height:
        found = rows.join(alike.lazy(), on=codes.columns, how="semi").group_by(codes.columns).agg(pl.col(LINE).min())
        first = {"first": pl.col(name).first().over(key), "line": pl.col(LINE).first().over(key)}
        pairs = found.sort(LINE).select(LINE, code=name, **first).filter(pl.col(LINE) != pl.col("line"))
        message = f"{name} {{code}} and {{first}} on line {{line}} are read as two. If they are one, spell them alike."
        report_rows(diagnostics, label, pairs.collect(), message, warn="codes_alike")
