"""Writes out the calculations that `explain` shows, such as `4.2 × 0.703297 = 2.9538474 → 2.9538`.

Every result comes from `clearing.domain.rules` or from the run itself. This module only lays out the numbers.
"""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple, assert_never

import polars as pl

from clearing.domain import rules
from clearing.domain.adjustment import effects_of
from clearing.domain.series_terms import FIGURES
from clearing.runs.event_record import EventRecord
from clearing.support.display import cell, table
from clearing.support.exact import CENT, plain, unrounded

Row = Mapping[str, Any]
"""A table's row, by column name. An argument called `change` is a series' row in the report `series_map`."""

_MAX_POSITIONS_SHOWN = 20
_CASH_DECIMALS_SHOWN = 22


class _Operands(NamedTuple):
    """The numbers that an event applied to a series, as the manifest writes them: `0.9`, or a ratio such as `2/3`."""

    strike_ratio: str = "1"
    price_ratio: str = "1"
    lot_ratio: str = "1"
    subtracted: str | None = None
    contracts: int | None = None
    is_lepo: bool = False


def figure_lines(event: EventRecord, change: Row, currency: str, *, basket_changed: bool) -> Iterator[str]:
    """Yield one line each for a series' strike, price and lot, showing the calculation and then the rounding."""
    operands, kind = _operands(event, change, currency, basket_changed=basket_changed), change["kind"]
    tick_level = change["strike_cum"] if kind == "option" else change["settlement_price_cum"]
    if operands.is_lepo:
        formula = "(S × K − strike) ÷ (S − strike)"
        yield f"  A low-exercise-price option keeps its strike. Its ratio is {formula} = {operands.price_ratio}"
    for column, name in FIGURES.items():
        cum, ex = change[f"{column}_cum"], change[f"{column}_ex"]
        if cum is None:
            continue
        operation, exact = _calculate(column, kind, cum, operands)
        rounding = event.rulebook.rounding_for(f"{kind}.{name}", tick_level)
        how = str(rounding) if rounding(exact) == ex else "back to the standard lot"
        result = "unchanged" if exact == cum == ex else f"{unrounded(exact)} → {plain(ex, rounding.decimals)} ({how})"
        yield f"  {name:<8}{plain(cum)} {operation} = {result}"
    if operands.contracts is not None:
        yield f"  Each long or short contract becomes {operands.contracts}."


def _operands(event: EventRecord, change: Row, currency: str, *, basket_changed: bool) -> _Operands:
    """Return the ratios and cash that the event's method applied to this series. An unknown method is an error."""
    adjustment = event.adjustment
    effects = effects_of(adjustment.method)
    if basket_changed and not (effects.applies_to_baskets or adjustment.absorbs_right):
        return _Operands()  # The basket took up the whole change.
    if effects.scales_lot and adjustment.lepo_ratio is not None and change["k"] != event.k:
        return _Operands(price_ratio=adjustment.lepo_ratio, lot_ratio=adjustment.lepo_ratio, is_lepo=True)
    price_ratio = adjustment.price_ratio if effects.scales_prices else "1"
    return _Operands(
        strike_ratio=price_ratio,
        price_ratio=price_ratio,
        lot_ratio=adjustment.lot_ratio if effects.scales_lot else "1",
        subtracted=event.subtracted_by_currency.get(currency, adjustment.subtracted)
        if effects.subtracts_cash
        else None,
        contracts=adjustment.contracts if effects.multiplies_contracts else None,
    )


def _calculate(column: str, kind: str, cum: Decimal, operands: _Operands) -> tuple[str, Fraction]:
    """Return the operation on a strike, price or lot as text, such as `× 0.9`, together with its unrounded result."""
    subtracted = Fraction(operands.subtracted or 0)
    match column:
        case "strike":
            sign, operand = ("−", operands.subtracted) if operands.subtracted else ("×", operands.strike_ratio)
            exact = rules.exact_strike(cum, Fraction(operands.strike_ratio), subtracted)
        case "settlement_price":
            cash = operands.subtracted if rules.cash_comes_off_price(kind) else None
            sign, operand = ("−", cash) if cash else ("×", operands.price_ratio)
            exact = rules.exact_price(cum, kind, Fraction(operands.price_ratio), subtracted)
        case "lot":
            sign, operand = "÷", operands.lot_ratio
            exact = rules.exact_lot(cum, Fraction(operands.lot_ratio))
        case _:
            raise ValueError(f"there is no rule for adjusting {column}")
    return f"{sign} ({operand})" if "/" in operand else f"{sign} {operand}", exact


def cash_in_lieu_lines(security: str, lot: Decimal, components: pl.DataFrame) -> Iterator[str]:
    """Yield two lines of `explain` for cash in lieu, which show what one contract delivers before and after.

    For example, a contract delivered 12.5 shares, and now delivers 12 shares and cash for the other 0.5.
    """
    shares = components.filter(asset="security", security=security).row(0, named=True)
    shares_before = Fraction(lot) * Fraction(shares["quantity_cum"])
    whole_shares = round(Fraction(lot) * Fraction(shares["quantity_ex"] or 0))
    cash = components.filter(asset="cash")
    added = Fraction(lot) * (Fraction(cash["quantity_ex"].sum()) - Fraction(cash["quantity_cum"].sum()))
    calculation = f"{plain(lot)} × {plain(shares['quantity_cum'])} = {unrounded(shares_before)}"
    fraction = unrounded(shares_before - whole_shares)
    yield f"  One contract delivered {calculation} {security}."
    yield f"  It now delivers {whole_shares} {security}, and {CENT(added)} in cash for the other {fraction}."


def close_out_lines(change: Row, payments: pl.DataFrame) -> Iterator[str]:
    """Yield the calculation of the cash for one contract that was closed at fair value, and then for each position."""
    if payments.is_empty():
        yield "  Closed out, with no position to pay."
        return
    kind, lot, last_price = change["kind"], change["lot_cum"], change["settlement_price_cum"] or 0
    fair_value = payments["fair_value"][0] or Decimal(0)
    per_contract = rules.close_out_cash(kind, lot, fair_value, last_price)
    value = plain(fair_value) if kind == "option" else f"({plain(fair_value)} − {cell(last_price)})"
    yield f"  Closed out. One long contract receives lot × value = {plain(lot)} × {value} = {unrounded(per_contract)}"
    yield from _position_lines(payments, per_contract)


def differential_lines(event: EventRecord, change: Row, payments: pl.DataFrame) -> Iterator[str]:
    """Yield the calculation of the differential for one contract and for each position, or say why none is paid."""
    formula = event.adjustment.differentials
    if change["kind"] != "option":
        yield "  No differential: futures get none."
        return
    if formula == "none":
        reason = "this rulebook pays none" if event.rulebook.differentials == "none" else "no lot is rounded"
        yield f"  No differential: {reason}."
        return
    figures = [change[name] for name in ("settlement_price_cum", "lot_cum", "lot_ex", "k")]
    if None in figures:
        return

    price, lot_cum, lot_ex, k = map(plain, figures)
    match formula:
        case "per_position" | "per_contract":
            in_words = "cum price × (cum lot − ex lot × K)"
            in_numbers = f"{price} × ({lot_cum} − {lot_ex} × {k})"
        case "per_leg":
            in_words = "price × cum lot − price × K × ex lot, each to the cent"
            in_numbers = f"{price} × {lot_cum} − {price} × {k} × {lot_ex}"
        case "per_leg_over_k":
            in_words = "price ÷ K × cum lot − price × ex lot, each to the cent"
            in_numbers = f"{price} ÷ {k} × {lot_cum} − {price} × {lot_ex}"
        case _:
            assert_never(formula)

    per_contract = rules.differential(formula, *figures)
    yield f"  The differential of one long contract is {in_words}"
    if legs := rules.differential_legs(formula, *figures):
        yield f"    = {in_numbers} → {legs[0]} − {legs[1]} = {CENT(per_contract)}"
    else:
        yield f"    = {in_numbers} = {unrounded(rules.exact_differential(*figures), _CASH_DECIMALS_SHOWN)}"
    if formula == "per_contract":
        yield f"    → {CENT(per_contract)}, rounded per contract"
    yield from _position_lines(payments, per_contract)


def _position_lines(payments: pl.DataFrame, per_contract: Fraction) -> Iterator[str]:
    """Yield a table that multiplies one contract's cash by each position, beside the amount that the run paid."""
    rate = unrounded(per_contract, _CASH_DECIMALS_SHOWN)
    rows = []
    for payment in payments.head(_MAX_POSITIONS_SHOWN).iter_rows(named=True):
        long, short = payment["long"], payment["short"]
        calculation = f"({long} − {short}) × {rate} = {unrounded((long - short) * per_contract, _CASH_DECIMALS_SHOWN)}"
        holder = (payment["member"], payment["account"], payment["sub_account"])
        rows.append((*holder, calculation, "→", payment["amount"], payment["currency"]))
    if rows:
        yield from table(("member", "account", "sub", "(long − short) × that", "", "amount", ""), rows, indent="    ")
    if payments.height > _MAX_POSITIONS_SHOWN:
        yield f"    The first {_MAX_POSITIONS_SHOWN} of {payments.height:,} positions. Narrow them with --member."
