"""`already_adjusted`, from the evening before: the book has what tonight's event makes of that evening's series."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

import polars as pl

from clearing.domain.deliverable import Basket, spelt_basket
from clearing.domain.event import Event
from clearing.domain.isins import NO_ISIN
from clearing.evening.guards.adjusted import expected_move, shown_already
from clearing.evening.guards.tonight import Contract, Tonight, classes_of, contracts, with_class
from clearing.plan.baskets import ex_basket
from clearing.plan.outcome import Key, Terms
from clearing.runs.ledger import Evening
from clearing.runs.provenance import Alert
from clearing.support.errors import InputError

NEAR = Fraction(1, 50)
"""Upstream may round otherwise, or take K from another price."""


@dataclass(frozen=True)
class _Expected:
    """What a class of the evening before becomes, through tonight's events up to `event`."""

    cum: Terms
    ex: Terms
    event: Event | None = None
    ratio: Fraction = Fraction(1)
    less: Fraction = Fraction(0)

    def strike(self, cum: Decimal) -> Fraction:
        return Fraction(cum) * self.ratio - self.less

    def fits(self, old: Contract, new: Contract) -> bool:
        names = (new.underlying, new.class_symbol, new.kind, new.expiry, new.put_call)
        if names != (self.ex.underlying, *self.ex.key, old.expiry, old.put_call) or new == old:
            return False
        has_strike = not (old.strike and new.strike) or _is_ex(new.strike, old.strike, self.strike(old.strike))
        return has_strike and _is_ex(new.lot, old.lot, Fraction(self.ex.lot))

    def alters(self, old: Contract) -> bool:
        same_class = (self.ex.key, self.ex.lot, self.ex.underlying) == (self.cum.key, old.lot, old.underlying)
        return not same_class or bool(old.strike and self.strike(old.strike) != old.strike)


def _is_ex(found: Decimal, cum: Decimal, ex: Fraction) -> bool:
    gap = abs(Fraction(found) - ex)
    return gap <= NEAR * ex and gap <= abs(Fraction(found) - Fraction(cum))


def adjusted_early(tonight: Tonight, previous: Evening, *, whole_market: bool) -> Iterator[Alert]:
    names = list(tonight.classes)
    classes = previous.scan("after.classes").filter(pl.col("underlying").is_in(names)).collect()
    series = with_class(previous.scan("after.series").filter(pl.col("expiry") > tonight.day).collect(), classes)
    terms = classes_of(names, classes, previous.scan("after.deliverables").collect())
    live, expected = tonight.live(names), list(_expected(tonight.events, [t for each in terms.values() for t in each]))
    fresh = live.join(series, on=Contract._fields, how="anti", nulls_equal=True)
    altered = live.join(series, on="isin", how="semi").join(
        series, on=["isin", *Contract._fields], how="anti", nulls_equal=True
    )
    is_landing = pl.col("class_symbol").is_in([each.ex.symbol for each in expected])
    if (suspects := tonight.held(pl.concat([fresh, altered]).filter(is_landing))).height:
        yield from _matches(
            contracts(suspects), contracts(series), contracts(tonight.held(live)), expected, previous.day
        )
    for event in tonight.events if whole_market else ():
        is_its = (pl.col("underlying") == event.underlying) & pl.col("kind").is_in(event.contracts)
        if event.adjustment.closes and series.filter(is_its).height and live.filter(is_its).is_empty():
            yield shown_already(event, f"every series that {event.underlying} had on {previous.day} is gone")


def _expected(events: Sequence[Event], classes: Sequence[Terms]) -> Iterator[_Expected]:
    by_share = defaultdict[str, list[_Expected]](list)
    for terms in classes:
        by_share[terms.underlying].append(_Expected(terms, terms))
    for event in events:
        for each in by_share.pop(event.underlying, []):
            if move := expected_move(event, each.ex):
                less = event.adjustment.subtracted if move.method == "subtract" else 0
                each = replace(
                    each, ex=move.ex, event=event, ratio=each.ratio * move.ratio, less=each.less * move.ratio + less
                )
                yield each
            by_share[each.ex.underlying].append(each)


def _matches(
    suspects: dict[str, Contract],
    before: dict[str, Contract],
    held: dict[str, Contract],
    expected: Sequence[_Expected],
    day: date,
) -> Iterator[Alert]:
    """A series that is merely new may have such terms by chance. Then the one that it would come from is still held."""
    by_class = defaultdict[Key, list[tuple[str, Contract]]](list)
    for isin, old in before.items():
        by_class[old.class_symbol, old.kind].append((isin, old))
    by_slot = defaultdict[tuple[object, ...], list[tuple[str, Contract]]](list)
    for isin, new in suspects.items():
        by_slot[new.class_symbol, new.expiry, new.put_call].append((isin, new))
    still_held, told = set(held.values()), set[str]()
    for each in expected:
        olds = [(isin, old) for isin, old in by_class[each.cum.key] if each.alters(old)]
        # Where strikes fall by one step of the ladder, most cum terms are some other series' ex terms.
        ex_strikes = {each.strike(old.strike) for _, old in olds if old.strike}
        stays = any(old in still_held and old.strike not in ex_strikes for _, old in olds)
        for old_isin, old in olds:
            for isin, new in by_slot[each.ex.symbol, old.expiry, old.put_call]:
                if each.event is None or each.event.id in told or not each.fits(old, new):
                    continue
                is_same_series = isin == old_isin and not isin.startswith(NO_ISIN)
                has_moved = each.ex.symbol != old.class_symbol and (old not in still_held or new.lot != old.lot)
                if is_same_series or has_moved or not stays:
                    told.add(each.event.id)
                    yield shown_already(
                        each.event, f"it holds {new}, which is what the event makes of {old}, as of {day}"
                    )


def baskets_changed_early(tonight: Tonight, key: Key, known: Basket, stated: Basket) -> Iterator[Alert]:
    """A class that keeps its symbol shows an event on a part of its basket only in that basket."""
    row = tonight.book["classes"].filter(class_symbol=key[0], kind=key[1]).select("underlying", "lot", "currency")
    for event in tonight.events if row.height else ():
        underlying, lot, currency = row.row(0)
        then = Terms(*key, underlying, lot, currency, known, 0)
        if then.delivers(event.underlying) and not event.adjustment.is_neutral:
            with suppress(InputError):
                if set(ex_basket(event, then, then.underlying)) == set(stated):
                    yield shown_already(event, f"class {key[0]} delivers {spelt_basket(stated)}")
