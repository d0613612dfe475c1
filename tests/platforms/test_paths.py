"""Every command takes a path as the operating system does, in a folder's name and in a file's."""

import shutil
import sys
from pathlib import Path

import pytest

from clearing.cli.main import main
from tests.sampling import sample
from tests.support import DEMO, ROOT, SAIPEM

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")]

# Each command, and something that it prints. @ stands for the awkward name.
COMMANDS = [
    ("check @/book @/@.toml", "positions"),
    ("k @/@.toml", "0.703297"),
    ("run @/book @/@.toml --out @/@run", "-77.06"),
    ("run @/@run/before @/@.toml --dry-run --json", "-77.06"),
    ("verify @/@run", "checks passed"),
    ("explain @/@run IT0000000015", "2.9538"),
    ("sql @/@run --name differentials_by_member --save @/@.duckdb", "-77.06"),
    *((f"export @/@run --format {each} --out @/@{each}", each) for each in ("csv", "xlsx", "txt", "html")),
    ("reconcile @/@run @/@csv/book --out @/@breaks.csv", "No breaks"),
    ("margin @/@run --out @/@margins.csv", "01001"),
    ("run @/@.csv @/@.toml --out @/@flat", "checks passed"),
    ("notice @/@.pdf --out @/@draft.toml", "draft.toml"),
    ("notice @/@.txt", "extraordinary_dividend"),
    ("preview @/book @/@desk/events/@ --assume share_price=3.30 --out @/@preview", "INDICATIVE"),
    ("eod @/@desk @/book --date 2022-07-05 --json", "-77.06"),
    ("status @/@desk --date 2022-07-06 --page @/@.html", "-77.06"),
    ("isins @/@desk/runs/2022-07-05 @/@isins.csv", "are attached"),
    ("status @/@desk --date 2022-07-06 --json", "applied"),
    ("eod @/@desk @/@run/after --date 2022-07-06", "checks passed"),
    ("verify @/@desk", "2 runs verified"),
    ("sql @/@desk --name lineage --isin IT0005495657", "2.9538"),
]
FLAT = """member,account,isin,class_symbol,kind,underlying,lot,expiry,put_call,strike,settlement_price,long,short
A,F,X1,XYZ,option,XYZ,100,2024-09-20,P,4,0.3,1,0
"""


NAMES = {
    "all at once": "~a\\b[1]*caf\udce9",
    "tilde": "~",
    "backslash and brackets": "a\\b[1]*",
    "latin-1": "caf\udce9",
}


@pytest.mark.parametrize("awkwardness", sample(NAMES, one_in=4))
def test_every_command(awkwardness, tmp_path, monkeypatch, capsys):
    name = NAMES[awkwardness]
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    folder = Path(name)
    shutil.copytree(SAIPEM[0], folder / "book")
    for file in (SAIPEM[1], DEMO / "stellantis" / "notice.txt", ROOT / "tests/notices/made_up/dividend.pdf"):
        shutil.copy(file, folder / f"{name}{file.suffix}")
    (folder / f"{name}.csv").write_text(FLAT)
    (folder / f"{name}isins.csv").write_text("isin_cum,isin_ex\nIT0000000015,IT0005495657\n")
    (events := folder / f"{name}desk/events/{name}").mkdir(parents=True)
    shutil.copy(SAIPEM[1], events / f"{name}.toml")
    (folder / f"{name}desk/desk.toml").write_text('rulebook = "ours.toml"')
    (folder / f"{name}desk/ours.toml").write_text('name = "ours"\nextends = "idem"')
    for command, shown in COMMANDS:
        found = main(command.replace("@", name).split())
        printed = capsys.readouterr()
        assert (command, found, shown in printed.out) == (command, 0, True), printed.err
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert all((folder / f"{name}{end}").stat().st_size for end in (".duckdb", "breaks.csv", "margins.csv"))
