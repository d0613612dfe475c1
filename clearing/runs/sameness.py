"""Whether two runs had the same inputs, and what changed if not, by what their manifests say.

Hashes of the whole are not compared, since their recipe differs between versions of the format.
"""

from collections.abc import Iterator

from clearing.runs.event_record import EventRecord
from clearing.runs.manifest import InputFile, Manifest
from clearing.support.errors import format_list


def data_files(manifest: Manifest) -> tuple[InputFile, ...]:
    """The book, the mapping and the new ISINs. The event files come after them."""
    return manifest.inputs[: len(manifest.inputs) - len(manifest.events)]


def has_same_inputs(old: Manifest, new: Manifest) -> bool:
    """What the events mean decides, not their comments or their files' names."""
    given, ours = ([file.sha256 for file in data_files(manifest)] for manifest in (old, new))
    with_isins = [*given, *(file.sha256 for file in old.attached_isins)]
    return (
        ours in (given, with_isins)
        and (old.business_date, old.read_options) == (new.business_date, new.read_options)
        and (old.indicative, _baskets(old)) == (new.indicative, _baskets(new))
        and [_meaning(event, old) for event in old.events] == [_meaning(event, old) for event in new.events]
    )


def _baskets(manifest: Manifest) -> set[tuple[str, str, str]]:
    return {(each.class_symbol, each.kind, each.basket) for each in manifest.desk.baskets} if manifest.desk else set()


def _meaning(event: EventRecord, old: Manifest) -> tuple[object, ...]:
    """Version 1 kept less of a rulebook. The hash of the terms covers its roundings."""
    rules = event.rulebook if old.format_version > 1 else (event.rulebook.name, event.rulebook.suffixes)
    return event.terms_hash, event.order, event.replaces, event.ex_date, event.settlement_date, rules


def changes(old: Manifest, new: Manifest) -> Iterator[str]:
    """A sentence for each input that differs. None names a member, so any member may read them."""
    if old.business_date != new.business_date:
        yield f"The business date was {old.business_date}, and is {new.business_date}."
    if old.read_options != new.read_options:
        yield "The files were read with other options."
    if _baskets(old) != _baskets(new):
        yield f"The desk remembers other baskets for {format_list(sorted({b[0] for b in _baskets(old) ^ _baskets(new)}))}."
    left = {event.id: event for event in old.events}
    for event in new.events:
        alike = (each.id for each in left.values() if each.underlying == event.underlying)
        staying = {each.id for each in new.events}
        candidates = (event.id, event.replaces, *(name for name in alike if name not in staying))
        was = next((left.pop(name) for name in candidates if name and name in left), None)
        if was is None:
            yield f"{event.id} on {event.underlying} is new{f', with K = {event.k}' if event.k else ''}."
        elif _meaning(was, old) != _meaning(event, old):
            who = f"{event.id} has other terms" if was.id == event.id else f"{event.id} takes the place of {was.id}"
            yield f"{who}: {_k_change(was, event)}."
    for event in left.values():
        yield f"{event.id} on {event.underlying} is no longer applied."


def _k_change(was: EventRecord, now: EventRecord) -> str:
    names = (name for name in was.terms | now.terms if was.terms.get(name) != now.terms.get(name))
    told = [f"{name} {was.terms.get(name, 'none')} → {now.terms.get(name, 'none')}" for name in names]
    told += ["other fair values"] * (was.fair_values != now.fair_values) + ["another basket"] * (
        was.basket != now.basket
    )
    return ", ".join([f"K {was.k or 'none'} → {now.k or 'none'}" if was.k != now.k else "K is the same", *told])
