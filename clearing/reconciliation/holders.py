"""Whose figures theirs are: codes that a spreadsheet has robbed of their zeros, and members that the run lacks."""

from dataclasses import replace

import polars as pl

from clearing.reconciliation.theirs import Theirs
from clearing.support.errors import Diagnostics, format_list, suggestion


def their_holders(theirs: Theirs) -> pl.DataFrame:
    rows = theirs.positions if theirs.positions is not None else theirs.amounts
    assert rows is not None
    return rows.select(*theirs.holder).unique().collect(engine="streaming")


def with_our_codes(theirs: Theirs, found: pl.DataFrame, ours: pl.DataFrame, diagnostics: Diagnostics) -> Theirs:
    """Their rows with each code that we lack as the one code of ours that differs from it in leading zeros alone."""
    for name in () if theirs.run else theirs.holder:
        known, given = (set(holders[name].drop_nulls()) for holders in (ours, found))
        twins = {code: _twins(code, known - given) for code in sorted(given - known)}
        mended = {code: alike[0] for code, alike in twins.items() if len(alike) == 1}
        if mended:
            noun = name.replace("_", "-")
            told = format_list(f"{noun} {code} is not in the run, but {twin} is" for code, twin in mended.items())
            message = f"{told}. A spreadsheet drops leading zeros, so they are compared as the same."
            diagnostics.warn_text("code_lost_zeros", theirs.label, None, message)
            positions, amounts = (
                None if rows is None else rows.with_columns(pl.col(name).replace(mended))
                for rows in (theirs.positions, theirs.amounts)
            )
            theirs = replace(theirs, positions=positions, amounts=amounts)
        if name == "member" and (strangers := [code for code in twins if code not in mended]):
            message = f"the run has no member {format_list(strangers)}.{suggestion(strangers[0], known - given)}"
            diagnostics.warn_text("member_not_in_run", theirs.label, None, message)
    return theirs


def _twins(code: str, codes: set[str]) -> list[str]:
    return [other for other in codes if other.lstrip("0") == code.lstrip("0")] if code.isdecimal() else []
