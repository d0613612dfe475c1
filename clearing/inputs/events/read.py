"""Validates an event file and builds its `Event`, reporting all the faults of the file at once."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from clearing.domain.action import Action, InconsistentTermsError, MissingTermsError
from clearing.domain.actions import ACTIONS
from clearing.domain.adjustment import Method, effects_of
from clearing.domain.calendar import NotTradingDayError
from clearing.domain.coefficient import PublishedKError
from clearing.domain.derive_adjustment import DerivedAdjustment, derive_adjustment
from clearing.domain.event import Event
from clearing.domain.method_choice import StatedMethodError
from clearing.domain.rulebook import KINDS, VENUE_METHODS, Rulebook
from clearing.inputs.events.event_warnings import warn_if_rulebook_out_of_date, warn_of_doubtful_adjustment
from clearing.inputs.events.terms import FairValuesFile, read_action
from clearing.inputs.rulebooks import default_name, find_rulebook
from clearing.inputs.tables.options import ReadOptions
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, Fault, InputError
from clearing.support.toml_file import Section

_REQUIRED = ("id", "type", "underlying", "cum_date")
_OPTIONAL = (
    *("rulebook", "k", "series", "contracts", "expect_lot", "replaces", "order", "adjust_paid_dividends"),
    *("last_expiry", "no_new_series", "terms", "classes", "delivery_classes", "standard_lots", "unresolved"),
    *("method", "only_classes", "fx_rates"),
)
_LOT = toml_file.number(limits.LOT_DECIMALS, limits.LOT, count=True)


class IncompleteEventError(InputError):
    """Raised when an event's only fault is missing terms, which is normal before the cum date's prices are known."""

    def __init__(self, faults: Iterable[Fault], missing: Iterable[str]) -> None:
        super().__init__(faults)
        self.missing = tuple(missing)


def read_event(path: Path, options: ReadOptions | None = None) -> Event:
    """Read one event file. A rulebook or a fair-value file that the event names is looked for beside the event."""
    return event_from(*toml_file.load(path, Diagnostics()), path.parent, options)


def event_from(
    top: Section, content: bytes, folder: Path, options: ReadOptions | None, default_rulebook: str | None = None
) -> Event:
    """Build the event of a parsed file that is in `folder`. `default_rulebook` applies if the file names none."""

    def rulebook(name: str) -> Rulebook:
        chosen = name if "rulebook" in top else default_rulebook or name
        return find_rulebook(chosen, folder, top.file, top.line("rulebook"))

    def fair_values(name: str) -> dict[str, Decimal]:
        # Imported here because it loads polars, which is slow and which no other type of event needs.
        from clearing.inputs.events.fair_values import read_fair_values

        return read_fair_values(folder / name, options, top.diagnostics)

    return build_event(top, content, rulebook, fair_values)


def build_event(top: Section, content: bytes, rulebook: Callable[[str], Rulebook], files: FairValuesFile) -> Event:
    """Validate a parsed event file and derive its adjustment. Raises `InputError` with every fault found.

    `rulebook` and `files` load the rulebook and the fair values that the file names. Verification passes functions
    that return the copies stored in a run.
    """
    diagnostics = top.diagnostics
    has_misplaced_keys = _check_key_placement(top)
    misspelt = top.only(_REQUIRED + _OPTIONAL, _REQUIRED)
    check_nothing_unresolved(top)
    event_id, underlying = top.get("id", toml_file.text), top.get("underlying", toml_file.text)
    cum_date, rules = top.get("cum_date", toml_file.day), None
    with diagnostics.collecting():
        rules = rulebook(top.get("rulebook", toml_file.text) or default_name())
    if rules and cum_date:
        _check_date(top, cum_date, rules)

    faults_before_terms = len(diagnostics.faults)
    k_published = top.get("k", toml_file.number(limits.K_DECIMALS, limits.K))
    kind = top.get("type", toml_file.one_of(ACTIONS))
    action = None
    if kind:
        terms, fx_rates = top.section("terms"), top.section("fx_rates")
        # An event that has a published K and states no rate is adjusted by that K alone.
        action = read_action(ACTIONS[kind], terms, files, fx_rates, implies_rate="fx_rates" in top or "k" not in top)
    stated_method = top.get("method", toml_file.one_of(VENUE_METHODS))
    if kind and rules and "method" not in top:
        _check_type_is_known(top, kind, rules)
    has_valid_terms = (
        len(diagnostics.faults) == faults_before_terms
        and not has_misplaced_keys
        and not misspelt & {"k", "terms", "method"}
    )

    options = _read_optional_keys(top)
    if options["replaces"] and options["replaces"] == event_id:
        top.fault("replaces", "an event cannot replace itself. Give the id of the notice that it cancels.")
    if cum_date and options["last_expiry"] and options["last_expiry"] <= cum_date:
        top.fault("last_expiry", f"last_expiry is not after the cum date, {cum_date}, so no series would be adjusted.")
    if action:
        _check_keys_that_cannot_apply(top, action)
    derived = None
    if action and rules and has_valid_terms:
        rules = rules if stated_method else _without_unusable_rules(rules, action)
        derived = _derive_or_record_fault(top, action, underlying or "", k_published, stated_method, cum_date, rules)
    if diagnostics.faults or not (event_id and underlying and cum_date and rules and action and derived):
        raise InputError(diagnostics.faults)
    warn_of_doubtful_adjustment(top, action, underlying, derived, rules)
    return Event(
        id=event_id,
        action=action,
        underlying=underlying,
        cum_date=cum_date,
        rulebook=rules.for_event(cum_date, derived.adjustment.method, action.figures.get("cum_price")),
        method=stated_method,
        adjustment=derived.adjustment,
        k=derived.k,
        k_published=k_published,
        derivation=derived.derivation,
        warnings=tuple(diagnostics.warnings),
        file=top.file,
        content=content,
        lines={key: top.line(key) for key in top},
        **options,
    )


def check_nothing_unresolved(top: Section) -> None:
    """Record a fault for each question that a draft made from a notice still lists under `unresolved`."""
    for question in top.get("unresolved", toml_file.list_of(toml_file.text)) or ():
        top.fault("unresolved", f"this draft leaves {question} open. Settle it, then take it out of unresolved.")


def _check_key_placement(top: Section) -> bool:
    """Record a fault for each key that is under the wrong TOML heading, and return whether there was any.

    Such a key is removed from where it stands, so that it is not also reported as unknown.
    """
    terms = {term.name for action in ACTIONS.values() for term in action.terms}
    wrong = [(top, key, "under the heading [terms]") for key in top if key in terms]
    for name in ("terms", "classes", "delivery_classes", "standard_lots", "fx_rates"):
        if isinstance(top.values.get(name), dict):
            section = top.section(name)
            wrong += [(section, key, "above the first [heading]") for key in section if key in _REQUIRED + _OPTIONAL]
    for section, key, place in wrong:
        section.fault(key, f"{key} is in the wrong place. Move it {place}.")
        value = section.values.pop(key)
        if section is not top:
            top.values.setdefault(key, value)
    return bool(wrong)


def _read_optional_keys(top: Section) -> dict[str, Any]:
    """Return the optional keys of an event file, with their defaults, as keyword arguments for `Event`."""
    contracts = top.get("contracts", toml_file.list_of(toml_file.one_of(KINDS)))
    if contracts == ():
        top.fault("contracts", "contracts is empty. Leave it out to adjust every kind.")
    ban = top.get("no_new_series", toml_file.list_of(toml_file.day))
    if ban is not None and (len(ban) != 2 or ban[0] > ban[1]):
        top.fault("no_new_series", "no_new_series takes the first day of the ban and then the last.")
    only_classes = top.get("only_classes", toml_file.list_of(toml_file.text))
    if only_classes == ():
        top.fault("only_classes", "only_classes is empty. Leave it out to adjust every class of the share.")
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
        "only_classes": tuple(sorted(set(only_classes or ()))),
        "no_new_series": ban or (),
        "classes": top.section("classes").undotted().each(toml_file.text) or None,
        "delivery_classes": top.section("delivery_classes").undotted().each(toml_file.text),
        "standard_lots": lots.each(_LOT),
    }


def _check_date(top: Section, cum_date: date, rules: Rulebook) -> None:
    """Record a fault unless the cum date is a trading day and the calendar reaches the settlement date."""
    try:
        rules.calendar.require_open(cum_date)
        rules.calendar.settlement_day_after(cum_date, max(1, rules.settlement_lag, rules.close_out_lag or 0))
    except NotTradingDayError as error:
        top.fault("cum_date", f"cum_date: {error}. Check the date, or amend the calendar in a rulebook of your own.")
    warn_if_rulebook_out_of_date(top, cum_date, rules)


def _check_type_is_known(top: Section, event_type: str, rules: Rulebook) -> None:
    """Record a fault if the rulebook knows that its usual method is wrong for this type of event."""
    standing = rules.standing.get(event_type)
    if standing and standing.kind == "refused":
        top.fault("type", f"rulebook {rules.name} does not adjust for a {event_type}. {standing.note}")


def _without_unusable_rules(rules: Rulebook, action: Action) -> Rulebook:
    """Return the rulebook without its rule to deliver a distributed security, if the event names no such security.

    This applies only to a user's rulebook that inherits its methods from a built-in one. The event is then adjusted by
    K, as in earlier releases. A built-in rulebook keeps the rule, and so refuses the event.
    """
    if not rules.inherits_methods or "distributed_security" not in action.missing_among(action.entitlement_terms or ()):
        return rules
    return replace(rules, methods=tuple(rule for rule in rules.methods if action.type not in rule.types))


def _derive_or_record_fault(
    top: Section,
    action: Action,
    share: str,
    published_k: Decimal | None,
    stated_method: Method | None,
    cum_date: date | None,
    rules: Rulebook,
) -> DerivedAdjustment | None:
    """Return the event's adjustment, or record a fault at the line that prevents it and return None.

    Raises `IncompleteEventError` if missing terms are the only fault of the file.
    """
    try:
        if cum_date:
            action.check(cum_date)
        return derive_adjustment(action, share, rules, published_k, stated_method)
    except MissingTermsError as error:
        advice = "Fill in [terms], or give the published k." if error.k_would_do else "Add it."
        if "distributed_security" in error.terms:
            advice = "The contracts will deliver that security, so give its symbol. To apply K instead, add "
            advice += 'method = "lot".'
        if "fx_rate" in error.terms:
            advice += (
                f" fx_rate is the value of one {action.cash_currency} in the currency of the share's price, and "
                f"[fx_rates] serves classes in other currencies. If the share is priced in {action.cash_currency} "
                "too, write fx_rate = 1."
            )
        if "cash" in action.figures and {"exchange_ratio", "basket"} & set(error.terms):
            advice += ' If holders get cash alone, use type = "close_out".'
        is_only_fault = not top.diagnostics.faults
        top.fault("terms", f"{action.type} needs {', '.join(error.terms)}. {advice}")
        if is_only_fault:
            raise IncompleteEventError(top.diagnostics.faults, error.terms) from None
    except InconsistentTermsError as error:
        top.fault("terms", f"{error}.{_note_on_implied_rate(action)}")
    except StatedMethodError as error:
        top.fault("method", f"{error}.")
    except PublishedKError as error:
        top.fault("k", f"{error}.")
    return None


def _note_on_implied_rate(action: Action) -> str:
    if not action.price_currency:
        return ""
    return f" The share's price was taken to be in {action.price_currency}: if it is not, give fx_rate."


def _check_keys_that_cannot_apply(top: Section, action: Action) -> None:
    """Record a fault for each key that the event's type would ignore, such as `[standard_lots]` in a rename."""
    if not action.method or not effects_of(action.method).keeps_isins:
        return
    keys = ["series", "last_expiry", "adjust_paid_dividends", "delivery_classes", "standard_lots"]
    if effects_of(action.method).reaches_every_series:
        reason = "a rename changes the names of every series and nothing else"
        keys += ["contracts", "only_classes"]
    else:
        reason = f"an event of type {action.type} keeps each series in its class, with its ISIN and its lot"
        keys.append("classes")
    for key in keys:
        if key in top:
            top.fault(key, f"{reason}. Take {key} out.")
