"""Works out the ratios by which each event converts deposited securities. `apply.deposits` applies them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.domain import rules
from clearing.domain.deliverable import shares
from clearing.domain.event import Event
from clearing.plan.outcome import ClassChange, Outcome
from clearing.support.small_frames import Wide, frame_of


class SymbolChange(NamedTuple):
    """A class that one event changes. The deposits under `class_symbol` follow the class to `class_symbol_ex`."""

    step: int
    class_symbol: str
    kind: str
    class_symbol_ex: str


class Conversion(NamedTuple):
    """How one event turns a deposit of `security` under one class into a deposit of `security_ex`.

    The new count is the old count × `times` ÷ `over`, rounded down. A demerger has two such rows, one for each
    resulting share. A null security means a deposit that names none, which holds whatever the class delivers.
    """

    step: int
    class_symbol: str
    kind: str
    security: str | None
    security_ex: str | None
    times: Wide
    over: Wide
    cover_times: Wide | None
    cover_over: Wide | None
    """`cover_times` ÷ `cover_over` is `rules.covering_part`. Both are null if the whole deposit counts as cover."""
    is_indicative: bool


def symbol_changes(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """Return a `SymbolChange` row for each event and each class that the event changes."""
    rows = (
        SymbolChange(outcome.step, *change.cum.key, change.ex.symbol)
        for outcome in outcomes
        for change in outcome.changes
    )
    return frame_of(SymbolChange, rows)


def conversions(outcomes: Sequence[Outcome]) -> pl.DataFrame:
    """Return the `Conversion` rows for each event and each class that the event changes."""
    rows = (row for outcome in outcomes for change in outcome.changes for row in _conversions(outcome, change))
    return frame_of(Conversion, rows)


def exchanges_shares(event: Event) -> bool:
    """Return whether the event replaces deposited shares, as a split or a merger does and a dividend does not."""
    adjustment = event.adjustment
    if not adjustment.effects.converts_deposits or adjustment.closes:
        return False
    if adjustment.deposits is None:
        return adjustment.price_ratio > 1 or len(event.underlyings) > 1
    return adjustment.deposits != shares(event.underlying)


class _Holding(NamedTuple):
    """Says that each unit of a deposit contains `quantity` of the security `held`.

    `named` is the security that the deposit's row names. It is None for a row that names no security, which is a
    deposit of whatever the class delivers.
    """

    named: str | None
    held: str
    quantity: Fraction


def _holdings(event: Event, change: ClassChange) -> Iterator[_Holding]:
    """Yield what one unit of a deposit contains, for each sort of deposit under a class that the event converts.

    A deposit that names the event's share contains one share. A deposit that names no security contains the securities
    that the class delivers. That second sort is omitted if the class delivers a basket and the event leaves deposited
    baskets whole.
    """
    yield _Holding(event.underlying, event.underlying, Fraction(1))
    # A deposit of whole baskets stays whole if only names change, or if the right in the basket lapses.
    keeps_baskets_whole = event.adjustment.absorbs_right or not event.adjustment.effects.converts_deposits
    if change.cum.has_basket and keeps_baskets_whole:
        return
    for part in change.cum.deliverable:
        if part.asset == "security":
            yield _Holding(None, part.security, Fraction(part.quantity))


def _conversions(outcome: Outcome, change: ClassChange) -> Iterator[Conversion]:
    event, adjustment = outcome.event, outcome.event.adjustment
    share, new_share = event.underlying, adjustment.new_underlying or event.underlying
    may_convert = adjustment.effects.converts_deposits
    converts = may_convert and adjustment.deposits not in (None, shares(share))
    cover = None
    if adjustment.deposits is None and adjustment.price_ratio > 1:
        cover = rules.covering_part(adjustment.price_ratio, change.cum.lot, change.ex.lot)
    needs_confirmation = converts or cover is not None or (may_convert and new_share != share)

    for holding in _holdings(event, change):
        is_share = holding.held == share
        unpacks_basket = holding.named is None and change.cum.has_basket
        becomes = (adjustment.deposits or shares(new_share)) if is_share else shares(holding.held)
        for part in becomes:
            ratio = holding.quantity * part.quantity
            yield Conversion(
                step=outcome.step,
                class_symbol=change.cum.symbol,
                kind=change.cum.kind,
                security=holding.named,
                security_ex=part.security if holding.named or unpacks_basket or converts else None,
                times=ratio.numerator,
                over=ratio.denominator,
                cover_times=cover.numerator if cover and is_share else None,
                cover_over=cover.denominator if cover and is_share else None,
                is_indicative=unpacks_basket or (is_share and needs_confirmation),
            )
