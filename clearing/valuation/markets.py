"""Chooses the rate and the dividends for each expiry of each option class, and judges how well they fit the prices.

The book's tables `rates` and `expected_dividends` are used where they have rows. What they leave open is implied from
the settlement prices, class by class: in CC&G's file two classes on one share can have different rates.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from clearing.pricing.fit import Market, Quotes, fit
from clearing.pricing.tree import Chain, Dividend, Flags, Floats
from clearing.support import progress
from clearing.valuation.contracts import PricedBook, baskets_of

HALF_TICK = 0.00005
"""CC&G cuts a model price to 4 decimals, so the model's own price is on average this much above the published one."""
TOLERANCE = 0.001
"""The model fits a series if the model's price is this close to the settlement price."""
_LEAST_PART_FITTED = 0.75
"""An expiry's rate and dividends are trusted only if the model fits this part of the series that have a price."""


@dataclass(frozen=True)
class Expiry:
    """Holds the options of one class that expire on one day, with the rate and the dividends chosen for them."""

    contracts: pl.DataFrame
    quotes: Quotes
    market: Market
    is_rate_given: bool
    are_dividends_given: bool

    @property
    def errors(self) -> Floats:
        """Return each option's model price less its settlement price."""
        return self.quotes.errors(self.market) + (self.quotes.prices - floats(self.contracts["settlement_price"]))

    @property
    def fits(self) -> Flags:
        """Tell for each option whether its computed price matches its settlement price well enough to be trusted.

        A settlement price of zero is matched by almost any rate and dividends. So no option is trusted unless at least
        75% of the expiry's non-zero prices are matched.
        """
        is_close: Flags = np.abs(self.errors) <= TOLERANCE + 2 * self.quotes.precision
        with_a_price = is_close[floats(self.contracts["settlement_price"]) > 0]
        return is_close if with_a_price.sum() >= _LEAST_PART_FITTED * len(with_a_price) else np.zeros_like(is_close)


def floats(column: pl.Series) -> Floats:
    return column.cast(pl.Float64).to_numpy(writable=True)


def chain_of(options: pl.DataFrame) -> Chain:
    """Convert a table of options with one expiry into the arrays that the binomial pricer takes.

    An option is American unless its class says otherwise.
    """
    return Chain(
        days=options["days"][0],
        spot=floats(options["spot"]),
        strike=floats(options["strike"]),
        volatility=floats(options["volatility"]),
        is_call=(options["put_call"] == "C").to_numpy(),
        is_american=options["exercise"].ne_missing("european").to_numpy(),
    )


def fitted_expiries(options: pl.DataFrame, book: PricedBook) -> list[Expiry]:
    """Group options by class and expiry, and choose an interest rate and dividends for each group.

    A class may have too few prices to imply these, or prices that fit badly. It then borrows them from the main option
    class on the same share. After a merger, a moved class thus gets the acquirer's dividends.
    """
    progress.stage("Fitting dividends and rates")
    baskets = baskets_of(book.tables["deliverables"])
    classes = options.partition_by("class_symbol")
    classes.sort(key=lambda rows: (rows["k"].is_not_null().any(), -rows.height))
    main_markets: dict[str, Mapping[int, Market]] = {}
    expiries = []
    for rows in progress.through(classes):
        share, is_plain = rows["underlying"][0], (rows["class_symbol"][0], "option") not in baskets
        found = list(_fit_class(rows, book, main_markets.get(share) if is_plain else None))
        if is_plain:
            main_markets.setdefault(share, {expiry.quotes.chain.days: expiry.market for expiry in found})
        expiries += found
    return expiries


def market_at(markets: Mapping[int, Market], days: int) -> Market:
    """Return the interest rate and dividends to use for an expiry that is `days` away.

    `markets` is keyed by days to expiry. The first entry at or beyond `days` is used, or else the last entry.
    """
    return markets[min((expiry for expiry in markets if expiry >= days), default=max(markets))]


def given_rates(book: PricedBook, days_to_expiries: list[int]) -> dict[int, float]:
    """Return the interest rate for each expiry, interpolated from the book's table `rates`.

    Interpolation is linear. An expiry before the first row or after the last row takes that row's rate.
    """
    rates = book.tables["rates"].sort("expiry")
    if rates.is_empty():
        return {}
    days = floats((rates["expiry"] - book.day).dt.total_days())
    return {expiry: float(np.interp(expiry, days, floats(rates["rate"]))) for expiry in days_to_expiries}


def given_dividends(book: PricedBook, class_symbol: str, kind: str, share: str) -> list[Dividend] | None:
    """Return the book's expected dividends for the shares that a class delivers.

    Returns None if the book lists no dividend for the class's underlying share.

    A basket with 0.25 NEWCO gets a quarter of each dividend of NEWCO.
    """
    table = book.tables["expected_dividends"]
    if share not in table["underlying"]:
        return None
    basket = baskets_of(book.tables["deliverables"]).get((class_symbol, kind))
    quantities = {name: float(n) for asset, name, n in basket if asset == "security"} if basket else {share: 1.0}
    rows: list[tuple[str, date, float]] = table.select("underlying", "ex_date", "amount").rows()
    return [
        Dividend((ex_date - book.day).days, float(amount) * quantities[name])
        for name, ex_date, amount in rows
        if name in quantities and ex_date > book.day and amount
    ]


def _fit_class(rows: pl.DataFrame, book: PricedBook, main: Mapping[int, Market] | None) -> Iterator[Expiry]:
    by_expiry = rows.sort("days", maintain_order=True).partition_by("days")
    quotes = [_quotes_of(options) for options in by_expiry]
    rates = given_rates(book, [each.chain.days for each in quotes])
    dividends = given_dividends(book, rows["class_symbol"][0], "option", rows["underlying"][0])
    markets = fit(quotes, rates, dividends)
    for options, prices in zip(by_expiry, quotes, strict=True):
        days = prices.chain.days
        candidates = [markets[days]]
        if main:
            borrowed = market_at(main, days)
            candidates.append(borrowed._replace(rate=rates.get(days, borrowed.rate)))
        choices = [Expiry(options, prices, market, bool(rates), dividends is not None) for market in candidates]
        yield choices[0] if choices[0].fits.any() and choices[0].fits.sum() >= choices[-1].fits.sum() else choices[-1]


def _quotes_of(options: pl.DataFrame) -> Quotes:
    """Return the options' settlement prices and their rounding error, from which a rate and dividends are implied.

    An adjusted price was rounded twice, before and after it was multiplied by K, so it is allowed a larger error.
    """
    k = options["k"].fill_null(0).to_numpy().max()
    prices = floats(options["settlement_price"]) + HALF_TICK * (k or 1)
    return Quotes(chain_of(options), prices, HALF_TICK * (1 + k))
