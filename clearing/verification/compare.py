"""Compares the rows that a table should hold with the rows that it does hold, and describes the differences.

Here a relation is any SQL text that can follow FROM: a table's name, or a query in brackets. If the expected relation
has a column `__row`, the rows must also stand in that order.
"""

from collections.abc import Mapping, Sequence

from clearing.support.database import Connection, identifier
from clearing.support.display import cell

ROW_NUMBER = "__row"
MOST_FINDINGS = 5
"""How many faulty rows one check describes."""
_UNFIT_TYPES = {"DOUBLE": "floats", "FLOAT": "floats", "VARCHAR": "text"}
"""A column of figures or dates may be stored in a wider type than expected, but never in one of these types."""


def describe_row(row: Mapping[str, object]) -> str:
    """Format a row for the message of a failed check, as in `member A, account F`. Empty cells are left out."""
    return ", ".join(f"{name} {cell(value)}" for name, value in row.items() if value is not None)


def row_count(db: Connection, relation: str) -> int:
    """Return the number of rows in a relation."""
    return int(db.execute(f"SELECT count(*) FROM {relation}").fetchall()[0][0])


def column_types(db: Connection, relation: str) -> dict[str, str]:
    """Return the SQL type of each column of a relation, in column order, without reading its rows."""
    bound = db.sql(f"FROM {relation}")
    return dict(zip(bound.columns, map(str, bound.types), strict=True))


def checksum(db: Connection, relation: str) -> object:
    """Return a relation's column types, its row count and the sum of its 64-bit row hashes, from one pass.

    The types are included because the decimals 1.00 and 0.0100 have the same hash. Each row is hashed twice, so that
    changes in two rows do not cancel out in the sum.
    """
    types = "typeof(any_value(__row_whole))"
    total = "sum(hash(hash(UNPACK(safe_hash(COLUMNS(*))))))"
    return db.execute(f"SELECT {types}, count(*), {total} FROM {relation} __row_whole").fetchall()


def renumbered(relation: str) -> str:
    """Return the relation with its rows numbered 0, 1, 2 and so on, closing the gaps that removed rows have left."""
    return f"(SELECT * REPLACE (row_number() OVER (ORDER BY {ROW_NUMBER}) - 1 AS {ROW_NUMBER}) FROM {relation})"


def have_same_columns(db: Connection, expected: str, actual: str) -> bool:
    """Return whether two relations have the same column names and types, in the same order."""
    return list(column_types(db, expected).items()) == list(column_types(db, actual).items())


def have_same_rows(db: Connection, expected: str, actual: str, *, both_empty: bool) -> bool:
    """Return whether two relations have the same columns, and hold each row equally often. No hash is involved.

    If the caller has counted no row in either relation (`both_empty`), only the columns remain to be compared.
    """
    expected_types, actual_types = column_types(db, expected), column_types(db, actual)
    if ROW_NUMBER not in expected_types:
        actual_types.pop(ROW_NUMBER, None)
    if expected_types != actual_types:
        return False
    return both_empty or not db.execute(_unmatched_rows_query(expected, actual, list(expected_types))).fetchone()


def differences(db: Connection, expected: str, actual: str, key: Sequence[str], *, exactly: bool) -> list[str]:
    """Describe how two relations differ in their columns, their rows or the order of their rows.

    `key` names the columns that identify a row in a finding. Unless `exactly` is set, rows are compared only where
    checksums differ. The list is empty if the only difference is harmless, such as a wider decimal type.
    """
    expected_types, actual_types = column_types(db, expected), column_types(db, actual)
    columns = [name for name in expected_types if name in actual_types and name != ROW_NUMBER]
    key = [name for name in key if name in columns]
    findings = _column_findings(expected_types, actual_types)

    def may_differ(selection: str) -> bool:
        return exactly or checksum(db, f"({selection} FROM {expected})") != checksum(db, f"({selection} FROM {actual})")

    listed = ", ".join(map(identifier, columns))
    if may_differ(f"SELECT {listed}") and (row_findings := _row_findings(db, expected, actual, columns, key)):
        return findings + row_findings
    numbered = f"SELECT row_number() OVER (ORDER BY {ROW_NUMBER}) AS {ROW_NUMBER}, {listed}"
    if ROW_NUMBER in expected_types and may_differ(numbered):
        first_misplaced = f"FROM (({numbered} FROM {actual}) EXCEPT ({numbered} FROM {expected})) ORDER BY 1 LIMIT 1"
        for number, *values in db.execute(first_misplaced).fetchall():
            row = describe_row({name: value for name, value in zip(columns, values, strict=True) if name in key})
            findings.append(f"row {number} ({row}) is out of its order")
    return findings


def _column_findings(expected: Mapping[str, str], actual: Mapping[str, str]) -> list[str]:
    """Describe each column that is missing, unexpected or of an unfit type. Both arguments map names to SQL types."""
    findings = [f"the column {name} is missing" for name in expected if name not in actual]
    findings += [f"the column {name} does not belong" for name in actual if name not in (*expected, ROW_NUMBER)]
    findings += [
        f"the column {name} holds {_UNFIT_TYPES[actual[name]]}"
        for name in expected
        if actual.get(name) in _UNFIT_TYPES and actual[name] != expected[name]
    ]
    return findings


def _unmatched_rows_query(expected: str, actual: str, columns: Sequence[str]) -> str:
    """Return a query for the rows that occur more often in one relation than in the other.

    The last column, `__row_surplus`, is positive for a missing row and negative for a row that does not belong.
    """
    listed = ", ".join(map(identifier, columns))
    both = f"SELECT {listed}, 1 AS __row_side FROM {expected} UNION ALL SELECT {listed}, -1 FROM {actual}"
    return f"SELECT {listed}, sum(__row_side) AS __row_surplus FROM ({both}) GROUP BY ALL HAVING __row_surplus <> 0"


def _row_findings(db: Connection, expected: str, actual: str, columns: list[str], key: list[str]) -> list[str]:
    """Describe the first few rows that differ, and count the rest.

    A missing row and an unexpected row with the same key are reported as one changed row: `amount is -9.63, expected
    -9.64`.
    """
    order = ", ".join(map(identifier, key)) or "1"
    fetched = db.execute(
        f"SELECT *, count(*) OVER () FROM ({_unmatched_rows_query(expected, actual, columns)}) "
        f"ORDER BY {order}, __row_surplus DESC LIMIT {2 * MOST_FINDINGS}"
    ).fetchall()
    if not fetched:
        return []
    queue = [(dict(zip(columns, values, strict=True)), surplus > 0) for *values, surplus, _ in fetched]
    findings: list[str] = []
    while queue and len(findings) < MOST_FINDINGS:
        row, is_missing = queue.pop(0)
        if not is_missing:
            fault = "the row does not belong"
        elif queue and not queue[0][1] and all(queue[0][0][name] == row[name] for name in key):
            fault = _describe_changed_cells(row, queue.pop(0)[0])
        else:
            fault = "the row is missing"
        findings.append(f"{describe_row({name: row[name] for name in key})}: {fault}")
    total, described = fetched[0][-1], len(fetched) - len(queue)
    if total > described:
        findings.append(f"and {total - described:,} more rows differ, counting both sides")
    return findings


def _describe_changed_cells(expected: Mapping[str, object], actual: Mapping[str, object]) -> str:
    return "; ".join(
        f"{name} is {cell(actual[name]) or 'empty'}, expected {cell(expected[name]) or 'empty'}"
        for name in expected
        if actual[name] != expected[name]
    )
