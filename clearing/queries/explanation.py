"""Implements `explain`, which shows how a run adjusted one series, with the actual numbers in each formula."""

from collections.abc import Iterator
from decimal import Decimal
from os import PathLike

import polars as pl

from clearing.domain.adjustment import effects_of
from clearing.domain.deliverable import Component, format_basket
from clearing.queries.worked_arithmetic import (
    Row,
    cash_in_lieu_lines,
    close_out_lines,
    differential_lines,
    figure_lines,
)
from clearing.runs.event_record import EventRecord
from clearing.runs.folder import RunFolder, open_run
from clearing.support.display import cell
from clearing.support.errors import input_error, suggestion
from clearing.support.exact import plain

_MAX_ISINS_SEARCHED = 5000
_WHY_NOT_ADJUSTED = {
    "expired": "Not adjusted: it expires on or before the cum date.",
    "later_expiry": "Not adjusted: it expires after the event's last_expiry.",
    "no_open_interest": "Not adjusted: it has no open interest.",
    "delisted": "Delisted: it is not adjusted, nobody holds it, and its class symbol now means other terms.",
}


def explain(run: str | PathLike[str], isin: str, *, member: str | None = None) -> list[str]:
    """Return lines of text that show how a run adjusted one series, and what cash each position in the series gets.

    Args:
        run: The run's folder.
        isin: The series' ISIN, from either before or after the adjustment.
        member: Show only this member's positions.

    Example:
      for line in clearing.explain("clearing-demo/saipem", "IT0000000015", member="01001"):
          print(line)
    """
    folder = open_run(run)
    if member is not None:
        folder.require_member(member)
    series_map = folder.read("series_map")
    series = _series_before_run(folder, series_map, isin)
    changes = series_map.filter(isin_before=series["isin"])

    currency = _class_before_run(folder, series)["currency"]
    lines = []
    for change in changes.iter_rows(named=True):
        lines += ["", *_change_lines(folder, change, currency, member)]
    lines += _basket_only_lines(folder, series, changes)

    option_terms = f" {series['put_call']} {plain(series['strike'])}" if series["put_call"] else ""
    title = f"{series['isin']}: {series['class_symbol']} {series['kind']}{option_terms}, expiry {series['expiry']}"
    return [title, *(lines or ["Not adjusted: no event of this run changes it."])]


def _series_before_run(folder: RunFolder, series_map: pl.DataFrame, isin: str) -> Row:
    """Return a series' terms from before the run, given any ISIN that the series had during the run."""
    original_isins = series_map.filter((pl.col("isin_cum") == isin) | (pl.col("isin_ex") == isin))["isin_before"]
    all_series = folder.read("before.series")
    found = all_series.filter(isin=original_isins[0] if len(original_isins) else isin)
    if found.is_empty():
        similar = all_series["isin"].filter(all_series["isin"].str.starts_with(isin[:7])).head(_MAX_ISINS_SEARCHED)
        hint = suggestion(isin, similar, cutoff=0.85)
        raise input_error(folder.path, f"has no series {isin}, before or after the adjustment.{hint}")
    return found.row(0, named=True)


def _class_before_run(folder: RunFolder, series: Row) -> Row:
    classes = folder.read("before.classes")
    return classes.filter(class_symbol=series["class_symbol"], kind=series["kind"]).row(0, named=True)


def _event_lines(event: EventRecord) -> Iterator[str]:
    """Yield an event's heading, and then how its K was derived."""
    yield f"{event.id}: {event.type} on {event.underlying}, cum date {event.cum_date}, rulebook {event.rulebook.name}"
    yield from (f"  {line}" for line in event.derivation)


def _change_lines(folder: RunFolder, change: Row, currency: str, member: str | None) -> Iterator[str]:
    """Yield the lines that explain what one event did to the series, given that event's row of the series map."""
    event = folder.events[change["step"] - 1]
    yield from _event_lines(event)

    def payments(report: str, isin_column: str) -> pl.DataFrame:
        rows = folder.scan(report).filter(pl.col(isin_column) == change["isin_cum"], event_id=event.id)
        return (rows if member is None else rows.filter(member=member)).collect()

    if change["status"] in _WHY_NOT_ADJUSTED:
        yield f"  {_WHY_NOT_ADJUSTED[change['status']]}"
        if change["class_symbol_ex"] not in (None, change["class_symbol_cum"]):
            yield f"  It keeps its terms under the class {change['class_symbol_ex']}."
    elif change["status"] == "closed_out":
        yield from close_out_lines(change, payments("close_outs", "isin"))
    elif effects_of(event.adjustment.method).moves_expiry:
        yield f"  expiry  {change['expiry']} → {event.adjustment.new_expiry}"
        yield "  Strike, price, lot, class and ISIN stay, and no cash is paid."
    else:
        basket_lines = _basket_lines(folder, event.step, change["class_symbol_cum"], change["kind"])
        yield from figure_lines(event, change, currency, basket_changed=bool(basket_lines))
        yield from basket_lines
        yield from _identifier_lines(change)
        yield from differential_lines(event, change, payments("rp_mc10", "isin_cum"))


def _basket_only_lines(folder: RunFolder, series: Row, changes: pl.DataFrame) -> Iterator[str]:
    """Explain the events that changed only the series' basket. The series map omits such events."""
    symbol_after_step = dict(changes.select("step", "class_symbol_ex").iter_rows())
    adjusted_classes = set(folder.read("class_map").select("step", "class_symbol_cum", "kind").iter_rows())
    symbol, kind = series["class_symbol"], series["kind"]
    for event in folder.events:
        basket_lines = _basket_lines(folder, event.step, symbol, kind)
        if basket_lines and (event.step, symbol, kind) not in adjusted_classes:
            yield ""
            yield from _event_lines(event)
            security = event.adjustment.fraction_security or event.underlying
            yield f"  Its basket holds {security}. Strike, price, lot, class and ISIN stay."
            if effects_of(event.adjustment.method).pays_fractions:
                components = _basket_change(folder, event.step, symbol, kind)
                yield from cash_in_lieu_lines(security, _lot_at(folder, series, changes, event.step), components)
            yield from basket_lines
        symbol = symbol_after_step.get(event.step, symbol)


def _lot_at(folder: RunFolder, series: Row, changes: pl.DataFrame, step: int) -> Decimal:
    """Return the lot that a series had when the run reached a given event."""
    earlier_lots = changes.filter(pl.col("step") < step)["lot_ex"].drop_nulls()
    lots: list[Decimal] = [_class_before_run(folder, series)["lot"], *earlier_lots]
    return lots[-1]


def _basket_change(folder: RunFolder, step: int, class_symbol: str | None, kind: str) -> pl.DataFrame:
    """Return each component of a class's basket with its quantity before and after an event, if the basket changed."""
    changes = folder.read("deliverable_changes").filter(step=step, kind=kind)
    return changes.filter(pl.col("class_symbol_cum").eq_missing(class_symbol))


def _basket_lines(folder: RunFolder, step: int, class_symbol: str | None, kind: str) -> list[str]:
    """Return a line showing what a class delivers before and after an event, or no line if that did not change."""
    components = _basket_change(folder, step, class_symbol, kind)
    if components.is_empty():
        return []

    def basket(quantity_column: str) -> str:
        rows = components.select("asset", "security", quantity_column).drop_nulls().iter_rows()
        return format_basket(Component(*row) for row in rows)

    return [f"  delivers {basket('quantity_cum')} → {basket('quantity_ex')}, for each share of the lot"]


def _identifier_lines(change: Row) -> Iterator[str]:
    """Yield the series' old and new underlying, class symbol, ISIN and series code."""
    if change["underlying_ex"] != change["underlying_cum"]:
        yield f"  share   {change['underlying_cum']} → {change['underlying_ex']}"
    yield f"  class   {change['class_symbol_cum']} → {change['class_symbol_ex']}"
    provisional = " (provisional)" if change["isin_provisional"] else ""
    yield f"  ISIN    {change['isin_cum']} → {change['isin_ex']}{provisional}"
    if change["series_code_ex"]:
        yield f"  code    {cell(change['series_code_cum'])} → {change['series_code_ex']}"
