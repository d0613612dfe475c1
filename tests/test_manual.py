"""The manual's reference is current, and the examples in the public functions' docstrings run."""

import inspect
import shutil
from datetime import date
from decimal import Decimal

import pytest

import clearing
from scripts import make_reference

FUNCTIONS = [name for name in clearing.__all__ if inspect.isfunction(getattr(clearing, name))]


@pytest.mark.parametrize("name", make_reference.PAGES)
def test_a_reference_page_is_what_the_code_generates(name):
    written = (make_reference.FOLDER / name).read_text(encoding="utf-8")
    assert written == make_reference.page(name), "run: python -m scripts.make_reference"


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_an_example_that_runs(name, demo, tmp_path, monkeypatch):
    _, heading, example = inspect.getdoc(getattr(clearing, name)).partition("Example:\n")
    assert heading
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "copy"))
    exec(inspect.cleandoc("\n" + example), {"clearing": clearing, "date": date, "Decimal": Decimal})
