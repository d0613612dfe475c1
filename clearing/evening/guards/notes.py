"""What deserves a warning, but is no reason to doubt the evening."""

from collections.abc import Iterable

import polars as pl

from clearing.domain.class_symbols import is_standard
from clearing.domain.event import Event
from clearing.evening.guards.adjusted import IS_PROVISIONAL
from clearing.evening.guards.tonight import Tonight
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows


def warn_of_provisional_isins(tonight: Tonight, diagnostics: Diagnostics) -> None:
    if tonight.book["journal"].is_empty():
        message = (
            "{isin} is a provisional ISIN, so this book has been adjusted, but it has no journal to say for what. "
            "Start from a run's after/, or keep a desk, so that no event is applied twice."
        )
        rows = tonight.series(IS_PROVISIONAL).head(1)
        report_rows(diagnostics, tonight.book.labels["series"], rows, message, warn="provisional_without_journal")


def warn_of_banned_series(
    tonight: Tonight, series: pl.DataFrame, event_id: str, ban: Iterable[object], diagnostics: Diagnostics
) -> None:
    rows = series.with_columns(event=pl.lit(event_id), ban=pl.lit(" to ".join(map(str, ban))))
    message = "{isin} of class {class_symbol} seems newly listed, during the ban on new series of {event} ({ban})."
    report_rows(diagnostics, tonight.book.labels["series"], rows, message, warn="series_listed_in_ban")


def warn_of_bans_in_journal(tonight: Tonight, events: Iterable[Event], diagnostics: Diagnostics) -> None:
    """With no earlier book to compare, a series is new if it lacks the marks that the event left on all the others."""
    for event in events:
        ban, suffixes = event.no_new_series, event.rulebook.suffixes + event.rulebook.suffixes_assumed
        took_all = event.series == "all" and not event.last_expiry and event.adjustment.identity != "none"
        if not (ban and ban[0] <= tonight.day <= ban[1] and took_all and not event.adjustment.is_neutral):
            continue
        series = tonight.live(event.underlyings).filter(pl.col("kind").is_in(event.contracts))
        standard = [symbol for symbol in series["class_symbol"].unique() if is_standard(symbol, event.underlying)]
        moved = [symbol for symbol in standard if event.classes is None or symbol in event.classes]
        is_marked = pl.col("series_code").str.slice(-1).is_in(suffixes)
        series = series.filter(pl.col("underlying") == event.underlying)
        unmarked = (~is_marked & is_marked.any().over("class_symbol")).fill_null(False)
        new = series.filter(pl.col("class_symbol").is_in(moved) | unmarked)
        warn_of_banned_series(tonight, new, event.id, ban, diagnostics)
