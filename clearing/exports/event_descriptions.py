"""Describes each event of a run in a sentence, and builds the exported table `events`."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import polars as pl

from clearing.exports.language import Language
from clearing.runs.derivation import derivation_messages
from clearing.runs.event_record import EventRecord
from clearing.support.display import printable
from clearing.support.exact import Rounding, plain
from clearing.support.small_frames import Coefficient, frame_of


class EventRow(NamedTuple):
    """Holds one row of the exported table `events`.

    The columns from `method` onwards state exactly how the contracts were adjusted. `reconcile` can therefore work from
    a member's exported reports, without the run's folder.
    """

    event_id: str
    step: int
    type: str
    underlying: str
    new_underlying: str | None
    cum_date: date
    ex_date: date
    settlement_date: date
    k: Coefficient | None
    description: str
    terms: str | None
    replaces: str | None
    rulebook: str
    method: str
    price_ratio: str
    lot_ratio: str
    subtracted: str
    differentials: str
    roundings: str


def events_table(events: Sequence[EventRecord], language: Language) -> pl.DataFrame:
    """Return the table `events`, which has one row for each event of the run."""
    return frame_of(EventRow, (_row(event, language) for event in events))


def _row(event: EventRecord, language: Language) -> EventRow:
    adjustment = event.adjustment
    terms = [f"{language.term(name)} = {language.number(value)}" for name, value in event.terms.items()]
    terms += [f"{language.term(name)} = {value}" for name, value in event.details.items()]
    terms += [f"{language.term('fx_rate')} {code} = {language.number(rate)}" for code, rate in event.fx_rates.items()]
    return EventRow(
        event_id=event.id,
        step=event.step,
        type=event.type,
        underlying=event.underlying,
        new_underlying=acquirer(event),
        cum_date=event.cum_date,
        ex_date=event.ex_date,
        settlement_date=event.settlement_date,
        k=event.k,
        description=describe_event(event, language),
        terms="; ".join(terms) or None,
        replaces=event.replaces,
        rulebook=event.rulebook.name,
        method=adjustment.method,
        price_ratio=adjustment.price_ratio,
        lot_ratio=adjustment.lot_ratio,
        subtracted=adjustment.subtracted,
        differentials=adjustment.differentials,
        roundings=_format_roundings(event.rulebook.roundings),
    )


def _format_roundings(roundings: Mapping[str, Rounding]) -> str:
    """Format a rulebook's rounding rules as `option.lot 1 half_up; option.strike 0.0001 half_up`."""
    return "; ".join(f"{figure} {plain(rule.tick)} {rule.mode}" for figure, rule in roundings.items())


def acquirer(event: EventRecord) -> str | None:
    """Return the share that the contracts move to, as in a merger, or None if their underlying stays the same."""
    return None if event.new_underlying == event.underlying else event.new_underlying


def displayed_type(event: EventRecord) -> str:
    """Return the event's type for display. The type `split` is shown as either `forward_split` or `reverse_split`."""
    if event.type != "split":
        return event.type
    before, after = (Fraction(event.terms.get(name, 1)) for name in ("shares_before", "shares_after"))
    return "reverse_split" if before > after or (event.k or 0) > 1 else "forward_split"


def describe_event(event: EventRecord, language: Language) -> str:
    """Return an event's title and effect: `split on ALFA: K = 0.5 multiplies strikes and prices, and divides lots`."""
    replaces = f" ({language.say('event.replaces', event=event.replaces)})" if event.replaces else ""
    return f"{event_title(event, language)}{replaces}: {describe_effect(event, language)}"


def event_title(event: EventRecord, language: Language) -> str:
    """Return an event's type and share, such as `rights issue on SPM` or `merger of ALFA into BETA`."""
    type_name = language.word(displayed_type(event))
    if new_share := acquirer(event):
        return language.say("event.title_with_acquirer", type=type_name, share=event.underlying, new=new_share)
    return language.say("event.title", type=type_name, share=event.underlying)


def describe_effect(event: EventRecord, language: Language) -> str:
    """Return what an event does to the contracts, such as `strikes and futures prices fall by 6.5`."""
    adjustment = event.adjustment
    phrase = "effect.nothing" if event.not_adjusted else f"effect.{adjustment.method}"
    if not language.has_phrase(phrase):
        return language.word(adjustment.method)
    return language.say(phrase, **effect_arguments(event, language))


def effect_arguments(event: EventRecord, language: Language) -> dict[str, object]:
    """Return the values, such as K, for the placeholders in the sentence that describes an event's effect.

    The sentence's template is `export.effect.<method>` in the message catalogue.
    """
    adjustment = event.adjustment
    cash = language.number(adjustment.subtracted)
    if converted := [f"{language.number(amount)} {code}" for code, amount in event.subtracted_by_currency.items()]:
        cash += f" ({'; '.join(converted)})"
    return {
        "k": language.number(f"{event.k or Decimal(1):f}"),
        "contracts": adjustment.contracts,
        "cash": cash,
        "basket": " + ".join(_entitlement_parts(event, language)),
        "new_expiry": adjustment.new_expiry,
        "security": adjustment.fraction_security,
        "price": language.number(adjustment.fraction_price or ""),
    }


def _entitlement_parts(event: EventRecord, language: Language) -> Iterator[str]:
    """Yield the securities and cash that one share becomes, such as `0.1 NEWCO` and `0.9 in cash`."""
    # Format version 1 did not record `becomes`, so the basket in the event's terms is used for those runs.
    parts = [(part.security, part.quantity) for part in event.adjustment.becomes] or event.basket.items()
    for security, quantity in parts:
        yield f"{language.number(quantity)} {security or language.say('event.in_cash')}"


def derivation_lines(event: EventRecord, language: Language) -> list[str]:
    """Return the lines that show how an event's K was computed.

    The recorded English lines are returned if any line cannot be translated, so that no step is ever missing.
    """
    if language.code != "en":
        translated = [language.translate(line) for line in derivation_messages(event)]
        if None not in translated:
            return [printable(line) for line in translated if line]
    return [printable(line) for line in event.derivation if line]
