"""Checks the codes by which one table of a book refers to another."""

from collections.abc import Mapping

import polars as pl

from clearing.domain.book_columns import CLASS_KEY, HOLDER
from clearing.domain.isins import wrong_check_digit
from clearing.domain.table_contract import Loaded
from clearing.inputs.tables.typed.damaged_codes import loose_key
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics
from clearing.support.row_faults import report_rows, warn_of_rows

_OPTIONAL_REFERENCES = (
    ("deposits", "class_symbol", "class_symbol"),
    ("deposits", "security", "underlying"),
    ("deliveries", "class_symbol", "class_symbol"),
    ("dividends", "underlying", "underlying"),
    ("expected_dividends", "underlying", "underlying"),
    ("deliverables", "security", "underlying"),
)
"""The columns whose codes usually, but not always, appear in the classes table too.

Each entry is a table, its column, and the matching column of the classes.
"""


def check_references(tables: Mapping[str, Loaded], diagnostics: Diagnostics) -> None:
    """Refuse a series or basket whose class is unknown, and warn of other codes that seem to be mistyped."""
    classes, series, orders = tables.get("classes"), tables.get("series"), tables.get("orders")
    if classes and series:
        _refuse_unknown_classes(series, classes, diagnostics)
    if classes and (baskets := tables.get("deliverables")):
        # A delivery class has a basket, but appears only in the deliveries and not among the classes.
        if deliveries := tables.get("deliveries"):
            baskets = Loaded(baskets.label, baskets.rows.join(deliveries.rows, on="class_symbol", how="anti"))
        _refuse_unknown_classes(baskets, classes, diagnostics)
    if series:
        mistyped = series.rows.filter(wrong_check_digit(series.rows["isin"]))
        warn_of_rows(diagnostics, series.label, mistyped, "wrong_check_digit.series")
    if series and orders:
        unmatched = orders.rows.drop_nulls("isin").join(series.rows, on="isin", how="anti")
        warn_of_rows(diagnostics, orders.label, unmatched, "order_without_series")
    if classes:
        _warn_of_other_case(tables, classes, diagnostics)


def warn_of_unmatched_holders(tables: Mapping[str, Loaded], holders: pl.DataFrame, diagnostics: Diagnostics) -> None:
    """Warn of a deposit or delivery whose account matches a position's only if case or leading zeros are ignored.

    Codes are compared exactly, so a deposit of member 421 covers none of the positions of member 00421.
    """
    for table in filter(None, map(tables.get, ("deposits", "deliveries"))):
        unknown = table.rows.join(holders, on=HOLDER, how="anti", nulls_equal=True)
        if unknown.height:
            known = holders.select(loose_key(*HOLDER)).to_series().implode()
            warn_of_rows(
                diagnostics, table.label, unknown.filter(loose_key(*HOLDER).is_in(known)), "codes_alike.holder"
            )


def _refuse_unknown_classes(table: Loaded, classes: Loaded, diagnostics: Diagnostics) -> None:
    unknown = table.rows.select(*CLASS_KEY, LINE).drop_nulls().join(classes.rows, on=CLASS_KEY, how="anti")
    # A class whose kind could not be read has been reported already, so it matches a row of any kind.
    unknown = unknown.join(classes.rows.filter(pl.col("kind").is_null()), on="class_symbol", how="anti")
    rows = unknown.with_columns(file=pl.lit(classes.label)).sort(LINE)
    fault = "class {class_symbol} ({kind}) is not in {file}. Add the class, or correct the row."
    report_rows(diagnostics, table.label, rows, fault, cause=CLASS_KEY)


def _warn_of_other_case(tables: Mapping[str, Loaded], classes: Loaded, diagnostics: Diagnostics) -> None:
    """Warn of a class symbol or share in another table that matches the classes table only if case is ignored.

    An example is a deposit of `eni` when the classes have `ENI`. A code that the classes lack entirely is allowed.
    """
    for name, code, class_column in _OPTIONAL_REFERENCES:
        table = tables.get(name)
        if table and table.rows.height and table.rows.schema.get(code) == pl.String:
            known = classes.rows[class_column]
            matches_in_any_case = pl.col(code).str.to_uppercase().is_in(known.str.to_uppercase().implode())
            mistyped = table.rows.filter(matches_in_any_case & ~pl.col(code).is_in(known.implode()))
            warn_of_rows(diagnostics, table.label, mistyped.select(LINE, code=code), "code_in_other_case")
