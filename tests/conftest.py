import shutil
from pathlib import Path

import polars as pl
import pytest

import clearing
from clearing.support.hashing import sha256
from scripts.make_positions import spread
from tests.support import SAIPEM, shared


@pytest.fixture(scope="session")
def saipem(tmp_path_factory):
    """The run of the Saipem evening. Tests must not change it."""
    return clearing.run(*SAIPEM, tmp_path_factory.mktemp("saipem") / "run")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """A folder in which the demo has written `clearing-demo/`. Tests must copy it before they change it."""
    folder = tmp_path_factory.mktemp("demo")
    clearing.demo(folder / "clearing-demo")
    return folder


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


@pytest.fixture(autouse=True)
def verify_once(monkeypatch):
    """Make `export` verify a run only once while its files are unchanged, since that is most of an export's time."""

    def verify(run):
        files = sorted(path for path in Path(run).resolve().rglob("*") if path.is_file())
        key = (str(run), *((path, sha256(path)) for path in files))
        if key not in _VERIFIED:
            _VERIFIED[key] = clearing.verify(run)
        return _VERIFIED[key]

    monkeypatch.setattr("clearing.exports.export_run.verify", verify)
    return verify
