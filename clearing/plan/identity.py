"""Gives each adjusted series its new ISIN and series code."""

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
from clearing.support.errors import Diagnostics
from clearing.support.messages import SHOWN, Message, message
from clearing.support.row_faults import report_repeats, report_rows, warn_of_rows

_KEEPS_IDENTITY = pl.col("keeps_identity")


class Identities:
    """Assigns the exchange's new ISINs where the user gave them, and provisional ISINs to the other adjusted series.

    The exchange publishes one new ISIN per series and evening. A series that has received that ISIN therefore keeps it
    through any later event of the same evening.
    """

    def __init__(
        self, book: Book | Mapping[str, pl.DataFrame], new_isins: Loaded | None, diagnostics: Diagnostics
    ) -> None:
        self._diagnostics = diagnostics
        self._label = new_isins.label if new_isins else None
        self._published = (new_isins.rows if new_isins else NEW_ISINS.empty()).select(*NEW_ISINS.schema, LINE)
        self._taken_isins = pl.concat([book[table]["isin"] for table in ("series", "risk_arrays", "orders")])
        self._replaced_isins = pl.Series(dtype=pl.String)
        if self._label:
            report_repeats(diagnostics, self._label, self._published.drop_nulls("isin_ex"), ["isin_ex"])
            mistyped = self._published.filter(isins.wrong_check_digit(self._published["isin_ex"]))
            warn_of_rows(diagnostics, self._label, mistyped, "wrong_check_digit.new_isin")

    def assign(self, rows: pl.DataFrame, events: Mapping[int, Event]) -> pl.DataFrame:
        """Add `isin_ex`, `series_code_ex` and `isin_provisional` to the series of one round of events."""
        rows = self._with_published(rows)
        new_isin = pl.coalesce(self._provisional_isins(rows), "isin_given", "isin_cum")
        new_code = pl.coalesce("code_given", *self._next_codes(rows, events))
        return rows.with_columns(
            isin_ex=pl.when(ADJUSTED).then(new_isin).when(~GONE).then("isin_cum"),
            series_code_ex=pl.when(ADJUSTED).then(new_code).when(~GONE).then("series_code_cum"),
        )

    def _with_published(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the exchange's new ISIN and code as `isin_given` and `code_given`, and add `isin_provisional`."""
        published = self._published.rename(
            {"isin_ex": "isin_given", "series_code_ex": "code_given", LINE: "line_given"}
        )
        rows = rows.join(published, on="isin_cum", how="left", maintain_order="left")
        isin_cum, lacks_isin = pl.col("isin_cum"), pl.col("isin_given").is_null()

        # A series may already have received the exchange's ISIN and code from an earlier event of the evening.
        received = published.filter(isin_cum.is_in(self._replaced_isins.implode()))
        received_isin = lacks_isin & isin_cum.is_in(received["isin_given"].implode())
        received_code = received_isin & isin_cum.is_in(received.drop_nulls("code_given")["isin_given"].implode())
        keeps_code = received_code | (_KEEPS_IDENTITY & pl.col("code_given").is_null())
        leaves_original_isin = ~_KEEPS_IDENTITY | (isin_cum != pl.col("isin_before"))
        rows = rows.with_columns(
            isin_provisional=ADJUSTED & lacks_isin & ~received_isin & leaves_original_isin,
            code_given=pl.when(keeps_code).then("series_code_cum").otherwise("code_given"),
        )

        receiving = rows.filter(ADJUSTED & ~lacks_isin)
        if self._label:
            clashes = receiving.filter(pl.col("isin_given").is_in(self._taken_isins.implode()))
            problem = "{isin_given} is already in the book, so it cannot be the new ISIN of {isin_cum}. Correct it."
            report_rows(self._diagnostics, self._label, clashes.with_columns(pl.col("line_given").alias(LINE)), problem)
        self._replaced_isins = pl.concat([self._replaced_isins, receiving["isin_cum"]])
        return rows

    def _provisional_isins(self, rows: pl.DataFrame) -> pl.Series:
        """Return a column with a new provisional ISIN for each series that needs one, and null for the others."""
        needing = (rows["isin_provisional"] & ~rows["keeps_identity"]).arg_true()
        seeds = rows[needing].select(pl.concat_str("event_id", "isin_cum", separator="\n")).to_series()
        made = isins.provisional(seeds.to_list(), pl.concat([self._taken_isins, self._published["isin_ex"]]))
        self._taken_isins = pl.concat([self._taken_isins, made])
        if self._label and len(made):
            missing = rows["isin_cum"].gather(needing)
            self._diagnostics.warn(self._label, None, message("new_isin_missing", isins=_first_few(missing)))
        return pl.Series([None] * rows.height, dtype=pl.String).scatter(needing, made)

    def _next_codes(self, rows: pl.DataFrame, events: Mapping[int, Event]) -> list[pl.Expr]:
        """Return expressions for the next series code, one for each list of suffixes among the events' rulebooks."""
        by_suffixes: dict[tuple[tuple[str, ...], tuple[str, ...]], tuple[Rulebook, list[int]]] = {}
        for step, event in events.items():
            rulebook = event.rulebook
            _, steps = by_suffixes.setdefault((rulebook.suffixes, rulebook.suffixes_assumed), (rulebook, []))
            steps.append(step)
        codes: list[pl.Expr] = []
        for rulebook, steps in by_suffixes.values():
            uses_rulebook = pl.col("step").is_in(steps)
            codes.append(pl.when(uses_rulebook).then(_next_code(rulebook)))
            recoded = rows.filter(ADJUSTED & uses_rulebook & pl.col("code_given").is_null())
            self._warn_of_assumed_suffixes(recoded, rulebook)
        return codes

    def _warn_of_assumed_suffixes(self, rows: pl.DataFrame, rulebook: Rulebook) -> None:
        """Warn of series codes that go past the last suffix for which the rulebook has a source."""
        suffixes = rulebook.suffixes + rulebook.suffixes_assumed
        last_known = max(len(rulebook.suffixes) - 1, 0)
        next_is_assumed = pl.col("series_code_cum").str.slice(-1).is_in(list(suffixes[last_known:]))
        assumed = rows.filter(next_is_assumed).with_columns(code=_next_code(rulebook))
        for (file,), series in assumed.group_by("file", maintain_order=True):
            codes = _first_few(series["series_code_cum"] + " → " + series["code"])
            self._diagnostics.warn(file, None, message("suffix_assumed", suffix=suffixes[last_known], codes=codes))

    def report_unused(self) -> None:
        """Warn of new ISINs that the user gave for series which no event adjusted."""
        if self._label:
            unused = self._published.filter(~pl.col("isin_cum").is_in(self._replaced_isins.implode()))
            warn_of_rows(self._diagnostics, self._label, unused, "new_isin_unused")


def _first_few(items: pl.Series) -> Message | list[str]:
    """Return a message argument that lists the first few items and counts the rest.

    The manifest stores a warning's arguments, and these lists can have thousands of items.
    """
    if len(items) <= SHOWN:
        return items.to_list()
    return message("list_cut_short", first=items.head(SHOWN).to_list(), more=len(items) - SHOWN)


def _next_code(rulebook: Rulebook) -> pl.Expr:
    """Return an expression that gives each adjusted series' code the rulebook's next suffix.

    With the suffixes X and Y, ABC2I10 becomes ABC2I10X, and ABC2I10X becomes ABC2I10Y. After the last suffix, the first
    is appended again, so ABC2I10Y becomes ABC2I10YX.
    """
    code, suffixes = pl.col("series_code_cum"), rulebook.suffixes + rulebook.suffixes_assumed
    stepped = (pl.when(code.str.ends_with(old)).then(code.str.head(-1) + new) for old, new in pairwise(suffixes))
    return pl.coalesce(*stepped, code + (suffixes[0] if suffixes else ""))
