"""An adjustment: what a venue does to its contracts because of one corporate action.

The plan never asks what type an event has, or what its method is called. It asks for one of the method's `Effects`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from fractions import Fraction
from typing import Literal

from clearing.domain.deliverable import Entitlement

Method = Literal["lot", "contracts", "subtract", "deliverable", "close", "names", "expiry", "cash_in_lieu", "nothing"]
"""The ways in which a venue can adjust a contract. `EFFECTS` says what each one does."""
Identity = Literal["classes", "versions", "none"]
"""How an adjusted series is told apart from a standard one.

With `classes` the series moves to the next class (SPM to SPM1), and with `versions` to the next version of its code
(VRD to VRD v1). Both give it a new ISIN. With `none` the series keeps its class and its ISIN.
"""
_GIVES_NEW_ISINS: Mapping[Identity, bool] = {"classes": True, "versions": True, "none": False}
Differentials = Literal["per_position", "per_contract", "per_leg", "per_leg_over_k", "none"]
"""The formulas for the cash that makes up for a rounded lot. `rules.differential` works an example of each."""
KFrom = Literal["rounded", "exact", "inverse", "theoretical_lot"]
"""Which ratio a venue applies: K rounded, the unrounded ratio, 1 ÷ K rounded, or K worked back from a rounded lot."""
ONE = Fraction(1)


@dataclass(frozen=True, kw_only=True)
class Effects:
    """What one method of adjustment does. Verification has its own copy of these in sql/steps/01_methods.sql."""

    # Effects on the figures of a contract.
    scales_prices: bool = False
    """Strikes and prices are multiplied by K."""
    scales_lot: bool = False
    """The lot is divided by K."""
    multiplies_contracts: bool = False
    """Longs, shorts and open interest are multiplied."""
    subtracts_cash: bool = False
    """Cash comes off strikes and the prices of stock futures."""
    changes_deliverable: bool = False
    """The contract delivers what the share has become."""
    closes_contracts: bool = False
    """Positions are closed in cash at fair value."""
    moves_expiry: bool = False
    """Series take a new expiry date. No class changes."""
    pays_fractions: bool = False
    """In each class that delivers a fraction of a share, the fraction becomes cash. No series changes."""
    is_neutral: bool = False
    """No series is adjusted."""
    allows_differentials: bool = False
    """The rulebook's formula for differentials applies."""
    needs_prices: bool = True
    """An adjusted series that has open positions must have a settlement price."""

    # Effects on which series and classes change.
    reaches_every_series: bool = False
    """Every series of the share changes, even one that has expired, is not held or is not listed in `[classes]`."""
    moves_every_class: bool = False
    """Every class of the share moves, even one with no series, and no standard class remains."""
    keeps_isins: bool = False
    """ISINs and series codes stay, whatever the rulebook says."""
    applies_to_baskets: bool = False
    """A class that delivers a basket takes this method too. Otherwise only the share inside the basket changes."""
    needs_unused_name: bool = False
    """The new underlying is the same share as the old, so the book should not have classes on it yet."""

    # Effects on the other tables of the book.
    moves_deliveries: bool = False
    """Pending deliveries take the new symbols of their class and their share, and `[delivery_classes]` is not used."""
    moves_paid_dividends: bool = False
    """Paid dividends take the share's new symbol."""
    cancels_orders: bool = True
    """Resting orders on the series in scope are cancelled."""
    may_suspend_exercise: bool = True
    """Early exercise is suspended on the cum date, if the rulebook says so."""
    converts_deposits: bool = True
    """Deposited shares are converted as the share is, and become indicative."""
    scales_risk_arrays: bool = True
    """The risk arrays of adjusted series are multiplied by K, and become indicative."""


_CHANGES_NO_FIGURE = Effects(
    needs_prices=False,
    cancels_orders=False,
    may_suspend_exercise=False,
    converts_deposits=False,
    scales_risk_arrays=False,
    keeps_isins=True,
)

EFFECTS: Mapping[Method, Effects] = {
    "lot": Effects(scales_prices=True, scales_lot=True, allows_differentials=True),
    "contracts": Effects(scales_prices=True, multiplies_contracts=True),
    "subtract": Effects(subtracts_cash=True),
    "deliverable": Effects(changes_deliverable=True, allows_differentials=True),
    "close": Effects(closes_contracts=True),
    "names": replace(
        _CHANGES_NO_FIGURE,
        reaches_every_series=True,
        moves_every_class=True,
        applies_to_baskets=True,
        needs_unused_name=True,
        moves_deliveries=True,
        moves_paid_dividends=True,
    ),
    "expiry": replace(_CHANGES_NO_FIGURE, moves_expiry=True),
    "cash_in_lieu": replace(_CHANGES_NO_FIGURE, pays_fractions=True),
    "nothing": Effects(is_neutral=True),
}


def effects_of(method: Method) -> Effects:
    """Return the effects of a method.

    Raises `NotImplementedError` for a method that has no row in `EFFECTS`. Such a method would otherwise change
    nothing, and the run would report success.
    """
    if method not in EFFECTS:
        raise NotImplementedError(f"the method {method!r} has no row in EFFECTS, in clearing/domain/adjustment.py")
    return EFFECTS[method]


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    """The method and the figures by which one event changes the contracts on its share.

    A 2-for-1 split in Milan has the method `lot`, and a `price_ratio` and `lot_ratio` of 0.5. The ratios are for a
    class that delivers the share alone. In a class that delivers a basket, `becomes` replaces the share instead.
    """

    method: Method
    identity: Identity
    differentials: Differentials
    settlement_lag: int
    suspends_exercise: bool
    new_underlying: str | None = None

    k_from: KFrom | None = None
    """How the ratios were derived from the event's terms, or None if the method uses no ratio."""
    price_ratio: Fraction = ONE
    """Multiplies strikes and prices. This is K, unless the venue applies an unrounded ratio such as 2/3."""
    lot_ratio: Fraction = ONE
    """Divides the lot."""
    lepo_ratio: Fraction | None = None
    """Replaces both ratios for a low-exercise-price option (LEPO), which keeps its strike."""
    contracts: int = 1
    """Multiplies longs and shorts."""
    subtracted: Fraction = Fraction(0)
    """The cash per share that comes off strikes and the prices of stock futures."""

    becomes: Entitlement = ()
    """What replaces one share inside a basket. Empty for a close-out that gives no offer price."""
    deposits: Entitlement | None = None
    """The securities that the holder of one share has afterwards, or None if the event gives only K."""
    absorbs_right: bool = False
    """Whether this is the second step of a rights issue, in which K turns the right in a basket into shares."""
    right: str | None = None
    """The name of that right, if the event gives one."""

    new_expiry: date | None = None
    """The expiry date that series move to."""
    old_expiry: date | None = None
    """The expiry of the series that move. If None, every series that expires after `new_expiry` moves."""
    fraction_security: str | None = None
    """The security whose fractions become cash in lieu."""
    fraction_price: Fraction | None = None
    """The price of one whole unit of `fraction_security`."""

    def __post_init__(self) -> None:
        effects_of(self.method)  # Raises for an unknown method, before anything is planned.

    @property
    def effects(self) -> Effects:
        return effects_of(self.method)

    @property
    def closes(self) -> bool:
        return self.effects.closes_contracts

    @property
    def is_neutral(self) -> bool:
        return self.effects.is_neutral

    @property
    def has_cash(self) -> bool:
        """Return whether any amount of cash goes into a strike, a price or a basket."""
        return bool(self.subtracted or self.fraction_price or any(part.asset == "cash" for part in self.becomes))

    def with_cash_converted(self, convert: Callable[[Fraction], Fraction]) -> "Adjustment":
        """Return this adjustment with `convert` applied to each amount of cash, for a class in another currency."""
        becomes = tuple(
            part._replace(quantity=convert(part.quantity)) if part.asset == "cash" else part for part in self.becomes
        )
        fraction_price = None if self.fraction_price is None else convert(self.fraction_price)
        return replace(self, subtracted=convert(self.subtracted), becomes=becomes, fraction_price=fraction_price)

    @property
    def gives_new_isins(self) -> bool:
        """Return whether an adjusted series gets a new ISIN and series code."""
        return _GIVES_NEW_ISINS[self.identity]
