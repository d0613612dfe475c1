"""Reads from a notice the figures of the corporate action, such as the dividend, and any published K.

If the notice gives a figure that the event's type does not use, that sentence is shown to the user as not understood.
"""

import re
from decimal import Decimal
from fractions import Fraction

from clearing.notices.currencies import resolve_amounts
from clearing.notices.fields import term_names
from clearing.notices.prose.scanned_notice import Mention, ScannedNotice
from clearing.notices.ratios import Ratio, per_share, resolve_ratio
from clearing.notices.statements import Finding, Statement, mark_open, resolve

_PHRASES_OF = {
    "cum_price": ("cum_price",),
    "share_price": ("cum_price",),
    "ex_price": ("ex_price",),
    "right_price": ("right_price",),
    "subscription_price": ("paid_price", "offer_price"),
    "offer_price": ("paid_price", "offer_price"),
    "dividend_gap": ("dividend_gap",),
    "dividend": ("dividend",),
    "ordinary_dividend": ("ordinary_dividend",),
    "cash": ("cash",),
}
"""Maps each term that is an amount of money to the keys of the phrases that state it."""
_OLD = r"(?i)\b(?:old|existing|held|vecchi[ae]|esistent[ei]|possedut[ae]|detenut[ae])\b"
"""Matches a word for the shares already held, such as "existing" or "possedute"."""
_NEW = r"(?i)\b(?:new|nuov[ae])\b"
"""Matches "new" or "nuove"."""
_ON_TOP = r"(?i)\b(?:additional|further|more|extra|aggiuntiv[ae]|ulterior[ei]|altr[ae])\b"
"""Matches a word for shares given on top of those held, such as "additional" or "ulteriori"."""
_A_PART = r"(?i)\b(?:parte|quota|ecced\w+|supera\w*|di cui|part|portion|excess|exceed\w*|of which|includ\w+)\b"
"""Matches a word for part of an amount, such as "portion", "exceeding" or "di cui"."""


def terms(notice: ScannedNotice, event_type: object) -> dict[str, Finding]:
    """Return what the notice says for each figure that an event type takes, such as a dividend or a share ratio."""
    found = _amounts(notice, event_type)
    names = term_names(event_type)
    if "held" in names:
        found["new"], found["held"] = resolve_ratio(_issue_ratios(notice, event_type))
    if "shares_before" in names:
        found["shares_after"], found["shares_before"] = _split(notice)
    for name in ("exchange_ratio", "distributed_shares"):
        if name in names:
            found[name] = _exchange_ratio(notice)
    return found


def _amounts(notice: ScannedNotice, event_type: object) -> dict[str, Finding]:
    """Return what the notice says for each amount of money that an event type takes, such as the subscription price."""
    names = term_names(event_type)
    phrases = {term: keys for term, keys in _PHRASES_OF.items() if term in names}
    if "dividend" in phrases and not notice.find("dividend"):
        phrases["dividend"] = _unnamed_dividend(notice)
    stated = {}
    for term, keys in phrases.items():
        mentions = notice.use(*keys)
        # A term that is named without a figure is a problem only if no other mention gives the figure.
        with_figure = [mention for mention in mentions if "x" in mention.groups]
        stated[term] = [notice.amount(mention) for mention in with_figure or mentions]
    found = resolve_amounts(stated, notice.venue.currency, event_type)
    if "dividend" in found and (sentence := _part_of_dividend(notice)):
        found["dividend"] = mark_open(found["dividend"], "only a part of the dividend may count", sentence)
    if _is_one_dividend_twice(notice, found):
        found["ordinary_dividend"] = mark_open(found["ordinary_dividend"], "it may be the special dividend again")
    return found


def _is_one_dividend_twice(notice: ScannedNotice, found: dict[str, Finding]) -> bool:
    """Return whether one amount is called an ordinary dividend in one sentence and a special one in another."""
    ordinary, special = (found.get(name, Finding()).value for name in ("ordinary_dividend", "dividend"))
    together = any(notice.in_same_sentence(mention, "dividend") for mention in notice.find("ordinary_dividend"))
    return ordinary is not None and ordinary == special and not together


def _unnamed_dividend(notice: ScannedNotice) -> tuple[str, ...]:
    """Choose which phrases to take the special dividend from, when the notice labels no amount as "special".

    Returns the key of the phrase for a plain dividend if the notice has one, or else the key for any amount of money.
    Returns no key if the amount could be an ordinary dividend, so that the amount is not drafted.
    """
    dividends = notice.find("some_dividend")
    beside_special = notice.find("type:extraordinary_dividend") and any("periodic" in m.groups for m in dividends)
    if beside_special or any("x" not in mention.groups for mention in notice.find("ordinary_dividend")):
        return ()
    return ("some_dividend",) if dividends else ("some_amount",)


def _part_of_dividend(notice: ScannedNotice) -> str | None:
    """Return a sentence that suggests that only part of the dividend is adjusted for, or None."""
    for start, end, _ in notice.sentences:
        unmatched = notice.unmatched[start:end]
        if {"dividend", "ordinary_dividend"} <= {m.key for m in notice.within(start, end) if "x" in m.groups}:
            unmatched = re.sub(
                "di cui|of which", "", unmatched
            )  # Here "of which" only splits a total into the two dividends.
        if re.search(_A_PART, unmatched) and re.search("(?i)dividend|cedola", notice.masked[start:end]):
            return notice.words(start, end)
    return None


def _ratio_in_words(notice: ScannedNotice, mention: Mention) -> Ratio:
    """Read a ratio that a notice gives in words, such as "3 new shares for every 8 held".

    The first number is taken as the new shares. If the wording suggests that the old shares come first, the ratio is
    left for a person to decide.
    """
    new = notice.figure(mention, "new", whole=True)
    old = notice.figure(mention, "old", whole=True) if "old" in mention.groups else Statement(Decimal(1), mention.quote)
    of_new = " ".join(mention.groups.get(name, "") for name in ("gap_new", "gap_more"))
    following = " ".join(notice.document.text[mention.end : mention.end + 20].split(" ")[:2])
    of_old = mention.groups.get("gap_old", "") + ("" if "gap" in mention.groups else following)
    if re.search(_OLD, of_new) or re.search(_NEW, of_old):
        new = old = Statement(None, mention.quote, "the old shares seem to come first")
    return Ratio(new, old)


def _issue_ratios(notice: ScannedNotice, event_type: object) -> list[Ratio]:
    """Return each ratio of new shares to shares held that a notice gives for a rights issue or a bonus issue.

    Some venues write "1:2" as new to held and others as held to new, so that form is read only if the venue's
    convention is known. The form "1 for 6" is always read for a rights issue. For a bonus issue it too needs a known
    convention, because "3 for 2" could mean either three extra shares or three shares in all.
    """
    bare = ["for_ratio"] if event_type == "rights_issue" else []
    if notice.venue.bare_ratio == "new:held":
        bare = ["bare_ratio", "for_ratio"]
    return [_ratio_in_words(notice, mention) for mention in notice.use("ratio", *bare)]


def _split(notice: ScannedNotice) -> tuple[Finding, Finding]:
    """Return the numbers of shares after and before a split.

    "1:10" does not say which is which, so the action's name decides: a reverse split must leave fewer shares.
    """
    reverse, forward = notice.find("type:reverse_split"), notice.find("type:forward_split")
    named = reverse or forward or notice.find("type:split")
    ratios = []
    for mention in notice.use("ratio", "for_ratio", "bare_ratio", "face_value"):
        after, before = _ratio_in_words(notice, mention)
        if isinstance(after.value, Decimal) and isinstance(before.value, Decimal):
            undirected = mention.key == "bare_ratio" or (mention.key == "for_ratio" and reverse)
            is_turned = undirected and (after.value > before.value) == bool(reverse)
            if re.search(_ON_TOP, mention.quote):
                after = Statement(after.value + before.value, f"{mention.quote} [with the shares held]")
            elif mention.key == "face_value" or is_turned:
                after, before = before, after
        ratios.append(Ratio(after, before))
    shares_after, shares_before = resolve_ratio(ratios)
    if isinstance(shares_after.value, Decimal) and isinstance(shares_before.value, Decimal):
        fewer = shares_after.value < shares_before.value
        # A plain "split" also means more shares, unless the notice calls it a reverse split elsewhere.
        implies_more = forward or ([] if reverse else named)
        if contrary := implies_more if fewer else reverse:
            problem = mark_open(shares_after, "the ratio and the action disagree", contrary[0].quote)
            return problem, problem
    if named and not ratios and notice.find("type:capital_return"):
        problem = Finding(None, (named[0].quote,), "it is named without a figure")
        return problem, problem
    return shares_after, shares_before


def _exchange_ratio(notice: ScannedNotice) -> Finding:
    """Return how many shares a holder receives for one share, as in a merger or a distribution."""
    worded = [per_share(_ratio_in_words(notice, mention)) for mention in notice.use("ratio")]
    return resolve([*worded, *map(notice.figure, notice.use("exchange_ratio"))])


def split_as_basket(notice: ScannedNotice, split: dict[str, Finding]) -> Finding:
    """Return the new deliverable, if a notice handles a split by changing what contracts deliver and keeping strikes.

    After a 1-for-8 reverse split, "deliver 12.5 new ABC shares in place of 100" gives the basket `{ABC = 0.125}`.
    """
    after, before = (split.get(name, Finding()).value for name in ("shares_after", "shares_before"))
    if not (notice.find("same_strike") and isinstance(after, Decimal) and isinstance(before, Decimal) and before):
        return Finding()
    statements = []
    for mention in notice.use("deliverable"):
        statement = per_share(Ratio(notice.figure(mention), notice.figure(mention, "old", whole=True)))
        agrees = statement.problem or statement.value == Fraction(after) / Fraction(before)
        problem = statement.problem if agrees else "the deliverable and the ratio disagree"
        statements.append(Statement({mention.groups["symbol"]: statement.value}, mention.quote, problem))
        notice.use("same_strike")
        for multiplier in notice.find("multiplier"):
            multiplier.used = multiplier.groups["x"] == mention.groups["old"]
    return resolve(statements)


def published_k(notice: ScannedNotice) -> Finding:
    """Return the K that the notice publishes. An "adjustment factor" is ignored at venues where it may be 1 ÷ K."""
    keys = ("k",) if notice.venue.factor == "varies" else ("k", "factor")
    return resolve(map(notice.figure, notice.use(*keys)))
