"""Defines the command-line arguments that several commands share."""

import argparse
from collections.abc import Callable
from datetime import date
from typing import TYPE_CHECKING, TypeAlias

import clearing

if TYPE_CHECKING:
    from clearing.inputs.tables.options import ReadOptions

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Handler = Callable[[argparse.Namespace], int]


def command(commands: Commands, name: str, handler: Handler) -> argparse.ArgumentParser:
    """Add a command whose help text is the docstring of its handler."""
    about = (handler.__doc__ or "").strip()
    parser = commands.add_parser(name, help=about.split("\n")[0], description=about, allow_abbrev=False)
    parser.set_defaults(handler=handler)
    return parser


def day(text: str) -> date:
    """Parse a date argument."""
    from clearing.support import spelling

    try:
        return spelling.day(text)
    except spelling.Unreadable as error:
        raise argparse.ArgumentTypeError(f"{text} {error.sentence}") from None


def add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files", "Needed only where a file does not settle the matter itself.")
    group.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark")
    group.add_argument("--dates", choices=["dmy", "mdy"], help="the order of day and month")
    group.add_argument("--encoding", metavar="NAME", help="the encoding of text files that are not UTF-8 or UTF-16")
    group.add_argument(
        "--mapping", metavar="FILE", help="a TOML file that describes your feed, or a built-in one: nse-positions"
    )
    group.add_argument("--sum-rows", action="store_true", help="add up the rows of one position, such as purchase lots")
    group.add_argument(
        "--expiry",
        choices=["third-friday", "last-tuesday", "last-thursday", "as-written"],
        help="read an expiry given as a month, or take one that looks damaged as it stands",
    )


def read_options(arguments: argparse.Namespace) -> "ReadOptions":
    return clearing.ReadOptions(
        decimal=arguments.decimal,
        dates=arguments.dates,
        encoding=arguments.encoding,
        mapping=arguments.mapping,
        sum_rows=arguments.sum_rows,
        expiry=arguments.expiry,
    )


def add_inputs(parser: argparse.ArgumentParser) -> None:
    """Add the arguments that name a book, its events and the exchange's new ISINs."""
    parser.add_argument("book", metavar="BOOK", help="a folder of tables, a workbook, or one flat positions file")
    parser.add_argument("events", metavar="EVENT", nargs="*", help="an event file, or a folder of them")
    parser.add_argument("--date", type=day, metavar="D", help="the cum date whose events to take")
    parser.add_argument("--new-isins", metavar="FILE", help="the exchange's ISINs: isin_cum, isin_ex, series_code_ex")
    add_read_options(parser)
