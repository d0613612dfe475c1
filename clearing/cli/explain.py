"""Implements the command `explain`."""

from argparse import Namespace

import clearing
from clearing.cli.arguments import Commands, command
from clearing.cli.terminal import show


def add_commands(commands: Commands) -> None:
    parser = command(commands, "explain", _explain)
    parser.add_argument("run", metavar="RUN", help="a run folder")
    parser.add_argument("isin", metavar="ISIN", help="the series' cum or ex ISIN")
    parser.add_argument("--member", metavar="M", help="show this member's positions alone")


def _explain(arguments: Namespace) -> int:
    """Show the arithmetic for one series, with its numbers filled in.

    Example:
      clearing explain runs/2022-07-05 IT0000000015 --member 01001
    """
    show(*clearing.explain(arguments.run, arguments.isin, member=arguments.member))
    return 0
