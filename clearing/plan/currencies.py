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


def _in_currency(event: Event, rates: CashRates, currency: str) -> Event:
    adjustment = event.adjustment.with_cash_converted(lambda amount: rates.convert(amount, currency).amount)
    return replace(event, adjustment=adjustment)
