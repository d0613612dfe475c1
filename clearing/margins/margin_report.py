"""Initial margin by the risk-array method that CC&G used until October 2023, on a book or across a run."""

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
from clearing.inputs.tables.read_state import Reading, reading
from clearing.margins.change import NO_ARRAY, by_account, margin_change
from clearing.margins.method import GROUP, covered, lacking, margins, net_positions, terms_of
from clearing.runs.folder import is_run, open_run
from clearing.runs.known_faults import miscounted_deposits
from clearing.support import progress
from clearing.support.columns import LINE
from clearing.support.csv_cells import guarded
from clearing.support.errors import InputError, counted, input_error
from clearing.support.row_faults import report_rows
from clearing.support.staging import new_file, require_no_input

NOTES = (
    "Method: CC&G's risk arrays (TIMS, MARS), which Euronext Clearing replaced in October 2023. A debit is positive.",
    "Assumed: the short-option adjustment, the offset within a product group, and the order in which deposits cover.",
    "Left out of the total: futures straddle margin and minimum margin (both given as estimates in the file), and "
    "margin on pending deliveries.",
)


@dataclass(frozen=True)
class Margins:
    """The result of `margin`: `rows` by account and product group, and their sums by account.

    For a run, the plain columns are the after side, beside the `_before` ones and the `change` with its causes.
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
    """Margin a book, or a run before and after. `out` gets the rows as CSV.

    `parameters` gives a run's after side its new risk arrays: one table of them, or a book with them and its classes.
    """
    path, notes = Path(book_or_run), list(NOTES)
    with reading(options) as state:
        if is_run(path):
            run = open_run(path)
            arrays, classes = _parameters(Path(parameters), state) if parameters else (None, None)
            progress.stage("Margining")
            rows, indicative = margin_change(run, None, arrays, classes, state.diagnostics)
            for note in miscounted_deposits(run):
                state.diagnostics.warn_text("deposit_miscounted", "", None, note)
            deliveries = run.read("after.deliveries").height
        elif parameters:
            raise input_error(
                path, "is a book, which has its own risk_arrays. --parameters is for the after side of a run."
            )
        else:
            book = _book(path, state)
            progress.stage("Margining")
            rows, indicative = _of_book(book, state)
            deliveries = book["deliveries"].height
    if indicative:
        notes.append(
            f"Indicative: the arrays of {counted(indicative, 'held series', 'held series')} are cum arrays × K."
        )
    if deliveries:
        state.diagnostics.warn_text(
            "deliveries_not_margined",
            "",
            None,
            f"{counted(deliveries, 'pending delivery', 'pending deliveries')} not margined.",
        )
    if out is not None:
        require_no_input(Path(out), state.files)
        with new_file(Path(out)) as file:
            guarded(rows.lazy()).sink_csv(file)
    return Margins(rows, by_account(rows), tuple(notes), state.diagnostics.warning_texts)


def _book(path: Path, state: Reading) -> Book:
    book = read_book(open_sources(path, state), state)
    if book is None or state.diagnostics.faults:
        raise InputError(state.diagnostics.faults)
    return book


def _parameters(path: Path, state: Reading) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    if path.is_dir():
        book = _book(path, state)
        return book["risk_arrays"], book["classes"]
    arrays = load(open_file(path, [RISK_ARRAYS], state), state).rows
    state.diagnostics.stop_on_faults()
    return arrays, None


def _of_book(book: Book, state: Reading) -> tuple[pl.DataFrame, int]:
    terms = terms_of(book["series"], book["classes"], book["risk_arrays"]).with_columns(book["series"][LINE])
    held = net_positions(book.positions)
    report_rows(state.diagnostics, book.labels["series"], lacking(held, terms), NO_ARRAY)
    state.diagnostics.stop_on_faults()
    needs = needs_of(book["classes"], book["deliverables"])
    warn_of_doubtful_deposits(book["deposits"], needs, book.labels["deposits"], state.diagnostics)
    rows = margins(held, terms, covered(held, terms, book["deposits"], needs), estimates=True)
    return rows.sort(GROUP), terms.filter("indicative").join(held, on="isin", how="semi").height
