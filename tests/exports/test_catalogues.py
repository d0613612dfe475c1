"""Everything that an export can print has its words in every language, and a member sees only public arguments."""

import ast
import re
from typing import get_args

import pytest

from clearing.domain.actions import ACTIONS
from clearing.domain.adjustment import Differentials, Method
from clearing.domain.deliverable import Asset
from clearing.domain.reports import REPORTS
from clearing.domain.rulebook import KINDS
from clearing.exports.added_columns import SERIES_TERMS
from clearing.exports.alerts import text_without_evidence
from clearing.exports.event_descriptions import EventRow, effect_arguments
from clearing.exports.language import Language
from clearing.exports.older_runs import summarise_warning
from clearing.exports.privacy import PUBLIC_WARNINGS, public_warnings
from clearing.exports.report_layouts import BOOK, REPORT_LAYOUTS
from clearing.guards.guard_list import GUARD_CODES
from clearing.runs.cash_ledger import VIEWS
from clearing.runs.folder import open_run
from clearing.runs.provenance import Alert
from clearing.support.errors import InputWarning
from clearing.support.messages import LANGUAGES, Message, catalogue, message, placeholders
from clearing.verification.checks import EVENTS_CHECK, HASH_CHECK, READABLE_CHECK
from tests.support import ROOT

EXPORTS = ROOT / "clearing" / "exports"
ITALIAN = Language("it")


def codes_of_columns():
    columns = {name for schema in REPORTS.values() for name in schema}
    columns |= {name for report in REPORT_LAYOUTS for name in (*report.columns, *report.extra_columns)}
    columns |= {name for names in SERIES_TERMS.values() for name in names} | set(EventRow._fields)
    return {f"export.column.{re.sub('^previous_|_(cum|ex)$', '', name)}" for name in columns}


def codes_of_checks():
    names = {file.stem for folder in ("checks", "expected") for file in (ROOT / "sql" / folder).glob("*.sql")}
    return {f"check.{name}" for name in (*names, HASH_CHECK[0], EVENTS_CHECK[0], READABLE_CHECK[0])}


def codes_of_values():
    """The values of the translated columns. Those that have no list in Python are taken from verification's SQL."""
    values = {
        *KINDS,
        *get_args(Method),
        *get_args(Differentials),
        *get_args(Asset),
        "true",
        "false",
        "original",
        "correction",
    }
    sql = "\n".join(file.read_text() for file in (ROOT / "sql").glob("*/*.sql"))
    for column in ("status", "restriction", "leg"):
        expressions = re.findall(rf"(?s)('\w+'|CASE(?:(?!CASE|END).)*END)\s+AS {column}\b", sql)
        found = {value for each in expressions for value in re.findall(r"(?:^|THEN |ELSE )'(\w+)'", each)}
        assert found, column
        values |= found
    return {f"export.value.{value}" for value in values}


def codes_in_the_template():
    calls = re.findall(r"say\(([^,)]*)", (EXPORTS / "templates" / "sign-off.html").read_text())
    phrases = {phrase for call in calls for phrase in re.findall(r"""["']([\w.]+)["']""", call)}
    phrases |= set(re.findall(r'"(page\.\w+)"', (EXPORTS / "templates" / "sign-off.html").read_text()))
    return {f"export.{phrase}" for phrase in phrases}


def strings_in(node):
    if isinstance(node, ast.IfExp):
        return strings_in(node.body) + strings_in(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def phrases_in_the_source():
    """Yield each literal code given to `say` or `notice` or assigned to `phrase`, and the arguments of a call."""
    for path in EXPORTS.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") == "phrase":
                yield from ((f"export.{phrase}", None) for phrase in strings_in(node.value))
            if isinstance(node, ast.Call) and node.args:
                name = getattr(node.func, "attr", getattr(node.func, "id", ""))
                if prefix := {"say": "export.", "notice": "export.notice."}.get(name):
                    arguments = {keyword.arg for keyword in node.keywords}
                    yield from ((prefix + phrase, arguments) for phrase in strings_in(node.args[0]))


NEEDED = {
    "event types": lambda: {f"event_type.{name}" for name in (*ACTIONS, "forward_split", "reverse_split")},
    "methods": lambda: {f"export.effect.{method}" for method in get_args(Method)},
    "values": codes_of_values,
    "checks": codes_of_checks,
    "reports": lambda: {f"export.report.{report.name}" for report in (*REPORT_LAYOUTS, BOOK)},
    "columns": codes_of_columns,
    "guards": lambda: {f"export.alert.{code}" for code in GUARD_CODES},
    "public warnings": lambda: {f"meaning.{code}" for code in PUBLIC_WARNINGS},
    "template": codes_in_the_template,
    "source": lambda: {code for code, _ in phrases_in_the_source()},
}


@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("subject", NEEDED)
def test_the_catalogue_has_words_for(subject, language):
    needed = NEEDED[subject]()
    assert needed
    assert needed - set(catalogue(language)) == set()


def test_each_phrase_is_given_the_arguments_that_it_uses():
    calls = [(code, given) for code, given in phrases_in_the_source() if given is not None]
    event = open_run(ROOT / "tests" / "stored" / "run-v2-lot").events[0]
    calls += [(code, set(effect_arguments(event, ITALIAN))) for code in NEEDED["methods"]()]
    assert [code for code, given in calls if placeholders(code) - given] == []


def test_every_report_has_a_layout_and_a_sheet_name_that_excel_accepts():
    assert {report.name for report in REPORT_LAYOUTS} == {
        *REPORTS,
        "margin",
        "converted_deposits",
        "events",
        "cash_due",
        *VIEWS,
    }
    sheets = [report.sheet(Language(code)) for report in (*REPORT_LAYOUTS, BOOK) for code in LANGUAGES]
    assert [sheet for sheet in sheets if len(sheet) > 31] == []


def test_missing_words_do_not_stop_an_export():
    assert [ITALIAN.word("novel"), ITALIAN.check("novel"), ITALIAN.label("novel")] == ["novel"] * 3
    assert ITALIAN.translate(Message("of_a_later_release")) is None
    assert ITALIAN.translate(Message("highly_dilutive", {"other": "arguments"})) is None
    assert text_without_evidence(Alert("novel", "B is odd."), Language("en")) == "A guard doubted the inputs."


@pytest.mark.parametrize(
    ("code", "sentence"),
    [("expiry_suspect", "Una scadenza è dubbia."), ("not_yet_known", "Avvertenza il cui testo è in manifest.json.")],
)
def test_an_older_runs_warning_gets_a_general_sentence(code, sentence):
    warning = InputWarning(code, "a.csv:3: series IT0000000015 is odd.")
    assert summarise_warning(warning, ITALIAN) == f"a.csv:3: {sentence} Riferimenti: IT0000000015."


def test_the_arguments_of_each_public_warning_are_listed_as_public():
    for public_code, allowed in PUBLIC_WARNINGS.items():
        for code in catalogue("en"):
            if code.partition(".")[0] == public_code:
                assert placeholders(code) <= allowed, code


@pytest.mark.parametrize(
    "arguments", [{"share": "ABC", "member": "OTHER"}, {"share": message("export.short_list", items=["OTHER"])}]
)
def test_a_public_warning_with_an_unlisted_argument_loses_its_arguments(arguments):
    plain = InputWarning.at("E1.toml", 3, message("basket_without_share", share="ABC"))
    revealing = InputWarning.at("E1.toml", 3, message("basket_without_share", **arguments))
    private = InputWarning("cover_falls", "The deposit of OTHER covers less.")
    kept, general = public_warnings([plain, revealing, private])
    assert (kept, general.code) == (plain, "basket_without_share")
    assert "OTHER" in repr(revealing)
    assert "OTHER" not in repr(general)
