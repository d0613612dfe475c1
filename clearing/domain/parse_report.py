"""Reports how each file was read, so that a person can notice a misreading that no rule could detect."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class PassedOver:
    """Counts the rows of one sort that were not read as records, such as totals or holdings of shares."""

    what: str
    rows: int
    first_line: int


@dataclass(frozen=True)
class ParseReport:
    """Describes how one table was read. `clearing check` prints it, and a run's manifest stores it.

    `columns` says where each of our columns came from, which is usually a header of the user's. `ignored` lists the
    headers that were only carried along. `first_row` holds the values that were read from line `first_line`.
    """

    file: str
    table: str
    dialect: dict[str, str]
    columns: dict[str, str]
    ignored: tuple[str, ...]
    passed_over: tuple[PassedOver, ...]
    first_line: int | None
    first_row: dict[str, str]
    signed_quantity: bool = False
    """Whether long and short were both read from the sign of one quantity, with no column for the side."""

    def with_passed_over(self, *more: PassedOver) -> "ParseReport":
        """Return this report with further rows counted as passed over."""
        return replace(self, passed_over=tuple(sorted((*self.passed_over, *more), key=lambda rows: rows.first_line)))

    def with_role(self, role: str, header: str) -> "ParseReport":
        """Return this report with one of the ignored headers recorded as the origin of our column `role`."""
        ignored = tuple(name for name in self.ignored if name != header)
        return replace(self, columns=self.columns | {role: header}, ignored=ignored)
