"""Describes the layout of CC&G's class file and risk array, and what a book infers from them.

`import ccg` and `export --format ccg` both use this module, so that each reads what the other writes.
"""

import re
from collections.abc import Mapping
from datetime import date

import polars as pl

from clearing.domain.book_tables import SCENARIOS
from clearing.domain.expiries import friday_of
from clearing.inputs.rulebooks import built_in

IDEM_MARKET_ID = "2"

CLASS_TAGS = {
    "description": "Description",
    "class_group": "Class-Group",
    "product_group": "Product-Group",
    "lot": "Multiplier",
    "currency": "Currency",
    "underlying_price": "CMV",
    "margin_interval": "Margin-Inteval",  # CC&G's own spelling
    "offset": "Offset",
    "spot_spread_rate": "Spot-Spread-Rate",
    "spread_rate": "Non-Spot-Spread-Rate",
    "minimum_rate": "Minimum-Margin",
}
"""Maps each column of a book's classes to the XML tag that holds its value in the class file."""

KEPT_TAGS = {
    f"ccg_{tag.lower().replace('-', '_')}": tag
    for tag in (
        *("Product-Type", "Delivery-Rate", "Underlying-Isin-Code", "Exchange-Rate", "Currency-Haircut"),
        *("Interest-Rate", "Days-To-Settle", "Expiry-Time", "SubType"),
    )
}
"""The tags that the product does not use, by the column of classes that keeps each one for the export."""

OWN_TAGS = {name: f"Book-{name.title()}" for name in ("kind", "underlying", "settlement", "exercise")}
"""Tags that CC&G's layout lacks. The export adds one only to a class for which `inferred_columns` would be wrong."""
DELIVERABLE_TAG = "Book-Deliverable"
"""The tag that the export adds to a class with a basket. It holds a JSON list of asset, security and quantity."""

_WEEK_OF_LETTER = {"V": 1, "W": 2, "X": 3, "Y": 4, "Z": 5}


def inferred_columns(tags: Mapping[str, str]) -> dict[str, str]:
    """Return the kind, underlying, settlement and exercise style that a record of the class file implies.

    A future whose symbol starts with 1 is a dividend future, and one that starts with 2 is settled in cash. Options on
    an index are European, and options on shares American.
    """
    symbol, underlying = tags.get("Symbol", ""), tags.get("Underlying-Code", "")
    is_future = tags["Class-Type"] == "F"
    kind = "future" if is_future else "option"
    if is_future and symbol.startswith("1"):
        kind = "dividend_future"
        # The Underlying-Code of 1ENEL1 is 1ENL, so the share (ENEL) can only be told from the symbol.
        underlying = (symbol if underlying == symbol else symbol.rstrip("0123456789"))[1:]
    is_on_index = tags.get("Product-Type") == "I"
    settles_in_cash = is_on_index or (is_future and symbol.startswith(("1", "2")))
    return {
        "kind": kind,
        "underlying": underlying,
        "settlement": "cash" if settles_in_cash else "physical",
        "exercise": "" if is_future else "european" if is_on_index else "american",
    }


def week_of_month(tags: Mapping[str, str]) -> int | None:
    """Return the week (1 to 5) in which a class expires, or None for a weekly class that does not show its week.

    A monthly class expires in week 3. Week 2 is shown by `WEEK 2` in the description, by a symbol such as `MIBO2W`, or
    by the letter W after the share's code, as in `ENIW`.
    """
    if tags.get("SubType") != "W":
        return 3
    symbol, underlying = tags.get("Symbol", ""), tags.get("Underlying-Code", "")
    if numbered := re.search(r"WEEK ?([1-5])", tags.get("Description", "")) or re.search(r"([1-5])W$", symbol):
        return int(numbered[1])
    letter = symbol if underlying == symbol else symbol.removeprefix(underlying).rstrip("0123456789")
    return _WEEK_OF_LETTER.get(letter)


def expiry_date(year: int, month: int, week: int) -> date:
    """Return the Friday of the given week of the month, or the trading day before if that Friday is a holiday."""
    return built_in("idem").calendar.on_or_before(friday_of(date(year, month, 1), week))


def signed_scenarios() -> list[pl.Expr]:
    """Return expressions that turn the risk array's unsigned scenario values into gains (+) and losses (−).

    A put gains when the share falls. Calls and futures gain when the share rises.
    """
    is_put = pl.col("put_call").eq_missing("P")
    return [pl.when(is_put == name.startswith("down")).then(name).otherwise(-pl.col(name)) for name in SCENARIOS]
