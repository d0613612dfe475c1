"""Carries basket deliverables forward from a desk's earlier runs, because a fresh book usually does not state them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.class_symbols import is_standard
from clearing.domain.deliverable import format_basket
from clearing.guards.contracts import baskets_by_class
from clearing.guards.desk_history import DeskHistory, KnownBasket
from clearing.plan.outcome import ClassKey
from clearing.runs.history import DeskRun
from clearing.runs.provenance import RememberedBasket
from clearing.support.errors import Diagnostics
from clearing.support.messages import message
from clearing.support.small_frames import Price, frame_of

_KIND_OF_DELIVERY = pl.when(pl.col("put_call").is_null()).then(pl.lit("future")).otherwise(pl.lit("option"))


class _DeliverableRow(NamedTuple):
    class_symbol: str
    kind: str
    asset: str
    security: str
    quantity: Price


class _ClassState(NamedTuple):
    """Holds a class's underlying, lot and range of expiries on one day.

    Venues reuse class symbols. Comparing two days shows whether a symbol still stands for the same contracts.
    """

    underlying: str
    lot: Decimal
    first_expiry: date | None
    last_expiry: date | None


def add_carried_forward_baskets(
    book: Book, history: DeskHistory, diagnostics: Diagnostics
) -> tuple[Book, tuple[RememberedBasket, ...]]:
    """Add the basket deliverables that earlier runs recorded, where the book omits them.

    Returns the completed book, and a record of each added basket for the manifest.
    """
    if not history.baskets:
        return book, ()
    stated = baskets_by_class(book["deliverables"])
    omitted = {key: known for key, known in history.baskets.items() if key not in stated}
    keys = sorted(_classes_that_keep_their_basket(book, omitted, history, diagnostics))
    rows = frame_of(
        _DeliverableRow, (_DeliverableRow(key[0], key[1], *part) for key in keys for part in omitted[key].basket)
    )
    deliverables = pl.concat([book["deliverables"], rows], how="diagonal")
    records = (RememberedBasket(*key, format_basket(omitted[key].basket), omitted[key].source.day) for key in keys)
    return replace(book, tables={**book.tables, "deliverables": deliverables}), tuple(records)


def without_carried_forward_baskets(book: Book, history: DeskHistory) -> Book:
    """Remove from a book the basket deliverables that the desk itself had filled in from earlier runs.

    This is needed when an evening is corrected using the book stored in its own run's `before/`. The baskets must then
    be filled in afresh, because the earlier runs may have been corrected too.
    """
    record = history.own_run.head.desk if history.own_run else None
    deliverables = book["deliverables"]
    for basket in record.baskets if record else ():
        deliverables = deliverables.remove(class_symbol=basket.class_symbol, kind=basket.kind)
    return replace(book, tables={**book.tables, "deliverables": deliverables})


def _classes_that_keep_their_basket(
    book: Book, baskets: dict[ClassKey, KnownBasket], history: DeskHistory, diagnostics: Diagnostics
) -> Iterator[ClassKey]:
    """Yield the classes of tonight's book that should still deliver the basket which an earlier run gave them.

    Venues reuse symbols. A class is left out if its symbol now stands for a different set of contracts.
    """
    keys = list(baskets)
    tonight = _class_states(book["classes"].lazy(), book["series"].lazy(), keys)
    exercises = book["deliveries"].group_by("class_symbol", kind=_KIND_OF_DELIVERY).agg(pl.col("exercise_date").min())
    first_exercise = {(symbol, kind): first for symbol, kind, first in exercises.iter_rows()}
    states_by_day: dict[date, dict[ClassKey, _ClassState]] = {}

    for key, known in baskets.items():
        if key not in tonight and key not in first_exercise:
            continue
        source = known.source
        if source.day not in states_by_day:
            states_by_day[source.day] = _states_after(source, keys)
        was, now = states_by_day[source.day].get(key), tonight.get(key)
        if was is None or now is None:
            # Only pending deliveries use the symbol. They keep the basket if they come from the old contracts.
            last_expiry = was.last_expiry if was and was.last_expiry else source.day
            if key in first_exercise and first_exercise[key] <= max(last_expiry, source.day):
                yield key
            continue
        runs_since = [run for run in history.earlier if run.day > source.day]
        if (was.underlying, was.lot) != (now.underlying, now.lot) or _symbol_was_reassigned(key, was, runs_since):
            continue
        if _has_same_contracts(key, was, now, history.day, runs_since):
            yield key
        elif now.first_expiry and not is_standard(key[0], was.underlying):
            warning = message("basket_forgotten", symbol=key[0], kind=key[1], basket=format_basket(known.basket))
            diagnostics.warn(book.labels["classes"], None, warning)


def _class_states(classes: pl.LazyFrame, series: pl.LazyFrame, keys: Sequence[ClassKey]) -> dict[ClassKey, _ClassState]:
    is_wanted, expiry = pl.col("class_symbol").is_in([symbol for symbol, _ in keys]), pl.col("expiry")
    expiries = series.filter(is_wanted).group_by(CLASS_KEY).agg(first_expiry=expiry.min(), last_expiry=expiry.max())
    rows = classes.filter(is_wanted).select(*CLASS_KEY, "underlying", "lot").join(expiries, on=CLASS_KEY, how="left")
    return {(symbol, kind): _ClassState(*state) for symbol, kind, *state in rows.collect().iter_rows()}


def _states_after(run: DeskRun, keys: Sequence[ClassKey]) -> dict[ClassKey, _ClassState]:
    return _class_states(run.scan("after.classes"), run.scan("after.series"), keys)


def _symbol_was_reassigned(key: ClassKey, was: _ClassState, runs: Sequence[DeskRun]) -> bool:
    """Return whether one of `runs` gave this class's symbol to a different class on the same share.

    If so, the symbol no longer stands for the contracts that `was` describes.
    """
    symbol, kind = key
    is_move = (pl.col("class_symbol_ex") == symbol) & (pl.col("kind") == kind) & (pl.col("class_symbol_cum") != symbol)
    on_this_share = (run for run in runs if run.adjusted_share(was.underlying))
    return any(run.scan("class_map").filter(is_move).collect().height for run in on_this_share)


def _has_same_contracts(key: ClassKey, was: _ClassState, now: _ClassState, day: date, runs: Sequence[DeskRun]) -> bool:
    """Return whether a class symbol still stands for the same contracts as when an earlier run gave it a basket.

    `was` describes the class then, and `now` describes it tonight. The decision rests on their ranges of expiries.
    """
    first_expiry_now, last_expiry_then = now.first_expiry or day, was.last_expiry or date.min
    if first_expiry_now <= last_expiry_then:
        return True
    if is_standard(key[0], was.underlying):
        return False
    if day <= last_expiry_then:
        return True
    # A member's book shows only some expiries of a class, and the member may have rolled into a later one. So the
    # basket is kept if the latest run carried it forward, and that run's expiries overlap tonight's.
    desk = runs[-1].head.desk if runs else None
    if not (desk and any((each.class_symbol, each.kind) == key for each in desk.baskets)):
        return False
    latest = _states_after(runs[-1], [key]).get(key)
    return bool(latest and latest.last_expiry and first_expiry_now <= latest.last_expiry)
