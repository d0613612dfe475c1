"""Presents the tables of one or more runs in a DuckDB database: as views to query, or as a copy saved to a file."""

import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import polars as pl

from clearing.runs import audit
from clearing.runs.cash_ledger import VIEWS, View, view_query
from clearing.runs.folder import RunFolder
from clearing.runs.formats import SCHEMAS
from clearing.support.database import Connection, connect, literal
from clearing.support.errors import input_error
from clearing.support.staging import new_file
from clearing.verification.sql_rules import (
    define_steps,
    given_name,
    inherited_queries,
    is_book_table,
    rules_for_version,
)

Runs = Mapping[str, RunFolder]
"""Runs by their labels. A run's label appears in the column `run` of every table."""

_MAX_RUNS_WITH_ALL_VIEWS = 10
_LISTS_TABLES = re.compile(r"(?i)\bshow\b|information_schema|duckdb_|pragma|query_table")
_EVENTS = """
SELECT e ->> 'id' AS event_id, (e ->> 'step')::BIGINT AS step, e ->> 'type' AS type, e ->> 'underlying' AS underlying,
    (e ->> 'cum_date')::DATE AS cum_date, (e ->> 'ex_date')::DATE AS ex_date,
    (e ->> 'settlement_date')::DATE AS settlement_date, (e ->> 'k')::DECIMAL(18, 10) AS k,
    e -> 'rulebook' ->> 'name' AS rulebook, run
FROM (SELECT run, unnest((manifest -> 'events')::JSON[]) AS e FROM manifests)
"""


def create_views(db: Connection, runs: Runs, desks: Sequence[Path], query: str) -> None:
    """Create a view of each table of the runs, for `query` to read.

    Views are slow to create if they span many runs, or derive their rows as the cash ledger and the bookings do. Those
    are created only if the query mentions them. `desks` are the desks that any of the runs came from.
    """

    def is_needed(name: str) -> bool:
        return name in query.lower() or bool(_LISTS_TABLES.search(query))

    few_runs = len(runs) <= _MAX_RUNS_WITH_ALL_VIEWS
    files = [file for file in SCHEMAS if few_runs or is_needed(_table_name(file).partition(".")[2])]
    _create_relations(db, runs, "VIEW", files)
    _create_derived(db, runs, desks, "VIEW", [view for view in VIEWS if is_needed(view)])
    if is_needed("audit"):
        _create_audit(db, desks)


def save_database(runs: Runs, desks: Sequence[Path], target: Path) -> None:
    """Copy the runs into a DuckDB file, together with the views that let an auditor rerun the last run's checks."""
    if target.is_file() and not _is_duckdb_file(target):
        raise input_error(target, "exists and is not a DuckDB database, so it is left alone. Choose another name.")
    label, run = list(runs.items())[-1]
    with new_file(target) as file:
        # DuckDB names a database after its file, and a name such as "before" would clash with one of the schemas.
        draft = file.with_name("saved runs.duckdb")
        with connect(draft) as db:
            _create_relations(db, runs, "TABLE", SCHEMAS)
            _create_derived(db, runs, desks, "TABLE", VIEWS)
            _create_audit(db, desks)
            _create_verification_views(db, label, run)
        draft.replace(file)


def _is_duckdb_file(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def _table_name(file: str) -> str:
    """Return the SQL name for a file of a run: `after/series.parquet` gives `after.series`."""
    folder, _, name = file.removesuffix(".parquet").partition("/")
    return f"{folder}.{name}" if folder in ("before", "after") else f"main.{name}"


def _union_all(queries: list[str]) -> str:
    """Join queries with UNION ALL as a balanced tree, because DuckDB limits how deeply a query may nest."""
    if len(queries) == 1:
        return queries[0]
    middle = len(queries) // 2
    return f"FROM ({_union_all(queries[:middle])}) UNION ALL BY NAME FROM ({_union_all(queries[middle:])})"


def _create_relations(db: Connection, runs: Runs, relation: Literal["VIEW", "TABLE"], files: Iterable[str]) -> None:
    """Create one view or table for each of `files`, holding the rows of all the runs, and add `events`."""
    db.execute("CREATE SCHEMA before; CREATE SCHEMA after")
    for file in files:
        # The label is selected first, so that if the user's book also has a column "run", DuckDB renames the user's.
        selects = [f"SELECT {literal(label)} AS run, * FROM ({run.select(file)})" for label, run in runs.items()]
        db.execute(f"CREATE {relation} {_table_name(file)} AS SELECT * EXCLUDE (run), run FROM ({_union_all(selects)})")
    manifests = ", ".join(f"({literal(label)}, {literal(run.manifest.as_json())}::JSON)" for label, run in runs.items())
    db.execute(f"CREATE TABLE manifests AS FROM (VALUES {manifests}) AS t(run, manifest)")
    db.execute(f"CREATE {relation} events AS {_EVENTS}")


def _create_derived(
    db: Connection, runs: Runs, desks: Sequence[Path], relation: Literal["VIEW", "TABLE"], views: Iterable[View]
) -> None:
    """Create the cash ledger and the bookings. A desk's bookings include those of the runs that were replaced."""
    desk_folders = {desk.resolve() for desk in desks}
    for view in views:
        selects = []
        for label, run in runs.items():
            is_at_desk = run.path.parent.parent.resolve() in desk_folders
            rows = view_query(run, view, with_history=is_at_desk)
            selects.append(f"SELECT *, {literal(label)} AS run FROM ({rows})")
        db.execute(f"CREATE {relation} {view} AS {_union_all(selects)}")


def _create_audit(db: Connection, desks: Sequence[Path]) -> None:
    """Create the table `audit`, which says who did what at each desk. It is empty if no desk was given."""
    trail = pl.concat([pl.DataFrame(schema=audit.SCHEMA), *(audit.audit_trail(desk) for desk in desks)])
    db.register("audit_trail", trail)
    db.execute("CREATE TABLE audit AS FROM audit_trail")
    db.unregister("audit_trail")


def _create_verification_views(db: Connection, label: str, run: RunFolder) -> None:
    """Create the views that the checks in `sql/` read: `given` (what a run wrote) and `expected` (as recomputed)."""
    of_this_run = f"WHERE run = {literal(label)}"
    db.execute("CREATE SCHEMA given; CREATE SCHEMA expected")
    db.execute(f"CREATE VIEW given.manifest AS SELECT manifest FROM main.manifests {of_this_run}")
    for file in SCHEMAS:
        if is_book_table(file):
            # A book is verified as it was written, without the columns that later format versions added.
            excluded = ", ".join(["run", *run.columns_it_lacks(file)])
            columns = f"* EXCLUDE ({excluded}), row_number() OVER (ORDER BY rowid) - 1 AS __row"
        else:
            columns = "* EXCLUDE (run)"
        db.execute(f"CREATE VIEW given.{given_name(file)} AS SELECT {columns} FROM {_table_name(file)} {of_this_run}")
    for name, query in inherited_queries(run).items():
        db.execute(f"CREATE TABLE {name} AS {query}")
    define_steps(db, run.version)
    for rule in rules_for_version("expected", run.version):
        db.execute(f"CREATE VIEW expected.{rule.name} AS {rule.text}")
    # The saved views call `if` as a function, which DuckDB before version 2.0 does not have.
    db.execute('CREATE MACRO "if"(test, yes, no) AS CASE WHEN test THEN yes ELSE no END')
