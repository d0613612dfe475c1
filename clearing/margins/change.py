"""Computes margin before and after a run, and splits the change by its causes.

The causes (close-outs, rounded lots, rounded prices and so on) are applied one at a time, and the margin is computed
again after each. A cause's share of the change is the difference that it made, so the shares add up exactly.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import prod
from typing import NamedTuple

import polars as pl

from clearing.apply.cover import needs_of, warn_of_doubtful_deposits
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.book_tables import MARGIN_PARAMETERS, RISK_ARRAYS
from clearing.margins.method import (
    AMOUNTS,
    MARGIN_KEY,
    SHARE_DECIMALS,
    compute_margins,
    count_indicative,
    covered_shorts,
    net_positions,
    require_arrays_and_prices,
    series_parameters,
    warn_of_poor_fits,
)
from clearing.runs.folder import RunFolder
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.exact import Rounding, to_units
from clearing.support.messages import message

CAUSES = ("change_close_out", "change_groups", "change_lot", "change_price", "change_cover", "change_parameters")
"""The columns that split the change in margin, in the order in which their causes are applied."""
_SHARE_ROUNDING = Rounding.to(SHARE_DECIMALS, "half_up")


class NewParameters(NamedTuple):
    """Holds the risk arrays, and perhaps the classes' margin parameters, that were published after an adjustment."""

    arrays: pl.DataFrame
    classes: pl.DataFrame | None = None


def margin_change(
    run: RunFolder, member: str | None, new_parameters: NewParameters | None, diagnostics: Diagnostics
) -> tuple[pl.DataFrame, int]:
    """Compute each account's margin before and after a run, and split the change by cause, such as a rounded lot.

    Returns that table, and the number of held series whose risk array is an estimate rather than a published one. If
    `member` is None, every member is included.
    """
    is_wanted = pl.lit(True) if member is None else pl.col("member") == member
    held, cum, cover = read_side(run, "before", is_wanted, diagnostics)
    held_ex, ex, cover_ex = read_side(run, "after", is_wanted, diagnostics)

    changed = _changed_series(run)
    adjusted, closed = changed.drop_nulls("isin_ex"), changed.filter(pl.col("isin_ex").is_null())
    published = _with_new_parameters(run, new_parameters, adjusted, diagnostics) if new_parameters else ex

    if new_parameters:
        warn_of_poor_fits(held_ex, new_parameters.arrays, diagnostics)

    # Each of these tables has the cum ISINs, and one more effect of the run than the table before it.
    repriced = _ex_series_per_cum_contract(ex, adjusted)
    regrouped = cum.update(repriced.select("isin", "class_group", "product_group"), on="isin")
    resized = regrouped.update(_shares_at_cum_prices(adjusted), on="isin")

    # A product group in which nothing has changed is margined once. The others are margined at every step.
    affected = _affected_series([cum, published], [cover, cover_ex], changed)
    is_affected = pl.col("isin").is_in(affected.implode())
    untouched = compute_margins(held.filter(~is_affected), cum, cover, estimates=True)
    indicative = count_indicative(held_ex, published)
    held, held_ex = held.filter(is_affected), held_ex.filter(is_affected)
    still_open = held.join(closed, on="isin", how="anti")

    before = compute_margins(held, cum, cover)
    after = compute_margins(held_ex, published, cover_ex, estimates=True)
    after_close_out = compute_margins(still_open, cum, cover) if closed.height else before
    steps = {
        "change_close_out": after_close_out,
        "change_groups": after_close_out if regrouped.equals(cum) else compute_margins(still_open, regrouped, cover),
        "change_lot": compute_margins(still_open, resized, cover),
        "change_price": compute_margins(still_open, repriced, cover),
        "change_cover": compute_margins(held_ex, ex, cover_ex) if new_parameters else after,
        "change_parameters": after,
    }
    rows = _with_changes(_side_by_side(before, after), steps)
    same_on_both_sides = untouched.with_columns(
        *(pl.col(name).alias(f"{name}_before") for name in before.columns if name not in MARGIN_KEY),
        *(pl.lit(0, rows.schema[name]).alias(name) for name in (*CAUSES, "change")),
    )
    return pl.concat([rows, same_on_both_sides.select(rows.columns)]).sort(MARGIN_KEY), indicative


def _affected_series(sides: Sequence[pl.DataFrame], covers: Sequence[pl.DataFrame], changed: pl.DataFrame) -> pl.Series:
    """Return the ISINs, cum and ex, of the series whose margin may differ before and after a run.

    Margin is netted within a product group. So if any series or deposit cover in a group has changed, every series of
    that group is returned.
    """
    series = pl.concat(sides)
    on_one_side = (rows.filter(rows.is_unique()).select("isin") for rows in (series, pl.concat(covers)))
    different = pl.concat([*on_one_side, changed.select("isin")])
    groups = series.join(different, on="isin", how="semi")["product_group"]
    return series.filter(pl.col("product_group").is_in(groups.implode()))["isin"]


def _series_tables(run: RunFolder, side: str) -> list[pl.DataFrame]:
    """Read the series, classes and risk arrays of the run's `before` or `after` book."""
    return [run.read(f"{side}.{name}") for name in ("series", "classes", "risk_arrays")]


def read_side(
    run: RunFolder, side: str, is_wanted: pl.Expr, diagnostics: Diagnostics
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Read the three tables needed to margin a run's book. `side` is `before` or `after` the adjustment.

    The tables are the net positions, each series' margin parameters, and the short contracts that are covered by
    deposited shares. `is_wanted` filters the positions.
    """
    series = series_parameters(*_series_tables(run, side))
    held = net_positions(run.scan(f"{side}.positions").filter(is_wanted))
    if side == "before":
        require_arrays_and_prices(held, series.with_row_index(LINE, 1), "before/series.parquet", diagnostics)
    deposits = run.read(f"{side}.deposits").with_row_index(LINE, 1)
    needs = needs_of(run.read(f"{side}.classes"), run.read(f"{side}.deliverables"))
    warn_of_doubtful_deposits(deposits, needs, f"{side}/deposits.parquet", diagnostics)
    return held, series, covered_shorts(held, series, deposits, needs)


def _changed_series(run: RunFolder) -> pl.DataFrame:
    """Return each series that the run changed, by cum ISIN, with its final terms and the K of each of its events.

    `isin_ex` is null for a series that was closed out.
    """
    changes = run.read("series_map").filter(pl.col("status").is_in(["adjusted", "closed_out"]))
    final_terms = pl.col("isin_ex", "lot_ex", "contracts_ex").last()
    return changes.group_by(isin="isin_before").agg(final_terms, pl.col("k").drop_nulls())


def _ex_series_per_cum_contract(ex: pl.DataFrame, adjusted: pl.DataFrame) -> pl.DataFrame:
    """Return the adjusted series' margin parameters, restated per original contract and under the original ISINs.

    The unadjusted positions can then be margined at the adjusted terms. If one original contract became 2 contracts of
    100 shares each, its `shares` is 200.
    """
    series = ex.with_columns(pl.col("isin").replace(adjusted["isin_ex"], adjusted["isin"]))
    series = series.join(adjusted.select("isin", "contracts_ex"), on="isin", how="left", maintain_order="left")
    return series.with_columns(pl.col("shares") * pl.col("contracts_ex").fill_null(1)).drop("contracts_ex")


def _shares_at_cum_prices(adjusted: pl.DataFrame) -> pl.DataFrame:
    """Return the size of each adjusted contract in pre-event shares: new lot × contracts per old contract × K.

    If a lot of 21 became 30 under K = 0.703297, that is 21.09891. Margining 21.09891 shares at the cum prices shows the
    effect of rounding the lot, without the effect of rounding the prices.
    """
    sizes = adjusted.select("lot_ex", "contracts_ex", "k").unique()
    shares = []
    for lot, contracts, k_of_each_event in sizes.iter_rows():
        exact = Fraction(lot) * contracts * prod(map(Fraction, k_of_each_event))
        shares.append(to_units(_SHARE_ROUNDING(exact), SHARE_DECIMALS))
    with_shares = sizes.with_columns(shares=pl.Series(shares, dtype=pl.Int128))
    return adjusted.join(with_shares, on=sizes.columns).select("isin", "shares")


def _with_new_parameters(
    run: RunFolder, new: NewParameters, adjusted: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    """Return the adjusted series' margin parameters, using the risk arrays published after the adjustment.

    A published array may identify its series by either the cum or the ex ISIN.
    """
    series, classes, run_arrays = _series_tables(run, "after")
    to_ex_isin = pl.col("isin").replace(adjusted["isin"], adjusted["isin_ex"])
    arrays = new.arrays.select(*RISK_ARRAYS.schema).with_columns(to_ex_isin)
    unused = arrays.join(series, on="isin", how="anti", maintain_order="left")["isin"].to_list()
    if len(unused) == arrays.height:
        diagnostics.fault("--parameters", None, "no risk array is for a series of this run. Give cum or ex ISINs.")
        diagnostics.stop_on_faults()
    if unused:
        diagnostics.warn("--parameters", None, message("unused_risk_array", isins=unused))
    if new.classes is not None:
        classes = classes.update(new.classes.select(*CLASS_KEY, *MARGIN_PARAMETERS), on=CLASS_KEY)
    arrays = pl.concat([arrays, run_arrays.select(arrays.columns)]).unique("isin", keep="first")
    return series_parameters(series, classes, arrays)


def _side_by_side(before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Join the margins before and after. A product group that is held on only one side has 0 on the other."""
    before = before.rename(lambda name: name if name in MARGIN_KEY else f"{name}_before")
    rows = before.join(after, on=MARGIN_KEY, how="full", coalesce=True, nulls_equal=True)
    return rows.with_columns(pl.col(*AMOUNTS, *(f"{name}_before" for name in AMOUNTS)).fill_null(0))


def _with_changes(rows: pl.DataFrame, steps: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """Add the column `change` (margin after less margin before), and a column for each cause of that change.

    The causes are applied one at a time. `steps` maps each cause to the margins computed once that cause is applied.

    If a total goes from 100.00 to 100.47 with the new lot and then to 100.45 with the new prices, `change_lot` is 0.47
    and `change_price` is −0.02.
    """
    rows = rows.with_columns(previous_total="total_margin_before")
    total = pl.col("step_total").fill_null(0)
    for cause in CAUSES:
        step = steps[cause].select(*MARGIN_KEY, step_total="total_margin")
        rows = rows.join(step, on=MARGIN_KEY, how="left", nulls_equal=True)
        difference = (total - pl.col("previous_total")).alias(cause)
        rows = rows.with_columns(difference, previous_total=total).drop("step_total")
    return rows.with_columns(change=pl.col("total_margin") - pl.col("total_margin_before")).drop("previous_total")


def sum_by_account(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up a book's or a run's margins over product groups, to one row for each account and currency."""
    is_of_run = "change" in rows.columns
    amounts = ("total_margin_before", "total_margin", "change", *CAUSES) if is_of_run else AMOUNTS
    return rows.group_by(*HOLDER, "currency").agg(pl.col(*amounts).sum()).sort(*HOLDER, "currency")


def margin_by_account(run: RunFolder, member: str | None) -> pl.DataFrame:
    """Return the margin report that exports print: each account's margin before and after the run, and the change."""
    rows, _ = margin_change(run, member, None, Diagnostics())
    return sum_by_account(rows).drop("change_parameters")
