"""Supplies the facts about other members' series that verification needs for one member's extract of a run."""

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

    A member's extract of a flat file omits those series, yet they help to decide whether their class moves. The
    summary names no series and no member.
    """
    with connect() as db:
        define_given(db, run)
        define_steps(db, run.version)
        return tuple(Withheld(*row) for row in db.execute(_SERIES_OF_OTHER_MEMBERS, {"member": member}).fetchall())
