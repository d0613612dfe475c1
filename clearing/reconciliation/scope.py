"""Lists which fields a reconciliation compared and which it could not, so that "No breaks" is not misunderstood."""

from typing import NamedTuple

import polars as pl

from clearing.reconciliation.reference import Reference
from clearing.reconciliation.statement import Statement, of_member
from clearing.support.errors import Diagnostics
from clearing.support.messages import message

_TERMS = (
    "class_symbol",
    "strike",
    "settlement_price",
    "lot",
    "underlying",
    "deliverable",
    "currency",
    "isin",
    "settlement",
)
_REPORT_OF_TABLE = {"deliveries": "delivery_obligations", "deposits": "deposit_cover"}
"""For deliveries and deposits, the report that shows whether an event affected any."""


class Scope(NamedTuple):
    """The names of the fields that were compared, and of those that were not.

    A name is a column, such as `strike`, or a whole group of columns: `positions`, `terms` or `cash`.
    """

    compared: tuple[str, ...]
    not_compared: tuple[str, ...]

    @classmethod
    def from_flags(cls, was_compared: dict[str, bool]) -> "Scope":
        """Sort field names into the compared and the not compared, keeping their order."""
        compared = tuple(name for name, flag in was_compared.items() if flag)
        return cls(compared, tuple(name for name in was_compared if name not in compared))


def scope_of_series(reference: Reference, statement: Statement) -> Scope:
    """Return which fields `reconcile --series` compares, given what the exchange's file states."""
    terms = _terms_compared(reference, statement) | {"settlement_price": False}
    return Scope.from_flags({"positions": False, **terms, "cash": False})


def scope_of_holdings(reference: Reference, statement: Statement, member: str | None) -> Scope:
    """Return which fields a reconciliation of positions or cash compares, given what the member's file states."""
    was_compared: dict[str, bool] = {}
    if statement.positions is None:
        was_compared |= {"positions": False, "terms": False}
    elif reference.net or statement.net:
        was_compared |= {"long": False, "short": False, "net": True, **_terms_compared(reference, statement)}
    else:
        was_compared |= {"long": True, "short": True, **_terms_compared(reference, statement)}

    if statement.amounts is None:
        was_compared["cash"] = False
    else:
        was_compared |= {"amount": True, "series": bool(statement.run) or statement.identifies_series}
        was_compared |= {name: name in statement.cash_columns for name in ("currency", "settlement_date")}

    was_compared |= {name: False for name in ("account", "sub_account") if name not in statement.holder_columns}
    for table, report in _REPORT_OF_TABLE.items():
        if table in statement.other_tables and reference.has_table(f"after.{table}"):
            was_compared[table] = True
        elif statement.positions is not None and _has_rows(reference, report, member):
            was_compared[table] = False
    return Scope.from_flags(was_compared)


def warn_of_uncompared_changes(reference: Reference, statement: Statement, diagnostics: Diagnostics) -> None:
    """Warn if an event changed a deliverable or an underlying, and the member's file has no column to check it by."""
    changed_by_run = {
        "deliverable": _has_rows(reference, "deliverable_changes", member=None),
        "underlying": (reference.series["underlying"] != reference.series["underlying_cum"]).any(),
    }
    for term, changed in changed_by_run.items():
        if changed and not statement.states(term):
            diagnostics.warn(statement.label, None, message("change_not_compared", column=term))


def _terms_compared(reference: Reference, statement: Statement) -> dict[str, bool]:
    """Return, for each contract term such as the strike, whether the reconciliation can compare that term.

    A term is compared if the member's file gives it. The ISIN is reported as not compared if every series that the
    run's events cover still has a provisional ISIN.
    """
    was_compared = {name: statement.states(name) for name in _TERMS}
    is_provisional = reference.series.filter(pl.col("event_id").is_not_null())["isin_provisional"]
    was_compared["isin"] &= is_provisional.is_empty() or not is_provisional.all()
    was_compared["settlement"] &= reference.series["settlement"].is_not_null().any()
    return was_compared


def _has_rows(reference: Reference, report: str, member: str | None) -> bool:
    return not of_member(reference.scan(report), member).head(1).collect().is_empty()
