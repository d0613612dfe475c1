"""Implements `clearing margin`, which uses the risk-array method that CC&G used until October 2023."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import polars as pl

from clearing.apply.cover import needs_of, warn_of_doubtful_deposits
from clearing.domain.book import Book
from clearing.domain.book_tables import RISK_ARRAYS
from clearing.inputs.books.locate import open_sources
from clearing.inputs.books.read import read_book
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.session import ReadSession, read_session
from clearing.margins.change import NewParameters, margin_change, sum_by_account
from clearing.margins.method import (
    MARGIN_KEY,
    compute_margins,
    count_indicative,
    covered_shorts,
    net_positions,
    require_arrays_and_prices,
    series_parameters,
    warn_of_poor_fits,
)
from clearing.runs.folder import is_run, open_run
from clearing.runs.known_faults import miscounted_deposit_notes
from clearing.support import progress
from clearing.support.columns import LINE
from clearing.support.csv_cells import guarded
from clearing.support.errors import Diagnostics, InputError, input_error
from clearing.support.messages import message
from clearing.support.staging import new_file, require_no_input


@dataclass(frozen=True)
class Margins:
    """Holds the result of `margin`. `rows` has the margins by account and product group, and `accounts` their sums.

    For a run, `total_margin` is the margin after the adjustment, `total_margin_before` the margin before it, and
    `change` the difference, which the `change_…` columns split by cause. `notes` says what the method assumes and
    leaves out.
    """

    rows: pl.DataFrame
    accounts: pl.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def margin(
    book_or_run: str | PathLike[str],
    *,
    out: str | PathLike[str] | None = None,
    parameters: str | PathLike[str] | None = None,
    options: ReadOptions | None = None,
) -> Margins:
    """Compute initial margin for a book, or for the books before and after a run.

    `out` names a CSV file to write the rows to. `parameters`, which is for a run only, names the risk arrays that the
    clearing house published after the adjustment: either one file of arrays, or a book that also has new classes.

    Example:
      print(clearing.margin("clearing-demo/margin").accounts)
    """
    path = Path(book_or_run)
    with read_session(options) as session:
        if is_run(path):
            run = open_run(path)
            new_parameters = _read_new_parameters(Path(parameters), session) if parameters else None
            progress.stage("Margining")
            rows, indicative = margin_change(run, None, new_parameters, session.diagnostics)
            for note in miscounted_deposit_notes(run):
                session.diagnostics.warn("", None, note)
            deliveries = run.read("after.deliveries").height
        elif parameters:
            raise input_error(
                path, "is a book, which has its own risk_arrays. --parameters is for the after side of a run."
            )
        else:
            book = _read_valid_book(path, session)
            progress.stage("Margining")
            rows, indicative = _margin_book(book, session.diagnostics)
            deliveries = book["deliveries"].height
    if deliveries:
        session.diagnostics.warn("", None, message("deliveries_not_margined", deliveries=deliveries))
    if out is not None:
        require_no_input(Path(out), session.files)
        with new_file(Path(out)) as file:
            guarded(rows.lazy()).sink_csv(file)
    return Margins(rows, sum_by_account(rows), _notes(indicative), session.diagnostics.warning_texts)


def _notes(indicative_series: int) -> tuple[str, ...]:
    """Return the notes that tell the user which method was used, what it assumes and what it leaves out."""
    notes = [message("margin_basis.method"), message("margin_basis.assumed"), message("margin_basis.left_out")]
    if indicative_series:
        notes.append(message("margin_basis.indicative", series=indicative_series))
    return tuple(note.text() for note in notes)


def _read_valid_book(path: Path, session: ReadSession) -> Book:
    """Read a book, and raise `InputError` if the book has any fault."""
    book = read_book(open_sources(path, session), session)
    if book is None or session.diagnostics.faults:
        raise InputError(session.diagnostics.faults)
    return book


def _read_new_parameters(path: Path, session: ReadSession) -> NewParameters:
    """Read what `--parameters` names: either a book's folder, or one file of risk arrays."""
    if path.is_dir():
        book = _read_valid_book(path, session)
        return NewParameters(book["risk_arrays"], book["classes"])
    arrays = load(open_file(path, [RISK_ARRAYS], session), session).rows
    session.diagnostics.stop_on_faults()
    return NewParameters(arrays)


def _margin_book(book: Book, diagnostics: Diagnostics) -> tuple[pl.DataFrame, int]:
    """Return a book's margins, and how many of its held series have an estimated (indicative) risk array."""
    series = series_parameters(book["series"], book["classes"], book["risk_arrays"]).with_columns(book["series"][LINE])
    held = net_positions(book.positions)
    require_arrays_and_prices(held, series, book.labels["series"], diagnostics)
    warn_of_poor_fits(held, book["risk_arrays"], diagnostics)
    needs = needs_of(book["classes"], book["deliverables"])
    warn_of_doubtful_deposits(book["deposits"], needs, book.labels["deposits"], diagnostics)
    covered = covered_shorts(held, series, book["deposits"], needs)
    rows = compute_margins(held, series, covered, estimates=True)
    return rows.sort(MARGIN_KEY), count_indicative(held, series)
