"""From an event file to an `Event`, with every fault of the file reported at once."""

from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from clearing.domain.action import Action, BadTerms
from clearing.domain.actions import ACTIONS, Basket, RightsIssue
from clearing.domain.answer import Answer, BadK, MissingTermsError, answer
from clearing.domain.calendar import NotTrading
from clearing.domain.event import Event
from clearing.domain.rulebook import KINDS, Rulebook
from clearing.inputs.events.terms import FairValuesFile, read_action
from clearing.inputs.rulebooks import default_name, find_rulebook
from clearing.inputs.tables.options import ReadOptions
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.exact import plain
from clearing.support.toml_file import Section

_REQUIRED = ("id", "type", "underlying", "cum_date")
_OPTIONAL = (
    *("rulebook", "k", "series", "contracts", "expect_lot", "replaces", "order", "adjust_paid_dividends"),
    *("last_expiry", "no_new_series", "terms", "classes", "delivery_classes", "standard_lots", "unresolved"),
)
_LOT = toml_file.number(limits.LOT_DECIMALS, limits.LOT, count=True)


class IncompleteEvent(InputError):
    """An event whose only fault is that it still lacks some terms, as one does days ahead of its prices."""

    def __init__(self, faults: Iterable[Fault], missing: Iterable[str]) -> None:
        super().__init__(faults)
        self.missing = tuple(missing)


def read_event(path: Path, options: ReadOptions | None = None) -> Event:
    """Read one event file. The files that it names are looked for from its folder."""
    return event_from(*toml_file.load(path, Diagnostics()), path.parent, options)


def event_from(
    top: Section, content: bytes, folder: Path, options: ReadOptions | None, default_rulebook: str | None = None
) -> Event:
    """The event of a parsed file that lies in `folder`. `default_rulebook` stands in where it names none."""

    def rulebook(name: str) -> Rulebook:
        chosen = name if "rulebook" in top else default_rulebook or name
        return find_rulebook(chosen, folder, top.file, top.line("rulebook"))

    def fair_values(name: str) -> dict[str, Decimal]:
        from clearing.inputs.events.fair_values import read_fair_values  # loads polars, which no other event needs

        return read_fair_values(folder / name, options, top.diagnostics)

    return build_event(top, content, rulebook, fair_values)


def build_event(top: Section, content: bytes, rulebook: Callable[[str], Rulebook], files: FairValuesFile) -> Event:
    """Check a parsed event file. `rulebook` and `files` fetch what the file refers to by name."""
    diagnostics = top.diagnostics
    misplaced = _misplaced_terms(top)
    misspelt = top.only(_REQUIRED + _OPTIONAL, _REQUIRED)
    for doubt in top.get("unresolved", toml_file.list_of(toml_file.text)) or ():
        top.fault("unresolved", f"this draft leaves {doubt} open. Settle it, then take it out of unresolved.")
    identity, underlying = top.get("id", toml_file.text), top.get("underlying", toml_file.text)
    cum_date, rules = top.get("cum_date", toml_file.day), None
    with diagnostics.collecting():
        rules = rulebook(top.get("rulebook", toml_file.text) or default_name())
    if rules and cum_date:
        _check_date(top, cum_date, rules)

    sound = len(diagnostics.faults)
    k_published = top.get("k", toml_file.number(limits.K_DECIMALS, limits.K))
    kind = top.get("type", toml_file.one_of(ACTIONS))
    action = read_action(ACTIONS[kind], top.section("terms"), files) if kind else None
    has_sound_terms = len(diagnostics.faults) == sound and not misplaced and not misspelt & {"k", "terms"}

    options = _options(top)
    if options["replaces"] and options["replaces"] == identity:
        top.fault("replaces", "an event cannot replace itself. Give the id of the notice that it cancels.")
    if cum_date and options["last_expiry"] and options["last_expiry"] <= cum_date:
        top.fault("last_expiry", f"last_expiry is not after the cum date, {cum_date}, so no series would be adjusted.")
    if action and action.method == "names":
        _check_rename(top)
    found = _answer(top, action, underlying or "", k_published, rules) if action and rules and has_sound_terms else None
    if diagnostics.faults or not (identity and underlying and cum_date and rules and action and found):
        raise InputError(diagnostics.faults)
    _warn(top, action, underlying, found, rules)
    return Event(
        id=identity,
        action=action,
        underlying=underlying,
        cum_date=cum_date,
        rulebook=rules,
        adjustment=found.adjustment,
        k=found.k,
        k_published=k_published,
        derivation=found.derivation,
        cautions=tuple(diagnostics.warnings),
        file=top.file,
        content=content,
        lines={key: top.line(key) for key in top},
        **options,
    )


def _misplaced_terms(top: Section) -> bool:
    """TOML puts a key under the last heading above it, which is easy to get wrong in both directions."""
    terms = {term.name for action in ACTIONS.values() for term in action.terms}
    wrong = [(top, key, "under the heading [terms]") for key in top if key in terms]
    for name in ("terms", "classes", "delivery_classes", "standard_lots"):
        if isinstance(top.values.get(name), dict):
            section = top.section(name)
            wrong += [(section, key, "above the first [heading]") for key in section if key in _REQUIRED + _OPTIONAL]
    for section, key, place in wrong:
        section.fault(key, f"{key} is in the wrong place. Move it {place}.")
        value = section.values.pop(key)
        if section is not top:
            top.values.setdefault(key, value)
    return bool(wrong)


def _options(top: Section) -> dict[str, Any]:
    contracts = top.get("contracts", toml_file.list_of(toml_file.one_of(KINDS)))
    if contracts == ():
        top.fault("contracts", "contracts is empty. Leave it out to adjust every kind.")
    ban = top.get("no_new_series", toml_file.list_of(toml_file.day))
    if ban is not None and (len(ban) != 2 or ban[0] > ban[1]):
        top.fault("no_new_series", "no_new_series takes the first day of the ban and then the last.")
    lots = top.section("standard_lots")
    lots.only(KINDS)
    for kind in lots:
        if contracts and kind not in contracts:
            lots.fault(kind, f"[standard_lots] names {kind}, which is not in contracts.")
    return {
        "series": top.get("series", toml_file.one_of(("all", "open_interest"))) or "all",
        "contracts": tuple(kind for kind in KINDS if kind in (contracts or KINDS)),
        "last_expiry": top.get("last_expiry", toml_file.day),
        "expect_lot": top.get("expect_lot", _LOT),
        "replaces": top.get("replaces", toml_file.text),
        "order": top.get("order", toml_file.whole(1000)),
        "adjust_paid_dividends": top.get("adjust_paid_dividends", toml_file.flag),
        "no_new_series": ban or (),
        "classes": top.section("classes").undotted().each(toml_file.text) or None,
        "delivery_classes": top.section("delivery_classes").undotted().each(toml_file.text),
        "standard_lots": lots.each(_LOT),
    }


def _check_date(top: Section, cum_date: date, rules: Rulebook) -> None:
    try:
        rules.calendar.require_open(cum_date)
        rules.calendar.after(cum_date, max(1, rules.settlement_lag, rules.close_out_lag or 0))
    except NotTrading as error:
        top.fault("cum_date", f"cum_date: {error}. Check the date, or amend the calendar in a rulebook of your own.")
    if not (rules.valid_from or date.min) <= cum_date <= (rules.valid_to or date.max):
        span = " ".join(f"{word} {day}" for word, day in (("from", rules.valid_from), ("up to", rules.valid_to)) if day)
        top.diagnostics.warn_text(
            "rulebook_out_of_date",
            top.file,
            top.line("rulebook"),
            f"rulebook {rules.name} applies {span}, not on {cum_date}.",
        )


def _answer(top: Section, action: Action, share: str, published: Decimal | None, rules: Rulebook) -> Answer | None:
    try:
        return answer(action, share, rules, published)
    except MissingTermsError as lack:
        fix = "Fill in [terms], or give the published k." if lack.or_k else "Add it."
        if "cash" in action.figures and {"exchange_ratio", "basket"} & set(lack.terms):
            fix += ' If holders get cash alone, use type = "close_out".'
        is_only_fault = not top.diagnostics.faults
        top.fault("terms", f"{action.type} needs {', '.join(lack.terms)}. {fix}")
        if is_only_fault:
            raise IncompleteEvent(top.diagnostics.faults, lack.terms) from None
    except BadTerms as error:
        top.fault("terms", f"{error}.")
    except BadK as error:
        top.fault("k", f"{error}.")
    return None


def _check_rename(top: Section) -> None:
    for key in ("series", "contracts", "last_expiry", "adjust_paid_dividends", "delivery_classes", "standard_lots"):
        if key in top:
            top.fault(key, f"a rename changes the names of every series and nothing else. Take {key} out.")


def _warn(top: Section, action: Action, underlying: str, found: Answer, rules: Rulebook) -> None:
    k = found.k
    if rules.caution:
        top.diagnostics.warn_text(
            "rulebook_assumed", top.file, top.line("rulebook"), f"rulebook {rules.name}: {rules.caution}"
        )
    thresholds = (rule for rule in rules.methods if action.type in rule.types and (rule.least_cash or rule.least_part))
    if found.adjustment.is_neutral and (rule := next(thresholds, None)):
        least = f"{rule.least_cash} a share" if rule.least_cash else f"{rule.least_part:%} of cum_price"
        way_out = "" if rule.least_cash else " If the exchange adjusts all the same, take cum_price out."
        message = f"NOTHING IS ADJUSTED: the cash is below {least}, the threshold of rulebook {rules.name}.{way_out}"
        top.diagnostics.warn_text("below_threshold", top.file, top.line("terms"), message)
    if isinstance(action, RightsIssue) and k and rules.dilutive_k and k <= rules.dilutive_k:
        message = (
            f"K = {k} is at or below {plain(rules.dilutive_k)}: a highly dilutive rights issue. The exchange is "
            "reported to use the two-step method for these (basket, then basket_to_shares). Check the notice."
        )
        top.diagnostics.warn_text("highly_dilutive", top.file, top.line("type"), message)
    if action.lowers_price and k and k > 1:
        message = f"k = {k} is above 1, which no {action.type} gives. Is it the inverse? K multiplies strikes."
        top.diagnostics.warn_text("k_above_one", top.file, top.line("k"), message)
    if isinstance(action, Basket) and underlying not in action.basket:
        message = f"the basket holds no {underlying}. If holders keep the share, add it to [terms.basket]."
        top.diagnostics.warn_text("basket_without_share", top.file, top.line("terms"), message)
