"""Finds a table's header row, and works out which of our columns each header stands for: that header's "role"."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

from clearing.domain.book_columns import GROSS, IN_A_SYMBOL
from clearing.domain.table_contract import Column, Table
from clearing.inputs.tables.mapping import FeedMapping, StatedLayout, extra_columns
from clearing.support import limits
from clearing.support.csv_cells import FORMULA_START
from clearing.support.spelling import folded

HEADER_WITHIN = 50
"""The number of rows at the top of a table that are searched for its header."""
_PURCHASE_LOT_NUMBER = re.compile(r"(?i)^lot(to)? ?#$")
"""Matches "Lot #", which numbers a purchase. With its punctuation ignored, that name would pass for the lot size."""

NumberedRows = Iterable[tuple[int, Sequence[str]]]


@dataclass(frozen=True)
class Header:
    """Describes a file's header row, and which column of our `table` each of the file's columns stands for.

    `names` are the user's headers. `roles` gives our name for each, such as `strike` for "Strike Price", or None if the
    column is only copied to the output.
    """

    table: Table
    line: int
    names: tuple[str, ...]
    roles: tuple[str | None, ...]
    supplied: tuple[str, ...] = ()
    """The columns that the file lacks and the mapping supplies."""
    weak: frozenset[str] = frozenset()
    """Our columns that were recognised by a vague header which often means something else, such as Price or Symbol."""
    extras: dict[str, str] = field(default_factory=dict)
    """The user's header for each optional side column that the file has, such as `business_date` or `version`."""
    titles: tuple[str, ...] = ()
    """The text of each row above the header."""
    mapped: dict[str, str] = field(default_factory=dict)
    """Our column for each header that the user's mapping translates. Keys have no case or punctuation."""
    stated: StatedLayout = field(default_factory=StatedLayout)
    is_in_file: bool = True
    """False if the file has no header row and the mapping names the columns. `line` is then the first data row's."""

    @property
    def first_body_line(self) -> int:
        return self.line + 1 if self.is_in_file else self.line

    def has(self, name: str) -> bool:
        """Return whether our column `name` is available, either from the file or from the user's mapping."""
        return name in self.roles or name in self.supplied or (name in GROSS and "quantity" in self.roles)

    def name_of(self, role: str) -> str:
        """Return the user's header for one of our columns, or our own name if the file lacks that column."""
        return self.names[self.roles.index(role)] if role in self.roles else role

    @property
    def absent(self) -> list[str]:
        """The required columns that neither the file nor the mapping gives."""
        return [column.name for column in self.table.columns if column.need != "nothing" and not self.has(column.name)]

    @property
    def missing(self) -> list[str]:
        """The required columns that the file and the mapping lack, except any that contract symbols may supply.

        For example, a symbol such as `AAPL260619C00200000` supplies the expiry and the strike.
        """
        is_mapped = "class_symbol" in self.roles and folded(self.name_of("class_symbol")) in self.mapped
        may_be_symbols = "class_symbol" in self.weak or is_mapped or bool(self.stated.symbols)
        from_symbols = IN_A_SYMBOL if self.table.contract_symbols and may_be_symbols else ()
        return [name for name in self.absent if name not in from_symbols]

    @property
    def score(self) -> tuple[bool, bool, int]:
        """A sort key for choosing among candidate header rows: the more of our columns a row names, the higher.

        A row that has all the required columns beats any row that does not.
        """
        return not self.absent, not self.missing, len(set(self.roles) - {None})

    @property
    def columns(self) -> list[str]:
        """The name that we use for each of the file's columns: ours if recognised, or else the user's header."""
        pairs = enumerate(zip(self.roles, self.names, strict=True), 1)
        return [role or name or f"column_{number}" for number, (role, name) in pairs]

    @property
    def own(self) -> list[str]:
        """The headers of the user's extra columns, which match none of ours and are copied to the output unchanged."""
        return [name for name, role in zip(self.names, self.roles, strict=True) if name and not role]

    @property
    def unmapped(self) -> list[str]:
        """The headers that we did not recognise and that the user's mapping does not mention, even to ignore them."""
        return [name for name in self.own if folded(name[:200]) not in self.mapped]

    @cached_property
    def skipped_values(self) -> dict[int, tuple[str, ...]]:
        """The values that mark a row to be skipped, by column index, as the mapping's `[layout.skip]` lists them.

        The mapping may name a column by the user's header or by our name for the column.
        """
        by_name = {folded(name): index for names in (self.columns, self.names) for index, name in enumerate(names)}
        return {by_name[folded(key)]: values for key, values in self.stated.skip.items() if folded(key) in by_name}


def match_header(table: Table, line: int, row: Sequence[str], mapping: FeedMapping) -> Header:
    """Treat one row as the header of `table`, and work out which of our columns each name in the row stands for."""
    names = [re.sub(f"^'({FORMULA_START})", r"\1", cell.strip().lstrip("\ufeff")) for cell in row]
    while names and not names[-1]:
        names.pop()
    mapped = mapping.headers_of(table)
    unassigned = _candidate_names(names, mapped)
    roles: list[str | None] = [None] * len(names)
    weak = set()
    for column in table.columns_read:
        if column in table.stand_ins and set(GROSS) & set(roles):
            break
        for occurrence, index in enumerate(_indexes_of(column, unassigned, mapped)):
            name = unassigned.pop(index)
            if name in _folded_names(column.ambiguity.names) and name not in mapped:
                weak.add(column.name)
            if occurrence and column.name in table.repeats:
                names[index] += f" ({occurrence + 1})"
            else:
                roles[index] = column.name
    extras = {
        column.name: names[indexes[0]]
        for column in extra_columns(table)
        if (indexes := _indexes_of(column, unassigned, mapped))
    }
    return Header(
        table,
        line,
        tuple(names),
        tuple(roles),
        supplied=_supplied_columns(table, roles, mapping),
        weak=frozenset(weak),
        extras=extras,
        mapped=mapped,
        stated=mapping.layout_of(table),
    )


def find_header(rows: NumberedRows, tables: Sequence[Table], mapping: FeedMapping) -> Header | None:
    """Return the first row that is a complete header of one of the tables, or else the row that comes closest."""
    best, rows_above = None, list[str]()
    for line, row in rows:
        for table in tables:
            header = match_header(table, line, row[: limits.COLUMNS + 1], mapping)
            if any(header.roles) and (best is None or header.score > best.score):
                best = replace(header, titles=tuple(rows_above))
        if best and not best.missing:
            break
        rows_above.append(" ".join(filter(None, row)))
    return best


def find_or_supply_header(rows: NumberedRows, tables: Sequence[Table], mapping: FeedMapping) -> Header | None:
    """Return a table's header: from the user's mapping if that names the columns, or else by searching `rows`."""
    names = mapping.layout_of(tables[0]).header
    if names is None:
        return find_header(rows, tables, mapping)
    filled = [(line, row) for line, row in rows if any(row)]
    names = names or ("",) * usual_width(row for _, row in filled)
    numbered = [name or f"column_{number}" for number, name in enumerate(names, 1)]
    first_line = next((line for line, row in filled if sum(map(bool, row)) > 1), 1)
    header = match_header(tables[0], first_line, numbered, mapping)
    titles = tuple(" ".join(filter(None, row)) for line, row in filled if line < first_line)
    return replace(header, is_in_file=False, titles=titles)


def usual_width(rows: Iterable[Sequence[str]]) -> int:
    """Return the number of cells that most of the rows have. In a tie, the larger number wins."""
    counts = Counter(len(row) for row in rows if any(row))
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _candidate_names(names: Sequence[str], mapped: dict[str, str]) -> dict[int, str]:
    """Return, by column index, the headers that may stand for one of our columns, without case or punctuation.

    "Lot #" usually numbers a purchase and is not the lot size, so it is left out unless the user's mapping names it.
    """
    keys = [folded(name[:200]) for name in names]
    return {
        index: key
        for index, key in enumerate(keys)
        if not _PURCHASE_LOT_NUMBER.search(names[index]) or (key in mapped and keys.count(key) == 1)
    }


@cache
def _folded_names(names: str) -> frozenset[str]:
    return frozenset(folded(name) for name in names.split(",") if name)


def _indexes_of(column: Column, names: dict[int, str], mapped: dict[str, str]) -> list[int]:
    """Return the indexes of the file's headers that stand for our `column`.

    A header that the user's mapping translates is preferred, then the column's own name, and then its aliases in order.
    """
    if indexes := [index for index, name in names.items() if mapped.get(name) == column.name]:
        return indexes
    for aliases in (column.name, *column.aliases.split(";")):
        known = _folded_names(aliases)
        if indexes := [index for index, name in names.items() if name not in mapped and name in known]:
            return indexes
    return []


def _supplied_columns(table: Table, roles: Sequence[str | None], mapping: FeedMapping) -> tuple[str, ...]:
    """Return our columns that a file lacks but the user's mapping fills, by a constant or a copy of another column."""
    available = {*mapping.constants, *(name for name, origin in mapping.same_as.items() if origin in roles)}
    wanted = table.columns_read if "quantity" in roles else table.columns
    return tuple(column.name for column in wanted if column.name in available and column.name not in roles)
