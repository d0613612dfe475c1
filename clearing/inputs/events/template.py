"""A commented event file to fill in."""

from clearing.domain.action import Term
from clearing.domain.actions import ACTIONS, Coefficient
from clearing.inputs.events.event_file import WITHDRAWAL
from clearing.inputs.rulebooks import built_in_names, default_name
from clearing.support.errors import input_error, suggestion

_OPTIONAL = """\
# Optional.
{rulebook:<36}# {rulebooks}, or the path of your own file
# replaces = ""                     # the id of the notice that this one cancels
# order = 1                         # when the underlying has several events on the day"""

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
    return f"{f'# {key} =':<36}# {about}"


def _term(term: Term) -> str:
    if term.form == "basket":
        return f"[terms.basket]\n{_blank('SECURITY', term.about)}"
    return _blank(term.name, ("optional: " if term.optional or term.default is not None else "") + term.about)


def new(type: str) -> str:
    """The text of an event file of one type, with every key explained and the values left to fill in."""
    if type == WITHDRAWAL:
        return _WITHDRAWAL
    if type not in ACTIONS:
        types = [*ACTIONS, WITHDRAWAL]
        raise input_error("", f"{type} is not an event type.{suggestion(type, types)} The types: {', '.join(types)}.")
    action = ACTIONS[type]
    lines = [
        f"# {action.__doc__}",
        "# Fill in each value and take away the # before its key. Text goes in quotes.",
        f'type = "{type}"',
        _blank("id", "the notice's number, or any name that no other event has"),
        _blank("underlying", "the share's symbol in the book"),
        _blank("cum_date", "the last cum trading day, as year-month-day"),
    ]
    if action.method in (None, "lot"):
        lines.append(_blank("k", "as published" if action is Coefficient else "optional: as published, as a check"))
    optional = _OPTIONAL.format(rulebook=f'# rulebook = "{default_name()}"', rulebooks=", ".join(built_in_names()))
    lines += ["", optional, *([] if action.method == "names" else [_SCOPE])]
    lines += ["", "[terms]", *map(_term, action.terms)]
    return "\n".join(lines) + "\n" + {"close": "", "names": _NEW_NAMES}.get(action.method or "", _TABLES)
