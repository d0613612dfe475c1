"""Turns a custodian's message into the fields of a draft event.

A message describes what happens to the share. It does not say how the exchange adjusts its contracts.
"""

from collections.abc import Iterator

from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.inputs.rulebooks import built_in
from clearing.notices.fields import NoticeFields, Unread, with_all_terms
from clearing.notices.messages.actions import ORDINARY_DIVIDENDS, READERS, MessageTerms
from clearing.notices.messages.message import FUNCTION, NARRATIVE, PAGE, SECURITY, UNDERLYING, CustodianMessage, Field
from clearing.notices.statements import Finding, Statement, resolve
from clearing.notices.venues import Venue, default_venue, venues
from clearing.support.errors import input_error

_FUNCTIONS = ("NEWM", "REPL", "REPE", "RMDR", "ADDB", "WITH", "CANC")
_NO_ADJUSTMENT = {
    "an interest payment or a redemption": "INTR REDM MCAL PCAL PRED PINK DRAW BPUT EXTM REMK DFLT",
    "an exercise of warrants": "EXWA",
    "a meeting or a consent": "MEET OMET XMET CMET BMET CONS",
    "a matter of tax, certification or a class action": "CERT DSCL TREC WTRC TNDP CLSA",
}
_DIVIDENDS = ("DVCA", "DVOP", "DRIP")
_OF_ANY_DIVIDEND = ("DIVI", "GRSS", "ADEX", "PRPP", "XDTE", "EFFD", "CAMV", "CAOP", "CRDB", "PROC", "PLIS", SECURITY)
_IDLE_OPTIONS = ("NOAC", "LAPS", "SLLE", "BUYA", "OVER")
"""The holder's options that do not change the terms: doing nothing, and trading or oversubscribing rights."""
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
_ANY_DIVIDEND = (
    "The message does not call the dividend special, but {venue} adjusts for any dividend that is large enough. "
    "Give cum_price, and the run applies the rulebook's threshold."
)
_EARLIER_VERSION = "If you drafted a later version of this event than its first, put that draft's id in replaces."


def read_message(message: CustodianMessage, name: str, expected: Venue | None = None) -> NoticeFields:
    """Convert a custodian's SWIFT or ISO 20022 message into the values for a draft event file.

    The result describes an event, withdraws an earlier event, or says that no adjustment is needed. With `--check`,
    `expected` is the venue of the event being checked, whose calendar and currency are then used.
    """
    event_id, code = (_only(message, key, name) for key in ("CORP", "CAEV"))
    function, share = _only(message, FUNCTION, name), _only(message, UNDERLYING, name)
    if function.text not in _FUNCTIONS:
        raise input_error(name, f"“{function.quote[:40]}” is none of {', '.join(_FUNCTIONS)}.", function.line)
    function.used = function.text != "CANC"
    company, top = Finding(share.text), _identity(message, event_id, function)
    if function.text in ("WITH", "CANC"):
        top["type"] = Finding(WITHDRAWAL, (function.quote,))
        unread = tuple(_unread(message.find(FUNCTION, NARRATIVE)))
        return NoticeFields(company, top, unread=unread, notes=(_EARLIER_VERSION,), from_exchange=False)
    _use_single_page(message)
    venue, rulebook = _venue(message, expected)
    is_ordinary_dividend = code.text in _DIVIDENDS and message.codes("DIVI") <= set(ORDINARY_DIVIDENDS)
    if is_ordinary_dividend and not _adjusts_ordinary_dividends(venue):
        return _no_event(message, code, _describe_ordinary_dividend(message), company, top, venue)
    for description, codes in _NO_ADJUSTMENT.items():
        if code.text in codes.split():
            return _no_event(message, code, description, company, top, None)

    _use_routine_fields(message, code.text)
    message_terms = (
        READERS[code.text](message)
        if code.text in READERS
        else MessageTerms(None, {}, {}, "no rule reads this event code")
    )
    _use_movements(message)
    top["type"] = Finding(message_terms.kind, (code.quote,), message_terms.problem)
    top |= {"cum_date": _cum_date(message, venue), "rulebook": rulebook}
    notes = [_NO_CONTRACTS]
    if is_ordinary_dividend:
        notes.append(_ANY_DIVIDEND.format(venue=venue.name))
    elif message_terms.kind == "extraordinary_dividend":
        notes.append(_ISSUERS_VIEW)
    if "replaces" in top:
        notes.append(_EARLIER_VERSION)
    terms = with_all_terms(message_terms.kind, message_terms.resolved_terms(venue.currency))
    return NoticeFields(
        company, top, {"terms": terms}, tuple(_unread(message.fields)), tuple(notes), from_exchange=False
    )


def _only(message: CustodianMessage, key: str, name: str) -> Field:
    """Return the SWIFT message's single field called `key`. `name` is the file's name, for the error.

    Raises `InputError` if the field is missing, empty or repeated.
    """
    found = message.use(key)
    if len(found) != 1 or not found[0].text.strip():
        what = {"CORP": "event id (CORP)", "CAEV": "event code (CAEV)", UNDERLYING: "underlying security"}.get(key, key)
        raise input_error(name, f"is not a whole corporate action message: it must have exactly one {what}.")
    return found[0]


def _identity(message: CustodianMessage, event_id: Field, function: Field) -> dict[str, Finding]:
    """Return the draft event's `id`, and also `replaces` if the SWIFT message replaces or withdraws an earlier message.

    A first message gives the sender's event id, such as `EV77`, which every later message repeats. A replacement or
    withdrawal with the reference `M2` gives the id `EV77/M2`, and `replaces = "EV77"`.
    """
    own, previous = message.use("SEME"), message.use("PREV")
    first = Finding(event_id.text, (event_id.quote,))
    if function.text not in ("REPL", "WITH", "CANC"):
        return {"id": first}
    version = [*(field.text for field in own), *(f"after-{field.text}" for field in previous), function.text][0]
    return {"id": Finding(f"{event_id.text}/{version}", (function.quote,)), "replaces": first}


def _adjusts_ordinary_dividends(venue: Venue) -> bool:
    """Return whether a venue adjusts for a dividend by its size alone, as NSE does, whatever the issuer calls it."""
    return any(built_in(name).subtracts_ordinary_dividend for name in venue.rulebooks)


def _describe_ordinary_dividend(message: CustodianMessage) -> str:
    return "an ordinary dividend" if message.codes("DIVI") else "a dividend that it does not mark as special"


def _no_event(
    message: CustodianMessage,
    code: Field,
    description: str,
    company: Finding,
    identity: dict[str, Finding],
    dividend_venue: Venue | None,
) -> NoticeFields:
    """Return the result for a SWIFT message that needs no adjustment, such as an ordinary dividend or a meeting.

    The result has no event, only an explanation and the fields that a person should still read. For a dividend, the
    explanation names `dividend_venue`, because some other venues do adjust for ordinary dividends, and the person is
    shown every field that a routine dividend would not have. For any other event, `dividend_venue` is None, and the
    person is shown only the message's free-text fields.
    """
    message.use(*_OF_ANY_DIVIDEND)
    unread = tuple(_unread(message.fields if dividend_venue else message.find(NARRATIVE)))
    verdict = f"The message tells of {description} (“{code.quote}”), which calls for no adjustment"
    verdict += f" at {dividend_venue.name}" if dividend_venue else ""
    verdict += ", unless what is unread says otherwise." if unread else "."
    if dividend_venue and (others := [venue.name for venue in venues() if _adjusts_ordinary_dividends(venue)]):
        verdict += f" Contracts listed at {' or '.join(others)} are adjusted for any dividend that is large enough."
    if "replaces" in identity:
        verdict += " Withdraw any event that you drafted from the message that it replaces."
    return NoticeFields(company, {}, unread=unread, no_adjustment=verdict, from_exchange=False)


def _use_single_page(message: CustodianMessage) -> None:
    """Mark a SWIFT message's page number as understood if it says that there is only one page, as `1/ONLY` does.

    `00001/ONLY` and `1/LAST` count too. Any other page number is shown to the user, since pages may be missing.
    """
    for page in message.find(PAGE):
        page.used = page.text.lstrip("0") in ("1/ONLY", "1/LAST", "1/true", "1/1")


def _use_routine_fields(message: CustodianMessage, code: str) -> None:
    """Mark as understood the SWIFT fields that only state the obvious, such as that a split is mandatory.

    The user is then not asked to read those fields. `code` is the message's event code.
    """
    by_choice = code in ("RHTS", "EXRI", "TEND", "BIDS")
    message.accept("PROC", "COMP")
    message.accept("CAMV", "MAND", *(("CHOS", "VOLU") if by_choice else ()))
    message.use(SECURITY)
    message.accept("CAOP", *_IDLE_OPTIONS)
    if len([option for option in message.find("CAOP") if not option.used]) == 1:
        fitting = ("CASH",) if code in (*_DIVIDENDS, "TEND", "BIDS") else ("SECU", "EXER")
        mixed = code in ("MRGR", "CONV", "EXOF", "CAPD", "SHPR", "DECR")
        message.accept("CAOP", *fitting, *(("CASH", "CASE") if mixed else ()))


def _use_movements(message: CustodianMessage) -> None:
    """Mark as understood each credit or debit in a SWIFT message that the draft event already accounts for.

    Examples are the credit of new shares at the drafted ratio, and the debit of the old shares that they replace.
    """
    for direction in message.find("CRDB"):
        own = {field.name for field in message.fields if field.movement == direction.movement}
        near = {f.name for f in message.fields if f.used and f.movement in (None, direction.movement)}
        if SECURITY in own:
            rates = {"CRED": {"NEWO", "ADEX", "RTUN"}, "DEBT": set() if "ADEX" in own else {UNDERLYING}}
        else:
            rates = {"CRED": {"GRSS", "OFFR"}, "DEBT": {"PRPP"}}
        # A price is often given with the securities that it is for, and not with the cash.
        prices = {field.name for field in message.find("PRPP", "OFFR") if field.used}
        direction.used = bool(rates.get(direction.text, set()) & (near | prices))


def _venue(message: CustodianMessage, expected: Venue | None) -> tuple[Venue, Finding]:
    """Return the venue whose calendar and currency apply to a SWIFT message, and the draft event's `rulebook` entry.

    The venue is `expected` if that is given, and otherwise the default venue. If no venue is expected and the message
    lists the share on another market, that market's venue is used where known, and a person must choose the rulebook.
    """
    home = expected or default_venue()
    elsewhere = [field for field in message.use("PLIS") if field.parts[-1:] and field.parts[-1] not in home.markets]
    if expected or not elsewhere:
        return home, Finding()
    listed = next((venue for venue in venues() if elsewhere[0].parts[-1] in venue.markets), home)
    problem = f"the share is listed on another market, and dates are read by the calendar {listed.calendar.name}"
    return listed, Finding(None, (elsewhere[0].quote,), problem)


def _cum_date(message: CustodianMessage, venue: Venue) -> Finding:
    """Return the cum date, which is the trading day before the ex date in the SWIFT message's field XDTE.

    If the message gives only the date of legal effect (EFFD), a person must decide, because the ex date may differ.
    """
    effects = message.use("EFFD")
    statements = [venue.cum_day(field.day(), is_ex=True) for field in message.use("XDTE")]
    only_effect = (
        Statement(None, field.quote, "it gives the legal effect, and the ex date may differ") for field in effects
    )
    return resolve(statements or only_effect)


def _unread(fields: list[Field]) -> Iterator[Unread]:
    """Yield each field of a SWIFT message that the draft event did not use, with a reason for a person to read it."""
    for field in fields:
        if not field.used:
            yield Unread(field.line, field.line, field.quote, _WHY_UNREAD.get(field.name, "no rule takes this field"))
