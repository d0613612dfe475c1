"""The arithmetic for one series of a run, with its numbers filled in."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from typing import Any

import polars as pl

from clearing.domain.adjustment import Method
from clearing.domain.deliverable import Component, spelt_basket
from clearing.runs.event_record import EventRecord
from clearing.runs.folder import RunFolder, open_run
from clearing.support.display import cell, table
from clearing.support.errors import input_error, suggestion
from clearing.support.exact import CENT, plain, unrounded

Row = Mapping[str, Any]
"""A row of the series map."""

_MOST_POSITIONS = 20
_PRICE_LOTS_AND_K = ("settlement_price_cum", "lot_cum", "lot_ex", "k")
_NOT_ADJUSTED = {
    "expired": "Not adjusted: it expires on or before the cum date.",
    "later_expiry": "Not adjusted: it expires after the event's last_expiry.",
    "no_open_interest": "Not adjusted: it has no open interest.",
    "delisted": "Delisted: it is not adjusted, nobody holds it, and its class symbol now means other terms.",
}


def explain(run: str | PathLike[str], isin: str, *, member: str | None = None) -> list[str]:
    """The lines that explain a series, named by its cum or its ex ISIN, with its positions or one member's."""
    folder = open_run(run)
    if member is not None:
        folder.require_member(member)
    changes = folder.read("series_map")
    origin = changes.filter((pl.col("isin_cum") == isin) | (pl.col("isin_ex") == isin))["isin_before"]
    before = folder.read("before.series")
    series = before.filter(pl.col("isin") == (origin[0] if len(origin) else isin))
    if series.is_empty():
        hint = suggestion(isin, before["isin"].filter(before["isin"].str.starts_with(isin[:7])).head(5000), 0.85)
        raise input_error(folder.path, f"has no series {isin}, before or after.{hint}")
    terms = series.row(0, named=True)
    option = f" {terms['put_call']} {plain(terms['strike'])}" if terms["put_call"] else ""
    lines = [f"{terms['isin']}: {terms['class_symbol']} {terms['kind']}{option}, expiry {terms['expiry']}"]
    for change in changes.filter(pl.col("isin_before") == terms["isin"]).iter_rows(named=True):
        lines += ["", *_step(folder, change, member)]
    lines += _changes_in_place(folder, terms["isin"])
    return lines if len(lines) > 1 else [*lines, "Not adjusted: no event of this run changes it."]


def _heading(event: EventRecord) -> Iterator[str]:
    yield f"{event.id}: {event.type} on {event.underlying}, cum date {event.cum_date}, rulebook {event.rulebook.name}"
    yield from (f"  {step}" for step in event.derivation)


def _changes_in_place(folder: RunFolder, isin: str) -> Iterator[str]:
    """Events on another share that the basket of the series' class holds. The series map has no row for them."""
    series = folder.scan("before.series").filter(isin=isin).collect().row(0, named=True)
    moved = folder.read("series_map").filter(isin_before=isin)
    symbols = dict(moved.select("step", "class_symbol_ex").iter_rows())
    own, symbol = (
        set(folder.read("class_map").select("step", "class_symbol_cum", "kind").iter_rows()),
        series["class_symbol"],
    )
    for event in folder.events:
        delivered = list(_deliverable(folder, event.step, symbol, series["kind"]))
        if delivered and (event.step, symbol, series["kind"]) not in own:
            yield ""
            yield from _heading(event)
            yield f"  Its basket holds {event.underlying}. Strike, price, lot, class and ISIN stay."
            yield from delivered
        symbol = symbols.get(event.step, symbol)


def _deliverable(folder: RunFolder, step: int, symbol: str | None, kind: str) -> Iterator[str]:
    rows = (
        folder.read("deliverable_changes")
        .filter(step=step, kind=kind)
        .filter(pl.col("class_symbol_cum").eq_missing(symbol))
    )
    if rows.height:
        sides = (
            rows.select("asset", "security", f"quantity_{side}").drop_nulls().iter_rows() for side in ("cum", "ex")
        )
        cum, ex = (spelt_basket(Component(*row) for row in side) for side in sides)
        yield f"  delivers {cum} → {ex}, for each share of the lot"


def _step(folder: RunFolder, change: Row, member: str | None) -> Iterator[str]:
    event = folder.events[change["step"] - 1]
    yield from _heading(event)
    mine = (pl.col("event_id") == event.id) & (pl.lit(True) if member is None else pl.col("member") == member)
    if change["status"] in _NOT_ADJUSTED:
        yield f"  {_NOT_ADJUSTED[change['status']]}"
        if change["class_symbol_ex"] not in (None, change["class_symbol_cum"]):
            yield f"  It keeps its terms under the class {change['class_symbol_ex']}."
    elif change["status"] == "closed_out":
        closed = folder.scan("close_outs").filter(mine & (pl.col("isin") == change["isin_cum"]))
        yield from _close_out(change, closed.collect())
    else:
        delivered = list(_deliverable(folder, event.step, change["class_symbol_cum"], change["kind"]))
        yield from _terms(event, change, _method(event, has_basket=bool(delivered)))
        yield from delivered
        yield from _identity(change)
        paid = folder.scan("rp_mc10").filter(mine & (pl.col("isin_cum") == change["isin_cum"]))
        yield from _differential(event, change, paid.collect())


def _method(event: EventRecord, *, has_basket: bool) -> Method:
    adjustment = event.adjustment
    inside = has_basket and not adjustment.absorbs_right and adjustment.method != "names"
    return "deliverable" if inside else adjustment.method


def _terms(event: EventRecord, change: Row, method: Method) -> Iterator[str]:
    adjustment, rules, kind = event.adjustment, event.rulebook, change["kind"]
    prices, lots = (adjustment.price_ratio, adjustment.lot_ratio) if method in ("lot", "contracts") else ("1", "1")
    is_lepo = method == "lot" and change["k"] != event.k and adjustment.lepo_ratio is not None
    if is_lepo:
        prices = lots = adjustment.lepo_ratio or "1"
        yield f"  A low-exercise-price option keeps its strike. Its ratio is (S × K − strike) ÷ (S − strike) = {prices}"
    for name, column in (("strike", "strike"), ("price", "settlement_price"), ("lot", "lot")):
        cum, ex = change[f"{column}_cum"], change[f"{column}_ex"]
        if cum is None:
            continue
        if method == "subtract" and (name == "strike" or (name, kind) == ("price", "future")):
            sign, operand, exact = "−", adjustment.subtracted, Fraction(cum) - Fraction(adjustment.subtracted)
        elif name == "lot":
            sign, operand, exact = "÷", lots, Fraction(cum) / Fraction(lots)
        else:
            operand = "1" if is_lepo and name == "strike" else prices
            sign, exact = "×", Fraction(cum) * Fraction(operand)
        rule = rules.roundings[f"{kind}.{name}"]
        how = rule if rule(exact) == ex else "back to the standard lot"
        result = "unchanged" if exact == cum == ex else f"{unrounded(exact)} → {plain(ex, rule.decimals)} ({how})"
        yield f"  {name:<8}{plain(cum)} {sign} {f'({operand})' if '/' in operand else operand} = {result}"
    if method == "contracts":
        yield f"  Each long or short contract becomes {adjustment.contracts}."


def _identity(change: Row) -> Iterator[str]:
    if change["underlying_ex"] != change["underlying_cum"]:
        yield f"  share   {change['underlying_cum']} → {change['underlying_ex']}"
    yield f"  class   {change['class_symbol_cum']} → {change['class_symbol_ex']}"
    standing = " (provisional)" if change["isin_provisional"] else ""
    yield f"  ISIN    {change['isin_cum']} → {change['isin_ex']}{standing}"
    if change["series_code_ex"]:
        yield f"  code    {cell(change['series_code_cum'])} → {change['series_code_ex']}"


def _close_out(change: Row, rows: pl.DataFrame) -> Iterator[str]:
    if rows.is_empty():
        yield "  Closed out, with no position to pay."
        return
    is_option, lot = change["kind"] == "option", change["lot_cum"]
    value, last = rows["fair_value"][0] or Decimal(0), change["settlement_price_cum"] or 0
    paid = plain(value) if is_option else f"({plain(value)} − {cell(last)})"
    rate = Fraction(lot) * (Fraction(value) - (0 if is_option else Fraction(last)))
    yield f"  Closed out. One long contract receives lot × value = {plain(lot)} × {paid} = {unrounded(rate)}"
    yield from _positions(rows, rate)


def _differential(event: EventRecord, change: Row, rows: pl.DataFrame) -> Iterator[str]:
    formula, figures = event.adjustment.differentials, [change[name] for name in _PRICE_LOTS_AND_K]
    if change["kind"] != "option" or formula == "none":
        why = "this rulebook pays none" if event.rulebook.differentials == "none" else "no lot is rounded"
        yield f"  No differential: {'futures get none' if change['kind'] != 'option' else why}."
        return
    if None in figures:
        return
    (price, cum, ex, k), (p, c, e, by) = map(Fraction, figures), map(plain, figures)
    if formula in ("per_leg", "per_leg_over_k"):
        if formula == "per_leg":
            words, worked = "price × cum lot − price × K × ex lot", f"{p} × {c} − {p} × {by} × {e}"
            legs = CENT(price * cum), CENT(price * k * ex)
        else:
            words, worked = "price ÷ K × cum lot − price × ex lot", f"{p} ÷ {by} × {c} − {p} × {e}"
            legs = CENT(price / k * cum), CENT(price * ex)
        rate = Fraction(legs[0]) - Fraction(legs[1])
        yield f"  The differential of one long contract is {words}, each to the cent"
        yield f"    = {worked} → {legs[0]} − {legs[1]} = {CENT(rate)}"
    else:
        rate = price * (cum - ex * k)
        yield "  The differential of one long contract is cum price × (cum lot − ex lot × K)"
        yield f"    = {p} × ({c} − {e} × {by}) = {unrounded(rate, 22)}"
        if formula == "per_contract":
            rate = Fraction(CENT(rate))
            yield f"    → {CENT(rate)}, rounded per contract"
    yield from _positions(rows, rate)


def _positions(rows: pl.DataFrame, rate: Fraction) -> Iterator[str]:
    shown = rows.head(_MOST_POSITIONS).select("member", "account", "sub_account", "long", "short", "amount", "currency")
    worked = (
        (
            *holder,
            f"({long} − {short}) × {unrounded(rate, 22)} = {unrounded((long - short) * rate, 22)}",
            "→",
            amount,
            currency,
        )
        for *holder, long, short, amount, currency in shown.iter_rows()
    )
    if rows.height:
        yield from table(("member", "account", "sub", "(long − short) × that", "", "amount", ""), worked, "    ")
    if rows.height > _MOST_POSITIONS:
        yield f"    The first {_MOST_POSITIONS} of {rows.height:,} positions. Narrow them with --member."
