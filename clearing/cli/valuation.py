"""Implements the commands that use the pricing model: `arrays` and `fair-values`."""

from argparse import ArgumentTypeError, Namespace
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import clearing
from clearing.cli.arguments import Commands, add_read_options, command, day, read_options
from clearing.cli.terminal import show, warn
from clearing.support.display import table
from clearing.support.errors import counted, input_error
from clearing.support.exact import plain

if TYPE_CHECKING:
    from clearing.valuation.model_output import ExpiryFit

_MOST_EXPIRIES = 40
"""With more expiries than this, the screen has one line for each class."""
_OUT = "the file to write, ending in .csv or .parquet"


def add_commands(commands: Commands) -> None:
    parser = command(commands, "arrays", _arrays)
    parser.add_argument("book_or_run", metavar="BOOK_OR_RUN", help="a book with volatilities, or a run of one")
    parser.add_argument("--out", metavar="FILE", required=True, help=_OUT)
    about = "the day of the prices (default: the book's or the run's own date)"
    parser.add_argument("--date", type=day, metavar="D", help=about)
    about = "use this margin interval for a class group; may be repeated"
    parser.add_argument("--interval", type=_interval, metavar="GROUP=PERCENT", action="append", default=[], help=about)
    add_read_options(parser)

    parser = command(commands, "fair-values", _fair_values)
    parser.add_argument("book", metavar="BOOK", help="a book with volatilities")
    parser.add_argument("--underlying", metavar="U", required=True, help="the share that is being bought")
    parser.add_argument("--price", metavar="P", required=True, help="the offer price for one share")
    parser.add_argument("--date", type=day, metavar="D", required=True, help="the day of the close-out")
    parser.add_argument("--out", metavar="FILE", required=True, help=_OUT)
    parser.add_argument("--steps", type=int, metavar="N", default=49, help="the steps of the tree (default: 49)")
    add_read_options(parser)


def _interval(text: str) -> tuple[str, str]:
    group, _, percent = text.rpartition("=")
    if not group:
        raise ArgumentTypeError(f"{text} is not of the form GROUP=PERCENT, such as ENI=12.5")
    return group.strip(), percent.strip()


def _arrays(arguments: Namespace) -> int:
    """Compute indicative risk arrays for a book or a run, by the model that CC&G used.

    Example:
      clearing arrays runs/2022-07-05 --interval SPM=45 --out arrays.csv
      clearing margin runs/2022-07-05 --parameters arrays.csv
    """
    intervals = dict(arguments.interval)
    if len(intervals) < len(set(arguments.interval)):
        raise input_error("--interval", "gives one class group two different intervals. Keep one.")
    result = clearing.arrays(
        arguments.book_or_run, arguments.out, date=arguments.date, intervals=intervals, options=read_options(arguments)
    )
    show(*_fit_lines(result.fits))
    flagged = f" The column poor_fit flags {count:,}." if (count := result.rows["poor_fit"].sum()) else ""
    show(f"Indicative arrays of {counted(result.rows.height, 'series', 'series')} on {result.date}.{flagged}")
    show(*_closing_lines(result.not_priced, arguments.out))
    warn(result.warnings)
    return 0


def _fair_values(arguments: Namespace) -> int:
    """Compute indicative close-out values at an offer price, so that `preview` can show a takeover.

    Example:
      clearing fair-values book --underlying ALFA --price 24.50 --date 2023-06-16 --out fair_values.csv
    """
    result = clearing.fair_values(
        arguments.book,
        arguments.underlying,
        arguments.price,
        arguments.date,
        arguments.out,
        steps=arguments.steps,
        options=read_options(arguments),
    )
    show(*_fit_lines(result.fits))
    series = counted(result.rows.height, "series", "series")
    show(f"Indicative fair values of {series}. The exchange's own figures will differ, and only those are payable.")
    show(*_closing_lines(result.not_priced, arguments.out))
    warn(result.warnings)
    return 0


def _closing_lines(not_priced: Sequence[str], out: str) -> Iterator[str]:
    if not_priced:
        yield f"Not priced: {counted(len(not_priced), 'series', 'series')}. The warnings say why."
    yield f"They are in {out}." if not not_priced else f"The others are in {out}."


def _fit_lines(fits: Sequence["ExpiryFit"]) -> Iterator[str]:
    """Yield a table of the rates and dividends used: by expiry, or for a large book by class."""
    if not fits:
        return
    by_class = len(fits) > _MOST_EXPIRIES
    rows = []
    for _, group in groupby(fits, key=lambda fit: (fit.class_symbol, None if by_class else fit.expiry)):
        expiries = list(group)
        last = expiries[-1]
        dividends = ", ".join(f"{plain(each.amount)} on {each.ex_date}" for each in last.dividends)
        rows.append(
            (
                last.class_symbol,
                last.expiry,
                f"{sum(fit.fitted for fit in expiries):,} of {sum(fit.series for fit in expiries):,}",
                max(fit.largest_error for fit in expiries),
                f"{last.rate:.3%} {last.rate_from}",
                f"{dividends or 'none'}, {last.dividends_from}",
            )
        )
    header = ("class", "last expiry" if by_class else "expiry", "options fitted", "largest error", "rate", "dividends")
    yield from (*table(header, rows), "")
