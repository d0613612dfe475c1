"""Keeping a user's SQL from writing into any run, while it may read and write all other files.

DuckDB can bar a folder to a query, but not to its writes alone. So each statement is searched for the places that it
would write. Each is worked out once, checked, and put back as a plain string: what was checked is what is written.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import unquote

import duckdb

from clearing.queries.statement_words import Token, expression_at, name_at, siblings, text_of, tokens_of
from clearing.support.database import Connection, first_line, literal
from clearing.support.errors import input_error
from clearing.support.staging import looks_like_run

_PATH_SETTING = re.compile(
    r"\w+_directory|(profil\w+|http_logging)_output|log_query_path|storage_path|save_location|'?path'?"
)
_SETTING_FUNCTIONS = {"enable_logging", "enable_profiling"}
_BEFORE_A_STATEMENT = {"(", ")", ";", "as", "explain", "analyze", "analyse", "verbose"}
_NAMING_OPTIONS = {"filename_pattern", "file_extension", "partition_path"}
_BARE_NAME = re.compile(r'("[^"]*"|[\w.])+')
_SCHEME = re.compile(r"^(\w\w+:)+(//(localhost)?(?=/))?")
"""As in `file:///runs` and `duckdb:mine.db`."""


@dataclass(frozen=True)
class _Clause:
    """The tokens that name a place, and what is done with it."""

    span: slice
    use: Literal["written", "emptied", "file name", "script"] = "written"


class Guard:
    def __init__(self, db: Connection, runs: Sequence[Path]) -> None:
        self._db, self._runs = db, [run.resolve() for run in runs]

    def cleared(self, statement: str) -> str:
        """The statement to run in this one's place, or a refusal."""
        tokens = tokens_of(statement)
        clauses = {clause.span.start: clause for clause in _clauses(tokens) if _names_a_place(tokens[clause.span])}
        for _, clause in sorted(clauses.items(), reverse=True):
            value = self._value(tokens[clause.span])
            self._check(value, clause)
            tokens[clause.span] = [Token(f" {literal(value)} ", True, 0)]
        return text_of(tokens) if clauses else statement

    def _value(self, tokens: list[Token]) -> str:
        text = text_of(tokens).strip()
        if _BARE_NAME.fullmatch(text):
            return "/dev/stdout" if text.lower() == "stdout" else text.replace('"', "")
        try:
            return str(self._db.execute(f"SELECT coalesce(({text})::VARCHAR, '')").fetchall()[0][0])
        except duckdb.Error as error:
            raise input_error(
                "", f"cannot tell where {text} leads, and runs are read-only: {first_line(error)}"
            ) from None

    def _check(self, value: str, clause: _Clause) -> None:
        if clause.use == "file name":
            if re.search(r"[/\\]", value):
                raise input_error(value, "may lead into a run, and runs are read-only. Name the folder after TO alone.")
            return
        for place in self._meanings(value):
            if clause.use == "script":
                self._check_scripts(place)
            elif run := self._run_reached(place) or (clause.use == "emptied" and _run_under(place)):
                raise input_error(
                    value, f"would change the run {run.name}, and runs are read-only. Write somewhere else."
                )

    def _check_scripts(self, folder: Path) -> None:
        """IMPORT DATABASE runs whatever two files say. As EXPORT writes them, they write nothing."""
        for script in filter(os.path.isfile, (folder / "schema.sql", folder / "load.sql")):
            for statement in self._db.extract_statements(script.read_text(encoding="utf-8", errors="replace")):
                if any(_clauses(tokens_of(statement.query))):
                    raise input_error(script, "writes files, and runs are read-only. Give its statements as the query.")

    def _meanings(self, value: str) -> set[Path]:
        """Every file that DuckDB might take a name for."""
        if not value or "\0" in value or value.startswith(":memory:"):
            return set()
        home = self._db.execute("SELECT current_setting('home_directory')").fetchall()[0][0] or os.path.expanduser("~")
        names = {value, bare := _SCHEME.sub("", value), unquote(bare)}
        return {Path(home + name[1:] if name.startswith("~") else name) for name in names}

    def _run_reached(self, place: Path) -> Path | None:
        """The run that holds `place`, or that holds a file which it or a file in it is another name for."""
        files = [place, *(filter(os.path.isfile, place.iterdir()) if os.path.isdir(place) else ())]
        paths = {Path(os.path.realpath(file)) for file in files}
        if os.path.islink(place):  # it may be replaced, and not followed
            paths.add(Path(os.path.realpath(place.parent)))
        for folder in {folder for path in paths for folder in (path, *path.parents)}:
            if folder in self._runs or looks_like_run(folder):
                return folder
        own = {_identity(file): run for run in self._runs for file in run.rglob("*") if file.is_file()}
        return next((own[each] for each in map(_identity, filter(os.path.isfile, files)) if each in own), None)


def _names_a_place(tokens: list[Token]) -> bool:
    return text_of(tokens).strip().lower() not in ("", "null", "default")


def _identity(file: Path) -> tuple[int, int] | Path:
    status = file.stat()
    return (status.st_dev, status.st_ino) if status.st_ino else file  # some shares number no file


def _run_under(place: Path) -> Path | None:
    return next((Path(folder) for folder, _, _ in os.walk(place) if looks_like_run(Path(folder))), None)


def _clauses(tokens: list[Token]) -> Iterator[_Clause]:
    words = [token.word for token in tokens]
    if "json_execute_serialized_sql" in words:
        raise input_error("", "cannot tell where json_execute_serialized_sql writes, and runs are read-only.")
    is_setting = words[:2] != ["set", "variable"] and bool(_leading(words) & {"set", "pragma"})
    for place, word in enumerate(words[:-1]):
        after = place + 1
        if word == "copy" and (place == 0 or words[place - 1] in _BEFORE_A_STATEMENT):
            yield from _of_copy(tokens, after)
        elif (word, words[after]) == ("export", "database"):
            start = next((each for each in siblings(tokens, after) if tokens[each].is_string), None)
            yield from _with_options(tokens, name_at(tokens, start)) if start else ()
        elif word in ("attach", "connect") and word in _leading(words) and place == words.index(word):
            yield from _of_attach(tokens, after)
        elif (word, words[after]) in (("import", "database"), ("import_database", "(")):
            yield _Clause(expression_at(tokens, after + 1), "script")
        elif (is_setting or _SETTING_FUNCTIONS & {*words}) and _PATH_SETTING.fullmatch(word):
            yield _Clause(expression_at(tokens, after + 1))


def _leading(words: list[str]) -> set[str]:
    """The words that may say what kind of statement it is. EXPLAIN ANALYZE and PREPARE run the one that follows."""
    return set(words if words[:1] in (["explain"], ["prepare"]) else words[:1])


def _of_copy(tokens: list[Token], start: int) -> Iterator[_Clause]:
    """COPY … FROM only reads, and a column may be called copy."""
    for place in siblings(tokens, start):
        if tokens[place].text.strip().lower() in ("from", "similar"):
            return
        if tokens[place].text.strip().lower() == "to" and place + 1 < len(tokens):
            yield from _with_options(tokens, name_at(tokens, place + 1))
            return


def _with_options(tokens: list[Token], target: slice) -> Iterator[_Clause]:
    options = {place: tokens[place].word.strip("'") for place in range(target.stop, len(tokens))}
    yield _Clause(target, "emptied" if "overwrite" in options.values() else "written")
    for place, word in options.items():
        if word in _NAMING_OPTIONS:
            yield _Clause(expression_at(tokens, place + 1), "file name")


def _of_attach(tokens: list[Token], start: int) -> Iterator[_Clause]:
    while start < len(tokens) - 1 and tokens[start].word in ("or", "replace", "if", "not", "exists", "database"):
        start += 1
    is_string = tokens[start].is_string and [token.word for token in tokens[start + 1 : start + 2]] == ["("]
    span = slice(start, start + 1) if is_string else expression_at(tokens, start, until=("as",))
    if not re.search(
        r"[(,]read_only(true)?[,)]", "".join(token.word for token in tokens[span.stop :] if not token.is_string)
    ):
        yield _Clause(span)
