"""The warning `series_listed_in_ban`: a new series appeared while an event's `no_new_series` forbids new listings."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from clearing.domain.class_symbols import is_standard
from clearing.domain.event import Event
from clearing.guards.contracts import Contract, with_class_terms
from clearing.guards.desk_history import DeskHistory
from clearing.guards.inputs import GuardInputs
from clearing.runs.history import AppliedEvent
from clearing.support.errors import Diagnostics, InputWarning
from clearing.support.row_faults import warn_of_rows


def series_listed_in_ban(inputs: GuardInputs) -> list[InputWarning]:
    """Return a warning for each event whose ban on new series is in force tonight, if its share has a new series."""
    found = Diagnostics()
    for event, series in _new_since_last_run(inputs, inputs.history) if inputs.history else _new_by_marks(inputs):
        first, last = event.no_new_series or (None, None)
        rows = series.with_columns(event=pl.lit(event.id), first=pl.lit(first), last=pl.lit(last))
        warn_of_rows(found, inputs.book.labels["series"], rows, "series_listed_in_ban")
    return found.warnings


def _bans_listing(event: Event | AppliedEvent, day: date) -> bool:
    ban = event.no_new_series
    return bool(ban and ban[0] <= day <= ban[1])


def _new_since_last_run(
    inputs: GuardInputs, history: DeskHistory
) -> Iterator[tuple[Event | AppliedEvent, pl.DataFrame]]:
    """Yield each event that forbids listing new series tonight, with the series on its share that are new.

    A series is new if neither its ISIN nor its terms were in the desk's previous run.
    """
    previous = history.previous
    if previous is None:
        return
    events: list[AppliedEvent | Event] = [*history.other_runs.applied.values(), *inputs.events]
    for event in events:
        if _bans_listing(event, inputs.day):
            known = with_class_terms(previous.scan("after.series").collect(), previous.scan("after.classes").collect())
            with_new_isin = inputs.unexpired(event.underlyings).join(known, on="isin", how="anti")
            yield event, with_new_isin.join(known, on=Contract._fields, how="anti", nulls_equal=True)


def _new_by_marks(inputs: GuardInputs) -> Iterator[tuple[Event | AppliedEvent, pl.DataFrame]]:
    """Yield each applied event that forbids listing new series tonight, with the series that seem listed since then.

    This is used without a desk, where there is no earlier book to compare. A series counts as new if it is in a
    standard class whose series the event moved to another class. It also counts as new if its code lacks the suffix,
    such as X, that the event gave to the other series of its class.
    """
    applied = set(inputs.book["journal"]["event_id"])
    for file in inputs.agenda.other_days:
        event = file.completed(inputs.options).event if file.id in applied else None
        if not (event and _bans_listing(event, inputs.day) and _marks_every_series(event)):
            continue
        series = inputs.unexpired([event.underlying]).filter(pl.col("kind").is_in(event.contracts))
        standard = [symbol for symbol in series["class_symbol"].unique() if is_standard(symbol, event.underlying)]
        emptied = [symbol for symbol in standard if _moves_class(event, symbol)]
        suffixes = event.rulebook.suffixes + event.rulebook.suffixes_assumed
        has_suffix = pl.col("series_code").str.slice(-1).is_in(suffixes)
        lacks_suffix = (~has_suffix & has_suffix.any().over("class_symbol")).fill_null(False)
        yield event, series.filter(pl.col("class_symbol").is_in(emptied) | lacks_suffix)


def _moves_class(event: Event, symbol: str) -> bool:
    return (event.classes is None or symbol in event.classes) and symbol in (event.only_classes or (symbol,))


def _marks_every_series(event: Event) -> bool:
    """Return whether the event gives every series of its share a new class or code."""
    adjusts_all = event.series == "all" and not event.last_expiry and not event.adjustment.is_neutral
    return adjusts_all and event.adjustment.gives_new_isins
