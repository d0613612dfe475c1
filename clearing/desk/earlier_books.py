"""`stale_book`: tonight's book against those of the desk's other evenings."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from clearing.evening.guards.tonight import Tonight
from clearing.evening.replacing import same_rows
from clearing.runs.ledger import Evening
from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics

SHRUNK = 2
"""A whole market that has this many times fewer positions than the evening before draws a warning."""


def series_digest(tonight: Tonight) -> str:
    rows = tonight.book["series"].select("isin", "expiry", "strike", "settlement_price").sort("isin")
    return hashlib.sha256(rows.write_csv().encode()).hexdigest()[:32]


def repeated_book(
    tonight: Tonight, digest: str, evenings: Sequence[Evening], diagnostics: Diagnostics
) -> Iterator[Alert]:
    """On a quiet day the positions stay as they were, but not every price with them."""
    book, earlier = tonight.book, [evening for evening in evenings if evening.day < tonight.day]
    if any(stated.day == tonight.day for stated in book.stated_dates):
        return
    if book["series"]["settlement_price"].is_null().all() or not len(book.series_numbers):
        return
    files = {each.result() for each in tonight.book_hashes}
    if earlier and files <= set(earlier[-1].head.outputs.values()):
        message = f"the book is the result of the run of {earlier[-1].day}, with that evening's prices and positions."
        diagnostics.warn_text("prices_unchanged", "", None, message)
        return
    others = [*earlier, *_later(tonight.day, files, digest, evenings)]
    same_files = (evening for evening in others if _had_files(evening, files))
    same_prices = [evening for evening in others if _had_prices(evening, digest)]
    same_positions = (e for e in reversed(same_prices) if same_rows(e.scan("before.positions"), book.positions))
    if twin := next(same_files, None) or next(same_positions, None):
        message = (
            f"the book is that of the evening of {twin.day}: no position and no price has changed since. "
            f"Fetch the book of {tonight.day}."
        )
        yield Alert("stale_book", message)
    elif same_prices and tonight.events:
        message = f"every settlement price is as on {same_prices[-1].day}. Check that they are tonight's."
        diagnostics.warn_text("prices_unchanged", book.labels["series"], None, message)


def _later(day: date, files: set[str], digest: str, evenings: Sequence[Evening]) -> list[Evening]:
    """The newest file is the one at hand when a past evening is run. But that evening's own book stays its own."""
    own = (evening for evening in evenings if evening.day == day)
    if any(_had_files(evening, files) or _had_prices(evening, digest) for evening in own):
        return []
    return [evening for evening in evenings if evening.day > day]


def _had_files(evening: Evening, files: set[str]) -> bool:
    return files <= {file.sha256 for file in evening.head.inputs}


def _had_prices(evening: Evening, digest: str) -> bool:
    return bool(evening.head.desk and evening.head.desk.series_digest == digest)


def warn_if_shrunk(tonight: Tonight, previous: Evening, diagnostics: Diagnostics) -> None:
    """A file that is cut between two series still balances."""
    if not (previous.path / "after/positions.parquet").is_file():
        return
    then, now = previous.run.scan("after.positions").select(pl.len()).collect().item(), len(tonight.book.series_numbers)
    if now * SHRUNK < then:
        message = f"the book has {now:,} positions, against {then:,} on {previous.day}. Check that it is whole."
        diagnostics.warn_text("book_shrank", "", None, message)
