"""Defines `Money`, an amount with its currency, and the rates that convert an event's cash into a class's currency."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

MAJOR_UNITS = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS", "USX": "USD", "EUX": "EUR"}
"""The codes for prices quoted in hundredths, such as pence, each with the currency of which it is a hundredth."""
STERLING_RATES = {"GBP": {"GBX": Decimal(100)}, "GBX": {"GBP": Decimal("0.01")}}
"""The table `[fx_rates]` that an event in pounds or in pence does not need to write."""

_HUNDREDTHS_BY_SPELLING = {
    "GBp": "GBX",
    "ZAc": "ZAC",
    "ZAr": "ZAC",
    "ILa": "ILA",
    "ILs": "ILA",
    "USc": "USX",
    "USd": "USX",
    "EUr": "EUX",
}


def currency_code(text: str) -> str:
    """Return the upper-case code of a currency. Vendors write pence as `GBp`, which gives GBX and not GBP."""
    return _HUNDREDTHS_BY_SPELLING.get(text, text.upper())


class MissingRateError(ValueError):
    """Raised when amounts in two currencies would meet without a rate. The message says what to give."""


@dataclass(frozen=True)
class Money:
    """Holds an exact amount in one currency. Adding or subtracting another currency raises `MissingRateError`."""

    amount: Fraction
    currency: str

    def __add__(self, other: "Money") -> "Money":
        """Add an amount in the same currency, or in its hundredths: 1 GBP + 50 GBX is 1.5 GBP."""
        rate = fixed_rate(other.currency, self.currency)
        if rate is None:
            raise MissingRateError(f"{other.currency} cannot be added to {self.currency} without a rate")
        return Money(self.amount + other.amount * rate, self.currency)

    def __sub__(self, other: "Money") -> "Money":
        return self + other * -1

    def __mul__(self, factor: Fraction | int) -> "Money":
        return Money(self.amount * factor, self.currency)


def fixed_rate(source: str, target: str) -> Fraction | None:
    """Return the value of one unit of `source` in `target`, or None if that needs a market rate. GBP to GBX is 100."""
    if MAJOR_UNITS.get(source, source) != MAJOR_UNITS.get(target, target):
        return None
    return Fraction(100 if target in MAJOR_UNITS else 1, 100 if source in MAJOR_UNITS else 1)


@dataclass(frozen=True)
class CashRates:
    """Converts the cash amounts of one event's adjustment into the currency of each class that the cash reaches."""

    factors: Mapping[str, Fraction]

    def convert(self, amount: Fraction, currency: str) -> Money:
        """Return a cash amount of the adjustment, such as `subtracted`, in the currency of a class."""
        return Money(amount * self.factors[currency], currency)


def cash_rates(
    *,
    cash_currency: str | None,
    fx_rate: Fraction | None,
    fx_rates: Mapping[str, Fraction],
    share_currencies: Iterable[str],
    class_currencies: Iterable[str],
    fx_rate_is_implied: bool = False,
) -> CashRates:
    """Return the factors that convert an event's cash into each of `class_currencies`, or raise `MissingRateError`.

    A dividend of 2 USD with `[fx_rates] EUR = 0.9` is 2 in a dollar class and 1.80 in a euro class.

    The event's single `fx_rate` may supply the rate for one currency that `fx_rates` omits. It may not if
    `fx_rate_is_implied`, which means that the rate was inferred and not typed. The event's cash amounts have already
    been multiplied by `fx_rate`, so each factor is divided by `fx_rate` to avoid converting twice.
    """
    targets = sorted(set(class_currencies))
    if not targets:
        return CashRates({})
    if cash_currency:
        source: str | None = currency_code(cash_currency)
    else:
        source = _implied_cash_currency(set(share_currencies) or set(targets), fx_rates)
    rates = {target: _stated_rate(source, target, fx_rates) for target in targets}
    unstated = [target for target, rate in rates.items() if rate is None]
    if len(unstated) > (0 if fx_rate is None or fx_rate_is_implied else 1):
        unit = source or "its cash"
        raise MissingRateError(
            f"the event's cash{f' is in {source}, but' if source else ''} reaches a class in {' and '.join(unstated)}. "
            f"Add a table [fx_rates] with the line {unstated[0]} = the value of one unit of {unit} in {unstated[0]}"
        )
    already_applied = fx_rate or Fraction(1)
    return CashRates({target: (rate or already_applied) / already_applied for target, rate in rates.items()})


def _implied_cash_currency(currencies: set[str], fx_rates: Mapping[str, Fraction]) -> str | None:
    """Infer the currency of an event's cash, when the event file does not state that currency.

    `currencies` are those of the classes on the share. The cash is taken to be in the one for which `[fx_rates]` gives
    no rate. Returns None if all have a rate, and raises `MissingRateError` if several have none.
    """
    candidates = sorted(currencies - set(fx_rates))
    if len(candidates) > 1:
        raise MissingRateError(
            f"the event's cash reaches classes in {' and '.join(candidates)}, and the event does not say which "
            "currency it is in. Give cash_currency under [terms], and a table [fx_rates] for the other currencies"
        )
    return candidates[0] if candidates else None


def _stated_rate(source: str | None, target: str, fx_rates: Mapping[str, Fraction]) -> Fraction | None:
    """Return the rate from `source` to `target` that is fixed or is in `[fx_rates]`. A rate for GBP also serves GBX."""
    if source and (fixed := fixed_rate(source, target)):
        return fixed
    if target in fx_rates:
        return fx_rates[target]
    for currency, rate in fx_rates.items():
        if fixed := fixed_rate(currency, target):
            return rate * fixed
    return None
