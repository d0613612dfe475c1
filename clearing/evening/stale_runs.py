"""Finds the runs of a desk that become out of date (stale) when an earlier evening is corrected."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from clearing.comparison.overnight import compare_overnight
from clearing.domain.book_columns import CLASS_KEY
from clearing.domain.deliverable import format_basket
from clearing.guards.contracts import baskets_by_class
from clearing.guards.desk_history import DeskHistory
from clearing.runs.desk_folder import RUNS
from clearing.runs.folder import RunFolder, write_manifest
from clearing.runs.history import DeskRun
from clearing.runs.provenance import StaleRun
from clearing.support.errors import InputWarning
from clearing.support.messages import message


def record_stale_runs(corrected: RunFolder, history: DeskHistory) -> RunFolder:
    """Record in a correction's manifest which later runs the correction makes out of date, and warn of them.

    `corrected` is the new run of the earlier evening. It must not have been published yet.
    """
    manifest = corrected.manifest
    stale = tuple(_find_stale_runs(corrected, history)) if history.later else ()
    if not (stale and manifest.desk):
        return corrected
    days, shares = sorted({run.business_date for run in stale}), sorted({run.share for run in stale})
    warning = InputWarning.at(RUNS, None, message("later_runs_stand", days=days, shares=shares))
    manifest = replace(
        manifest,
        desk=replace(manifest.desk, made_stale=stale),
        warnings=(*manifest.warnings, warning.text),
        coded_warnings=(*manifest.coded_warnings, warning),
    )
    corrected = RunFolder(corrected.path, manifest)
    write_manifest(corrected)
    return corrected


def _find_stale_runs(corrected: RunFolder, history: DeskHistory) -> Iterator[StaleRun]:
    """Yield each later run that a correction of an earlier evening makes out of date, with the share concerned.

    A later run is out of date (stale) in three cases. It adjusted series whose terms the correction has changed. Or it
    carried forward a basket that the correction has changed. Or it built on another stale run. A run that only passed
    the book on unchanged is not stale.
    """
    old_events = history.own_run.head.events if history.own_run else ()
    corrected_shares = {share for event in old_events for share in event.underlyings}
    corrected_shares |= {
        share for event in corrected.events for share in (event.underlying, event.new_underlying) if share
    }
    corrected_shares |= _shares_delivering(corrected, corrected_shares)
    stale_shares = set[str]()
    for run in history.later:
        adjusted = {share for event in run.adjusting_events for share in event.underlyings}
        adjusted |= _shares_delivering(corrected, adjusted)
        shares = adjusted & stale_shares
        if adjusted & corrected_shares:
            shares |= _shares_with_other_terms(corrected, run) & adjusted & corrected_shares
        shares |= _shares_with_outdated_basket(corrected, run, history, stale_shares)
        yield from (StaleRun(run.day, run.fingerprint, share) for share in sorted(shares))
        stale_shares |= shares
        corrected_shares -= adjusted  # From here on, the share has the terms that this later run gave it.


def _shares_delivering(run: RunFolder, securities: set[str]) -> set[str]:
    """Find the classes whose basket holds any of `securities` after the run, and return their underlying shares."""
    if not securities:
        return set()
    baskets = run.scan("after.deliverables").filter(pl.col("security").is_in(list(securities)))
    return set(run.scan("after.classes").join(baskets, on=CLASS_KEY, how="semi").collect()["underlying"])


def _shares_with_other_terms(corrected: RunFolder, later: DeskRun) -> set[str]:
    """Return the shares on which a later run's input book disagrees with the corrected run of an earlier evening.

    The two disagree if a series does not have the terms that the correction gave it.
    """
    series, classes, deliverables = (
        later.scan(f"before.{name}").collect() for name in ("series", "classes", "deliverables")
    )
    changes = compare_overnight(corrected, series, classes, deliverables, later.day, whole_market=False)
    differing = [change for change in changes if change.kind != "expiry_moved"]
    return {share for change in differing for share in (change.share, change.implied.underlying) if share}


def _shares_with_outdated_basket(
    corrected: RunFolder, later: DeskRun, history: DeskHistory, stale_shares: set[str]
) -> set[str]:
    """Return the shares for which a `later` run used a basket deliverable that a correction has since changed.

    Only baskets that the desk filled in from its earlier runs are considered.
    """
    carried = later.head.desk.baskets if later.head.desk else ()
    if not carried:
        return set()
    before, after = (baskets_by_class(corrected.read(f"{side}.deliverables")) for side in ("before", "after"))
    baskets = {key: known.basket for key, known in history.baskets.items() if key not in before} | after
    classes = later.scan("before.classes").select(*CLASS_KEY, "underlying").collect()
    underlyings = {(symbol, kind): share for symbol, kind, share in classes.iter_rows()}
    shares = set()
    for basket in carried:
        key = basket.class_symbol, basket.kind
        share = underlyings.get(key, basket.class_symbol)  # A class of pending deliveries may be in no classes table.
        if basket.since > history.day:
            is_outdated = share in stale_shares
        else:
            is_outdated = key not in baskets or format_basket(baskets[key]) != basket.basket
        if is_outdated:
            shares.add(share)
    return shares
