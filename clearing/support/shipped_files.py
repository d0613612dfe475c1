"""Locates the `sql/` and `data/` folders: inside the package once installed, and beside the package in a checkout."""

from pathlib import Path


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parent.parent
    return package / f"_{name}" if (package / f"_{name}").is_dir() else package.parent / name


DATA = _shipped("data")
SQL = _shipped("sql")
