"""Runs DuckDB queries in background threads, so that verification overlaps with the writing of a run.

Each query starts as soon as the tables and views that it names have been created.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Semaphore
from typing import Any, TypeVar

from clearing.support.database import Connection, connect

T = TypeVar("T")

_MEMORY_LIMIT = "1500MB"
"""DuckDB spills to a temporary folder when it needs more memory than this."""
_CONCURRENT_QUERIES = 4
"""How many queries run at a time. Planning a query uses one core, so another query's scan can use the other cores."""
_POOL_SIZE = 100
"""The pool allows more threads than there are queries, so a query that waits for a table never blocks another query."""
_RELATION_NAME = re.compile(r"\b(?:given|step)\.\w+")


class BackgroundDatabase:
    """Schedules tasks on one DuckDB database, each after the tasks that create the tables and views which it reads."""

    def __init__(self, pool: ThreadPoolExecutor, connection: Future[Connection]) -> None:
        self._pool = pool
        self._connection = connection
        self._query_slots = Semaphore(_CONCURRENT_QUERIES)
        self._relations: dict[str, Future[Any]] = {}
        self._cursors: list[Connection] = []
        self._stopped = False

    def submit(
        self, task: Callable[[Connection], T], *, reads: str = "", after: Iterable[Future[Any]] = ()
    ) -> Future[T]:
        """Schedule `task`, which is given a cursor, and return its future result.

        The task waits for the futures in `after`, and for each `given.NAME` or `step.NAME` that the SQL text `reads`
        mentions. If any of those fails, the task fails with the same error.
        """
        relations = (self._relations[name] for name in _RELATION_NAME.findall(reads) if name in self._relations)
        prerequisites = [self._connection, *after, *relations]

        def run_when_ready() -> T:
            for prerequisite in prerequisites:
                prerequisite.result()
            with self._query_slots:
                cursor = self._connection.result().cursor()
                self._cursors.append(cursor)
                if self._stopped:
                    raise CancelledError
                return task(cursor)

        return self._pool.submit(run_when_ready)

    def create(self, name: str, statement: str) -> Future[Connection]:
        """Schedule the SQL `statement` that creates the table or view `name`. Later tasks that read it wait for it."""
        self._relations[name] = self.submit(lambda db: db.execute(statement), reads=statement)
        return self._relations[name]

    def configure(self, configure: Callable[[Connection], object]) -> None:
        """Schedule a change to the database's settings. Every later task waits for the change."""
        opening = self._connection

        def configured_connection() -> Connection:
            configure(opening.result())
            return opening.result()

        self._connection = self._pool.submit(configured_connection)

    def stop(self) -> None:
        """Interrupt the running queries, and cancel the tasks that have not started."""
        self._stopped = True
        for cursor in self._cursors:
            cursor.interrupt()


@contextmanager
def background_database(setup: str) -> Iterator[BackgroundDatabase]:
    """Open an in-memory database and run the SQL `setup`, both in the background. Leaving stops all queries."""
    with ExitStack() as connections, ThreadPoolExecutor(_POOL_SIZE) as pool:
        connection = pool.submit(lambda: connections.enter_context(connect(memory=_MEMORY_LIMIT)).execute(setup))
        database = BackgroundDatabase(pool, connection)
        try:
            yield database
        finally:
            database.stop()


Working = BackgroundDatabase  # ALIAS
