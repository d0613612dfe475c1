"""Turns a notice's text into the fields of a draft event, and lists the sentences that were not understood."""

import re
from dataclasses import replace

from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.notices.fields import NoticeFields, with_all_terms
from clearing.notices.prose import classes, heading, scope, terms
from clearing.notices.prose.document import Document
from clearing.notices.prose.scanned_notice import ScannedNotice
from clearing.notices.prose.sentence_coverage import SentenceCoverage
from clearing.notices.statements import Finding, mark_open
from clearing.support.errors import input_error

_MAX_PHRASES = 5_000
_ADJUSTS = r"(?i)rettific|adjust|fair value|ratio method|R[- ]factor|impatto sui|impact on|lot size|strike prices? will"
"""Matches a sign that a text is about an adjustment, such as "rettifica" or "R-factor"."""
_DERIVATIVES = r"(?i)serie rettificate|adjusted series|(?:listed|mentioned) contracts|contract (?:size|adjustment)"
"""Matches a sign that a text is about derivatives, such as "adjusted series" or "contract size"."""


def read_prose(text: str, name: str) -> NoticeFields:
    """Return the draft's fields for a notice. Raises `InputError` if the text is not an adjustment notice."""
    notice = ScannedNotice(Document(text))
    _require_notice(notice, name)
    withdrawn = heading.withdrawal(notice)
    fields = _withdrawal(notice, withdrawn) if withdrawn else _event(notice)
    cum_date, contracts = fields["cum_date"].value, fields["contracts"].value
    coverage = SentenceCoverage(
        notice,
        notice.venue.rules_on(cum_date),
        cum_date,
        contracts if isinstance(contracts, list) else (),
        fields["underlying"].value,
    )
    return replace(fields, unread=tuple(coverage.unread()))


def _require_notice(notice: ScannedNotice, name: str) -> None:
    """Raise `InputError` unless the text announces an adjustment of derivatives for a corporate action."""
    whole, keys = notice.document.whole, {mention.key.partition(":")[0] for mention in notice.mentions}
    derivatives = keys & {*scope.KIND_KEYS, "strike"} or notice.venue_quotes or re.search(_DERIVATIVES, whole)
    if len(notice.mentions) > _MAX_PHRASES:
        raise input_error(name, f"is past the limit of {_MAX_PHRASES:,} statements for a notice.")
    if "cancels" not in keys and not (derivatives and re.search(_ADJUSTS, whole)):
        raise input_error(name, "is not an adjustment notice: it tells of no adjustment of options or futures.")
    action = keys & {"type", "capital_increase", "ex_right", "k", "factor", "some_dividend", "ratio", "cancels"}
    if not action and not (notice.company.value and keys & {"cum_date", "ex_date"}):
        raise input_error(name, "is not an adjustment notice: it names no corporate action of any company.")


def _withdrawal(notice: ScannedNotice, words: str) -> NoticeFields:
    """Return the fields for a notice that cancels an event. `words` is the passage that cancels it."""
    top = {
        "id": heading.number(notice),
        "type": Finding(WITHDRAWAL, (words,)),
        "underlying": heading.symbol(notice),
        "replaces": heading.replaces(notice),
    }
    return NoticeFields(notice.company, top)


def _event(notice: ScannedNotice) -> NoticeFields:
    """Return the fields for a notice that announces an adjustment."""
    kind, cum_date, contracts = heading.action_type(notice), heading.cum_date(notice), scope.contracts(notice)
    if postponed := heading.postponement(notice):
        cum_date = mark_open(cum_date, "the notice postpones or suspends the adjustment", postponed)
    found = terms.terms(notice, kind.value)
    if kind.value == "split" and not notice.venue.rulebooks:
        # With no rulebook to say how a split is adjusted, see whether the notice changes the deliverable.
        basket = terms.split_as_basket(notice, found)
        if basket != Finding():
            kind, found = Finding("basket", basket.quotes), {"basket": basket}
    top = {
        "id": heading.number(notice),
        "type": kind,
        "underlying": heading.symbol(notice),
        "cum_date": cum_date,
        "rulebook": notice.venue.rulebook(cum_date.value, notice.venue_quotes),
        "k": terms.published_k(notice),
        "replaces": heading.replaces(notice),
        "contracts": contracts,
        "series": scope.series(notice),
        "last_expiry": scope.last_expiry(notice),
        "adjust_paid_dividends": scope.paid_dividends(notice, cum_date.value),
        "expect_lot": classes.cum_lot(notice),
        "no_new_series": classes.no_new_series(notice),
    }
    tables = {
        "terms": with_all_terms(kind.value, found),
        "classes": classes.class_moves(notice),
        "delivery_classes": classes.delivery_classes(notice),
        "standard_lots": classes.standard_lots(notice, contracts.value if isinstance(contracts.value, list) else ()),
    }
    fields = NoticeFields(notice.company, top, tables)
    classes.check_ex_lots(notice, fields["expect_lot"].value, fields.ratio())
    return fields
