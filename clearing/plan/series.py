"""What events do to series: each one's status, and the strike and price of those that are adjusted."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.domain.book import Book
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.book_tables import SERIES
from clearing.domain.event import Event
from clearing.domain.statuses import ADJUSTED, GONE, UNCHANGED
from clearing.plan.classes import Classes
from clearing.plan.outcome import Count, Key, Move, Outcome, Terms
from clearing.plan.series_rules import check_series, warn_of_collisions
from clearing.support import limits, units
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.exact import Rounding, to_units
from clearing.support.small_frames import Coefficient, Lot, Price, Wide, frame_of

TERMS = ("isin", "series_code", "class_symbol", "strike", "settlement_price")
"""The columns of a series that an event rewrites."""
_LEPO_WORD = r"(?i)(^|[\s()])LEPO($|[\s()])"


def counted_series(events: Sequence[Event]) -> pl.Expr:
    """The series, joined with their classes, whose positions can decide anything. No others need counting."""

    def minds_every_series(event: Event) -> bool:
        is_special = event.adjustment.closes or event.adjustment.absorbs_right or len(event.underlyings) > 1
        return is_special or event.series != "all" or event.classes is not None or event.last_expiry is not None

    day = max((event.cum_date for event in events), default=date.min)
    reached = pl.col("underlying").is_in([name for event in events for name in event.underlyings])
    minded = pl.col("underlying").is_in([name for e in events if minds_every_series(e) for name in e.underlyings])
    expires_tonight = pl.col("expiry") == day  # in any class, since its basket may hold the share
    return expires_tonight | (reached & (minded | (pl.col("expiry") < day) | pl.col("settlement_price").is_null()))


def in_reach(book: Book, underlyings: Collection[str]) -> pl.DataFrame:
    """The series that the evening can touch, each with its ISIN in `before/`.

    `positions` counts the open ones, and `named` tells whether any row names the series. Where they decide nothing
    and were not counted, they are 0 and true. `contracts` is what one contract of `before/` has become.
    """
    classes = book["classes"].filter(pl.col("underlying").is_in(list(underlyings)))
    described = pl.col("description").str.contains(_LEPO_WORD).fill_null(False)
    return (
        book["series"]
        .select(*SERIES.schema, LINE)
        .join(classes.select(*CLASS_KEY, described_as_lepo=described), on=CLASS_KEY, maintain_order="left")
        .join(book.held, on="isin", how="left", validate="1:1", maintain_order="left")
        .with_columns(pl.col("positions").fill_null(0), pl.col("named").fill_null(True), isin_before="isin")
        .with_columns(contracts=pl.lit(1, pl.Int64))
    )


class _Reach(NamedTuple):
    """Which series of a class an event adjusts."""

    class_symbol: str
    kind: str
    step: int
    cum_date: date
    last_expiry: date
    every: bool
    listed: bool
    renames: bool
    lepo_strike: Price | None


class _FairValue(NamedTuple):
    step: int
    isin: str
    fair_value: Price


def in_scope(live: pl.DataFrame, steps: Mapping[int, Event], classes: Classes) -> pl.DataFrame:
    """The series of one round's events, and whether each has expired or qualifies for adjustment."""
    reach = (
        _Reach(
            class_symbol=cum.symbol,
            kind=cum.kind,
            step=step,
            cum_date=event.cum_date,
            last_expiry=event.last_expiry or date.max,
            every=event.series == "all",
            listed=event.classes is None or cum.symbol in event.classes,
            renames=event.adjustment.renames,
            lepo_strike=event.rulebook.lepo_strike,
        )
        for step, event in steps.items()
        for cum in classes.scope(event)
    )
    scope = live.join(frame_of(_Reach, reach), on=CLASS_KEY, validate="m:1", maintain_order="left")
    is_open = (pl.col("positions") > 0) | (pl.col("open_interest").fill_null(0) > 0)
    expired, later = pl.col("expiry") <= pl.col("cum_date"), pl.col("expiry") > pl.col("last_expiry")
    low_call = (pl.col("put_call") == "C") & (pl.col("strike") <= pl.col("lepo_strike"))
    described = pl.col("described_as_lepo") & pl.col("lepo_strike").is_not_null() & (pl.col("kind") == "option")
    return _with_fair_values(scope, steps).with_columns(
        expired=expired,
        later=later,
        qualifies=pl.col("renames") | (~expired & ~later & pl.col("listed") & (pl.col("every") | is_open)),
        is_lepo=described | low_call.fill_null(False),
    )


def _with_fair_values(scope: pl.DataFrame, steps: Mapping[int, Event]) -> pl.DataFrame:
    rows = [_FairValue(step, *pair) for step, event in steps.items() for pair in event.action.fair_values.items()]
    if not rows:
        return scope.with_columns(fair_value=pl.lit(None, units.PRICE))
    values = frame_of(_FairValue, rows)
    return (
        scope.join(values, on=["step", "isin"], how="left", maintain_order="left")
        # After an earlier event of the evening, the exchange's list may still use the ISIN that the day began with.
        .join(values.rename({"isin": "isin_before"}), on=["step", "isin_before"], how="left", maintain_order="left")
        .with_columns(fair_value=pl.coalesce("fair_value", "fair_value_right"))
        .drop("fair_value_right")
    )


def count_by_class(scope: pl.DataFrame) -> dict[Key, Count]:
    qualifies, positions = pl.col("qualifies"), pl.col("positions")
    counts = scope.group_by(CLASS_KEY).agg(
        qualifying=qualifies.sum(),
        left=(~qualifies).sum(),
        lepos=(qualifies & pl.col("is_lepo")).sum(),
        valued=pl.col("fair_value").count(),
        positions_live=(positions * ~(pl.col("expired") | pl.col("later"))).sum(),
        positions_left=(positions * (pl.col("expired") | pl.col("later")) * ~qualifies).sum(),
    )
    return {(row.pop("class_symbol"), row.pop("kind")): Count(**row) for row in counts.iter_rows(named=True)}


class _ClassChange(NamedTuple):
    """All that is the same for the series of a class, or for those that go `apart` as low-exercise-price options.

    In units of a price, an ex figure is (cum × `times` − `less`) ÷ `over`.
    """

    class_symbol: str
    kind: str
    apart: bool
    event_id: str
    file: str
    currency: str
    neutral: bool
    closing: bool
    displaced: bool
    keeps_identity: bool
    differentials: str
    underlying_cum: str
    underlying_new: str
    symbol_new: str
    kept_under: str | None
    k_class: Coefficient
    lot_cum: Lot
    lot_new: Lot
    lot_gap: Wide
    multiplier: int
    keeps_strike: bool
    times: Wide
    less: Wide
    over: Wide


def _class_changes(outcome: Outcome, cum: Terms) -> Iterator[_ClassChange]:
    event, adjustment = outcome.event, outcome.event.adjustment
    parts = {False: outcome.moves.get(cum.key, Move(cum, cum, "nothing")), True: outcome.lepo_moves.get(cum.key)}
    for apart, move in parts.items():
        if move is None:
            continue
        less = adjustment.subtracted if move.method == "subtract" else Fraction(0)
        lot_cum, lot_ex = (to_units(terms.lot, limits.LOT_DECIMALS) for terms in (cum, move.ex))
        k = Decimal(1) if move.method == "contracts" else move.k
        yield _ClassChange(
            class_symbol=cum.symbol,
            kind=cum.kind,
            apart=apart,
            event_id=event.id,
            file=event.file,
            currency=cum.currency,
            neutral=adjustment.is_neutral,
            closing=cum.key in outcome.closed,
            displaced=cum.key in outcome.displaced,
            keeps_identity=adjustment.identity == "none",
            differentials=adjustment.differentials,
            underlying_cum=cum.underlying,
            underlying_new=move.ex.underlying,
            symbol_new=move.ex.symbol,
            kept_under=outcome.kept_under.get(cum.key),
            k_class=move.k,
            lot_cum=cum.lot,
            lot_new=move.ex.lot,
            lot_gap=lot_cum * 10**limits.K_DECIMALS - lot_ex * to_units(k, limits.K_DECIMALS),
            multiplier=adjustment.contracts if move.method == "contracts" else 1,
            keeps_strike=move.keeps_strike,
            times=move.ratio.numerator * less.denominator,
            less=less.numerator * move.ratio.denominator * 10**limits.PRICE_DECIMALS,
            over=move.ratio.denominator * less.denominator,
        )


def _ex_figure(column: str, figure: str, outcomes: Sequence[Outcome]) -> pl.Expr:
    """A strike or a price in units, rounded by the rule of each row's event and kind, unless nothing changes it."""
    by_rule: dict[Rounding, list[str]] = {}
    for outcome in outcomes:
        for name, rule in outcome.event.rulebook.roundings.items():
            if name.endswith(f".{figure}"):
                by_rule.setdefault(rule, []).append(f"{outcome.step} {name.partition('.')[0]}")
    # Cash that is subtracted leaves the strike of an option and the price of a stock future, and nothing else.
    less = pl.col("less") if figure == "strike" else pl.when(pl.col("kind") == "future").then("less").otherwise(0)
    changes = ADJUSTED & ((pl.col("times") != pl.col("over")) | (less != 0))
    changes &= ~pl.col("keeps_strike") if figure == "strike" else pl.lit(True)
    cum, choices = units.units(f"{column}_cum"), []
    for rule, cases in by_rule.items():
        tick = units.wide(to_units(rule.tick, limits.PRICE_DECIMALS))
        ex = units.quotient(cum * pl.col("times") - less, pl.col("over") * tick, rule.mode) * tick
        is_case = pl.concat_str("step", "kind", separator=" ").is_in(cases) if len(by_rule) > 1 else pl.lit(True)
        choices.append(pl.when(changes & is_case).then(ex))
    return pl.coalesce(*choices, cum)


_STATUS = (
    pl.when("neutral").then(pl.lit(UNCHANGED))
    .when(pl.col("qualifies") & pl.col("closing")).then(pl.lit("closed_out"))
    .when("qualifies").then(pl.lit("adjusted"))
    .when(pl.col("displaced") & (pl.col("positions") == 0)).then(pl.lit("delisted"))
    .when("expired").then(pl.lit("expired"))
    .when("later").then(pl.lit("later_expiry"))
    .otherwise(pl.lit("no_open_interest"))
)  # fmt: skip


def adjust(scope: pl.DataFrame, outcomes: Sequence[Outcome], book: Book, diagnostics: Diagnostics) -> pl.DataFrame:
    """One round's series with their status and ex terms, but for their new identity."""
    per_class = frame_of(_ClassChange, (row for o in outcomes for cum in o.scope for row in _class_changes(o, cum)))
    parting = pl.col("class_symbol").is_in(per_class.filter("apart")["class_symbol"].implode())
    rows = (
        scope.lazy()
        .with_columns(apart=parting & pl.col("is_lepo") & pl.col("qualifies"))
        .join(per_class.lazy(), on=[*CLASS_KEY, "apart"], maintain_order="left")
        .rename({name: f"{name}_cum" for name in (*TERMS, "contracts")})
        .with_columns(status=_STATUS)
        .with_columns(
            strike=_ex_figure("strike", "strike", outcomes), price=_ex_figure("settlement_price", "price", outcomes)
        )
        .collect()
    )
    check_series(rows, outcomes, book, diagnostics)

    def ex(new: str | pl.Expr, old: str | pl.Expr) -> pl.Expr:
        return pl.when(ADJUSTED).then(new).when(~GONE).then(old)

    rows = rows.with_columns(
        k=pl.when(ADJUSTED).then("k_class"),
        underlying_ex=ex("underlying_new", "underlying_cum"),
        class_symbol_ex=ex("symbol_new", pl.coalesce("kept_under", "class_symbol_cum")),
        lot_ex=ex("lot_new", "lot_cum"),
        strike_ex=ex(units.decimal(pl.col("strike"), units.PRICE), "strike_cum"),
        settlement_price_ex=ex(units.decimal(pl.col("price"), units.PRICE), "settlement_price_cum"),
        contracts_ex=ex(pl.col("contracts_cum") * pl.col("multiplier"), "contracts_cum"),
    )
    warn_of_collisions(rows, diagnostics)
    return rows


def _updated(rows: pl.DataFrame, changes: pl.DataFrame, key: str, multiplied: pl.Expr) -> pl.DataFrame:
    """Rows in their order with the ex terms of `changes`, less those that are gone."""
    new = changes.select(
        "isin_before", *(pl.col(f"{name}_ex").alias(f"__row_{name}") for name in (*TERMS, "contracts")), __row_gone=GONE
    )
    joined = rows.join(new.rename({"isin_before": key}), on=key, how="left", maintain_order="left")
    return (
        joined.filter(pl.col("__row_gone").ne_missing(True))
        .with_columns(multiplied, *(pl.coalesce(f"__row_{name}", name).alias(name) for name in TERMS))
        .drop(new.columns[1:])
    )


def advance(live: pl.DataFrame, changes: pl.DataFrame) -> pl.DataFrame:
    """The series as the next round finds them."""
    return _updated(live, changes, "isin_before", pl.coalesce("__row_contracts", "contracts").alias("contracts"))


def final_terms(changes: pl.DataFrame) -> pl.DataFrame:
    """The last change of each series."""
    return changes.filter(pl.col("isin_before").is_last_distinct())


def rewritten(series: pl.DataFrame, final: pl.DataFrame) -> pl.DataFrame:
    """The book's series table after the evening."""
    return _updated(series, final, "isin", pl.col("open_interest") * pl.col("__row_contracts").fill_null(1))
