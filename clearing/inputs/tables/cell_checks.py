"""What every typed cell must satisfy, whatever its table."""

import polars as pl

from clearing.domain.book_columns import GROSS
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import BAD, Source
from clearing.support import limits
from clearing.support.columns import LINE, column
from clearing.support.row_faults import report_rows


def checked_cells(source: Source, rows: pl.LazyFrame, reading: Reading) -> pl.LazyFrame:
    """Refuse missing values, negative numbers and what is past a limit, and mark those rows as bad."""
    checks: list[tuple[str, pl.Expr, str]] = []
    schema = rows.collect_schema()
    for c in source.header.table.columns_read:
        value = pl.col(c.name)
        if (
            c.name not in schema
            or (source.net and c.name in GROSS)
            or (c.name not in source.header.table.schema and not source.net)
        ):
            continue
        if c.need == "value":
            fix = "Write 0 if there is none." if c.type.form == "number" and not c.type.decimals else "Fill it in."
            checks.append((c.name, value.is_null() & ~pl.col(BAD), f"{c.name} is empty. {fix}"))
        if c.type.form == "number":
            past = (value >= c.type.limit) | (value <= -c.type.limit)
            checks.append((c.name, past, f"{c.name} {{__value}} is past the limit: it must be below {c.type.limit:,}."))
            if not c.type.signed:
                checks.append((c.name, (value < 0) & ~past, f"{c.name} is {{__value}}, but cannot be negative."))
    for name, dtype in schema.items():
        if dtype == pl.String:
            message = f"a cell is past the limit of {limits.FIELD_CHARACTERS:,} characters: {{__value}}…"
            checks.append((name, column(name).str.len_chars() > limits.FIELD_CHARACTERS, message))
    found = rows.select(broken.any().alias(str(i)) for i, (_, broken, _) in enumerate(checks)).collect(
        engine="streaming"
    )
    failed = [check for check, any_row in zip(checks, found.row(0), strict=True) if any_row]
    for name, broken, message in failed:
        guilty = rows.filter(broken).select(LINE, column(name).alias("__value"))
        report_rows(reading.diagnostics, source.label, guilty, message)
    return rows.with_columns(pl.any_horizontal(BAD, *(broken.fill_null(False) for _, broken, _ in failed)).alias(BAD))
