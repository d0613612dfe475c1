"""Margin before and after a run, with the change split by its causes.

The book is margined again after each cause is added, and the causes are the differences. So they add up exactly.
"""

from fractions import Fraction
from math import prod

import polars as pl

from clearing.apply.cover import needs_of, warn_of_doubtful_deposits
from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.book_tables import MARGIN_PARAMETERS, RISK_ARRAYS
from clearing.margins.method import GROUP, SHARE_DECIMALS, covered, lacking, margins, net_positions, terms_of
from clearing.runs.folder import RunFolder
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, format_list
from clearing.support.exact import Rounding, to_units
from clearing.support.row_faults import report_rows

CAUSES = ("change_close_out", "change_groups", "change_lot", "change_price", "change_cover", "change_parameters")
NO_ARRAY = "series {isin} is held but has no {lacks}, and is never margined as zero. Add it."


def margin_change(
    run: RunFolder,
    member: str | None,
    arrays: pl.DataFrame | None,
    classes: pl.DataFrame | None,
    diagnostics: Diagnostics,
) -> tuple[pl.DataFrame, int]:
    """The rows, and how many held series rest on indicative arrays. `arrays` and `classes` are new parameters."""
    whose = pl.lit(True) if member is None else pl.col("member") == member
    tables = {
        side: [run.read(f"{side}.{name}") for name in ("series", "classes", "risk_arrays")]
        for side in ("before", "after")
    }
    cum, ex = (terms_of(*tables[side]) for side in tables)
    held, held_ex = (net_positions(run.scan(f"{side}.positions").filter(whose)) for side in tables)
    report_rows(diagnostics, "before/series.parquet", lacking(held, cum.with_row_index(LINE, 1)), NO_ARRAY)
    diagnostics.stop_on_faults()
    cover, cover_ex = _covered(run, "before", held, cum, diagnostics), _covered(run, "after", held_ex, ex, diagnostics)

    changes = run.read("series_map").filter(pl.col("status").is_in(["adjusted", "closed_out"]))
    final = changes.group_by(isin="isin_before").agg(
        pl.col("isin_ex", "lot_ex", "contracts_ex").last(), pl.col("k").drop_nulls()
    )
    staying = final.drop_nulls("isin_ex")
    as_cum = ex.with_columns(pl.col("isin").replace(staying["isin_ex"], staying["isin"]))
    # Positions stay in cum contracts until the last stages, so each stands for as many ex contracts as it has become.
    as_cum = as_cum.join(staying.select("isin", "contracts_ex"), on="isin", how="left", maintain_order="left")
    as_cum = as_cum.with_columns(pl.col("shares") * pl.col("contracts_ex").fill_null(1)).drop("contracts_ex")
    # Groups that default to the underlying change in a merger.
    regrouped = cum.update(as_cum.select("isin", "class_group", "product_group"), on="isin")
    groups = pl.concat([cum, regrouped]).join(final, on="isin", how="semi")["product_group"].implode()
    reached = held.join(cum.filter(pl.col("product_group").is_in(groups)), on="isin", how="semi")
    reached = reached.join(final.filter(pl.col("isin_ex").is_null()), on="isin", how="anti")
    # An ex contract, at exactly K times the cum prices, is a cum contract of ex lot × K shares.
    grid = Rounding.to(SHARE_DECIMALS, "half_up")
    sizes = staying.select("lot_ex", "contracts_ex", "k").unique()
    shares = [
        to_units(grid(Fraction(lot) * n * prod(map(Fraction, ks))), SHARE_DECIMALS) for lot, n, ks in sizes.iter_rows()
    ]
    resized = staying.join(sizes.with_columns(shares=pl.Series(shares, dtype=pl.Int128)), on=sizes.columns)

    new = ex
    if arrays is not None:
        series, old_classes, old_arrays = tables["after"]
        arrays = arrays.select(*RISK_ARRAYS.schema).with_columns(
            pl.col("isin").replace(staying["isin"], staying["isin_ex"])
        )
        unknown = arrays.join(series, on="isin", how="anti", maintain_order="left")["isin"]
        if len(unknown) == arrays.height:
            diagnostics.fault("--parameters", None, "no risk array is for a series of this run. Give cum or ex ISINs.")
            diagnostics.stop_on_faults()
        if len(unknown):
            diagnostics.warn_text(
                "unused_risk_array",
                "--parameters",
                None,
                f"the array of {format_list(unknown)} is for no series of this run.",
            )
        if classes is not None:
            old_classes = old_classes.update(classes.select(*CLASS_KEY, *MARGIN_PARAMETERS), on=CLASS_KEY)
        new = terms_of(
            series, old_classes, pl.concat([arrays, old_arrays.select(arrays.columns)]).unique("isin", keep="first")
        )

    before, after = margins(held, cum, cover), margins(held_ex, new, cover_ex, estimates=True)
    kept = margins(reached, cum, cover)
    stages = [
        kept,
        kept if regrouped.equals(cum) else margins(reached, regrouped, cover),
        margins(reached, regrouped.update(resized.select("isin", "shares"), on="isin"), cover),
        margins(reached, as_cum, cover),
        after if new is ex else margins(held_ex, ex, cover_ex),
        after,
    ]
    amounts = ("premium_margin", "additional_margin", "total_margin")
    rows = before.rename(lambda name: name if name in GROUP else f"{name}_before").join(
        after, on=GROUP, how="full", coalesce=True, nulls_equal=True
    )
    rows = rows.with_columns(pl.col(*amounts, *(f"{name}_before" for name in amounts)).fill_null(0))
    rows = rows.with_columns(so_far="total_margin_before")
    untouched = pl.when(~pl.col("product_group").is_in(groups)).then("total_margin_before")
    for cause, stage in zip(CAUSES, stages, strict=True):
        rows = rows.join(stage.select(*GROUP, stage="total_margin"), on=GROUP, how="left", nulls_equal=True)
        total = pl.coalesce("stage", untouched).fill_null(0)
        rows = rows.with_columns((total - pl.col("so_far")).alias(cause), so_far=total).drop("stage")
    rows = rows.with_columns(change=pl.col("total_margin") - pl.col("total_margin_before")).drop("so_far")
    return rows.sort(GROUP), new.filter("indicative").join(held_ex, on="isin", how="semi").height


def _covered(
    run: RunFolder, side: str, held: pl.DataFrame, terms: pl.DataFrame, diagnostics: Diagnostics
) -> pl.DataFrame:
    deposits = run.read(f"{side}.deposits").with_row_index(LINE, 1)
    needs = needs_of(run.read(f"{side}.classes"), run.read(f"{side}.deliverables"))
    warn_of_doubtful_deposits(deposits, needs, f"{side}/deposits.parquet", diagnostics)
    return covered(held, terms, deposits, needs)


def by_account(rows: pl.DataFrame) -> pl.DataFrame:
    """A book's or a run's margins, added up over product groups."""
    wanted = ("total_margin_before", "total_margin", "change", *CAUSES)
    names = wanted if "change" in rows.columns else ("premium_margin", "additional_margin", "total_margin")
    return rows.group_by(*HOLDER, "currency").agg(pl.col(*names).sum()).sort(*HOLDER, "currency")


def margin_by_account(run: RunFolder, member: str | None) -> pl.DataFrame:
    """The change as the exports show it."""
    return by_account(margin_change(run, member, None, None, Diagnostics())[0]).drop("change_parameters")
