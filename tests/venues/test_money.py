"""Two currencies never meet without a rate. The rates here are made up."""

from fractions import Fraction as F

import pytest

from clearing.domain.money import MissingRateError, Money, cash_rates


def converted(amount, classes, *, share="", cash_currency=None, fx_rate=None, **fx_rates):
    rates = cash_rates(
        cash_currency=cash_currency,
        fx_rate=fx_rate and F(fx_rate),
        fx_rates={currency: F(rate) for currency, rate in fx_rates.items()},
        share_currencies=share.split(),
        class_currencies=classes.split(),
    )
    recorded = F(amount) * F(fx_rate or 1)
    return [rates.convert(recorded, currency).amount for currency in classes.split()]


def test_money_adds_only_within_one_currency():
    assert Money(F(1), "GBP") + Money(F(50), "GBX") == Money(F("1.5"), "GBP")
    with pytest.raises(MissingRateError):
        Money(F(1), "EUR") - Money(F(1), "USD")


@pytest.mark.parametrize(
    ("amount", "classes", "event", "expected"),
    [
        (2, "USD", {"share": "USD"}, ["2"]),
        (2, "EUR", {}, ["2"]),
        (850, "GBP GBX", {"share": "GBX"}, ["8.5", "850"]),
        (850, "GBP", {"cash_currency": "GBp"}, ["8.5"]),
        (850, "EUR", {"share": "GBX", "EUR": "0.0113"}, ["9.605"]),
        (2, "GBX", {"cash_currency": "USD", "GBP": "0.8"}, ["160"]),
        (2, "EUR USD", {"share": "EUR USD", "EUR": "0.9"}, ["1.8", "2"]),
        (2, "EUR USD", {"cash_currency": "USD", "fx_rate": "0.9"}, ["1.8", "2"]),
        (2, "CHF EUR", {"cash_currency": "USD", "fx_rate": "0.9", "CHF": "0.85"}, ["1.7", "1.8"]),
    ],
)
def test_an_events_cash_reaches_each_class_in_its_own_currency(amount, classes, event, expected):
    assert converted(amount, classes, **event) == list(map(F, expected))


@pytest.mark.parametrize(
    ("classes", "event", "advice"),
    [
        ("EUR", {"share": "GBX"}, "fx_rates"),
        ("EUR USD", {"share": "EUR USD"}, "cash_currency"),
        ("GBP GBX", {"share": "GBP GBX"}, "cash_currency"),
        ("CHF EUR", {"cash_currency": "USD", "fx_rate": "0.9"}, "fx_rates"),
    ],
)
def test_a_missing_rate_is_refused(classes, event, advice):
    with pytest.raises(MissingRateError, match=advice):
        converted(1, classes, **event)
