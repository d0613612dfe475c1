"""Builds the argument parser, runs the chosen command, and turns errors into exit codes.

Commands call the product as `clearing.<name>`, which is imported on first use, so `--help` loads no heavy library.
"""

import argparse
import os
import sys
from collections.abc import Sequence

import clearing
from clearing.cli import books, control, desk, events, explain, exports, reconcile, runs, sql, valuation, verify
from clearing.cli.help_text import Parser
from clearing.cli.progress_bar import showing_progress
from clearing.cli.terminal import complain, write_utf8
from clearing.support.errors import InputError, VerificationError

_MODULES = (desk, control, runs, events, verify, reconcile, explain, sql, exports, books, valuation)


def build_parser() -> argparse.ArgumentParser:
    parser = Parser(
        prog="clearing",
        description="Adjust listed options and futures for corporate actions, and prove the result.",
        epilog="Exit 0: done. 1: a check or reconciliation found differences. 2: bad input; nothing was written.",
    )
    parser.add_argument("--version", action="version", version=f"clearing {clearing.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _MODULES:
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return the exit code."""
    write_utf8()
    parser = build_parser()
    arguments, rest = parser.parse_known_args(argv)
    # argparse ends a list of files at the first option, but people put more after it.
    files = getattr(arguments, "events", getattr(arguments, "runs", None))
    if rest and (files is None or any(word.startswith("-") for word in rest)):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    elif rest and files is not None:
        files += rest
    try:
        with showing_progress():
            status: int = arguments.handler(arguments)
        sys.stdout.flush()
    except InputError as error:
        complain(*map(str, error.faults))
        return 2
    except VerificationError as error:
        complain(*str(error).splitlines())
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        complain(f"{error.filename or 'clearing'}: {error.strerror or error}.")
        return 2
    except KeyboardInterrupt:
        complain("Interrupted.")
        return 130
    return status
