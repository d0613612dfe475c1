"""What a reconciliation compared and what it could not, so that "No breaks" claims no more than it should."""

from typing import NamedTuple

import polars as pl

from clearing.reconciliation.amounts import names_series
from clearing.reconciliation.ours import Ours
from clearing.reconciliation.theirs import Theirs
from clearing.support.errors import Diagnostics

_TERMS = ("class_symbol", "strike", "settlement_price", "lot", "underlying", "deliverable", "currency", "isin")
_BESIDE_POSITIONS = {"deliveries": "delivery_obligations", "deposits": "deposit_cover"}
"""What an event changes and no reconciliation compares, with the report that shows whether there is any."""


class Scope(NamedTuple):
    compared: tuple[str, ...]
    not_compared: tuple[str, ...]


def scope_of(ours: Ours, theirs: Theirs, member: str | None, diagnostics: Diagnostics, *, series: bool) -> Scope:
    """Each name is that of a column, but for `positions`, `terms` and `cash`, which stand for all of theirs."""
    tried: dict[str, bool] = {}
    if theirs.positions is not None and not series:
        gross = not (ours.net or theirs.net)
        tried |= {"long": gross, "short": gross} | ({} if gross else {"net": True})
    else:
        tried["positions"] = False
    if theirs.positions is not None or series:
        tried |= {name: theirs.gives(name) for name in _TERMS}
        tried["settlement_price"] &= not series
        real = ours.series.filter(pl.col("event_id").is_not_null())["isin_provisional"].not_()
        tried["isin"] &= real.any() or real.is_empty()
        _warn_of_unseen_changes(ours, theirs, diagnostics)
    else:
        tried["terms"] = False
    if theirs.amounts is not None and not series:
        tried |= {"amount": True, "series": bool(theirs.run) or names_series(theirs)}
        tried |= {name: name in theirs.details for name in ("currency", "settlement_date")}
    else:
        tried["cash"] = False
    if not series:
        tried |= {name: False for name in ("account", "sub_account") if name not in theirs.holder}
    if theirs.positions is not None and not series:
        tried |= {name: False for name, report in _BESIDE_POSITIONS.items() if _has_rows(ours, report, member)}
    return Scope(*(tuple(name for name, done in tried.items() if done is wanted) for wanted in (True, False)))


def _has_rows(ours: Ours, report: str, member: str | None) -> bool:
    rows = ours.scan(report)
    return not (rows if member is None else rows.filter(member=member)).head(1).collect().is_empty()


def _warn_of_unseen_changes(ours: Ours, theirs: Theirs, diagnostics: Diagnostics) -> None:
    changed = {
        "deliverable": not ours.scan("deliverable_changes").head(1).collect().is_empty(),
        "underlying": (ours.series["underlying"] != ours.series["underlying_cum"]).any(),
    }
    for name in (name for name in changed if changed[name] and not theirs.gives(name)):
        message = f"gives no {name}, which tonight's events changed, so that change is not compared."
        diagnostics.warn_text("change_not_compared", theirs.label, None, message)
