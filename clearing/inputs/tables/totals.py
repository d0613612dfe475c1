"""Rows that are not records: empty rows, rules, a title and a header on each page, totals and a footer."""

import re
from decimal import Decimal

import polars as pl

from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.sections import refuse_constant_over_sections
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics, format_list
from clearing.support.exact import plain
from clearing.support.spelling import NATIVE, readings

_WORD = r"(?i)(sub-? ?|grand |gran )?(tot|total|totals|totale|totali|sum|somma)\b"
_TOTAL = rf"^\W*{_WORD}|\s{_WORD}\W*$"
_PAGE = r"(?i)\b(page|pagina|pag|seite|foglio)\W*(n\W*)?\d"
_FIGURE = rf"^[-+({NATIVE}]*[0-9][0-9.,' ]*\)?-?$"
_NOT_LETTERS = r"[\W\d_]"


class _Signs:
    """What tells each sort of row, as expressions over the cells."""

    def __init__(self, source: Source, schema: pl.Schema) -> None:
        self.header = header = source.header
        required = [c for c in header.table.columns_read if c.need == "value"]
        self.codes = [c.name for c in required if c.type.form != "number" and c.name in header.roles]
        self.numbers = [c.name for c in header.table.columns_read if c.type.form == "number" and c.name in header.roles]
        self.names = [name for name in header.columns if name in schema]
        self.texts = [name for name in self.names if schema[name] == pl.String]
        self.summed = [name for name in ("long", "short", "amount", *("quantity",) * source.net) if name in self.names]
        self.has_several_codes = sum(c.type.form != "number" for c in required) > 1
        self.filled = pl.sum_horizontal(column(name).is_not_null() for name in self.names)

    def _any_text(self, pattern: str, names: list[str] | None = None) -> pl.Expr:
        among = [name for name in self.texts if names is None or name in names]
        return pl.any_horizontal(pl.lit(False), *(column(name).str.contains(pattern) for name in among)).fill_null(
            False
        )

    def suspect(self) -> pl.Expr:
        """Every row meets this filter, so it is cheap: it looks for dashes in one column alone."""
        incomplete = pl.any_horizontal(pl.lit(False), *(pl.col(name).is_null() for name in self.codes))
        no_numbers = pl.all_horizontal(pl.lit(bool(self.numbers)), *(pl.col(name).is_null() for name in self.numbers))
        dashes = [
            pl.col(name).str.starts_with(mark * 2) for name in self.codes[:1] if name in self.texts for mark in "-=_*"
        ]
        return pl.any_horizontal(incomplete, no_numbers, self.header_again(), self._lone_total(), *dashes)

    def header_again(self) -> pl.Expr:
        pairs = zip(self.header.roles, self.header.names, strict=True)
        return pl.all_horizontal(
            pl.col(role).eq_missing(name) if role in self.texts else pl.lit(False) for role, name in pairs if role
        )

    def empty(self) -> pl.Expr:
        dashes = (column(name).str.contains(r"^([-=_*]{2,}|\s*)$").fill_null(True) for name in self.texts)
        return (self.filled == 0) | pl.all_horizontal(pl.lit(self.texts == self.names), *dashes)

    def _lone_total(self) -> pl.Expr:
        """With one code only (a table of ISIN and value), the word stands in the code's own cell."""
        other = [c.name for c in self.header.table.columns if c.type.form != "number" and c.name in self.texts]
        return self._any_text(rf"^\W*{_WORD}\W*$", other if len(other) == 1 else [])

    def total(self) -> pl.Expr:
        """A totals row says so, and names no series. So a member or a share that is called TOTAL stays a record."""
        codes = pl.sum_horizontal(pl.lit(0), *(pl.col(name).is_not_null() for name in self.codes))
        if "isin" in self.texts:
            no_series = pl.col("isin").str.contains(_TOTAL).fill_null(True)
        elif {"kind", "expiry"} <= set(self.codes):
            no_series = (codes <= 1) | (pl.col("kind").is_null() & pl.col("expiry").is_null())
        else:
            no_series = codes <= 1
        return (self._any_text(_TOTAL) & (codes < len(self.codes)) & no_series) | self._lone_total()

    def sums_alone(self) -> pl.Expr:
        """A totals row with no label. `compare_totals` refuses one that is not the sum."""
        sums = pl.sum_horizontal(pl.lit(0), *(pl.col(name).is_not_null() for name in self.summed))
        return (sums > 0) & (sums == self.filled) & self.has_several_codes

    def note(self) -> pl.Expr:
        """Words in one cell and nothing else, such as the time of printing."""
        return self._any_text(r"\pL{3}\S* \S") & (self.filled == 1) & self.has_several_codes

    def wordy(self) -> pl.Expr:
        """A few cells, and no figure where a record has one."""
        stored = (pl.col(name).is_not_null() for name in self.numbers if name not in self.texts)
        figures = pl.any_horizontal(self._any_text(_FIGURE, self.numbers), *stored)
        return ~figures & (self.filled <= max(3, len(self.names) // 2)) & self.has_several_codes

    def words(self) -> pl.Expr:
        cells = pl.concat_str(pl.lit(""), *map(column, self.texts), separator=" ", ignore_nulls=True)
        return cells.str.strip_chars()

    def page_title(self) -> pl.Expr:
        """It numbers a page, or has the words of a title above the header."""
        titles = [letters for title in self.header.titles if (letters := re.sub(_NOT_LETTERS, "", title))]
        words = self.words().str.replace_all(_NOT_LETTERS, "")
        return self.wordy() & (self._any_text(_PAGE) | words.is_in(pl.Series(titles, dtype=pl.String).implode()))


def records(source: Source, cells: pl.LazyFrame, reading: Reading) -> tuple[pl.LazyFrame, dict[str, object]]:
    """The rows that are records, and the totals row if there is just one."""
    signs = _Signs(source, cells.collect_schema())
    suspects = cells.filter(signs.suspect()).with_columns(
        __empty=signs.empty(),
        __row_header=signs.header_again(),
        __total=signs.total(),
        __row_bare=signs.sums_alone(),
        __row_note=signs.note(),
        __row_wordy=signs.wordy(),
        __row_title=signs.page_title(),
    )
    sure = pl.any_horizontal("__empty", "__row_header", "__total", "__row_title")
    found = suspects.filter(sure | pl.any_horizontal("__row_bare", "__row_note", "__row_wordy")).collect(
        engine="streaming"
    )
    if found.is_empty():
        return cells, {}
    if not found.select(sure.all()).item():
        found = _by_their_place(found, cells, sure)
    sort = (
        pl.when("__row_header").then(pl.lit("a repeated header"))
        .when("__empty").then(None)
        .when(pl.col("__total") | pl.col("__row_bare")).then(pl.lit("a totals row"))
        .when("__row_title").then(pl.lit("a page's title"))
        .otherwise(pl.lit("a footer"))
    )  # fmt: skip
    found = found.with_columns(__row_sort=sort)
    for (what,), rows in found.drop_nulls("__row_sort").group_by("__row_sort", maintain_order=True):
        _tell(source.label, str(what), rows[LINE], reading)
    titles = found.filter(__row_sort="a page's title").select(LINE, signs.words().alias("__row_words"))
    reading.notes[source.label].page_titles = titles.rows()
    refuse_constant_over_sections(source, reading)
    totals = found.filter(__row_sort="a totals row")
    total = {name: totals[name][0] for name in (LINE, "__row_bare", *signs.summed)} if totals.height == 1 else {}
    return cells.filter(~pl.col(LINE).is_in(found[LINE].implode())), total


def _by_their_place(found: pl.DataFrame, cells: pl.LazyFrame, sure: pl.Expr) -> pl.DataFrame:
    """Words are a title only above a repeated header. A note or bare numbers count only below the last record."""
    lines = cells.select(LINE).filter(~pl.col(LINE).is_in(found[LINE].implode())).collect(engine="streaming")[LINE]
    # Rows with the same number of records above them stand together.
    found = found.with_columns(__row_above=lines.search_sorted(found[LINE]))
    last_header = pl.col(LINE).filter("__row_header").max().over("__row_above")
    heads_a_page = (pl.col("__row_wordy") & (pl.col(LINE) < last_header)).fill_null(False)
    found = found.with_columns(pl.col("__row_title") | heads_a_page)
    found = found.filter(sure | (pl.any_horizontal("__row_bare", "__row_note") & (pl.col("__row_above") == len(lines))))
    # Bare numbers are a record that has lost its codes, unless they can be the one total of several records.
    only_total = (pl.col("__row_bare").sum() == 1) & ~pl.col("__total").any() & (len(lines) > 1)
    return found.filter(~pl.col("__row_bare") | only_total)


def _tell(label: str, what: str, lines: pl.Series, reading: Reading) -> None:
    reading.notes[label].pass_over(what, len(lines), lines[0])
    if what != "a repeated header":
        more = f" So are those on lines {format_list(map(str, lines[1:]))}." if len(lines) > 1 else ""
        reading.diagnostics.warn_text(
            "rows_passed_over", label, lines[0], f"this is {what}, and is not read as a record.{more}"
        )


def compare_totals(label: str, total: dict[str, object], rows: pl.LazyFrame, diagnostics: Diagnostics) -> None:
    """A total that differs from the sum of the rows suggests that rows are missing."""
    for name, cell in total.items():
        if cell is None or name.startswith("__"):
            continue
        stated = readings(str(cell).removeprefix(NATIVE)).values()
        if stated or total["__row_bare"]:
            summed = rows.select(pl.col(name).cast(pl.Decimal(38, 8)).sum()).collect(engine="streaming").item()
            if any(abs(value - summed) < Decimal("0.005") for value in stated):
                continue
            line = int(str(total[LINE]))
            if total["__row_bare"]:
                message = f"this row has no codes, and its {name} is not the rows' sum. Fill it in, or take it out."
                diagnostics.fault(label, line, message)
                return
            message = f"the total of {name} is not the sum of the rows, {plain(summed)}. Are rows missing?"
            diagnostics.warn_text("totals_differ", label, line, message)
