"""Converts the notation for a basket between English and Italian.

`1 ALFA + 0.9 EUR cash` is `1 ALFA + 0,9 EUR in contanti` in Italian. `reconcile` reads this notation back from
workbooks, including those of earlier releases. It is therefore a fixed file format, and is not in the catalogues.
"""

import re


def basket_in_italian(basket: str) -> str:
    """Return a basket with decimal commas, and with `in contanti` in place of `cash`."""
    components = []
    for component in basket.split(" + "):
        quantity, _, security = component.partition(" ")
        security = re.sub(r"^([A-Z]{3}) cash$", r"\1 in contanti", security)
        components.append(f"{quantity.replace('.', ',')} {security}")
    return " + ".join(components)


def basket_in_english(basket: str) -> str:
    """Return a basket in English notation, given a basket in either English or Italian notation."""
    with_decimal_points = re.sub(r"(^| \+ )(\d+),(?=\d)", r"\1\2.", basket)
    return re.sub(r"([A-Z]{3}) in contanti(?= \+ |$)", r"\1 cash", with_decimal_points)
