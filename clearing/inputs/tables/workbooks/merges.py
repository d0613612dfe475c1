"""Handles merged cells. A file stores the value in the first cell only, but a person sees it beside every row."""

import polars as pl

from clearing.inputs.tables.workbooks.sheet import Merge, Sheet


def visible_cells(sheet: Sheet) -> pl.DataFrame:
    """Return a sheet's non-blank cells as a person sees them, with a merged cell's value on every row that it spans.

    A value is copied only to rows that have other cells. It is not copied sideways, where it would make a title or a
    total look like a data row. A value that is hidden under a merged cell is dropped.
    """
    is_filled = pl.Series(
        [cell.flaw is not None or str(cell.value).strip() != "" for cell in sheet.cells], dtype=pl.Boolean
    )
    grid = sheet.grid if is_filled.all() else sheet.grid.filter(pl.lit(is_filled).gather("cell"))
    if not sheet.merged or grid.is_empty():
        return grid
    merges = pl.DataFrame(sheet.merged, schema=dict.fromkeys(Merge._fields, pl.UInt32), orient="row")
    columns = grid.select(pl.col("column").unique()).join(merges, how="cross")
    merges_by_column = columns.filter(pl.col("column").is_between("first_column", "last_column")).sort("first_row")

    starts_merge = (pl.col("row") == pl.col("first_row")) & (pl.col("column") == pl.col("first_column"))
    is_outside_merge = (pl.col("row") > pl.col("last_row")).fill_null(True)
    visible = _with_nearest_merge_above(grid, merges_by_column).filter(starts_merge | is_outside_merge)

    spans_rows = starts_merge & (pl.col("last_row") > pl.col("row"))
    to_copy = visible.filter(spans_rows).select("first_row", "last_row", "column", "cell")
    targets = visible.select(pl.col("row").unique().sort()).join(to_copy.select(pl.col("column").unique()), how="cross")
    is_spanned = pl.col("row").is_between("first_row", "last_row", closed="right")
    copies = _with_nearest_merge_above(targets, to_copy).filter(is_spanned)
    return pl.concat([visible.select(grid.columns), copies.select(grid.columns)])


def _with_nearest_merge_above(grid: pl.DataFrame, merges: pl.DataFrame) -> pl.DataFrame:
    """Join each cell to the last merged range in its column that starts on the cell's row or above."""
    return grid.sort("row").join_asof(merges, left_on="row", right_on="first_row", by="column", check_sortedness=False)
