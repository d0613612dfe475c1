"""Reads the book, runs the guards and plans the adjustment. These steps write nothing, and `check` stops after them."""

from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path

from clearing.domain.book import Book
from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.table_contract import Loaded
from clearing.evening.carried_baskets import add_carried_forward_baskets, without_carried_forward_baskets
from clearing.evening.request import EveningRequest
from clearing.guards.acceptance import add_alerts_as_warnings, refusals
from clearing.guards.guard_list import run_guards
from clearing.guards.inputs import GuardInputs
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.events.agenda import Agenda, against_journal
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import ReadSession, start_session
from clearing.plan.make import Plan, make_plan
from clearing.plan.position_counts import counted_series
from clearing.runs.folder import is_preview
from clearing.runs.provenance import Alert, RememberedBasket
from clearing.support import progress
from clearing.support.errors import InputError, input_error


@dataclass(frozen=True)
class PlannedEvening:
    """Holds an evening that is ready to be applied: its inputs, any alerts about them, and the planned changes."""

    book: Book
    agenda: Agenda
    new_isins: Loaded | None
    plan: Plan
    session: ReadSession
    alerts: tuple[Alert, ...]
    carried_baskets: tuple[RememberedBasket, ...]
    series_digest: str
    """The hash of the book's series that a desk records. It is empty where there is no desk."""


def read_and_plan(request: EveningRequest, scratch: Path) -> PlannedEvening:
    """Read and check the inputs, and plan the adjustment. `scratch` is a folder for working copies of the book.

    Raises `InputError` with as many faults as can be found in one attempt. Alerts alone raise nothing here, but a
    strict evening reports them beside any faults, because an alert often gives the cause of a fault.
    """
    diagnostics, history = request.diagnostics, request.history
    source_run = _source_run(request.book)
    if source_run and not request.is_preview and is_preview(source_run):
        problem = "is the result of a preview, which never counts as applied. Give the real book."
        raise input_error(request.book, problem)

    desk_rulebook = request.agenda.venue if history else None
    session = start_session(request.options, scratch, diagnostics).with_events(request.agenda.events, desk_rulebook)
    faults_of_events = len(diagnostics.faults)
    book, book_hashes, new_isins = _read_files(request, session)
    book_is_sound = len(diagnostics.faults) == faults_of_events

    carried_baskets: tuple[RememberedBasket, ...] = ()
    if history:
        if request.book_is_from_own_run:
            book = without_carried_forward_baskets(book, history)
        book, carried_baskets = add_carried_forward_baskets(book, history, diagnostics)
    agenda = against_journal(request.agenda, book["journal"].to_dicts(), diagnostics)

    progress.stage("Planning")
    alerts: tuple[Alert, ...] = ()
    series_digest = ""
    if agenda.business_date and book_is_sound:  # The guards would misjudge a book from which faulty rows are missing.
        to_apply = {event.id for event in agenda.events}
        inputs = GuardInputs(
            book,
            agenda.business_date,
            agenda,
            request.options,
            book_hashes,
            events_in_journal=tuple(event for event in request.agenda.events if event.id not in to_apply),
            source_run=source_run,
            history=None if request.is_preview else history,
        )
        found, warnings = run_guards(inputs, preview=request.is_preview)
        diagnostics.add_warnings(warnings)
        alerts = request.acceptances.apply(found, inputs.history)
        series_digest = inputs.series_digest if inputs.history else ""

    try:
        plan = make_plan(book, agenda.events, new_isins, diagnostics)
        diagnostics.stop_on_faults()
    except InputError as error:
        raise InputError([*(refusals(alerts) if request.strict else ()), *error.faults]) from None
    add_alerts_as_warnings(alerts, diagnostics)
    return PlannedEvening(book, agenda, new_isins, plan, session, alerts, carried_baskets, series_digest)


def _source_run(book: Path) -> Path | None:
    """Return the folder of the run that may have written this book, judging only by the book's path.

    A run writes its adjusted book to `RUN/after/` or `RUN/flat/`. For a book anywhere else, the result is None.
    """
    folder = book.resolve().parent if book.is_file() else book.resolve()
    return folder.parent if folder.name in ("after", "flat") else None


def _read_files(request: EveningRequest, session: ReadSession) -> tuple[Book, tuple[Future[str], ...], Loaded | None]:
    """Return the book, the hashes of the book's files, and the exchange's new ISINs if any were given.

    Raises `InputError` if the book cannot be read at all, or if the file of ISINs has a fault.
    """
    diagnostics = session.diagnostics
    book = new_isins = None
    opened_earlier = set(session.files)
    with diagnostics.collecting():
        book = read_book(open_sources(request.book, session), session, counted_series(request.agenda.events))
    book_hashes = tuple(digest for path, digest in session.files.items() if path not in opened_earlier)
    faults_so_far = len(diagnostics.faults)
    if request.new_isins is not None:
        with diagnostics.collecting():
            new_isins = load(open_file(Path(request.new_isins), [NEW_ISINS], session), session)
    if book is None or len(diagnostics.faults) > faults_so_far:
        raise InputError(diagnostics.faults)
    return book, book_hashes, new_isins
