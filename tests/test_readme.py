import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT


def follow(language, demo, folder, *options):
    """Run the README's block of that language in bash, after the demo."""
    if not shutil.which("bash"):
        pytest.skip("needs bash, in which the walk-throughs are written")
    shutil.copytree(demo / "clearing-demo", folder / "clearing-demo")
    script = re.search(rf"```{language}\n(.*?)```", (ROOT / "README.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.run(
        ["bash", *options, "-c", script], cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )


@pytest.mark.slow
def test_the_desk_works_as_written(demo, tmp_path):
    done = follow("bash", demo, tmp_path)
    assert done.returncode == 0, done.stderr
    assert [line.partition(":")[0] for line in done.stderr.splitlines() if not line.startswith("warning:")] == [
        "stale_book",
        "not_adjusted",
    ]
    assert "→ 0.703297" in done.stdout
    assert done.stdout.endswith("The desk is whole: 3 runs verified.\n")


@pytest.mark.slow
def test_the_walk_through_works_as_written(demo, tmp_path):
    done = follow("sh", demo, tmp_path, "-e")
    assert done.returncode == 1, done.stderr
    assert "→ 0.979033" in done.stdout
    # 500 ÷ K is 510.7, which the member cut; and its STLA2 still has the cum class, price and lot.
    assert re.findall(r"^  (\w+): (\d)$", done.stdout, re.MULTILINE) == [("not_adjusted", "3"), ("rounding", "1")]
    assert (tmp_path / "clearing-demo/inputs/stellantis/page/sign-off.html").exists()


def test_every_page_of_the_manual_is_listed_and_every_link_leads_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = {page: re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")) for page in pages}
    assert [link for page in pages for link in links[page] if not (page.parent / link).exists()] == []
    assert {ROOT / link for link in links[pages[0]]} >= set(pages[1:])
