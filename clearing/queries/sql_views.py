"""Runs as DuckDB views, to query at once or to save as a database."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb
import polars as pl

from clearing.queries.read_only import Guard
from clearing.runs.desk_folder import is_desk
from clearing.runs.folder import RunFolder, open_run
from clearing.runs.formats import SCHEMAS
from clearing.support import progress
from clearing.support.database import Connection, connect, literal, reporting_progress, sql_files
from clearing.support.errors import input_error, suggestion
from clearing.support.paths import as_text
from clearing.support.staging import new_file
from clearing.verification.sql_rules import define_steps, given_name, is_book_table, rules_of
from clearing.verification.verify_desk import open_ledger

if TYPE_CHECKING:
    import pyarrow

PathName = str | PathLike[str]

_FEW_RUNS = 10
_EVENTS = """
SELECT e ->> 'id' AS event_id, (e ->> 'step')::BIGINT AS step, e ->> 'type' AS type, e ->> 'underlying' AS underlying,
    (e ->> 'cum_date')::DATE AS cum_date, (e ->> 'ex_date')::DATE AS ex_date,
    (e ->> 'settlement_date')::DATE AS settlement_date, (e ->> 'k')::DECIMAL(18, 10) AS k,
    e -> 'rulebook' ->> 'name' AS rulebook, run
FROM (SELECT run, unnest((manifest -> 'events')::JSON[]) AS e FROM manifests)
"""


@dataclass(frozen=True)
class QueryResult:
    """A query's rows as Python values. Decimals are `Decimal`."""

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
    """Run a query, or the named one, over runs or a desk's. With neither, the result lists the named queries.

    Every view has a column `run`. `isin` narrows the query `lineage`. `save` also writes a self-contained database.
    """
    query, runs = _chosen(query, name, isin), _paths(runs)
    result = QueryResult(("name", "question"), [(file.name, file.question) for file in sql_files("queries")])
    folders = _labelled(runs)
    if query is None and save is None:
        return result
    _require_some(folders)
    warnings = tuple(f"{label}: {change}." for label, run in folders.items() for change in run.altered_files())
    warnings += _cautions(runs, folders)
    if query is not None:
        with _ready_for(query, folders, isin) as (db, last):
            answer = db.execute(last)
            if answer is None or not answer.description:
                raise input_error("", "the query is empty.")
            result = QueryResult(tuple(column[0] for column in answer.description), answer.fetchall())
        warnings += _loose_end(result) if name == "lineage" and isin else ()
    if save is not None:
        progress.stage("Saving")
        with _refusing_failures():
            _save(folders, Path(save))
    return QueryResult(result.columns, result.rows, warnings)


def sql_arrow(
    runs: PathName | Iterable[PathName], query: str | None = None, *, name: str | None = None, isin: str | None = None
) -> "pyarrow.Table":
    """As `sql`, but the result is an Arrow table, with decimals as `decimal128` and no Python object for each value.

    A table cannot carry a warning, so a run that has changed since it was written is refused.
    """
    import pyarrow

    if (query := _chosen(query, name, isin)) is None:
        raise input_error("", "give a query or the name of one.")
    _require_some(folders := _labelled(_paths(runs), whole=True))
    with _ready_for(query, folders, isin) as (db, last):
        answer = db.sql(last)
        return pyarrow.table({}) if answer is None else answer.to_arrow_table()


def _chosen(query: str | None, name: str | None, isin: str | None) -> str | None:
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
        raise input_error("", "the query holds bytes that are not UTF-8.")
    return query


def _require_some(runs: dict[str, RunFolder]) -> None:
    if not runs:
        raise input_error("", "give at least one run folder.")


@contextmanager
def _refusing_failures() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        raise input_error("", f"the query failed: {' '.join(str(error).splitlines()[:2])}") from None


@contextmanager
def _ready_for(query: str, runs: dict[str, RunFolder], isin: str | None) -> Iterator[tuple[Connection, str]]:
    """A database of the runs in which all statements but the last have run, and that one, cleared to run."""
    progress.stage("Querying")
    with _refusing_failures(), connect() as db:
        _define(db, runs, "VIEW", _needed(query, runs))
        if isin:
            _require_series(runs.values(), isin)
        db.execute(f"SET VARIABLE isin = {literal(isin) if isin else 'NULL'}")
        if not (statements := db.extract_statements(query)):
            raise input_error("", "the query is empty.")
        guard = Guard(db, [run.path for run in runs.values()])
        with reporting_progress(db):
            # One at a time, since where a statement writes may hang on what an earlier one set.
            for statement in statements[:-1]:
                db.execute(guard.cleared(statement.query)).complete()
            yield db, guard.cleared(statements[-1].query)


def _paths(given: PathName | Iterable[PathName]) -> list[Path]:
    return [Path(path) for path in ([given] if isinstance(given, str | PathLike) else given)]


def _runs_in(path: Path) -> list[Path]:
    if not is_desk(path):
        return [path]
    ledger = open_ledger(path)
    ledger.require_readable()
    return [evening.path for evening in ledger.evenings]


def _cautions(given: list[Path], runs: dict[str, RunFolder]) -> tuple[str, ...]:
    previews = (
        f"{label}: is a preview, so its figures are INDICATIVE."
        for label, run in runs.items()
        if run.manifest.indicative
    )
    return (*previews, *(f"{desk}: {told}" for desk in filter(is_desk, given) for told in open_ledger(desk).breaks()))


def _require_series(runs: Iterable[RunFolder], isin: str) -> None:
    columns = (("series_map", "isin_ex"), ("before.series", "isin"))
    if not any(
        run.scan(name).filter(pl.col(column) == isin).collect().height for run in runs for name, column in columns
    ):
        raise input_error("--isin", f"{isin} is no series of these runs. Check it, or give the run that has it.")


def _loose_end(lineage: QueryResult) -> tuple[str, ...]:
    last = dict(zip(lineage.columns, lineage.rows[-1], strict=True)) if lineage.rows else {}
    if not last.get("isin_provisional") or last["isin_later"]:
        return ()
    return (f"the chain ends at the provisional ISIN {last['isin_ex']}: no later run has another for its terms.",)


def _needed(query: str, runs: dict[str, RunFolder]) -> list[str]:
    """A view over many runs takes long to define, so there only those are that the query may name."""
    if len(runs) <= _FEW_RUNS or re.search(r"(?i)\bshow\b|information_schema|duckdb_|pragma|query_table", query):
        return list(SCHEMAS)
    return [file for file in SCHEMAS if _view_name(file).partition(".")[2] in query.lower()]


def _labelled(given: list[Path], *, whole: bool = False) -> dict[str, RunFolder]:
    """Each run under its folder's name, or under its path as given where names repeat."""
    paths = (run for path in given for run in _runs_in(path))
    runs = list({Path(path).resolve(): open_run(path, whole=whole) for path in paths}.items())
    distinct = len({resolved.name for resolved, _ in runs}) == len(runs)
    return {resolved.name if distinct else str(run.path): run for resolved, run in runs}


def _view_name(file: str) -> str:
    part, _, name = file.removesuffix(".parquet").partition("/")
    return f"{part}.{name}" if part in ("before", "after") else f"main.{name}"


def _union(queries: list[str]) -> str:
    """In halves, since DuckDB limits how deep a query may nest."""
    if len(queries) == 1:
        return queries[0]
    middle = len(queries) // 2
    return f"FROM ({_union(queries[:middle])}) UNION ALL BY NAME FROM ({_union(queries[middle:])})"


def _define(db: Connection, runs: dict[str, RunFolder], relation: str, files: Iterable[str] = SCHEMAS) -> None:
    db.execute("CREATE SCHEMA before; CREATE SCHEMA after")
    for file in files:
        # Ours comes first, so that a user's own column called run is the one that DuckDB renames.
        each = (f"SELECT {literal(label)} AS run, * FROM ({run.select(file)})" for label, run in runs.items())
        db.execute(f"CREATE {relation} {_view_name(file)} AS SELECT * EXCLUDE (run), run FROM ({_union([*each])})")
    manifests = ", ".join(f"({literal(label)}, {literal(run.manifest.as_json())}::JSON)" for label, run in runs.items())
    db.execute(f"CREATE TABLE manifests AS FROM (VALUES {manifests}) AS t(run, manifest)")
    db.execute(f"CREATE {relation} events AS {_EVENTS}")


def _save(runs: dict[str, RunFolder], target: Path) -> None:
    """The runs as tables, and all that the verification SQL needs, for the last run."""
    if target.is_file():
        with target.open("rb") as there:
            if there.read(12)[8:] != b"DUCK":
                raise input_error(
                    target, "exists and is not a DuckDB database, so it is left alone. Choose another name."
                )
    label, run = list(runs.items())[-1]
    last = literal(label)
    with new_file(target) as file:
        with connect(file.with_name("saved runs.duckdb")) as db:
            _define(db, runs, "TABLE")
            db.execute("CREATE SCHEMA given; CREATE SCHEMA expected")
            db.execute(f"CREATE VIEW given.manifest AS SELECT manifest FROM main.manifests WHERE run = {last}")
            for table in SCHEMAS:
                numbered = ", row_number() OVER (ORDER BY rowid) - 1 AS __row" if is_book_table(table) else ""
                # A book is judged as it was written, without the columns of a later format.
                dropped = ", ".join(["run", *(run.columns_it_lacks(table) if is_book_table(table) else ())])
                rows = f"SELECT * EXCLUDE ({dropped}){numbered} FROM {_view_name(table)} WHERE run = {last}"
                db.execute(f"CREATE VIEW given.{given_name(table)} AS {rows}")
            define_steps(db, run.version)
            for each in rules_of("expected", run.version):
                db.execute(f"CREATE VIEW expected.{each.name} AS {each.text}")
            # A view keeps `if` as the name of a function, which DuckDB before 2.0 does not have.
            db.execute('CREATE MACRO "if"(test, yes, no) AS CASE WHEN test THEN yes ELSE no END')
        file.with_name("saved runs.duckdb").replace(file)
