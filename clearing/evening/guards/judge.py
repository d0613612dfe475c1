"""What becomes of a doubt: a refusal, a warning, or an acceptance on the record."""

from collections.abc import Iterable
from dataclasses import replace

from clearing.runs.provenance import Alert
from clearing.support.errors import Diagnostics, Fault, InputWarning, input_error, suggestion

CODES = (
    *("missed_event", "repeated_event", "already_adjusted", "not_adjusted", "stale_book", "unbalanced"),
    *("unknown_underlying", "implausible_price"),
)


def accepted_codes(accept: str | Iterable[str]) -> frozenset[str]:
    codes = frozenset([accept] if isinstance(accept, str) else accept)
    for code in sorted(codes - set(CODES)):
        raise input_error(
            "--accept", f"{code} is not a guard.{suggestion(code, CODES)} The guards: {', '.join(CODES)}."
        )
    return codes


def judged(doubts: Iterable[Alert], accept: frozenset[str]) -> tuple[Alert, ...]:
    """Each doubt once. That an event's work is in the book explains why its underlying is not."""
    found = list(dict.fromkeys(doubts))
    shown = {doubt.event_id for doubt in found if doubt.code == "already_adjusted"}
    kept = (doubt for doubt in found if not (doubt.code == "unknown_underlying" and doubt.event_id in shown))
    return tuple(replace(doubt, accepted=doubt.accepted or doubt.code in accept) for doubt in kept)


def refusals(doubts: Iterable[Alert]) -> list[Fault]:
    return [
        Fault("", None, f"{doubt.code}: {doubt.message} To go on all the same, give --accept {doubt.code}.")
        for doubt in doubts
        if not doubt.accepted
    ]


def warn_of(doubts: Iterable[Alert], diagnostics: Diagnostics) -> None:
    """The doubts go before the other warnings. Where the plan has warned of the same cause, one warning says it."""
    cautions = []
    for doubt in doubts:
        place = doubt.message.partition(" ")[0]
        told = [each for each in diagnostics.warnings if each.code == doubt.code and each.text.startswith(place)]
        diagnostics.warnings = [each for each in diagnostics.warnings if each not in told]
        ours = InputWarning(doubt.code, f"{doubt.code}{' (accepted)' * doubt.accepted}: {doubt.message}")
        cautions += told if told and not doubt.accepted else [ours]
    diagnostics.warnings[:0] = cautions
