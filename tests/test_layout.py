"""Imports run one way, and an `__init__.py` does no work."""

import ast

import pytest

from tests.support import ROOT

LAYERS = [
    "cli", "demonstration", "desk", "evening", "guards", "reconciliation", "exports", "queries", "notices", "valuation",
    "margins", "verification", "apply", "comparison", "runs", "plan", "inputs", "domain", "support", "pricing",
]  # fmt: skip
MODULES = sorted(path for path in (ROOT / "clearing").rglob("*.py") if not path.name.startswith("__"))


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("clearing."):
            yield node.module.split(".")[1]


def layer(path):
    return path.relative_to(ROOT / "clearing").parts[0].removesuffix(".py")


@pytest.mark.slow
def test_imports_run_down_the_layers():
    upward = [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in MODULES
        for name in imported(path)
        if LAYERS.index(name) < LAYERS.index(layer(path))
    ]
    assert upward == []


@pytest.mark.parametrize(
    ("folder", "unknown"), [("plan", "inputs"), ("verification", "plan"), ("verification", "apply")]
)
def test_what_a_step_must_not_know(folder, unknown):
    assert [path.name for path in MODULES if layer(path) == folder and unknown in imported(path)] == []


def test_a_folders_init_only_says_what_it_is_for():
    inits = (ROOT / "clearing").glob("*/**/__init__.py")
    assert [path for path in inits if len(ast.parse(path.read_text(encoding="utf-8")).body) != 1] == []
