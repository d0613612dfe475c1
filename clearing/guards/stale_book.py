"""The guard `stale_book`: the book seems to be that of another evening."""

from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from clearing.guards.alerts import alert
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.runs.compare_inputs import same_rows
from clearing.runs.history import DeskRun
from clearing.runs.provenance import Alert
from clearing.support.columns import LINE
from clearing.support.errors import InputWarning
from clearing.support.messages import message

LONG_EXPIRED = timedelta(days=10)
"""How long a book may keep expired positions. They stay until delivery, which Easter can delay by a week."""


def book_of_another_day(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert if the book states another business date, or has positions in series that expired long ago."""
    day = inputs.day
    if wrong := next((stated for stated in inputs.book.stated_dates if stated.day != day), None):
        yield alert(message("stale_book.stated_date", stated=wrong.day, day=day), wrong.file, wrong.line)
    expired = inputs.held(inputs.series(pl.col("expiry") < day - LONG_EXPIRED))
    if expired.height:
        isin, expiry, line = expired.sort("expiry").select("isin", "expiry", LINE).row(0)
        evidence = message(
            "stale_book.long_expired", count=expired.height, isin=isin, expiry=expiry, days=(day - expiry).days, day=day
        )
        yield alert(evidence, inputs.book.labels["series"], line)


def book_of_another_run(inputs: GuardInputs) -> Iterator[Alert | InputWarning]:
    """Yield an alert if tonight's book is a copy of the book that the desk used on another evening.

    A copy has identical files, or identical positions and prices. Positions may stay the same on a day without trades,
    but some price always moves. The check is skipped if the book itself states tonight's date, or if the book has no
    prices or no positions.
    """
    book, history = inputs.book, inputs.history
    if history is None or any(stated.day == inputs.day for stated in book.stated_dates):
        return
    if book["series"]["settlement_price"].is_null().all() or not len(book.series_numbers):
        return
    files, digest = {each.result() for each in inputs.book_hashes}, inputs.series_digest
    if history.previous and files <= set(history.previous.head.outputs.values()):
        yield InputWarning.at("", None, message("prices_unchanged.last_result", day=history.previous.day))
        return
    others = _runs_to_compare(history, files, digest)
    same_prices = [run for run in others if _had_prices(run, digest)]
    same_files = (run for run in others if _had_files(run, files))
    same_positions = (run for run in reversed(same_prices) if same_rows(run.scan("before.positions"), book.positions))
    if twin := next(same_files, None) or next(same_positions, None):
        yield alert(message("stale_book.other_evening", other=twin.day, day=inputs.day))
    elif same_prices and inputs.events:
        warning = message("prices_unchanged.every_price", day=same_prices[-1].day)
        yield InputWarning.at(book.labels["series"], None, warning)


def _runs_to_compare(history: DeskHistory, files: set[str], digest: str) -> list[DeskRun]:
    """Return the desk's runs to search for an input book that is identical to tonight's.

    Runs of later evenings are included, because someone who corrects a past evening may pick up the newest file by
    mistake. Later runs are left out if the run that is being corrected used this same book.
    """
    own = history.own_run
    if own and (_had_files(own, files) or _had_prices(own, digest)):
        return history.earlier
    return [*history.earlier, *history.later]


def _had_files(run: DeskRun, files: set[str]) -> bool:
    return files <= {file.sha256 for file in run.head.inputs}


def _had_prices(run: DeskRun, digest: str) -> bool:
    return bool(run.head.desk and run.head.desk.series_digest == digest)
