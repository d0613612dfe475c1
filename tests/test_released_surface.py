"""A program written against a release keeps working. Each `stored/surface-*.json` describes a release."""

import json
import tomllib

import polars as pl
import pytest

from clearing.cli.main import build_parser
from clearing.support.messages import catalogue
from tests import surface
from tests.support import ROOT, SAIPEM, cli

STORED = ROOT / "tests" / "stored"
RELEASES = {path.stem: json.loads(path.read_text()) for path in sorted(STORED.glob("surface-*.json"))}


def released(part):
    """Parametrize a test by each name in one part of each release's surface, with what that release had for it."""
    cases = [
        pytest.param(name, then, id=f"{release}-{name}")
        for release, whole in RELEASES.items()
        for name, then in whole[part].items()
    ]
    return pytest.mark.parametrize(("name", "then"), cases)


@released("python")
def test_a_public_name_keeps_its_parameters_and_members(name, then):
    now = surface.python_names()[name]
    assert set(then["members"]) <= set(now["members"])
    assert [each for each in now["parameters"] if each in then["parameters"]] == then["parameters"]
    positional = [each for each in then["parameters"] if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert now["parameters"][: len(positional)] == positional
    assert [name for name, _, default in now["parameters"] if default is None] == [
        name for name, _, default in then["parameters"] if default is None
    ]


@released("commands")
def test_a_command_keeps_its_arguments(name, then):
    now = surface.commands(build_parser())[name]
    assert now["positional"] == then["positional"]
    for flag, choices in then["flags"].items():
        assert set(choices) <= set(now["flags"][flag])


@pytest.mark.slow
def test_json_keeps_its_keys(saipem):
    documents = {
        "k": cli("k", SAIPEM[1], "--json").stdout,
        "run": cli("run", *SAIPEM, "--dry-run", "--json").stdout,
        "check": cli("check", *SAIPEM, "--json").stdout,
        "status": cli("status", STORED / "desk-v2-corrected", "--date", "2023-03-07", "--json").stdout,
        "manifest": (saipem.path / "manifest.json").read_text(),
    }
    for release in RELEASES.values():
        for name, keys in release["json"].items():
            assert set(keys) - surface.json_keys(json.loads(documents[name])) == set(), name


@released("tables")
def test_a_table_keeps_its_columns_in_their_order(name, then, saipem):
    columns = [[column, str(dtype)] for column, dtype in pl.read_parquet_schema(saipem.path / name).items()]
    assert [column for column in columns if column in then] == then


def test_every_released_warning_code_can_still_be_given():
    codes = {code.partition(".")[0] for code in catalogue("en")}
    assert set(RELEASES["surface-v2"]["warning_codes"]) - codes == set()


def test_the_version_is_shown_and_recorded(saipem):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert version != "0.1.0"  # which both earlier releases recorded
    assert cli("--version").stdout.strip() == f"clearing {version}"
    assert json.loads((saipem.path / "manifest.json").read_text())["clearing_version"] == version
