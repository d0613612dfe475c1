"""Writes the format `html`: one self-contained page on which an operator reviews and signs off the evening."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from clearing.exports import event_descriptions
from clearing.exports.added_columns import changed_baskets
from clearing.exports.attention import attention_lines, warning_lines
from clearing.exports.pack import Pack
from clearing.exports.report_layouts import ReportLayout

FILE = "sign-off.html"
MAX_BYTES = 4_500_000
"""The page is kept below this size, so that it can be sent by email."""
MAX_ROWS = 500
_FEW_ROWS = 15
_MAX_BARS = 30
_MAX_CELL_LENGTH = 200
_IS_CHANGED = pl.col("status").is_in(["adjusted", "closed_out"])


def write(pack: Pack, folder: Path) -> None:
    """Write a pack into `folder` as `sign-off.html`.

    While the page is larger than `MAX_BYTES`, its tables are shortened. Once they are down to a few rows, the list of
    series that the page's search box covers is shortened too.
    """
    pack = replace(pack, language=replace(pack.language, group_thousands=True))
    template = _environment(pack).get_template(FILE)
    # The tables of a run that fails its checks may be wrong or unreadable, so such a page shows only the status.
    results = _results(pack) if pack.verification.passed else {"series_lines": []}
    variables = _status(pack) | results
    row_limit, search_limit = MAX_ROWS, len(results["series_lines"])
    while True:
        page = template.render(variables, row_limit=row_limit, search_limit=search_limit).encode()
        if len(page) <= MAX_BYTES or row_limit == 1:
            break
        if row_limit <= _FEW_ROWS and search_limit > _FEW_ROWS:
            search_limit = search_limit * 3 // 4
        else:
            row_limit //= 2
    (folder / FILE).write_bytes(page)


def _environment(pack: Pack) -> Environment:
    """Return a Jinja environment that escapes markup, and whose filter `text` formats values in the pack's language."""
    environment = Environment(
        loader=PackageLoader("clearing.exports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["text"] = lambda value, column="": _shortened(pack.language.text(value, column))
    return environment


def _shortened(text: str) -> str:
    return text if len(text) <= _MAX_CELL_LENGTH else f"{text[:_MAX_CELL_LENGTH]}…"


def _status(pack: Pack) -> dict[str, Any]:
    """Return the template's variables that every page has, even the page of a run that fails its checks."""
    checks = pack.verification.checks
    return {
        "language": pack.language,
        "say": pack.language.say,
        "member": pack.member,
        "business_date": pack.run.business_date,
        "notices": pack.status_lines,
        "indicative": pack.run.manifest.indicative,
        "alerts": pack.alerts,
        "checks": checks,
        "failed": [check for check in checks if not check.passed],
    }


def _results(pack: Pack) -> dict[str, Any]:
    """Return the template's variables that show the run's results: events, totals, charts and report tables."""
    return {
        "changes": _changes_since_replaced_run(pack),
        "attention": list(attention_lines(pack)),
        "warnings": warning_lines(pack),
        "figures": list(_headline_figures(pack)),
        "events": list(_event_cards(pack)),
        "charts": list(_cash_charts(pack)),
        "tables": [_report_table(pack, report) for report in pack.reports if report.name != "events"],
        "series_lines": _searchable_series(pack),
    }


def _changes_since_replaced_run(pack: Pack) -> tuple[str, ...]:
    """Return how the inputs differ from those of the replaced run. These lines may name members, and are English."""
    replaced = pack.run.manifest.replaces
    return replaced.changes if replaced and pack.member is None and pack.language.code == "en" else ()


def _report(pack: Pack, name: str) -> ReportLayout:
    return next(report for report in pack.reports if report.name == name)


def _interleave_events(series_map: pl.DataFrame) -> pl.DataFrame:
    """Sort the series map so that its first rows include series of every event, with changed series first.

    The order is the first series of each event, then the second series of each event, and so on.
    """
    is_unchanged = ~_IS_CHANGED
    ranked = series_map.with_columns(is_unchanged=is_unchanged, rank=pl.int_range(pl.len()).over("step", is_unchanged))
    return ranked.sort("is_unchanged", "rank", "step")


def _searchable_series(pack: Pack) -> list[str]:
    """Return every row of the series map as tab-separated text for the search box. As HTML they would be too large."""
    rows = _interleave_events(pack.series_map).select(pack.printed_columns(_report(pack, "series_map")))
    cells = pl.DataFrame([pack.language.texts(column).str.head(_MAX_CELL_LENGTH) for column in rows])
    return cells.select(pl.concat_str(pl.all(), separator="\t")).to_series().to_list()


def _headline_figures(pack: Pack) -> Iterator[tuple[str, object]]:
    """Yield the label and value of each headline figure: the counts of what was adjusted, and the cash to settle."""
    language = pack.language
    yield language.say("page.events"), len(pack.run.events)
    yield language.say("page.series_adjusted"), pack.series_map.filter(status="adjusted").height
    yield language.say("page.positions_adjusted"), pack.count("rp_ms59")
    report = _report_to_settle(pack, "rp_ms12")
    qualifier = f" ({report.title(language).lower()})" if report.name == "corrections" else ""
    net_label = language.say("net" if pack.member else "page.residual")
    for total in pack.totals(report):
        yield f"{language.label('debit')}{qualifier}, {total.currency}", total.debit
        yield f"{language.label('credit')}{qualifier}, {total.currency}", total.credit
        yield f"{net_label}{qualifier}, {total.currency}", total.net


def _report_to_settle(pack: Pack, usual_report: str) -> ReportLayout:
    """Return the report whose cash is to be paid: `corrections` if the run replaces one that was already paid."""
    replaced = pack.run.manifest.replaces
    return _report(pack, "corrections" if replaced and replaced.value_date else usual_report)


def _event_cards(pack: Pack) -> Iterator[dict[str, Any]]:
    """Yield what the page shows of each event: its K, derivation, class moves, baskets and restrictions."""
    language = pack.language
    class_moves = _rows_by_event(pack.rows("class_map").collect())
    restrictions = _rows_by_event(pack.rows("restrictions").collect())
    baskets = _rows_by_event(changed_baskets(pack.run))
    series_counts = _count_by_event(pack.series_map.filter(_IS_CHANGED).lazy())
    positions = pl.concat(pack.rows(name).select("event_id") for name in ("rp_ms59", "close_outs"))
    position_counts = _count_by_event(positions)
    for event in pack.run.events:
        yield {
            "record": event,
            "title": event_descriptions.event_title(event, language),
            "effect": event_descriptions.describe_effect(event, language),
            "type": event_descriptions.displayed_type(event),
            "acquirer": event_descriptions.acquirer(event),
            "k": event.k and language.number(f"{event.k:f}"),
            "derivation": event_descriptions.derivation_lines(event, language),
            "series": series_counts.get(event.id, 0),
            "positions": position_counts.get(event.id, 0),
            "moves": class_moves[event.id],
            "baskets": _deliverable_changes([*class_moves[event.id], *baskets[event.id]]),
            "restrictions": restrictions[event.id],
        }


def _rows_by_event(table: pl.DataFrame) -> defaultdict[str, list[dict[str, Any]]]:
    rows = defaultdict[str, list[dict[str, Any]]](list)
    for row in table.iter_rows(named=True):
        rows[row["event_id"]].append(row)
    return rows


def _count_by_event(table: pl.LazyFrame) -> dict[str, int]:
    return dict(table.group_by("event_id").len().collect().rows())


def _deliverable_changes(classes: Iterable[dict[str, Any]]) -> list[tuple[str, str, str]]:
    """Group classes by their change of deliverable. Return each group's symbols, old deliverable and new one."""
    symbols = defaultdict[tuple[str, str], list[str]](list)
    for row in classes:
        symbols[row["deliverable_cum"], row["deliverable_ex"]].append(row["class_symbol_ex"])
    return [(", ".join(dict.fromkeys(names)), cum, ex) for (cum, ex), names in symbols.items() if cum != ex]


def _cash_charts(pack: Pack) -> Iterator[dict[str, Any]]:
    """Yield a bar chart of net cash for each currency, by member, or by account in a member's pack.

    Only the largest amounts get a bar. The longest bar has a length of 1000, and the others are in proportion.
    """
    party = "account" if pack.member else "member"
    cash = pack.rows(_report_to_settle(pack, "rp_ms11").name)
    totals = cash.group_by("currency", party).agg(pl.col("amount").sum()).sort("currency", party).collect()
    for (currency,), rows in totals.group_by("currency", maintain_order=True):
        largest = rows.sort(pl.col("amount").abs(), descending=True, maintain_order=True).head(_MAX_BARS)
        scale = abs(largest["amount"][0]) or Decimal(1)
        amounts = largest.sort("amount").select(party, "amount").rows()
        bars = [(name, amount, int(abs(amount) * 1000 // scale)) for name, amount in amounts]
        yield {"currency": currency, "by": party, "bars": bars, "count": rows.height}


def _report_table(pack: Pack, report: ReportLayout) -> dict[str, Any]:
    """Return what the page shows of one report: up to `MAX_ROWS` rows, and totals that cover all of its rows."""
    count, columns = pack.count(report.name), pack.printed_columns(report)
    rows = _interleave_events(pack.series_map).lazy() if report.name == "series_map" else pack.rows(report.name)
    if report.ranked_by:
        size = pl.col("long") + pl.col("short") if report.ranked_by == "contracts" else pl.col(report.ranked_by).abs()
        if count > MAX_ROWS:
            rows = rows.top_k(MAX_ROWS, by=size)
        rows = rows.sort(size, descending=True, maintain_order=True)
    shown = rows.head(MAX_ROWS).select(columns).collect(engine="streaming")
    return {
        "report": report,
        "heading": report.heading(pack.language),
        "count": count,
        "columns": columns,
        "notes": [note.text for note in pack.notes(report)],
        "rows": shown.rows(),
        "numeric": [dtype.is_numeric() for dtype in shown.dtypes],
        "totals": pack.totals(report),
    }
