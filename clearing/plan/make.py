"""From events and the small tables to every ex term. All rules and all rounding of terms live in this folder.

Events on different underlyings are planned together, in one round; those on one underlying follow each other in
rounds, each from the rounded result of the one before.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from clearing.domain.book import Book
from clearing.domain.event import Event
from clearing.domain.statuses import UNCHANGED
from clearing.domain.table_contract import Loaded
from clearing.plan import deliveries, dependent_tables, series
from clearing.plan.baskets import deliverable_changes
from clearing.plan.classes import Classes, class_map
from clearing.plan.component_rules import check_components
from clearing.plan.identity import Identities
from clearing.plan.outcome import Outcome
from clearing.support.errors import Diagnostics


@dataclass(frozen=True)
class Plan:
    """`changes` has a row for each series in each event's scope; `final`, for each series that the evening alters.

    `after` and `reports` hold every table that follows without a look at the positions.
    """

    outcomes: tuple[Outcome, ...]
    changes: pl.DataFrame
    final: pl.DataFrame
    after: Mapping[str, pl.DataFrame]
    reports: Mapping[str, pl.DataFrame]


def make_plan(book: Book, events: Sequence[Event], new_isins: Loaded | None, diagnostics: Diagnostics) -> Plan:
    """Plan an evening, or raise an `InputError` with every reason why it cannot be done."""
    classes = Classes(book, events[0].cum_date if events else None, diagnostics)
    identities = Identities(book, new_isins, diagnostics)
    live = series.in_reach(book, {underlying for event in events for underlying in event.underlyings})
    outcomes: list[Outcome] = []
    rounds: list[pl.DataFrame] = []
    for steps in _rounds(events):
        live = series.advance(live, rounds[-1]) if rounds else live
        decided, changes = _plan_round(book, live, steps, classes, identities, diagnostics)
        outcomes += decided
        rounds.append(changes)
    faults = len(diagnostics.faults)
    check_components(book, outcomes, diagnostics)
    if len(diagnostics.faults) > faults:
        diagnostics.stop_on_faults()
    identities.report_unused()
    return _tables(book, classes, outcomes, rounds, diagnostics)


def _rounds(events: Sequence[Event]) -> list[dict[int, Event]]:
    """The events by step, from 1, in rounds within which no two share an underlying. There is always one round.

    They stay in order, since a basket can tie one underlying's events to another's.
    """
    rounds: list[dict[int, Event]] = [{}]
    busy: set[str] = set()
    for step, event in enumerate(events, 1):
        if busy & event.underlyings:
            rounds.append({})
            busy = set()
        busy |= event.underlyings
        rounds[-1][step] = event
    return rounds


def _plan_round(
    book: Book,
    live: pl.DataFrame,
    steps: Mapping[int, Event],
    classes: Classes,
    identities: Identities,
    diagnostics: Diagnostics,
) -> tuple[list[Outcome], pl.DataFrame]:
    """The series of an event whose classes are at fault are not judged, so that one cause gives one error."""
    faults = len(diagnostics.faults)
    scope = series.in_scope(live, steps, classes)
    counts = series.count_by_class(scope)
    decided, sound = [], []
    for step, event in steps.items():
        earlier = len(diagnostics.faults)
        decided.append(outcome := classes.apply(step, event, counts))
        if len(diagnostics.faults) == earlier:
            sound.append(outcome)
    deliveries.check_exercises(book, decided, diagnostics)
    changes = series.adjust(scope, sound, book, diagnostics)
    if len(diagnostics.faults) == faults:
        changes = identities.assign(changes, steps)
    if len(diagnostics.faults) > faults:
        diagnostics.stop_on_faults()
    return decided, changes


def _tables(
    book: Book, classes: Classes, outcomes: Sequence[Outcome], rounds: Sequence[pl.DataFrame], diagnostics: Diagnostics
) -> Plan:
    changes = pl.concat(rounds).sort("step", maintain_order=True)
    final = series.final_terms(changes)
    orders, cancelled = dependent_tables.orders(book, changes, final)
    pending = deliveries.follow(book, classes, outcomes, diagnostics)
    after = {
        "classes": classes.table(),
        "deliverables": deliveries.deliverables(book, classes, pending),
        "series": series.rewritten(book["series"], final),
        "deliveries": deliveries.table(book, outcomes, diagnostics),
        "orders": orders,
        "dividends": dependent_tables.dividends(book, outcomes, diagnostics),
        "risk_arrays": dependent_tables.risk_arrays(book, rounds, final, diagnostics),
        "journal": dependent_tables.journal(book, [outcome.event for outcome in outcomes]),
    }
    reports = {
        "series_map": changes.filter(pl.col("status") != UNCHANGED),
        "class_map": class_map(book, outcomes),
        "deliverable_changes": deliverable_changes(outcomes),
        "delivery_obligations": deliveries.obligations(book, classes, outcomes, pending),
        "cancelled_orders": cancelled,
        "restrictions": dependent_tables.restrictions(outcomes),
    }
    return Plan(tuple(outcomes), changes, final, after, reports)
