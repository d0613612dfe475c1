"""Every message that the code can give is in every language, with the arguments that the code passes."""

import ast
from datetime import date

import msgspec
import pytest

from clearing.support.messages import LANGUAGES, Message, catalogue, message, placeholders
from tests.support import ROOT, D


def message_calls():
    """Yield the place, the code and the argument names of each `message("code", ...)` in the source."""
    for path in (ROOT / "clearing").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "message" and node.args:
                first = node.args[0]
                for code in [first.body, first.orelse] if isinstance(first, ast.IfExp) else [first]:
                    if isinstance(code, ast.Constant):
                        yield f"{path.name}:{node.lineno}", code.value, {keyword.arg for keyword in node.keywords}


@pytest.mark.parametrize("language", [language for language in LANGUAGES if language != "en"])
def test_a_translation_has_the_same_messages_and_arguments_as_english(language):
    assert set(catalogue(language)) ^ set(catalogue("en")) == set()
    assert [code for code in catalogue("en") if placeholders(code, language) != placeholders(code)] == []


def test_the_source_gives_only_messages_of_the_catalogue_with_their_arguments():
    calls = list(message_calls())
    assert calls
    assert [(place, code) for place, code, _ in calls if code not in catalogue("en")] == []
    assert [(place, code) for place, code, given in calls if None not in given and placeholders(code) - given] == []


@pytest.mark.parametrize(
    ("template", "value", "english", "italian"),
    [
        ("{x}", "1.5", "1.5", "1.5"),
        ("{x:number}", D("-9.64"), "-9.64", "-9,64"),
        ("{x:number}", "3.20 ÷ (3.20 + 1.35).", "3.20 ÷ (3.20 + 1.35).", "3,20 ÷ (3,20 + 1,35)."),
        ("{x:date}", date(2022, 7, 5), "2022-07-05", "05/07/2022"),
        ("{x:lot/lots}", 1, "1 lot", "1 lot"),
        ("{x:lot/lots}", 1200, "1,200 lots", "1.200 lots"),
        ("{x:word:is/are}", 2, "are", "are"),
        ("{x}", list("ABCDE"), "A, B, C and 2 more", "A, B, C e altri 2"),
        ("{x:all}", list("ABCDE"), "A, B, C, D, E", "A, B, C, D, E"),
        ("{x}", "{braces}", "{braces}", "{braces}"),
    ],
)
def test_a_placeholder_is_filled_in_each_language(template, value, english, italian, monkeypatch):
    for language in LANGUAGES:
        monkeypatch.setitem(catalogue(language), "trial", template)
    assert [message("trial", x=value).text(language) for language in LANGUAGES] == [english, italian]


def test_a_message_survives_json_with_the_messages_inside_it():
    whole = message("and_more_rows", first=message("list_cut_short", first=["A", "B"], more=4), rows=2)
    stored = msgspec.json.decode(msgspec.json.encode(whole), type=Message)
    assert stored.text("it") == "A, B e altri 4 (e 2 altre righe)"
