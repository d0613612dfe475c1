"""Gives each series in an event's scope its status and its ex terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.series_terms import SERIES_COLUMNS
from clearing.domain.statuses import ADJUSTED, GONE, UNCHANGED
from clearing.plan import column_arithmetic
from clearing.plan.outcome import ClassChange, ClassSpec, Outcome
from clearing.plan.series_checks import check_series, warn_of_collisions
from clearing.support import limits, units
from clearing.support.errors import Diagnostics
from clearing.support.exact import Rounding, to_units
from clearing.support.small_frames import Coefficient, Lot, Wide, frame_of

_RENAMED_TO_CUM = (*SERIES_COLUMNS, "contracts")
_REWRITTEN = (*SERIES_COLUMNS, "expiry")


class _ClassRow(NamedTuple):
    """The values that all series of one class share under one event. `adjust` joins this row to each series."""

    class_symbol: str
    kind: str
    in_lepo_class: bool
    """Whether this row is for the low-exercise-price options that move to a class of their own."""
    event_id: str
    file: str
    currency: str
    is_neutral: bool
    is_closed: bool
    is_redefined: bool
    keeps_identity: bool
    needs_prices: bool
    cancels_orders: bool
    scales_risk_arrays: bool
    differentials: str
    underlying_cum: str
    underlying_new: str
    symbol_new: str
    kept_under: str | None
    expiry_new: date | None
    k_class: Coefficient
    lot_cum: Lot
    lot_new: Lot
    lot_gap: Wide
    multiplier: int
    keeps_strike: bool
    times: Wide
    less: Wide
    over: Wide


def _class_rows(outcome: Outcome) -> Iterator[_ClassRow]:
    """Yield a row for each class in the event's scope, and a second row where the class's LEPOs move separately."""
    for cum in outcome.scope:
        unchanged = ClassChange(cum, cum, "nothing")
        yield _class_row(outcome, cum, outcome.moves.get(cum.key, unchanged), in_lepo_class=False)
        if cum.key in outcome.lepo_moves:
            yield _class_row(outcome, cum, outcome.lepo_moves[cum.key], in_lepo_class=True)


def _class_row(outcome: Outcome, cum: ClassSpec, move: ClassChange, *, in_lepo_class: bool) -> _ClassRow:
    event, adjustment = outcome.event, outcome.event_for(cum).adjustment
    subtracted = adjustment.subtracted if move.effects.subtracts_cash else Fraction(0)
    factors = column_arithmetic.price_factors(move.ratio, subtracted)
    lot_k = move.k if move.effects.scales_lot else Decimal(1)
    return _ClassRow(
        class_symbol=cum.symbol,
        kind=cum.kind,
        in_lepo_class=in_lepo_class,
        event_id=event.id,
        file=event.file,
        currency=cum.currency,
        is_neutral=adjustment.is_neutral,
        is_closed=cum.key in outcome.closed,
        is_redefined=cum.key in outcome.redefined,
        keeps_identity=not adjustment.gives_new_isins,
        needs_prices=adjustment.effects.needs_prices,
        cancels_orders=adjustment.effects.cancels_orders,
        scales_risk_arrays=adjustment.effects.scales_risk_arrays,
        differentials=adjustment.differentials,
        underlying_cum=cum.underlying,
        underlying_new=move.ex.underlying,
        symbol_new=move.ex.symbol,
        kept_under=outcome.kept_under.get(cum.key),
        expiry_new=adjustment.new_expiry,
        k_class=move.k,
        lot_cum=cum.lot,
        lot_new=move.ex.lot,
        lot_gap=column_arithmetic.lot_gap(cum.lot, move.ex.lot, lot_k),
        multiplier=adjustment.contracts if move.effects.multiplies_contracts else 1,
        keeps_strike=move.keeps_strike,
        times=factors.times,
        less=factors.less,
        over=factors.over,
    )


def _rounding_cases(outcomes: Sequence[Outcome], figure: str) -> column_arithmetic.RoundingCases:
    """Return pairs of a row filter and a rounding, which say how to round each adjusted series' strike or price.

    `figure` names which of the two is rounded. The rounding can differ by event, by kind of contract and by price band.
    """
    users: dict[Rounding, list[str]] = {}
    for outcome in outcomes:
        for name, rounding in outcome.event.rulebook.roundings.items():
            kind, _, rounded_figure = name.partition(".")
            if rounded_figure == figure:
                users.setdefault(rounding, []).append(f"{outcome.step} {kind}")
    step_and_kind = pl.concat_str("step", "kind", separator=" ")
    cases = [case for outcome in outcomes for case in _tick_cases(outcome, figure)]
    for rounding, names in users.items():
        cases.append((ADJUSTED if len(users) == 1 else ADJUSTED & step_and_kind.is_in(names), rounding))
    return cases


def _tick_cases(outcome: Outcome, figure: str) -> Iterator[tuple[pl.Expr, Rounding]]:
    """Yield a row filter and a rounding for each price band in which the rulebook sets a special tick for `figure`.

    These ticks take precedence over the rulebook's usual rounding. An option's band is chosen by its cum strike, and a
    future's by its cum price. At NSE, for example, the tick is 0.01 below 250 rupees.
    """
    rulebook = outcome.event.rulebook
    for band in rulebook.ticks:
        kind, _, rounded_figure = band.figure.partition(".")
        if rounded_figure != figure:
            continue
        applies = ADJUSTED & (pl.col("step") == outcome.step) & (pl.col("kind") == kind)
        if band.below is not None:
            reference = units.units("strike_cum" if kind == "option" else "settlement_price_cum")
            applies &= reference < units.wide(to_units(band.below, limits.PRICE_DECIMALS))
        yield applies, Rounding(band.tick, rulebook.roundings[band.figure].mode)


_STATUS = (
    pl.when("is_neutral").then(pl.lit(UNCHANGED))
    .when(pl.col("qualifies") & pl.col("is_closed")).then(pl.lit("closed_out"))
    .when("qualifies").then(pl.lit("adjusted"))
    .when(pl.col("is_redefined") & (pl.col("positions") == 0)).then(pl.lit("delisted"))
    .when("expired").then(pl.lit("expired"))
    .when("expires_later").then(pl.lit("later_expiry"))
    .otherwise(pl.lit("no_open_interest"))
)  # fmt: skip


def adjust(scope: pl.DataFrame, outcomes: Sequence[Outcome], book: Book, diagnostics: Diagnostics) -> pl.DataFrame:
    """Return the series in `scope` with their status and their ex class, lot, strike and price.

    The ex ISIN and series code are added afterwards, by `Identities.assign`. Raises `InputError` if a series cannot be
    adjusted.
    """
    per_class = frame_of(_ClassRow, (row for outcome in outcomes for row in _class_rows(outcome)))
    class_splits = pl.col("class_symbol").is_in(per_class.filter("in_lepo_class")["class_symbol"].implode())
    rows = (
        scope.lazy()
        .with_columns(in_lepo_class=class_splits & pl.col("is_lepo") & pl.col("qualifies"))
        .join(per_class.lazy(), on=[*CLASS_KEY, "in_lepo_class"], maintain_order="left")
        .rename({name: f"{name}_cum" for name in _RENAMED_TO_CUM})
        .with_columns(status=_STATUS)
        .with_columns(
            strike_units=column_arithmetic.ex_strike(_rounding_cases(outcomes, "strike")),
            price_units=column_arithmetic.ex_price(_rounding_cases(outcomes, "price")),
        )
        .collect()
    )
    check_series(rows, outcomes, book, diagnostics)
    rows = rows.with_columns(
        k=pl.when(ADJUSTED).then("k_class"),
        underlying_ex=_ex_term("underlying_new", "underlying_cum"),
        class_symbol_ex=_ex_term("symbol_new", pl.coalesce("kept_under", "class_symbol_cum")),
        lot_ex=_ex_term("lot_new", "lot_cum"),
        strike_ex=_ex_term(units.decimal(pl.col("strike_units"), units.PRICE), "strike_cum"),
        settlement_price_ex=_ex_term(units.decimal(pl.col("price_units"), units.PRICE), "settlement_price_cum"),
        expiry_ex=_ex_term(pl.coalesce("expiry_new", "expiry"), "expiry"),
        contracts_ex=_ex_term(pl.col("contracts_cum") * pl.col("multiplier"), "contracts_cum"),
    )
    warn_of_collisions(rows, diagnostics)
    return rows


def _ex_term(if_adjusted: str | pl.Expr, otherwise: str | pl.Expr) -> pl.Expr:
    """Return an expression for one term of a series after an event, such as its ex strike.

    The value is `if_adjusted` for an adjusted series, null for a series that is closed out or delisted, and `otherwise`
    for any other series.
    """
    return pl.when(ADJUSTED).then(if_adjusted).when(~GONE).then(otherwise)


def _with_ex_terms(rows: pl.DataFrame, changes: pl.DataFrame, key: str, contracts: pl.Expr) -> pl.DataFrame:
    """Return `rows` in order, with the ex terms from `changes` and without the series that left the book.

    `key` is the column of `rows` that has the ISIN of the input book. `contracts` updates a count of contracts.
    """
    ex_terms = [pl.col(f"{name}_ex").alias(f"__row_{name}") for name in (*_REWRITTEN, "contracts")]
    new = changes.select(pl.col("isin_before").alias(key), *ex_terms, __row_gone=GONE)
    return (
        rows.join(new, on=key, how="left", maintain_order="left")
        .filter(pl.col("__row_gone").ne_missing(True))
        .with_columns(contracts, *(pl.coalesce(f"__row_{name}", name).alias(name) for name in _REWRITTEN))
        .drop(new.columns[1:])
    )


def after_round(series: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """Return the plan's working series with one round's changes applied, ready for the next round of events."""
    contracts = pl.coalesce("__row_contracts", "contracts").alias("contracts")
    return _with_ex_terms(series, changes, "isin_before", contracts)


def last_changes(changes: pl.DataFrame) -> pl.DataFrame:
    """Return each series' last change of the evening, which has the series' final terms."""
    return changes.filter(pl.col("isin_before").is_last_distinct())


def table(series: pl.DataFrame, final: pl.DataFrame) -> pl.DataFrame:
    """Return the book's series table after the evening."""
    open_interest = pl.col("open_interest") * pl.col("__row_contracts").fill_null(1)
    return _with_ex_terms(series, final, "isin", open_interest)
