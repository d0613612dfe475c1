"""Implements the commands `approve` and `archive`."""

from argparse import ArgumentTypeError, Namespace

import clearing
from clearing.cli.arguments import Commands, command, day
from clearing.cli.terminal import show
from clearing.support.errors import counted, input_error


def add_commands(commands: Commands) -> None:
    parser = command(commands, "approve", _approve)
    parser.add_argument("desk", metavar="DESK", help="the desk's folder")
    parser.add_argument("event_id", metavar="EVENT_ID", help="the id of one of the desk's events")
    about = "cum_date, k if the event states one, and each figure of its terms. In a basket: basket.SYMBOL=QUANTITY"
    parser.add_argument("figures", metavar="KEY=VALUE", nargs="+", type=_key_and_value, help=about)

    parser = command(commands, "archive", _archive)
    parser.add_argument("desk", metavar="DESK", help="the desk's folder")
    parser.add_argument("--before", type=day, metavar="D", required=True, help="move the runs of earlier days")
    parser.add_argument("--to", metavar="DIR", required=True, help="a new folder, or an archive of this desk")


def _key_and_value(text: str) -> tuple[str, str]:
    key, _, value = text.rpartition("=")
    if not key or not value:
        raise ArgumentTypeError(f"{text} is not of the form KEY=VALUE, such as dividend=0.32")
    return key, value


def _approve(arguments: Namespace) -> int:
    """Approve an event by typing its figures again from the notice.

    It exits with 1 if a figure differs from the event's, and then names the key but not the event's value.

    Example:
      clearing approve desk SPM-2022-07-05 cum_date=2022-07-05 share_price=3.20 right_price=1.35
    """
    figures = dict(arguments.figures)
    if len(figures) < len(set(arguments.figures)):
        raise input_error("", "one key is given two different values. Give each key once.")
    result = clearing.approve(arguments.desk, arguments.event_id, figures)
    if result.differences:
        show(f"NOT APPROVED: {result.event_id} differs from what you typed in {', '.join(result.differences)}.")
        show("Check your figures against the notice. If they are right, the event's file must be corrected.")
        return 1
    show(f"{result.event_id} is approved by {', '.join(result.approved_by)}.")
    if not result.required:
        show("This desk does not require approvals. To require them, add `approvals = 2` to desk.toml.")
    elif (lacking := result.required - len(result.approved_by)) > 0:
        show(f"It still needs the approval of {counted(lacking, 'other account')}.")
    return 0


def _archive(arguments: Namespace) -> int:
    """Move a desk's old runs to another folder. The desk goes on as if it still had them.

    Example:
      clearing archive desk --before 2023-01-01 --to archive-2022
    """
    result = clearing.archive(arguments.desk, arguments.before, arguments.to)
    if result.days:
        show(f"Moved to {result.path}: {counted(len(result.days), 'run')}, from {result.days[0]} to {result.days[-1]}.")
    else:
        show(f"No run before {arguments.before} is left to archive.")
    show(f"The desk still has {counted(result.remaining, 'whole run')}. Its latest run is never archived.")
    return 0
