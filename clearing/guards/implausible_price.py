"""The guard `implausible_price`: a price in an event's terms is far from the prices in the book."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

import polars as pl

from clearing.domain import rules
from clearing.domain.event import Event
from clearing.guards.alerts import event_alert
from clearing.guards.inputs import GuardInputs
from clearing.guards.share_prices import PriceRange, SharePrices
from clearing.runs.provenance import Alert
from clearing.support.exact import plain, unrounded
from clearing.support.messages import SHOWN, Message, message

MARKET_FACTOR = Fraction(3, 2)
"""A market price may be up to this many times above or below the book's, so a day's move of 30% passes."""
OFFER_FACTOR = Fraction(3)
"""The wider limit for an offered price, which may include a premium."""
OPTION_GAP = Fraction(3, 10)
"""An option's fair value may differ from its last price by this fraction of the share's price."""


def implausible_prices(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each price or set of fair values in tonight's events that the book's prices contradict."""
    prices = SharePrices(inputs)
    for index, event in enumerate(inputs.events):
        for figure, share, book_price in _prices_out_of_range(event, prices, inputs.events[:index]):
            evidence = message("implausible_price.term", figure=figure, share=share, book_price=book_price.describe())
            yield event_alert(event, "terms", evidence)
        if event.action.fair_values:
            yield from _implausible_fair_values(event, inputs, prices.of_share(event.underlying))


def _prices_out_of_range(
    event: Event, prices: SharePrices, earlier: Sequence[Event]
) -> Iterator[tuple[Message, str, PriceRange]]:
    """Yield each implausible figure of an event, with the share and the price range that it was compared with."""
    action, share, acquirer = event.action, event.underlying, event.adjustment.new_underlying
    figures = action.figures
    if not any(name.endswith("_price") for name in figures):
        return

    def stated(name: str) -> Message:
        return message("stated_price.term", term=name, value=action.shown(name))

    def range_of(name: str) -> PriceRange | None:
        return _widened(prices.of_share(name), [each for each in earlier if each.underlying == name])

    if {"share_price", "right_price"} <= figures.keys() and (with_right := prices.of_share_and_right(share)):
        total = action["share_price"] + action["right_price"]
        if not with_right.allows(total, MARKET_FACTOR):
            figure = message("stated_price.term", term="share_price + right_price", value=unrounded(total))
            yield figure, share, with_right

    own = range_of(share)
    if acquirer and "acquirer_price" in figures and (of_acquirer := range_of(acquirer)):
        if not of_acquirer.allows(action["acquirer_price"], MARKET_FACTOR):
            yield stated("acquirer_price"), acquirer, of_acquirer
    elif own and {"acquirer_price", "exchange_ratio"} <= figures.keys():
        offer = action["acquirer_price"] * action["exchange_ratio"] + action["cash"]
        if not own.allows(offer, OFFER_FACTOR):
            yield message("stated_price.offer", price=stated("acquirer_price"), offer=unrounded(offer, 4)), share, own
    if own is None:
        return
    for name, factor in (("cum_price", MARKET_FACTOR), ("offer_price", OFFER_FACTOR)):
        if name in figures and not own.allows(action[name], factor):
            yield stated(name), share, own
    # These two have no lower limit, because a highly dilutive issue makes them as low as it likes.
    for name, factor in (("subscription_price", OFFER_FACTOR), ("ex_price", MARKET_FACTOR)):
        if name in figures and action[name] > own.high * factor:
            yield stated(name), share, own


def _widened(price: PriceRange | None, earlier: Sequence[Event]) -> PriceRange | None:
    """Widen a share's plausible price range to include its price after tonight's `earlier` events on that share.

    A second event on one evening may quote the price from before or after the first event. If the book's price is 10.8
    and the first event is a 10-for-1 split, the range becomes 1.08 to 10.8. Returns None if an earlier event changes
    the deliverable, since the share's ex price is then unknown.
    """
    for event in earlier:
        adjustment = event.adjustment
        if price is None or adjustment.effects.changes_deliverable:
            return None
        ex_low = rules.exact_price(price.low, "future", adjustment.price_ratio, adjustment.subtracted)
        ex_high = rules.exact_price(price.high, "future", adjustment.price_ratio, adjustment.subtracted)
        price = PriceRange(min(ex_low, price.low), max(ex_high, price.high), price.source)
    return price


def _implausible_fair_values(event: Event, inputs: GuardInputs, share_price: PriceRange | None) -> Iterator[Alert]:
    """Yield one alert if any held series has a fair value far from its last settlement price."""
    values = event.action.fair_values
    series = inputs.unexpired([event.underlying]).filter(pl.col("isin").is_in(list(values)))
    rows = series.drop_nulls("settlement_price").select("isin", "kind", "strike", "settlement_price")
    implausible = [
        isin
        for isin, kind, strike, last in rows.iter_rows()
        if not _is_plausible(Fraction(values[isin]), Fraction(last), kind, strike, share_price)
    ]
    held = inputs.held(series.filter(pl.col("isin").is_in(implausible)))
    if held.height:
        examples = [
            message("stated_price.fair_value", isin=isin, value=plain(values[isin]), last=plain(last))
            for isin, last in held.head(SHOWN).select("isin", "settlement_price").iter_rows()
        ]
        yield event_alert(
            event, "terms", message("implausible_price.fair_values", count=held.height, examples=examples)
        )


def _is_plausible(value: Fraction, last: Fraction, kind: str, strike: Decimal, share_price: PriceRange | None) -> bool:
    """Return whether a series' fair value is near enough to its last settlement price."""
    if kind == "option":
        is_reliable = share_price is not None and share_price.source != "options"
        scale = share_price.low if share_price and is_reliable else Fraction(strike) + last
        return abs(value - last) <= OPTION_GAP * scale
    if not last:
        return True
    if kind == "future":
        return last / MARKET_FACTOR <= value <= last * MARKET_FACTOR
    return value <= last * OFFER_FACTOR  # A dividend future has no lower limit, since a takeover may end the dividends.
