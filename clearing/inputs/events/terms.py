"""Reads the `[terms]` table of an event file into an `Action`."""

import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from math import lcm

from clearing.domain.action import Action, Figure
from clearing.domain.money import currency_code
from clearing.support import limits, toml_file
from clearing.support.toml_file import Section

FairValuesFile = Callable[[str], dict[str, Decimal]]
"""A function that is given the name of a file of fair values, and returns the values by ISIN."""

_OWN_FIELDS = ("new_underlying", "right", "cash_currency")
_FAIR_VALUE = toml_file.number(limits.PRICE_DECIMALS, limits.PRICE, zero=True)
_PRODUCT_LIMIT = 10**27
"""The limit on a product of terms in whole numbers. Verification multiplies the product by 10^10 in 128 bits."""
_SUM_LIMIT = 10**19
"""The limit for a type whose terms are only added. It allows an amount and an `fx_rate` of 8 decimals each."""


def read_action(
    kind: type[Action],
    terms: Section,
    files: FairValuesFile,
    fx_rates: Section | None = None,
    *,
    implies_rate: bool = False,
) -> Action | None:
    """Return the corporate action that an event file's `[terms]` table describes, and record any faults.

    A merger for cash alone is a fault and gives None, because it must be written as a close-out. With `implies_rate`,
    an omitted `fx_rate` is supplied where it can be: see `Action.with_implied_rate`.
    """
    if _is_all_cash(kind, terms):
        advice = 'Use type = "close_out", with the fair_values that the exchange publishes and the cash as offer_price.'
        terms.fault("cash", f"a {kind.type} for cash alone leaves no share to deliver. {advice}")
        return None
    names = [term.name for term in kind.terms]
    terms.only(
        names, required=[term.name for term in kind.terms if term.form in ("symbol", "date") and not term.optional]
    )
    basket = terms.section("basket").undotted().each(toml_file.figure(limits.PRICE_DECIMALS, limits.PRICE))
    if terms.values.get("basket") == {}:
        terms.fault("basket", "[terms.basket] is empty. List each security and its quantity per share.")
    action = kind(
        figures=_figures(kind, terms),
        new_underlying=terms.get("new_underlying", toml_file.text),
        basket=basket,
        fair_values=_fair_values(terms, files),
        right=terms.get("right", toml_file.text),
        cash_currency=terms.get("cash_currency", toml_file.text),
        details=_details(kind, terms),
        fx_rates={} if fx_rates is None else _fx_rates(kind, fx_rates),
    )
    if implies_rate:
        action = action.with_implied_rate()
    _check_currency(action, terms)
    _check_digit_limits(action, terms)
    return action


def _is_all_cash(kind: type[Action], terms: Section) -> bool:
    """Return whether a merger or a conversion pays cash and no shares, which makes it a close-out."""
    if not any(term.name == "exchange_ratio" for term in kind.terms) or "cash" not in terms:
        return False
    if "exchange_ratio" in terms:
        return bool(re.fullmatch(r"0+([.,]0*)?", str(terms.values["exchange_ratio"]).strip()))
    return "new_underlying" not in terms


def _figures(kind: type[Action], terms: Section) -> dict[str, Figure]:
    """Return the numeric terms that the file gives, each checked against the limits of its parameter."""
    figures = {}
    for term in kind.terms:
        if not term.is_figure:
            continue
        is_count = term.form == "count"
        limit = limits.TERM_COUNT if is_count else limits.TERM
        parse = toml_file.figure(
            limits.TERM_DECIMALS, limit, zero=term.allows_zero or term.default == 0, count=is_count
        )
        value = terms.get(term.name, parse)
        if value is not None:
            figures[term.name] = value
    return figures


def _details(kind: type[Action], terms: Section) -> dict[str, str]:
    """Return, as text, the symbols and dates that the file gives and for which `Action` has no field of their own."""
    details = {}
    for term in kind.terms:
        if term.form in ("symbol", "date") and term.name not in _OWN_FIELDS:
            value = terms.get(term.name, toml_file.day) if term.form == "date" else terms.get(term.name, toml_file.text)
            if value:
                details[term.name] = str(value)
    return details


def _fx_rates(kind: type[Action], table: Section) -> dict[str, Figure]:
    """Return the rates of the table `[fx_rates]`, by currency."""
    if table.values and not any(term.is_cash for term in kind.terms):
        table.fault(None, f"a {kind.type} has no cash to convert. Take [fx_rates] out.")
    for currency in table:
        if not re.fullmatch("[A-Za-z]{3}", currency):
            table.fault(currency, f"[fx_rates] names {currency[:20]}, which is not a currency code such as EUR.")
    rates = table.each(toml_file.figure(limits.TERM_DECIMALS, limits.TERM))
    by_code = {currency_code(currency): rate for currency, rate in rates.items()}
    if len(by_code) < len(rates):
        table.fault(None, "[fx_rates] names one currency twice. Keep one rate.")
    return by_code


def _check_currency(action: Action, terms: Section) -> None:
    if "fx_rate" in terms and "cash_currency" not in terms:
        terms.fault("fx_rate", "fx_rate needs cash_currency, the currency in which the cash was declared. Add it.")
    if action.cash_currency and not re.fullmatch("[A-Za-z]{3}", action.cash_currency):
        terms.fault("cash_currency", f'cash_currency = "{action.cash_currency[:20]}" is not a code such as "USD".')


def _check_digit_limits(action: Action, terms: Section) -> None:
    """Record a fault if the terms have too many digits for verification to recompute K in 128-bit integers."""
    values = [action[name] for name in action.figures if name != "fx_rate"]
    denominator = lcm(*(value.denominator for value in values))
    largest_numerator = max([*values, Fraction(1)]) * denominator
    product_fits = largest_numerator * denominator <= _PRODUCT_LIMIT
    sum_fits = action.only_adds_terms and largest_numerator <= _SUM_LIMIT
    if denominator > 10**limits.TERM_DECIMALS and not (product_fits or sum_fits):
        terms.fault(None, "the ratios and the rate have too many digits together to be verified. Shorten them.")
    for name, quantity in action.basket.items():
        if Fraction(quantity).denominator > 10**limits.TERM_DECIMALS:
            terms.fault("basket", f"the ratio of {name} has too many digits to be verified. Shorten it.")


def _fair_values(terms: Section, files: FairValuesFile) -> dict[str, Decimal]:
    """Return the fair values by ISIN. The event may name a file, give a table of `ISIN = value`, or list rows."""
    given = terms.values.get("fair_values")
    values: dict[str, Decimal] = {}
    if isinstance(given, str):
        with terms.diagnostics.collecting():
            values = files(given)
    elif isinstance(given, list):
        for item in given:
            cells = dict(zip(("isin", "fair_value"), item, strict=False)) if isinstance(item, list) else item
            row = Section(terms.file, {"fair_values": cells}, terms.lines, terms.diagnostics, terms.path)
            row = row.section("fair_values")
            row.only(("isin", "fair_value"), required=("isin", "fair_value"))
            isin, value = row.get("isin", toml_file.text), row.get("fair_value", _FAIR_VALUE)
            if isin in values:
                row.fault(None, f"{isin} has two fair values. Keep one.")
            elif isin and value is not None:
                values[isin] = value
    else:
        values = terms.section("fair_values").each(_FAIR_VALUE)
    return values
