"""Selects the files of `sql/` that apply to a run's format version, and defines the tables that those files read.

The schema `given` has a view or a copy of each file of the run. The schema `step` has one table for each file of
`sql/steps/`.
"""

from typing import Literal

from clearing.runs.cash_ledger import INHERITED_FILES, empty_query, stored_inherited_query
from clearing.runs.folder import RunFolder
from clearing.runs.formats import FORMAT_VERSION, SCHEMAS, table_files
from clearing.support.database import Connection, SqlFile, literal, read_parquet, sql_files


def rules_for_version(folder: str, version: int) -> list[SqlFile]:
    """Return the files of `sql/<folder>/` that verify a run of the given format version.

    A run is verified by the rules under which it was made. When a rule changes after format N, the old file moves to
    `sql/vN/<folder>/`. There it serves format N, and every earlier format that has no older copy. A file with the
    comment `-- since: N` does not apply to formats before N.
    """
    files = {sql.name: sql for sql in sql_files(folder)}
    for last_version_served in reversed(range(version, FORMAT_VERSION)):
        files |= {sql.name: sql for sql in sql_files(f"v{last_version_served}/{folder}")}
    return [sql for sql in files.values() if all(version >= int(since) for since in sql.listed("since"))]


def checksum_file(name: str) -> SqlFile:
    """Return the SQL file `name` from `sql/checksums/`. Those files let large tables be compared quickly."""
    (sql,) = (each for each in sql_files("checksums") if each.name == name)
    return sql


def given_name(file: str) -> str:
    """Return the name of the view over a run's file: `before/series.parquet` is read as `given.before_series`."""
    folder, _, name = file.removesuffix(".parquet").partition("/")
    return f"{folder}_{name}" if is_book_table(file) else name


def is_book_table(file: str) -> bool:
    """Return whether a run's file is a table of the book (in `before/` or `after/`), and not a report or an input."""
    return file.startswith(("before/", "after/"))


def given_rows(run: RunFolder, file: str) -> str:
    """Return the query that reads one file of a run.

    A table of the book is read exactly as written, with its row number as `__row`, because its order is verified too.
    Any other table is read with the columns of the current format.
    """
    if is_book_table(file) and file not in table_files(run.version):
        return f"SELECT *, 0::BIGINT AS __row FROM ({run.select(file)})"  # An empty table of a later format.
    if is_book_table(file):
        return f"SELECT *, file_row_number AS __row FROM {read_parquet(run.path / file)}"
    return run.select(file)


def create_manifest_statement(run: RunFolder) -> str:
    """Return the SQL that creates `given.manifest`, a table whose single cell is the run's manifest as JSON."""
    return f"CREATE TABLE given.manifest AS SELECT {literal(run.manifest.as_json())}::JSON AS manifest"


def create_given_statement(run: RunFolder, file: str, relation: Literal["VIEW", "TABLE"] = "VIEW") -> str:
    """Return the SQL that adds one file of a run to the schema `given`, as a view or as a copy in a table."""
    return f"CREATE {relation} given.{given_name(file)} AS {given_rows(run, file)}"


def inherited_queries(run: RunFolder) -> dict[str, str]:
    """Return queries for the cash entries and position bookings that a run copied from the run it replaced.

    Each query is keyed by the table name that the verification SQL uses, such as `given.earlier_entries`.
    """
    return {f"given.{given_name(file)}": stored_inherited_query(run, view) for view, file in INHERITED_FILES.items()}


def create_step_statement(step: SqlFile) -> str:
    """Return the SQL that stores the result of one file of `sql/steps/` as a table in the schema `step`."""
    return f"CREATE TABLE step.{step.name} AS {step.text}"


def create_macros_statement() -> str:
    """Return the SQL that defines every macro used in verification.

    The SQL files declare their macros as TEMP. That word is removed, because only one cursor can see a TEMP macro.
    """
    files = (*sql_files(""), checksum_file("macros"))
    return "".join(sql.text.replace(" TEMP MACRO ", " MACRO ") for sql in files)


def define_given(db: Connection, run: RunFolder) -> None:
    """Create the schema `given`, with the run's manifest and a view over each of the run's tables."""
    db.execute(f"CREATE SCHEMA given; {create_manifest_statement(run)}")
    for file in SCHEMAS:
        db.execute(create_given_statement(run, file))


def define_steps(db: Connection, version: int) -> None:
    """Create the SQL macros, and the intermediate tables that verification computes, in the schema `step`.

    The database must already have the run's own tables in the schema `given`.
    """
    db.execute(f"CREATE SCHEMA step; {create_macros_statement()}")
    for view, file in INHERITED_FILES.items():  # A caller that has not defined these tables gets them empty.
        db.execute(f"CREATE TABLE IF NOT EXISTS given.{given_name(file)} AS {empty_query(view)}")
    for step in (*rules_for_version("steps", version), checksum_file("removed_rows")):
        db.execute(create_step_statement(step))
