"""Summarises other members' series, so that the copy of a run exported to one member can still be verified."""

from clearing.runs.folder import RunFolder
from clearing.runs.provenance import Withheld
from clearing.support.database import connect
from clearing.verification.sql_rules import define_given, define_steps

_SERIES_OF_OTHER_MEMBERS = """
    SELECT DISTINCT step, class_symbol, kind, underlying, lot, qualifies, is_held, is_lepo, fair_value IS NOT NULL
    FROM step.series_in_scope
    WHERE isin_before NOT IN (SELECT isin FROM given.before_positions WHERE member = $member)
    ORDER BY ALL
"""


def withheld_series(run: RunFolder, member: str) -> tuple[Withheld, ...]:
    """Summarise, for each event and class, the series in which `member` has no position.

    If the book was a single file of positions, the run exported to this member omits those series. They still help to
    decide whether their class gets a new symbol, so verification needs this summary. It names no series and no member.
    """
    with connect() as db:
        define_given(db, run)
        define_steps(db, run.version)
        return tuple(Withheld(*row) for row in db.execute(_SERIES_OF_OTHER_MEMBERS, {"member": member}).fetchall())
