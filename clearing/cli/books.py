"""Implements the commands `import` and `margin`."""

from argparse import Namespace

import clearing
from clearing.cli.arguments import Commands, add_read_options, command, read_options
from clearing.cli.terminal import show, warn
from clearing.support.display import table

_MOST_ROWS = 40


def add_commands(commands: Commands) -> None:
    about = "Turn a clearing house's files into a book."
    example = "clearing import ccg ClassFile.xml riskarray.csv --out book"
    importer = commands.add_parser("import", help=about, description=about, epilog=f"Example:\n  {example}")
    sources = importer.add_subparsers(title="sources", metavar="SOURCE", required=True)
    parser = command(sources, "ccg", _import_ccg)
    parser.add_argument("class_file", metavar="CLASS_FILE", help="the class file, as XML")
    parser.add_argument("risk_array", metavar="RISK_ARRAY", help="the risk array, as CSV")
    parser.add_argument("--out", metavar="BOOK", required=True, help="the book folder to write")
    add_read_options(parser)

    parser = command(sources, "nse", _import_nse)
    parser.add_argument("file", metavar="FILE", help="the daily derivatives file (UDiFF bhavcopy), as CSV or zipped")
    parser.add_argument("--out", metavar="BOOK", required=True, help="the book folder to write")
    add_read_options(parser)

    parser = command(commands, "margin", _margin)
    parser.add_argument("book_or_run", metavar="BOOK_OR_RUN", help="a book with risk_arrays, or a run of one")
    parser.add_argument("--out", metavar="FILE.csv", help="write every row, by account and product group")
    parser.add_argument("--parameters", metavar="FILE_OR_BOOK", help="new risk arrays for the after side of a run")
    add_read_options(parser)


def _import_ccg(arguments: Namespace) -> int:
    """Turn CC&G's class file and risk array into a book of the IDEM market.

    Example:
      clearing import ccg ClassFile.xml riskarray.csv --out book
    """
    book = clearing.import_ccg(
        arguments.class_file, arguments.risk_array, arguments.out, options=read_options(arguments)
    )
    return _show_import(book)


def _import_nse(arguments: Namespace) -> int:
    """Turn the National Stock Exchange of India's daily derivatives file into a book.

    Example:
      clearing import nse BhavCopy_NSE_FO_0_0_0_20260203_F_0000.csv --out book
    """
    return _show_import(clearing.import_nse(arguments.file, arguments.out, options=read_options(arguments)))


def _show_import(book: "clearing.Imported") -> int:
    show(
        f"{book.classes:,} classes and {book.series:,} series, with an open interest of {book.open_interest:,} "
        "contracts."
    )
    show(f"The book is in {book.path}. Its positions table is empty, since positions are not public.")
    warn(book.warnings)
    return 0


def _margin(arguments: Namespace) -> int:
    """Margin a book by its risk arrays, or a run before and after.

    Example:
      clearing margin runs/2022-07-05 --out margins.csv
    """
    result = clearing.margin(
        arguments.book_or_run, out=arguments.out, parameters=arguments.parameters, options=read_options(arguments)
    )
    if "change" in result.rows.columns:
        rows, size = result.accounts, "change"
        rows = rows.drop(
            name for name in ("change_close_out", "change_groups", "change_parameters") if not (rows[name] != 0).any()
        )
        header = [{"total_margin_before": "before", "total_margin": "after"}.get(n, n) for n in rows.columns]
    else:
        rows, size = result.rows.drop("straddle_estimate", "minimum_estimate"), "total_margin"
        header = rows.columns
    largest = rows[size].abs().arg_sort(descending=True).head(_MOST_ROWS).sort()
    show(*table(header, rows[largest].rows()))
    if rows.height > _MOST_ROWS:
        show(f"The {_MOST_ROWS} largest of {rows.height:,} rows." + ("" if arguments.out else " For all, give --out."))
    show("", *result.notes, *([f"Every row is in {arguments.out}."] if arguments.out else []))
    warn(result.warnings)
    return 0
