import json
import os
import subprocess
import sys
import zipfile

import pytest

import clearing
from tests.sampling import sample
from tests.support import ROOT, SAIPEM, book, cli, event, snapshot

pytestmark = pytest.mark.slow


def test_a_run_shows_its_summary_and_warns_on_standard_error(tmp_path):
    done = cli("run", *SAIPEM, "--out", tmp_path / "run")
    words = " ".join(done.stdout.split())
    for shown in (
        "3.20 ÷ (3.20 + 1.35)",
        "0.703297",
        "SPM3 → SPM4 21 → 30",
        "01001 -77.06",
        "Residual: 0.01 EUR",
        str(tmp_path / "run"),
    ):
        assert shown in words
    assert [line[:8] for line in done.stderr.splitlines()] == ["warning:"] * 3  # and no progress in a log


def test_a_dry_run_writes_nothing(tmp_path):
    done = cli("run", *SAIPEM, "--out", tmp_path / "run", "--dry-run", "--json", cwd=tmp_path)
    summary = json.loads(done.stdout)
    assert (summary["events"][0]["k"], summary["residual"], summary["status"]) == (
        "0.703297",
        {"EUR": "0.01"},
        "dry_run",
    )
    assert list(tmp_path.iterdir()) == []


def test_bad_input_gives_exit_2_and_no_output(tmp_path):
    inputs = book(tmp_path, positions="A,F,\x1b[2J,1,0"), event(tmp_path)
    before = snapshot(tmp_path)
    done = cli("run", *inputs, "--out", tmp_path / "deep" / "run")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(r"positions.csv:2: series \x1b[2J is not in series.csv")
    assert (snapshot(tmp_path), (tmp_path / "deep").exists()) == (before, False)


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["run", "nowhere", "none.toml", "--out", "x"],
        ["run", *SAIPEM],
        ["k", "."],
        ["new", "splt"],
        ["verify", "."],
        ["explain", ".", "X"],
        ["margin", "."],
        ["notice", "."],
        ["check", SAIPEM[1]],
        ["import", "ccg", "a", "b", "--out", "c"],
        ["run", *SAIPEM, "--date", "soon"],
    ],
    ids=lambda arguments: " ".join(str(word)[-8:] for word in arguments),
)
def test_no_traceback_for_a_users_mistake(arguments, tmp_path):
    done = cli(*arguments, cwd=tmp_path)
    assert (done.returncode, "Traceback" in done.stderr, list(tmp_path.iterdir())) == (2, False, [])


def test_help_loads_no_library():
    code = (
        "import sys, clearing.cli.main as c; c.build_parser().format_help(); "
        "print(sorted({'polars', 'duckdb', 'pyarrow', 'rich'} & set(sys.modules)))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT, check=True).stdout
        == "[]\n"
    )


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal():
    import pty

    ours, theirs = pty.openpty()
    code = (
        "import time; from clearing.support import progress; from clearing.cli.progress_bar import *\n"
        "with showing_progress(): progress.stage('Verifying'); time.sleep(1.5)"
    )
    subprocess.run(
        [sys.executable, "-c", code], stderr=theirs, cwd=ROOT, env=os.environ | {"TERM": "xterm"}, check=True
    )
    assert "Verifying…" in os.read(ours, 4096).decode()


def test_the_public_names_all_load():
    assert [getattr(clearing, name).__name__ for name in clearing.__all__] == clearing.__all__


def test_the_demo_runs_from_a_built_wheel(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        capture_output=True,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    code = "import clearing.cli.main as cli, sys; assert 'site' in cli.__file__; sys.exit(cli.main(['demo']))"
    for _ in sample(range(2), one_in=2):  # The second demo finds the first one's files.
        done = subprocess.run(
            [sys.executable, "-c", code],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
            capture_output=True,
            text=True,
            check=True,
        )
        assert done.stdout.count("checks passed") == 4
        assert (tmp_path / done.stdout.split()[-1]).read_text().startswith("<!doctype html>")


def test_events_may_follow_the_options(tmp_path):
    assert "0.703297" in cli("run", SAIPEM[0], "--dry-run", SAIPEM[1], cwd=tmp_path).stdout
    assert cli("run", SAIPEM[0], "--dry", SAIPEM[1], cwd=tmp_path).returncode == 2
