"""`isins`: the exchange's ISINs in place of a run's provisional ones.

Nothing is planned again. Codes are replaced in the run's own tables, so no figure can change, whatever release made it.
"""

import dataclasses
from pathlib import Path

import polars as pl

from clearing.domain.book_tables import NEW_ISINS
from clearing.domain.table_contract import Loaded
from clearing.evening.publish import publish
from clearing.evening.read_and_plan import PathName
from clearing.evening.recoding import identities, write_recoded
from clearing.evening.write import require_passed
from clearing.inputs.tables.options import ReadOptions
from clearing.inputs.tables.read import load, open_file
from clearing.inputs.tables.read_state import Reading
from clearing.runs.folder import RunFolder, fingerprint, hashes, open_run, write_manifest
from clearing.runs.formats import NEW_ISINS_FILE
from clearing.runs.manifest import InputFile
from clearing.runs.replaced_names import former_name
from clearing.runs.summary import RunSummary, provisional_series, summarise
from clearing.support import parquet
from clearing.support.columns import LINE
from clearing.support.errors import Diagnostics, input_error
from clearing.support.row_faults import report_repeats, report_rows
from clearing.support.staging import staging
from clearing.verification.verify_run import verify


def isins(
    run: PathName, file: PathName, *, options: ReadOptions | None = None, compression: parquet.Compression | None = None
) -> RunSummary:
    """Attach the exchange's ISINs to a run, without its book. The run as it was is kept beside it.

    `file` has isin_cum, isin_ex and perhaps series_code_ex. It adds to the ISINs that the run already has.
    The run keeps its compression, unless another is given.
    """
    expected, old = fingerprint(Path(run)), open_run(run)
    _require_real(old)
    had = parquet.compression_of(old.path / "reports/series_map.parquet")
    with parquet.compressed(compression or (None if had == "lz4" else had)), staging(old.path) as work:
        state = Reading(options, work, diagnostics := Diagnostics())
        given = load(open_file(Path(file), [NEW_ISINS], state), state)
        diagnostics.stop_on_faults()
        stored = parquet.scan(old.path / NEW_ISINS_FILE).collect()
        merged = _merged(old, stored, given, diagnostics)
        codes = identities(old, merged, diagnostics)
        diagnostics.stop_on_faults()
        if not codes["isin_cum"].is_in(merged.rows.drop_nulls(LINE)["isin_cum"].implode()).any():
            raise input_error(given.label, f"names no series that the run of {old.business_date} adjusts. Check both.")
        rows = merged.rows.select(*NEW_ISINS.schema)
        if rows.sort("isin_cum").equals(stored.sort("isin_cum")) and compression in (None, had):
            return summarise(old, "unchanged", old.path)
        write_recoded(old, codes, staged := work / "run")
        parquet.write(rows.lazy(), staged / NEW_ISINS_FILE)
        attached = InputFile(Path(file).name, state.files[Path(file)].result())
        new = _reissued(old, staged, attached, expected or "", diagnostics)
        require_passed(verify(staged).checks)
        summary = summarise(new, "written", old.path)
        _, kept = publish(staged, old.path, expected, lambda: False)
        return dataclasses.replace(summary, replaced=kept)


def _require_real(run: RunFolder) -> None:
    if run.manifest.indicative:
        raise input_error(run.path, "is a preview, whose series will never exist. Attach ISINs to the real run.")
    if run.manifest.extract:
        raise input_error(
            run.path, "is one member's part of a run. Attach ISINs to the whole run, and export it again."
        )
    if former_name(run.path.resolve()):
        raise input_error(
            run.path, "has been replaced, and is kept as it was. Attach ISINs to the run that replaced it."
        )
    if not verify(run.path).passed:
        raise input_error(run.path, "does not pass its checks, so it is not reissued. `clearing verify` says more.")


def _merged(run: RunFolder, stored: pl.DataFrame, given: Loaded, diagnostics: Diagnostics) -> Loaded:
    """The run's ISINs under the file's, which may also name a series by the provisional ISIN that it ended with."""
    ours = provisional_series(run.scan("series_map")).select("isin_ex", "isin_before").collect()
    rows = given.rows.select(*NEW_ISINS.schema, LINE).with_columns(pl.col("isin_cum").replace(dict(ours.iter_rows())))
    report_repeats(diagnostics, given.label, rows, ["isin_cum"])
    rows = rows.join(stored, on="isin_cum", how="left", suffix="_was", maintain_order="left")
    is_other = pl.col("isin_ex") != pl.col("isin_ex_was")
    message = "{isin_cum} had been given {isin_ex_was}, and now gets {isin_ex}."
    report_rows(diagnostics, given.label, rows.filter(is_other), message, warn="new_isin_changed")
    code = pl.coalesce("series_code_ex", pl.when(~is_other).then("series_code_ex_was"))
    rows = rows.with_columns(series_code_ex=code).select(*NEW_ISINS.schema, LINE)
    return Loaded(given.label, pl.concat([rows, stored.join(rows, on="isin_cum", how="anti")], how="diagonal"))


def _reissued(
    old: RunFolder, staged: Path, attached: InputFile, old_fingerprint: str, diagnostics: Diagnostics
) -> RunFolder:
    was = old.manifest
    outdated = {c.text for c in was.coded_warnings if c.code in ("new_isin_missing", "new_isin_unused")}
    added = [caution for caution in diagnostics.warnings if caution.text not in set(was.warnings) - outdated]
    manifest = dataclasses.replace(
        was,
        outputs=hashes(staged),
        warnings=(*(text for text in was.warnings if text not in outdated), *(caution.text for caution in added)),
        coded_warnings=(*(caution for caution in was.coded_warnings if caution.text not in outdated), *added),
        supersedes=(*was.supersedes, old_fingerprint),
        attached_isins=(*was.attached_isins, attached),
    )
    write_manifest(new := RunFolder(staged, manifest))
    return new
