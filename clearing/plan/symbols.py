"""Chooses the ex symbols at a venue that does not simply raise each class's number by one, such as OCC."""

import re
from collections.abc import Collection, Sequence
from itertools import count

from clearing.domain.class_symbols import is_standard, stem_of
from clearing.domain.event import Event
from clearing.plan.outcome import ClassSpec


def venue_symbols(event: Event, moving: Sequence[ClassSpec], symbols_in_book: Collection[str]) -> dict[str, str]:
    """Return the new symbol of each adjusted class, at a venue whose choice depends on which symbols are free.

    Classes that the event's `[classes]` table names are left out, and at other venues the result is empty. At OCC, an
    adjusted class such as MTW1 keeps its symbol when it is adjusted again, so MTW takes the next free symbol, MTW2.
    After a merger into WPG, GRT becomes WPG1. An option root has no punctuation, so a merger into BRK.B gives BRKB1.
    """
    if event.adjustment.identity != "classes":
        return {}
    rulebook, share, given = event.rulebook, event.underlying, event.classes or {}
    acquirer = event.adjustment.new_underlying or share
    takes_acquirers_name = rulebook.merger_takes_acquirer_symbol and acquirer != share
    if not (takes_acquirers_name or rulebook.adjusted_class_keeps_symbol):
        return {}
    taken = {*symbols_in_book, *given.values()}
    ex_symbols = {}
    for symbol in sorted({cum.symbol for cum in moving} - given.keys()):
        stem = stem_of(symbol, share)
        if takes_acquirers_name:
            prefix = stem.removesuffix(share) if stem.endswith(share) else ""  # 2GRT becomes 2WPG1.
            ex_symbols[symbol] = _first_free(prefix + re.sub(r"[ ./-]", "", acquirer), taken)
        elif is_standard(symbol, share):
            ex_symbols[symbol] = _first_free(stem, taken)
        else:
            ex_symbols[symbol] = symbol
        taken.add(ex_symbols[symbol])
    return ex_symbols


def _first_free(stem: str, taken: Collection[str]) -> str:
    return next(f"{stem}{number}" for number in count(1) if f"{stem}{number}" not in taken)
