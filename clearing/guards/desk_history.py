"""Defines `DeskHistory`, which holds what a desk knows on one evening beyond that evening's book and events."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from clearing.domain.deliverable import Basket
from clearing.guards.contracts import baskets_by_class
from clearing.plan.outcome import ClassKey
from clearing.runs.history import DeskRun, RunHistory
from clearing.runs.provenance import Alert, UpcomingEvent
from clearing.support.messages import Message


class OverdueEvent(NamedTuple):
    """Describes an event whose cum date has passed although no run applied the event."""

    id: str
    share: str | None
    file: str
    line: int | None
    advice: Message


@dataclass(frozen=True)
class KnownBasket:
    """Holds what a desk's earlier runs recorded about the basket that one class delivers.

    `basket` is the current basket. `source` is the latest run that changed the basket or read it from its input book.
    `earlier` holds the basket from before the last change, if the class had one.
    """

    basket: Basket
    source: DeskRun
    earlier: tuple[Basket, ...] = ()


@dataclass(frozen=True)
class DeskHistory:
    """Holds the desk's runs and settings that the guards need when they check the evening of `day`.

    If that evening was run before and is now being corrected, `runs` includes the run that is about to be replaced, and
    `other_runs` leaves that run out.
    """

    runs: RunHistory
    day: date
    whole_market: bool = False
    overdue: tuple[OverdueEvent, ...] = ()
    approvals: int = 0
    """How many different operators must approve each event."""
    vanished: tuple[UpcomingEvent, ...] = ()
    """The events that an earlier run listed as coming, and whose files are gone although nothing cancelled them."""
    ids_before_start: tuple[str, ...] = ()
    """The events that are known to be dated before the desk's start."""

    @cached_property
    def other_runs(self) -> RunHistory:
        """The desk's runs, without any run of the evening that is being checked."""
        return self.runs.without(self.day)

    @cached_property
    def earlier(self) -> list[DeskRun]:
        """The desk's runs from before the evening that is being checked, oldest first."""
        return [run for run in self.runs.evenings if run.day < self.day]

    @property
    def previous(self) -> DeskRun | None:
        """The desk's latest run before the evening that is being checked, or None."""
        return self.earlier[-1] if self.earlier else None

    @property
    def own_run(self) -> DeskRun | None:
        """The existing run of the evening that is being checked, if that evening is being repeated or corrected."""
        return next((run for run in self.runs.evenings if run.day == self.day), None)

    @property
    def later(self) -> list[DeskRun]:
        """The desk's runs from after the evening that is being checked, oldest first."""
        return [run for run in self.runs.evenings if run.day > self.day]

    @cached_property
    def accepted(self) -> list[tuple[DeskRun, Alert]]:
        """Each alert that an operator accepted on this evening or an earlier one, with its run, oldest first."""
        runs = (run for run in self.runs.evenings if run.day <= self.day)
        return [(run, alert) for run in runs for alert in run.head.doubts if alert.accepted]

    @cached_property
    def lasting_acceptances(self) -> dict[tuple[str, str | None], tuple[date, Alert]]:
        """The alerts that were accepted with `--accept CODE:SUBJECT`, and so stay accepted on later evenings.

        Each key is an alert's code and `finding`. Each value is the day of the first acceptance, and the alert.
        """
        return {
            (alert.code, alert.finding): (alert.accepted_on or run.day, alert)
            for run, alert in self.accepted
            if alert.subject
        }

    @cached_property
    def baskets(self) -> dict[ClassKey, KnownBasket]:
        """The basket of each class that delivered one after the earlier runs."""
        return known_baskets(self.earlier)


def known_baskets(runs: Sequence[DeskRun]) -> dict[ClassKey, KnownBasket]:
    """Return the basket that each class delivers after `runs`, by going through the runs in date order.

    A run sets a class's basket if its input book stated the basket or one of its events changed the basket. A run that
    only copied the basket from an earlier run is ignored. Otherwise that copy would hide a later correction of the
    earlier run.
    """
    known: dict[ClassKey, KnownBasket] = {}
    tables_by_hash: dict[str, dict[ClassKey, Basket]] = {}

    def baskets_of(run: DeskRun, side: str) -> dict[ClassKey, Basket]:
        # Most runs have the same deliverables table as the run before, so each distinct table is read only once.
        digest = run.head.outputs[f"{side}/deliverables.parquet"]
        if digest not in tables_by_hash:
            tables_by_hash[digest] = baskets_by_class(run.scan(f"{side}.deliverables").collect())
        return tables_by_hash[digest]

    for run in runs:
        before, after = baskets_of(run, "before"), baskets_of(run, "after")
        carried_forward = {(each.class_symbol, each.kind) for each in run.head.desk.baskets} if run.head.desk else set()
        for key in before.keys() - after.keys():
            known.pop(key, None)
        for key, basket in after.items():
            if basket != before.get(key):
                known[key] = KnownBasket(basket, run, (before[key],) if key in before else ())
            elif key not in carried_forward:
                known[key] = KnownBasket(basket, run, known[key].earlier if key in known else ())
    return known
