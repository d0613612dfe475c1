import gc
import os
import shutil
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

import clearing
from clearing.evening.write import write_run
from clearing.verification.checks import Check
from scripts.make_positions import spread
from tests.sampling import FULL
from tests.support import SAIPEM, shared, snapshot


@pytest.fixture(scope="session")
def saipem(tmp_path_factory):
    """The run of the Saipem evening. Tests must not change it."""
    return clearing.run(*SAIPEM, tmp_path_factory.mktemp("saipem") / "run")


@pytest.fixture(scope="session")
def demo_result(tmp_path_factory):
    """What the demo returned. Tests must not change its files."""
    return clearing.demo(tmp_path_factory.mktemp("demo") / "clearing-demo")


@pytest.fixture(scope="session")
def demo(demo_result):
    """A folder in which the demo has written `clearing-demo/`. Tests must copy it before they change it."""
    return demo_result.inputs.parent.parent


@pytest.fixture
def saipem_copy(saipem, tmp_path):
    return shutil.copytree(saipem.path, tmp_path / "copy")


@pytest.fixture(scope="session")
def idem(tmp_path_factory):
    """The real IDEM market of 26 November 2015, as imported."""
    files = shared("ccg", "ClassFile_20151126.XML"), shared("ccg", "riskarray_20151126.csv")
    return clearing.import_ccg(*files, tmp_path_factory.mktemp("idem") / "book").path


@pytest.fixture(scope="session")
def idem_held(idem, tmp_path_factory):
    """The same with made-up positions."""
    book = shutil.copytree(idem, tmp_path_factory.mktemp("idem-held") / "book")
    spread(pl.read_parquet(book / "series.parquet"), 40_000, 12, seed=1).write_parquet(book / "positions.parquet")
    return book


_VERIFIED = {}
"""The verification of each run that the SQL has checked in this process, by the hashes of the run's files."""


def _contents(run):
    return frozenset(snapshot(Path(run)).items())


@pytest.fixture(autouse=True)
def verify_once(monkeypatch):
    """Spare `export` from verifying files that have been verified already, since that is half of its time.

    The files may have been verified when the run was made, or in another folder. `clearing.verify` is left as it is.
    """

    def verify(run):
        if (key := _contents(run)) not in _VERIFIED:
            _VERIFIED[key] = clearing.verify(run)
        return replace(_VERIFIED[key], path=Path(run))

    def write_run_and_remember(*arguments):
        run = write_run(*arguments)
        checks = tuple(Check(check.name, check.question, ()) for check in run.manifest.checks)
        _VERIFIED[_contents(run.path)] = clearing.Verification(run.path, checks)
        return run

    monkeypatch.setattr("clearing.exports.export_run.verify", verify)
    if not FULL:
        monkeypatch.setattr("clearing.evening.steps.write_run", write_run_and_remember)
    return verify


def pytest_configure():
    """Keep each worker on a core of its own, since handing small tasks to another busy core costs more than they do.

    The full tests leave polars and DuckDB their threads, which can reveal a result that depends on the order of rows.
    """
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    if worker and not FULL and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[int(worker.removeprefix("gw")) % len(cores)]})


def pytest_collection_finish():
    """Keep the garbage collector from walking the imported libraries and the collected tests again and again."""
    gc.freeze()
    gc.set_threshold(50_000)
