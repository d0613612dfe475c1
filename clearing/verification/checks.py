"""Runs the checks of `sql/` against one run folder, and collects what they find.

A file of `sql/checks/` is a query that must return no row. A file of `sql/expected/` is a query that must return
exactly the run's table of the same name.
"""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import Literal

import duckdb

from clearing.domain.reports import EARLY_REPORTS
from clearing.runs.folder import FLAT_FILE, RunFolder
from clearing.runs.formats import SCHEMAS
from clearing.support import progress
from clearing.support.database import Connection, SqlFile, first_line, read_parquet
from clearing.verification.background_database import BackgroundDatabase, background_database
from clearing.verification.compare import (
    MOST_FINDINGS,
    checksum,
    describe_row,
    differences,
    have_same_columns,
    have_same_rows,
    renumbered,
    row_count,
)
from clearing.verification.flat_file import flat_file_relations
from clearing.verification.manifest_findings import event_file_findings, summary_findings
from clearing.verification.sql_rules import (
    checksum_file,
    create_given_statement,
    create_macros_statement,
    create_manifest_statement,
    create_step_statement,
    given_name,
    inherited_queries,
    rules_for_version,
)


@dataclass(frozen=True)
class Check:
    """Holds the result of one check: its name, the question that it asks of a run, and the first few faults found."""

    name: str
    question: str
    findings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Return whether the check found no fault."""
        return not self.findings


HASH_CHECK = ("hashes", "Is every file there, with the hash in the manifest?")
EVENTS_CHECK = ("events", "Does the manifest agree with the stored event files and their effect?")
READABLE_CHECK = ("readable", "Can the run's tables be read?")
"""These three checks are made in Python. Every other check takes its name and question from a file of `sql/`."""

EXACT_ROWS = 50_000
"""A table of up to this many rows is compared row by row. A larger table is compared by checksum first."""
TINY_ROWS = 2_000
"""A book of up to this many positions and series is verified in memory, without DuckDB's query optimiser.

The queries are the same. At this size, planning them and opening the files takes longer than running them.
"""

_FILE_OF_CHECK = {given_name(file): file for file in SCHEMAS} | {"flat": FLAT_FILE}
_EARLY_FILES = [
    file for file in SCHEMAS if not file.startswith(("after", "reports")) or given_name(file) in EARLY_REPORTS
]
"""The files that a run writes before its positions. Verification starts on them while the rest is being written."""
_TABLES_THAT_LOSE_ROWS = ("after_series", "after_positions", "after_orders", "after_risk_arrays")
_CHECKSUM_MEMORY_LIMIT = "300MB"
_UNBALANCED = "step.unbalanced_events"

_Checksums = dict[str, int | None]
"""The checksum of each table of positions, by the table's name."""


def verification_database() -> AbstractContextManager[BackgroundDatabase]:
    """Open the DuckDB database in which a run is verified, to be passed to `begin_checks`.

    The database starts up in the background, so open it early.
    """
    options = (
        "preserve_insertion_order = false",
        "disable_parquet_prefetching = true",
        "parquet_metadata_cache = true",
    )
    settings = "; ".join(f"SET GLOBAL {option}" for option in options)
    return background_database(f"{settings}; CREATE SCHEMA given; CREATE SCHEMA step; {create_macros_statement()}")


def begin_checks(database: BackgroundDatabase, run: RunFolder) -> Callable[[], tuple[list[Check], bool]]:
    """Start verifying a run in the background, and return a function that finishes the job.

    At this point only `before/`, `inputs/` and the early reports need to exist. Call the returned function once every
    file is written. It returns every check except `hashes`, and whether longs equal shorts in each series that pays
    cash.
    """
    steps = rules_for_version("steps", run.version)
    early_steps = list(takewhile(lambda sql: "given.rp_mc10" not in sql.text, steps))
    is_tiny = database.submit(partial(_tune_to_size_of_book, run)).result()
    essential = [
        database.create("given.manifest", create_manifest_statement(run)),
        *_create_given(database, run, _EARLY_FILES, in_memory=is_tiny),
        *_create_steps(database, [*early_steps, checksum_file("removed_rows")]),
    ]
    expected_checksums = _submit_checksums(database, "expected")
    event_files = database.submit(lambda _: event_file_findings(run))

    def finish() -> tuple[list[Check], bool]:
        late_files = [file for file in SCHEMAS if file not in _EARLY_FILES]
        essential.extend(_create_given(database, run, late_files, in_memory=is_tiny))
        for name, query in inherited_queries(run).items():
            database.create(name, f"CREATE VIEW {name} AS {query}")
        checksums = (expected_checksums, _submit_checksums(database, "given"))
        _create_steps(database, steps[len(early_steps) :])
        pending = list(_submit_sql_checks(database, run, checksums))
        unbalanced = database.submit(lambda db: row_count(db, _UNBALANCED), reads=_UNBALANCED)
        try:
            for relation in essential:
                relation.result()
        except duckdb.Error as error:
            return [Check(*READABLE_CHECK, (_describe_failure(error),))], False
        # If the cash cannot be totalled, the checks that read the totals report the error.
        balanced = None if unbalanced.exception() else unbalanced.result() == 0
        summary = database.submit(lambda db: summary_findings(run, db, balanced=balanced))
        checks = [Check(*EVENTS_CHECK, (*event_files.result(), *summary.result()))]
        checks += [_wait_for_check(sql, findings) for sql, findings in progress.through(pending)]
        return checks, bool(balanced)

    return finish


def _tune_to_size_of_book(run: RunFolder, db: Connection) -> bool:
    """Configure DuckDB for the size of the run's book, and return whether the book has at most `TINY_ROWS` rows.

    Up to `EXACT_ROWS` positions and series, DuckDB uses one thread. Up to `TINY_ROWS`, its query optimiser is off too.
    At those sizes, threads and the optimiser cost more time than they save.
    """
    try:
        tables = (read_parquet(run.path / "before" / f"{name}.parquet") for name in ("positions", "series"))
        rows = max(row_count(db, table) for table in tables)
    except duckdb.Error:
        return False  # The check `readable` reports a file that cannot be read.
    if rows > EXACT_ROWS:
        return False
    db.execute("SET GLOBAL threads = 1")
    if rows <= TINY_ROWS:
        db.execute("SET GLOBAL enable_optimizer = false")
    return rows <= TINY_ROWS


def _create_given(
    database: BackgroundDatabase, run: RunFolder, files: Iterable[str], *, in_memory: bool
) -> list[Future[Connection]]:
    """Make the run's files available to the SQL. With `in_memory`, each file is read once and not by every query."""
    relation: Literal["TABLE", "VIEW"] = "TABLE" if in_memory else "VIEW"
    return [database.create(f"given.{given_name(file)}", create_given_statement(run, file, relation)) for file in files]


def _create_steps(database: BackgroundDatabase, steps: Iterable[SqlFile]) -> list[Future[Connection]]:
    return [database.create(f"step.{step.name}", create_step_statement(step)) for step in steps]


def _submit_checksums(database: BackgroundDatabase, side: str) -> Future[_Checksums]:
    """Start computing a checksum of each table that has a row for every position, in the background.

    With `side` = `expected`, the checksums are of the rows that the SQL recomputes. With `given`, they are of the rows
    in the run's files. If the two agree, a large table passes without a row-by-row comparison. A checksum never fails a
    table. A small book, or a query that raises an error, gives no checksums, and the tables are then compared in full.
    """
    sql = checksum_file(side)

    def compute(db: Connection) -> _Checksums:
        if row_count(db, "given.before_positions") <= EXACT_ROWS:
            return {}
        # With more memory, DuckDB copies the rows that several aggregates read, which is slower than streaming them.
        db.execute(f"SET SESSION operator_memory_limit = '{_CHECKSUM_MEMORY_LIMIT}'")
        try:
            result = db.execute(sql.text)
            tables = [column[0] for column in result.description]
            return {table: total for row in result.fetchall() for table, total in zip(tables, row, strict=True)}
        except duckdb.Error:
            return {}

    return database.submit(compute, reads=f"{sql.text} given.before_positions")


def _submit_sql_checks(
    database: BackgroundDatabase, run: RunFolder, checksums: Sequence[Future[_Checksums]]
) -> Iterator[tuple[SqlFile, Future[list[str]]]]:
    """Start each SQL check of a run in the background. Yield each SQL file with a `Future` of the faults found.

    The checks are the files of `sql/checks/` and `sql/expected/`.
    """
    for sql in rules_for_version("checks", run.version):
        yield sql, database.submit(partial(_offending_rows, sql), reads=sql.text)
    tables_with_checksums = checksum_file("given").listed("tables")
    for sql in rules_for_version("expected", run.version):
        if sql.name == "flat" and not run.manifest.flat:
            continue
        own_checksums = checksums if sql.name in tables_with_checksums else ()
        task = partial(_table_findings, run, sql, own_checksums)
        yield sql, database.submit(task, reads=f"{sql.text} given.{sql.name}", after=own_checksums)


def _wait_for_check(sql: SqlFile, findings: Future[list[str]]) -> Check:
    """Wait for one check's findings. A query that raises an error fails its check."""
    try:
        return Check(sql.name, sql.question, tuple(findings.result()))
    except duckdb.Error as error:
        return Check(sql.name, sql.question, (f"cannot be worked out: {_describe_failure(error)}",))


def _describe_failure(error: duckdb.Error) -> str:
    """Return the first line of a DuckDB error, to report as the reason why a check failed.

    If the disk is full, `OSError` is raised instead, because that is no fault of the run being verified.
    """
    if "No space left" in str(error):
        raise OSError(errno.ENOSPC, "No space left on device") from error
    return first_line(error)


def _offending_rows(sql: SqlFile, db: Connection) -> list[str]:
    """Run a file of `sql/checks/`, and describe the first few rows that it returns. A sound run gives none."""
    result = db.execute(f"FROM ({sql.text}) LIMIT {MOST_FINDINGS}")
    columns = [column[0] for column in result.description]
    return [describe_row(dict(zip(columns, row, strict=True))) for row in result.fetchall()]


def _table_findings(run: RunFolder, sql: SqlFile, checksums: Sequence[Future[_Checksums]], db: Connection) -> list[str]:
    """Compare one table of the run with its query in `sql/expected/`, and describe the differences."""
    expected, actual = f"({sql.text})", f"given.{sql.name}"
    if _checksums_agree(sql.name, checksums) and have_same_columns(db, expected, actual):
        return []
    rows = row_count(db, "given.after_positions" if sql.name == "flat" else actual)
    if sql.name == "flat":
        expected, actual = flat_file_relations(db, run, expected)
    if sql.name in _TABLES_THAT_LOSE_ROWS and rows < row_count(db, actual.replace("after_", "before_")):
        expected = renumbered(expected)
    if rows > EXACT_ROWS:
        if checksum(db, expected) == checksum(db, actual):
            return []
    else:
        # Store the expected rows, so that their query is planned and run only once.
        ((expected_rows,),) = db.execute(f"CREATE TEMP TABLE expected_rows AS FROM {expected}").fetchall()
        expected = "expected_rows"
        both_empty = rows == expected_rows == 0 and sql.name != "flat"
        if have_same_rows(db, expected, actual, both_empty=both_empty):
            return []
    findings = differences(db, expected, actual, sql.listed("key"), exactly=rows <= EXACT_ROWS)
    return [f"{_FILE_OF_CHECK[sql.name]}: {finding}" for finding in findings]


def _checksums_agree(table: str, checksums: Sequence[Future[_Checksums]]) -> bool:
    """Return whether a table's checksum in the run's files equals the checksum of its recomputed rows.

    The result is False if either checksum is missing.
    """
    totals = {side.result().get(table) for side in checksums}
    return len(totals) == 1 and None not in totals
