"""Implements the command `check`."""

from argparse import Namespace
from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING

import clearing
from clearing.cli.arguments import Commands, add_inputs, command, read_options
from clearing.cli.terminal import emit, show, warn
from clearing.support.display import as_json, table
from clearing.support.errors import counted

if TYPE_CHECKING:
    from clearing.domain.parse_report import ParseReport


def add_commands(commands: Commands) -> None:
    parser = command(commands, "check", _check)
    add_inputs(parser)
    parser.add_argument(
        "--save-mapping", metavar="FILE", help="write down how the book was read, as a file to give with --mapping"
    )
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def _check(arguments: Namespace) -> int:
    """Validate a book, and events against it, and show how each file was understood.

    Example:
      clearing check book events --date 2022-07-05
    """
    checked = clearing.check(
        arguments.book,
        arguments.events,
        date=arguments.date,
        new_isins=arguments.new_isins,
        options=read_options(arguments),
        save_mapping=arguments.save_mapping,
    )
    if arguments.json:
        emit(as_json(asdict(checked)))
    else:
        for understanding in checked.understood:
            show(*_lines(understanding), "")
        show(*table(("table", "rows"), checked.rows.items()), *checked.skipped)
        show("No faults" + (f". A run would apply {', '.join(checked.events)}." if checked.events else "."))
        if arguments.save_mapping:
            show(f"The mapping is in {arguments.save_mapping}. Review it, then give it with --mapping.")
    warn(checked.warnings)
    return 0


def _lines(read: "ParseReport") -> Iterator[str]:
    """Yield the lines that show how one file was read: its dialect, its columns and any rows left out."""
    yield f"{read.file}, read as {'a flat file' if read.table == 'flat' else read.table}"
    yield "  " + ", ".join(f"{matter}: {answer}" for matter, answer in read.dialect.items())
    first = f"line {read.first_line}" if read.first_line else "no rows"
    roles = ((role, origin, read.first_row.get(role)) for role, origin in read.columns.items())
    yield from table(("column", "from", first), roles, indent="    ")
    if read.ignored:
        yield f"  Ignored, and carried along: {', '.join(read.ignored)}"
    for rows in read.passed_over:
        yield f"  Passed over: {rows.what} ({counted(rows.rows, 'row')}, from line {rows.first_line})"
