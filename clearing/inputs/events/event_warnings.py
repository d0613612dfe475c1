"""Warns of event files that are valid but may not say what their author meant."""

from datetime import date

from clearing.domain.action import Action
from clearing.domain.derive_adjustment import DerivedAdjustment
from clearing.domain.rulebook import Rulebook
from clearing.support.exact import plain
from clearing.support.messages import Message, message
from clearing.support.toml_file import Section


def warn_if_rulebook_out_of_date(top: Section, cum_date: date, rules: Rulebook) -> None:
    """Warn if the cum date is outside the period for which the rulebook says that it is valid."""
    first, last = rules.valid_from, rules.valid_to
    if (first or date.min) <= cum_date <= (last or date.max):
        return
    if first and last:
        warning = message("rulebook_out_of_date.between", rulebook=rules.name, first=first, last=last, day=cum_date)
    elif first:
        warning = message("rulebook_out_of_date.from", rulebook=rules.name, first=first, day=cum_date)
    else:
        warning = message("rulebook_out_of_date.up_to", rulebook=rules.name, last=last, day=cum_date)
    _warn(top, "rulebook", warning)


def warn_of_doubtful_adjustment(
    top: Section, action: Action, share: str, derived: DerivedAdjustment, rules: Rulebook
) -> None:
    """Warn of a rulebook that rests on assumptions, cash too small to adjust for, or an odd K, date or basket."""
    k = derived.k
    if rules.caution:
        _warn(top, "rulebook", message("rulebook_assumed", rulebook=rules.name, caution=rules.caution))
    is_rulebooks_choice = "method" not in top
    standing = rules.standing.get(action.type)
    if is_rulebooks_choice and standing and standing.kind == "assumed":
        _warn(top, "type", message("method_assumed", rulebook=rules.name, type=action.type, assumption=standing.note))
    if is_rulebooks_choice and derived.adjustment.effects.is_neutral and (warning := _threshold_warning(action, rules)):
        _warn(top, "terms", warning)
    if action.can_be_highly_dilutive and k and rules.dilutive_k and k <= rules.dilutive_k:
        _warn(top, "type", message("highly_dilutive", k=str(k), limit=plain(rules.dilutive_k)))
    if action.lowers_price and k and k > 1:
        _warn(top, "k", message("k_above_one", k=str(k), type=action.type))
    new_expiry, calendar = derived.adjustment.new_expiry, rules.calendar
    if new_expiry and calendar.first <= new_expiry <= calendar.last and not calendar.is_open(new_expiry):
        _warn(top, "terms", message("expiry_suspect.new_expiry_closed", day=new_expiry, calendar=calendar.name))
    if action.basket and share not in action.basket:
        _warn(top, "terms", message("basket_without_share", share=share))


def _threshold_warning(action: Action, rules: Rulebook) -> Message | None:
    """Return the warning that names the rulebook's cash threshold for this type of event, or None if it has none."""
    for rule in rules.methods:
        if action.type not in rule.types:
            continue
        if rule.least_cash:
            return message("below_threshold.amount", amount=str(rule.least_cash), rulebook=rules.name)
        if rule.least_part:
            return message("below_threshold.part_of_price", percentage=f"{rule.least_part:%}", rulebook=rules.name)
    return None


def _warn(top: Section, key: str, warning: Message) -> None:
    top.diagnostics.warn(top.file, top.line(key), warning)
