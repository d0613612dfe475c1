"""Implements the commands that need no book: `k`, `new` and `notice`."""

from argparse import Namespace
from dataclasses import asdict

import clearing
from clearing.cli.arguments import Commands, command
from clearing.cli.terminal import emit, show, warn
from clearing.support.display import as_json


def add_commands(commands: Commands) -> None:
    parser = command(commands, "k", _k)
    parser.add_argument("event", metavar="EVENT", help="an event file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser = command(commands, "new", _new)
    parser.add_argument("type", metavar="TYPE", help="such as split, rights_issue or extraordinary_dividend")
    parser = command(commands, "notice", _notice)
    parser.add_argument("file", metavar="FILE", help="a notice as PDF or text, or an MT564, seev.031 or seev.039")
    parser.add_argument("--underlying", metavar="SYMBOL", help="the share's symbol, which notices seldom give")
    parser.add_argument("--out", metavar="EVENT.toml", help="write the draft to this file")
    parser.add_argument("--check", metavar="EVENT.toml", help="compare this event file with the notice")


def _k(arguments: Namespace) -> int:
    """Show an event's coefficient K and how it is derived.

    Example:
      clearing k saipem.toml
    """
    found = clearing.k(arguments.event)
    if arguments.json:
        emit(as_json(asdict(found) | {"k": found.k and f"{found.k:f}"}))
    else:
        show(f"{found.event_id}: {found.type} on {found.underlying}, rulebook {found.rulebook}", *found.steps)
        show(f"Cum date {found.cum_date}, ex date {found.ex_date}, cash settles on {found.settlement_date}.")
    warn(found.warnings)
    return 0


def _new(arguments: Namespace) -> int:
    """Print a commented event file to fill in.

    Example:
      clearing new rights_issue
    """
    emit(clearing.new(arguments.type))
    return 0


def _notice(arguments: Namespace) -> int:
    """Draft an event from a notice or a SWIFT message, or check an event file against the notice.

    Example:
      clearing notice avviso.pdf --underlying SPM --out saipem.toml
    """
    draft = clearing.notice(arguments.file, underlying=arguments.underlying, out=arguments.out, check=arguments.check)
    if arguments.out:
        show(f"The draft is in {arguments.out}." if draft.is_event else "There is no event, so no file was written.")
    if arguments.check:
        show(*draft.differences or [f"{arguments.check} agrees with the notice."])
        if draft.unchecked:
            show(f"Not confirmed by the notice, so check by hand: {', '.join(draft.unchecked)}.")
        return 1 if draft.differences else 0
    if not arguments.out:
        emit(draft.text)
    warn(draft.to_do)
    return 0
