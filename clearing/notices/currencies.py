"""Resolves the amounts in a notice together with their currencies, so that dollars are never drafted as euros."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from clearing.domain.actions import ACTIONS
from clearing.notices.statements import Finding, Statement, mark_open, resolve


@dataclass(frozen=True)
class Amount:
    """Holds an amount of money as one passage of a notice gives it, with the currencies that the passage could mean.

    "€" gives one currency, "$" gives several, and a figure with no sign gives none.
    """

    statement: Statement
    currencies: frozenset[str] = frozenset()


def resolve_amounts(stated: Mapping[str, Sequence[Amount]], home: str, event_type: object) -> dict[str, Finding]:
    """Decide the value to draft for each of an event's amounts of money, from all the passages that give the amount.

    `home` is the currency of the share's price. A dividend of 1.20 US dollars on a share priced in euros gives
    `dividend = 1.20` and `cash_currency = "USD"`, and leaves `fx_rate` for a person to fill in. Any other foreign
    amount, such as a subscription price, is left for a person to decide, unless the cum price is in that currency too.
    """
    found = {term: resolve(amount.statement for amount in amounts) for term, amounts in stated.items() if amounts}
    currency: dict[str, str] = {}
    for term in found:
        named = [amount for amount in stated[term] if amount.currencies]
        if not named:
            continue
        possible = frozenset.intersection(*(amount.currencies for amount in named))
        if home in possible or len(possible) == 1:
            currency[term] = home if home in possible else min(possible)
        else:
            why = "it may mean several currencies" if possible else "its statements disagree on the currency"
            examples = tuple(amount.statement.quote for amount in named[:2])
            found[term] = Finding(None, examples, f"it is not in {_name(home)}: {why}")
    foreign = {term: code for term, code in currency.items() if code != home}
    if not foreign:
        return found
    codes = {currency.get(term, home) for term in found}
    if len(codes) == 1 and "cum_price" in found:
        return found  # K is a ratio of amounts, so it is the same in any currency that they all share.
    cash = {term.name for term in ACTIONS[str(event_type)].terms if term.is_cash} if event_type in ACTIONS else set()
    cash_codes = {currency.get(term, home) for term in found if term in cash}
    for term, code in foreign.items():
        why = f"is in {code}, not in {_name(home)}"
        if term in cash and len(cash_codes) == 1:
            quotes = stated[term][0].statement.quote
            found["cash_currency"] = Finding(code, (quotes,))
            found["fx_rate"] = Finding(None, (quotes,), f"{term} {why}, so it needs the exchange's rate")
        else:
            found[term] = mark_open(found[term], f"it {why}")
    return found


def _name(code: str) -> str:
    """Return a currency as the draft's comments write it."""
    return "euros" if code == "EUR" else code
