"""Rewrite the table in docs/rulebooks.md that shows what each built-in rulebook does for each type of event."""

import re
from pathlib import Path

from clearing.domain.actions import ACTIONS
from clearing.domain.rulebook import MethodRule, Rulebook
from clearing.inputs.rulebooks import built_in, built_in_names

PAGE = Path(__file__).parent.parent / "docs" / "rulebooks.md"
_GENERATED = re.compile(r"(?<=<!-- make_rulebook_table.py -->\n).*?(?=<!-- end -->)", re.DOTALL)


def _always_applies(rule: MethodRule) -> bool:
    return not (rule.when or rule.least_cash or rule.least_part or rule.method in ("contracts", "subtract"))


def _methods(rulebook: Rulebook, event_type: str) -> list[str]:
    """Return the methods that a rulebook may choose for a type of event, in the order in which it tries them."""
    if fixed := ACTIONS[event_type].method:
        return [fixed]
    methods: list[str] = []
    for rule in rulebook.methods:
        if event_type in rule.types:
            methods.append(rule.method)
            if _always_applies(rule):
                return methods
    return [*methods, "lot"]


def _cell(rulebook: Rulebook, event_type: str) -> str:
    methods = "/".join(_methods(rulebook, event_type))
    by_standing = {"source": methods, "assumed": f"*{methods}*?", "refused": "**refused**"}
    return by_standing[rulebook.standing[event_type].kind]


def table() -> str:
    """Return the table as Markdown. Types of event that every rulebook treats alike share a row."""
    names = built_in_names()
    types_by_cells: dict[tuple[str, ...], list[str]] = {}
    for event_type in ACTIONS:
        cells = tuple(_cell(built_in(name), event_type) for name in names)
        types_by_cells.setdefault(cells, []).append(f"`{event_type}`")
    rows = [("Event", *(f"`{name}`" for name in names))]
    rows += [(", ".join(types), *cells) for cells, types in types_by_cells.items()]
    header, *body = (f"| {' | '.join(row)} |\n" for row in rows)
    return header + "|---" * len(rows[0]) + "|\n" + "".join(body)


def main() -> None:
    PAGE.write_text(_GENERATED.sub(table(), PAGE.read_text(encoding="utf-8")), encoding="utf-8")


if __name__ == "__main__":
    main()
