"""Detects a book that was adjusted for tonight's events too early, by comparing the book with an earlier run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import polars as pl

from clearing.domain import rules
from clearing.domain.event import Event
from clearing.domain.isins import NO_ISIN
from clearing.guards.adjustment_signs import expected_change
from clearing.guards.contracts import Contract, classes_by_share, contracts_by_isin, with_class_terms
from clearing.guards.inputs import GuardInputs
from clearing.plan.outcome import ClassKey, ClassSpec
from clearing.runs.history import DeskRun
from clearing.support.messages import Message, message

TOLERANCE = Fraction(1, 50)
"""How far a strike or lot may be from the expected one. The upstream system may round differently, or use another K."""


@dataclass(frozen=True)
class _Forecast:
    """Predicts the terms of one class after tonight's events, starting from its terms in an earlier run.

    `cum` has the starting terms and `ex` the predicted terms. `event` is the last event included in the prediction. A
    strike is multiplied by `ratio` and then reduced by `subtracted`.
    """

    cum: ClassSpec
    ex: ClassSpec
    event: Event | None = None
    ratio: Fraction = Fraction(1)
    subtracted: Fraction = Fraction(0)

    def ex_strike(self, cum_strike: Decimal) -> Fraction:
        return rules.exact_strike(cum_strike, self.ratio, self.subtracted)

    def turns_into(self, old: Contract, new: Contract) -> bool:
        """Return whether the events would turn the series `old` into the series `new`, within the tolerance."""
        found = (new.underlying, new.class_symbol, new.kind, new.expiry, new.put_call)
        if new == old or found != (self.ex.underlying, *self.ex.key, old.expiry, old.put_call):
            return False
        if old.strike and new.strike and not _is_close_to_ex(new.strike, old.strike, self.ex_strike(old.strike)):
            return False
        return _is_close_to_ex(new.lot, old.lot, Fraction(self.ex.lot))

    def changes(self, old: Contract) -> bool:
        """Return whether the events would change the class, lot, underlying or strike of a series."""
        keeps_class = (self.ex.key, self.ex.lot, self.ex.underlying) == (self.cum.key, old.lot, old.underlying)
        return not keeps_class or bool(old.strike and self.ex_strike(old.strike) != old.strike)


def adjusted_since(inputs: GuardInputs, run: DeskRun) -> Iterator[tuple[Event, Message]]:
    """Yield each of tonight's events that seems to have been applied to the book already, since the earlier `run`.

    Each event comes with text for the alert, which names the series that have the adjusted terms or says that the
    series to be closed out are already gone.
    """
    shares = list(inputs.classes)
    old_classes = run.scan("after.classes").filter(pl.col("underlying").is_in(shares)).collect()
    old_series = with_class_terms(run.scan("after.series").filter(pl.col("expiry") > inputs.day).collect(), old_classes)
    old_specs = classes_by_share(shares, old_classes, run.scan("after.deliverables").collect())
    forecasts = list(_forecast(inputs.events, (spec for specs in old_specs.values() for spec in specs)))

    series = inputs.unexpired(shares)
    with_new_terms = series.join(old_series, on=Contract._fields, how="anti", nulls_equal=True)
    with_old_isin = series.join(old_series, on="isin", how="semi")
    changed_in_place = with_old_isin.join(old_series, on=["isin", *Contract._fields], how="anti", nulls_equal=True)
    in_ex_class = pl.col("class_symbol").is_in([forecast.ex.symbol for forecast in forecasts])
    suspects = inputs.held(pl.concat([with_new_terms, changed_in_place]).filter(in_ex_class))
    if suspects.height:
        held = set(contracts_by_isin(inputs.held(series)).values())
        for event, old, new in _matches(contracts_by_isin(suspects), contracts_by_isin(old_series), held, forecasts):
            yield event, message("sign_of_event.ex_series", new=new.describe(), old=old.describe(), day=run.day)

    for event in inputs.events if inputs.whole_market else ():
        in_scope = (pl.col("underlying") == event.underlying) & pl.col("kind").is_in(event.contracts)
        if event.adjustment.closes and old_series.filter(in_scope).height and series.filter(in_scope).is_empty():
            yield event, message("sign_of_event.series_gone", share=event.underlying, day=run.day)


def _is_close_to_ex(found: Decimal, cum: Decimal, ex: Fraction) -> bool:
    """Return whether the strike or lot `found` in the book looks adjusted.

    The figure must be within 2% of the adjusted value `ex`, and at least as near to `ex` as to the unadjusted value
    `cum`.
    """
    gap = abs(Fraction(found) - ex)
    return gap <= TOLERANCE * ex and gap <= abs(Fraction(found) - Fraction(cum))


def _forecast(events: Sequence[Event], classes: Iterable[ClassSpec]) -> Iterator[_Forecast]:
    """Predict how tonight's events would change each class, and yield the class's terms after each change."""
    by_share = defaultdict[str, list[_Forecast]](list)
    for spec in classes:
        by_share[spec.underlying].append(_Forecast(spec, spec))
    for event in events:
        current = [forecast.ex for share in event.underlyings for forecast in by_share[share]]
        for forecast in by_share.pop(event.underlying, []):
            if change := expected_change(event, forecast.ex, current):
                cash = event.adjustment.subtracted if change.effects.subtracts_cash else 0
                ratio, subtracted = forecast.ratio * change.ratio, forecast.subtracted * change.ratio + cash
                forecast = replace(forecast, ex=change.ex, event=event, ratio=ratio, subtracted=subtracted)
                yield forecast
            by_share[forecast.ex.underlying].append(forecast)


def _matches(
    suspects: dict[str, Contract], old_series: dict[str, Contract], held: set[Contract], forecasts: Sequence[_Forecast]
) -> Iterator[tuple[Event, Contract, Contract]]:
    """Yield each event that seems already applied, with one series before and after the adjustment as evidence.

    `old_series` come from an earlier run, and `suspects` are the series of tonight's book whose terms are new. A newly
    listed series may have the adjusted terms by chance. So a pair with different ISINs in one class is ignored if the
    class's unadjusted series still have open positions.
    """
    old_by_class = defaultdict[ClassKey, list[tuple[str, Contract]]](list)
    for isin, old in old_series.items():
        old_by_class[old.class_symbol, old.kind].append((isin, old))
    suspects_by_ladder = defaultdict[tuple[object, ...], list[tuple[str, Contract]]](list)
    for isin, new in suspects.items():
        suspects_by_ladder[new.class_symbol, new.expiry, new.put_call].append((isin, new))

    reported = set[str]()
    for forecast in forecasts:
        changing = [(isin, old) for isin, old in old_by_class[forecast.cum.key] if forecast.changes(old)]
        # If strikes fall by exactly one step of the ladder, most cum strikes are also ex strikes, and prove nothing.
        ex_strikes = {forecast.ex_strike(old.strike) for _, old in changing if old.strike}
        cum_series_remain = any(old in held and old.strike not in ex_strikes for _, old in changing)
        for old_isin, old in changing:
            for isin, new in suspects_by_ladder[forecast.ex.symbol, old.expiry, old.put_call]:
                if forecast.event is None or forecast.event.id in reported or not forecast.turns_into(old, new):
                    continue
                has_same_isin = isin == old_isin and not isin.startswith(NO_ISIN)
                changed_class = forecast.ex.symbol != old.class_symbol and (old not in held or new.lot != old.lot)
                if has_same_isin or changed_class or not cum_series_remain:
                    reported.add(forecast.event.id)
                    yield forecast.event, old, new
