"""`unknown_underlying`: an event that would adjust nothing because its share is misspelt."""

import re
from collections.abc import Collection, Iterator
from functools import cache

from clearing.evening.guards.tonight import Tonight, doubt_of
from clearing.runs.provenance import Alert
from clearing.support.spelling import folded


def unknown_underlyings(tonight: Tonight, *, whole_market: bool, real: Collection[str] = ()) -> Iterator[Alert]:
    """A member may simply hold nothing on a share. The names in `real` are known to be no misspelling."""
    book = tonight.book
    known = {*book["classes"]["underlying"].unique(), *book["deliverables"]["security"]}
    for event in tonight.events:
        share = event.underlying
        if share in known:
            known |= event.underlyings | {part.security for part in event.adjustment.becomes if part.security}
            continue
        near = [name for name in sorted(known - event.underlyings) if is_near(share, name)]
        near += [
            name for symbol, name in book["classes"].select("class_symbol", "underlying").rows() if symbol == share
        ]
        lacks = f"NOTHING IS ADJUSTED: the book has no underlying {share}"
        if near and share not in real:
            yield doubt_of(event, "unknown_underlying", "underlying", f"{lacks}. Did you mean {near[0]}?")
        elif whole_market:
            message = f"{lacks}, though it holds the whole market. Check the symbol, and that the book is complete."
            yield doubt_of(event, "unknown_underlying", "underlying", message)


def is_near(first: str, second: str) -> bool:
    """SPN and SMP are near SPM, and ALPHA is near ALFA. ENEL is not near ENI, nor ZETA near BETA, nor S02 near S01."""
    one, other = folded(first), folded(second)
    if one == other or folded(re.split(r"[. ]", first)[0]) == other or folded(re.split(r"[. ]", second)[0]) == one:
        return True  # SPM.MI and SPM IM are vendors' names for SPM
    longest = max(len(one), len(other))
    if not 3 <= longest <= 20 or re.sub(r"\d", "0", one) == re.sub(r"\d", "0", other):
        return False
    if one[:1] != other[:1]:
        return one[1::-1] + one[2:] == other
    return _slips(one, other) <= (2 if longest >= 5 else 1)


@cache
def _slips(one: str, other: str) -> int:
    """Letters added, dropped, changed or swapped with the next."""
    if not (one and other):
        return len(one + other)
    ways = [_slips(one[1:], other) + 1, _slips(one, other[1:]) + 1, _slips(one[1:], other[1:]) + (one[0] != other[0])]
    if len(one) > 1 and one[1::-1] == other[:2]:
        ways.append(_slips(one[2:], other[2:]) + 1)
    return min(ways)
