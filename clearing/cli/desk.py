"""Implements the commands `eod`, `status`, `preview` and `isins`."""

from argparse import Namespace
from dataclasses import asdict

import clearing
from clearing.cli.arguments import Commands, add_read_options, command, day, read_options
from clearing.cli.runs import add_guard_options, add_output_options, report
from clearing.cli.status_screen import status_lines
from clearing.cli.terminal import emit, show, warn
from clearing.support.display import as_json

_BOOK = "a folder of tables, a workbook, or one flat positions file"
_DESK = "a folder with events/, and perhaps desk.toml"
_ISINS = "the exchange's ISINs: isin_cum, isin_ex, series_code_ex"


def add_commands(commands: Commands) -> None:
    parser = command(commands, "eod", _eod)
    parser.add_argument("desk", metavar="DESK", help=_DESK)
    parser.add_argument("book", metavar="BOOK", help=f"tonight's book: {_BOOK}")
    parser.add_argument("--date", type=day, metavar="D", required=True, help="the evening's business date")
    parser.add_argument("--new-isins", metavar="FILE", help=_ISINS)
    add_guard_options(parser)
    parser.add_argument(
        "--reason", metavar="TEXT", help="why an alert is accepted or a run is replaced, for the record"
    )
    about = "if the market is closed on that day, write nothing and exit with 0"
    parser.add_argument("--skip-closed", action="store_true", help=about)
    add_output_options(parser)
    add_read_options(parser)

    parser = command(commands, "status", _status)
    parser.add_argument("desk", metavar="DESK", help=_DESK)
    parser.add_argument("--date", type=day, metavar="D", help="the day to report on (default: today)")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--strict", action="store_true", help="exit with 1 whenever a person must act")
    parser.add_argument("--page", "--html", "--out", metavar="FILE.html", help="also write it as a page")

    parser = command(commands, "preview", _preview)
    parser.add_argument("book", metavar="BOOK", help=_BOOK)
    parser.add_argument("events", metavar="EVENT", nargs="+", help="an event file, or a folder of them")
    about = "a term that is not known yet. ID.TERM=VALUE names its event"
    parser.add_argument("--assume", metavar="TERM=VALUE", action="append", default=[], help=about)
    parser.add_argument("--date", type=day, metavar="D", help="the cum date whose events to take")
    parser.add_argument("--out", metavar="RUN", help="keep it as a run folder, to export")
    add_output_options(parser)
    add_read_options(parser)

    parser = command(commands, "isins", _isins)
    parser.add_argument("run", metavar="RUN", help="a run folder")
    parser.add_argument("file", metavar="FILE", help=_ISINS)
    add_output_options(parser)
    add_read_options(parser)


def _eod(arguments: Namespace) -> int:
    """Run one evening at a desk, checking tonight's book and events against the desk's earlier runs.

    Example:
      clearing eod desk batch/2022-07-05 --date 2022-07-05
      clearing eod desk batch/2022-07-05 --date 2022-07-05 --replace --value-date 2022-07-11
    """
    if arguments.skip_closed:
        from clearing.desk.end_of_day import is_closed_day  # Imported late, so that --help stays quick.

        if is_closed_day(arguments.desk, arguments.date):
            if arguments.json:
                emit(as_json({"status": "closed", "business_date": arguments.date}))
            else:
                show(f"The market is closed on {arguments.date}. Nothing was written.")
            return 0
    summary = clearing.eod(
        arguments.desk,
        arguments.book,
        arguments.date,
        new_isins=arguments.new_isins,
        accept=arguments.accept,
        reason=arguments.reason,
        replace=arguments.replace,
        value_date=arguments.value_date,
        dry_run=arguments.dry_run,
        options=read_options(arguments),
        compression=arguments.compression,
    )
    return report(summary, arguments)


def _preview(arguments: Namespace) -> int:
    """Show what a coming event will do to a book, at assumed prices. The result is indicative.

    Example:
      clearing preview book desk/events/saipem.toml --assume share_price=3.20 --assume right_price=1.35
    """
    summary = clearing.preview(
        arguments.book,
        arguments.events,
        arguments.out,
        assume=arguments.assume,
        date=arguments.date,
        options=read_options(arguments),
        compression=arguments.compression,
    )
    return report(summary, arguments)


def _isins(arguments: Namespace) -> int:
    """Attach the exchange's ISINs to a run, in place of its provisional ones. No figure changes.

    Example:
      clearing isins desk/runs/2022-07-05 isins.csv
    """
    options, compression = read_options(arguments), arguments.compression
    summary = clearing.isins(arguments.run, arguments.file, options=options, compression=compression)
    if summary.status == "written" and not arguments.json:
        show("The exchange's ISINs are attached. No figure has changed, and no cash is due again.", "")
    return report(summary, arguments)


def _status(arguments: Namespace) -> int:
    """Show what is coming at a desk, what was missed, provisional ISINs and cash still to settle.

    It exits with 1 if an event was missed or, with --strict, whenever a person must act.

    Example:
      clearing status desk --date 2022-07-06 --page status.html
    """
    status = clearing.status(arguments.desk, arguments.date, page=arguments.page)
    if arguments.json:
        emit(as_json(asdict(status)))
    else:
        show(*status_lines(status), *([f"The page is in {arguments.page}."] if arguments.page else ()))
    warn(status.warnings)
    return 1 if status.missed or (arguments.strict and status.needs_action) else 0
