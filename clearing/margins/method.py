"""The risk-array margin of positions, by account and product group. docs/margin.md gives each rule and its standing."""

import polars as pl

from clearing.apply.cover import COVERABLE, DEPOSITOR, cover
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.book_tables import CLASSES, RISK_ARRAYS, SCENARIOS, SERIES
from clearing.support import limits, units
from clearing.support.errors import input_error
from clearing.support.exact import CENT

GROUP = (*HOLDER, "product_group", "currency")
SHARE_DECIMALS = 8
"""`shares`, the shares of one contract, is finer than a lot, so that it can hold a lot × K."""
_VALUE_DECIMALS = SHARE_DECIMALS + limits.PRICE_DECIMALS
_OFFSET_DECIMALS = 4
_ONE_SHARE = 10**SHARE_DECIMALS
_IS_OPTION, _NET = pl.col("kind") == "option", pl.col("net")


def terms_of(series: pl.DataFrame, classes: pl.DataFrame, arrays: pl.DataFrame) -> pl.DataFrame:
    """Each series with its class's parameters and its risk array, if it has one."""
    rows = series.select(*SERIES.schema).join(classes.select(*CLASSES.schema), on=CLASS_KEY, maintain_order="left")
    return rows.join(arrays.select(*RISK_ARRAYS.schema), on="isin", how="left", maintain_order="left").with_columns(
        class_group=pl.coalesce("class_group", "underlying"),
        product_group=pl.coalesce("product_group", "class_group", "underlying"),
        shares=units.units("lot") * 10 ** (SHARE_DECIMALS - limits.LOT_DECIMALS),
        is_spot=pl.col("expiry") == pl.col("expiry").min().over(CLASS_KEY),
    )


def net_positions(positions: pl.LazyFrame) -> pl.DataFrame:
    held = positions.filter((pl.col("long") > 0) | (pl.col("short") > 0))
    return held.select(*HOLDER, "isin", net=pl.col("long") - pl.col("short")).collect(engine="streaming")


def lacking(positions: pl.DataFrame, terms: pl.DataFrame) -> pl.DataFrame:
    """The held series that cannot be margined, each with what it `lacks`."""
    lacks = (
        pl.when(pl.col("up5").is_null())
        .then(pl.lit("risk array"))
        .when(_IS_OPTION & pl.col("settlement_price").is_null())
        .then(pl.lit("settlement_price"))
    )
    return (
        terms.with_columns(lacks=lacks)
        .drop_nulls("lacks")
        .join(positions, on="isin", how="semi", maintain_order="left")
    )


def covered(positions: pl.DataFrame, terms: pl.DataFrame, deposits: pl.DataFrame, needs: pl.DataFrame) -> pl.DataFrame:
    """The net short contracts that deposits cover: calls from the lowest strike up, then physical futures."""
    series = terms.with_row_index("place").filter(
        COVERABLE & pl.col("class_symbol").is_in(deposits["class_symbol"].implode())
    )
    shorts = positions.filter(_NET < 0).join(series.select("isin", *CLASS_KEY, "strike", "expiry", "place"), on="isin")
    shorts = shorts.with_columns(short=-_NET)
    shorts = shorts.join(cover(deposits, shorts, needs), on=DEPOSITOR, nulls_equal=True)
    earlier = pl.col("short").cum_sum().over(*DEPOSITOR, "kind") - pl.col("short")
    room = pl.when(_IS_OPTION).then("calls").otherwise("futures") - earlier
    return shorts.sort("strike", "expiry", "place", descending=[False, True, False]).select(
        *HOLDER, "isin", covered=pl.min_horizontal("short", pl.max_horizontal(room, 0))
    )


def _cents(value: pl.Expr, decimals: int) -> pl.Expr:
    return units.decimal(units.rounded(value, decimals, CENT, limits.CASH_DECIMALS), units.CASH_TOTAL)


def _require_room(positions: pl.DataFrame, terms: pl.DataFrame) -> None:
    """No sum may wrap around: bound the largest possible one with Python's unbounded integers."""
    figures = (*SCENARIOS, "short_adjustment", "settlement_price", "spot_spread_rate", "spread_rate", "minimum_rate")
    sizes = terms.select("isin", "shares", value=pl.max_horizontal(units.units(name).abs() for name in figures))
    contracts = positions.group_by("isin").agg(_NET.abs().cast(pl.Int128).sum()).join(sizes, on="isin")
    worst = sum(net * max(shares, _ONE_SHARE) * (value or 0) for _, net, shares, value in contracts.iter_rows())
    if worst >= limits.CASH * 100 * 10**_VALUE_DECIMALS:
        raise input_error("", f"the book's margins could pass the limit of {limits.CASH * 100:,}.")


def margins(
    positions: pl.DataFrame, terms: pl.DataFrame, covers: pl.DataFrame, *, estimates: bool = False
) -> pl.DataFrame:
    """The margin of each account in each product group. `estimates` adds the two components that are assumed."""
    _require_room(positions, terms)
    if covers.height:
        positions = positions.join(covers, on=[*HOLDER, "isin"], how="left", nulls_equal=True)
        positions = positions.with_columns(net=_NET + pl.col("covered").fill_null(0)).drop("covered")

    def per_contract(name: str) -> pl.Expr:
        return pl.col("shares") * units.units(name)

    def if_short(scenario: str, put_call: str) -> pl.Expr:
        floor = pl.when(pl.col("put_call") == put_call).then(per_contract("short_adjustment"))
        return pl.max_horizontal(per_contract(scenario), floor).alias(f"short_{scenario}")

    percent = 10 ** (limits.PRICE_DECIMALS + 2 - _OFFSET_DECIMALS)
    values = terms.lazy().select(
        "isin",
        "product_group",
        "currency",
        "class_group",
        *(per_contract(name).alias(name) for name in SCENARIOS),
        if_short("up5", "C"),
        if_short("down5", "P"),
        premium=pl.when(_IS_OPTION).then(per_contract("settlement_price")).otherwise(units.wide(0)),
        offset=(units.units("offset") // percent).clip(0, 10**_OFFSET_DECIMALS).min().over("class_group").fill_null(0),
    )
    owed = (-_NET).cast(pl.Int128)
    extreme = {name: pl.when(_NET < 0).then(f"short_{name}").otherwise(name) for name in ("up5", "down5")}
    losses = (
        positions.lazy()
        .join(values, on="isin")
        .with_columns((owed * extreme.get(name, pl.col(name))).alias(name) for name in ("premium", *SCENARIOS))
        .group_by(*GROUP, "class_group")
        .agg(pl.col("premium", *SCENARIOS).sum(), pl.col("offset").first())
        # A class group's gain offsets the other groups' losses only in part.
        .with_columns(
            pl.col(name) * pl.when(pl.col(name) < 0).then("offset").otherwise(10**_OFFSET_DECIMALS)
            for name in SCENARIOS
        )
        .group_by(GROUP)
        .agg(pl.col("premium", *SCENARIOS).sum())
        .with_columns(worst=pl.max_horizontal(*SCENARIOS, units.wide(0)))
    )
    worst = pl.coalesce(pl.when((pl.col(n) == pl.col("worst")) & (pl.col(n) > 0)).then(pl.lit(n)) for n in SCENARIOS)
    rows = losses.select(
        *GROUP,
        premium_margin=_cents(pl.col("premium"), _VALUE_DECIMALS),
        additional_margin=_cents(pl.col("worst"), _VALUE_DECIMALS + _OFFSET_DECIMALS),
        worst_scenario=worst,
    ).with_columns(total_margin=pl.col("premium_margin") + pl.col("additional_margin"))
    if estimates:
        rows = rows.join(_estimates(positions, terms), on=GROUP, nulls_equal=True)
    return rows.collect(engine="streaming")


def _estimates(positions: pl.DataFrame, terms: pl.DataFrame) -> pl.LazyFrame:
    """Straddle and minimum margin, by our reading of the class file's rates. Null where a book has no rates."""
    rates = ("spot_spread_rate", "spread_rate", "minimum_rate")
    series = terms.with_columns(lane=pl.struct(*CLASS_KEY, "put_call").rank("dense"))
    lanes = series.unique("lane").select(
        "lane", "product_group", "currency", "kind", *(units.units(name) for name in rates)
    )
    sizes = (
        positions.lazy()
        .join(series.lazy().select("isin", "lane", "is_spot"), on="isin")
        .with_columns(long=_NET.clip(0), short=(-_NET).clip(0), spot=_NET.abs() * pl.col("is_spot"))
        .group_by(*HOLDER, "lane")
        .agg(pl.col("long", "short", "spot").sum())
        .join(lanes.lazy(), on="lane")
    )
    spreads = pl.when(_IS_OPTION).then(0).otherwise(pl.min_horizontal("long", "short"))
    spot = pl.min_horizontal("spot", spreads)
    amounts = {
        "straddle_estimate": spot * pl.col("spot_spread_rate") + (2 * spreads - spot) * pl.col("spread_rate"),
        "minimum_estimate": (pl.col("long") - pl.col("short")).abs() * pl.col("minimum_rate"),
    }
    groups = sizes.with_columns(**amounts).group_by(GROUP)
    sums = groups.agg(pl.col(*amounts).sum(), pl.col(*amounts).null_count().name.suffix("_unknown"))
    known = (
        pl.when(pl.col(f"{n}_unknown") == 0).then(_cents(pl.col(n), limits.PRICE_DECIMALS)).alias(n) for n in amounts
    )
    return sums.select(*GROUP, *known)
