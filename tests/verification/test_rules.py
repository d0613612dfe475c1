"""The SQL chooses each event's method for itself, and fails on anything for which it has no rule."""

from dataclasses import replace
from typing import get_args

import pytest

import clearing
from clearing.domain.actions import ACTIONS
from clearing.domain.adjustment import Method
from clearing.domain.rulebook import MethodRule
from clearing.runs.folder import open_run
from clearing.support.database import SqlFile, connect, sql_files
from clearing.verification import sql_rules
from clearing.verification.checks import begin_checks, verification_database
from tests.support import run

CHOICE_OF_METHOD = "clearing.domain.derive_adjustment.choose_method"


def with_event(folder, *, adjustment=None, rulebook=None, **fields):
    """Open a run, and change its event in memory. The manifest's reader would refuse values that Python lacks."""
    stored = open_run(folder)
    (event,) = stored.events
    event = replace(
        event,
        adjustment=replace(event.adjustment, **(adjustment or {})),
        rulebook=replace(event.rulebook, **(rulebook or {})),
        **fields,
    )
    return replace(stored, manifest=replace(stored.manifest, events=(event,)))


def failures(folder):
    with verification_database() as database:
        checks, _ = begin_checks(database, folder)()
    return {check.name: "\n".join(check.findings) for check in checks if not check.passed}


def test_a_dividend_fails_when_python_ignores_the_rulebook(tmp_path, monkeypatch):
    """OCC subtracts this dividend from strikes. By K instead, the lot of 500 would become 511."""
    monkeypatch.setattr(CHOICE_OF_METHOD, lambda *_: MethodRule())
    terms = 'rulebook = "occ"\n[terms]\ncum_price = 45\ndividend = 1'
    with pytest.raises(clearing.VerificationError, match="field method, recorded lot, from_rulebook subtract"):
        run(tmp_path, terms, type="extraordinary_dividend")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("rulebook", "type", "terms", "method"),
    [
        ("occ", "extraordinary_dividend", "dividend = 0.125", "subtract"),  # USD 12.50 a contract
        ("occ", "extraordinary_dividend", "dividend = 0.124", "nothing"),
        ("nse", "extraordinary_dividend", "cum_price = 50\ndividend = 1", "subtract"),  # 2% of the price
        ("nse", "extraordinary_dividend", "cum_price = 50.01\ndividend = 1", "nothing"),
        ("occ", "capital_return", "cash = 1\nshares_before = 5\nshares_after = 4", "deliverable"),
        ("occ", "split", "shares_before = 2\nshares_after = 3", "lot"),
    ],
)
def test_both_engines_choose_alike_at_the_edge_of_a_rule(rulebook, type, terms, method, tmp_path):
    result = run(tmp_path, f'rulebook = "{rulebook}"\n[terms]\n{terms}', type=type)  # A run verifies itself.
    assert open_run(result.path).events[0].adjustment.method == method


@pytest.mark.parametrize(
    ("rule", "finding"),
    [
        ({"identity": "none"}, "field identity, recorded classes, from_rulebook none"),
        ({"k_from": "exact"}, "field k_from, recorded rounded, from_rulebook exact"),
        ({"differentials": "per_leg"}, "field differentials, recorded per_position, from_rulebook per_leg"),
        ({"settlement_lag": 3}, "field settlement_lag, recorded 2, from_rulebook 3"),
        ({"suspends_exercise": False}, "field suspends_exercise, recorded true, from_rulebook false"),
    ],
)
def test_what_follows_from_the_rulebook_is_checked(rule, finding, saipem):
    assert finding in failures(with_event(saipem.path, rulebook=rule))["method"]


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"type": "trial"}, "event type"),
        ({"adjustment": {"method": "trial"}}, "method"),
        ({"adjustment": {"identity": "trial"}}, "identity"),
        ({"adjustment": {"differentials": "trial"}}, "differential formula"),
        ({"adjustment": {"k_from": "trial"}}, "k_from"),
    ],
)
def test_a_value_that_only_python_knows_fails(change, what, saipem):
    found = "\n".join(failures(with_event(saipem.path, **change)).values())
    assert f'the SQL has no rule for the {what} "trial"' in found


def test_a_k_that_cannot_be_computed_fails(saipem):
    assert "wrong K" in failures(with_event(saipem.path, k=None, k_published=None, terms={}))["k"]


def test_the_sql_knows_every_method_and_event_type():
    steps = {step.name: step.text for step in sql_files("steps")}
    with connect() as db:
        methods = {method for (method,) in db.execute(f"SELECT method FROM ({steps['methods']})").fetchall()}
    assert methods == set(get_args(Method))
    assert [name for name in ACTIONS if f"'{name}'" not in steps["event_formulas"]] == []


@pytest.mark.parametrize(
    ("version", "texts"),
    [(1, ["a v1", "b v2"]), (2, ["a v2", "b v2"]), (3, ["a now", "b now", "-- since: 3"])],
)
def test_an_older_rule_serves_its_own_format_and_those_before(version, texts, monkeypatch):
    folders = {
        "steps": [SqlFile("a", "a now"), SqlFile("b", "b now"), SqlFile("c", "-- since: 3")],
        "v2/steps": [SqlFile("a", "a v2"), SqlFile("b", "b v2")],
        "v1/steps": [SqlFile("a", "a v1")],
    }
    monkeypatch.setattr(sql_rules, "FORMAT_VERSION", 3)
    monkeypatch.setattr(sql_rules, "sql_files", lambda folder: folders.get(folder, []))
    assert [sql.text for sql in sql_rules.rules_for_version("steps", version)] == texts
