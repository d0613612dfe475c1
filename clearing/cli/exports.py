"""Implements the command `export`."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import clearing
from clearing.cli.arguments import Commands, command
from clearing.cli.terminal import complain, show
from clearing.support.errors import counted

_MOST_FILES = 30


def add_commands(commands: Commands) -> None:
    parser = command(commands, "export", _export)
    parser.add_argument("run", metavar="RUN", help="a run folder")
    parser.add_argument("--format", required=True, choices=["csv", "xlsx", "txt", "html", "run", "ccg"])
    parser.add_argument("--out", metavar="DIR", required=True, help="the folder to write into")
    whose = parser.add_mutually_exclusive_group()
    whose.add_argument("--member", metavar="M", help="a pack for this member, with nothing of any other")
    whose.add_argument("--per-member", action="store_true", help="a pack for each member, in a folder of its own")
    parser.add_argument("--lang", choices=["en", "it"], default="en")
    parser.add_argument(
        "--omit-zero", action="store_true", help="leave the rows of 0.00 out of RP-MC10, and count them"
    )


def _export(arguments: Namespace) -> int:
    """Write a run's reports as CSV, a workbook, tabulati, the sign-off page, a member's own run or margin files.

    Example:
      clearing export runs/2022-07-05 --format html --out page
      clearing export runs/2022-07-05 --format xlsx --per-member --lang it --out packs
      clearing export runs/2022-07-05 --format run --member 01001 --out run-01001
      clearing export runs/2022-07-05 --format ccg --out margin-files
    """
    result = clearing.export(
        arguments.run,
        arguments.format,
        arguments.out,
        member=arguments.member,
        per_member=arguments.per_member,
        lang=arguments.lang,
        omit_zero=arguments.omit_zero,
    )
    show(*_written(arguments, result.files))
    if result.verification.passed:
        if arguments.omit_zero:
            show(f"Rows of 0.00 left out of RP-MC10: {result.zeros_omitted:,}.")
        return 0
    complain(*(f"{check.name}: {finding}" for check in result.verification.checks for finding in check.findings))
    complain("The run fails its checks, so no report was written.")
    return 1


def _written(arguments: Namespace, files: Sequence[Path]) -> list[str]:
    """Return the lines that list the files written. For a member's own run, name only the folder."""
    if arguments.format == "run" and files:
        if arguments.member is not None:
            return [f"The run of member {arguments.member} is in {arguments.out}."]
        members = {file.relative_to(arguments.out).parts[0] for file in files}
        return [f"A run for each member is in {arguments.out}: {counted(len(members), 'folder')}."]
    more = [f"… {len(files):,} files in all, under {arguments.out}"] if len(files) > _MOST_FILES else []
    return [*map(str, files[:_MOST_FILES]), *more]
