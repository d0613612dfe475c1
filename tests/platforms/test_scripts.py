"""The scripts, in a copy whose `.venv` has a Python that only says how it was called."""

import os
import shutil
import subprocess
import sys
import tomllib

import pytest

from scripts.lowest_versions import lowest
from tests.support import ROOT, write


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "scripts", tmp_path / "a checkout" / "scripts")
    write(tmp_path / "a checkout" / "pyproject.toml", "one")
    python = tmp_path / "a checkout" / ".venv" / "bin" / "python"
    write(python, f"#!{sys.executable}\nimport sys\nprint(sys.argv[1:])\nsys.exit(0 if 'pip' in sys.argv else 7)\n")
    python.chmod(0o755)
    return tmp_path / "a checkout"


def started(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment, check=False)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the stand-in for Python needs a #! line")
@pytest.mark.parametrize("starter", [[sys.executable], ["bash"], []], ids=["python", "bash", "itself"])
def test_a_script_installs_once_and_passes_on_arguments_and_exit_code(starter, checkout):
    environment = {"PATH": ""} if starter == [sys.executable] else {}  # no shell to be found
    first, second = (
        started(*starter, checkout / "scripts" / "test", "--quick", "-k", "a b", **environment) for _ in "12"
    )
    assert (first.returncode, first.stdout) == (
        7,
        "['-m', 'pytest', '--numprocesses', 'auto', '--dist', 'worksteal', '-m', 'not slow', '-k', 'a b']\n",
    )
    assert ("'.[test]'" in first.stderr, second.stderr) == (True, "")
    write(checkout / "pyproject.toml", "two")
    assert "pip" in started(*starter, checkout / "scripts" / "test", **environment).stderr
    assert (
        started(*starter, checkout / "scripts" / "demo", "--out", "x").stdout
        == "['-m', 'clearing', 'demo', '--out', 'x']\n"
    )


def test_every_dependency_has_a_lowest_version_to_test():
    assert lowest(["a>=2.0.1,<3", "b[x]>=1; os_name == 'nt'"]) == ["a==2.0.1", "b[x]==1; os_name == 'nt'"]
    with pytest.raises(ValueError, match="lower bound"):
        lowest(["a<3"])
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    assert len(lowest(needed)) == len(needed)
