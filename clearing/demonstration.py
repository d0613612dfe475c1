"""Runs the demo: four real notices on small made-up books, and a desk that applies Saipem's two-step rights issue."""

import shutil
from dataclasses import dataclass
from datetime import date
from os import PathLike
from pathlib import Path

from clearing.desk.desk_status import DeskStatus, status
from clearing.desk.end_of_day import eod
from clearing.evening.attach_isins import isins
from clearing.evening.run_book import run
from clearing.exports.export_run import export
from clearing.runs.summary import RunSummary
from clearing.support.shipped_files import DATA
from clearing.support.staging import new_folder

_NOTICES = ("kpn", "santander", "stellantis", "saipem")


@dataclass(frozen=True)
class Demo:
    """Holds the result of `demo`: each notice's run, a copy of the books and events, and Saipem's sign-off page.

    `desk` is the folder of the Saipem desk, and `status` is that desk's status on the morning after the second step.
    """

    runs: dict[str, RunSummary]
    inputs: Path
    page: Path
    desk: Path | None = None
    status: DeskStatus | None = None


def demo(out: str | PathLike[str] = "clearing-demo") -> Demo:
    """Write the demo's runs under the folder `out`. A desk or a copy of the inputs that is already there is kept."""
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
    return Demo(runs, folder / "inputs", page, desk, status(desk, date(2022, 7, 6), page=folder / "status.html"))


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
