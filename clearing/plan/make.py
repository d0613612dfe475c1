"""Makes the plan for one evening: the ex terms of every class and series, and the tables that follow from them.

Events are planned in *rounds*. Events on different underlyings share a round. Events on the same underlying go into
successive rounds, and each starts from the rounded result of the one before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from clearing.domain.book import Book
from clearing.domain.event import Event
from clearing.domain.statuses import UNCHANGED
from clearing.domain.table_contract import Loaded
from clearing.plan import deliveries, dependent_tables, dividends, scope, series
from clearing.plan.baskets import deliverable_changes
from clearing.plan.classes import Classes, class_map
from clearing.plan.component_checks import check_components
from clearing.plan.expiries import warn_of_alike_series
from clearing.plan.identity import Identities
from clearing.plan.outcome import Outcome
from clearing.plan.second_step import check_classes_left_alone
from clearing.support.errors import Diagnostics


@dataclass(frozen=True)
class Plan:
    """Everything about an evening's adjustment that can be worked out without reading the positions."""

    outcomes: tuple[Outcome, ...]
    """What each event does to classes, in the order of the events."""
    changes: pl.DataFrame
    """One row for each event and each series in that event's scope."""
    final: pl.DataFrame
    """The last row of `changes` for each series."""
    after: Mapping[str, pl.DataFrame]
    """The tables of the adjusted book, except the positions and the deposits."""
    reports: Mapping[str, pl.DataFrame]
    """The reports that do not depend on positions."""


def make_plan(book: Book, events: Sequence[Event], new_isins: Loaded | None, diagnostics: Diagnostics) -> Plan:
    """Plan the evening's events, or raise `InputError` with the reasons why they cannot be applied to this book."""
    classes = Classes(book, events[0].cum_date if events else None, diagnostics)
    identities = Identities(book, new_isins, diagnostics)
    current_series = scope.series_on(book, {underlying for event in events for underlying in event.underlyings})
    outcomes: list[Outcome] = []
    rounds: list[pl.DataFrame] = []
    for round_events in _split_into_rounds(events):
        if rounds:
            current_series = series.after_round(current_series, rounds[-1])
        round_outcomes, changes = _plan_round(book, current_series, round_events, classes, identities, diagnostics)
        outcomes += round_outcomes
        rounds.append(changes)
    faults_before = len(diagnostics.faults)
    check_components(book, outcomes, diagnostics)
    if len(diagnostics.faults) > faults_before:
        diagnostics.stop_on_faults()
    identities.report_unused()
    return _build_tables(book, classes, outcomes, rounds, diagnostics)


def _split_into_rounds(events: Sequence[Event]) -> list[dict[int, Event]]:
    """Number the events from 1, and split them into rounds in which no two events share an underlying.

    The events keep their order, because a basket can link the events of two underlyings. An evening with no events
    has one empty round.
    """
    rounds: list[dict[int, Event]] = [{}]
    underlyings_in_round: set[str] = set()
    for step, event in enumerate(events, 1):
        if underlyings_in_round & event.underlyings:
            rounds.append({})
            underlyings_in_round = set()
        underlyings_in_round |= event.underlyings
        rounds[-1][step] = event
    return rounds


def _plan_round(
    book: Book,
    current_series: pl.DataFrame,
    events: Mapping[int, Event],
    classes: Classes,
    identities: Identities,
    diagnostics: Diagnostics,
) -> tuple[list[Outcome], pl.DataFrame]:
    """Plan one round, and return each event's outcome and the changes to the series.

    If an event has a fault in its classes, that event's series are not checked, so that one cause gives one error.
    """
    faults_before_round = len(diagnostics.faults)
    in_scope = scope.in_scope(current_series, events, classes)
    counts = scope.count_by_class(in_scope)
    outcomes, faultless = [], []
    for step, event in events.items():
        faults_before_event = len(diagnostics.faults)
        outcome = classes.apply(step, event, counts)
        check_classes_left_alone(outcome, current_series, diagnostics)
        outcomes.append(outcome)
        if len(diagnostics.faults) == faults_before_event:
            faultless.append(outcome)
    deliveries.check_exercises(book, outcomes, diagnostics)
    changes = series.adjust(in_scope, faultless, book, diagnostics)
    if len(diagnostics.faults) == faults_before_round:
        changes = identities.assign(changes, events)
    if len(diagnostics.faults) > faults_before_round:
        diagnostics.stop_on_faults()
    return outcomes, changes


def _build_tables(
    book: Book, classes: Classes, outcomes: Sequence[Outcome], rounds: Sequence[pl.DataFrame], diagnostics: Diagnostics
) -> Plan:
    """Return the plan, with the adjusted tables and the reports that follow from the rounds' changes."""
    changes = pl.concat(rounds).sort("step", maintain_order=True)
    final = series.last_changes(changes)
    orders, cancelled = dependent_tables.orders(book, changes, final)
    delivery_groups = deliveries.track_symbols(book, classes, outcomes, diagnostics)
    after = {
        "classes": classes.table(),
        "deliverables": deliveries.deliverables(book, classes, delivery_groups),
        "series": series.table(book["series"], final),
        "deliveries": deliveries.table(book, outcomes, diagnostics),
        "orders": orders,
        "dividends": dividends.paid(book, outcomes, diagnostics),
        "expected_dividends": dividends.expected(book, outcomes, diagnostics),
        "rates": book["rates"],
        "risk_arrays": dependent_tables.risk_arrays(book, rounds, final, diagnostics),
        "journal": dependent_tables.journal(book, [outcome.event for outcome in outcomes]),
    }
    warn_of_alike_series(outcomes, changes, after["series"], diagnostics)
    reports = {
        "series_map": changes.filter(pl.col("status") != UNCHANGED),
        "class_map": class_map(book, outcomes),
        "deliverable_changes": deliverable_changes(outcomes),
        "delivery_obligations": deliveries.obligations(book, classes, outcomes, delivery_groups),
        "cancelled_orders": cancelled,
        "restrictions": dependent_tables.restrictions(outcomes),
    }
    return Plan(tuple(outcomes), changes, final, after, reports)
