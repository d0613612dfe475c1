"""Reads what a notice says about lots, class symbols and new series."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction

from clearing.domain import rules
from clearing.notices.prose.scanned_notice import Mention, ScannedNotice
from clearing.notices.prose.scope import KIND_KEYS
from clearing.notices.statements import Finding, Statement, resolve


def cum_lot(notice: ScannedNotice) -> Finding:
    """Return the lot before the adjustment, as the notice states it."""
    mentions = notice.use("cum_lot") + [m for m in notice.find("delivery") if "x" in m.groups]
    return resolve(notice.lot(mention) for mention in mentions)


def check_ex_lots(notice: ScannedNotice, lot: object, k: Fraction | None) -> None:
    """Check each adjusted lot that a notice states against the cum `lot` ÷ K, allowing half a share either way.

    An event file has no key for the adjusted lot, so a mismatch is reported by showing the user that sentence of the
    notice. With a cum lot of 500 and K = 0.9, a stated 556 passes, and a stated 550 is shown to the user.
    """
    for mention in notice.find("cum_lot", "ex_lot"):
        if "ex" in mention.groups:
            stated = notice.lot(mention, "ex").value
            mention.used = False
            if k and isinstance(stated, Decimal) and isinstance(lot, Decimal):
                mention.used = abs(Fraction(stated) - rules.exact_lot(lot, k)) <= Fraction(1, 2)


def standard_lots(notice: ScannedNotice, contracts: Sequence[str]) -> dict[str, Finding]:
    """Return the lot that a notice sets for newly listed series, for each kind of contract.

    If the sentence that gives a lot does not say whether it is for options or futures, the lot applies to every kind in
    `contracts`.
    """
    statements: dict[str, list[Statement]] = defaultdict(list)
    for mention in notice.find("new_lot"):
        for kind in _kinds(notice.in_same_sentence(mention, *KIND_KEYS)) or contracts:
            mention.used = True
            statements[kind].append(notice.lot(mention))
    # A list: "new series will have a lot of:", then items such as "500 on futures", each perhaps its own sentence.
    lead, reach = None, -1
    for item in notice.find("new_lots", "new_lot_of"):
        if item.key == "new_lots":
            lead, reach = item, notice.sentence_index(item) + 1
        elif lead and notice.sentence_index(item) <= reach:
            reach = notice.sentence_index(item) + 1
            lead.used = item.used = True
            later = (other.start for other in notice.in_same_sentence(item, item.key) if other.start > item.start)
            for kind in _kinds(notice.within(item.end, next(later, notice.sentence(item)[1]))):
                statements[kind].append(notice.lot(item))
    return {kind: resolve(found) for kind, found in statements.items()}


def _kinds(mentions: list[Mention]) -> list[str]:
    """Return the kinds of contract that some matched phrases name. The word "futures" alone counts as stock futures."""
    return [mention.key.removeprefix("any_") for mention in mentions if mention.key in KIND_KEYS]


def class_moves(notice: ScannedNotice) -> dict[str, Finding]:
    """Return the ex symbol for each cum class symbol, from sentences such as "ABC becomes ABC1" and from tables."""
    statements: dict[str, list[Statement]] = defaultdict(list)
    for mention in notice.find("class_move"):
        cum, ex = mention.groups["cum"], mention.groups["ex"]
        if re.fullmatch(r"[A-Z0-9]+", cum + ex):  # Symbols such as ABC1, and not the company's name.
            mention.used = True
            statements[cum].append(notice.unless_negated(mention, Statement(ex, mention.quote)))
    for symbol, statement in (move for table in notice.tables for move in table.moves):
        statements[symbol].append(statement)
    return {symbol: resolve(found) for symbol, found in statements.items()}


def delivery_classes(notice: ScannedNotice) -> dict[str, Finding]:
    """Return, for each cum class symbol, the class under which options that were already exercised are delivered."""
    statements: dict[str, list[Statement]] = defaultdict(list)
    for mention in notice.find("delivery"):
        cum, kept = (re.findall(r"\b[A-Z0-9]+\b", mention.groups[side]) for side in ("cum", "kept"))
        if _are_class_lists(cum, kept, mention.quote):
            mention.used = True
            problem = None if len(cum) == len(kept) else "the two lists differ in length"
            for symbol, to in zip(cum, kept + [""] * len(cum), strict=False):
                statements[symbol].append(notice.unless_negated(mention, Statement(to, mention.quote, problem)))
    return {symbol: resolve(found) for symbol, found in statements.items()}


def _are_class_lists(cum: list[str], kept: list[str], quote: str) -> bool:
    """Return whether two lists of capitalised words from a notice are really class symbols of one share.

    `cum` would be the classes before the event, and `kept` the classes in which exercised options are delivered. The
    check rejects text that only has the same shape, such as the company's name and ticker in "100 ALFA (ALF)".
    """
    if not cum or cum == kept:
        return False
    stems = [symbol.strip("0123456789")[:2] for symbol in cum + kept]
    shortest = min(stems, key=len)  # A stem may be one letter, as Generali's G is.
    share_a_stem = all(stem.startswith(shortest) for stem in stems)
    return share_a_stem and (len(cum) > 1 or "cum" in quote.lower() or cum[0][-1].isdigit())


def no_new_series(notice: ScannedNotice) -> Finding:
    """Return the first and last day of the period in which the exchange lists no new series."""
    statements = []
    for ban in notice.find("ban"):
        for period in notice.in_same_sentence(ban, "period"):
            ban.used = period.used = True
            first = last = notice.day(period, "last")
            if isinstance(last.value, date):
                # In "from 19th to 30 April", the first day takes its month from the last.
                if day_alone := re.fullmatch(r"(\d\d?)\D{0,2}", period.groups["first"]):
                    period.groups["first"] = f"{last.value:%Y-%m}-{day_alone[1]}"
                first = notice.day(period, "first", near=last.value)
            statements.append(Statement([first.value, last.value], notice.words(*notice.sentence(ban)), first.problem))
    return resolve(statements)
