"""Runs the demo: four real notices on small made-up books, a desk, and a member's margin across an event."""

import shutil
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from clearing.desk.desk_status import DeskStatus, status
from clearing.desk.end_of_day import eod
from clearing.evening.attach_isins import isins
from clearing.evening.run_book import run
from clearing.exports.export_run import export
from clearing.margins.margin_report import margin
from clearing.runs.summary import RunSummary
from clearing.support.shipped_files import DATA
from clearing.support.staging import new_folder
from clearing.valuation.risk_arrays import arrays

_NOTICES = ("kpn", "santander", "stellantis", "saipem")
MARGIN_MEMBER = "01001"


@dataclass(frozen=True)
class Demo:
    """Holds the result of `demo`: each notice's run, a copy of the books and events, and Saipem's sign-off page.

    `desk` is the folder of the Saipem desk, and `status` is that desk's status on the morning after the second step.
    `margins` has one member's margin at each stage of a made-up event.
    """

    runs: dict[str, RunSummary]
    inputs: Path
    page: Path
    desk: Path | None = None
    status: DeskStatus | None = None
    margins: dict[str, Decimal] = field(default_factory=dict)


def demo(out: str | PathLike[str] = "clearing-demo") -> Demo:
    """Write the demo's runs under the folder `out`. A desk or a copy of the inputs that is already there is kept.

    Example:
      print(clearing.demo().runs["saipem"].events[0].k)
    """
    folder, shipped = Path(out), DATA / "demo"
    runs = {
        name: run(shipped / name / "book", shipped / name / "event.toml", folder / name, replace=True)
        for name in _NOTICES
    }
    if not (folder / "inputs").exists():
        with new_folder(folder / "inputs") as copy:
            shutil.copytree(shipped, copy, dirs_exist_ok=True, copy_function=shutil.copyfile)
    if not (desk := folder / "desk").exists():
        with new_folder(desk) as staged:
            _run_saipem_desk(staged, shipped / "saipem-desk")
    page = export(folder / "saipem", "html", folder).files[0]
    morning_after = status(desk, date(2022, 7, 6), page=folder / "status.html")
    return Demo(runs, folder / "inputs", page, desk, morning_after, _margin_across_an_event(folder, shipped / "margin"))


def _margin_across_an_event(folder: Path, shipped: Path) -> dict[str, Decimal]:
    """Return one member's margin before a special dividend, after it, and after it at a wider margin interval.

    The last of the three needs the pricing model, and is left out if the model's libraries are not installed.
    """
    run(shipped / "book", shipped / "event.toml", out := folder / "margin", replace=True)
    scaled = margin(out).accounts.filter(member=MARGIN_MEMBER)
    margins = {
        "before the event, at a margin interval of 10%": scaled["total_margin_before"].item(),
        "after it, with the old risk arrays × K": scaled["total_margin"].item(),
    }
    if find_spec("numba"):
        arrays(out, new_arrays := folder / "margin-arrays.csv", intervals={"ALFA": 15})
        repriced = margin(out, parameters=new_arrays).accounts.filter(member=MARGIN_MEMBER)
        margins["after it, with risk arrays computed for a new interval of 15%"] = repriced["total_margin"].item()
    return margins


def _run_saipem_desk(desk: Path, shipped: Path) -> None:
    """Run three evenings of Saipem's rights issue at a new desk.

    The books list no basket, so the second step relies on the basket that the desk recorded in the first step.
    """
    shutil.copytree(shipped / "desk", desk, dirs_exist_ok=True, copy_function=shutil.copyfile)

    def evening(day: date) -> None:
        eod(desk, shipped / "batch" / str(day), day)

    evening(first_step := date(2022, 6, 24))
    isins(desk / "runs" / str(first_step), shipped / "batch" / f"isins-{first_step}.csv")
    evening(date(2022, 6, 27))
    with (desk / "events" / "step-2.toml").open("a", encoding="utf-8") as event:
        event.write("share_price = 3.20   # made up\nright_price = 1.35   # made up\n")
    evening(date(2022, 7, 5))
