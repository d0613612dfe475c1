"""Computes, for each event of a run, the margin on its series in each scenario, before and after."""

import polars as pl

from clearing.domain.book_tables import SCENARIOS
from clearing.margins.change import read_side
from clearing.margins.method import total_by_scenario
from clearing.runs.folder import RunFolder
from clearing.support import units
from clearing.support.errors import Diagnostics

_KEY = {"event_id": pl.String(), "currency": pl.String(), "scenario": pl.Enum(SCENARIOS)}


def margin_by_scenario(run: RunFolder, member: str | None) -> pl.DataFrame:
    """Return the margin on each event's series in each price scenario, before and after the adjustment.

    The columns are event_id, currency, scenario, before and after. The amounts are summed over one member's accounts,
    or over all accounts if `member` is None. A fair adjustment leaves `before` and `after` nearly equal. Raises
    `InputError` if one of those series has no risk array.
    """
    changes = run.read("series_map").filter(pl.col("status").is_in(["adjusted", "closed_out"]))
    changes = changes.select("event_id", before="isin_before", after=pl.col("isin_ex").last().over("isin_before"))
    is_members = pl.lit(True) if member is None else pl.col("member") == member
    rows = pl.DataFrame(schema=_KEY)
    for side in ("before", "after"):
        is_wanted = is_members & pl.col("isin").is_in(changes[side].drop_nulls().implode())
        held, series, covered = read_side(run, side, is_wanted, Diagnostics())
        totals = [pl.DataFrame(schema={**_KEY, side: units.CASH_TOTAL})]
        for (event_id,), isins in changes.group_by("event_id"):
            positions = held.filter(pl.col("isin").is_in(isins[side].drop_nulls().implode()))
            by_currency = total_by_scenario(positions, series, covered)
            long_form = by_currency.unpivot(index="currency", variable_name="scenario", value_name=side)
            totals.append(
                long_form.with_columns(event_id=pl.lit(event_id))
                .cast({"scenario": _KEY["scenario"]})
                .select(*_KEY, side)
            )
        rows = rows.join(pl.concat(totals), on=list(_KEY), how="full", coalesce=True)
    return rows.with_columns(pl.col("before", "after").fill_null(0)).sort(*_KEY).cast({"scenario": pl.String})
