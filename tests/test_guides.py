"""The guides' commands give the output that they show. A line of `…` stands for any lines."""

import re
import shlex
import shutil
import subprocess
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO

import pytest

from clearing.cli.main import main
from tests.support import ROOT

pytestmark = pytest.mark.slow


def output_of(command):
    """Return all that a command prints. `clearing` runs in this process, which saves importing it each time."""
    if not command.startswith("clearing "):
        return subprocess.check_output(["bash", "-c", command], stderr=subprocess.STDOUT, encoding="utf-8")
    with redirect_stdout(StringIO()) as printed, redirect_stderr(printed):
        main(shlex.split(command)[1:])
    return printed.getvalue()


@pytest.mark.parametrize("guide", ["desk", "member", "analyst"])
def test_a_guide_works_as_written(guide, demo, tmp_path, monkeypatch):
    if not shutil.which("bash"):
        pytest.skip("needs bash, in which the guides are written")
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "copy"))
    blocks = re.findall(
        r"```console\n(.*?)```", (ROOT / "docs" / f"guide-{guide}.md").read_text(encoding="utf-8"), re.S
    )
    steps = re.findall(r"(?m)^\$ (.*)\n((?:(?!\$ ).*\n)*)", "".join(blocks))
    assert len(steps) > 4
    for command, shown in steps:
        if command.startswith("cd "):
            monkeypatch.chdir(command.removeprefix("cd "))
            continue
        printed = output_of(command)
        pattern = r"(?:.*\n)*".join(map(re.escape, re.split(r"(?m)^…\n", shown)))
        assert re.fullmatch(pattern, printed), f"$ {command}\n{printed}"
