"""From a notice's text to its fields: first what its phrases state, then the ledger of what is left."""

import re
from dataclasses import replace

from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.notices.clues import Finding, left_open
from clearing.notices.fields import Fields, in_order
from clearing.notices.prose import classes, heading, scope, terms
from clearing.notices.prose.document import Document
from clearing.notices.prose.ledger import Ledger
from clearing.notices.prose.reading import Reading
from clearing.support.errors import input_error

_MOST_PHRASES = 5_000
_ADJUSTS = r"(?i)rettific|adjust|fair value|ratio method|R[- ]factor|impatto sui|impact on|lot size|strike prices? will"
_DERIVATIVES = r"(?i)serie rettificate|adjusted series|(?:listed|mentioned) contracts|contract (?:size|adjustment)"


def read_prose(text: str, name: str) -> Fields:
    reading = Reading(Document(text))
    _require_notice(reading, name)
    withdrawn = heading.withdrawal(reading)
    fields = _withdrawal(reading, withdrawn) if withdrawn else _event(reading)
    cum_date, contracts = fields["cum_date"].value, fields["contracts"].value
    ledger = Ledger(
        reading,
        reading.venue.rules_on(cum_date),
        cum_date,
        contracts if isinstance(contracts, list) else (),
        fields["underlying"].value,
    )
    return replace(fields, unread=tuple(ledger.unread()))


def _require_notice(reading: Reading, name: str) -> None:
    whole, keys = reading.document.whole, {mention.key.partition(":")[0] for mention in reading.mentions}
    derivatives = keys & {*scope.KIND_KEYS, "strike"} or reading.venue_quotes or re.search(_DERIVATIVES, whole)
    if len(reading.mentions) > _MOST_PHRASES:
        raise input_error(name, f"is past the limit of {_MOST_PHRASES:,} statements for a notice.")
    if "cancels" not in keys and not (derivatives and re.search(_ADJUSTS, whole)):
        raise input_error(name, "is not an adjustment notice: it tells of no adjustment of options or futures.")
    action = keys & {"type", "capital_increase", "ex_right", "k", "factor", "some_dividend", "ratio", "cancels"}
    if not action and not (reading.company.value and keys & {"cum_date", "ex_date"}):
        raise input_error(name, "is not an adjustment notice: it names no corporate action of any company.")


def _withdrawal(reading: Reading, words: str) -> Fields:
    top = {
        "id": heading.number(reading),
        "type": Finding(WITHDRAWAL, (words,)),
        "underlying": heading.symbol(reading),
        "replaces": heading.replaces(reading),
    }
    return Fields(reading.company, top)


def _event(reading: Reading) -> Fields:
    kind, cum_date, contracts = heading.action_type(reading), heading.cum_date(reading), scope.contracts(reading)
    if postponed := heading.postponement(reading):
        cum_date = left_open(cum_date, "the notice postpones or suspends the adjustment", postponed)
    found = terms.terms(reading, kind.value)
    if kind.value == "split" and not reading.venue.rulebooks:
        # Where the venue is known, its rulebook says how a split is adjusted. Otherwise the notice's words must.
        basket = terms.shrunk_deliverable(reading, found)
        if basket != Finding():
            kind, found = Finding("basket", basket.quotes), {"basket": basket}
    top = {
        "id": heading.number(reading),
        "type": kind,
        "underlying": heading.symbol(reading),
        "cum_date": cum_date,
        "rulebook": reading.venue.rulebook(cum_date.value, reading.venue_quotes),
        "k": terms.published_k(reading),
        "replaces": heading.replaces(reading),
        "contracts": contracts,
        "series": scope.series(reading),
        "last_expiry": scope.last_expiry(reading),
        "adjust_paid_dividends": scope.paid_dividends(reading, cum_date.value),
        "expect_lot": classes.cum_lot(reading),
        "no_new_series": classes.no_new_series(reading),
    }
    tables = {
        "terms": in_order(kind.value, found),
        "classes": classes.class_moves(reading),
        "delivery_classes": classes.delivery_classes(reading),
        "standard_lots": classes.standard_lots(reading, contracts.value if isinstance(contracts.value, list) else ()),
    }
    fields = Fields(reading.company, top, tables)
    classes.check_ex_lots(reading, fields["expect_lot"].value, fields.ratio())
    return fields
