"""Works out the cash that each member is owed, or owes, when one run replaces another that was already settled."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from clearing.exports.run_status import whole_run_fingerprint
from clearing.reconciliation.reference import Reference
from clearing.runs.folder import RunFolder
from clearing.runs.replaced_names import former_name
from clearing.support import units


@dataclass(frozen=True)
class Correction:
    """The cash that puts one member right, in one currency, after a settled run is replaced.

    `correction` is `due` under the new run minus `settled` under the old run, and a credit is positive. A member who
    paid 3.50 and should have received 1.75 has a correction of 5.25.
    """

    member: str
    currency: str
    settled: Decimal
    due: Decimal
    correction: Decimal


def corrections_between(
    reference: Reference, reference_path: Path, other_run: RunFolder, member: str | None
) -> tuple[tuple[Correction, ...], Path]:
    """Return each member's correcting cash between two runs, and the path of the run that is taken as replaced.

    `other_run` is taken as the replacement, unless the runs' records or their folders' names show the opposite.
    """
    old_cash, new_cash, replaced_path = reference.scan("rp_ms11"), other_run.scan("rp_ms11"), reference_path
    if _reference_is_replacement(reference, reference_path, other_run):
        old_cash, new_cash, replaced_path = new_cash, old_cash, other_run.path
    totals = (
        _cash_by_member(old_cash, "settled")
        .join(_cash_by_member(new_cash, "due"), on=["member", "currency"], how="full", coalesce=True)
        .with_columns(pl.col("settled", "due").fill_null(0))
        .with_columns(correction=pl.col("due") - pl.col("settled"))
        .filter(pl.col("correction") != 0)
        .sort("member", "currency")
    )
    corrections = (Correction(**row) for row in totals.iter_rows(named=True))
    return tuple(correction for correction in corrections if member in (None, correction.member)), replaced_path


def _cash_by_member(cash: pl.LazyFrame, column_name: str) -> pl.DataFrame:
    total = pl.col("amount").cast(units.CASH_TOTAL).sum().alias(column_name)
    return cash.group_by("member", "currency").agg(total).collect()


def _reference_is_replacement(reference: Reference, reference_path: Path, other_run: RunFolder) -> bool:
    status = reference.status
    replaces_an_event = any(event.id in status.replaces_event_ids for event in other_run.events)
    replaces_the_run = whole_run_fingerprint(other_run).startswith(tuple(status.replaces_fingerprints))
    took_over_its_folder = former_name(other_run.path.resolve()) == reference_path.resolve().name
    return replaces_an_event or replaces_the_run or took_over_its_folder
