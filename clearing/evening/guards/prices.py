"""`implausible_price`: a price in the terms that the book's own prices contradict."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.event import Event
from clearing.evening.guards.tonight import Tonight, doubt_of
from clearing.plan.outcome import Key, Terms
from clearing.runs.provenance import Alert
from clearing.support.errors import counted
from clearing.support.exact import plain, unrounded

FAR = Fraction(3, 2)
"""A market price this many times above or below the book's is doubted. A day's move of 30% is not."""
VERY_FAR = Fraction(3)
"""The same for a price that is offered, and may hold a premium."""
OPTION_GAP = Fraction(3, 10)
"""The part of the share's price by which an option's fair value may differ from its last price."""


class Implied(NamedTuple):
    """The range in which the book puts a share's price, and what says so."""

    low: Fraction
    high: Fraction
    source: str

    def allows(self, price: Fraction, factor: Fraction) -> bool:
        return self.low / factor <= price <= self.high * factor

    def __str__(self) -> str:
        low, high = unrounded(self.low, 4), unrounded(self.high, 4)
        return f"{self.source} imply {low if low == high else f'{low} to {high}'}"


class _Evidence(NamedTuple):
    """Of one class: its nearest future, the share's price as stated, and the bounds that its options set."""

    future: Fraction | None
    stated: Fraction | None
    low: Fraction | None
    high: Fraction | None
    top_strike: Fraction | None


class Prices:
    """What the book says of the prices of the events' underlyings."""

    def __init__(self, tonight: Tonight) -> None:
        self._tonight = tonight

    @cached_property
    def _evidence(self) -> dict[Key, _Evidence]:
        tonight, price, strike = self._tonight, pl.col("settlement_price"), pl.col("strike")
        is_ours = pl.col("underlying").is_in(list(tonight.classes))
        # A call is worth less than the share, and out of the money less than half. Both exceed their exercise value.
        is_call = pl.col("put_call") == "C"
        low = pl.when(is_call).then(pl.max_horizontal(price, pl.min_horizontal(strike, price + price)))
        priced = tonight.series((pl.col("expiry") >= tonight.day) & (price > 0), tonight.classes).sort("expiry")
        found = priced.group_by(CLASS_KEY).agg(
            future=price.filter(pl.col("kind") == "future").first(),
            low=low.otherwise(strike - price).max(),
            high=(strike + price).filter(is_call).min(),
            top_strike=strike.max(),
        )
        stated = tonight.book["classes"].filter(is_ours).select(*CLASS_KEY, stated="underlying_price")
        rows = stated.join(found, on=CLASS_KEY, how="left").select(*CLASS_KEY, *_Evidence._fields).iter_rows()
        return {(symbol, kind): _Evidence(*(Fraction(x) if x else None for x in row)) for symbol, kind, *row in rows}

    def of_share(self, name: str) -> Implied | None:
        """An adjusted class may deliver a basket that the book does not state, so the standard classes come first."""
        plain_shares = [terms for terms in self._tonight.classes[name] if not terms.has_basket]
        standard = [terms for terms in plain_shares if is_standard(terms.symbol, name)]
        return self._implied(standard) or self._implied(plain_shares)

    def of_share_and_right(self, name: str) -> Implied | None:
        classes = self._tonight.classes[name]
        if any(terms.has_basket for terms in classes):
            return self._implied([terms for terms in classes if [part.quantity for part in terms.basket] == [1, 1]])
        return self._implied(classes, with_stated=False)

    def _implied(self, classes: Sequence[Terms], *, with_stated: bool = True) -> Implied | None:
        def known(field: str) -> list[Fraction]:
            return [value for terms in classes if (value := getattr(self._evidence[terms.key], field))]

        stated = known("stated") if with_stated and not any(terms.has_basket for terms in classes) else []
        if prices := known("future") + stated:
            return Implied(min(prices), max(prices), "its futures" if known("future") else "its classes")
        if not known("top_strike"):
            return None
        # Puts alone set no ceiling, but nobody lists only strikes below a third of the price.
        bounds = max([Fraction(0), *known("low")]), min(known("high") or [VERY_FAR * max(known("top_strike"))])
        return Implied(min(bounds), max(bounds), "its options")


def implausible_prices(tonight: Tonight) -> Iterator[Alert]:
    prices, earlier = Prices(tonight), list[Event]()
    for event in tonight.events:
        for said, share, implied, is_plausible in _judged(event, prices, earlier):
            if not is_plausible:
                message = f"{said}, but for {share} {implied}. Check the figure, and that the book is tonight's."
                yield doubt_of(event, "implausible_price", "terms", message)
        if event.action.fair_values:
            yield from _fair_values(event, tonight, prices.of_share(event.underlying))
        earlier.append(event)


def _judged(event: Event, prices: Prices, earlier: Iterable[Event]) -> Iterator[tuple[str, str, Implied, bool]]:
    action, share, new = event.action, event.underlying, event.adjustment.new_underlying
    figures = action.figures

    def said(name: str) -> str:
        return f"{name} is {action.shown(name)}"

    def of(name: str) -> Implied | None:
        return _after(prices.of_share(name), (each for each in earlier if each.underlying == name))

    if {"share_price", "right_price"} <= figures.keys() and (both := prices.of_share_and_right(share)):
        total = action["share_price"] + action["right_price"]
        yield f"share_price + right_price is {unrounded(total)}", share, both, both.allows(total, FAR)
    if not any(name.endswith("_price") for name in figures):
        return
    if new and "acquirer_price" in figures and (acquirer := of(new)):
        yield said("acquirer_price"), new, acquirer, acquirer.allows(action["acquirer_price"], FAR)
    elif {"acquirer_price", "exchange_ratio"} <= figures.keys() and (own := of(share)):
        offer = action["acquirer_price"] * action["exchange_ratio"] + action["cash"]
        yield (
            f"{said('acquirer_price')}, so the offer is {unrounded(offer, 4)}",
            share,
            own,
            own.allows(offer, VERY_FAR),
        )
    if own := of(share):
        for name, factor in (("cum_price", FAR), ("offer_price", VERY_FAR)):
            if name in figures:
                yield said(name), share, own, own.allows(action[name], factor)
        for name, factor in (("subscription_price", VERY_FAR), ("ex_price", FAR)):
            if name in figures:  # either may be as low as the issue is dilutive
                yield said(name), share, own, action[name] <= own.high * factor


def _after(implied: Implied | None, earlier: Iterable[Event]) -> Implied | None:
    """A second event of the evening may be priced before the first, or after it."""
    for event in earlier:
        if implied is None or event.adjustment.method == "deliverable":
            return None
        low, high = (price * event.adjustment.price_ratio - event.adjustment.subtracted for price in implied[:2])
        implied = Implied(min(low, implied.low), max(high, implied.high), implied.source)
    return implied


def _fair_values(event: Event, tonight: Tonight, share: Implied | None) -> Iterator[Alert]:
    values, far = event.action.fair_values, []
    rows = tonight.live([event.underlying]).filter(pl.col("isin").is_in(list(values))).drop_nulls("settlement_price")
    for isin, kind, strike, last in rows.select("isin", "kind", "strike", "settlement_price").iter_rows():
        value, price = Fraction(values[isin]), Fraction(last)
        if kind == "option":
            scale = share.low if share and share.source != "its options" else Fraction(strike) + price
            is_plausible = abs(value - price) <= OPTION_GAP * scale
        elif kind == "future":
            is_plausible = not price or Implied(price, price, "").allows(value, FAR)
        else:
            is_plausible = not price or value <= price * VERY_FAR  # a takeover may end the dividends
        far += [] if is_plausible else [isin]
    if (held := tonight.held(rows.filter(pl.col("isin").is_in(far)))).height:
        shown = held.head(3).select("isin", "settlement_price").iter_rows()
        listed = "; ".join(
            f"{isin} has {plain(values[isin])} for a last price of {plain(last)}" for isin, last in shown
        )
        message = f"{counted(held.height, 'fair value')} far from the book's prices: {listed}. Check them."
        yield doubt_of(event, "implausible_price", "terms", message)
