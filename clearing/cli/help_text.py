"""Lays out `--help`. The paragraph "Example:" in a command's docstring is printed last, and is not wrapped."""

import argparse
from inspect import cleandoc
from typing import Any

_EXAMPLE = "Example:"


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Wraps each paragraph of the help text to the terminal's width, except the example."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        if text.startswith(_EXAMPLE):
            return super()._fill_text(text, width, indent)
        return "\n\n".join(argparse.HelpFormatter._fill_text(self, each, width, indent) for each in text.split("\n\n"))


class Parser(argparse.ArgumentParser):
    """Parses arguments, and moves the example in a command's description to the end of its help text."""

    def __init__(self, *, description: str = "", **options: Any) -> None:
        about, heading, example = cleandoc(description).partition(_EXAMPLE)
        if heading:
            options["epilog"] = heading + example
        super().__init__(description=about.strip(), formatter_class=_Formatter, **options)
