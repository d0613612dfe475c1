"""Checks the member, account and sub-account codes in a member's file against the codes in the run."""

from dataclasses import replace

import polars as pl

from clearing.reconciliation.statement import Statement
from clearing.support.errors import Diagnostics, nearest_spelling
from clearing.support.messages import message


def restore_leading_zeros(statement: Statement, run_holders: pl.DataFrame, diagnostics: Diagnostics) -> Statement:
    """Match the member's codes to the run's, restoring leading zeros that a spreadsheet dropped (1001 → 01001).

    A code is changed only if exactly one code of the run fits. Each change draws a warning, and so does a member code
    that fits none.
    """
    if statement.run:
        return statement
    stated_holders = statement.holders()
    for column in statement.holder_columns:
        in_run = set(run_holders[column].drop_nulls())
        stated = set(stated_holders[column].drop_nulls())
        unknown, unused = sorted(stated - in_run), in_run - stated
        restored = {code: match for code in unknown if (match := _same_but_for_zeros(code, unused))}
        if restored:
            changes = [message(f"restored_code.{column}", stated=old, restored=new) for old, new in restored.items()]
            diagnostics.warn(statement.label, None, message("code_lost_zeros", changes=changes))
            statement = _replace_codes(statement, column, restored)
        if column == "member":
            _warn_of_unknown_members([code for code in unknown if code not in restored], unused, statement, diagnostics)
    return statement


def _same_but_for_zeros(code: str, candidates: set[str]) -> str | None:
    """Return the only candidate that differs from a numeric code just by leading zeros, or None."""
    matches = [candidate for candidate in candidates if candidate.lstrip("0") == code.lstrip("0")]
    return matches[0] if code.isdecimal() and len(matches) == 1 else None


def _replace_codes(statement: Statement, column: str, new_codes: dict[str, str]) -> Statement:
    positions, amounts = (
        None if rows is None else rows.with_columns(pl.col(column).replace(new_codes))
        for rows in (statement.positions, statement.amounts)
    )
    others = {
        name: rows.with_columns(pl.col(column).replace(new_codes)) for name, rows in statement.other_tables.items()
    }
    return replace(statement, positions=positions, amounts=amounts, other_tables=others)


def _warn_of_unknown_members(
    members: list[str], candidates: set[str], statement: Statement, diagnostics: Diagnostics
) -> None:
    if not members:
        return
    if nearest := nearest_spelling(members[0], candidates):
        warning = message("member_not_in_run.similar", members=members, nearest=nearest)
    else:
        warning = message("member_not_in_run.unknown", members=members)
    diagnostics.warn(statement.label, None, warning)
