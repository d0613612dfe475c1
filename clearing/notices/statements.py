"""Combines all the passages of a notice that give one value, such as the dividend, into a single result."""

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
    """Holds what a notice says for one key of an event file, with the notice's words that support the value.

    If the notice is clear, `value` is set. If the notice is garbled or contradicts itself, `problem` says why a person
    must decide, and the key is called *open*. If the notice does not mention the key, neither is set.
    """

    value: object = None
    quotes: tuple[str, ...] = ()
    problem: str | None = None


def resolve(statements: Iterable[Statement]) -> Finding:
    """Combine the values that several passages of a notice give for one key into a single result.

    If the passages agree, the result has their value. If they disagree, or any passage is unclear, the result has no
    value and says why a person must decide.
    """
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
    """Return a copy of a value parsed from a notice, with the value removed so that a person must decide it.

    `why` is the reason that the draft event shows, and `quotes` are further words of the notice to show with it.
    """
    return Finding(None, (*quotes, *finding.quotes), why)
