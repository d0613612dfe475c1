"""Finds the later evenings of a desk that a correction makes stale, because they used the terms that it changes."""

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
    """Add the stale later runs, and a warning that names them, to the manifest of a run that is not yet published."""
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
    """Yield each later run, with the share concerned, whose result would differ under the corrected terms.

    That is a run which adjusted series that had other terms than the correction gives them, or which carried forward
    another basket, or which continued from a run that is itself stale. A run that only passed the book on is not stale.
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
    """Return the underlyings of the classes that, after a run, have one of the securities in their basket."""
    if not securities:
        return set()
    baskets = run.scan("after.deliverables").filter(pl.col("security").is_in(list(securities)))
    return set(run.scan("after.classes").join(baskets, on=CLASS_KEY, how="semi").collect()["underlying"])


def _shares_with_other_terms(corrected: RunFolder, later: DeskRun) -> set[str]:
    """Return the shares whose series, in the book of a later run, lack the terms that the correction gives them."""
    series, classes, deliverables = (
        later.scan(f"before.{name}").collect() for name in ("series", "classes", "deliverables")
    )
    changes = compare_overnight(corrected, series, classes, deliverables, later.day, whole_market=False)
    differing = [change for change in changes if change.kind != "expiry_moved"]
    return {share for change in differing for share in (change.share, change.implied.underlying) if share}


def _shares_with_outdated_basket(
    corrected: RunFolder, later: DeskRun, history: DeskHistory, stale_shares: set[str]
) -> set[str]:
    """Return the underlyings of the classes for which a later run carried forward a basket that no longer holds."""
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
