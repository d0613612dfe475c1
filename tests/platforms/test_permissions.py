"""Members' positions are confidential, so an output that replaces something keeps that thing's permissions."""

import stat

import pytest

import clearing
from clearing.support.staging import added_files, new_file, new_folder
from tests.platforms.simulated import linux
from tests.support import book, event, write

pytestmark = linux


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_a_prepared_folder_stays_private(tmp_path):
    (out := tmp_path / "out").mkdir(mode=0o700)
    with new_folder(out) as staged:
        write(staged / "a.csv", "new")
    assert mode(out) == 0o700


def test_a_file_that_is_written_again_stays_private(tmp_path):
    for name in ("a.csv", "b.csv"):
        write(tmp_path / name, "old").chmod(0o600)
    with new_file(tmp_path / "a.csv") as staged:
        write(staged, "new")
    with added_files(tmp_path) as staged:
        write(staged / "b.csv", "new")
    assert [(mode(file), file.read_text()) for file in sorted(tmp_path.glob("*.csv"))] == [(0o600, "new")] * 2


@pytest.mark.slow
def test_a_run_and_the_run_that_it_replaces_stay_private(tmp_path):
    (out := tmp_path / "out").mkdir(mode=0o700)
    clearing.run(book(tmp_path), event(tmp_path), out)
    result = clearing.run(tmp_path / "book", event(tmp_path, "k = 0.8"), out, replace=True)
    assert (mode(out), mode(result.replaced)) == (0o700, 0o700)
