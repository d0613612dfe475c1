"""Stops a user's SQL from writing into a run's folder, while letting the SQL read and write any other file.

DuckDB can deny a query all access to a folder, but cannot make one folder read-only. So each statement is searched for
the paths it would write. Each path is evaluated once, checked, and put back into the statement as a plain string, so
that the path which was checked is the path which is written.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

import duckdb

from clearing.queries.sql_tokens import (
    Token,
    expression_at,
    file_name_at,
    indices_at_same_depth,
    join_tokens,
    tokenize,
)
from clearing.support.database import Connection, first_line, literal
from clearing.support.errors import input_error
from clearing.support.staging import looks_like_run

_PATH_SETTING = re.compile(
    r"\w+_directory|(profil\w+|http_logging)_output|log_query_path|storage_path|save_location|'?path'?"
)
_SETTING_FUNCTIONS = {"enable_logging", "enable_profiling"}
_WORDS_BEFORE_A_STATEMENT = {"(", ")", ";", "as", "explain", "analyze", "analyse", "verbose"}
_FILE_NAME_OPTIONS = {"filename_pattern", "file_extension", "partition_path"}
_UNQUOTED_NAME = re.compile(r'("[^"]*"|[\w.])+')
_URL_SCHEME = re.compile(r"^(\w\w+:)+(//(localhost)?(?=/))?")
"""Matches the prefix of a path that is written as a URL, as in `file:///runs` and `duckdb:mine.db`."""


@dataclass(frozen=True)
class _PathClause:
    """The tokens of a SQL statement that name a path, and what the statement would do with that path.

    A path is `written`, or is a folder that is `emptied` first, or is the `file name` pattern of a partitioned COPY,
    or is a folder with a SQL `script` that IMPORT DATABASE would run.
    """

    span: slice
    use: Literal["written", "emptied", "file name", "script"] = "written"


class RunProtector:
    """Checks a user's SQL statements, and refuses any statement that would change a file in a run's folder."""

    def __init__(self, db: Connection, runs: Sequence[Path]) -> None:
        self._db = db
        self._runs = [run.resolve() for run in runs]

    def checked(self, statement: str) -> str:
        """Return the statement with each output path as a plain string. Raise `InputError` if a path is in a run."""
        tokens = tokenize(statement)
        clauses = {clause.span.start: clause for clause in _path_clauses(tokens) if _is_a_path(tokens[clause.span])}
        for _, clause in sorted(clauses.items(), reverse=True):  # From the end, so that earlier spans stay valid.
            path = self._evaluate(tokens[clause.span])
            self._check(path, clause)
            tokens[clause.span] = [Token(f" {literal(path)} ", is_string=True, depth=0)]
        return join_tokens(tokens) if clauses else statement

    def _evaluate(self, tokens: list[Token]) -> str:
        """Return the path that a SQL expression stands for, such as `out/a.csv` for `'out/' || 'a.csv'`."""
        text = join_tokens(tokens).strip()
        if _UNQUOTED_NAME.fullmatch(text):
            return "/dev/stdout" if text.lower() == "stdout" else text.replace('"', "")
        try:
            return str(self._db.execute(f"SELECT coalesce(({text})::VARCHAR, '')").fetchall()[0][0])
        except duckdb.Error as error:
            problem = f"cannot tell which file {text} names, and runs are read-only. Give the path as a plain string."
            raise input_error("", f"{problem} DuckDB says: {first_line(error)}") from None

    def _check(self, name: str, clause: _PathClause) -> None:
        if clause.use == "file name":
            if re.search(r"[/\\]", name):
                problem = "contains a folder, which may lead into a run, and runs are read-only."
                raise input_error(name, f"{problem} Name the folder only after TO.")
            return
        for path in self._possible_paths(name):
            if clause.use == "script":
                self._check_import_scripts(path)
            elif run := self._run_containing(path) or (clause.use == "emptied" and _run_inside(path)):
                raise input_error(
                    name, f"would change the run {run.name}, and runs are read-only. Write somewhere else."
                )

    def _check_import_scripts(self, folder: Path) -> None:
        """Refuse IMPORT DATABASE if the SQL scripts in the folder write files. Scripts made by EXPORT never do."""
        for script in filter(os.path.isfile, (folder / "schema.sql", folder / "load.sql")):
            for statement in self._db.extract_statements(script.read_text(encoding="utf-8", errors="replace")):
                if any(_path_clauses(tokenize(statement.query))):
                    raise input_error(script, "writes files, and runs are read-only. Give its statements as the query.")

    def _possible_paths(self, name: str) -> set[Path]:
        """Return every path that DuckDB might resolve a name to, allowing for URL prefixes, %-escapes and `~`."""
        if not name or "\0" in name or name.startswith(":memory:"):
            return set()
        home = self._db.execute("SELECT current_setting('home_directory')").fetchall()[0][0] or os.path.expanduser("~")
        without_scheme = _URL_SCHEME.sub("", name)
        spellings = {name, without_scheme, unquote(without_scheme)}
        return {Path(home + spelling[1:] if spelling.startswith("~") else spelling) for spelling in spellings}

    def _run_containing(self, target: Path) -> Path | None:
        """Return the run that writing to `target` would change, directly or through a symbolic or hard link."""
        files = [target, *(filter(os.path.isfile, target.iterdir()) if os.path.isdir(target) else ())]
        real_paths = {Path(os.path.realpath(file)) for file in files}
        if os.path.islink(target):  # DuckDB may replace the link itself instead of following it.
            real_paths.add(Path(os.path.realpath(target.parent)))
        for folder in {folder for path in real_paths for folder in (path, *path.parents)}:
            if folder in self._runs or looks_like_run(folder):
                return folder
        run_of_file = {_file_id(file): run for run in self._runs for file in run.rglob("*") if file.is_file()}
        file_ids = (_file_id(file) for file in files if os.path.isfile(file))
        return next((run_of_file[file_id] for file_id in file_ids if file_id in run_of_file), None)


def _is_a_path(tokens: list[Token]) -> bool:
    return join_tokens(tokens).strip().lower() not in ("", "null", "default")


def _file_id(file: Path) -> tuple[int, int] | Path:
    """Return a value that all hard links to a file share. On a network share without inode numbers, use the path."""
    status = file.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else file


def _run_inside(folder: Path) -> Path | None:
    """Return a run that lies anywhere under a folder, or None."""
    return next((Path(subfolder) for subfolder, _, _ in os.walk(folder) if looks_like_run(Path(subfolder))), None)


def _path_clauses(tokens: list[Token]) -> Iterator[_PathClause]:
    """Yield each part of a SQL statement that names a file or folder which the statement could write."""
    words = [token.word for token in tokens]
    if "json_execute_serialized_sql" in words:
        problem = "cannot tell where json_execute_serialized_sql writes, and runs are read-only."
        raise input_error("", f"{problem} Give the statement as plain SQL.")
    keywords = _statement_keywords(words)
    is_setting = words[:2] != ["set", "variable"] and bool(keywords & {"set", "pragma"})
    changes_settings = is_setting or not _SETTING_FUNCTIONS.isdisjoint(words)
    for index, word in enumerate(words[:-1]):
        following = index + 1
        if word == "copy" and (index == 0 or words[index - 1] in _WORDS_BEFORE_A_STATEMENT):
            yield from _paths_of_copy(tokens, following)
        elif (word, words[following]) == ("export", "database"):
            yield from _paths_of_export(tokens, following)
        elif word in ("attach", "connect") and word in keywords and index == words.index(word):
            yield from _paths_of_attach(tokens, following)
        elif (word, words[following]) in (("import", "database"), ("import_database", "(")):
            yield _PathClause(expression_at(tokens, following + 1), "script")
        elif changes_settings and _PATH_SETTING.fullmatch(word):
            yield _PathClause(expression_at(tokens, following + 1))


def _statement_keywords(words: list[str]) -> set[str]:
    """Return the words that could name the type of a SQL statement, which is normally only the first word.

    EXPLAIN ANALYZE and PREPARE wrap another statement, so after those any word counts.
    """
    return set(words if words[:1] in (["explain"], ["prepare"]) else words[:1])


def _paths_of_copy(tokens: list[Token], start: int) -> Iterator[_PathClause]:
    """Yield the paths that `COPY … TO` writes. Yield nothing for `COPY … FROM`, or for a column named `copy`."""
    for index in indices_at_same_depth(tokens, start):
        keyword = tokens[index].text.strip().lower()
        if keyword in ("from", "similar"):
            return
        if keyword == "to" and index + 1 < len(tokens):
            yield from _target_and_options(tokens, file_name_at(tokens, index + 1))
            return


def _paths_of_export(tokens: list[Token], start: int) -> Iterator[_PathClause]:
    """Yield the paths that EXPORT DATABASE writes."""
    for index in indices_at_same_depth(tokens, start):
        if tokens[index].is_string:
            yield from _target_and_options(tokens, file_name_at(tokens, index))
            return


def _target_and_options(tokens: list[Token], target: slice) -> Iterator[_PathClause]:
    """Yield the target of a COPY or EXPORT, and then each option of the statement that sets the files' names."""
    options = {index: tokens[index].word.strip("'") for index in range(target.stop, len(tokens))}
    yield _PathClause(target, "emptied" if "overwrite" in options.values() else "written")
    for index, word in options.items():
        if word in _FILE_NAME_OPTIONS:
            yield _PathClause(expression_at(tokens, index + 1), "file name")


def _paths_of_attach(tokens: list[Token], start: int) -> Iterator[_PathClause]:
    """Yield the database file that ATTACH opens, unless the file is opened read-only."""
    while start < len(tokens) - 1 and tokens[start].word in ("or", "replace", "if", "not", "exists", "database"):
        start += 1
    options_follow_string = tokens[start].is_string and start + 1 < len(tokens) and tokens[start + 1].word == "("
    span = slice(start, start + 1) if options_follow_string else expression_at(tokens, start, until=("as",))
    options = "".join(token.word for token in tokens[span.stop :] if not token.is_string)
    if not re.search(r"[(,]read_only(true)?[,)]", options):
        yield _PathClause(span)
