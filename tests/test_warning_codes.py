"""Scripts go by a warning's code, so each one that the source can give is in the manual."""

import ast
import re

import pytest

from tests.support import ROOT


def codes_in(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    takes_code_first = (name in ("warn_text", "InputWarning") and len(call.args) > 1) or "only_warns" in keywords
    for given in (keywords.get("warn"), *call.args[:takes_code_first]):
        if isinstance(given, ast.Constant) and given.value:
            yield given.value


@pytest.mark.slow
def test_every_code_is_in_the_manual():
    trees = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "clearing").rglob("*.py")]
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    codes = {code for call in calls for code in codes_in(call)}
    manual = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("warnings.md", "desk.md"))
    assert {"cover_falls", "maybe_lepo", "file_not_read"} <= codes
    assert codes - set(re.findall(r"`(\w+)`", manual)) == set()
