"""How a file was understood, so that a person can see a misreading that no rule can."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PassedOver:
    """Rows of one sort that are not records of their own, such as totals or shares."""

    what: str
    rows: int
    first_line: int


@dataclass(frozen=True)
class ParseReport:
    """One table as read.

    `columns` gives the origin of each column of the contract: the user's header, or what stood in for one.
    `ignored` are the headers that took no role, and are only carried along. `first_row` is the record on `first_line`.
    """

    file: str
    table: str
    dialect: dict[str, str]
    columns: dict[str, str]
    ignored: tuple[str, ...]
    passed_over: tuple[PassedOver, ...]
    first_line: int | None
    first_row: dict[str, str]
