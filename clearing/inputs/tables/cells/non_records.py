"""Removes the rows of a printed report that hold no data: blank rows, titles, repeated headers, totals, footers."""

import re
from dataclasses import dataclass

import polars as pl

from clearing.domain.parse_report import PassedOver
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.spelling import NATIVE

_TOTAL_WORD = r"(?i)(sub-? ?|grand |gran )?(tot|total|totals|totale|totali|sum|somma)\b"
_SAYS_TOTAL = rf"^\W*{_TOTAL_WORD}|\s{_TOTAL_WORD}\W*$"
_PAGE_NUMBER = r"(?i)\b(page|pagina|pag|seite|foglio)\W*(n\W*)?\d"
_FIGURE = rf"^[-+({NATIVE}]*[0-9][0-9.,' ]*\)?-?$"
_NOT_A_LETTER = r"[\W\d_]"
_DESCRIPTIONS = {
    "header": "a repeated header",
    "totals": "a totals row",
    "title": "a page's title",
    "footer": "a footer",
}
"""The words by which a `ParseReport` names each sort of row."""


@dataclass(frozen=True)
class TotalsRow:
    """Holds the totals row of a table that has exactly one: its line, and the stated total of each column."""

    line: int
    cells: dict[str, object]
    has_label: bool


@dataclass(frozen=True)
class Remaining:
    """Holds a table's data rows after titles, totals and footers are removed, and a summary of what was removed."""

    cells: pl.LazyFrame
    passed_over: tuple[PassedOver, ...] = ()
    totals_row: TotalsRow | None = None
    page_titles: tuple[tuple[int, str], ...] = ()


def remove_non_records(source: Source, cells: pl.LazyFrame, diagnostics: Diagnostics) -> Remaining:
    """Remove a table's blank rows, repeated headers, titles, totals and footers. Warn of the last three kinds."""
    tests = _RowTests(source, cells.collect_schema())
    candidates = cells.filter(tests.may_be_no_record()).with_columns(
        __empty=tests.is_empty(),
        __row_header=tests.repeats_header(),
        __total=tests.is_labelled_total(),
        __row_bare_sums=tests.has_only_sums(),
        __row_note=tests.is_note(),
        __row_wordy=tests.has_only_words(),
        __row_title=tests.is_page_title(),
    )
    is_certain = pl.any_horizontal("__empty", "__row_header", "__total", "__row_title")
    depends_on_place = pl.any_horizontal("__row_bare_sums", "__row_note", "__row_wordy")
    found = candidates.filter(is_certain | depends_on_place).collect(engine="streaming")
    if found.is_empty():
        return Remaining(cells)
    if not found.select(is_certain.all()).item():
        found = _judge_by_place(found, cells, is_certain)
    sort = (
        pl.when("__row_header").then(pl.lit("header"))
        .when("__empty").then(None)
        .when(pl.col("__total") | pl.col("__row_bare_sums")).then(pl.lit("totals"))
        .when("__row_title").then(pl.lit("title"))
        .otherwise(pl.lit("footer"))
    )  # fmt: skip
    found = found.with_columns(__row_sort=sort)
    groups = found.drop_nulls("__row_sort").group_by("__row_sort", maintain_order=True)
    passed_over = [_pass_over(source.label, str(name), rows[LINE], diagnostics) for (name,), rows in groups]
    titles = found.filter(__row_sort="title").select(LINE, tests.text().alias("__row_text"))
    totals, totals_row = found.filter(__row_sort="totals"), None
    if totals.height == 1:
        row = totals.row(0, named=True)
        totals_row = TotalsRow(row[LINE], {name: row[name] for name in tests.summed}, not row["__row_bare_sums"])
    records = cells.filter(~pl.col(LINE).is_in(found[LINE].implode()))
    return Remaining(records, tuple(passed_over), totals_row, tuple(titles.rows()))


class _RowTests:
    """Builds the boolean polars expressions that recognise a table's non-data rows, such as titles and totals."""

    def __init__(self, source: Source, schema: pl.Schema) -> None:
        self.header = header = source.header
        columns = header.table.columns_read
        required_codes = [each.name for each in columns if each.need == "value" and each.type.form != "number"]
        self.codes = [name for name in required_codes if name in header.roles]
        self.numbers = [each.name for each in columns if each.type.form == "number" and each.name in header.roles]
        self.names = [name for name in header.columns if name in schema]
        self.texts = [name for name in self.names if schema[name] == pl.String]
        summable = ("long", "short", "amount", "quantity") if source.net else ("long", "short", "amount")
        self.summed = [name for name in summable if name in self.names]
        self.has_several_codes = len(required_codes) > 1
        self.filled_cells = pl.sum_horizontal(column(name).is_not_null() for name in self.names)

    def may_be_no_record(self) -> pl.Expr:
        """Return a boolean expression that is true for any row that might be a title, total or other non-data row.

        This cheap test runs on every row, so that the slower tests run only on the few rows that it matches.
        """
        lacks_a_code = pl.any_horizontal(pl.lit(False), *(pl.col(name).is_null() for name in self.codes))
        no_numbers = pl.all_horizontal(pl.lit(bool(self.numbers)), *(pl.col(name).is_null() for name in self.numbers))
        first_code = [name for name in self.codes[:1] if name in self.texts]
        dashes = [pl.col(name).str.starts_with(mark * 2) for name in first_code for mark in "-=_*"]
        return pl.any_horizontal(lacks_a_code, no_numbers, self.repeats_header(), self._only_code_is_total(), *dashes)

    def repeats_header(self) -> pl.Expr:
        pairs = zip(self.header.roles, self.header.names, strict=True)
        return pl.all_horizontal(
            pl.col(role).eq_missing(name) if role in self.texts else pl.lit(False) for role, name in pairs if role
        )

    def is_empty(self) -> pl.Expr:
        """Return a boolean expression that is true for a row that is blank, or is only a line of dashes."""
        dashes = (column(name).str.contains(r"^([-=_*]{2,}|\s*)$").fill_null(True) for name in self.texts)
        return (self.filled_cells == 0) | pl.all_horizontal(pl.lit(self.texts == self.names), *dashes)

    def is_labelled_total(self) -> pl.Expr:
        """Return a boolean expression that is true for a totals row that is labelled with a word such as "Total".

        The row must also name no series, so that a position of a member or share called TOTAL is still read as data.
        """
        codes_given = pl.sum_horizontal(pl.lit(0), *(pl.col(name).is_not_null() for name in self.codes))
        if "isin" in self.texts:
            names_no_series = pl.col("isin").str.contains(_SAYS_TOTAL).fill_null(True)
        elif {"kind", "expiry"} <= set(self.codes):
            names_no_series = (codes_given <= 1) | (pl.col("kind").is_null() & pl.col("expiry").is_null())
        else:
            names_no_series = codes_given <= 1
        lacks_a_code = codes_given < len(self.codes)
        return (self._any_cell_matches(_SAYS_TOTAL) & lacks_a_code & names_no_series) | self._only_code_is_total()

    def has_only_sums(self) -> pl.Expr:
        """Return a boolean expression that is true for a row with quantities or amounts and nothing else.

        Such a row may be an unlabelled totals row. A later check refuses the row if it is not the sum of the data rows.
        """
        sums = pl.sum_horizontal(pl.lit(0), *(pl.col(name).is_not_null() for name in self.summed))
        return (sums > 0) & (sums == self.filled_cells) & self.has_several_codes

    def is_note(self) -> pl.Expr:
        """Return a boolean expression that is true for a row whose only content is one phrase, such as a footer."""
        return self._any_cell_matches(r"\pL{3}\S* \S") & (self.filled_cells == 1) & self.has_several_codes

    def has_only_words(self) -> pl.Expr:
        """Return a boolean expression that is true for a row that looks like a title or a note, and not like data.

        Such a row has no number in any numeric column, such as strike or quantity. It also fills at most half of the
        table's columns, or at most three in a narrow table.
        """
        typed_numbers = (pl.col(name).is_not_null() for name in self.numbers if name not in self.texts)
        has_figure = pl.any_horizontal(self._any_cell_matches(_FIGURE, self.numbers), *typed_numbers)
        return ~has_figure & (self.filled_cells <= max(3, len(self.names) // 2)) & self.has_several_codes

    def is_page_title(self) -> pl.Expr:
        """Return a boolean expression that is true for a row that is the title of a page in a printed report.

        Such a row has no number in any numeric column. It either gives a page number, as "Page 2" does, or repeats a
        title from above the table's header.
        """
        titles = [letters for title in self.header.titles if (letters := re.sub(_NOT_A_LETTER, "", title))]
        letters_of_row = self.text().str.replace_all(_NOT_A_LETTER, "")
        repeats_title = letters_of_row.is_in(pl.Series(titles, dtype=pl.String).implode())
        return self.has_only_words() & (self._any_cell_matches(_PAGE_NUMBER) | repeats_title)

    def text(self) -> pl.Expr:
        """Return an expression that joins the text values of each row into one string, separated by spaces."""
        return pl.concat_str(pl.lit(""), *map(column, self.texts), separator=" ", ignore_nulls=True).str.strip_chars()

    def _any_cell_matches(self, pattern: str, among: list[str] | None = None) -> pl.Expr:
        matches = (column(name).str.contains(pattern) for name in self.texts if among is None or name in among)
        return pl.any_horizontal(pl.lit(False), *matches).fill_null(False)

    def _only_code_is_total(self) -> pl.Expr:
        """Return a boolean expression that is true where a table's only identifying column holds the word "Total".

        This finds the totals row of a table such as ISIN and fair value. With several identifying columns, it is false.
        """
        columns = self.header.table.columns
        codes = [each.name for each in columns if each.type.form != "number" and each.name in self.texts]
        return self._any_cell_matches(rf"^\W*{_TOTAL_WORD}\W*$", codes if len(codes) == 1 else [])


def _judge_by_place(found: pl.DataFrame, cells: pl.LazyFrame, is_certain: pl.Expr) -> pl.DataFrame:
    """Decide from their position in the file which suspect rows really are titles, notes or totals. Return those.

    `found` holds the suspect rows, and those that match `is_certain` are always returned. A row of words is a title
    only if it is just above a repeated header. A note or an unlabelled total must come after the last data row. Any
    other suspect row is treated as data, and is later refused for its missing values.
    """
    others = cells.select(LINE).filter(~pl.col(LINE).is_in(found[LINE].implode()))
    record_lines = others.collect(engine="streaming")[LINE]
    # Rows that have the same number of records above them stand next to one another.
    found = found.with_columns(__row_records_above=record_lines.search_sorted(found[LINE]))
    next_header = pl.col(LINE).filter("__row_header").max().over("__row_records_above")
    heads_a_page = (pl.col("__row_wordy") & (pl.col(LINE) < next_header)).fill_null(False)
    found = found.with_columns(pl.col("__row_title") | heads_a_page)
    follows_last_record = pl.col("__row_records_above") == len(record_lines)
    found = found.filter(is_certain | (pl.any_horizontal("__row_bare_sums", "__row_note") & follows_last_record))
    # Bare numbers are a record that has lost its codes, unless they can be the only total of several records.
    is_only_total = (pl.col("__row_bare_sums").sum() == 1) & ~pl.col("__total").any() & (len(record_lines) > 1)
    return found.filter(~pl.col("__row_bare_sums") | is_only_total)


def _pass_over(label: str, sort: str, lines: pl.Series, diagnostics: Diagnostics) -> PassedOver:
    """Return the count of the removed rows of one `sort`, such as "totals" or "footer", and warn of those rows.

    Repeated headers are counted without a warning.
    """
    if sort != "header":
        warning = message(f"rows_passed_over.{sort}")
        if len(lines) > 1:
            warning = message("rows_passed_over.several", first=warning, lines=lines[1:].to_list())
        diagnostics.warn(label, lines[0], warning)
    return PassedOver(_DESCRIPTIONS[sort], len(lines), lines[0])
