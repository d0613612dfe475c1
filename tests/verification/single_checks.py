"""Runs single checks on altered copies of a run, at a small part of the cost of a whole verification."""

import re
from contextlib import contextmanager

import duckdb

from clearing.runs.folder import open_run
from clearing.support.database import connect, read_parquet
from clearing.verification import checks, sql_rules
from tests.sampling import FULL


def relations_in(text):
    return set(re.findall(r"\b(?:given|step)\.\w+", text))


class SingleChecks:
    """Keeps a sound run's steps, and computes again only the steps that an altered table can reach."""

    def __init__(self, db, folder, scratch):
        self.db, self.run, self.scratch = db, open_run(folder), scratch
        self.files_written = 0
        self.altered = []
        self.stale = set()
        self.steps = {f"step.{sql.name}": sql for sql in sql_rules.rules_for_version("steps", self.run.version)}
        self.queries = {sql.name: sql for sql in sql_rules.rules_for_version("checks", self.run.version)}
        self.tables = {sql.name: sql for sql in sql_rules.rules_for_version("expected", self.run.version)}
        # The sample is checked as a tiny run is, and the full tests as a large run is.
        db.execute(f"SET threads = 1; SET GLOBAL enable_optimizer = {FULL}")
        sql_rules.define_given(db, self.run)
        for name, query in sql_rules.inherited_queries(self.run).items():
            db.execute(f"CREATE VIEW {name} AS {query}")
        sql_rules.define_steps(db, self.run.version)

    def alter(self, tables):
        """Put these rows in place of the run's, by file, and restore every table that was altered before."""
        for file in {*self.altered, *tables}:
            query = sql_rules.given_rows(self.run, file)
            if file in tables:
                self.files_written += 1
                tables[file].write_parquet(path := self.scratch / f"{self.files_written}.parquet")
                query = query.replace(read_parquet(self.run.path / file), read_parquet(path))
            name = f"given.{sql_rules.given_name(file)}"
            self.db.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
            self.stale.add(name)
        for name, step in self.steps.items():
            if relations_in(step.text) & self.stale:
                self.stale.add(name)
        self.stale &= self.steps.keys()
        self.altered = list(tables)

    def findings(self, check):
        """Return what one check finds. As in a whole verification, a query that raises an error is a finding."""
        sql = self.queries.get(check) or self.tables[check]
        try:
            self._refresh(sql.text)
            with self.db.cursor() as cursor:
                if check in self.queries:
                    return checks._offending_rows(sql, cursor)
                return checks._table_findings(self.run, sql, (), cursor)
        except (duckdb.ConversionException, duckdb.InvalidInputException, duckdb.OutOfRangeException) as error:
            return [f"cannot be worked out: {error}"]

    def any_fails(self, first):
        """Return whether any check fails, trying the checks in `first` before the others."""
        names = dict.fromkeys((*first, *self.queries, *self.tables))
        return any(self.findings(name) for name in names if name != "flat")

    def checksums(self, side):
        """Return the `expected` or the `given` checksum of each table of positions."""
        text = sql_rules.checksum_file(side).text
        self._refresh(text)
        result = self.db.execute(text)
        return dict(zip((column[0] for column in result.description), result.fetchone(), strict=True))

    def _refresh(self, text):
        for name in relations_in(text):
            if name in self.stale:
                self._refresh(self.steps[name].text)
                self.db.execute(f"CREATE OR REPLACE TABLE {name} AS {self.steps[name].text}")
                self.stale.discard(name)


@contextmanager
def single_checks(folder, scratch):
    with connect() as db:
        yield SingleChecks(db, folder, scratch)
