"""Computes the risk-array margin of positions, by account and product group.

A series' *risk array* gives the gain per share of a long position in each of ten price scenarios. Margin is the cost of
buying back the options (premium margin) plus the loss in the worst scenario (additional margin). A debit is positive.
docs/margin.md says which rules are CC&G's and which are our assumptions.

Amounts are whole numbers of a small decimal unit until `_to_cents` rounds them, once.
"""

import polars as pl

from clearing.apply.cover import COVERABLE, DEPOSITOR, cover
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.book_tables import CLASSES, RISK_ARRAYS, SCENARIOS, SERIES
from clearing.support import limits, units
from clearing.support.errors import Diagnostics, input_error
from clearing.support.exact import CENT
from clearing.support.messages import message
from clearing.support.row_faults import report_rows

MARGIN_KEY = (*HOLDER, "product_group", "currency")
"""The columns that identify one row of margins."""
AMOUNTS = ("premium_margin", "additional_margin", "total_margin")
SHARE_DECIMALS = 8
"""The decimals of the column `shares` (shares per contract). It has more than a lot, so that it can hold a lot × K."""

_VALUE_DECIMALS = SHARE_DECIMALS + limits.PRICE_DECIMALS
_OFFSET_DECIMALS = 4
_FULL_OFFSET = 10**_OFFSET_DECIMALS
_ONE_SHARE = 10**SHARE_DECIMALS
_RATES = ("spot_spread_rate", "spread_rate", "minimum_rate")
_IS_OPTION = pl.col("kind") == "option"
_NET = pl.col("net")


def series_parameters(series: pl.DataFrame, classes: pl.DataFrame, arrays: pl.DataFrame) -> pl.DataFrame:
    """Join each series to its class's margin parameters and to its risk array, which is null where there is none."""
    rows = series.select(*SERIES.schema).join(classes.select(*CLASSES.schema), on=CLASS_KEY, maintain_order="left")
    rows = rows.join(arrays.select(*RISK_ARRAYS.schema), on="isin", how="left", maintain_order="left")
    return rows.with_columns(
        class_group=pl.coalesce("class_group", "underlying"),
        product_group=pl.coalesce("product_group", "class_group", "underlying"),
        shares=units.units("lot") * 10 ** (SHARE_DECIMALS - limits.LOT_DECIMALS),
        is_spot=pl.col("expiry") == pl.col("expiry").min().over(CLASS_KEY),
    )


def net_positions(positions: pl.LazyFrame) -> pl.DataFrame:
    """Return each open position with its `net` contracts: 10 long and 3 short give 7."""
    held = positions.filter((pl.col("long") > 0) | (pl.col("short") > 0))
    return held.select(*HOLDER, "isin", net=pl.col("long") - pl.col("short")).collect(engine="streaming")


def require_arrays_and_prices(
    positions: pl.DataFrame, series: pl.DataFrame, label: str, diagnostics: Diagnostics
) -> None:
    """Raise `InputError` if a held series has no risk array, or a held option has no settlement price."""
    missing = (
        pl.when(pl.col("up5").is_null())
        .then(pl.lit("risk array"))
        .when(_IS_OPTION & pl.col("settlement_price").is_null())
        .then(pl.lit("settlement_price"))
    )
    incomplete = series.with_columns(missing=missing).drop_nulls("missing")
    held = incomplete.join(positions, on="isin", how="semi", maintain_order="left")
    fault = "series {isin} is held but has no {missing}, so its margin cannot be computed. Add the {missing}."
    report_rows(diagnostics, label, held, fault)
    diagnostics.stop_on_faults()


def warn_of_poor_fits(positions: pl.DataFrame, arrays: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn of held series whose computed risk array is unreliable.

    `clearing arrays` sets the column `poor_fit` where its model could not reproduce the series' settlement price.
    """
    if "poor_fit" in arrays:
        flagged = arrays.filter(pl.col("poor_fit").cast(pl.String).str.to_lowercase().is_in(["true", "vero"]))
        if isins := flagged.join(positions, on="isin", how="semi", maintain_order="left")["isin"].to_list():
            diagnostics.warn("", None, message("poor_fit_margined", isins=isins))


def count_indicative(positions: pl.DataFrame, series: pl.DataFrame) -> int:
    """Return how many held series have a risk array that was scaled or computed, rather than one that was published."""
    return series.filter("indicative").join(positions, on="isin", how="semi").height


def covered_shorts(
    positions: pl.DataFrame, series: pl.DataFrame, deposits: pl.DataFrame, needs: pl.DataFrame
) -> pl.DataFrame:
    """Return how many contracts of each net short position are `covered` by deposited shares, and so need no margin.

    Calls are covered from the lowest strike up, and then physically settled futures. With a lot of 500, a deposit of
    1,500 shares covers both of 2 calls struck at 10, and 1 of 4 calls struck at 12. `needs` gives the securities that
    one contract of each class delivers.
    """
    has_deposit = pl.col("class_symbol").is_in(deposits["class_symbol"].implode())
    coverable = series.with_row_index("book_order").filter(COVERABLE & has_deposit)
    coverable = coverable.select("isin", *CLASS_KEY, "strike", "expiry", "book_order")
    shorts = positions.filter(_NET < 0).join(coverable, on="isin").with_columns(short=-_NET)
    shorts = shorts.join(cover(deposits, shorts, needs), on=DEPOSITOR, nulls_equal=True)
    shorts = shorts.sort("strike", "expiry", "book_order", descending=[False, True, False])
    earlier_shorts = pl.col("short").cum_sum().over(*DEPOSITOR, "kind") - pl.col("short")
    cover_left = pl.when(_IS_OPTION).then("calls").otherwise("futures") - earlier_shorts
    return shorts.select(*HOLDER, "isin", covered=pl.min_horizontal("short", pl.max_horizontal(cover_left, 0)))


def compute_margins(
    positions: pl.DataFrame, series: pl.DataFrame, covered: pl.DataFrame, *, estimates: bool = False
) -> pl.DataFrame:
    """Return the margin of each account in each product group.

    Take 2 short calls with a lot of 500, a price of 0.40 and a worst loss of 0.25 a share. The premium margin is
    2 × 500 × 0.40 = 400, the additional margin is 2 × 500 × 0.25 = 250, and the total is 650.

    `estimates` adds columns for straddle margin and minimum margin, which are not part of the total.
    """
    _require_no_overflow(positions, series)
    positions = _uncovered(positions, covered)
    losses = _scenario_losses(positions, series).with_columns(worst=pl.max_horizontal(*SCENARIOS, units.wide(0)))
    worst_scenario = pl.coalesce(
        pl.when((pl.col(name) == pl.col("worst")) & (pl.col(name) > 0)).then(pl.lit(name)) for name in SCENARIOS
    )
    rows = losses.select(
        *MARGIN_KEY,
        premium_margin=_to_cents(pl.col("premium"), _VALUE_DECIMALS),
        additional_margin=_to_cents(pl.col("worst"), _VALUE_DECIMALS + _OFFSET_DECIMALS),
        worst_scenario=worst_scenario,
    ).with_columns(total_margin=pl.col("premium_margin") + pl.col("additional_margin"))
    if estimates:
        rows = rows.join(_straddle_and_minimum_margin(positions, series), on=MARGIN_KEY, nulls_equal=True)
    return rows.collect(engine="streaming")


def total_by_scenario(positions: pl.DataFrame, series: pl.DataFrame, covered: pl.DataFrame) -> pl.DataFrame:
    """Return, by currency, the sum of the margins that the accounts would owe if each scenario were the only one.

    In one scenario an account owes its premium margin, plus its loss if it has one. A gain counts as no loss.
    """
    _require_no_overflow(positions, series)
    premium = pl.col("premium") * _FULL_OFFSET
    owed = (premium + pl.max_horizontal(name, units.wide(0)) for name in SCENARIOS)
    totals = (
        _to_cents(each.sum(), _VALUE_DECIMALS + _OFFSET_DECIMALS).alias(name)
        for name, each in zip(SCENARIOS, owed, strict=True)
    )
    return _scenario_losses(_uncovered(positions, covered), series).group_by("currency").agg(totals).collect()


def _uncovered(positions: pl.DataFrame, covered: pl.DataFrame) -> pl.DataFrame:
    """Return the net positions less the short contracts that deposits cover."""
    if covered.is_empty():
        return positions
    positions = positions.join(covered, on=[*HOLDER, "isin"], how="left", nulls_equal=True)
    return positions.with_columns(net=_NET + pl.col("covered").fill_null(0)).drop("covered")


def _contract_values(series: pl.DataFrame) -> pl.LazyFrame:
    """Return, for one contract of each series, its premium and its gain in each scenario.

    `short_up5` and `short_down5` replace the two extreme scenarios for a short position. They are at least the
    *short-option adjustment*, the clearing house's least charge for a short option that is far out of the money.
    """

    def per_contract(name: str) -> pl.Expr:
        return pl.col("shares") * units.units(name)

    def for_short(scenario: str, put_call: str) -> pl.Expr:
        floor = pl.when(pl.col("put_call") == put_call).then(per_contract("short_adjustment"))
        return pl.max_horizontal(per_contract(scenario), floor).alias(f"short_{scenario}")

    # The class file gives the offset as a percentage. A class group takes the lowest offset of its classes.
    offset = units.units("offset") // 10 ** (limits.PRICE_DECIMALS + 2 - _OFFSET_DECIMALS)
    return series.lazy().select(
        "isin",
        "product_group",
        "currency",
        "class_group",
        *(per_contract(name).alias(name) for name in SCENARIOS),
        for_short("up5", "C"),
        for_short("down5", "P"),
        premium=pl.when(_IS_OPTION).then(per_contract("settlement_price")).otherwise(units.wide(0)),
        offset=offset.clip(0, _FULL_OFFSET).min().over("class_group").fill_null(0),
    )


def _scenario_losses(positions: pl.DataFrame, series: pl.DataFrame) -> pl.LazyFrame:
    """Return each account's premium and its loss in each scenario, by product group.

    Gains and losses net in full within a class group, but only in part between class groups. At an offset of 75%, a
    loss of 1,000 in one class group and a gain of 400 in another give 1,000 − 300 = 700.
    """
    net_short = (-_NET).cast(pl.Int128)
    extreme = {name: pl.when(_NET < 0).then(f"short_{name}").otherwise(name) for name in ("up5", "down5")}
    losses = ((net_short * extreme.get(name, pl.col(name))).alias(name) for name in ("premium", *SCENARIOS))
    by_position = positions.lazy().join(_contract_values(series), on="isin").with_columns(losses)
    totals = pl.col("premium", *SCENARIOS).sum()
    by_class_group = by_position.group_by(*MARGIN_KEY, "class_group").agg(totals, pl.col("offset").first())
    after_offset = by_class_group.with_columns(
        pl.col(name) * pl.when(pl.col(name) < 0).then("offset").otherwise(_FULL_OFFSET) for name in SCENARIOS
    )
    return after_offset.group_by(MARGIN_KEY).agg(totals)


def _straddle_and_minimum_margin(positions: pl.DataFrame, series: pl.DataFrame) -> pl.LazyFrame:
    """Estimate straddle margin and minimum margin from the class's rates. Each is null where a rate is missing.

    The formulas are our assumption. Take 5 long futures in the nearest (spot) month and 3 short in a later month. The
    3 straddles cost 3 × `spot_spread_rate` + 3 × `spread_rate`, and the 2 net contracts cost 2 × `minimum_rate`.
    """
    # Contracts are netted within a class, with calls and puts kept apart.
    series = series.with_columns(netting_set=pl.struct(*CLASS_KEY, "put_call").rank("dense"))
    rates = series.unique("netting_set").select(
        "netting_set", "product_group", "currency", "kind", *(units.units(name) for name in _RATES)
    )
    contracts = (
        positions.lazy()
        .join(series.lazy().select("isin", "netting_set", "is_spot"), on="isin")
        .with_columns(long=_NET.clip(0), short=(-_NET).clip(0), spot=_NET.abs() * pl.col("is_spot"))
        .group_by(*HOLDER, "netting_set")
        .agg(pl.col("long", "short", "spot").sum())
        .join(rates.lazy(), on="netting_set")
    )
    straddles = pl.when(_IS_OPTION).then(0).otherwise(pl.min_horizontal("long", "short"))
    spot_legs = pl.min_horizontal("spot", straddles)
    other_legs = 2 * straddles - spot_legs
    estimates = {
        "straddle_estimate": spot_legs * pl.col("spot_spread_rate") + other_legs * pl.col("spread_rate"),
        "minimum_estimate": (pl.col("long") - pl.col("short")).abs() * pl.col("minimum_rate"),
    }
    groups = contracts.with_columns(**estimates).group_by(MARGIN_KEY)
    sums = groups.agg(pl.col(*estimates).sum(), pl.col(*estimates).null_count().name.suffix("_unknown"))
    where_known = (
        pl.when(pl.col(f"{name}_unknown") == 0).then(_to_cents(pl.col(name), limits.PRICE_DECIMALS)).alias(name)
        for name in estimates
    )
    return sums.select(*MARGIN_KEY, *where_known)


def _to_cents(value: pl.Expr, decimals: int) -> pl.Expr:
    """Round a scaled integer to cents. With `decimals` = 3, the integer 12345 means 12.345, and becomes 12.35."""
    return units.decimal(units.rounded(value, decimals, CENT, limits.CASH_DECIMALS), units.CASH_TOTAL)


def _require_no_overflow(positions: pl.DataFrame, series: pl.DataFrame) -> None:
    """Raise `InputError` if a sum of margins could overflow a 128-bit column, where it would wrap around silently.

    The largest possible sum is computed with Python's integers, which cannot overflow.
    """
    figures = (*SCENARIOS, "short_adjustment", "settlement_price", *_RATES)
    largest = series.select("isin", "shares", value=pl.max_horizontal(units.units(name).abs() for name in figures))
    contracts = positions.group_by("isin").agg(_NET.abs().cast(pl.Int128).sum()).join(largest, on="isin")
    bound = sum(net * max(shares, _ONE_SHARE) * (value or 0) for _, net, shares, value in contracts.iter_rows())
    if bound >= limits.CASH * 100 * 10**_VALUE_DECIMALS:
        raise input_error(
            "",
            f"the book's margins could pass the limit of {limits.CASH * 100:,}. "
            "Check its quantities, lots and risk arrays for a figure that is too large.",
        )
