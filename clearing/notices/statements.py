"""Combines everything that a notice says about one value, such as the dividend, into a single finding."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Statement:
    """Holds a value as the notice states it in one place, with the words quoted.

    If the words give no reliable value, `problem` says why, as in "the figure is garbled".
    """

    value: object
    quote: str
    problem: str | None = None


@dataclass(frozen=True)
class Finding:
    """Holds the conclusion about one key of an event file, with the notice's words that support it.

    There are three cases: `value` is set; `problem` says why a person must decide (the key is *open*); or neither is
    set, because the notice does not mention the key.
    """

    value: object = None
    quotes: tuple[str, ...] = ()
    problem: str | None = None


def resolve(statements: Iterable[Statement]) -> Finding:
    """Return the value that all the statements agree on, or an open finding if any is unreliable or they differ."""
    found = list(statements)
    if unreliable := [statement for statement in found if statement.problem]:
        others = [statement.quote for statement in found if not statement.problem][:1]
        return Finding(None, (unreliable[0].quote, *others), unreliable[0].problem)
    versions: list[Statement] = []
    for statement in found:
        if all(statement.value != other.value for other in versions):
            versions.append(statement)
    if len(versions) > 1:
        return Finding(None, tuple(statement.quote for statement in versions), "its statements disagree")
    return Finding(versions[0].value, (versions[0].quote,)) if versions else Finding()


def mark_open(finding: Finding, why: str, *quotes: str) -> Finding:
    """Return the finding with its value removed and `why` as its problem, so that a person must decide."""
    return Finding(None, (*quotes, *finding.quotes), why)
