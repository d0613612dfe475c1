"""Detects codes that a spreadsheet has turned into numbers or dates, and codes that are spelt in two ways."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows, warn_of_rows
from clearing.support.spelling import MONTHS

_CODE_COLUMNS = (
    *("member", "account", "sub_account", "isin", "class_symbol", "underlying"),
    *("order_id", "isin_cum", "isin_ex"),
)
_MONTH = f"(?i:{'|'.join(name for name in MONTHS if len(name) == 3)})"
_SCIENTIFIC = r"^[0-9](?:[.,][0-9]+)?E\+[0-9]{2,3}$"  # 1.23457E+11
_FULL_DATE = r"(?:[0-9]{1,2}[/.][0-9]{1,2}[/.]20[0-9]{2}|20[0-9]{2}-[0-9]{2}-[0-9]{2})(?: 0?0:00(?::00)?)?"
_DATE = rf"^(?:[0-9]{{1,2}}-{_MONTH}(?:-[0-9]{{2,4}})?|{_MONTH}-[0-9]{{2}}|{_FULL_DATE})$"  # MAR1 becomes 01-Mar.
_ERROR = (
    r"^(?:#{3,}|Err:5[0-9]{2}|#N/[AD](?: .*)?|#NV|#(?:REF|RIF|BEZUG|VALUE|VALORE|WERT|NUM|DIV/0|NULLO?|SPILL)!"
    r"|#N[AO]ME\?)$"
)
"""Matches what an English, Italian or German spreadsheet exports for a failed formula or too narrow a column."""
_NUMBER = r"^(?:[0-9]+\.0|[1-9][0-9]{0,2}(?:[,\xa0][0-9]{3})+|[1-9][0-9]{14}0+)$"  # 421.0, 1,001, or over 15 digits
_EXPORT_AS_TEXT = "Export the column as text, from where the codes are whole."


def check_code_columns(label: str, rows: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Report the member, account, ISIN and other codes that a spreadsheet seems to have damaged, in a small table."""
    for name in _CODE_COLUMNS:
        if rows.schema.get(name) == pl.String:
            check_codes(label, rows.lazy(), name, rows[name], diagnostics)


def check_codes(label: str, rows: pl.LazyFrame, name: str, codes: pl.Series, diagnostics: Diagnostics) -> None:
    """Refuse, or warn of, the codes in the column `name` that a spreadsheet seems to have damaged.

    `codes` holds the column's values. The `rows`, which may be many, are read only to find the line of a damaged code.
    """
    suspects = codes.filter(codes.str.contains(f"{_SCIENTIFIC}|{_DATE}|{_NUMBER}|{_ERROR}"))
    if suspects.is_empty():
        return

    def rows_matching(pattern: str) -> pl.DataFrame | pl.LazyFrame:
        found = suspects.filter(suspects.str.contains(pattern))
        if found.is_empty():
            return pl.DataFrame()
        return rows.filter(pl.col(name).is_in(found.implode())).select(LINE, code=name, column=pl.lit(name))

    fault = "{column} is the spreadsheet error {code}. Mend the cell, and export the file again."
    report_rows(diagnostics, label, rows_matching(_ERROR), fault)
    fault = "{column} {code} is a code that a spreadsheet took for a number, and has lost digits. " + _EXPORT_AS_TEXT
    report_rows(diagnostics, label, rows_matching(_SCIENTIFIC), fault)
    if name in ("class_symbol", "underlying"):
        fault = "{column} {code} looks like a code that a spreadsheet took for a date. " + _EXPORT_AS_TEXT
        report_rows(diagnostics, label, rows_matching(_DATE), fault)
    else:  # An account may really be named after a month.
        warn_of_rows(diagnostics, label, rows_matching(_DATE), "code_looks_like_date")
    warn_of_rows(diagnostics, label, rows_matching(_NUMBER), "codes_stored_as_numbers.text")


def appearance(code: str) -> str:
    """Return a code without letter case, full-width forms or invisible characters, so that lookalikes are equal."""
    visible = (each for each in unicodedata.normalize("NFKC", code) if unicodedata.category(each) != "Cf")
    return " ".join("".join(visible).casefold().split())


def lookalike_groups(codes: Iterable[str]) -> list[list[str]]:
    """Return each group of two or more different codes that have the same `appearance`."""
    groups = defaultdict(list)
    for code in codes:
        groups[appearance(code)].append(code)
    return [group for group in groups.values() if len(group) > 1]


def loose_key(*names: str) -> pl.Expr:
    """Return an expression that joins columns of codes into one key, so that near-identical codes compare equal.

    Letter case, full-width characters and leading zeros are ignored: `m1` matches `M1`, and `00421` matches `421`.
    """
    codes = (pl.col(name).fill_null("").str.normalize("NFKC").str.to_uppercase() for name in names)
    return pl.concat_str((code.str.replace(r"^0+(.)", "${1}") for code in codes), separator="\n")


def warn_of_similar_codes(
    label: str, rows: pl.LazyFrame, name: str, codes: pl.DataFrame, diagnostics: Diagnostics
) -> None:
    """Warn of codes such as `m1` and `M1`, or `421` and `00421`, which are read as two but are probably meant as one.

    `codes` holds the distinct values of the column `name`. Any other columns of `codes` limit the comparison, so that
    accounts are compared only within one member.
    """
    scope = [other for other in codes.columns if other != name]
    key = pl.struct(*scope, __row_key=loose_key(name))
    similar = codes.drop_nulls(name).filter(key.is_duplicated())
    if similar.is_empty():
        return
    found = rows.join(similar.lazy(), on=codes.columns, how="semi").group_by(codes.columns).agg(pl.col(LINE).min())
    pairs = found.sort(LINE).select(
        LINE,
        column=pl.lit(name),
        code=name,
        first=pl.col(name).first().over(key),
        line=pl.col(LINE).first().over(key),
    )
    warn_of_rows(diagnostics, label, pairs.filter(pl.col(LINE) != pl.col("line")).collect(), "codes_alike.pair")
