"""From a message to a draft's fields. A custodian tells what happens to the share, not what the exchange does."""

from collections.abc import Iterator

from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.notices.clues import Clue, Finding, settle
from clearing.notices.fields import Fields, Unread, in_order
from clearing.notices.messages.actions import READERS, Told
from clearing.notices.messages.message import FUNCTION, NARRATIVE, PAGE, SECURITY, UNDERLYING, Field, Message
from clearing.notices.venues import Venue, default_venue, venues
from clearing.support.errors import input_error

_FUNCTIONS = ("NEWM", "REPL", "REPE", "RMDR", "ADDB", "WITH", "CANC")
_NO_ADJUSTMENT = {
    "an interest payment or a redemption": "INTR REDM MCAL PCAL PRED PINK DRAW BPUT EXTM REMK DFLT",
    "an exercise of warrants": "EXWA",
    "a meeting or a consent": "MEET OMET XMET CMET BMET CONS",
    "a dividend reinvestment plan": "DRIP",
    "a matter of tax, certification or a class action": "CERT DSCL TREC WTRC TNDP CLSA",
}
_DIVIDENDS = ("DVCA", "DVOP")
_OF_ANY_DIVIDEND = ("DIVI", "GRSS", "ADEX", "PRPP", "XDTE", "EFFD", "CAMV", "CAOP", "CRDB", "PROC", "PLIS", SECURITY)
_ORDINARY = ("REGR", "FINL", "INTE")
_IDLE_OPTIONS = ("NOAC", "LAPS", "SLLE", "BUYA", "OVER")
"""Doing nothing, and trading or oversubscribing rights: none changes the terms."""
_WHY_UNREAD = {
    NARRATIVE: "it is free text",
    "PROC": "the sender marks the event as unconfirmed or incomplete",
    "CRDB": "it is a movement that the terms do not explain",
    "CAMV": "holders have a choice",
    "CAOP": "holders have several options, or one that does not fit the event",
    PAGE: "the message has other pages",
    FUNCTION: "it cancels a message sent in error, and the event itself may stand",
}
_NO_CONTRACTS = (
    "A message does not say which contracts are adjusted, or by which rulebook: take those from the exchange's notice. "
    "Left out, they are every kind and the default rulebook."
)
_ISSUERS_VIEW = "The dividend is special in the issuer's view. Whether it is adjusted is for the exchange to say."
_EARLIER_VERSION = "If you drafted a later version of this event than its first, put that draft's id in replaces."


def read_message(message: Message, name: str, expected: Venue | None = None) -> Fields:
    """`expected` is the venue of the event that the message is compared with, for its calendar and currency."""
    event_id, code = (_only(message, key, name) for key in ("CORP", "CAEV"))
    function, share = _only(message, FUNCTION, name), _only(message, UNDERLYING, name)
    if function.text not in _FUNCTIONS:
        raise input_error(name, f"“{function.quote[:40]}” is none of {', '.join(_FUNCTIONS)}.", function.line)
    function.taken = function.text != "CANC"
    company, top = Finding(share.text), _identity(message, event_id, function)
    if function.text in ("WITH", "CANC"):
        top["type"] = Finding(WITHDRAWAL, (function.quote,))
        unread = tuple(_unread(message.find(FUNCTION, NARRATIVE)))
        return Fields(company, top, unread=unread, notes=(_EARLIER_VERSION,), from_exchange=False)
    if why := _no_adjustment(message, code):
        earlier = " Withdraw any event that you drafted from the message that it replaces." * ("replaces" in top)
        message.take(*_OF_ANY_DIVIDEND)
        unread = tuple(_unread(message.fields if code.text in _DIVIDENDS else message.find(NARRATIVE)))
        unless = ", unless what is unread says otherwise" if unread else ""
        verdict = f"{why} (“{code.quote}”), which calls for no adjustment{unless}.{earlier}"
        return Fields(company, {}, unread=unread, no_adjustment=verdict, from_exchange=False)

    _take_routine(message, code.text)
    told = READERS[code.text](message) if code.text in READERS else Told(None, {}, {}, "no rule reads this event code")
    _take_movements(message)
    venue, rulebook = _venue(message, expected)
    top["type"] = Finding(told.kind, (code.quote,), told.doubt)
    top |= {"cum_date": _cum_date(message, venue), "rulebook": rulebook}
    notes = [
        _NO_CONTRACTS,
        *[_ISSUERS_VIEW] * (told.kind == "extraordinary_dividend"),
        *[_EARLIER_VERSION] * ("replaces" in top),
    ]
    terms = in_order(told.kind, told.settled_terms(venue.currency))
    return Fields(company, top, {"terms": terms}, tuple(_unread(message.fields)), tuple(notes), from_exchange=False)


def _only(message: Message, key: str, name: str) -> Field:
    found = message.take(key)
    if len(found) != 1 or not found[0].text.strip():
        what = {"CORP": "event id (CORP)", "CAEV": "event code (CAEV)", UNDERLYING: "underlying security"}.get(key, key)
        raise input_error(name, f"is not a whole corporate action message: it must have exactly one {what}.")
    return found[0]


def _identity(message: Message, event_id: Field, function: Field) -> dict[str, Finding]:
    """The sender's id of the event is all that every later message repeats, so it is the id of the first draft."""
    own, previous = message.take("SEME"), message.take("PREV")
    first = Finding(event_id.text, (event_id.quote,))
    if function.text not in ("REPL", "WITH", "CANC"):
        return {"id": first}
    version = [*(field.text for field in own), *(f"after-{field.text}" for field in previous), function.text][0]
    return {"id": Finding(f"{event_id.text}/{version}", (function.quote,)), "replaces": first}


def _no_adjustment(message: Message, code: Field) -> str | None:
    kinds = message.codes("DIVI")
    if code.text in _DIVIDENDS and kinds <= set(_ORDINARY):
        return (
            "The message tells of an ordinary dividend"
            if kinds
            else "The message tells of a dividend that it does not mark as special"
        )
    return next(
        (f"The message tells of {what}" for what, codes in _NO_ADJUSTMENT.items() if code.text in codes.split()), None
    )


def _take_routine(message: Message, code: str) -> None:
    """Take the fields that say only what is usual for the event."""
    by_choice = code in ("RHTS", "EXRI", "TEND", "BIDS")
    message.accept("PROC", "COMP")
    message.accept(PAGE, "1/ONLY")
    message.accept("CAMV", "MAND", *(("CHOS", "VOLU") if by_choice else ()))
    message.take(SECURITY)
    message.accept("CAOP", *_IDLE_OPTIONS)
    if len([option for option in message.find("CAOP") if not option.taken]) == 1:
        fitting = ("CASH",) if code in (*_DIVIDENDS, "TEND", "BIDS") else ("SECU", "EXER")
        mixed = code in ("MRGR", "CONV", "EXOF", "CAPD", "SHPR", "DECR")
        message.accept("CAOP", *fitting, *(("CASH", "CASE") if mixed else ()))


def _take_movements(message: Message) -> None:
    """Take each credit or debit that a rate in the draft explains, and the debit of the old shares or rights."""
    for direction in message.find("CRDB"):
        own = {field.name for field in message.fields if field.movement == direction.movement}
        near = {f.name for f in message.fields if f.taken and f.movement in (None, direction.movement)}
        if SECURITY in own:
            rates = {"CRED": {"NEWO", "ADEX", "RTUN"}, "DEBT": set() if "ADEX" in own else {UNDERLYING}}
        else:
            rates = {"CRED": {"GRSS", "OFFR"}, "DEBT": {"PRPP"}}
        # A price is often given with the securities that it is for, and not with the cash.
        prices = {field.name for field in message.find("PRPP", "OFFR") if field.taken}
        direction.taken = bool(rates.get(direction.text, set()) & (near | prices))


def _venue(message: Message, expected: Venue | None) -> tuple[Venue, Finding]:
    """The default venue, unless the share is listed elsewhere. Then the rulebook is open."""
    home = expected or default_venue()
    elsewhere = [field for field in message.take("PLIS") if field.parts[-1:] and field.parts[-1] not in home.markets]
    if expected or not elsewhere:
        return home, Finding()
    listed = next((venue for venue in venues() if elsewhere[0].parts[-1] in venue.markets), home)
    problem = f"the share is listed on another market, and dates are read by the calendar {listed.calendar.name}"
    return listed, Finding(None, (elsewhere[0].quote,), problem)


def _cum_date(message: Message, venue: Venue) -> Finding:
    effects = message.take("EFFD")
    clues = [venue.cum_day(field.day(), is_ex=True) for field in message.take("XDTE")]
    only_effect = (
        Clue(None, field.quote, "it gives the legal effect, and the ex date may differ") for field in effects
    )
    return settle(clues or only_effect)


def _unread(fields: list[Field]) -> Iterator[Unread]:
    for field in fields:
        if not field.taken:
            yield Unread(field.line, field.line, field.quote, _WHY_UNREAD.get(field.name, "no rule takes this field"))
