"""Writes the format `txt`: the fixed-width printed reports that an Italian clearing house calls tabulati.

A report has a page for each member and currency, with subtotals, and ends with the grand totals. The report of cash
due also starts a new page for each value date.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from textwrap import wrap
from typing import NamedTuple

import polars as pl

from clearing.exports.event_descriptions import describe_event
from clearing.exports.pack import Pack
from clearing.exports.report_layouts import ReportLayout
from clearing.support import units

_GAP = "  "
_LABEL_WIDTH = 20
_MIN_SUM_WIDTH = 9


class _Block(NamedTuple):
    """Holds a group of printed rows that is followed by a subtotal, such as the rows of one account in one class."""

    member: str | None
    currency: str
    value_date: date | None
    levels: tuple[object, ...]
    """The value of each of the report's subtotal columns, outermost first."""
    lines: str
    sums: tuple[Decimal | int, ...]
    """The debit and credit in a report of cash, or the longs and shorts in a report of positions."""
    events: list[str]
    settlement_dates: list[date]


def write(pack: Pack, folder: Path) -> None:
    """Write each printable report as a fixed-width text file in `folder`.

    An empty report is skipped, unless it is one of the clearing house's official reports, with a code such as RP-MC10.
    """
    for report in pack.reports:
        if report.subtotals is not None and (report.code or pack.count(report.name)):
            with (folder / f"{report.name}.txt").open("w", encoding="utf-8") as file:
                file.writelines(f"{line.rstrip(' ')}\n" for line in _Tabulato(pack, report).lines())


class _Tabulato:
    """Lays out one report as fixed-width text.

    The report's main columns come first, then the two summed columns (debit and credit, or long and short), and then
    the report's extra columns.
    """

    def __init__(self, pack: Pack, report: ReportLayout) -> None:
        self._pack, self._report, self._language = pack, report, pack.language
        self._is_cash = "amount" in report.columns
        if self._is_cash:
            self._summed = ["debit", "credit"]
        else:
            self._summed = [name for name in ("long", "short") if name in report.columns]
        leading = [name for name in report.columns if name not in ("member", "currency", "amount", *self._summed)]
        extra = pack.printed_columns(report)[len(report.columns) :]
        self._columns = [*leading, *self._summed, *extra]

        rows = self._sorted_rows()
        cells = [self._language.texts(rows[name]) for name in self._columns]
        self._right_aligned = [rows[name].dtype.is_numeric() for name in self._columns]
        self._widths = [self._column_width(rows[name], texts) for name, texts in zip(self._columns, cells, strict=True)]
        self._page_width = _width_with_gaps(self._widths)
        self._width_up_to_sums = _width_with_gaps(self._widths[: len(leading) + len(self._summed)])
        self._blocks = self._group_into_blocks(rows, cells)

    def _sorted_rows(self) -> pl.DataFrame:
        """Return the report's rows in printing order, with any cash amount split into a debit and a credit."""
        rows = self._pack.rows(self._report.name)
        heading_columns = {
            "member": pl.String(),
            "event_id": pl.String(),
            "settlement_date": pl.Date(),
            "value_date": pl.Date(),
        }
        missing = [name for name in heading_columns if name not in rows.collect_schema()]
        rows = rows.with_columns(pl.lit(None, heading_columns[name]).alias(name) for name in missing)
        if self._is_cash:
            amount = pl.col("amount").cast(units.CASH_TOTAL)
            rows = rows.with_columns(debit=pl.when(amount < 0).then(-amount), credit=pl.when(amount >= 0).then(amount))
        else:
            rows = rows.with_columns(currency=pl.lit(""))
        wanted = dict.fromkeys((*self._columns, *heading_columns, "currency"))
        order = ["member", "currency", "value_date", *(self._report.subtotals or ())]
        return rows.select(*wanted).sort(order, maintain_order=True).collect()

    def _column_width(self, values: pl.Series, texts: pl.Series) -> int:
        """Return the smallest width that fits a column's cells, its total, and its heading on at most two lines."""
        label = self._language.label(values.name)
        heading_width = next(
            width for width in range(1, len(label) + 1) if len(wrap(label, width, break_long_words=False)) <= 2
        )
        widths: list[int] = [heading_width, *map(len, label.split()), *texts.str.len_chars().top_k(1)]
        if values.name in self._summed:
            widths += [len(self._language.text(values.sum())), _MIN_SUM_WIDTH]
        return max(widths)

    def _group_into_blocks(self, rows: pl.DataFrame, cells: Sequence[pl.Series]) -> list[_Block]:
        """Join each row's cells into a line, and group the lines by member, currency and subtotal columns."""
        padded = (
            pl.col(texts.name).str.pad_start(width) if right else pl.col(texts.name).str.pad_end(width)
            for texts, width, right in zip(cells, self._widths, self._right_aligned, strict=True)
        )
        lines = pl.DataFrame(cells).select(pl.concat_str(padded, separator=_GAP).str.strip_chars_end(" ")).to_series()
        levels = self._report.subtotals or ()
        groups = (
            rows.with_columns(lines=lines)
            .group_by("member", "currency", "value_date", *levels, maintain_order=True)
            .agg(
                pl.col("lines").str.join("\n"),
                *(pl.col(name).sum() for name in self._summed),
                events=pl.col("event_id").unique(),
                settlement_dates=pl.col("settlement_date").unique().drop_nulls(),
            )
        )
        return [
            _Block(
                member=row["member"],
                currency=row["currency"],
                value_date=row["value_date"],
                levels=tuple(row[name] for name in levels),
                lines=row["lines"],
                sums=tuple(row[name] for name in self._summed),
                events=row["events"],
                settlement_dates=row["settlement_dates"],
            )
            for row in groups.iter_rows(named=True)
        ]

    def lines(self) -> Iterator[str]:
        """Yield the text of the whole report. A form feed starts each page after the first."""
        pages = groupby(self._blocks, lambda block: (block.member, block.currency, block.value_date))
        for number, ((member, currency, _), blocks) in enumerate(pages):
            first_line, *other_lines = self._page(member, currency, list(blocks))
            yield f"\f{first_line}" if number else first_line
            yield from other_lines
        if not self._blocks:
            yield from self._page_heading(self._pack.member, "", [])
            yield self._language.say("nothing_to_report")
        elif self._pack.member is None and self._summed:
            yield from self._grand_totals()
        yield from (note.text for note in self._pack.notes(self._report))

    def _page(self, member: str | None, currency: str, blocks: Sequence[_Block]) -> Iterator[str]:
        """Yield the page of one member in one currency."""
        yield from self._page_heading(member, currency, blocks)
        yield from self._column_headings()
        yield "-" * self._page_width
        yield from self._subtotalled(blocks, 0)
        yield "=" * self._page_width
        yield from self._totals(f"{self._language.say('total')} {self._language.text(member)}", blocks)
        yield ""

    def _page_heading(self, member: str | None, currency: str, blocks: Sequence[_Block]) -> Iterator[str]:
        """Yield the top of a page: the title, any notices, the dates, the member, and the events on that page."""
        language, pack = self._language, self._pack
        event_ids = {event_id for block in blocks for event_id in block.events}
        events = [event for event in pack.run.events if event.id in event_ids]
        dates = {"business_date": {pack.run.business_date}}
        if self._report.name == "rp_mc10":
            dates["available_date"] = {event.ex_date for event in events or pack.run.events}
        if "value_date" in self._columns:
            dates["value_date"] = {block.value_date for block in blocks if block.value_date}
        elif self._is_cash:
            days = {day for block in blocks for day in block.settlement_dates}
            dates["settlement_date"] = days or {event.settlement_date for event in pack.run.events}

        yield self._report.heading(language).upper()
        yield from (f"*** {line}" for line in pack.status_lines)
        for name, days in dates.items():
            if days:
                yield self._labelled(name, ", ".join(language.text(day) for day in sorted(days)))
        member_text = self._labelled("member", language.text(member)) if member is not None else ""
        currency_text = f"   {language.label('currency')} {currency}" if currency else ""
        yield member_text + currency_text
        if "description" not in self._columns:  # The report `events` describes each event in its own rows.
            for event in events:
                yield self._labelled("event_id", f"{language.text(event.id)}  {describe_event(event, language)}")
        if "isin_provisional" in self._columns and pack.series_map["isin_provisional"].any() and blocks:
            yield language.say("provisional_isin_note")
        yield "=" * self._page_width

    def _labelled(self, column: str, text: str) -> str:
        return f"{self._language.label(column):<{_LABEL_WIDTH}}{text}"

    def _column_headings(self) -> list[str]:
        """Return the one or two lines of column headings. A heading that fits on one line is put on the lower line."""
        upper, lower = [], []
        for name, width, right in zip(self._columns, self._widths, self._right_aligned, strict=True):
            first, second = ["", *wrap(self._language.label(name), width, break_on_hyphens=False)][-2:]
            align = str.rjust if right else str.ljust
            upper.append(align(first, width))
            lower.append(align(second, width))
        return [line for line in (_GAP.join(upper), _GAP.join(lower)) if line.strip()]

    def _grand_totals(self) -> Iterator[str]:
        """Yield the totals over all members, for each currency and any value date."""
        yield "=" * self._page_width
        for currency, value_date in sorted({(block.currency, block.value_date) for block in self._blocks}):
            blocks = [block for block in self._blocks if (block.currency, block.value_date) == (currency, value_date)]
            label = f"{self._language.say('grand_total')} {currency} {self._language.text(value_date)}"
            yield from self._totals(label.rstrip(), blocks)

    def _subtotalled(self, blocks: Sequence[_Block], depth: int) -> Iterator[str]:
        """Yield the rows of some blocks, with a subtotal after each group. `depth` 0 is the outermost grouping."""
        language, levels = self._language, self._report.subtotals or ()
        if depth == len(levels):
            yield from (block.lines for block in blocks)
            return
        name = language.label(levels[depth].removesuffix("_cum")).lower()
        for value, group in groupby(blocks, lambda block: block.levels[depth]):
            inner = list(group)
            yield from self._subtotalled(inner, depth + 1)
            yield self._sum_line(f"  {language.say('subtotal')} {name} {language.text(value)}", _sums(inner))

    def _sum_line(self, label: str, sums: Sequence[object]) -> str:
        """Return a line with a label on the left, and two sums aligned under the summed columns."""
        widths = (self._widths[self._columns.index(name)] for name in self._summed)
        figures = _GAP.join(self._language.text(value).rjust(width) for value, width in zip(sums, widths, strict=True))
        return f"{label.ljust(self._width_up_to_sums - len(figures) - 1)} {figures}"

    def _totals(self, label: str, blocks: Sequence[_Block]) -> Iterator[str]:
        """Yield the total line for some groups of rows. A report of cash also gets a line with the net amount.

        For example, a debit of 77.06 and a credit of 77.07 give a net credit of 0.01.
        """
        if self._summed:
            yield self._sum_line(label, _sums(blocks))
        if self._is_cash:
            debit, credit = _sums(blocks)
            net = (debit - credit, None) if debit > credit else (None, credit - debit)
            yield self._sum_line(self._language.say("net"), net)


def _width_with_gaps(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _sums(blocks: Sequence[_Block]) -> list[Decimal | int]:
    """Return the total of each summed column over some blocks."""
    return [sum(column) for column in zip(*(block.sums for block in blocks), strict=True)]
