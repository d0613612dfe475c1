"""Tells from two manifests whether the runs had the same inputs, and describes the differences if not.

The manifests' `inputs_hash` is not compared, because each format version computes that hash differently.
"""

from collections.abc import Iterator, Mapping

import polars as pl

from clearing.runs.event_record import EventRecord
from clearing.runs.folder import RunFolder
from clearing.runs.formats import FORMAT_VERSION
from clearing.runs.manifest import InputFile, Manifest
from clearing.support.columns import LINE, column
from clearing.support.messages import Message, message

_CONTRACT_TERMS = {
    "classes": ("class_symbol", "kind", "underlying", "lot"),
    "series": ("class_symbol", "kind", "expiry", "put_call", "strike", "settlement_price"),
    "deliverables": ("class_symbol", "kind", "asset", "security", "quantity"),
    "dividends": ("underlying", "ex_date", "amount"),
}


def has_same_inputs(old: Manifest, new: Manifest) -> bool:
    """Return whether two runs had the same inputs. An event file's name and comments make no difference."""
    old_hashes = [file.sha256 for file in _data_files(old)]
    new_hashes = [file.sha256 for file in _data_files(new)]
    with_attached_isins = [*old_hashes, *(file.sha256 for file in old.attached_isins)]
    return (
        new_hashes in (old_hashes, with_attached_isins)
        and (old.business_date, old.read_options) == (new.business_date, new.read_options)
        and (old.indicative, _carried_baskets(old)) == (new.indicative, _carried_baskets(new))
        and [_substance(event, old) for event in old.events] == [_substance(event, old) for event in new.events]
    )


def is_corrected_since(old: RunFolder, planned_after: Mapping[str, pl.DataFrame]) -> bool:
    """Return whether an older release of clearing adjusted the contracts differently from this release.

    `old` is the stored run, and `planned_after` has the adjusted tables as computed now. A release may fix a rule, so
    the same inputs do not guarantee the same result.
    """
    return old.version < FORMAT_VERSION and not all(
        same_rows(old.scan(f"after.{table}").select(columns), planned_after[table].lazy().select(columns))
        for table, columns in _CONTRACT_TERMS.items()
        if (old.version, table) != (1, "deliverables")  # Format 1 kept no baskets for delivery classes.
    )


def compare_inputs(old: Manifest, new: Manifest) -> Iterator[Message]:
    """Yield a message for each difference in date, options, baskets or events. No message names a member."""
    if old.business_date != new.business_date:
        yield message("input_change.business_date", old=old.business_date, new=new.business_date)
    if old.read_options != new.read_options:
        yield message("input_change.read_options")
    if differing := _carried_baskets(old) ^ _carried_baskets(new):
        yield message("input_change.baskets", classes=sorted({symbol for symbol, _, _ in differing}))

    unmatched = {event.id: event for event in old.events}
    new_ids = {event.id for event in new.events}
    for event in new.events:
        # An event's counterpart has the same id, or is the event it replaces, or is a dropped event on the same share.
        dropped = [
            each.id for each in unmatched.values() if each.underlying == event.underlying and each.id not in new_ids
        ]
        old_id = next((each for each in (event.id, event.replaces, *dropped) if each in unmatched), None)
        if old_id is None:
            code = "input_change.new_event_with_k" if event.k else "input_change.new_event"
            yield message(code, event=event.id, share=event.underlying, k=str(event.k))
            continue
        was = unmatched.pop(old_id)
        if _substance(was, old) != _substance(event, old):
            code = "input_change.other_terms" if was.id == event.id else "input_change.other_event"
            yield message(code, event=event.id, old=was.id, changes=list(_term_changes(was, event)))
    for event in unmatched.values():
        yield message("input_change.dropped_event", event=event.id, share=event.underlying)


def same_rows(first: pl.LazyFrame, second: pl.LazyFrame) -> bool:
    """Return whether two tables have the same columns and rows, in any order. Sums of row hashes are compared."""
    first, second = first.drop(LINE, strict=False), second.drop(LINE, strict=False)
    names = first.collect_schema().names()
    if set(names) != set(second.collect_schema().names()):
        return False
    row_hash = pl.struct(column(name).alias(str(number)) for number, name in enumerate(names)).hash()
    totals = [rows.select(pl.len(), row_hash.cast(pl.Int128).sum().alias("sum")) for rows in (first, second)]
    one, other = pl.collect_all(totals, engine="streaming")
    return one.equals(other)


def _data_files(manifest: Manifest) -> tuple[InputFile, ...]:
    """Return a run's input files other than its event files, which the manifest lists last."""
    return manifest.inputs[: len(manifest.inputs) - len(manifest.events)]


def _carried_baskets(manifest: Manifest) -> set[tuple[str, str, str]]:
    return {(each.class_symbol, each.kind, each.basket) for each in manifest.desk.baskets} if manifest.desk else set()


def _substance(event: EventRecord, old: Manifest) -> tuple[object, ...]:
    """Return the fields of an event that affect a run's result, as a tuple for comparing two versions of the event.

    Only fields that the `old` manifest's format recorded are included. The built-in rulebooks have changed since
    earlier releases. So if `old` has an earlier format, the rulebook's effect on the event is compared instead of the
    whole rulebook.
    """
    rules: object = event.rulebook
    if old.format_version < FORMAT_VERSION:
        rules = (event.rulebook.name, event.rulebook.suffixes, event.adjustment if old.format_version > 1 else None)
    return event.terms_hash, event.order, event.replaces, event.ex_date, event.settlement_date, rules


def _term_changes(was: EventRecord, now: EventRecord) -> Iterator[Message]:
    """Yield a phrase for K, and for each other term that differs between two versions of an event."""

    def change(term: str, old: object, new: object) -> Message:
        absent = message("term_change.absent")
        return message(
            "term_change.figure", term=term, old=str(old) if old else absent, new=str(new) if new else absent
        )

    yield change("K", was.k, now.k) if was.k != now.k else message("term_change.same_k")
    for term in was.terms | now.terms:
        if was.terms.get(term) != now.terms.get(term):
            yield change(term, was.terms.get(term), now.terms.get(term))
    if was.fair_values != now.fair_values:
        yield message("term_change.fair_values")
    if was.basket != now.basket:
        yield message("term_change.basket")
