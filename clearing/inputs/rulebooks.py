"""Reads rulebooks and their trading calendars from TOML files, built in or the user's own."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, get_args

from clearing.domain.actions import ACTIONS
from clearing.domain.adjustment import Differentials, Identity, KFrom
from clearing.domain.calendar import Calendar
from clearing.domain.rulebook import (
    KINDS,
    VENUE_METHODS,
    Condition,
    MethodRule,
    Rulebook,
    Standing,
    StandingKind,
    TickRule,
)
from clearing.support import limits, toml_file
from clearing.support.errors import Diagnostics, input_error, suggestion
from clearing.support.exact import MODES, Rounding
from clearing.support.shipped_files import DATA
from clearing.support.toml_file import Section

_ROUNDED_FIGURES = {
    "k": limits.K_DECIMALS,
    "paid_dividend": limits.PRICE_DECIMALS,
    "option.strike": limits.PRICE_DECIMALS,
    **{f"{kind}.price": limits.PRICE_DECIMALS for kind in KINDS},
    **{f"{kind}.lot": limits.LOT_DECIMALS for kind in KINDS},
}
"""Each figure for which a rulebook gives a rounding, with the most decimals that the rounding may keep."""
_FLAGS = (
    *("suspends_exercise", "has_versions", "subtracts_ordinary_dividend", "adjusted_class_keeps_symbol"),
    "merger_takes_acquirer_symbol",
)
_REQUIRED = ("name", "k", "paid_dividend", *KINDS, "differentials", "settlement_lag", "suffixes", "calendar")
_OPTIONAL = (
    *("extends", "sources", "assumed", "caution", "valid_from", "valid_to", "suffixes_assumed", "lepo_strike"),
    *("dilutive_k", "methods", "identity", "k_from", "standard_lot", "standard_lot_below", "close_out_lag"),
    *("ticks", "standing", "currency", "root_prefixes", "expiry_weekdays", "warns_of_missing_deliverable", *_FLAGS),
)
_CHOICES = {"identity": get_args(Identity), "k_from": get_args(KFrom), "differentials": get_args(Differentials)}
"""The keys that a rulebook sets for all events and that a `[[methods]]` entry may override, with their values."""
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_PRICE = toml_file.number(limits.PRICE_DECIMALS, limits.PRICE)
_LOT = toml_file.number(limits.LOT_DECIMALS, limits.LOT)


@cache
def default_name() -> str:
    """Return the name of the rulebook that is used for an event that names none."""
    top, _ = toml_file.load(DATA / "defaults.toml", Diagnostics())
    return str(top.values["rulebook"])


def built_in_names() -> list[str]:
    return _built_in_files("rulebooks")


def _built_in_files(folder: str) -> list[str]:
    """Return the sorted names of the TOML files in a folder of `data/`, without their extension."""
    return sorted(path.stem for path in (DATA / folder).glob("*.toml"))


@cache
def built_in(name: str) -> Rulebook:
    return _read(DATA / "rulebooks" / f"{name}.toml")


def find_rulebook(name: str, folder: Path, file: str, line: int | None) -> Rulebook:
    """Return the built-in rulebook called `name`, or else read `name` as a path from `folder` or the working folder.

    `file` and `line` say where the name was given, for the error that is raised if no rulebook is found.
    """
    names = _built_in_files("rulebooks")
    if name.lower() in names:
        return built_in(name.lower())
    for path in (folder / name, Path(name)):
        if path.is_file():
            return _read(path)
    message = f"rulebook {name} is neither a file nor one of {', '.join(names)}.{suggestion(name, names)}"
    raise input_error(file, message, line)


def _read(path: Path) -> Rulebook:
    """Read a rulebook file. With `extends`, the keys that the file omits come from that built-in rulebook."""
    diagnostics = Diagnostics()
    top, _ = toml_file.load(path, diagnostics)
    extends = "extends" in top
    top.only(_REQUIRED + _OPTIONAL, required=["name"] if extends else _REQUIRED)
    base_name = top.get("extends", toml_file.one_of(_built_in_files("rulebooks")))
    base = built_in(base_name) if base_name else None
    texts = toml_file.list_of(toml_file.text)
    weekdays = top.get("expiry_weekdays", toml_file.list_of(toml_file.one_of(_WEEKDAYS)))
    given: dict[str, Any] = {
        "name": top.get("name", toml_file.text),
        "roundings": {**(base.roundings if base else {}), **_read_roundings(top, complete=not extends)},
        **{key: top.get(key, toml_file.one_of(choices)) for key, choices in _CHOICES.items()},
        **{key: top.get(key, toml_file.whole(31)) for key in ("settlement_lag", "close_out_lag")},
        **{key: top.get(key, _LOT) for key in ("standard_lot", "standard_lot_below")},
        "methods": tuple(map(_read_method_rule, top.sections("methods"))) if "methods" in top else None,
        **{key: top.get(key, toml_file.flag) for key in _FLAGS},
        "ticks": _read_ticks(top, base),
        # A user who extends a built-in rulebook answers for its methods, so its doubts are not inherited.
        "standing": _read_standing(top.section("standing")),
        "warns_of_missing_deliverable": top.get("warns_of_missing_deliverable", toml_file.flag) or False,
        "inherits_methods": extends and "methods" not in top,
        "expiry_weekdays": None if weekdays is None else tuple(map(_WEEKDAYS.index, weekdays)),
        "currency": top.get("currency", toml_file.text),
        "caution": top.get("caution", toml_file.text),
        "calendar": _calendar(top.section("calendar"), base.calendar if base else None) if "calendar" in top else None,
        "lepo_strike": top.get("lepo_strike", _PRICE),
        "dilutive_k": top.get("dilutive_k", toml_file.number(limits.K_DECIMALS, limits.K)),
        **{key: top.get(key, toml_file.day) for key in ("valid_from", "valid_to")},
        **{key: top.get(key, texts) for key in ("suffixes", "suffixes_assumed", "sources", "assumed", "root_prefixes")},
    }
    if "suffixes" in top and "suffixes_assumed" not in top:
        given["suffixes_assumed"] = ()
    diagnostics.stop_on_faults()
    given = {key: value for key, value in given.items() if value is not None}
    rulebook = replace(base, **given) if base else Rulebook(**given)
    if "valid_to" not in top:
        # The end date is not inherited, because a user may extend an old rulebook precisely to keep using it.
        rulebook = replace(rulebook, valid_to=None)
    _check_consistency(rulebook, top)
    return rulebook


def _check_consistency(rulebook: Rulebook, top: Section) -> None:
    """Raise `InputError` if the rulebook lacks a standard lot that it needs, or if its suffixes are unusable."""
    k_froms = (rulebook.k_from, *(rule.k_from for rule in rulebook.methods))
    if not rulebook.standard_lot and ("theoretical_lot" in k_froms or rulebook.standard_lot_below):
        raise input_error(
            top.file, "theoretical_lot and standard_lot_below need standard_lot. Add it.", top.line("k_from")
        )
    suffixes = rulebook.suffixes + rulebook.suffixes_assumed
    if len(set(suffixes)) < len(suffixes) or any(len(suffix) != 1 for suffix in suffixes):
        raise input_error(top.file, "suffixes must be single characters, each listed once.", top.line("suffixes"))


def _read_method_rule(section: Section) -> MethodRule:
    """Read one `[[methods]]` entry of a rulebook."""
    section.only(("types", "method", "when", "least_cash", "least_part", *_CHOICES), required=("types", "method"))
    method = section.get("method", toml_file.one_of(VENUE_METHODS))
    # A type with a fixed method, such as a close-out, cannot be listed.
    types = [name for name, action in ACTIONS.items() if not action.method]
    if method in ("subtract", "deliverable"):
        types = [name for name in types if ACTIONS[name].entitlement_terms is not None]
    given: dict[str, Any] = {
        "types": section.get("types", toml_file.list_of(toml_file.one_of(types))),
        "method": method,
        "when": section.get("when", toml_file.one_of(get_args(Condition))),
        **{key: section.get(key, _PRICE) for key in ("least_cash", "least_part")},
        **{key: section.get(key, toml_file.one_of(choices)) for key, choices in _CHOICES.items()},
    }
    if method == "contracts" and given["when"] == "reverse":
        section.fault("when", "contracts can be multiplied only where each share becomes a whole number of shares.")
    return MethodRule(**{key: value for key, value in given.items() if value is not None})


def _read_ticks(top: Section, base: Rulebook | None) -> tuple[TickRule, ...]:
    """Return a rulebook's `[[ticks]]` entries, which give the steps to which strikes and prices are rounded.

    A file with no such entries inherits those of `base`, the rulebook that it extends, except for any strike or price
    for which the file gives a rounding of its own.
    """
    if "ticks" not in top:
        own = {
            f"{kind}.{name}" for kind in KINDS if isinstance(top.values.get(kind), dict) for name in top.values[kind]
        }
        return tuple(rule for rule in (base.ticks if base else ()) if rule.figure not in own)
    figures = ("option.strike", *(f"{kind}.price" for kind in KINDS))
    rules = []
    for section in top.sections("ticks"):
        section.only(("figure", "tick", "below", "since", "method"), required=("figure", "tick"))
        figure, tick = section.get("figure", toml_file.one_of(figures)), section.get("tick", _PRICE)
        below, since = section.get("below", _PRICE), section.get("since", toml_file.day)
        method = section.get("method", toml_file.one_of(VENUE_METHODS))
        if figure and tick:
            rules.append(TickRule(figure=figure, tick=tick, below=below, since=since, method=method))
    return tuple(rules)


def _read_standing(table: Section) -> dict[str, Standing]:
    """Read a rulebook's `[standing]` table, which says how well founded its method is for each type of event.

    Each type has one note: the `source` of the method, what is `assumed`, or why the type is `refused`.
    """
    table.only(ACTIONS)
    kinds = get_args(StandingKind)
    standing = {}
    for event_type in table:
        entry = table.section(event_type)
        entry.only(kinds)
        notes = {kind: note for kind in kinds if (note := entry.get(kind, toml_file.text))}
        if len(notes) == 1:
            standing[event_type] = Standing(*notes.popitem())
        else:
            entry.fault(None, f"{event_type} needs exactly one of {', '.join(kinds)}.")
    return standing


def _read_roundings(top: Section, *, complete: bool) -> dict[str, Rounding]:
    """Return the roundings that a rulebook file gives, by figure. If `complete`, a missing rounding is a fault."""
    sections = {"": top} | {kind: top.section(kind) for kind in KINDS if kind in top}
    for kind in sections.keys() - {""}:
        figures = [name.partition(".")[2] for name in _ROUNDED_FIGURES if name.startswith(f"{kind}.")]
        sections[kind].only(figures, required=figures if complete else ())
    found = {}
    for name, most_decimals in _ROUNDED_FIGURES.items():
        kind, _, figure = name.rpartition(".")
        if kind not in sections or figure not in sections[kind]:
            continue
        rule = sections[kind].section(figure)
        rule.only(("decimals", "tick", "mode"), required=["mode"])
        if ("decimals" in rule) == ("tick" in rule):
            rule.fault(None, f"{name} needs either decimals or tick.")
        mode = rule.get("mode", toml_file.one_of(MODES))
        decimals = rule.get("decimals", toml_file.whole(most_decimals + 1))
        tick = rule.get("tick", toml_file.number(most_decimals, limits.K))
        if mode and (tick or decimals is not None):
            found[name] = Rounding(tick, mode) if tick else Rounding.to(decimals or 0, mode)
    return found


@cache
def _built_in_calendar(name: str) -> Calendar | None:
    top, _ = toml_file.load(DATA / "calendars" / f"{name}.toml", Diagnostics())
    return _calendar(top, None)


def _calendar(section: Section, base: Calendar | None) -> Calendar | None:
    """Read a calendar. Its closures and openings amend those of `base`, or of the built-in calendar that it extends."""
    stands_alone = base is None and "extends" not in section
    required = ("name", "first", "last") if stands_alone else ()
    section.only(("extends", "name", "first", "last", "closures", "openings", "settlement_holidays"), required=required)
    if extended := section.get("extends", toml_file.one_of(_built_in_files("calendars"))):
        base = _built_in_calendar(extended)
    name = section.get("name", toml_file.text) or (base.name if base else None)
    first = section.get("first", toml_file.day) or (base.first if base else None)
    last = section.get("last", toml_file.day) or (base.last if base else None)
    closures, openings, settlement_holidays = (
        frozenset(section.get(key, toml_file.list_of(toml_file.day)) or ())
        for key in ("closures", "openings", "settlement_holidays")
    )
    if not (name and first and last):
        return None
    if base:
        closures, openings = closures | (base.closures - openings), openings | base.openings
        settlement_holidays |= base.settlement_holidays
    return Calendar(name, first, last, closures, openings, settlement_holidays)
