"""The guard `unknown_underlying`: an event would adjust nothing, probably because its share is misspelt."""

import re
from collections.abc import Iterator
from functools import cache

from clearing.guards.alerts import event_alert
from clearing.guards.inputs import GuardInputs
from clearing.runs.provenance import Alert
from clearing.support.messages import message
from clearing.support.spelling import folded


def unknown_underlyings(inputs: GuardInputs) -> Iterator[Alert]:
    """Yield an alert for each event whose share is missing from the book, where that suggests a mistyped symbol.

    A typing mistake is suspected if the book has a similar symbol, or if the book covers the whole market. One member's
    book may simply hold nothing on the share, so there a missing share alone raises no alert.
    """
    book = inputs.book
    known = {*book["classes"]["underlying"].unique(), *book["deliverables"]["security"]}
    for event in inputs.events:
        share = event.underlying
        if share in known:
            # A later event of the evening may be on a security that this event creates.
            known |= event.underlyings | {part.security for part in event.adjustment.becomes if part.security}
            continue
        similar = [name for name in sorted(known - event.underlyings) if is_near(share, name)]
        similar += book["classes"].filter(class_symbol=share)["underlying"].to_list()
        if similar and not _was_in_previous_book(inputs, share):
            evidence = message("unknown_underlying.near_spelling", share=share, nearest=similar[0])
            yield event_alert(event, "underlying", evidence)
        elif inputs.whole_market:
            yield event_alert(event, "underlying", message("unknown_underlying.whole_market", share=share))


def _was_in_previous_book(inputs: GuardInputs, share: str) -> bool:
    previous = inputs.history.previous if inputs.history else None
    return bool(previous and share in previous.scan("before.classes").select("underlying").collect()["underlying"])


def is_near(first: str, second: str) -> bool:
    """Return whether one symbol could be a misspelling of the other.

    SPN and SMP are near SPM, and ALPHA is near ALFA. ENEL is not near ENI, nor ZETA near BETA, nor S02 near S01.
    """
    one, other = folded(first), folded(second)
    if one == other or _without_vendor_suffix(first) == other or _without_vendor_suffix(second) == one:
        return True
    longest = max(len(one), len(other))
    differ_only_in_digits = re.sub(r"\d", "0", one) == re.sub(r"\d", "0", other)
    if not 3 <= longest <= 20 or differ_only_in_digits:
        return False
    if one[:1] != other[:1]:
        return one[1::-1] + one[2:] == other  # The first letter may only be swapped with the second.
    return _edit_distance(one, other) <= (2 if longest >= 5 else 1)


def _without_vendor_suffix(symbol: str) -> str:
    """Return a symbol without a data vendor's suffix, folded for comparison: SPM.MI and SPM IM both match SPM."""
    return folded(re.split(r"[. ]", symbol)[0])


@cache
def _edit_distance(one: str, other: str) -> int:
    """Return how many letters must be added, dropped, changed or swapped with the next to turn `one` into `other`."""
    if not (one and other):
        return len(one + other)
    distances = [
        _edit_distance(one[1:], other) + 1,
        _edit_distance(one, other[1:]) + 1,
        _edit_distance(one[1:], other[1:]) + (one[0] != other[0]),
    ]
    if len(one) > 1 and one[1::-1] == other[:2]:
        distances.append(_edit_distance(one[2:], other[2:]) + 1)
    return min(distances)
