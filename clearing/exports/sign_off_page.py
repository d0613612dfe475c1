"""Writes the format `html`: one self-contained page on which an operator reviews and signs off the evening."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from clearing.exports import event_descriptions
from clearing.exports.added_columns import changed_baskets
from clearing.exports.attention import attention_lines, warning_lines
from clearing.exports.charts import cash_charts, margin_charts
from clearing.exports.pack import Pack, cash_totals
from clearing.exports.report_layouts import ReportLayout
from clearing.runs.provenance import Alert

FILE = "sign-off.html"
MAX_BYTES = 4_500_000
"""The page is kept below this size, so that it can be sent by email."""
MAX_ROWS = 500
_FEW_ROWS = 15
_MAX_CELL_LENGTH = 200
_IS_CHANGED = pl.col("status").is_in(["adjusted", "closed_out"])


def write(pack: Pack, folder: Path) -> None:
    """Write the HTML page on which an operator reviews and signs off a run, as `sign-off.html` in `folder`.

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
        "run_by": _run_by(pack),
        "alerts": [
            (line, list(_alert_details(pack, alert)))
            for line, alert in zip(pack.alerts, pack.run.manifest.doubts, strict=True)
        ],
        "checks": checks,
        "failed": [check for check in checks if not check.passed],
    }


def _run_by(pack: Pack) -> str | None:
    """Return the sign-off page's sentence on which operator made the run, and when.

    Returns None if the run records no operator, or if the page is for a member.
    """
    desk = pack.run.manifest.desk
    if pack.member is not None or not (desk and desk.signature):
        return None
    operator, time = desk.signature.operator, desk.signature.time
    return pack.language.say("page.run_by", operator=operator, date=time.date(), time=f"{time:%H:%M}")


def _alert_details(pack: Pack, alert: Alert) -> Iterator[str]:
    """Yield the sentences printed under an alert on the sign-off page.

    They say who accepted the alert and why. They also give this run's cash for the event or share concerned.

    The operator's reason is free text that may name any member, so only the clearing house's page has it.
    """
    language, desk = pack.language, pack.run.manifest.desk
    if alert.accepted and pack.member is None:
        if alert.accepted_on:
            yield language.say("page.accepted_on", date=alert.accepted_on)
        elif desk and desk.signature:
            yield language.say("page.accepted_by", operator=desk.signature.operator)
        if alert.reason:
            yield language.say("page.reason", reason=alert.reason)
    event_ids = [event.id for event in pack.run.events if event.id == alert.event_id or event.underlying == alert.share]
    if event_ids and pack.verification.passed:
        for total in cash_totals(pack.rows("cash_ledger").filter(pl.col("event_id").is_in(event_ids))):
            yield language.say(
                "page.cash_in_question",
                date=total.value_date,
                debit=total.debit,
                credit=total.credit,
                currency=total.currency,
            )


def _results(pack: Pack) -> dict[str, Any]:
    """Return the template's variables that show the run's results: events, totals, charts and report tables."""
    return {
        "changes": _changes_since_replaced_run(pack),
        "attention": list(attention_lines(pack)),
        "warnings": warning_lines(pack),
        "figures": list(_headline_figures(pack)),
        "events": list(_event_cards(pack)),
        "charts": list(cash_charts(pack)),
        "tables": [_report_table(pack, report) for report in _shown_reports(pack)],
        "series_lines": _searchable_series(pack),
    }


def _shown_reports(pack: Pack) -> list[ReportLayout]:
    """Return the reports that the page shows as tables, with the cash due first. Events have their own cards."""
    reports = [report for report in pack.reports if report.name != "events" and not report.is_for_programs]
    return sorted(reports, key=lambda report: report.name != "cash_due")


def _changes_since_replaced_run(pack: Pack) -> list[str]:
    """Return sentences on how this run's inputs differ from those of the run that it corrects.

    The sentences may name members, so a page for one member gets none.
    """
    replaced = pack.run.manifest.replaces
    if replaced is None or pack.member is not None:
        return []
    if pack.language.code == "en":
        return list(replaced.changes)
    return [text for change in replaced.change_messages if (text := pack.language.translate(change))]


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
    """Return one tab-separated line for each series, with its old and new terms, for the page's search box.

    Plain text is used because the same rows as HTML would make the page too large.
    """
    rows = _interleave_events(pack.series_map).select(pack.printed_columns(_report(pack, "series_map")))
    cells = pl.DataFrame([pack.language.texts(column).str.head(_MAX_CELL_LENGTH) for column in rows])
    return cells.select(pl.concat_str(pl.all(), separator="\t")).to_series().to_list()


def _headline_figures(pack: Pack) -> Iterator[tuple[str, object]]:
    """Yield the label and value of each headline figure: the counts of what was adjusted, and each day's cash."""
    language = pack.language
    yield language.say("page.events"), len(pack.run.events)
    yield language.say("page.series_adjusted"), pack.series_map.filter(status="adjusted").height
    yield language.say("page.positions_adjusted"), pack.count("rp_ms59")
    # A member settles the net of its accounts, as in RP-MS12.
    by_member = pack.rows("cash_due").group_by("value_date", "member", "currency", "item").agg(pl.col("amount").sum())
    net_label = language.say("net" if pack.member else "page.residual")
    for total in cash_totals(by_member):
        qualifier = f"{total.currency}, {language.text(total.value_date)}"
        if total.value_date in pack.days_already_paid:
            yield f"{net_label}, {qualifier} ({language.say('page.already_paid')})", total.net
            continue
        yield f"{language.label('debit')}, {qualifier}", total.debit
        yield f"{language.label('credit')}, {qualifier}", total.credit
        yield f"{net_label}, {qualifier}", total.net


def _event_cards(pack: Pack) -> Iterator[dict[str, Any]]:
    """Yield the data for each event's panel on the sign-off page.

    A panel shows K and its derivation, the changes of class and basket, the restrictions, and the margins.
    """
    language = pack.language
    class_moves = _rows_by_event(pack.rows("class_map").collect())
    restrictions = _rows_by_event(pack.rows("restrictions").collect())
    baskets = _rows_by_event(changed_baskets(pack.run))
    margins = margin_charts(pack)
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
            "margins": margins[event.id],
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


def _report_table(pack: Pack, report: ReportLayout) -> dict[str, Any]:
    """Return the data for one report's table on the sign-off page.

    At most `MAX_ROWS` rows are shown, but the totals cover every row of the report.
    """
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
