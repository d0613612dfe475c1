from pathlib import Path

import pytest

from clearing.exports import export_run
from clearing.support.hashing import sha256
from clearing.verification.verify_run import verify

VERIFIED = {}


@pytest.fixture(autouse=True)
def verify_each_run_once(monkeypatch):
    """Make `export` verify a run only once while its files are unchanged, since that is most of an export's time."""

    def verify_once(run):
        files = sorted(path for path in Path(run).resolve().rglob("*") if path.is_file())
        key = tuple((path, sha256(path)) for path in files)
        if key not in VERIFIED:
            VERIFIED[key] = verify(run)
        return VERIFIED[key]

    monkeypatch.setattr(export_run, "verify", verify_once)
