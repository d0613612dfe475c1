"""Runs the files of `sql/` against one run folder."""

import errno
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from operator import methodcaller

import duckdb

from clearing.domain.reports import EARLY_REPORTS
from clearing.runs.folder import FLAT_FILE, RunFolder
from clearing.runs.formats import SCHEMAS
from clearing.support import progress
from clearing.support.database import Connection, SqlFile, first_line, literal, sql_files
from clearing.verification.background_database import Working, working
from clearing.verification.compare import (
    agree,
    checksum,
    described,
    differences,
    renumbered,
    same_rows,
    short_checksums,
)
from clearing.verification.events import altered_events
from clearing.verification.flat import flat_relations
from clearing.verification.sql_rules import given_name, given_rows, macros, make_step, rules_of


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


_FILES = {given_name(file): file for file in SCHEMAS} | {"flat": FLAT_FILE}
_FIRST_FILES = [
    file for file in SCHEMAS if not file.startswith(("after", "reports")) or given_name(file) in EARLY_REPORTS
]
_IN_THEIR_ORDER = ("after_series", "after_positions", "after_orders", "after_risk_arrays")
"""The tables that keep their order while rows leave them."""
_MEMORY_OF_SUMS = "300MB"
EXACT_ROWS = 50_000
"""Tables of up to so many rows are compared row by row, and larger ones by checksum first."""


def second_opinion() -> AbstractContextManager[Working]:
    """The database for `begin_checks`, which gets ready in the background."""
    settings = "SET GLOBAL preserve_insertion_order = false; SET GLOBAL disable_parquet_prefetching = true"
    return working(f"{settings}; CREATE SCHEMA given; CREATE SCHEMA step; {macros()}")


def begin_checks(work: Working, run: RunFolder) -> Callable[[], Outcome]:
    """Begin on `before/`, the inputs and the early reports. Gives a function that does the rest once all is written."""
    steps = rules_of("steps", run.version)
    early = list(takewhile(lambda sql: "given.rp_mc10" not in sql.text, steps))
    manifest = f"CREATE TABLE given.manifest AS SELECT {literal(run.manifest.as_json())}::JSON AS manifest"
    needed = [work.make("given.manifest", "", methodcaller("execute", manifest)), *_views(work, run, _FIRST_FILES)]
    needed += _steps(work, early)
    expected, events = _sums(work, "expected"), work.ask("", lambda _: altered_events(run))

    def finish() -> Outcome:
        needed.extend(_views(work, run, [file for file in SCHEMAS if file not in _FIRST_FILES]))
        sums = (expected, _sums(work, "given"))
        _steps(work, steps[len(early) :])
        asked = list(_questions(work, run, sums))
        unbalanced = work.ask("step.unbalanced", lambda db: db.execute("FROM step.unbalanced").fetchall())
        try:
            for each in needed:
                each.result()
        except duckdb.Error as error:
            return [Check("readable", "Can the run's tables be read?", (_failure(error),))], False
        # Where the cash cannot be totalled, the checks that need the totals say so.
        balanced = None if unbalanced.exception() else not unbalanced.result()
        misstated = (*events.result(), *work.ask("", lambda db: [*_misstated(run, db, balanced=balanced)]).result())
        stored = Check("events", "Does the manifest agree with the stored event files and their effect?", misstated)
        return [stored, *(_answered(sql, answer) for sql, answer in progress.through(asked))], bool(balanced)

    return finish


def _steps(work: Working, steps: Iterable[SqlFile]) -> list[Future[object]]:
    return [work.make(f"step.{sql.name}", sql.text, partial(make_step, sql)) for sql in steps]


def _sums(work: Working, side: str) -> Future[dict[str, int]]:
    """One side of the short cut through the tables of positions, which a small book has no need of."""
    (sql,) = (each for each in sql_files("sums") if each.name == side)

    def checksums(db: Connection) -> dict[str, int]:
        if not _is_large(db, "given.before_positions"):
            return {}
        # Left the room, DuckDB copies the rows that several aggregates read, which is slower than to stream them.
        db.execute(f"SET SESSION operator_memory_limit = '{_MEMORY_OF_SUMS}'")
        return short_checksums(sql.text, db)

    return work.ask(f"{sql.text} given.before_positions", checksums)


def _is_large(db: Connection, table: str) -> bool:
    return bool(db.execute(f"SELECT count(*) > {EXACT_ROWS} FROM {table}").fetchall()[0][0])


def _has_lost_rows(db: Connection, name: str) -> bool:
    """Whether a table of the book is shorter than it was, so that its expected rows have gaps in their numbers."""
    if name not in _IN_THEIR_ORDER:
        return False
    before, after = (
        f"(SELECT count(*) FROM given.{side}_{name.removeprefix('after_')})" for side in ("before", "after")
    )
    return bool(db.execute(f"SELECT {after} < {before}").fetchall()[0][0])


def _questions(
    work: Working, run: RunFolder, sums: Sequence[Future[dict[str, int]]]
) -> Iterator[tuple[SqlFile, Future[list[str]]]]:
    for sql in rules_of("checks", run.version):
        yield sql, work.ask(sql.text, partial(_offending_rows, sql))
    summed = [name for sql in sql_files("sums") for name in sql.listed("tables")]
    for sql in rules_of("expected", run.version):
        if sql.name != "flat" or run.manifest.flat:
            sides = sums if sql.name in summed else ()
            yield sql, work.ask(f"{sql.text} given.{sql.name}", partial(_compare, run, sql, sides), after=sides)


def _misstated(run: RunFolder, db: Connection, *, balanced: bool | None) -> Iterator[str]:
    """What the manifest tells the summary and the sign-off page. A run in the making has no `balanced` yet."""
    if balanced is not None and run.manifest.balanced not in (None, balanced):
        yield f"manifest.json: longs {'' if balanced else 'do not '}equal shorts, but it says otherwise"
    acted = db.execute(
        "SELECT step FROM step.fates WHERE active UNION SELECT step FROM step.changed_classes"
    ).fetchall()
    for event in run.events:
        if bool(event.not_adjusted) == ((event.step,) in acted):
            yield f"manifest.json: event {event.id} has the wrong not_adjusted"


def _answered(sql: SqlFile, answer: Future[list[str]]) -> Check:
    try:
        return Check(sql.name, sql.question, tuple(answer.result()))
    except duckdb.Error as error:
        return Check(sql.name, sql.question, (f"cannot be worked out: {_failure(error)}",))


def _failure(error: duckdb.Error) -> str:
    if "No space left" in str(error):  # a full disk is no finding about the run
        raise OSError(errno.ENOSPC, "No space left on device") from error
    return first_line(error)


def _views(work: Working, run: RunFolder, files: Iterable[str]) -> Iterator[Future[object]]:
    for file in files:
        name = f"given.{given_name(file)}"
        view = f"CREATE VIEW {name} AS {given_rows(run, file)}"
        yield work.make(name, "", methodcaller("execute", view))


def _offending_rows(sql: SqlFile, db: Connection) -> list[str]:
    result = db.execute(f"FROM ({sql.text}) LIMIT 5")
    names = [column[0] for column in result.description]
    return [described(dict(zip(names, row, strict=True))) for row in result.fetchall()]


def _compare(run: RunFolder, sql: SqlFile, sums: Sequence[Future[dict[str, int]]], db: Connection) -> list[str]:
    expected, actual = f"({sql.text})", f"given.{sql.name}"
    if sums and agree(db, expected, actual, *(side.result().get(sql.name) for side in sums)):
        return []
    is_large = _is_large(db, "given.after_positions" if sql.name == "flat" else actual)
    if sql.name == "flat":
        expected, actual = flat_relations(db, run, expected)
    if _has_lost_rows(db, sql.name):
        expected = renumbered(expected)
    if is_large and checksum(db, expected) == checksum(db, actual):
        return []
    if not is_large:
        db.execute(f"CREATE TEMP TABLE due AS FROM {expected}")  # so that it is worked out once
        if same_rows(db, expected := "due", actual):
            return []
    findings = differences(db, expected, actual, sql.listed("key"), exactly=not is_large)
    return [f"{_FILES[sql.name]}: {finding}" for finding in findings]
