"""The new ISIN and series code of an adjusted series."""

from collections.abc import Mapping
from itertools import pairwise

import polars as pl

from clearing.domain import isins
from clearing.domain.book import Book
from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.event import Event
from clearing.domain.rulebook import Rulebook
from clearing.domain.statuses import ADJUSTED, GONE
from clearing.domain.table_contract import Loaded
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, format_list
from clearing.support.row_faults import report_repeats, report_rows

_KEEPS_IDENTITY = pl.col("keeps_identity")


class Identities:
    """Hands out the exchange's new ISINs where they are known, and provisional ones elsewhere.

    The exchange publishes one new ISIN for an evening, so a series that has received it keeps it through any
    further event of that evening.
    """

    def __init__(self, book: Book, new_isins: Loaded | None, diagnostics: Diagnostics) -> None:
        self._findings, self._label = diagnostics, new_isins.label if new_isins else None
        self._given = (new_isins.rows if new_isins else NEW_ISINS.empty()).select(*NEW_ISINS.schema, LINE)
        self._taken = pl.concat([book["series"]["isin"], book["risk_arrays"]["isin"], book["orders"]["isin"]])
        self._used = pl.Series(dtype=pl.String)
        if self._label:
            rows, label = self._given, self._label
            report_repeats(diagnostics, label, rows.drop_nulls("isin_ex"), ["isin_ex"])
            wrong = rows.filter(isins.wrong_check_digit(rows["isin_ex"]))
            report_rows(
                diagnostics,
                label,
                wrong,
                "{isin_ex} looks like an ISIN, but its check digit is wrong.",
                warn="wrong_check_digit",
            )

    def assign(self, rows: pl.DataFrame, steps: Mapping[int, Event]) -> pl.DataFrame:
        """Add `isin_ex`, `series_code_ex` and `isin_provisional` to one round's series."""
        rows = self._with_published(rows)
        new_isin, codes = pl.coalesce(self._provisional(rows), "isin_given", "isin_cum"), self._codes(rows, steps)
        return rows.with_columns(
            isin_ex=pl.when(ADJUSTED).then(new_isin).when(~GONE).then("isin_cum"),
            series_code_ex=pl.when(ADJUSTED)
            .then(pl.coalesce("code_given", *codes))
            .when(~GONE)
            .then("series_code_cum"),
        )

    def _with_published(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The series with the exchange's `isin_given` and `code_given`, and whether their ex ISIN is provisional."""
        given = self._given.rename({"isin_ex": "isin_given", "series_code_ex": "code_given", LINE: "line_given"})
        rows = rows.join(given, on="isin_cum", how="left", maintain_order="left")
        received = given.filter(pl.col("isin_cum").is_in(self._used.implode()))
        keeps = pl.col("isin_given").is_null() & pl.col("isin_cum").is_in(received["isin_given"].implode())
        keeps_code = keeps & pl.col("isin_cum").is_in(received.drop_nulls("code_given")["isin_given"].implode())
        is_renumbered = pl.col("isin_cum") != pl.col("isin_before")
        rows = rows.with_columns(
            isin_provisional=ADJUSTED & pl.col("isin_given").is_null() & ~keeps & (~_KEEPS_IDENTITY | is_renumbered),
            code_given=pl.when(keeps_code | (_KEEPS_IDENTITY & pl.col("code_given").is_null()))
            .then("series_code_cum")
            .otherwise("code_given"),
        )
        taking = rows.filter(ADJUSTED & pl.col("isin_given").is_not_null())
        if self._label:
            clashes = taking.filter(pl.col("isin_given").is_in(self._taken.implode())).with_columns(
                pl.col("line_given").alias(LINE)
            )
            message = "{isin_given} is already in the book, so it cannot be the new ISIN of {isin_cum}."
            report_rows(self._findings, self._label, clashes, message)
        self._used = pl.concat([self._used, taking["isin_cum"]])
        return rows

    def _provisional(self, rows: pl.DataFrame) -> pl.Series:
        """A new ISIN for each series that needs one, and null for the others."""
        places = (rows["isin_provisional"] & ~rows["keeps_identity"]).arg_true()
        seeds = rows[places].select(pl.concat_str("event_id", "isin_cum", separator="\n")).to_series()
        made = isins.provisional(seeds.to_list(), pl.concat([self._taken, self._given["isin_ex"]]))
        self._taken = pl.concat([self._taken, made])
        if self._label and len(made):
            missing = format_list(rows["isin_cum"].gather(places))
            self._findings.warn_text(
                "new_isin_missing", self._label, None, f"has no new ISIN for {missing}, so provisional ones stand in."
            )
        return pl.Series([None] * rows.height, dtype=pl.String).scatter(places, made)

    def _codes(self, rows: pl.DataFrame, steps: Mapping[int, Event]) -> list[pl.Expr]:
        """The next series code, for each set of events whose rulebooks have the same suffixes."""
        by_suffixes: dict[tuple[tuple[str, ...], tuple[str, ...]], tuple[Rulebook, list[int]]] = {}
        for step, event in steps.items():
            rules = event.rulebook
            by_suffixes.setdefault((rules.suffixes, rules.suffixes_assumed), (rules, []))[1].append(step)
        codes: list[pl.Expr] = []
        for rules, alike in by_suffixes.values():
            codes.append(pl.when(pl.col("step").is_in(alike)).then(_next_code(rules)))
            self._warn_of_suffixes(
                rows.filter(ADJUSTED & pl.col("step").is_in(alike) & pl.col("code_given").is_null()), rules
            )
        return codes

    def _warn_of_suffixes(self, rows: pl.DataFrame, rules: Rulebook) -> None:
        suffixes = rules.suffixes + rules.suffixes_assumed
        beyond = list(suffixes[max(len(rules.suffixes) - 1, 0) :])
        unstated = rows.filter(pl.col("series_code_cum").str.slice(-1).is_in(beyond)).with_columns(
            code=_next_code(rules)
        )
        for (file,), each in unstated.group_by("file", maintain_order=True):
            codes = format_list(f"{cum} → {ex}" for cum, ex in each.select("series_code_cum", "code").iter_rows())
            self._findings.warn_text(
                "suffix_assumed",
                file,
                None,
                f"no notice states the suffix after {beyond[0]}, so it is assumed: {codes}.",
            )

    def report_unused(self) -> None:
        if self._label:
            unused = self._given.filter(~pl.col("isin_cum").is_in(self._used.implode()))
            message = "{isin_cum} is not a series that this run adjusts, so its new ISIN is not used."
            report_rows(self._findings, self._label, unused, message, warn="new_isin_unused")


def _next_code(rules: Rulebook) -> pl.Expr:
    """A final suffix becomes the next one. Any other code, and one with the last suffix, gains the first."""
    code, suffixes = pl.col("series_code_cum"), rules.suffixes + rules.suffixes_assumed
    following = (pl.when(code.str.ends_with(old)).then(code.str.head(-1) + new) for old, new in pairwise(suffixes))
    return pl.coalesce(*following, code + (suffixes[0] if suffixes else ""))
