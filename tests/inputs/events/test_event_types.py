"""Every type of event is complete, and a type or a method that is only partly built fails loudly."""

import re
from dataclasses import replace
from fractions import Fraction

import pytest

import clearing
from clearing.domain.action import Action
from clearing.domain.actions import ACTIONS
from clearing.domain.derive_adjustment import derive_adjustment
from clearing.domain.rulebook import MethodRule
from clearing.inputs.rulebooks import built_in, built_in_names
from clearing.support.messages import LANGUAGES, catalogue
from tests.support import ROOT, D

MADE_UP_FIGURES = {"cum_price": D("10.50"), "shares_after": D(4), "offer_price": D(12), "fraction": D("0.25")}
MADE_UP_DETAILS = {"new_expiry": "2024-06-21", "distributed_security": "NEW"}
each_type = pytest.mark.parametrize("kind", ACTIONS.values(), ids=ACTIONS)


def example_of(kind):
    """Return a made-up action with the terms that its type requires. A figure that is not listed above is 2."""
    forms = {term.name: term.form for term in kind.terms if term.is_required}
    return kind(
        figures={name: MADE_UP_FIGURES.get(name, D(2)) for name in forms if forms[name] in ("price", "count")},
        new_underlying="NEW" if "new_underlying" in forms else None,
        basket={"OLD": D(1), "NEW": D("0.50")} if "basket" in forms else {},
        details={term.name: MADE_UP_DETAILS[term.name] for term in kind.terms if term.name in MADE_UP_DETAILS},
        fair_values={"IT0000000001": D(1)} if "fair_values" in forms else {},
    )


def test_every_subclass_of_action_is_listed():
    def subclasses(base):
        return {kind for child in base.__subclasses__() for kind in (child, *subclasses(child))}

    assert subclasses(Action) == set(ACTIONS.values())


@each_type
def test_a_type_has_a_template_that_explains_it_and_each_term(kind):
    template = clearing.new(kind.type)
    assert kind.__doc__
    assert template.startswith(f"# {kind.__doc__.splitlines()[0]}\n")
    assert [term.name for term in kind.terms if not term.about or term.about not in template] == []


@each_type
@pytest.mark.parametrize("language", LANGUAGES)
def test_the_terms_of_a_type_have_names_in_each_language(kind, language):
    assert {f"term.{term.name}" for term in kind.terms} - set(catalogue(language)) == set()


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_type_has_a_name_in_each_language(language):
    assert {f"event_type.{name}" for name in ACTIONS} - set(catalogue(language)) == set()


@each_type
@pytest.mark.parametrize("rulebook", built_in_names())
def test_a_type_has_a_derivation_in_each_language_at_each_venue(kind, rulebook):
    published_k = D("0.8") if kind.needs_published_k else None
    lines = derive_adjustment(example_of(kind), "OLD", built_in(rulebook), published_k).derivation
    for language in LANGUAGES:
        assert any("K" in line.text(language) for line in lines)


@each_type
def test_a_type_has_its_formula_in_the_verification_sql(kind):
    (file,) = (ROOT / "sql" / "steps").glob("*_event_formulas.sql")
    assert re.search(rf"WHEN type (= |IN \([^)]*)'{kind.type}'", file.read_text(encoding="utf-8"))


@each_type
def test_a_type_is_in_the_manual(kind):
    assert f"## {kind.type}\n" in (ROOT / "docs" / "reference" / "event-types.md").read_text(encoding="utf-8")


def test_a_formula_is_the_same_in_every_language():
    formulas = [
        {code: text for code, text in catalogue(language).items() if code.startswith("formula.")}
        for language in LANGUAGES
    ]
    assert formulas[0]
    assert all(other == formulas[0] for other in formulas)


def test_a_derivation_is_translated_line_for_line():
    # (10.50 − 2) ÷ 10.50 = 17/21 = 0.809523809523…
    lines = derive_adjustment(example_of(ACTIONS["extraordinary_dividend"]), "OLD", built_in("idem"), None).derivation
    assert [line.text("it") for line in lines] == [
        "K = (prezzo cum − dividendo) ÷ prezzo cum",
        "  = (10,50 − 2) ÷ 10,50",
        "  = 0,809523809523… → 0,809524 (a 6 decimali, metà per eccesso)",
    ]


@pytest.mark.parametrize("unknown", [{"method": "unbuilt"}, {"k_from": "unbuilt"}, {"when": "unbuilt"}])
def test_an_unknown_choice_in_a_rule_stops_the_derivation(unknown):
    rules = replace(built_in("idem"), methods=(MethodRule(types=("split",), **unknown),))
    split = ACTIONS["split"](figures={"shares_before": Fraction(1), "shares_after": Fraction(2)})
    with pytest.raises(AssertionError, match="unbuilt"):
        derive_adjustment(split, "OLD", rules, None)
