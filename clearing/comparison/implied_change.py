"""Works out which corporate action would explain the new terms of a share's series: a K, an amount, or a new name."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from clearing.comparison.implied_k import Interval, intersection, shortest_decimal
from clearing.comparison.term_causes import Row
from clearing.support.exact import plain
from clearing.support.messages import Message, message

_STRIKE_ERRORS = (Fraction(1, 20_000), Fraction(1, 200), Fraction(1, 20))
"""How far rounding may have moved a strike: at 4 decimals, at 2 decimals, and at a tick of 0.05 or 0.10."""
_LOT_ERRORS = (Fraction(1, 2), Fraction(1))


@dataclass(frozen=True)
class Implied:
    """Describes the corporate action that would explain how a share's series changed, such as a K or a new symbol.

    A field is None unless all the series that changed in that term changed alike. `k` and `amount` are measured from
    the terms before the run, so that they can be compared with an event's own K or dividend.
    """

    k: Decimal | None = None
    amount: Decimal | None = None
    """How much lower the strikes are."""
    lot: Decimal | None = None
    class_symbol: str | None = None
    underlying: str | None = None
    deliverable: str | None = None
    expiry: date | None = None

    def describe(self, share: str) -> Message:
        """Describe the change in a share's series as a clause, such as "every strike of ITC is 6.50 lower"."""
        clauses = []
        if self.amount is not None:
            code = "implied.strikes_lower" if self.amount > 0 else "implied.strikes_higher"
            clauses.append(message(code, share=share, amount=plain(abs(self.amount), 2)))
        elif self.k is not None:
            clauses.append(message("implied.k", share=share, k=plain(self.k)))
        elif self.lot is not None:
            clauses.append(message("implied.lot", share=share, lot=plain(self.lot)))
        if self.underlying is not None:
            clauses.append(message("implied.underlying", share=share, underlying=self.underlying))
        if self.deliverable is not None:
            clauses.append(message("implied.deliverable", share=share, deliverable=self.deliverable))
        if self.expiry is not None:
            clauses.append(message("implied.expiry", share=share, expiry=self.expiry))
        if not clauses:
            clauses.append(message("implied.other_terms", share=share))
        if self.class_symbol is not None:
            clauses.append(message("implied.class_symbol", class_symbol=self.class_symbol))
        return message("implied.all", clauses=clauses)


def implied_change(rows: Sequence[Row]) -> Implied:
    """Infer the K, the cash amount or the new names that would explain how the series of one share changed.

    Strikes of 100 and 110 that became 93.5 and 103.5 imply the amount 6.5. Had they become 20 and 22, K would be 0.2.
    Each of `rows` has one series' old and new terms, as `side_by_side` and then `with_wrong_terms` return them.
    """
    k, amount = _implied_k(rows), _implied_amount(rows)
    if k is not None and amount is not None:
        # A single strike fits both. A split divides it by a whole number, and anything else is likelier a dividend.
        is_split = Fraction(k).numerator == 1 or Fraction(k).denominator == 1
        k, amount = (k, None) if is_split else (None, amount)
    deliverable = _common_new_value(rows, "deliverable")
    return Implied(
        k=k,
        amount=amount,
        lot=_common_new_value(rows, "lot"),
        class_symbol=_common_new_value([row for row in rows if not row["expiry_differs"]], "class_symbol"),
        underlying=_common_new_value(rows, "underlying"),
        deliverable=f"1 {rows[0]['underlying_stated']}" if deliverable == "" else deliverable,
        expiry=_common_new_value(rows, "expiry"),
    )


def _common_new_value(rows: Sequence[Row], term: str) -> Any:
    """Return the new value of a term, if all the series in which that term changed have the same new value."""
    values = {row[f"{term}_stated"] for row in rows if row[f"{term}_differs"]}
    return values.pop() if len(values) == 1 else None


def _has_strikes(row: Row) -> bool:
    return bool(row["strike_cum"] and row["strike_stated"])


def _implied_amount(rows: Sequence[Row]) -> Decimal | None:
    """Return the cash amount that was subtracted from every strike, or None if no single amount fits.

    The strikes may have fallen by slightly different amounts, because of rounding. If any lot changed, return None.
    """
    if any(row["lot_stated"] not in (None, row["lot_cum"]) for row in rows):
        return None
    amounts: Counter[Decimal] = Counter(row["strike_cum"] - row["strike_stated"] for row in rows if _has_strikes(row))
    if not amounts:
        return None
    commonest = amounts.most_common(1)[0][0]
    is_uniform = max(amounts) - min(amounts) <= min(max(_STRIKE_ERRORS), Fraction(abs(commonest)) / 20)
    return commonest if is_uniform and commonest else None


def _implied_k(rows: Sequence[Row]) -> Decimal | None:
    """Return the K with the fewest decimals that turns the old strikes and lots into the new ones, or None.

    The venue's rounding is unknown, so a small rounding error is allowed first, and larger ones only if no K fits. A
    lot that did not change is ignored, and a K of 1 gives None.
    """
    strikes = {(Fraction(row["strike_cum"]), Fraction(row["strike_stated"])) for row in rows if _has_strikes(row)}
    lots = {
        (Fraction(row["lot_cum"]), Fraction(row["lot_stated"]))
        for row in rows
        if row["lot_stated"] not in (None, row["lot_cum"])
    }
    for lot_error in _LOT_ERRORS:
        for strike_error in _STRIKE_ERRORS:
            ranges: list[Interval] = [((new - strike_error) / old, (new + strike_error) / old) for old, new in strikes]
            ranges += [(old / (new + lot_error), old / (new - lot_error)) for old, new in lots if new > lot_error]
            if ranges and (common := intersection(ranges)):
                k = shortest_decimal(common)
                return None if k == 1 else k
    return None
