"""The files of `sql/` that judge a run of one format version, and the relations that they read."""

from clearing.runs.folder import RunFolder
from clearing.support.database import Connection, SqlFile, read_parquet, sql_files


def rules_of(folder: str, version: int) -> list[SqlFile]:
    """A run verifies by the rules it was made under: a file in `sql/v1/` stands in for that of the same name."""
    older = {sql.name: sql for sql in sql_files(f"v{version}/{folder}")}
    current = (sql for sql in sql_files(folder) if all(version >= int(since) for since in sql.listed("since")))
    return [older.get(sql.name, sql) for sql in current]


def given_name(file: str) -> str:
    """The view in the schema `given` over a file of the run: `before_series`, `rp_mc10`, `new_isins`."""
    part, _, name = file.removesuffix(".parquet").partition("/")
    return f"{part}_{name}" if part in ("before", "after") else name


def is_book_table(file: str) -> bool:
    return file.startswith(("before/", "after/"))


def given_rows(run: RunFolder, file: str) -> str:
    """A book's tables are judged as they were written, with their order."""
    if is_book_table(file):
        return f"SELECT *, file_row_number AS __row FROM {read_parquet(run.path / file)}"
    return run.select(file)


def macros() -> str:
    return "".join(sql.text.replace(" TEMP MACRO ", " MACRO ") for sql in sql_files(""))


def make_step(step: SqlFile, db: Connection) -> None:
    db.execute(f"CREATE TABLE step.{step.name} AS {step.text}")


def define_steps(db: Connection, version: int) -> None:
    """The macros, and the schema `step`, over the views in `given`."""
    db.execute(f"CREATE SCHEMA step; {macros()}")
    for step in rules_of("steps", version):
        make_step(step, db)
