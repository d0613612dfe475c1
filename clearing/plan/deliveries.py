"""Exercised and assigned options. They keep strike, lot and deliverable; only their symbol changes."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.deliverable import Basket, spelt_basket
from clearing.domain.delivery_tables import DELIVERABLES, DELIVERIES
from clearing.plan.classes import Classes, baskets_of
from clearing.plan.outcome import Key, Outcome
from clearing.support import units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.exact import CENT
from clearing.support.row_faults import report_rows
from clearing.support.small_frames import Price, frame_of

_IS_OPTION = pl.col("put_call").is_not_null()
_KIND = pl.when(_IS_OPTION).then(pl.lit("option")).otherwise(pl.lit("future"))


class Pending(NamedTuple):
    """The deliveries under one symbol of the book. Of a symbol that the book does not explain, nothing is known."""

    cum: Key
    ex: Key
    line: int
    basket: Basket
    """Their rows in the deliverables."""
    deliverable: Basket
    """What they deliver, under the names that the evening has left."""


def check_exercises(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    """Early exercise is suspended on the cum date, except in a class that has an expiry that day."""
    rows, label = book["deliveries"], book.labels["deliveries"]
    if rows.is_empty():
        return
    suspended = {o.event.underlying: o.event.cum_date for o in outcomes if o.suspends_exercise}
    expiring = book["series"].filter((pl.col("kind") == "option") & pl.col("expiry").is_in(list(suspended.values())))
    barred = book["classes"].filter((pl.col("kind") == "option") & pl.col("underlying").is_in(list(suspended)))
    symbols = barred.join(expiring, on="class_symbol", how="anti")["class_symbol"]
    on_the_day = pl.col("exercise_date").is_in(list(suspended.values()))
    message = (
        "early exercise is suspended on the cum date, {exercise_date}, and no option of {class_symbol} expires that "
        "day. Correct the date, or take the delivery out."
    )
    report_rows(
        diagnostics,
        label,
        rows.filter(_IS_OPTION & on_the_day & pl.col("class_symbol").is_in(symbols.implode())),
        message,
    )


def _new_symbols(outcome: Outcome) -> Mapping[str, str]:
    if outcome.reason:
        return {}
    if outcome.event.adjustment.renames:
        return {move.cum.symbol: move.ex.symbol for move in outcome.moves.values()}
    return outcome.event.delivery_classes


def follow(book: Book, classes: Classes, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> list[Pending]:
    """Where the deliveries end. They are refused if their symbol would then stand for another deliverable."""
    baskets, found = baskets_of(book), []
    groups = book["deliveries"].group_by("class_symbol", kind=_KIND, maintain_order=True).agg(pl.col(LINE).min())
    for symbol, kind, line in groups.iter_rows():
        basket, terms = baskets.get((symbol, kind), ()), classes.before.get((symbol, kind))
        pending = Pending((symbol, kind), (symbol, kind), line, basket, terms.deliverable if terms else basket)
        for outcome in outcomes:
            pending = _after(pending, outcome)
        found.append(pending)
    meanings = {key: terms.deliverable for key, terms in classes.now.items()}
    for pending in sorted(found, key=lambda each: each.cum != each.ex):
        meant = meanings.setdefault(pending.ex, pending.deliverable) if pending.deliverable else ()
        if set(meant) != set(pending.deliverable):
            message = (
                f"this delivery is of {spelt_basket(pending.deliverable)}, but would stand under {pending.ex[0]}, "
                f"which then delivers {spelt_basket(meant)}. Give {pending.cum[0]} a symbol of its own in "
                "[delivery_classes]."
            )
            diagnostics.fault(book.labels["deliveries"], pending.line, message)
    return found


def _after(pending: Pending, outcome: Outcome) -> Pending:
    (symbol, kind), event = pending.ex, outcome.event
    if event.adjustment.renames and (pending.ex in outcome.moves or pending.ex in outcome.holders):
        new = {event.underlying: event.adjustment.new_underlying or event.underlying}
        renamed = (part._replace(security=new.get(part.security, part.security)) for part in pending.deliverable)
        pending = pending._replace(deliverable=tuple(renamed))
    return pending._replace(ex=(_new_symbols(outcome).get(symbol, symbol), kind))


def table(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> pl.DataFrame:
    rows, label = book["deliveries"], book.labels["deliveries"]
    for outcome in outcomes if rows.height else ():
        rows = rows.with_columns(pl.col("class_symbol").replace(dict(_new_symbols(outcome))))
        changed = outcome.displaced | {move.ex.key for move in outcome.all_moves if move.ex.key != move.cum.key}
        if outcome.event.adjustment.renames:
            continue
        options, futures = ([s for s, kind in changed if (kind == "option") == wanted] for wanted in (True, False))
        symbol = pl.col("class_symbol")
        stranded = rows.filter(pl.when(_IS_OPTION).then(symbol.is_in(options)).otherwise(symbol.is_in(futures)))
        message = (
            "this delivery stays under {class_symbol}, a symbol that now means other terms. "
            "Give it a symbol of its own in [delivery_classes]."
        )
        report_rows(diagnostics, label, stranded, message, warn="delivery_stranded")
    return rows


class _Delivered(NamedTuple):
    """A component of a class. The user's own columns are those of the same security in the class it comes from."""

    class_symbol: str
    kind: str
    security: str
    quantity: Price
    asset: str
    origin: str


def deliverables(book: Book, classes: Classes, pending: Sequence[Pending]) -> pl.DataFrame:
    """The baskets after the evening: those of the classes, and the cum ones of the delivery classes."""
    origins = book["classes"]["class_symbol"]
    baskets = {each.ex: (each.cum[0], each.basket) for each in sorted(pending, reverse=True) if each.basket}
    baskets |= {
        key: (origins[terms.row], terms.basket) for key, terms in classes.now.items() if terms.basket or key in baskets
    }
    rows = (
        _Delivered(symbol, kind, part.security, part.quantity, part.asset, origin)
        for (symbol, kind), (origin, basket) in baskets.items()
        for part in basket
    )
    own = book["deliverables"].drop("quantity", "asset").rename({"class_symbol": "__row_origin"})
    listed = frame_of(_Delivered, rows).rename({"origin": "__row_origin"})
    listed = listed.join(own, on=["__row_origin", "kind", "security"], how="left", maintain_order="left")
    return listed.sort(LINE, nulls_last=True, maintain_order=True).select(
        *DELIVERABLES.schema, pl.exclude(*DELIVERABLES.schema, "__row_origin")
    )


class _Leg(NamedTuple):
    """One thing that changes hands for each share of the lot. The strike has no quantity of its own."""

    class_symbol: str
    kind: str
    class_symbol_ex: str
    leg: str
    asset: str
    security: str
    per_share: Price | None


def obligations(book: Book, classes: Classes, outcomes: Sequence[Outcome], pending: Sequence[Pending]) -> pl.DataFrame:
    """What each delivery on the evening's underlyings receives, or gives if negative. Cash goes to the cent."""
    shares = {outcome.event.underlying for outcome in outcomes}
    legs = frame_of(_Leg, (leg for each in pending for leg in _legs(book, classes, shares, each)))
    rows = book["deliveries"].select(*DELIVERIES.schema, kind=_KIND)
    rows = rows.join(legs, on=CLASS_KEY, maintain_order="left_right")
    # The holder of a put delivers. Anyone else who exercises receives, and pays the strike.
    side = pl.when(pl.col("put_call") == "P").then(-1).otherwise(1)
    lots = (pl.col("exercised") - pl.col("assigned")).cast(pl.Int128) * side * units.units("lot")
    exact, decimals = (
        lots * pl.coalesce(units.units("per_share"), units.wide(0) - units.units("strike")),
        units.DELIVERED.scale,
    )
    quantity = pl.when(pl.col("asset") == "cash").then(units.rounded(exact, decimals, CENT, decimals)).otherwise(exact)
    return rows.select(
        *HOLDER,
        *("put_call", "strike", "exercise_date", "leg", "asset", "security"),
        class_symbol="class_symbol_ex",
        quantity=units.decimal(quantity, units.DELIVERED),
    ).drop_nulls("quantity")


def _legs(book: Book, classes: Classes, shares: set[str], pending: Pending) -> list[_Leg]:
    terms = classes.before.get(pending.cum)
    deliverable = terms.deliverable if terms else pending.basket
    securities = {part.security for part in deliverable if part.asset == "security"}
    if shares.isdisjoint(securities | ({terms.underlying} if terms else set())):
        return []
    if terms and book["classes"]["settlement"][terms.row] == "cash":
        return []
    # A delivery class has no row among the classes, so its currency is that of the classes on what it delivers.
    alike = [terms] if terms else [other for other in classes.before.values() if other.underlying in securities]
    currency, symbol = min((other.currency for other in alike), default="EUR"), pending.ex[0]
    parts = [_Leg(*pending.cum, symbol, "deliverable", c.asset, c.security, c.quantity) for c in deliverable]
    return [*parts, _Leg(*pending.cum, symbol, "strike", "cash", currency, None)]
