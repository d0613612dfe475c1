"""Runs DuckDB queries in background threads, so that verification overlaps with the writing of a run.

Each query starts as soon as the tables and views that it names have been created.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar

from clearing.support.database import Connection, connect

T = TypeVar("T")

_MEMORY_LIMIT = "1500MB"
"""DuckDB spills to a temporary folder when it needs more memory than this."""
_CONCURRENT_QUERIES = 4
"""How many queries run at a time. Planning a query uses one core, so another query's scan can use the other cores."""
_RELATION_NAME = re.compile(r"\b(?:given|step)\.\w+")


class BackgroundDatabase:
    """Runs tasks on one DuckDB database in background threads.

    A task that reads a table or view waits until the task that creates that table or view has finished.
    """

    def __init__(self, pool: ThreadPoolExecutor, connection: Future[Connection]) -> None:
        self._pool = pool
        self._connection = connection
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
        connection = self._connection
        prerequisites = [connection, *after, *relations]
        result: Future[T] = Future()

        def run() -> None:
            try:
                for prerequisite in prerequisites:
                    prerequisite.result()
                result.set_result(task(self._new_cursor(connection.result())))
            except BaseException as error:  # It is raised again in the thread that asks for the result.
                result.set_exception(error)

        self._start_after(prerequisites, run)
        return result

    def create(self, name: str, statement: str) -> Future[Connection]:
        """Schedule the SQL `statement` that creates the table or view `name`. Later tasks that read it wait for it."""
        self._relations[name] = self.submit(lambda db: db.execute(statement), reads=statement)
        return self._relations[name]

    def stop(self) -> None:
        """Interrupt the running queries, and cancel the tasks that have not started."""
        self._stopped = True
        for cursor in self._cursors:
            cursor.interrupt()

    def _start_after(self, prerequisites: list[Future[Any]], run: Callable[[], None]) -> None:
        """Hand `run` to the pool once every prerequisite has finished, so that no thread is spent on waiting."""
        unfinished = [future for future in prerequisites if not future.done()]
        if unfinished:
            unfinished[0].add_done_callback(lambda _: self._start_after(unfinished, run))
        else:
            with suppress(RuntimeError):  # The pool has shut down, so nobody is waiting for the result.
                self._pool.submit(run)

    def _new_cursor(self, connection: Connection) -> Connection:
        """Return a cursor that `stop` can interrupt. Raises `CancelledError` if `stop` was already called."""
        cursor = connection.cursor()
        self._cursors.append(cursor)
        if self._stopped:
            raise CancelledError
        return cursor


@contextmanager
def background_database(setup: str) -> Iterator[BackgroundDatabase]:
    """Open an in-memory DuckDB database in a background thread, and run the SQL `setup` on it.

    Any queries that are still running are stopped when the `with` block ends.
    """
    with ExitStack() as connections, ThreadPoolExecutor(_CONCURRENT_QUERIES) as pool:
        connection = pool.submit(lambda: connections.enter_context(connect(memory=_MEMORY_LIMIT)).execute(setup))
        database = BackgroundDatabase(pool, connection)
        try:
            yield database
        finally:
            database.stop()
