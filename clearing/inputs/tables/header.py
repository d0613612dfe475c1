"""The search for a table's header, and the role that each of its names takes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

from clearing.domain.book_columns import GROSS, IN_A_SYMBOL
from clearing.domain.table_contract import Column, Table
from clearing.inputs.tables.mapping import extras_of
from clearing.inputs.tables.read_state import Reading
from clearing.support import limits
from clearing.support.columns import LINE
from clearing.support.csv_cells import FORMULA_START
from clearing.support.errors import Fault, InputError, input_error, suggestion
from clearing.support.spelling import folded

_RESERVED = (LINE, "__row", "__bad", "__total", "__empty", "file_row_number")
_FIX = "or translate your headers with --mapping"
_OTHER_MEANING = re.compile(r"(?i)^lot(to)? ?#$")
"""Punctuation does not count in a header, except that "Lot #" numbers a purchase."""
HEADER_WITHIN = 50
"""The header is looked for in this many first rows."""


@dataclass(frozen=True)
class Header:
    """A row read as the header of `table`. `roles` gives each cell's column of the contract, if it has one."""

    table: Table
    line: int
    names: tuple[str, ...]
    roles: tuple[str | None, ...]
    supplied: tuple[str, ...] = ()
    """Columns that the file lacks and the mapping gives."""
    weak: frozenset[str] = frozenset()
    """Roles taken on a name that may well mean something else, such as Price or Symbol."""
    extras: dict[str, str] = field(default_factory=dict)
    """The user's name for each of the table's `extras` that the file has."""
    titles: tuple[str, ...] = ()
    """The text of the rows above."""

    def has(self, name: str) -> bool:
        """Whether the rows will have this column, from wherever it comes."""
        return name in self.roles or name in self.supplied or (name in GROSS and "quantity" in self.roles)

    def name_of(self, role: str) -> str:
        return self.names[self.roles.index(role)] if role in self.roles else role

    @property
    def lacking(self) -> list[str]:
        return [c.name for c in self.table.columns if c.need != "nothing" and not self.has(c.name)]

    @property
    def missing(self) -> list[str]:
        """What is `lacking`, and could not come from contract symbols either."""
        spelt = self.table.contract_symbols and "class_symbol" in self.weak
        return [name for name in self.lacking if not (spelt and name in IN_A_SYMBOL)]

    @property
    def score(self) -> tuple[bool, bool, int]:
        return not self.lacking, not self.missing, len(set(self.roles) - {None})

    @property
    def columns(self) -> list[str]:
        """The name under which each cell travels: its role, or else the user's own header."""
        return [
            role or name or f"column_{i}" for i, (role, name) in enumerate(zip(self.roles, self.names, strict=True), 1)
        ]

    @property
    def own(self) -> list[str]:
        """The user's own columns."""
        return [name for name, role in zip(self.names, self.roles, strict=True) if name and not role]


@cache
def _spellings(names: str) -> frozenset[str]:
    return frozenset(folded(name) for name in names.split(",") if name)


def _places(column: Column, keys: dict[int, str], mapped: dict[str, str]) -> list[int]:
    """Where a column stands: by the mapping file, else by its name, else by the best of its other names."""
    if places := [i for i, key in keys.items() if mapped.get(key) == column.name]:
        return places
    for names in (column.name, *column.aliases.split(";")):
        if places := [i for i, key in keys.items() if key not in mapped and key in _spellings(names)]:
            return places
    return []


def as_header(table: Table, line: int, row: Sequence[str], reading: Reading) -> Header:
    """Match a row's cells to columns."""
    names = [re.sub(f"^'({FORMULA_START})", r"\1", cell.strip().lstrip("\ufeff")) for cell in row]
    while names and not names[-1]:
        names.pop()
    free = {i: folded(name[:200]) for i, name in enumerate(names)}
    mapping, mapped = reading.mapping, reading.mapping.headers_of(table)
    free = {i: key for i, key in free.items() if key in mapped or not _OTHER_MEANING.search(names[i])}
    roles: list[str | None] = [None] * len(names)
    weak = set()
    for column in (*table.columns, *table.stand_ins):
        if column in table.stand_ins and set(GROSS) & set(roles):
            break
        for nth, i in enumerate(_places(column, free, mapped)):
            key = free.pop(i)
            if key in _spellings(column.doubt.names) and key not in mapped:
                weak.add(column.name)
            if nth and column.name in table.repeats:
                names[i] += f" ({nth + 1})"
            else:
                roles[i] = column.name
    extras = {column.name: names[i] for column in extras_of(table) for i in _places(column, free, mapped)[:1]}
    given = {*mapping.constants, *(name for name, other in mapping.same_as.items() if other in roles)}
    wanted = (*table.columns, *(table.stand_ins if "quantity" in roles else ()))
    supplied = tuple(c.name for c in wanted if c.name in given and c.name not in roles)
    return Header(table, line, tuple(names), tuple(roles), supplied, frozenset(weak), extras)


def best_header(rows: Iterable[tuple[int, Sequence[str]]], tables: Sequence[Table], reading: Reading) -> Header | None:
    """The first row that is a complete header of one of the tables, or else the row that comes nearest."""
    best, above = None, list[str]()
    for line, row in rows:
        for table in tables:
            header = as_header(table, line, row[: limits.COLUMNS + 1], reading)
            if any(header.roles) and (best is None or header.score > best.score):
                best = replace(header, titles=tuple(above))
        if best and not best.missing:
            break
        above.append(" ".join(filter(None, row)))
    return best


def checked(label: str, header: Header | None, tables: Sequence[Table], reading: Reading) -> Header:
    """Refuse a header that lacks a column, names one twice, or leaves a choice between two."""
    if header is None:
        needed = ", ".join(column.name for column in tables[0].columns if column.need != "nothing")
        raise input_error(label, f"has no header row. Start the table with the columns {needed}, {_FIX}.", 1)
    if len(header.names) > limits.COLUMNS:
        raise input_error(label, f"is past the limit of {limits.COLUMNS:,} columns.", header.line)
    messages = lacks(header, header.missing) + _clashes(header) + _rivalries(label, header, reading)
    if messages:
        raise InputError(Fault(label, header.line, message) for message in messages)
    absent = [column.name for column in header.table.columns if not header.has(column.name)]
    for name in _undecided(header, reading):
        if hint := suggestion(name, absent, 0.85):
            reading.diagnostics.warn_text(
                "column_not_read", label, header.line, f"the column {name} is carried along but not read.{hint}"
            )
    return header


def lacks(header: Header, names: Sequence[str]) -> list[str]:
    messages = []
    for name in names:
        nearest = suggestion(name, header.own, 0.75).removeprefix(" Did you mean ").rstrip("?")
        hint = f"If {nearest} is that column, rename it" if nearest else "Add it"
        net = name == "short" and "long" in names and header.table.stand_ins
        other = " One signed column called quantity may stand for long and short." if net else ""
        messages.append(f"the header has no column {name}. {hint}, {_FIX}.{other}")
    return messages


def _clashes(header: Header) -> list[str]:
    in_use = {*header.table.schema, *(("side",) if "quantity" in header.roles else ())}
    messages, seen = [], dict.fromkeys(header.supplied, "the mapping")
    for name, column in zip(header.names, header.columns, strict=True):
        if column.casefold() in seen:
            first = seen[column.casefold()]
            messages.append(f"the columns {first} and {name} both stand for {column}. Rename one, {_FIX}.")
        elif column.casefold().startswith(_RESERVED):
            messages.append(f"the column name {name} is reserved. Rename it.")
        elif len(name) > limits.FIELD_CHARACTERS:
            messages.append(f"a column's name is past the limit of {limits.FIELD_CHARACTERS:,} characters.")
        elif column == name and name not in header.roles and name in in_use:
            messages.append(f"the column {name} is mapped to no role, but has the name of one. Rename it.")
        seen[column.casefold()] = name
    return messages


def _undecided(header: Header, reading: Reading) -> list[str]:
    """The user's own columns on which the mapping is silent."""
    mapped = reading.mapping.headers_of(header.table)
    return [name for name in header.own if folded(name[:200]) not in mapped]


def _rivalries(label: str, header: Header, reading: Reading) -> list[str]:
    """Tell of each role taken on a weak name beside a rival. Gives those on which cash depends, as faults."""
    faults = []
    for column in header.table.columns_read:
        rivals = [name for name in _undecided(header, reading) if column.doubt.is_rival(folded(name[:200]))]
        if column.name in header.weak and rivals:
            taken = header.name_of(column.name)
            fix = f'Say which in a --mapping file: [columns] "{rivals[0]}" = "{column.name}", or "{taken}" likewise.'
            if column.doubt.refuses:
                faults.append(f"either of the columns {taken} and {rivals[0]} may be the {column.name}. {fix}")
            else:
                message = f"{taken} is read as the {column.name}, though {rivals[0]} may be that too. {fix}"
                reading.diagnostics.warn_text("rival_column", label, header.line, message)
    return faults
