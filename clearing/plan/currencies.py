"""Converts an event's cash into the currency of each class that the cash reaches."""

from collections.abc import Collection
from dataclasses import replace

from clearing.domain.event import Event
from clearing.domain.money import CashRates, MissingRateError
from clearing.support.errors import InputError


def event_by_currency(
    event: Event, share_currencies: Collection[str], class_currencies: Collection[str]
) -> dict[str, Event]:
    """Return a copy of the event for each of `class_currencies`, with its cash in that currency.

    A dividend of 2 USD with `[fx_rates] EUR = 0.9` takes 2 off the strikes of a dollar class, and 1.80 off those of a
    euro class. Raises `InputError` if the event lacks a rate.
    """
    try:
        rates = event.cash_rates(share_currencies, class_currencies)
    except MissingRateError as error:
        raise InputError([event.fault("terms", f"{error}.")]) from error
    return {currency: _in_currency(event, rates, currency) for currency in class_currencies}


def require_price_currency(event: Event, share_currencies: Collection[str]) -> None:
    """Raise `InputError` if the currency assumed for the event's prices is not the currency of the share's classes.

    Without an `fx_rate`, the prices are assumed to be in the one currency that the event has a rate to. With
    `[fx_rates] GBP = 0.8`, a dividend of 2 USD becomes 1.60 pounds. If the cum price were really in pence, the dividend
    would count as 1.60 pence, and K would be far too high.
    """
    assumed = event.action.price_currency
    has_threshold = any(rule.least_part and event.action.type in rule.types for rule in event.rulebook.methods)
    uses_price = event.adjustment.k_from is not None or has_threshold
    if assumed and uses_price and set(share_currencies) - {assumed}:
        unit = event.action.cash_currency
        problem = (
            f"the event's cash is in {unit} and its prices were taken to be in {assumed}, but {event.underlying} has "
            f"classes in {' and '.join(sorted(share_currencies))}. Under [terms], give fx_rate: the value of one "
            f"{unit} in the currency of those prices, which is 1 if they are in {unit} too."
        )
        raise InputError([event.fault("terms", problem)])


def _in_currency(event: Event, rates: CashRates, currency: str) -> Event:
    adjustment = event.adjustment.with_cash_converted(lambda amount: rates.convert(amount, currency).amount)
    return replace(event, adjustment=adjustment)
