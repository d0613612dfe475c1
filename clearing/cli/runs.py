"""Implements the commands `demo` and `run`."""

from argparse import ArgumentParser, Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING

import clearing
from clearing.cli import check
from clearing.cli.arguments import Commands, add_inputs, command, day, read_options
from clearing.cli.status_screen import status_lines
from clearing.cli.summary import summary_lines
from clearing.cli.terminal import emit, show, warn
from clearing.support.display import as_json, table

if TYPE_CHECKING:
    from clearing.runs.summary import RunSummary


def add_commands(commands: Commands) -> None:
    parser = command(commands, "demo", _demo)
    parser.add_argument("--out", metavar="DIR", default="clearing-demo", help="where to write (default: %(default)s)")
    parser = command(commands, "run", _run)
    add_inputs(parser)
    parser.add_argument("--out", metavar="RUN", help="the run folder to write")
    parser.add_argument("--strict", action="store_true", help="refuse when a guard raises an alert, instead of warning")
    add_guard_options(parser)
    add_output_options(parser)
    check.add_commands(commands)


def add_guard_options(parser: ArgumentParser) -> None:
    about = "go on despite this guard's alerts, or only its alert about one share or event, and record that"
    parser.add_argument("--accept", metavar="CODE[:SUBJECT]", action="append", default=[], help=about)
    parser.add_argument("--replace", action="store_true", help="correct a run, and keep the old one beside the new")
    about = "with --replace: the old cash has been paid, and only the difference settles, on this day"
    parser.add_argument("--value-date", type=day, metavar="D", help=about)
    parser.add_argument("--dry-run", action="store_true", help="do and show everything, but write nothing")


def add_output_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--compression",
        choices=["lz4", "snappy", "zstd"],
        help="of the Parquet files. Every reader takes snappy (default: lz4, the quickest)",
    )
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def report(summary: "RunSummary", arguments: Namespace) -> int:
    """Print a run's summary as text or JSON, print its warnings, and return the exit code."""
    if arguments.json:
        emit(as_json(asdict(summary)))
    else:
        show(*summary_lines(summary))
    # The plan's warning can stand in for an alert with the same cause. Such a warning is shown with the alert's code.
    alert_codes = {alert.code for alert in summary.doubts}
    own_warnings = [alert.as_warning() for alert in summary.doubts]
    prefixes = {
        warning.text: f"{warning.code}: "
        for warning in summary.coded_warnings
        if warning.code in alert_codes and warning not in own_warnings
    }
    warn(prefixes.get(text, "") + text for text in summary.warnings)
    return 0


def _demo(arguments: Namespace) -> int:
    """Run four real notices on small made-up books, a desk through Saipem's two steps, and a member's margin.

    Example:
      clearing demo --out clearing-demo
    """
    show("The terms are those of real notices. The books, and the prices marked in the event files, are made up.")
    demo = clearing.demo(arguments.out)
    for name, summary in demo.runs.items():
        show("", f"━━ {name} ━━", *summary_lines(summary))
        warn(summary.warnings)
    if demo.status:
        show("", "━━ a desk through Saipem's two steps, the morning after ━━", *status_lines(demo.status))
    show("", "━━ one member's margin across a special dividend, all made up ━━")
    show(*table(("margin", "EUR"), demo.margins.items(), "  "))
    if len(demo.margins) < 3:
        show('To see the margin at a new interval too, install the pricing model: pip install ".[pricing]"')
    show("", f"The books and events to experiment with are in {demo.inputs}.")
    show(f"The sign-off page of the Saipem evening: {demo.page}")
    return 0


def _run(arguments: Namespace) -> int:
    """Adjust a book for an evening's events, verify the result and write the run.

    Example:
      clearing run book saipem.toml --out runs/2022-07-05
      clearing run positions.csv events --date 2022-07-05 --dry-run
    """
    summary = clearing.run(
        arguments.book,
        arguments.events,
        arguments.out,
        date=arguments.date,
        new_isins=arguments.new_isins,
        dry_run=arguments.dry_run,
        replace=arguments.replace,
        options=read_options(arguments),
        compression=arguments.compression,
        strict=arguments.strict,
        accept=arguments.accept,
        value_date=arguments.value_date,
    )
    return report(summary, arguments)
