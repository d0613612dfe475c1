"""Reruns, and real processes that are killed, run out of disk or race each other."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import clearing
from clearing.evening import publish
from tests.sampling import sample
from tests.support import ROOT, D, book, cli, event, refusal, rows, snapshot, table, write

pytestmark = pytest.mark.slow

posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

# Runs the command line, and dies by SIGKILL just before the n-th time that it touches the output's folder.
KILLED = """
import os, signal, sys
from clearing.cli.main import main
left = int(sys.argv[1])
def count(name, arguments):
    global left
    if name in ("fcntl.flock", "ctypes.dlsym") or name.startswith(("open", "os.")) and "published" in str(arguments):
        left -= 1
        if left == 0:
            os.kill(os.getpid(), signal.SIGKILL)
sys.addaudithook(count)
main(sys.argv[2:])
print(-left, file=sys.stderr)
"""


@pytest.fixture
def inputs(tmp_path):
    return book(tmp_path), event(tmp_path), event(tmp_path, "k = 0.8", id="E2")


def k_of(run):
    assert clearing.verify(run).passed
    return rows(run, "after.journal", "k")[0][0]


def test_the_same_inputs_change_nothing(inputs, tmp_path):
    out = tmp_path / "out"
    clearing.run(*inputs[:2], out)
    before, stamp = snapshot(tmp_path), (out / "manifest.json").stat().st_mtime_ns
    for replace in (False, True):
        assert clearing.run(*inputs[:2], out, replace=replace).status == "unchanged"
    assert (snapshot(tmp_path), (out / "manifest.json").stat().st_mtime_ns) == (before, stamp)


@pytest.mark.parametrize("can_swap", [True, False])
def test_other_inputs_need_replace_which_keeps_the_old_run(can_swap, inputs, tmp_path, monkeypatch):
    if not can_swap:
        monkeypatch.setattr(publish, "swap", lambda *_: False)
    folder, first, second = inputs
    old = snapshot(clearing.run(folder, first, tmp_path / "out").path)
    assert "Give --replace" in refusal(clearing.run, folder, second, tmp_path / "out")
    assert snapshot(clearing.run(folder, second, tmp_path / "out", replace=True).replaced) == old
    assert k_of(tmp_path / "out") == D("0.8")
    assert clearing.run(folder, first, tmp_path / "out", replace=True).replaced.name == "out.replaced-2"


def test_the_exchanges_isins_change_identities_and_no_figure(inputs, tmp_path):
    clearing.run(*inputs[:2], tmp_path / "out")
    isins = write(tmp_path / "isins.csv", "isin_cum,isin_ex\nC1,C2\nF1,F2\n")
    result = clearing.run(*inputs[:2], tmp_path / "out", new_isins=isins, replace=True)
    assert (result.provisional_isins, rows(result, "after.series", "isin")) == (0, [("C2",), ("F2",), ("X1",)])
    for name in ("rp_mc10", "rp_ms59", "rp_ms12", "series_map", "after.positions"):
        new, old = (
            table(run, name).drop("isin", "isin_ex", "isin_provisional", strict=False)
            for run in (result, result.replaced)
        )
        assert new.equals(old)
    assert clearing.reconcile(result.replaced, result.path).breaks.is_empty()


def test_places_that_are_never_written(inputs, tmp_path):
    folder, first, _ = inputs
    run = clearing.run(folder, first, tmp_path / "out").path
    write(tmp_path / "mine" / "notes.txt", "keep")
    before = snapshot(tmp_path)
    assert "is not a run" in refusal(clearing.run, folder, first, tmp_path / "mine", replace=True)
    assert "holds the input" in refusal(clearing.run, run / "after", first, run, replace=True)
    assert "holds the input" in refusal(clearing.run, folder, first, folder)
    assert "inside the run" in refusal(clearing.run, folder, first, run / "more")
    assert "inside the run" in refusal(clearing.export, run, "csv", run)
    assert snapshot(tmp_path) == before


@posix
@pytest.mark.parametrize("replacing", [False, True])
def test_a_process_killed_at_any_point_leaves_the_old_state_or_the_new(replacing, inputs, tmp_path):
    folder, first, second = inputs
    old = clearing.run(folder, first, tmp_path / "old").path
    untouched, home = snapshot(folder), tmp_path / "published"

    def attempt(point):
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir()
        if replacing:
            shutil.copytree(old, home / "run")
        arguments = [point, "run", folder, second, "--out", home / "run", "--replace"]
        return subprocess.run(
            [sys.executable, "-c", KILLED, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT, check=False
        )

    points = int(attempt(0).stderr.split()[-1])
    states = set()
    tried = sorted({*range(1, points, points // 5), *range(points - 14, points + 1, 2)})
    for point in sample(reversed(tried), one_in=5):
        assert attempt(point).returncode == -9
        states.add(k_of(home / "run") if (home / "run").exists() else None)
        assert clearing.run(folder, second, home / "run", replace=True).events[0].k == D("0.8")
        assert sorted(path.name for path in home.iterdir()) == ["run", "run.replaced-1"][: 1 + replacing]
        assert not replacing or snapshot(home / "run.replaced-1") == snapshot(old)
    assert states == {D("0.9") if replacing else None, D("0.8")}
    assert snapshot(folder) == untouched


@posix
@pytest.mark.parametrize("room", sample([100, 1500, 3000, 6000], one_in=2, start=1))
def test_a_write_that_fails_for_want_of_room(room, inputs, tmp_path):
    import resource

    folder, first, second = inputs
    clearing.run(folder, first, tmp_path / "out")
    before = snapshot(tmp_path)
    done = cli(
        "run",
        folder,
        second,
        "--out",
        tmp_path / "out",
        "--replace",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (done.returncode, "cannot be written" in done.stderr, "Traceback" in done.stderr) == (2, True, False)
    assert snapshot(tmp_path) == before
    assert clearing.run(folder, second, tmp_path / "out", replace=True).status == "written"


@pytest.mark.parametrize("size", sample(["4k", "40k", "100k"], one_in=3, start=1))
def test_a_full_disk(size, inputs, tmp_path):
    """On a file system of a few pages, mounted in a namespace of the test's own."""
    (disk := tmp_path / "disk").mkdir()
    mounted = [
        "unshare",
        "--map-root-user",
        "--mount",
        "sh",
        "-c",
        f'mount -t tmpfs -o size={size} tmpfs "$0" && "$@"; s=$?; ls -A "$0"; exit $s',
        disk,
    ]
    if not shutil.which("unshare") or subprocess.run([*mounted, "true"], capture_output=True, check=False).returncode:
        pytest.skip("cannot mount a small file system here")
    done = subprocess.run(
        [*mounted, sys.executable, "-m", "clearing", "run", *inputs[:2], "--out", disk / "run"],
        capture_output=True,
        text=True,
        cwd=ROOT,
        check=False,
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert "No space left on device" in done.stderr


@pytest.mark.parametrize(
    ("same", "replace", "codes"), [(True, [], [0, 0]), (False, [], [0, 2]), (False, ["--replace"], [0, 0])]
)
def test_two_runs_at_once_into_one_folder(same, replace, codes, inputs, tmp_path):
    folder, first, second = inputs
    home = tmp_path / "published"
    with ThreadPoolExecutor() as pool:
        done = list(
            pool.map(
                lambda each: cli("run", folder, each, "--out", home / "run", *replace),
                [first, first if same else second],
            )
        )
    assert sorted(each.returncode for each in done) == codes
    found = {k_of(run) for run in home.iterdir()}
    assert found == ({D("0.9"), D("0.8")} if replace else {D("0.9") if done[0].returncode == 0 else D("0.8")})


def test_every_file_is_flushed_before_the_run_appears(inputs, tmp_path, monkeypatch):
    flushed = set()
    monkeypatch.setattr(
        os, "fsync", lambda descriptor: (tmp_path / "out").exists() or flushed.add(os.fstat(descriptor).st_ino)
    )
    out = clearing.run(*inputs[:2], tmp_path / "out").path
    assert {path.stat().st_ino for path in (out, *out.rglob("*"))} <= flushed
