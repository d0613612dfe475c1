"""Derives an event's type and terms from the event code and the rates in a custodian's message.

The rates are NEWO (new shares in place of old), ADEX (additional shares for those held), RTUN (rights per share), GRSS
(gross cash per share), OFFR (cash offered per share) and PRPP (the price paid per new share).
"""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

from clearing.notices.currencies import Amount, resolve_amounts
from clearing.notices.messages.message import SECURITY, UNDERLYING, CustodianMessage, Field
from clearing.notices.ratios import Ratio, per_share, resolve_ratio
from clearing.notices.statements import Finding, Statement, mark_open, resolve

ORDINARY_DIVIDENDS = ("REGR", "FINL", "INTE")
"""The types of dividend (DIVI) that are not special: regular, final and interim."""


class MessageTerms(NamedTuple):
    """Holds the event type and the terms that were read from a custodian's SWIFT or ISO 20022 message.

    If the type could not be decided, `kind` is None and `problem` says why.
    """

    kind: str | None
    terms: dict[str, Finding]
    amounts: dict[str, list[Amount]]
    problem: str | None = None

    def resolved_terms(self, home: str) -> dict[str, Finding]:
        """Return the event's ratios and cash amounts, checking each amount against the share's currency, `home`."""
        return self.terms | resolve_amounts(self.amounts, home, self.kind)


def _may_be_parts(fields: list[Field]) -> bool:
    """Return whether several rate fields of a SWIFT message might have to be added up, rather than repeat one rate.

    The answer is yes if two fields are in the same block of the message, or if the fields belong to different movements
    of cash or securities.
    """
    places = [(field.option, field.movement) for field in fields]
    return len(set(places)) < len(places) or len({field.movement for field in fields} - {None}) > 1


def _amounts(message: CustodianMessage, *names: str) -> list[Amount]:
    """Return the cash amounts in the named fields of a SWIFT message.

    If the amounts might be parts of one total, return a single entry with no value, so that a person must decide.
    """
    fields = message.use(*names)
    if _may_be_parts(fields):
        return [Amount(Statement(None, "”, “".join(f.quote for f in fields), "it is given in parts, which may add up"))]
    return [field.amount() for field in fields]


def _ratios(message: CustodianMessage, name: str) -> list[Ratio]:
    """Return the share ratios in the SWIFT message's fields called `name`, such as NEWO.

    If holders seem to receive several securities, return a single entry with no value, so that a person must decide.
    """
    fields = message.use(name)
    # The movement that takes the old shares away may repeat the ratio.
    debits = {field.movement for field in message.find("CRDB") if field.text == "DEBT"}
    if _may_be_parts([field for field in fields if field.movement is None or field.movement not in debits]):
        problem = Statement(None, "”, “".join(f.quote for f in fields), "several securities are received")
        return [Ratio(problem, problem)]
    return [field.ratio() for field in fields]


def _plus_held(ratio: Ratio, sign: int) -> Ratio:
    """Add the shares held to a ratio's new shares, or subtract them if `sign` is −1: 1 for 4 becomes 5 for 4."""
    if not (isinstance(ratio.new.value, Decimal) and isinstance(ratio.old.value, Decimal)):
        return ratio
    new = ratio.new.value + sign * ratio.old.value
    problem = None if new > 0 else "it gives no more new shares than the old ones that it takes"
    return Ratio(Statement(new, ratio.new.quote, problem), Statement(ratio.old.value, ratio.old.quote, problem))


def _exchanged(message: CustodianMessage) -> dict[str, Finding]:
    """Return the terms `shares_before` and `shares_after` from the share ratio in a SWIFT message.

    The field NEWO gives new shares in place of old ones, and ADEX gives shares on top of those held. So NEWO 5 for 4
    and ADEX 1 for 4 both mean 4 shares before and 5 after.
    """
    after, before = resolve_ratio(_ratios(message, "NEWO") + [_plus_held(r, 1) for r in _ratios(message, "ADEX")])
    return {"shares_before": before, "shares_after": after}


def _isin(field: Field) -> str:
    """Return the ISIN from a field such as `ISIN IT0000000001 ALFA`, or the whole text if there is no ISIN."""
    found = re.match(r"ISIN (\w{12})", field.text)
    return found[1] if found else field.text


def _gives_another_security(message: CustodianMessage) -> bool:
    """Return whether holders receive a security other than the underlying share."""
    return bool({_isin(field) for field in message.find(SECURITY)} - {_isin(f) for f in message.find(UNDERLYING)})


def _split(message: CustodianMessage) -> MessageTerms:
    """Read a split's numbers of shares before and after from a SWIFT message.

    The numbers are left for a person to decide if they contradict the message's event code, which is SPLF for a forward
    split and SPLR for a reverse split.
    """
    terms = _exchanged(message)
    before, after = terms["shares_before"].value, terms["shares_after"].value
    is_reverse = "SPLR" in message.codes("CAEV")
    if (
        isinstance(before, Decimal)
        and isinstance(after, Decimal)
        and (after == before or (after < before) != is_reverse)
    ):
        terms = {name: mark_open(found, "the ratio and the event's code disagree") for name, found in terms.items()}
    return MessageTerms("split", terms, {})


def _bonus_issue(message: CustodianMessage) -> MessageTerms:
    """Read a bonus issue's ratio from a SWIFT message.

    If the free shares are of another security, the event may be a distribution, so a person must choose its type.
    """
    if _gives_another_security(message):
        shares = {"distributed_shares": resolve(map(per_share, _ratios(message, "ADEX")))}
        return MessageTerms(
            None, shares, {}, "another security is given, so it may be a distribution and no bonus_issue"
        )
    new, held = resolve_ratio(_ratios(message, "ADEX") + [_plus_held(r, -1) for r in _ratios(message, "NEWO")])
    return MessageTerms("bonus_issue", {"new": new, "held": held}, {})


def _cash_dividend(message: CustodianMessage) -> MessageTerms:
    """Read a cash dividend from a SWIFT message, as an event of type `extraordinary_dividend`.

    The caller has already found that the dividend is special, or that the venue adjusts for ordinary dividends too.
    """
    message.accept("DIVI", "SPEC", *ORDINARY_DIVIDENDS)
    return MessageTerms("extraordinary_dividend", {}, {"dividend": _amounts(message, "GRSS")})


def _capital_return(message: CustodianMessage) -> MessageTerms:
    """Read a return of capital, with any consolidation of shares that comes with it."""
    message.accept("DIVI", "SPEC")
    return MessageTerms("capital_return", _exchanged(message), {"cash": _amounts(message, "GRSS", "OFFR")})


def _spin_off(message: CustodianMessage) -> MessageTerms:
    """Read from a SWIFT message how many shares a spin-off distributes for each share held.

    A person must choose the event's type, because the exchange decides whether to apply a K or to deliver a basket.
    """
    shares = {"distributed_shares": resolve(map(per_share, _ratios(message, "ADEX")))}
    return MessageTerms(None, shares, {}, "the exchange decides whether a spin-off is a distribution or a basket")


def _exchange(message: CustodianMessage) -> MessageTerms:
    """Read a merger or a conversion. An exchange for cash alone is drafted as a close-out."""
    cash = _amounts(message, "OFFR", "GRSS")
    if cash and not message.find("NEWO", "ADEX") and message.codes("CAOP") == {"CASH"}:
        return MessageTerms("close_out", {}, {"offer_price": cash})
    kind = "merger" if "MRGR" in message.codes("CAEV") else "conversion"
    if "CASE" in message.codes("CAOP") and not cash:
        cash = [Amount(Statement(None, message.find("CAOP")[0].quote, "cash is named without a figure"))]
    return MessageTerms(kind, {"exchange_ratio": resolve(map(per_share, _ratios(message, "NEWO")))}, {"cash": cash})


def _tender(message: CustodianMessage) -> MessageTerms:
    """Read a tender offer from a SWIFT message.

    An offer for part of the shares is drafted as a `partial_tender`. For any other offer, a person must choose the
    event's type.
    """
    message.accept("OFFE", "PART")
    price = {"offer_price": _amounts(message, "OFFR")}
    sought = resolve(field.figure(field.text) for field in message.use("PTSC"))
    if isinstance(sought.value, Decimal) and sought.value < 100:
        return MessageTerms("partial_tender", {"fraction": Finding(sought.value.scaleb(-2), sought.quotes)}, price)
    if "PART" in message.codes("OFFE") and sought == Finding():
        return MessageTerms("partial_tender", {}, price)
    return MessageTerms(
        None, {}, price, "an offer for a part of the shares is a partial_tender; one for all may end in a close_out"
    )


def _rights_issue(message: CustodianMessage) -> MessageTerms:
    """Read a rights issue's ratio and subscription price from a SWIFT message.

    The message may give the ratio in two steps, which are multiplied. If each share gets one right, and 5 rights buy 2
    new shares, the ratio is 2 new shares for 5 held.
    """
    message.accept("RHDI", "EXRI")
    code = message.codes("CAEV")
    rights = _ratios(message, "RTUN") + (_ratios(message, "ADEX") if "RHDI" in code else [])
    shares = _ratios(message, "NEWO")
    ratios = _ratios(message, "ADEX") if "RHTS" in code and not rights else []
    if rights and shares:
        ratios += [_times(for_share, for_right) for for_share in rights for for_right in shares]
    elif rights or shares:
        lacks = "new shares a right buys" if rights else "rights a share gets"
        problem = Statement(None, (rights or shares)[0].new.quote, f"the message does not say how many {lacks}")
        ratios.append(Ratio(problem, problem))
    new, held = resolve_ratio(ratios)
    return MessageTerms("rights_issue", {"new": new, "held": held}, {"subscription_price": _amounts(message, "PRPP")})


def _times(first: Ratio, second: Ratio) -> Ratio:
    """Multiply two share ratios. If either has no usable value, return that one, so that its problem is reported."""
    if not (first.exact and second.exact):
        return second if first.exact else first
    both, quote = first.exact * second.exact, f"{first.new.quote}”, “{second.new.quote}"
    return Ratio(Statement(Decimal(both.numerator), quote), Statement(Decimal(both.denominator), quote))


READERS: dict[str, Callable[[CustodianMessage], MessageTerms]] = {
    **dict.fromkeys(("SPLF", "SPLR"), _split),
    **dict.fromkeys(("BONU", "DVSE"), _bonus_issue),
    **dict.fromkeys(("DVCA", "DVOP", "DRIP"), _cash_dividend),
    **dict.fromkeys(("CAPD", "SHPR", "DECR"), _capital_return),
    "SOFF": _spin_off,
    **dict.fromkeys(("MRGR", "CONV", "EXOF"), _exchange),
    **dict.fromkeys(("TEND", "BIDS"), _tender),
    **dict.fromkeys(("RHTS", "RHDI", "EXRI"), _rights_issue),
}
"""Maps each event code (CAEV) to the function that reads its type and terms."""
