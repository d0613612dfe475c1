"""Scripts go by a warning's code, so each code that the source can give has a meaning for the manual's reference."""

import ast

from clearing.support.messages import catalogue
from tests.support import ROOT

WARNING_CALLS = {"warn", "warn_of_rows", "warn_of_first_row", "at"}


def codes_in(call):
    """Yield the warning codes that one call names in its arguments, as in `warn(file, line, message("code.case"))`."""
    for argument in call.args:
        is_message = isinstance(argument, ast.Call) and getattr(argument.func, "id", "") == "message"
        code = argument.args[0] if is_message else argument
        if isinstance(code, ast.Constant) and code.value in catalogue("en"):
            yield code.value.partition(".")[0]


def test_every_warning_code_has_a_meaning():
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "clearing").rglob("*.py"))
    calls = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call))
    warnings = (call for call in calls if getattr(call.func, "attr", getattr(call.func, "id", "")) in WARNING_CALLS)
    codes = {code for call in warnings for code in codes_in(call)}
    assert {"cover_falls", "file_not_read", "poor_fit_margined"} <= codes
    assert {code for code in codes if f"meaning.{code}" not in catalogue("en")} == set()
