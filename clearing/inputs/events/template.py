"""Implements `clearing new`, which prints a commented event file for the user to fill in."""

from typing import assert_never

from clearing.domain.action import Action, EventParameter
from clearing.domain.actions import ACTIONS
from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.inputs.rulebooks import built_in_names, default_name
from clearing.support.errors import input_error, suggestion

_OPTIONAL = """\
# Optional.
{rulebook:<36}# {rulebooks}, or the path of your own file
# replaces = ""                     # the id of the notice that this one cancels
# order = 1                         # when the underlying has several events on the day"""

_ONLY_CLASSES = '# only_classes = ["ABC1"]           # leaves every other class of the share as it is'

_METHOD = (
    '# method = "lot"                    # overrides the rulebook: lot, contracts, subtract, deliverable or nothing'
)

_SCOPE = """\
# series = "all"                    # or "open_interest", to leave out series that nobody holds
# contracts = ["option", "future", "dividend_future"]
# last_expiry =                     # optional: the last expiry to adjust; later series are left as they are
# expect_lot =                      # the cum lot that the notice states, as a check
# adjust_paid_dividends = true      # default: true where dividend futures are adjusted
# no_new_series = []                # first and last day of a ban on new series"""

_NEW_NAMES = """
# [classes]                         # default: class symbols stay as they are
# ABC = "XYZ"
"""

_TABLES = """
# [classes]                         # default: each class moves up one number
# ABC = "ABC1"

# [delivery_classes]                # where exercised options and expired series keep their cum terms
# ABC = "ABCA"

# [standard_lots]                   # the lot of series listed from the ex date
# future = 500
"""

_WITHDRAWAL = """\
# A notice is cancelled, and nothing takes its place.
# Fill in each value and take away the # before its key. Text goes in quotes.
type = "withdrawal"
# id =                              # the number of the notice that withdraws it
# replaces =                        # the id of the event that is cancelled

# Optional.
# underlying =                      # the share's symbol in the book
# cum_date =                        # that of the event that is cancelled, as year-month-day
"""


def _blank(key: str, about: str) -> str:
    """Return a commented-out key with no value, followed by its explanation."""
    commented_key = f"# {key} ="
    return f"{commented_key:<36}# {about}"


def _blank_term(term: EventParameter) -> str:
    if term.form == "basket":
        return f"[terms.basket]\n{_blank('SECURITY', term.about)}"
    return _blank(term.name, term.about if term.is_required else f"optional: {term.about}")


def _sections_for(action: type[Action]) -> tuple[list[str], list[str], str]:
    """Return the parts of a template that depend on the method: the line for `k`, the scope keys, and the tables."""
    match action.method:
        case None | "lot" | "contracts":
            about_k = "as published" if action.needs_published_k else "optional: as published, as a check"
            return [_blank("k", about_k)], [*([] if action.method else [_METHOD]), _ONLY_CLASSES, _SCOPE], _TABLES
        case "subtract" | "deliverable" | "nothing":
            return [], [_ONLY_CLASSES, _SCOPE], _TABLES
        case "close":
            return [], [_ONLY_CLASSES, _SCOPE], ""
        case "expiry" | "cash_in_lieu":
            return [], [_ONLY_CLASSES], ""
        case "names":
            return [], [], _NEW_NAMES
        case _:
            assert_never(action.method)


def new(type: str) -> str:
    """Return the text of an event file of one type, with every key explained and the values left to fill in.

    Example:
      print(clearing.new("rights_issue"))
    """
    if type == WITHDRAWAL:
        return _WITHDRAWAL
    if type not in ACTIONS:
        types = [*ACTIONS, WITHDRAWAL]
        raise input_error("", f"{type} is not an event type.{suggestion(type, types)} The types: {', '.join(types)}.")
    action = ACTIONS[type]
    k_line, scope, tables = _sections_for(action)
    optional = _OPTIONAL.format(rulebook=f'# rulebook = "{default_name()}"', rulebooks=", ".join(built_in_names()))
    summary = (action.__doc__ or "").partition("\n")[0]
    lines = [
        f"# {summary}",
        "# Fill in each value and take away the # before its key. Text goes in quotes.",
        f'type = "{type}"',
        _blank("id", "the notice's number, or any name that no other event has"),
        _blank("underlying", "the share's symbol in the book"),
        _blank("cum_date", "the last cum trading day, as year-month-day"),
        *k_line,
        "",
        optional,
        *scope,
        "",
        "[terms]",
        *map(_blank_term, action.terms),
        tables,
    ]
    return "\n".join(lines)
