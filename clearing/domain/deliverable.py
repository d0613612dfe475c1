"""The types for what a contract delivers for each share of its lot: securities and cash."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from clearing.support.exact import plain

Asset = Literal["security", "cash"]


class Component(NamedTuple):
    """One security or one amount of cash in a basket. For cash, `security` holds the currency."""

    asset: Asset
    security: str
    quantity: Decimal


Basket = tuple[Component, ...]
"""What a class delivers for each share of its lot. An empty basket means one share of the class's underlying."""


class Part(NamedTuple):
    """One security or amount of cash that a shareholder receives for one share, as an unrounded quantity.

    Cash has no `security`, and is in the currency of the class.
    """

    asset: Asset
    security: str | None
    quantity: Fraction


Entitlement = tuple[Part, ...]
"""Everything that one share becomes in a corporate action, such as 0.4 BIG and 2.00 in cash after a merger."""


def shares(security: str, quantity: Fraction | int = 1) -> Entitlement:
    return (Part("security", security, Fraction(quantity)),)


def cash(amount: Fraction) -> Entitlement:
    return (Part("cash", None, amount),) if amount else ()


def one_share(underlying: str) -> Basket:
    return (Component("security", underlying, Decimal(1)),)


def format_basket(basket: Iterable[Component]) -> str:
    """Return a basket as text, such as `1 ALFA + 0.1 NEWCO + 0.9 EUR cash`."""
    return " + ".join(
        f"{plain(quantity)} {security}{' cash' if asset == 'cash' else ''}" for asset, security, quantity in basket
    )


def parse_basket(text: str) -> Basket | None:
    """Return the basket in a text such as `1 ALFA + 0.9 EUR cash`, or None if the text is not a basket."""
    components = []
    for term in re.split(r"\s+\+\s+(?=\d)", text.strip()):
        match = re.fullmatch(r"(\d+(?:\.\d+)?)\s+(?:([A-Z]{3})\s+cash|(\S.*))", term)
        if not match:
            return None
        quantity, currency, security = match.groups()
        components.append(Component("cash" if currency else "security", currency or security, Decimal(quantity)))
    return tuple(components)
