"""Implements the command `sql`."""

import csv
import io
from argparse import Namespace

import clearing
from clearing.cli.arguments import Commands, command
from clearing.cli.terminal import emit, show, warn
from clearing.support.display import as_json, cell, table


def add_commands(commands: Commands) -> None:
    parser = command(commands, "sql", _sql)
    parser.add_argument("runs", metavar="RUN", nargs="*", help="run folders, or a desk")
    asked = parser.add_mutually_exclusive_group()
    asked.add_argument("--query", metavar="SQL", help="a query over before.<table>, after.<table> and the reports")
    asked.add_argument("--name", metavar="NAME", help="a named query")
    asked.add_argument("--list", action="store_true", help="list the named queries")
    parser.add_argument("--isin", help="the series for --name lineage")
    parser.add_argument("--format", choices=["table", "csv", "json"], default="table")
    parser.add_argument("--save", metavar="FILE.duckdb", help="write a self-contained database")


def _sql(arguments: Namespace) -> int:
    """Query runs in DuckDB, or save them as a database. With no query, list the named ones.

    Example:
      clearing sql runs/2022-07-05 --name open_interest_by_class
      clearing sql runs/2022-07-05 --query "FROM rp_mc10" --format csv
    """
    result = clearing.sql(
        arguments.runs, arguments.query, name=arguments.name, isin=arguments.isin, save=arguments.save
    )
    if arguments.save and arguments.query is None and arguments.name is None:
        show(f"The database is in {arguments.save}.")
    elif arguments.format == "json":
        names = [
            f"{name}_{n}" if (n := result.columns[:i].count(name)) else name for i, name in enumerate(result.columns)
        ]
        emit(as_json([dict(zip(names, row, strict=True)) for row in result.rows]))
    elif arguments.format == "csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([result.columns, *(map(cell, row) for row in result.rows)])
        emit(text.getvalue())
    else:
        show(*table(result.columns, result.rows))
    warn(result.warnings)
    return 0
