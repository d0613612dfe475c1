"""Compares an event file that a person entered with the notice, for `clearing notice --check`.

The two agree only if no value differs, every value in the notice is clear, and the parser understood every sentence of
the notice.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from clearing.domain.actions import ACTIONS
from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.inputs.rulebooks import built_in_names
from clearing.notices.draft import toml, unread_line
from clearing.notices.entered_event import EnteredEvent
from clearing.notices.fields import NoticeFields, as_figure
from clearing.notices.statements import Finding

ABSENT = object()
"""Stands for "the notice implies that this key should not be set", which differs from saying nothing."""
_PAIRS = (("terms.new", "terms.held"), ("terms.shares_after", "terms.shares_before"))
"""The pairs of terms that form a ratio."""
_LIMITS_OF_SCOPE = ("last_expiry", "only_classes")
"""The keys that leave some series unadjusted, which a notice would have mentioned."""
_WHOLE_TABLES = ("classes", "delivery_classes", "standard_lots")
"""The tables that a notice gives in full if it gives them at all."""


@dataclass(frozen=True)
class Comparison:
    """Holds the result of comparing an event file with its notice.

    `differences` has a sentence for each disagreement. `unchecked` has the keys of the event file on which the notice
    says nothing.
    """

    differences: tuple[str, ...]
    unchecked: tuple[str, ...] = ()


def compare(fields: NoticeFields, event: EnteredEvent) -> Comparison:
    """Return the differences between the values parsed from a notice and those in an event file.

    Each sentence that the parser did not understand is listed as a difference too, because it might change a value.
    """
    unread = tuple(map(unread_line, fields.unread))
    has = f"the event has {toml(event.values['type'])}"
    if fields.no_adjustment:
        return Comparison((f"type: {has}, but the message differs. {fields.no_adjustment}", *unread))
    if fields["type"].value == WITHDRAWAL != event.values["type"]:
        words = fields["type"].quotes[0]
        return Comparison((f"type: {has}, but the notice withdraws the adjustment: “{words}”", *unread))
    stated = _notice_values(fields, event)
    same = _equivalent_keys(stated, event)
    skipped = set(_keys_not_compared(stated, event, fields.from_exchange))
    stated = {key: finding for key, finding in stated.items() if key not in skipped}
    differences = _differences({key: finding for key, finding in stated.items() if key not in same}, event.values)
    unchecked = (key for key in event.written if stated.get(key, Finding()) == Finding())
    return Comparison((*differences, *unread), tuple(unchecked))


def _notice_values(fields: NoticeFields, event: EnteredEvent) -> dict[str, Finding]:
    """Return the notice's value for each key of an event file, such as `cum_date` or `terms.dividend`.

    The notice's silence can be a value too. If the parser understood every sentence and none sets a last expiry,
    `last_expiry` is returned as `ABSENT`, so that an event file which sets one is reported.
    """
    stated = dict(fields.top)
    for name, table in fields.tables.items():
        stated |= {f"{name}.{key}": finding for key, finding in table.items()}
    if fields["type"].value == WITHDRAWAL:
        return stated
    is_all_read = fields.from_exchange and not fields.unread
    for key, value in event.values.items():
        heading = key.partition(".")[0]
        if value is not None and stated.get(key, Finding()) == Finding():
            given_whole = heading in _WHOLE_TABLES and fields.tables.get(heading)
            if given_whole or (is_all_read and key in _LIMITS_OF_SCOPE):
                stated[key] = Finding(ABSENT)
    if "terms.cash_currency" in event.values and _has_cash_in_share_currency(fields):
        stated["terms.cash_currency"] = Finding(ABSENT)
    if is_all_read and fields["series"] == Finding():
        stated["series"] = Finding("all")
    if fields["k"] == Finding() and event.has_k_alone and (ratio := fields.ratio()):
        stated["k"] = Finding(event.rulebook.roundings["k"](ratio), ("by the notice's terms",))
    return stated


def _has_cash_in_share_currency(fields: NoticeFields) -> bool:
    """Return whether the notice gives a cash amount, and gives it in the currency of the share's price."""
    action = fields.action()
    has_cash = action and any(term.is_cash and term.name in action.figures for term in action.terms)
    return bool(has_cash) and fields.terms.get("cash_currency", Finding()) == Finding()


def _differences(stated: Mapping[str, Finding], entered: Mapping[str, object]) -> Iterator[str]:
    """Yield a sentence for each key whose value in the notice is unclear, or differs from the event file's value."""
    for key, finding in stated.items():
        words = "".join(f" “{quote}”" for quote in finding.quotes)
        has = f"the event has {toml(entered[key])}" if entered.get(key) is not None else "the event has none"
        if finding.problem:
            yield f"{key}: {has}, which cannot be confirmed since {finding.problem}{':' if words else '.'}{words}"
        elif finding.value is not None and finding.value != entered.get(key):
            says = "has none" if finding.value is ABSENT else f"gives {toml(finding.value)}"
            yield f"{key}: {has}, but the notice {says}{':' if words else '.'}{words}"


def _equivalent_keys(stated: Mapping[str, Finding], event: EnteredEvent) -> set[str]:
    """Return the keys whose values are written differently but mean the same, as 2 for 10 and 1 for 5 do."""
    same: set[str] = set()
    for pair in _PAIRS:
        in_notice = _quotient(*(stated.get(key, Finding()).value for key in pair))
        if in_notice and in_notice == _quotient(*(event.values.get(key) for key in pair)):
            same |= set(pair)
    published, k = stated.get("k", Finding()).value, event.values.get("k")
    if isinstance(published, Decimal) and isinstance(k, Decimal) and event.rulebook.roundings["k"](k) == published:
        same.add("k")
    return same


def _quotient(new: object, old: object) -> Fraction | None:
    """Return new ÷ old, or None unless both are numbers other than zero."""
    numerator, denominator = as_figure(new), as_figure(old)
    return Fraction(numerator) / Fraction(denominator) if numerator and denominator else None


def _keys_not_compared(stated: Mapping[str, Finding], event: EnteredEvent, from_exchange: bool) -> Iterator[str]:
    """Yield the keys that are not compared, because the event may omit or vary them without changing the run."""
    entered = event.values

    def said(key: str) -> Finding:
        return stated.get(key, Finding())

    if not entered.get("expect_lot") and not said("expect_lot").problem:
        yield "expect_lot"
    if not from_exchange or not str(entered["id"]).isdecimal():
        yield "id"  # The user or a custodian chose the id, so it need not be the notice's number.
    if not from_exchange and entered["type"] != WITHDRAWAL:
        yield "replaces"
    if entered["type"] == WITHDRAWAL and entered.get("underlying") is None:
        yield "underlying"
    if said("rulebook").problem and not said("rulebook").quotes:
        yield "rulebook"  # The notice names no venue, so it cannot contradict the event.
    if entered.get("rulebook") not in built_in_names():
        yield "rulebook"  # A notice cannot name a rulebook that the user wrote.
    if said("terms.fx_rate").problem:
        yield "terms.fx_rate"  # The exchange publishes the rate after the notice.
    contracts = entered.get("contracts")
    by_default = isinstance(contracts, list) and "dividend_future" in contracts
    if entered.get("adjust_paid_dividends") is None and said("adjust_paid_dividends").value is by_default:
        yield "adjust_paid_dividends"
    if "contracts" not in event.written and said("contracts").value == ["option", "future"]:
        yield "contracts"  # The default adds dividend futures, but presumably the share has none.
    is_confirmed = "k" in event.written and said("k").value == entered["k"]
    if is_confirmed or event.has_k_alone:
        yield from (key for key in stated if key.startswith("terms.") and key not in entered and not said(key).problem)
    if is_confirmed and entered["type"] == "coefficient" and not _does_more_than_apply_k(said("type").value):
        yield "type"


def _does_more_than_apply_k(event_type: object) -> bool:
    """Return whether an event type has effects besides K, so that an event of type `coefficient` cannot replace it."""
    action = ACTIONS.get(str(event_type))
    if action is None:
        return False
    changes_underlying = any(term.name == "new_underlying" for term in action.terms)
    return action.method is not None or changes_underlying
