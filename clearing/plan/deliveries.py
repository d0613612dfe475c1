"""Carries pending deliveries through the evening, and works out what each one must deliver.

A delivery is an exercised or assigned contract that has not settled yet. It keeps its cum strike, lot and deliverable.
Only its class symbol can change.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.deliverable import Basket, format_basket
from clearing.domain.delivery_tables import DELIVERABLES, DELIVERIES
from clearing.plan import column_arithmetic
from clearing.plan.classes import Classes, baskets_of
from clearing.plan.outcome import ClassKey, Outcome
from clearing.support import units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows, warn_of_rows
from clearing.support.small_frames import Price, frame_of

_IS_OPTION = pl.col("put_call").is_not_null()
_KIND = pl.when(_IS_OPTION).then(pl.lit("option")).otherwise(pl.lit("future"))


class DeliveryGroup(NamedTuple):
    """All the deliveries that the book has under one class symbol and kind."""

    cum: ClassKey
    ex: ClassKey
    line: int
    """The first line of the deliveries file that belongs to this group."""
    basket: Basket
    """The rows that the book's deliverables table has for the cum symbol."""
    deliverable: Basket
    """What the group delivers, after any renaming of shares. Empty if the book has no class or basket for it."""


def check_exercises(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> None:
    """Refuse options that were exercised on the cum date while early exercise was suspended.

    A class with an option that expires on the cum date is exempt, because exercise at expiry is not early.
    """
    deliveries = book["deliveries"]
    if deliveries.is_empty():
        return
    suspending = [outcome.event for outcome in outcomes if outcome.suspends_exercise]
    is_option, days = pl.col("kind") == "option", [event.cum_date for event in suspending]
    whole_shares = [event.underlying for event in suspending if not event.only_classes]
    named_classes = [symbol for event in suspending for symbol in event.only_classes]
    is_suspended = pl.col("underlying").is_in(whole_shares) | pl.col("class_symbol").is_in(named_classes)
    expiring = book["series"].filter(is_option & pl.col("expiry").is_in(days))
    classes = book["classes"].filter(is_option & is_suspended)
    barred_symbols = classes.join(expiring, on="class_symbol", how="anti")["class_symbol"].implode()
    is_barred = _IS_OPTION & pl.col("exercise_date").is_in(days) & pl.col("class_symbol").is_in(barred_symbols)
    problem = (
        "early exercise is suspended on the cum date, {exercise_date}, and no option of {class_symbol} expires that "
        "day. Correct the date, or take the delivery out."
    )
    report_rows(diagnostics, book.labels["deliveries"], deliveries.filter(is_barred), problem)


def _new_symbols(outcome: Outcome) -> Mapping[str, str]:
    """Return the new class symbol that one event gives to deliveries, by their cum symbol."""
    if outcome.reason:
        return {}
    if outcome.event.adjustment.effects.moves_deliveries:
        return {move.cum.symbol: move.ex.symbol for move in outcome.moves.values()}
    return outcome.event.delivery_classes


def track_symbols(
    book: Book, classes: Classes, outcomes: Sequence[Outcome], diagnostics: Diagnostics
) -> list[DeliveryGroup]:
    """Return each group of deliveries with the symbol that the group has after all the events.

    Reports a fault if that symbol then stands for a different deliverable from the group's own.
    """
    baskets, groups = baskets_of(book), []
    first_lines = book["deliveries"].group_by("class_symbol", kind=_KIND, maintain_order=True).agg(pl.col(LINE).min())
    for symbol, kind, line in first_lines.iter_rows():
        key = (symbol, kind)
        basket, spec = baskets.get(key, ()), classes.before.get(key)
        group = DeliveryGroup(key, key, line, basket, spec.deliverable if spec else basket)
        for outcome in outcomes:
            group = _after_event(group, outcome)
        groups.append(group)
    _require_one_deliverable_per_symbol(groups, classes, book.labels["deliveries"], diagnostics)
    return groups


def _require_one_deliverable_per_symbol(
    groups: Sequence[DeliveryGroup], classes: Classes, label: str, diagnostics: Diagnostics
) -> None:
    deliverable_of = {key: spec.deliverable for key, spec in classes.current.items()}
    # A group that keeps its symbol has the first claim on it, so that the fault names the group that moved.
    for group in sorted(groups, key=lambda group: group.cum != group.ex):
        if not group.deliverable:
            continue
        claimed = deliverable_of.setdefault(group.ex, group.deliverable)
        if set(claimed) != set(group.deliverable):
            problem = (
                f"this delivery is of {format_basket(group.deliverable)}, but would stand under {group.ex[0]}, "
                f"which then delivers {format_basket(claimed)}. Give {group.cum[0]} a symbol of its own in "
                "[delivery_classes]."
            )
            diagnostics.fault(label, group.line, problem)


def _after_event(group: DeliveryGroup, outcome: Outcome) -> DeliveryGroup:
    """Return a group of deliveries with the class symbol and the share names that one event leaves it."""
    (symbol, kind), event = group.ex, outcome.event
    class_changes = group.ex in outcome.moves or group.ex in outcome.basket_changes
    if event.adjustment.effects.moves_deliveries and class_changes:
        new_names = {event.underlying: event.adjustment.new_underlying or event.underlying}
        renamed = (part._replace(security=new_names.get(part.security, part.security)) for part in group.deliverable)
        group = group._replace(deliverable=tuple(renamed))
    if event.adjustment.effects.pays_fractions and class_changes:
        # Cash in lieu only prices a fraction that was always owed in cash, so pending deliveries take it too.
        group = group._replace(deliverable=outcome.basket_changes[group.ex].ex.deliverable)
    return group._replace(ex=(_new_symbols(outcome).get(symbol, symbol), kind))


def table(book: Book, outcomes: Sequence[Outcome], diagnostics: Diagnostics) -> pl.DataFrame:
    """Return the deliveries table after the evening, and warn of deliveries left under a redefined symbol."""
    rows, symbol = book["deliveries"], pl.col("class_symbol")
    if rows.is_empty():
        return rows
    for outcome in outcomes:
        rows = rows.with_columns(symbol.replace(dict(_new_symbols(outcome))))
        if outcome.event.adjustment.effects.moves_deliveries:
            continue
        redefined = outcome.redefined | {move.ex.key for move in outcome.all_moves if move.ex.key != move.cum.key}
        options = [name for name, kind in redefined if kind == "option"]
        futures = [name for name, kind in redefined if kind != "option"]
        stranded = rows.filter(pl.when(_IS_OPTION).then(symbol.is_in(options)).otherwise(symbol.is_in(futures)))
        warn_of_rows(diagnostics, book.labels["deliveries"], stranded, "delivery_stranded")
    return rows


class _ComponentRow(NamedTuple):
    """A row of the adjusted deliverables table."""

    class_symbol: str
    kind: str
    security: str
    quantity: Price
    asset: str
    origin: str
    """The symbol in the input book from whose row for this security the user's extra columns are copied."""


def deliverables(book: Book, classes: Classes, groups: Sequence[DeliveryGroup]) -> pl.DataFrame:
    """Return the deliverables table after the evening: each class's ex basket, and each delivery's cum basket."""
    cum_symbols = book["classes"]["class_symbol"]
    baskets = {group.ex: (group.cum[0], group.basket) for group in sorted(groups, reverse=True) if group.basket}
    for key, spec in classes.current.items():
        if spec.basket or key in baskets:
            baskets[key] = (cum_symbols[spec.row], spec.basket)
    components = (
        _ComponentRow(symbol, kind, part.security, part.quantity, part.asset, origin)
        for (symbol, kind), (origin, basket) in baskets.items()
        for part in basket
    )
    extra_columns = book["deliverables"].drop("quantity", "asset").rename({"class_symbol": "__row_origin"})
    return (
        frame_of(_ComponentRow, components)
        .rename({"origin": "__row_origin"})
        .join(extra_columns, on=["__row_origin", "kind", "security"], how="left", maintain_order="left")
        .sort(LINE, nulls_last=True, maintain_order=True)
        .select(*DELIVERABLES.schema, pl.exclude(*DELIVERABLES.schema, "__row_origin"))
    )


class _Leg(NamedTuple):
    """One asset that changes hands in a delivery: a component of the deliverable, or the cash for the strike."""

    class_symbol: str
    kind: str
    class_symbol_ex: str
    leg: str
    asset: str
    security: str
    per_share: Price | None
    """The quantity for each share of the lot. None for the strike, which differs from one delivery to the next."""


def obligations(
    book: Book, classes: Classes, outcomes: Sequence[Outcome], groups: Sequence[DeliveryGroup]
) -> pl.DataFrame:
    """Return the report `delivery_obligations`: what each delivery on an affected share receives, or gives if negative.

    Five exercised calls with a strike of 20 and a lot of 21 receive 105 shares and −2,100.00 in cash. The shares are
    always those from before the event, which `shares_basis` states.
    """
    shares = {outcome.event.underlying for outcome in outcomes}
    legs = frame_of(_Leg, (leg for group in groups for leg in _legs(book, classes, shares, group)))
    rows = book["deliveries"].select(*DELIVERIES.schema, kind=_KIND)
    rows = rows.join(legs, on=CLASS_KEY, maintain_order="left_right")
    # Whoever exercises a put gives the deliverable. Anyone else who exercises receives it, and pays the strike.
    direction = pl.when(pl.col("put_call") == "P").then(-1).otherwise(1)
    contracts = (pl.col("exercised") - pl.col("assigned")) * direction
    per_share = pl.coalesce(units.units("per_share"), units.wide(0) - units.units("strike"))
    return rows.select(
        *HOLDER,
        *("put_call", "strike", "exercise_date", "leg", "asset", "security"),
        class_symbol="class_symbol_ex",
        quantity=column_arithmetic.delivered(per_share, contracts),
        shares_basis=pl.when(pl.col("asset") == "security").then(pl.lit("cum")),
    ).drop_nulls("quantity")


def _legs(book: Book, classes: Classes, shares: set[str], group: DeliveryGroup) -> list[_Leg]:
    """Return the legs of a group of deliveries, or none if the group settles in cash or involves none of `shares`."""
    spec = classes.before.get(group.cum)
    deliverable = spec.deliverable if spec else group.basket
    securities = {part.security for part in deliverable if part.asset == "security"}
    if shares.isdisjoint(securities | ({spec.underlying} if spec else set())):
        return []
    if spec and book["classes"]["settlement"][spec.row] == "cash":
        return []
    # A delivery class has no row in the classes table, so it takes the currency of the classes on what it delivers.
    related = [spec] if spec else [other for other in classes.before.values() if other.underlying in securities]
    currency = min((other.currency for other in related), default="EUR")
    ex_symbol = group.ex[0]
    components = [
        _Leg(*group.cum, ex_symbol, "deliverable", part.asset, part.security, part.quantity) for part in deliverable
    ]
    return [*components, _Leg(*group.cum, ex_symbol, "strike", "cash", currency, None)]
