"""Selects the series whose expiry an event moves, and warns where moved series become identical to others."""

from collections.abc import Sequence

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.event import Event
from clearing.plan.outcome import Outcome
from clearing.support.errors import Diagnostics
from clearing.support.messages import message

_CONTRACT = (*CLASS_KEY, "expiry", "put_call", "strike")


def expiry_moves(event: Event) -> pl.Expr:
    """Return a filter for the series whose expiry date the event changes.

    Those are the series that expire on `old_expiry`, or else all that expire after `new_expiry`. A series that was due
    to expire on the cum date can still move, but one that expired earlier cannot.
    """
    expiry, old, new = pl.col("expiry"), event.adjustment.old_expiry, event.adjustment.new_expiry
    is_named = expiry == old if old else expiry > new
    return is_named & (expiry != new) & (expiry >= event.cum_date)


def warn_of_alike_series(
    outcomes: Sequence[Outcome], changes: pl.DataFrame, series_after: pl.DataFrame, diagnostics: Diagnostics
) -> None:
    """Warn of moved series that now have the same class, expiry and strike as another series."""
    for outcome in outcomes:
        if not outcome.event.adjustment.effects.moves_expiry:
            continue
        moved_isins = changes.filter(step=outcome.step)["isin_ex"].implode()
        groups = series_after.group_by(_CONTRACT, maintain_order=True).agg(
            "isin", has_moved=pl.col("isin").is_in(moved_isins).any()
        )
        alike = groups.filter(pl.col("has_moved") & (pl.col("isin").list.len() > 1))
        if alike.height:
            first = alike.row(0, named=True)
            warning = message("series_alike", groups=alike.height, isins=first["isin"], expiry=first["expiry"])
            diagnostics.warn(outcome.event.file, None, warning)
