"""Eurex keeps a product's code through an adjustment, and raises its version. Each version is a class: `VRD v1`."""

import polars as pl

from clearing.domain.book_columns import CLASS_KEY
from clearing.inputs.tables.read_state import Reading
from clearing.inputs.tables.source import Source
from clearing.support.columns import LINE, column
from clearing.support.spelling import folded

VERSIONED = r"^(.*) v([0-9]+)$"
_VERSION = pl.col("__row_version")


def with_versions(source: Source, rows: pl.LazyFrame, reading: Reading) -> tuple[pl.LazyFrame, bool]:
    """The rows with the version moved into the class symbol, if that is what their `version` column is."""
    header = source.header
    name, defines_classes = header.extras.get("version"), {"lot", "kind"} <= header.table.schema.keys()
    if name is None or not header.has("class_symbol") or rows.collect_schema()[name].is_nested():
        if defines_classes:
            reading.has_versions = False
        return rows, False
    text = column(name).cast(pl.String).str.strip_chars().fill_null("")
    number = pl.when(text == "").then(0).otherwise(text.str.extract(r"^[vV]?([0-9]{1,2})(?:\.0+)?$").cast(pl.Int32))
    numbered = rows.with_columns(__row_version=number)
    if defines_classes:
        reading.has_versions = _are_versions(source, numbered, name, reading)
    if not (reading.expects_versions if reading.has_versions is None else reading.has_versions):
        return rows, False
    reading.notes[source.label].take("version", name)
    symbol = pl.concat_str("class_symbol", pl.lit(" v"), pl.coalesce(_VERSION.cast(pl.String), text))
    return numbered.with_columns(class_symbol=symbol).drop(name, "__row_version"), True


def _are_versions(source: Source, rows: pl.LazyFrame, name: str, reading: Reading) -> bool:
    """Many files have a `version` that counts a record's edits, so the name alone is no evidence.

    The mapping must say so; or versions must tell one code's lots apart; or the venue must be one that has versions.
    """
    found = rows.group_by(*CLASS_KEY, _VERSION, "lot").agg(pl.col(LINE).min()).collect(engine="streaming")
    if reading.mapping.headers_of(source.header.table).get(folded(name)) == "version":
        return True
    if found.is_empty() or found["__row_version"].has_nulls() or found["class_symbol"].str.contains(VERSIONED).any():
        return False
    codes = found.group_by(CLASS_KEY).agg(versions=_VERSION.n_unique(), lots=pl.col("lot").n_unique(), rows=pl.len())
    tells_lots_apart = codes.select((pl.col("lots") > 1).any() & (pl.col("versions") == pl.col("rows")).all()).item()
    one_each = not (codes["versions"] > 1).any()
    fix = f'A --mapping file settles it: [columns] "{name}" = "version", or "{name}" = "" if it is not.'
    if tells_lots_apart and not reading.expects_versions:
        message = f"{name} tells the lots of one code apart, so each version is read as a class. {fix}"
        reading.diagnostics.warn_text("versions_assumed", source.label, source.header.line, message)
    elif reading.expects_versions and not (tells_lots_apart or one_each):
        message = f"{name} does not go with the lots, so it is not read as the contracts' version. {fix}"
        reading.diagnostics.warn_text("versions_not_read", source.label, source.header.line, message)
    return bool(tells_lots_apart or (reading.expects_versions and one_each))
