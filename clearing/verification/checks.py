"""Runs the files of `sql/` against one run folder."""

import errno
import json
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile

import duckdb

from clearing.database import Connection, SqlFile, connect, first_line, literal, read_parquet, sql_files
from clearing.runs.folder import FLAT_FILE, TABLE_FILES, RunFolder
from clearing.verification.compare import checksum, column_types, described, differences
from clearing.verification.events import altered_events
from clearing.verification.flat import flat_relations

_MEMORY = "1500MB"
"""Past this DuckDB works on disk."""
_AT_ONCE = 3
"""Queries at a time. Planning a query uses one core, so another's scan can use the rest."""


@dataclass(frozen=True)
class Check:
    """One question put to a run, and the first few rows that answer it wrongly."""

    name: str
    question: str
    findings: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return not self.findings


Outcome = tuple[list[Check], bool]
"""Every check but the hashes, and whether longs equal shorts in each series that pays cash."""


def given_name(file: str) -> str:
    """The view in the schema `given` over a file of the run: `before_series`, `rp_mc10`, `new_isins`."""
    part, _, name = file.removesuffix(".parquet").partition("/")
    return f"{part}_{name}" if part in ("before", "after") else name


_FILES = {given_name(file): file for file in TABLE_FILES} | {"flat": FLAT_FILE}


def _statements(steps: Iterable[SqlFile]) -> str:
    """A step marked as a view is worked out only if a check asks for it."""
    return ";".join(
        f"CREATE {'VIEW' if sql.listed('kept as') else 'TABLE'} step.{sql.name} AS {sql.text}" for sql in steps
    )


def _macros() -> str:
    return "".join(sql.text.replace(" TEMP MACRO ", " MACRO ") for sql in sql_files(""))


def define_steps(db: Connection) -> None:
    """The macros, and the schema `step`, over the views in `given`."""
    db.execute(f"CREATE SCHEMA step; {_macros()} {_statements(sql_files('steps'))}")


@contextmanager
def checking(run: RunFolder) -> Iterator[Callable[[], Outcome]]:
    """Begin on `before/`, the inputs and the series map, and give a function that does the rest once all is written."""
    steps, sums = sql_files("steps"), {sql.name: sql for sql in sql_files("sums")}
    early = list(takewhile(lambda sql: "given.rp_mc10" not in sql.text, steps))
    first = [file for file in TABLE_FILES if not file.startswith(("after", "reports")) or "series_map" in file]
    with connect(memory=_MEMORY) as db, ThreadPoolExecutor(_AT_ONCE) as pool:

        def begin() -> Future[dict[str, int]]:
            db.execute(
                f"SET GLOBAL preserve_insertion_order = false; CREATE SCHEMA given; CREATE SCHEMA step; {_macros()}"
            )
            db.execute(f"CREATE TABLE given.manifest AS SELECT {literal(json.dumps(run.manifest))}::JSON AS manifest")
            db.execute(f"{_views(run, first)}; {_statements(early)}")
            return pool.submit(_checksums, sums["expected"], db)

        begun, events = pool.submit(begin), pool.submit(altered_events, run)

        def finish() -> Outcome:
            try:
                expected = begun.result()
                db.cursor().execute(_views(run, [file for file in TABLE_FILES if file not in first]))
            except duckdb.Error as error:
                return [Check("readable", "Can the run's tables be read?", (_failure(error),))], False
            given = pool.submit(_checksums, sums["given"], db.cursor())
            totalled = pool.submit(db.cursor().execute, _statements(steps[len(early) :]))

            def ask(sql: SqlFile, answer: Callable[[RunFolder, SqlFile, Connection], list[str]]) -> list[str]:
                if "step.cash" in sql.text:
                    totalled.result()
                cursor = db.cursor()
                agree = f"AS {sql.name}" in sums["given"].text and _agree(
                    sql, expected.result(), given.result(), cursor
                )
                return [] if agree else answer(run, sql, cursor)

            compared = [sql for sql in sql_files("expected") if sql.name != "flat" or run.manifest["flat"]]
            asked = [(sql, pool.submit(ask, sql, _offending_rows)) for sql in sql_files("checks")]
            asked += [(sql, pool.submit(ask, sql, _compare)) for sql in compared]
            balanced = None if totalled.exception() else not db.cursor().execute("FROM step.unbalanced").fetchall()
            misstated = (*events.result(), *_misstated(run, db.cursor(), balanced=balanced))
            stored = Check("events", "Does the manifest agree with the stored event files and their effect?", misstated)
            return [stored, *(_answered(sql, answer) for sql, answer in asked)], bool(balanced)

        try:
            yield finish
        finally:
            db.interrupt()  # a run that has failed does not wait for the pass over before/


def _checksums(sql: SqlFile, db: Connection) -> dict[str, int]:
    """The short cut of `sql/sums/`. It can only pass a table: what stops it is left for the long way to tell."""
    try:
        result = db.execute(sql.text)
        return dict(zip((column[0] for column in result.description), result.fetchall()[0], strict=True))
    except duckdb.Error:
        return {}


def _agree(sql: SqlFile, expected: dict[str, int], given: dict[str, int], db: Connection) -> bool:
    """The columns' names, order and types are part of it, since 1.00 and 0.0100 hash alike."""
    if not (expected and given and expected[sql.name] == given[sql.name]):
        return False
    return [*column_types(db, f"({sql.text})").items()] == [*column_types(db, f"given.{sql.name}").items()]


def _misstated(run: RunFolder, db: Connection, *, balanced: bool | None) -> Iterator[str]:
    """What the manifest tells the summary and the sign-off page. A run in the making has no `balanced` yet."""
    if balanced is not None and run.manifest.get("balanced", balanced) != balanced:
        yield f"manifest.json: longs {'' if balanced else 'do not '}equal shorts, but it says otherwise"
    acted = db.execute("SELECT DISTINCT step FROM step.changes WHERE status IN ('adjusted', 'closed_out')").fetchall()
    for event in run.events:
        if bool(event["not_adjusted"]) == ((event["step"],) in acted):
            yield f"manifest.json: event {event['id']} has the wrong not_adjusted"


def _answered(sql: SqlFile, answer: Future[list[str]]) -> Check:
    try:
        return Check(sql.name, sql.question, tuple(answer.result()))
    except duckdb.Error as error:
        return Check(sql.name, sql.question, (f"cannot be worked out: {_failure(error)}",))


def _failure(error: duckdb.Error) -> str:
    if "No space left" in str(error):  # a full disk is no finding about the run
        raise OSError(errno.ENOSPC, "No space left on device") from error
    return first_line(error)


def _views(run: RunFolder, files: Iterable[str]) -> str:
    def view(file: str) -> str:
        numbered = ", file_row_number AS __row" if file.startswith(("before", "after")) else ""
        return f"CREATE VIEW given.{given_name(file)} AS SELECT *{numbered} FROM {read_parquet(run.path / file)}"

    return ";".join(map(view, files))


def _offending_rows(_: RunFolder, sql: SqlFile, db: Connection) -> list[str]:
    result = db.execute(f"FROM ({sql.text}) LIMIT 5")
    names = [column[0] for column in result.description]
    return [described(dict(zip(names, row, strict=True))) for row in result.fetchall()]


def _compare(run: RunFolder, sql: SqlFile, db: Connection) -> list[str]:
    expected, actual = f"({sql.text})", f"given.{sql.name}"
    for source in sql.listed("of"):
        # These rows all come from one table, so an empty table there calls for an empty one here.
        if not db.execute(f"SELECT 1 FROM given.{source} UNION ALL SELECT 1 FROM {actual} LIMIT 1").fetchall():
            return []
    if sql.name == "flat":
        expected, actual = flat_relations(db, run, expected)
    elif checksum(db, expected) == checksum(db, actual):
        return []
    return [f"{_FILES[sql.name]}: {finding}" for finding in differences(db, expected, actual, sql.listed("key"))]
