"""Writes a copy of a run in which the adjusted series have other ISINs and series codes, and nothing else differs."""

import shutil
from pathlib import Path

import polars as pl

from clearing.domain.event import Event
from clearing.domain.table_contract import Loaded
from clearing.inputs.books.flat_output import rewrite_flat
from clearing.inputs.events.read import build_event
from clearing.plan.identity import Identities
from clearing.runs.cash_ledger import INHERITED_FILES
from clearing.runs.event_record import EventRecord
from clearing.runs.folder import FLAT_FILE, RunFolder
from clearing.support import parquet, toml_file
from clearing.support.errors import Diagnostics

_CODES = ("isin_cum", "isin_ex", "series_code_cum", "series_code_ex", "isin_provisional")
_BOOK_TABLES = ("series", "positions", "orders", "risk_arrays")
_ISIN_COLUMNS_OF_REPORT = {
    "rp_ms59": ("isin_cum", "isin_ex"),
    "rp_mc10": ("isin_cum", "isin_ex"),
    "close_outs": ("isin",),
}


def series_map_with_new_codes(run: RunFolder, isins: Loaded, diagnostics: Diagnostics) -> pl.DataFrame:
    """Return a run's table of old and new series terms, updated with the exchange's ISINs and series codes.

    The codes that the run had before are kept in added columns whose names end in `_was`.
    """
    tables = {name: run.read(f"before.{name}") for name in ("series", "risk_arrays", "orders")}
    identities = Identities(tables, isins, diagnostics)
    rows = run.read("series_map").with_row_index().with_columns(pl.col(_CODES).name.suffix("_was"))
    done = [rows.clear()]
    for record in run.events:
        # A series that an earlier event of the evening adjusted enters this event under its new codes.
        last = pl.concat(done).filter(pl.col("isin_before").is_last_distinct())
        so_far = last.select("isin_before", isin_now="isin_ex", code_now="series_code_ex")
        step = rows.filter(step=record.step).join(so_far, on="isin_before", how="left", maintain_order="left")
        step = step.with_columns(
            isin_cum=pl.coalesce("isin_now", "isin_cum"),
            series_code_cum=pl.coalesce("code_now", "series_code_cum"),
            keeps_identity=pl.lit(record.adjustment.identity == "none"),
            file=pl.lit(record.file),
        )
        done.append(identities.assign(step, {record.step: _stored_event(run, record)}).select(rows.columns))
    identities.report_unused()
    return pl.concat(done).sort("index")


def _stored_event(run: RunFolder, record: EventRecord) -> Event:
    """Rebuild an event from its stored file, with the rulebook and fair values that the manifest recorded."""
    content = (run.path / record.file).read_bytes()
    top = toml_file.parse(record.file, content, Diagnostics())
    return build_event(top, content, rulebook=lambda _: record.rulebook.rules(), files=lambda _: record.fair_values)


def write_recoded(run: RunFolder, codes: pl.DataFrame, folder: Path) -> None:
    """Copy a run into `folder`, giving its adjusted series their new ISINs and series codes.

    `codes` comes from `series_map_with_new_codes`. The manifest is not written.
    """
    changed = _recoded_tables(run, codes)
    for name in run.manifest.outputs:
        (target := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if name in changed:
            parquet.write(changed[name], target)
        elif name == FLAT_FILE:
            _recode_flat(run, changed, target)
        else:
            (parquet.copy if name.endswith(".parquet") else shutil.copyfile)(run.path / name, target)


def _final_codes(codes: pl.DataFrame) -> pl.DataFrame:
    """Return the ISIN and series code that each series has at the end of the evening, one row for each series.

    `codes` has a row for each series and event, and the last row is kept. Series that ceased to exist are dropped.
    """
    return codes.filter(pl.col("isin_before").is_last_distinct()).drop_nulls("isin_ex")


def _recoded_tables(run: RunFolder, codes: pl.DataFrame) -> dict[str, pl.LazyFrame]:
    """Put the new ISINs and series codes into each table of the run that has them. Return the tables by path."""

    def stored(file: str) -> pl.LazyFrame:
        return parquet.scan(run.path / file)

    final, isin = _final_codes(codes), pl.col("isin")
    tables = {"reports/series_map.parquet": stored("reports/series_map.parquet").with_columns(codes.select(_CODES))}
    for name in _BOOK_TABLES:
        new = [isin.replace(final["isin_ex_was"], final["isin_ex"])]
        if name == "series":
            code = isin.replace_strict(final["isin_ex_was"], final["series_code_ex"], default=pl.col("series_code"))
            new.append(code.alias("series_code"))
        tables[f"after/{name}.parquet"] = stored(f"after/{name}.parquet").with_columns(new)
    for name, columns in _ISIN_COLUMNS_OF_REPORT.items():
        key, file = ["event_id", columns[0]], f"reports/{name}.parquet"
        new_codes = codes.select("event_id", pl.col("isin_cum_was").alias(key[1]), __cum="isin_cum", __ex="isin_ex")
        rows = stored(file).join(new_codes.lazy(), on=key, how="left", validate="m:1", maintain_order="left")
        tables[file] = rows.with_columns(**dict(zip(columns, ("__cum", "__ex"), strict=False))).drop("__cum", "__ex")
    if (file := INHERITED_FILES["cash_ledger"]) in run.manifest.outputs:
        # Cash of the evening's second event is booked under the ISIN that the first event gave the series.
        renamed = codes.select("isin_cum_was", "isin_cum").unique("isin_cum_was", keep="first", maintain_order=True)
        tables[file] = stored(file).with_columns(
            pl.col("isin_cum").replace(renamed["isin_cum_was"], renamed["isin_cum"])
        )
    return tables


def _recode_flat(run: RunFolder, tables: dict[str, pl.LazyFrame], target: Path) -> None:
    """Write the run's single file of adjusted positions again, with the new ISINs and the original headers."""
    layout = run.manifest.flat
    assert layout, "only a run of a flat file has one"
    after = {name: run.read(f"after.{name}") for name in ("classes", "deliverables")}
    after["series"] = tables["after/series.parquet"].collect()
    rewrite_flat(tables["after/positions.parquet"], after, layout, run.path / FLAT_FILE, target)
