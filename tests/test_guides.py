"""The guides' commands give the output that they show. A line of `…` stands for any lines."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("guide", ["desk", "member", "analyst"])
def test_a_guide_works_as_written(guide, demo, tmp_path):
    if not shutil.which("bash"):
        pytest.skip("needs bash, in which the guides are written")
    folder = shutil.copytree(demo, tmp_path / "copy")
    blocks = re.findall(
        r"```console\n(.*?)```", (ROOT / "docs" / f"guide-{guide}.md").read_text(encoding="utf-8"), re.S
    )
    steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks))
    env = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
    }
    assert len(steps) > 4
    for command, shown in steps:
        if command.startswith("cd "):
            folder /= command.removeprefix("cd ")
            continue
        done = subprocess.run(
            ["bash", "-c", command],
            cwd=folder,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        pattern = r"(?:.*\n)*".join(map(re.escape, re.split(r"(?m)^…\n", shown)))
        assert re.fullmatch(pattern, done.stdout), f"$ {command}\n{done.stdout}"
