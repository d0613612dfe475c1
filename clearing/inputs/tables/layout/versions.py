"""Decides whether a `version` column holds Eurex's contract versions.

Eurex keeps a product's code through an adjustment and raises the version. We treat each version as a class: `VRD v1`.
"""

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, IN_A_SYMBOL
from clearing.domain.flat_layout import VERSIONED
from clearing.inputs.tables.layout.distinct import DistinctValues
from clearing.inputs.tables.layout.layout import BookEvidence, Layout
from clearing.inputs.tables.session import ReadSession
from clearing.inputs.tables.source import Source
from clearing.inputs.tables.typed.symbols import expand_symbols
from clearing.inputs.tables.typed.versions import version_number
from clearing.support.messages import message
from clearing.support.spelling import folded


def decide_versions(
    source: Source, values: DistinctValues, layout: Layout, evidence: BookEvidence, session: ReadSession
) -> bool:
    """Return whether a table's `version` column holds Eurex contract versions, which then join the class symbol.

    In many files a `version` only counts the edits to a row, so the header alone proves nothing. The decision is made
    on the table that defines the classes, chiefly by whether versions separate different lots of one symbol. The book's
    other tables follow that decision.
    """
    header, expected = source.header, session.venue.expects_versions
    name = header.extras.get("version")
    if name is None or not header.has("class_symbol") or source.cells.collect_schema()[name].is_nested():
        return False
    if not {"lot", "kind"} <= header.table.schema.keys():
        return expected if evidence.has_versions is None else evidence.has_versions
    if header.mapped.get(folded(name)) == "version":
        return True
    if layout.symbols:
        terms = (
            values(["class_symbol", *IN_A_SYMBOL, "lot", name])
            .lazy()
            .with_columns(pl.col("expiry").replace(layout.months))
        )
        rows = expand_symbols(terms, layout, session).rows.collect()
    else:
        rows = values([*CLASS_KEY, "lot", name])
    classes = rows.select(*CLASS_KEY, "lot", version=version_number(name)).unique()
    if classes.is_empty() or classes["version"].has_nulls() or classes["class_symbol"].str.contains(VERSIONED).any():
        return False
    codes = classes.group_by(CLASS_KEY).agg(pl.col("version", "lot").n_unique(), rows=pl.len())
    tells_lots_apart = (codes["lot"] > 1).any() and (codes["version"] == codes["rows"]).all()
    has_one_version_each = (codes["version"] == 1).all()
    if tells_lots_apart and not expected:
        session.diagnostics.warn(source.label, header.line, message("versions_assumed", name=name))
    elif expected and not (tells_lots_apart or has_one_version_each):
        session.diagnostics.warn(source.label, header.line, message("versions_not_read", name=name))
    return tells_lots_apart or (expected and has_one_version_each)
