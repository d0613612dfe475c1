"""Implements the command `verify`."""

from argparse import Namespace
from typing import TYPE_CHECKING

import clearing
from clearing.cli.arguments import Commands, command
from clearing.cli.terminal import show
from clearing.support.errors import counted

if TYPE_CHECKING:
    from clearing.verification.verify_run import Verification


def add_commands(commands: Commands) -> None:
    command(commands, "verify", _verify).add_argument("run", metavar="RUN", help="a run folder, or a desk")


def show_verification(verification: "Verification") -> None:
    width = max(len(check.name) for check in verification.checks)
    for check in verification.checks:
        show(f"{'ok  ' if check.passed else 'FAIL'}  {check.name:<{width}}  {check.question}")
        show(*(f"        {finding}" for finding in check.findings))
    failed = sum(not check.passed for check in verification.checks)
    total = len(verification.checks)
    if any(check.name == "chain" for check in verification.checks):
        runs = counted(len(verification.runs), "run")
        show("", f"{failed} of the desk's {total} checks failed." if failed else f"The desk is whole: {runs} verified.")
    else:
        show(
            "", f"{failed} of {total} checks failed. Do not use this run." if failed else f"All {total} checks passed."
        )
    show(*(f"Note: {note}" for note in verification.notes))


def _verify(arguments: Namespace) -> int:
    """Recompute a run in SQL and compare it with its files and their hashes.

    Given a desk, do so for every run, and notice one that was removed or swapped.

    Example:
      clearing verify runs/2022-07-05
    """
    verification = clearing.verify(arguments.run)
    show_verification(verification)
    return 0 if verification.passed else 1
