"""Compares each basket deliverable that the book states with the basket that the desk's earlier runs recorded."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from clearing.domain.deliverable import Basket, format_basket
from clearing.guards.already_adjusted import already_adjusted_alert
from clearing.guards.contracts import baskets_by_class
from clearing.guards.inputs import GuardInputs
from clearing.guards.not_adjusted import not_adjusted_alert
from clearing.plan.baskets import ex_basket
from clearing.plan.outcome import ClassKey, ClassSpec
from clearing.runs.provenance import Alert
from clearing.support.errors import InputError, InputWarning
from clearing.support.messages import message


def stated_baskets(inputs: GuardInputs) -> Iterator[Alert | InputWarning]:
    """Report each class whose basket in tonight's book differs from the basket that the desk's runs recorded.

    If the book has the basket from before the class's last event, the alert is `not_adjusted`. If the book has the
    basket that tonight's event would produce, the alert is `already_adjusted`. Any other difference gives the warning
    `basket_differs`. A run that goes ahead uses the book's basket.
    """
    if inputs.history is None:
        return
    for key, basket in baskets_by_class(inputs.book["deliverables"]).items():
        known = inputs.history.baskets.get(key)
        if known is None or set(basket) == set(known.basket):
            continue
        run = known.source
        stated = {"symbol": key[0], "kind": key[1], "basket": format_basket(basket)}
        changes = run.scan("deliverable_changes").filter(class_symbol_ex=key[0], kind=key[1]).collect()
        if changes.height and set(basket) in map(set, known.earlier):
            yield not_adjusted_alert(run, changes["event_id"][-1], message("cum_terms.basket", **stated))
        elif alerts := list(_changed_by_tonights_event(inputs, key, known.basket, basket)):
            yield from alerts
        else:
            warning = message("basket_differs", **stated, day=run.day, known=format_basket(known.basket))
            yield InputWarning.at(inputs.book.labels["deliverables"], None, warning)


def _changed_by_tonights_event(inputs: GuardInputs, key: ClassKey, known: Basket, stated: Basket) -> Iterator[Alert]:
    """Yield an alert for each of tonight's events that would turn the `known` basket into the `stated` one."""
    rows = inputs.book["classes"].filter(class_symbol=key[0], kind=key[1]).select("underlying", "lot", "currency")
    if rows.is_empty():
        return
    underlying, lot, currency = rows.row(0)
    cum = ClassSpec(*key, underlying, lot, currency, known, 0)
    for event in inputs.events:
        if cum.delivers(event.underlying) and not event.adjustment.is_neutral:
            with suppress(InputError):  # The plan reports a basket that cannot be made.
                if set(ex_basket(event, cum, underlying)) == set(stated):
                    sign = message("sign_of_event.basket", symbol=key[0], basket=format_basket(stated))
                    yield replace(already_adjusted_alert(event, sign), share=underlying)
