"""The baskets that classes deliver, which a fresh book does not say, from the runs that made or met them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import Basket, spelt_basket
from clearing.evening.guards.tonight import baskets_in
from clearing.plan.outcome import Key
from clearing.runs.ledger import Evening
from clearing.runs.provenance import RememberedBasket
from clearing.support.errors import Diagnostics
from clearing.support.small_frames import Price, frame_of

_DELIVERY_KIND = pl.when(pl.col("put_call").is_null()).then(pl.lit("future")).otherwise(pl.lit("option"))


@dataclass(frozen=True)
class Known:
    """A class's basket, the evening that last gave it, and those that it has had `earlier`."""

    basket: Basket
    evening: Evening
    earlier: tuple[Basket, ...] = ()


def known_baskets(evenings: Sequence[Evening]) -> dict[Key, Known]:
    """Each run's changes, and what its book stated, in turn.

    What a run itself only remembered is passed over, so that the correction of an earlier evening takes effect. Most
    runs have the same table before and after, and as the run before: their hashes spare reading them.
    """
    known: dict[Key, Known] = {}
    tables: dict[str, dict[Key, Basket]] = {}

    def table(evening: Evening, side: str) -> dict[Key, Basket]:
        if (digest := evening.head.outputs[f"{side}/deliverables.parquet"]) not in tables:
            tables[digest] = baskets_in(evening.scan(f"{side}.deliverables").collect())
        return tables[digest]

    for evening in evenings:
        before, after = table(evening, "before"), table(evening, "after")
        remembered = {(b.class_symbol, b.kind) for b in evening.head.desk.baskets} if evening.head.desk else set()
        for key in before.keys() - after.keys():
            known.pop(key, None)
        for key, basket in after.items():
            if basket != before.get(key):
                known[key] = Known(basket, evening, (before[key],) if key in before else ())
            elif key not in remembered:
                known[key] = Known(basket, evening, known[key].earlier if key in known else ())
    return known


class _Row(NamedTuple):
    class_symbol: str
    kind: str
    asset: str
    security: str
    quantity: Price


def with_baskets(
    book: Book, day: date, known: dict[Key, Known], evenings: Sequence[Evening], diagnostics: Diagnostics
) -> tuple[Book, tuple[RememberedBasket, ...]]:
    """The book with the baskets of those of its classes for which it states none."""
    if not known:
        return book, ()
    stated = baskets_in(book["deliverables"])
    unstated = {key: each for key, each in known.items() if key not in stated}
    keys = sorted(_still_delivering(book, day, unstated, evenings, diagnostics))
    rows = frame_of(_Row, (_Row(key[0], key[1], *part) for key in keys for part in known[key].basket))
    deliverables = pl.concat([book["deliverables"], rows], how="diagonal")
    remembered = (RememberedBasket(*key, spelt_basket(known[key].basket), known[key].evening.day) for key in keys)
    return replace(book, tables={**book.tables, "deliverables": deliverables}), tuple(remembered)


class _Class(NamedTuple):
    underlying: str
    lot: object
    first_expiry: date | None
    last_expiry: date | None


def _classes(classes: pl.LazyFrame, series: pl.LazyFrame, keys: Sequence[Key]) -> dict[Key, _Class]:
    is_wanted, expiry = pl.col("class_symbol").is_in([symbol for symbol, _ in keys]), pl.col("expiry")
    spans = series.filter(is_wanted).group_by(CLASS_KEY).agg(first_expiry=expiry.min(), last_expiry=expiry.max())
    rows = classes.filter(is_wanted).select(*CLASS_KEY, "underlying", "lot").join(spans, on=CLASS_KEY, how="left")
    return {(symbol, kind): _Class(*rest) for symbol, kind, *rest in rows.collect().iter_rows()}


def _still_delivering(
    book: Book, day: date, known: dict[Key, Known], evenings: Sequence[Evening], diagnostics: Diagnostics
) -> Iterator[Key]:
    """A symbol is used again for other contracts, so it must still mean those that were given the basket."""
    now = _classes(book["classes"].lazy(), book["series"].lazy(), list(known))
    exercises = book["deliveries"].group_by("class_symbol", kind=_DELIVERY_KIND).agg(pl.col("exercise_date").min())
    pending = {(symbol, kind): first for symbol, kind, first in exercises.iter_rows()}
    then: dict[date, dict[Key, _Class]] = {}
    for key in (key for key in known if key in now or key in pending):
        source = known[key].evening
        if source.day not in then:
            then[source.day] = _classes(source.scan("after.classes"), source.scan("after.series"), list(known))
        was, later = then[source.day].get(key), [evening for evening in evenings if evening.day > source.day]
        if was is None or key not in now:
            last = was.last_expiry if was and was.last_expiry else source.day
            if key in pending and pending[key] <= max(last, source.day):
                yield key
        elif was[:2] == now[key][:2] and not _is_taken_over(key, was, later):
            if _has_same_contracts(key, was, now[key], day, later):
                yield key
            elif now[key].first_expiry and not is_standard(key[0], was.underlying):
                message = (
                    f"class {key[0]} ({key[1]}) is taken to deliver plain shares: the series that delivered "
                    f"{spelt_basket(known[key].basket)} have expired. If it still does, say so in the deliverables."
                )
                diagnostics.warn_text("basket_forgotten", book.labels["classes"], None, message)


def _is_taken_over(key: Key, was: _Class, later: Sequence[Evening]) -> bool:
    """Whether another class has since moved onto the symbol, on an evening whose book lacked this one."""
    lands = (pl.col("class_symbol_ex") == key[0]) & (pl.col("kind") == key[1]) & (pl.col("class_symbol_cum") != key[0])
    reached = (evening for evening in later if any(was.underlying in event.underlyings for event in evening.acting))
    return any(evening.scan("class_map").filter(lands).collect().height for evening in reached)


def _has_same_contracts(key: Key, was: _Class, now: _Class, day: date, later: Sequence[Evening]) -> bool:
    last = was.last_expiry or date.min
    if (now.first_expiry or day) <= last:
        return True
    if is_standard(key[0], was.underlying):
        return False
    if day <= last:
        return True
    # A member's book shows only some of a class's expiries, and may have rolled into a later one since.
    desk = later[-1].head.desk if later else None
    if not (desk and any((each.class_symbol, each.kind) == key for each in desk.baskets)):
        return False
    lately = _classes(later[-1].scan("after.classes"), later[-1].scan("after.series"), [key]).get(key)
    return bool(lately and lately.last_expiry and (now.first_expiry or day) <= lately.last_expiry)
