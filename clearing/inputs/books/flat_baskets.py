"""Builds the deliverables table from a flat file's column of baskets, such as `1 ALFA + 0.1 NEWCO + 0.9 EUR cash`."""

from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.deliverable import Basket, one_share, parse_basket
from clearing.domain.delivery_tables import DELIVERABLES
from clearing.domain.flat_layout import BASKET_HEADERS
from clearing.domain.table_contract import Loaded
from clearing.inputs.tables.source import Source
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.errors import Diagnostics
from clearing.support.exact import decimals_of
from clearing.support.row_faults import report_first_faults
from clearing.support.small_frames import Price, RowNumber, frame_of
from clearing.support.spelling import folded


class _StatedBasket(NamedTuple):
    """Holds one `text` that the rows of a class give as their deliverable, and the first `line` with that text."""

    class_symbol: str
    kind: str
    underlying: str
    lot: Decimal
    text: str
    line: int

    @property
    def basket(self) -> Basket | None:
        return parse_basket(self.text) if self.text else one_share(self.underlying)

    @property
    def is_prose(self) -> bool:
        """Whether a deliverable's text is a mere description, such as `physical` or `100 shares`, not a basket."""
        basket = self.basket
        return not basket or (
            len(basket) == 1
            and (basket[0].quantity == self.lot != 1 or folded(basket[0].security) in _WORDS_FOR_SHARES)
        )

    @property
    def may_be_per_contract(self) -> bool:
        """Whether the basket seems to be written for a whole contract, when it should be for one share of the lot.

        With a lot of 500, `500 VRD + 50 NEW` probably means `1 VRD + 0.1 NEW`.
        """
        basket = self.basket or ()
        is_large = any(part.asset == "security" and part.quantity >= self.lot > 1 for part in basket)
        return is_large and one_share(self.underlying)[0] not in basket


class _DeliverableRow(NamedTuple):
    class_symbol: str
    kind: str
    security: str
    quantity: Price
    asset: str
    line: RowNumber


_WORDS_FOR_SHARES = ("share", "shares", "azione", "azioni")


def read_baskets(source: Source, rows: pl.LazyFrame, diagnostics: Diagnostics) -> tuple[str, Loaded] | None:
    """Build the deliverables table from a flat file's column of baskets. Return that column's header and the table.

    Return None if no column holds baskets. A column called `deliverable` that has only descriptions, such as "100
    shares", does not count, and is copied to the output like any extra column.
    """
    mapped, schema = source.header.mapped, rows.collect_schema()
    for name in source.header.own:
        is_mapped = mapped.get(folded(name)) == "deliverable"
        is_named = folded(name) not in mapped and folded(name) in map(folded, BASKET_HEADERS)
        if not (is_mapped or is_named) or schema.get(name) != pl.String:
            continue
        text = column(name).str.strip_chars().fill_null("").alias("__row_text")
        found = rows.group_by(*CLASS_KEY, "underlying", "lot", text).agg(pl.col(LINE).min()).sort(LINE)
        stated = [_StatedBasket(*row) for row in found.collect(engine="streaming").iter_rows()]
        if is_mapped or any(each.text and not each.is_prose for each in stated):
            return name, _deliverables_table(source.label, name, stated, diagnostics, confirmed=is_mapped)
    return None


def _deliverables_table(
    label: str, name: str, stated: list[_StatedBasket], diagnostics: Diagnostics, *, confirmed: bool
) -> Loaded:
    firsts: dict[tuple[str, str], _StatedBasket] = {}
    faults, rows = [], []
    for each in stated:
        first = firsts.setdefault((each.class_symbol, each.kind), each)
        if fault := _basket_fault(each, first, name, confirmed=confirmed):
            faults.append((each.line, f'{name} "{each.text[:80]}" {fault}'))
        elif each is first and each.basket != one_share(each.underlying):
            rows += [
                _DeliverableRow(*each[:2], part.security, part.quantity, part.asset, each.line)
                for part in each.basket or ()
            ]
    report_first_faults(diagnostics, label, faults, len(faults))
    return Loaded(
        label, pl.concat([DELIVERABLES.empty(), frame_of(_DeliverableRow, rows).rename({"line": LINE})], how="diagonal")
    )


def _basket_fault(stated: _StatedBasket, first: _StatedBasket, name: str, *, confirmed: bool) -> str | None:
    """Return what is wrong with a basket, or None. `first` is the basket on the first row of the same class."""
    basket = stated.basket
    if not basket:
        return "is no basket. Write what one share of the lot delivers: 1 ALFA + 0.1 NEWCO + 0.9 EUR cash."
    if first.basket and sorted(basket) != sorted(first.basket):
        return f'differs from "{first.text[:80]}" on line {first.line}, in the same class.'
    if len({part.security for part in basket}) < len(basket):
        return "names a component twice."
    if not all(
        0 < part.quantity < limits.PRICE and decimals_of(part.quantity) <= limits.PRICE_DECIMALS for part in basket
    ):
        return f"needs quantities above 0 and below {limits.PRICE:,}, with at most {limits.PRICE_DECIMALS} decimals."
    if stated.may_be_per_contract and not confirmed:
        confirm = f'If it is for one share, confirm that in a --mapping file: [columns] "{name}" = "deliverable".'
        return f"looks like what a whole contract delivers. Divide it by the lot. {confirm}"
    return None
