"""Implements the command `reconcile`."""

from argparse import Namespace
from dataclasses import astuple

import clearing
from clearing.cli.arguments import Commands, add_read_options, command, read_options
from clearing.cli.terminal import show, warn
from clearing.support.display import table
from clearing.support.errors import counted, format_list

_MOST_BREAKS = 30


def add_commands(commands: Commands) -> None:
    parser = command(commands, "reconcile", _reconcile)
    parser.add_argument("run", metavar="RUN", help="a run folder, or a CSV or xlsx pack of one")
    parser.add_argument("theirs", metavar="THEIRS", help="an adjusted book, a list of cash, or another run")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--member", metavar="M", help="compare this member alone")
    what.add_argument("--series", action="store_true", help="compare the series alone, with the exchange's next book")
    parser.add_argument("--out", metavar="BREAKS.csv", help="write every break to this file")
    add_read_options(parser)


def _reconcile(arguments: Namespace) -> int:
    """Find why a member's book, its differentials or another run differs from a run.

    Example:
      clearing reconcile runs/2022-07-05 member.csv --member 01001 --out breaks.csv
      clearing reconcile runs/2022-07-05 exchange/2022-07-06 --series
    """
    result = clearing.reconcile(
        arguments.run,
        arguments.theirs,
        member=arguments.member,
        out=arguments.out,
        options=read_options(arguments),
        series=arguments.series,
    )
    breaks = result.breaks
    whose = "" if arguments.series else f", for member {result.member} alone" if result.member else ", for all members"
    show(f"{counted(breaks.height, 'break') if breaks.height else 'No breaks'} against their {result.compared}{whose}.")
    if breaks.height:
        causes = breaks.group_by("cause", "their_k").len().sort("len", "cause", descending=True).head(_MOST_BREAKS)
        show(*(f"  {cause}: {n:,}" + (f", as if K were {k}" if k else "") for cause, k, n in causes.iter_rows()), "")
        first = breaks.head(_MOST_BREAKS).drop("isin_cum", "their_k")
        first = first.select(column for column in first if column.is_not_null().any())
        show(*table(first.columns, first.rows()), "")
    rows = counted(result.rows, "series", "series") if arguments.series else counted(result.rows, "row")
    show(f"Compared, in {rows}: {', '.join(result.fields)}.")
    if result.not_compared:
        show(f"Not compared: {', '.join(result.not_compared)}.")
    if arguments.series:
        for what, names in (("Newly listed", result.new_series), ("Removed", result.removed_series)):
            show(f"{what}: {len(names):,}" + (f" ({format_list(names)})." if names else "."))
    if arguments.out:
        show(f"The breaks are in {arguments.out}.")
    elif breaks.height > _MOST_BREAKS:
        show(f"These are the first {_MOST_BREAKS}. For all of them, give --out.")
    if result.corrections:
        show(
            "",
            f"Correcting cash, if {result.replaced} was settled and the other run replaces it (positive is a credit)",
        )
        show(*table(("member", "", "settled", "due", "correction"), map(astuple, result.corrections), "  "))
    warn(result.warnings)
    return 1 if breaks.height or result.corrections else 0
