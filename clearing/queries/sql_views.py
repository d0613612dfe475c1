"""Implements `sql` and `sql_arrow`, which run a user's SQL, or a named query, over the tables of one or more runs."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import polars as pl

from clearing.queries.read_only import RunProtector
from clearing.queries.run_database import Runs, create_views, save_database
from clearing.runs.desk_folder import is_desk
from clearing.runs.folder import RunFolder, open_run
from clearing.support import progress
from clearing.support.database import Connection, connect, literal, reporting_progress, sql_files
from clearing.support.errors import input_error, suggestion
from clearing.support.messages import Message, message
from clearing.support.paths import as_text
from clearing.verification.verify_desk import open_history

if TYPE_CHECKING:
    import pyarrow

PathName = str | PathLike[str]

_EMPTY_QUERY = "the query is empty. Give a SQL statement, or the name of a query."


@dataclass(frozen=True)
class QueryResult:
    """The column names and rows that a query returned. Values are Python objects, and decimals are `Decimal`."""

    columns: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    warnings: tuple[str, ...] = ()


def sql(
    runs: PathName | Iterable[PathName] = (),
    query: str | None = None,
    *,
    name: str | None = None,
    isin: str | None = None,
    save: PathName | None = None,
) -> QueryResult:
    """Run a SQL query over the tables of one or more runs. Each table has an extra column, `run`, naming the run.

    With no `query`, `name` or `save`, the result lists the named queries.

    Args:
        runs: The folders of runs. A desk's folder stands for all the runs of that desk.
        query: The SQL to run, in DuckDB's dialect. It cannot write into a run.
        name: The name of a query that ships with `clearing`, to run instead of `query`.
        isin: Limits the named query `lineage` to the series that has, or once had, this ISIN.
        save: A DuckDB file to copy the runs' tables into.

    Example:
      query = "SELECT value_date, member, sum(amount) FROM cash_ledger GROUP BY ALL ORDER BY ALL"
      result = clearing.sql("clearing-demo/desk", query)
      print(result.rows)
    """
    query, paths = _query_text(query, name, isin), _as_paths(runs)
    result = QueryResult(("name", "question"), [(file.name, file.question) for file in sql_files("queries")])
    folders = _open_runs(paths)
    if query is None and save is None:
        return result
    _require_runs(folders)
    warnings = list(_warnings_about_runs(paths, folders))
    if query is not None:
        with _prepared_database(query, paths, folders, isin) as (db, last_statement):
            cursor = db.execute(last_statement)
            if cursor is None or not cursor.description:
                raise input_error("", _EMPTY_QUERY)
            result = QueryResult(tuple(column[0] for column in cursor.description), cursor.fetchall())
        if name == "lineage" and isin:
            warnings += _warnings_about_lineage(result)
    if save is not None:
        progress.stage("Saving")
        with _duckdb_errors_as_input_errors():
            save_database(folders, _desks(paths), Path(save))
    return QueryResult(result.columns, result.rows, tuple(warning.text() for warning in warnings))


def sql_arrow(
    runs: PathName | Iterable[PathName], query: str | None = None, *, name: str | None = None, isin: str | None = None
) -> "pyarrow.Table":
    """Run a query as `sql` does, but return an Arrow table, which suits large results. Decimals are `decimal128`.

    An Arrow table cannot carry a warning, so a run that has changed since it was written is refused.

    Example:
      table = clearing.sql_arrow("clearing-demo/saipem", "FROM bookings")
      print(table.num_rows)
    """
    import pyarrow

    query = _query_text(query, name, isin)
    if query is None:
        raise input_error("", "give a query or the name of one.")
    paths = _as_paths(runs)
    folders = _open_runs(paths, refuse_altered=True)
    _require_runs(folders)
    with _prepared_database(query, paths, folders, isin) as (db, last_statement):
        relation = db.sql(last_statement)
        return pyarrow.table({}) if relation is None else relation.to_arrow_table()


def _query_text(query: str | None, name: str | None, isin: str | None) -> str | None:
    """Return the SQL to run, which is `query` or the text of the named query. Refuse arguments that conflict."""
    named = {file.name: file for file in sql_files("queries")}
    if name is not None:
        if query is not None:
            raise input_error("", "give a query or the name of one, not both.")
        if name not in named:
            raise input_error("", f"no query is called {name}.{suggestion(name, named)} The names: {', '.join(named)}.")
        query = named[name].text
    if isin is not None and "getvariable" not in (query or ""):
        raise input_error("--isin", "narrows only the query lineage. Leave it out, or give --name lineage.")
    if query is not None and as_text(query) != query:
        raise input_error("", "the query holds bytes that are not UTF-8. Save or type the query as UTF-8.")
    return query


def _as_paths(runs: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(runs)] if isinstance(runs, str | PathLike) else [Path(path) for path in runs]


def _open_runs(paths: list[Path], *, refuse_altered: bool = False) -> Runs:
    """Open each run once, and label each with its folder's name. If two names are the same, label all by path."""
    folders = (folder for path in paths for folder in _run_folders(path))
    runs = {folder.resolve(): open_run(folder, whole=refuse_altered) for folder in folders}
    names_are_distinct = len({resolved.name for resolved in runs}) == len(runs)
    return {resolved.name if names_are_distinct else str(run.path): run for resolved, run in runs.items()}


def _desks(paths: list[Path]) -> list[Path]:
    return [path for path in paths if is_desk(path)]


def _run_folders(path: Path) -> list[Path]:
    """Return the folders of all a desk's runs, or just `path` if it is not a desk."""
    if not is_desk(path):
        return [path]
    history = open_history(path)
    history.require_readable()
    return [evening.path for evening in history.evenings]


def _require_runs(runs: Runs) -> None:
    if not runs:
        raise input_error("", "give at least one run folder.")


@contextmanager
def _duckdb_errors_as_input_errors() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        raise input_error("", f"the query failed: {' '.join(str(error).splitlines()[:2])}") from None


@contextmanager
def _prepared_database(query: str, paths: list[Path], runs: Runs, isin: str | None) -> Iterator[tuple[Connection, str]]:
    """Open a database over the runs, and execute all but the last statement of the query.

    Yields the connection and the last statement, already checked for writes into a run, for the caller to execute.
    """
    progress.stage("Querying")
    with _duckdb_errors_as_input_errors(), connect() as db:
        create_views(db, runs, _desks(paths), query)
        if isin:
            _require_series(runs.values(), isin)
        db.execute(f"SET VARIABLE isin = {literal(isin) if isin else 'NULL'}")
        statements = db.extract_statements(query)
        if not statements:
            raise input_error("", _EMPTY_QUERY)
        protector = RunProtector(db, [run.path for run in runs.values()])
        with reporting_progress(db):
            # Each statement is checked just before it runs, as its output path may depend on an earlier statement.
            for statement in statements[:-1]:
                db.execute(protector.checked(statement.query)).complete()
            yield db, protector.checked(statements[-1].query)


def _require_series(runs: Iterable[RunFolder], isin: str) -> None:
    """Raise `InputError` unless one of the runs has a series with this ISIN, before or after the evening."""
    for run in runs:
        for table, column in (("series_map", "isin_ex"), ("before.series", "isin")):
            if run.scan(table).filter(pl.col(column) == isin).collect().height:
                return
    raise input_error("--isin", f"{isin} is no series of these runs. Check it, or give the run that has it.")


def _warnings_about_runs(paths: list[Path], runs: Runs) -> Iterator[Message]:
    """Yield a warning for each queried run that was altered, is only a preview, or whose archive cannot be found.

    For a desk, also warn of each break in its chain of runs, such as a run that was removed.
    """
    for label, run in runs.items():
        for change in run.altered_files():
            yield message("query.run_altered", run=label, change=change)
    for label, run in runs.items():
        if run.manifest.indicative:
            yield message("query.preview", run=label)
    if unreachable := [label for label, run in runs.items() if run.is_archive_missing]:
        yield message("query.archive_missing", runs=unreachable)
    for desk in _desks(paths):
        for problem in open_history(desk).broken_links():
            yield message("query.desk_history", desk=desk, problem=problem)


def _warnings_about_lineage(lineage: QueryResult) -> Iterator[Message]:
    """Yield a warning if a series' history stops at a provisional ISIN, since later changes may then be missing."""
    if lineage.rows:
        last_change = dict(zip(lineage.columns, lineage.rows[-1], strict=True))
        if last_change["isin_provisional"] and not last_change["isin_later"]:
            yield message("query.provisional_isin", isin=last_change["isin_ex"])
