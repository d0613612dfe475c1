"""One rule tells a replaced run by its folder's name."""

from pathlib import Path

import pytest

from clearing.runs.replaced_names import former_name, kept_as, kept_number


@pytest.mark.parametrize(
    ("name", "former", "number"),
    [
        ("2024-06-14.replaced-12", "2024-06-14", 12),
        ("run.replaced-1.bak", "run", 1),
        ("run.replaced-2 - Copy", "run", 2),
        ("run", None, 0),
        ("run.replaced-prices", None, 0),
    ],
)
def test_what_a_name_says(name, former, number):
    assert (former_name(Path("runs", name)), kept_number(Path("runs", name))) == (former, number)


def test_the_name_given():
    assert kept_as(Path("runs/a.b"), 3) == Path("runs/a.b.replaced-3")
